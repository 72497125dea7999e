"""Give each row of a text recording its place in time, and so find the rows that were lost.

The thresholds are choices of ours.
"""

import re
import warnings
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.reading.formats import tables
from analysis.reading.limits import HIGHEST_RATE, LOWEST_RATE, require_rate
from analysis.reading.timebase import TimeBase, fit_time_base
from analysis.reading.xdf import clocks
from paradigms.errors import UserError

_CLOCK_TIME = r"(?:(?P<hours>\d{1,2}):)?(?P<minutes>\d{1,2}):(?P<seconds>\d{1,2}(?:[.,]\d+)?)"
_HOUR_S = 3600
_DAY_S = 24 * _HOUR_S
_SAYS_SECONDS = re.compile(r"(?i)[(\[_ ](s|sec|seconds)[)\]]?$")
"""The end of a column's name, as in ``Time (s)``."""
_TIME_UNITS_S = (1, 1e-3, 1e-6, 1e-9)
_EARLIEST_UNIX_S = 1e9
_LATEST_UNIX_S = 4e9
"""Seconds since 1970 between these two are a date from 2001 to 2096."""

_USUAL_RATES_HZ = np.outer([1, 2, 4, 8, 16, 32], [100, 125, 128, 150, 160, 220]).ravel()
_USUAL_RATE_TOLERANCE = 0.005
"""A measured rate within this fraction of a usual one is taken to be that."""
_ASSUMED_RATE_HZ = 2000
"""For judging whether times change often enough, where the file states no rate."""
_FEWEST_TIMES = 3
_SHORTEST_PERIOD_S = 1 / HIGHEST_RATE
_LONGEST_PERIOD_S = 10
"""No time base is fitted to rows that are further apart on average."""

_COUNTER_FEWEST_ROWS = 10
_COUNTER_LIMIT = 2**32
_COUNTER_REGULAR_SHARE = 0.9
"""A column is a counter if this share of its steps are the same."""


class PlacedRows(NamedTuple):
    """Where the rows of a text recording lie in time."""

    kept: np.ndarray
    """For each row, whether it has a usable time."""
    base: TimeBase
    """Of the rows that are kept."""
    notes: list[str]


def seconds_of(column: pd.Series, name: str) -> np.ndarray:
    """Return the seconds since the first row, from numbers in any unit or from clock times.

    ``name`` is the column's, which may give the unit. A row without a time gets NaN.
    """
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of columns that are all NaN.
        seconds = tables.numbers(column)
        if np.isfinite(seconds).mean() < 0.5:  # Mostly not numbers.
            seconds = _clock_seconds(column)
        elif not _SAYS_SECONDS.search(name):
            seconds = seconds * _time_unit(seconds[np.isfinite(seconds)])
        known = np.isfinite(seconds)
        if not known.any():
            return seconds
        return np.where(known, seconds - seconds[known][0], np.nan)


def _clock_seconds(column: pd.Series) -> np.ndarray:
    """Return texts such as ``12:59:59.996`` or ``59:59.9`` as seconds that go on past midnight."""
    parts = column.astype(str).str.extract(_CLOCK_TIME)
    hours = tables.numbers(parts["hours"])
    minutes = tables.numbers(parts["minutes"])
    seconds = _HOUR_S * np.nan_to_num(hours) + 60 * minutes + tables.numbers(parts["seconds"])
    known = np.isfinite(seconds)
    wraps_after_s = _DAY_S if np.isfinite(hours).any() else _HOUR_S
    seconds[known] = np.unwrap(seconds[known], period=wraps_after_s)
    return seconds


def _time_unit(times: np.ndarray) -> float:
    """Return the seconds in one unit of a time column: 1, or a milli-, micro- or nanosecond.

    It is the unit in which the times are a recent date since 1970. Otherwise it is the largest in
    which the rows come fast enough to be EEG.
    """
    typical = np.median(times)
    for unit in _TIME_UNITS_S:
        if _EARLIEST_UNIX_S < typical * unit < _LATEST_UNIX_S:
            return unit
    apart = max(1, len(times) // 8)  # Far apart, since neighbouring rows may share a time.
    step = np.median(times[apart:] - times[:-apart]) / apart
    for unit in _TIME_UNITS_S:
        too_slow = step * unit > 1 / LOWEST_RATE
        if not too_slow:
            return unit
    return _TIME_UNITS_S[-1]


def place_rows(
    times: list[np.ndarray], counter: np.ndarray | None, rate: float, n_rows: int, path: Path
) -> PlacedRows:
    """Put a text recording's rows on an even grid of samples, with room for the lost ones.

    Parameters
    ----------
    times
        Each time column, in seconds. The one with the most different values is used.
    counter
        The board's sample counter, if there is one.
    rate
        The rate in Hz that the file states, or 0.
    """
    if rate:
        require_rate(path, rate)
    stamps = max(times, key=lambda column: len(np.unique(column)), default=np.zeros(n_rows))
    stamps = np.where(np.abs(stamps) < clocks.ABSURD_S, stamps, np.nan)
    kept = np.isfinite(stamps)
    duration_s = n_rows / (rate or _ASSUMED_RATE_HZ)
    # To be of use, the time must change at least every two seconds.
    if len(np.unique(stamps[kept])) < max(_FEWEST_TIMES, duration_s / 2):
        return _place_without_times(counter, rate, n_rows, path)

    stamps = stamps[kept]
    if len(clocks.restarts(stamps)) or stamps[-1] <= stamps[0]:
        raise UserError(
            f"The times in {path} go backwards. It may have been sorted, or hold several "
            "recordings. Give each recording as its own file, with its rows in order."
        )
    numbers = _sample_numbers(None if counter is None else counter[kept], len(stamps))
    base = _fit_rows(stamps, numbers, rate, path)
    notes = []
    if rate and rate != base.rate:
        notes.append(f"The EEG declares {rate:g} Hz but arrived at {base.rate:g} Hz.")
    return PlacedRows(kept, base, notes)


def _place_without_times(
    counter: np.ndarray | None, rate: float, n_rows: int, path: Path
) -> PlacedRows:
    """Place rows by the stated rate in Hz and any counter. Raise a UserError if the rate is 0."""
    if not rate or not n_rows:
        raise UserError(
            f"The times in {path} hardly change from row to row, so the sampling rate is not "
            "known. A spreadsheet may have rounded them: use the file as it was recorded."
        )
    numbers = _sample_numbers(counter, n_rows)
    return PlacedRows(
        kept=np.ones(n_rows, bool),
        base=TimeBase(rate, positions=numbers, times=numbers / rate, resolution=np.nan),
        notes=["The file has no usable times, so a long loss of samples would go unseen."],
    )


def _fit_rows(stamps: np.ndarray, numbers: np.ndarray, rate: float, path: Path) -> TimeBase:
    """Return each row's sample index and de-jittered time, fitted to its timestamp in seconds.

    ``rate`` is the stated rate in Hz, or 0. ``numbers`` are the rows' sample numbers, which skip
    the samples that a counter shows to be lost. Those samples get interpolated timestamps, so that
    the fit looks only for the losses that the counter missed.
    """
    filled = np.interp(np.arange(numbers[-1] + 1), numbers, stamps)
    seconds = filled[-1] - filled[0]
    base = None
    if _SHORTEST_PERIOD_S < seconds / len(filled) < _LONGEST_PERIOD_S:
        base = fit_time_base(filled, rate)
    if base is None or not LOWEST_RATE <= base.rate <= HIGHEST_RATE:
        raise UserError(
            f"By its times, {path} has {len(stamps):,} samples in {seconds:,.3g} s, which is no "
            "rate of EEG. Check that its time column holds seconds or milliseconds."
        )
    # If no rate is stated, round the measured one to a common sampling rate that is close.
    nearest_usual = float(_USUAL_RATES_HZ[np.abs(_USUAL_RATES_HZ - base.rate).argmin()])
    if not rate and abs(nearest_usual / base.rate - 1) < _USUAL_RATE_TOLERANCE:
        base = fit_time_base(filled, nearest_usual)
    return TimeBase(base.rate, base.positions[numbers], base.times[numbers], base.resolution)


def _sample_numbers(counter: np.ndarray | None, n_rows: int) -> np.ndarray:
    """Number the rows from 0, leaving gaps where the amplifier's sample counter skips.

    The counter may wrap around. It is ignored if it is irregular, or if it implies that half of the
    samples were lost.
    """
    consecutive = np.arange(n_rows)
    if counter is None or n_rows < _COUNTER_FEWEST_ROWS:
        return consecutive
    if not (np.abs(counter) < _COUNTER_LIMIT).all():
        return consecutive
    steps = np.diff(counter).astype(int)
    usual_step, n_usual = Counter(steps.tolist()).most_common(1)[0]
    if usual_step < 1 or n_usual < _COUNTER_REGULAR_SHARE * len(steps):
        return consecutive
    modulus = int(np.ptp(counter)) + usual_step
    advances = np.maximum(1, (steps % modulus) // usual_step)
    # A board whose counter starts again at 1 and not 0 has lost nothing there.
    wraps = steps < 0
    if np.count_nonzero(wraps) > 2:
        usual_skip = int(np.median(advances[wraps])) - 1
        advances[wraps] = np.maximum(1, advances[wraps] - usual_skip)
    if advances.sum() >= 2 * n_rows:
        return consecutive
    return np.cumsum([0, *advances])
