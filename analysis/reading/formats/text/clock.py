"""The times in a text recording's columns, in any unit or as a clock's."""

import contextlib
import re
import warnings
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from analysis.reading.acquisition import parse_time
from analysis.reading.formats import tables
from analysis.reading.limits import LOWEST_RATE

_CLOCK_TIME = r"(?:(?P<hours>\d{1,2}):)?(?P<minutes>\d{1,2}):(?P<seconds>\d{1,2}(?:[.,]\d+)?)"
_HOUR_S = 3600
_DAY_S = 24 * _HOUR_S
_SAYS_SECONDS = re.compile(r"(?i)[(\[_ ](s|sec|seconds)[)\]]?$")
"""The end of a column's name, as in ``Time (s)``."""
_TIME_UNITS_S = (1, 1e-3, 1e-6, 1e-9)
_EARLIEST_UNIX_S = 1e9
_LATEST_UNIX_S = 4e9
"""Seconds since 1970 between these two are a date from 2001 to 2096."""
_FIRST_ROWS = 9
_FEWEST_EPOCH_ROWS = 10
"""Times that return to their start sooner only jitter. It is a choice of ours."""
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)?")
_DSI_DATE = re.compile(r"# Date =\W+(?P<date>[\d/]+)\W+# Time =\W+(?P<time>[\d:]+( [AP]M)?)")
"""Two comments of DSI-Streamer, which puts the month first."""


def seconds_of(column: pd.Series, name: str) -> np.ndarray:
    """Return the seconds since the first row, from numbers in any unit or from clock times.

    ``name`` is the column's, which may give the unit. A row without a time gets NaN.
    """
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of columns that are all NaN.
        if is_clock(column):
            seconds = _clock_seconds(column)
        else:
            seconds = tables.numbers(column)
            if not _SAYS_SECONDS.search(name):
                seconds = seconds * _time_unit(seconds[np.isfinite(seconds)])
        known = np.isfinite(seconds)
        if not known.any():
            return seconds
        return np.where(known, seconds - seconds[known][0], np.nan)


def epoch_starts(times: np.ndarray) -> np.ndarray:
    """Return the later rows at which a column's times start again from their first value."""
    goes_back = (times[1:-1] == times[:1]) & (times[:-2] > times[:1])
    stays_back = times[2:] < times[:-2]  # Unlike one damaged time.
    starts = np.flatnonzero(goes_back & stays_back) + 1
    return starts[starts >= _FEWEST_EPOCH_ROWS]


def is_clock(column: pd.Series) -> bool:
    """Tell whether a column's times are written as a clock shows them, and not as numbers."""
    if pd.api.types.is_numeric_dtype(column):
        return False
    first_cells = column.dropna().iloc[:_FIRST_ROWS]
    return len([cell for cell in first_cells if ":" in str(cell)]) > len(first_cells) / 2


def is_unix_time(values: np.ndarray) -> bool:
    """Tell whether most of a column's values are a recent date since 1970, in s, ms, µs or ns."""
    return _unix_unit(values) is not None


def start_of(columns: list[pd.Series]) -> datetime | None:
    """Return the date and time of the first row, from the first time column that has a date."""
    for column in columns:
        first_rows = column.dropna().iloc[:_FIRST_ROWS]
        if is_clock(first_rows):
            if time := parse_time(first_rows.iloc[0]):
                return time
            continue
        values = tables.numbers(first_rows)
        unit = _unix_unit(values)
        if unit and column.iloc[0] != column.iloc[-1]:  # Or else a spreadsheet made it 1.7E+09.
            seconds = values[np.isfinite(values)] * unit
            undamaged = seconds[np.abs(seconds - np.median(seconds)) < _HOUR_S]
            return datetime.fromtimestamp(undamaged[0], UTC) if len(undamaged) else None
    return None


def stated_start(preamble: str) -> datetime | None:
    """Return the date and time that the text above a table gives, or None."""
    if stated := _DSI_DATE.search(preamble):
        clock = "%I:%M:%S %p" if stated["time"].endswith("M") else "%H:%M:%S"
        with contextlib.suppress(ValueError):
            return datetime.strptime(f"{stated['date']} {stated['time']}", f"%m/%d/%Y {clock}")
    stated = _ISO_DATE.search(preamble)
    return parse_time(stated[0]) if stated else None


def _unix_unit(values: np.ndarray) -> float | None:
    """Return the unit, in seconds, in which a column's usual value is a recent date, or None."""
    finite = values[np.isfinite(values)]
    typical = np.median(finite) if len(finite) else 0.0
    fitting = [unit for unit in _TIME_UNITS_S if _EARLIEST_UNIX_S < typical * unit < _LATEST_UNIX_S]
    return fitting[0] if fitting else None


def _clock_seconds(column: pd.Series) -> np.ndarray:
    """Return texts such as ``12:59:59.996`` or ``59:59.9`` as seconds that go on past midnight."""
    parts = column.astype(str).str.extract(_CLOCK_TIME)
    hours = parts["hours"].astype(float).to_numpy()
    minutes = parts["minutes"].astype(float).to_numpy()
    within_minute = parts["seconds"].str.replace(",", ".").astype(float).to_numpy()
    seconds = _HOUR_S * np.nan_to_num(hours) + 60 * minutes + within_minute
    known = np.isfinite(seconds)
    wraps_after_s = _DAY_S if np.isfinite(hours).any() else _HOUR_S
    seconds[known] = np.unwrap(seconds[known], period=wraps_after_s)
    return seconds


def _time_unit(times: np.ndarray) -> float:
    """Return the seconds in one unit of a time column: 1, or a milli-, micro- or nanosecond.

    It is the unit in which the times are a recent date since 1970. Otherwise it is the largest in
    which the rows come fast enough to be EEG.
    """
    if unix_unit := _unix_unit(times):
        return unix_unit
    times = np.split(times, epoch_starts(times))[0]
    apart = max(1, len(times) // 8)  # Far apart, since neighbouring rows may share a time.
    step = np.median(times[apart:] - times[:-apart]) / apart
    for unit in _TIME_UNITS_S:
        too_slow = step * unit > 1.1 / LOWEST_RATE  # With a margin, for a file at that very rate.
        if not too_slow:
            return unit
    return _TIME_UNITS_S[-1]
