"""The events in a text recording: in its columns, or in a file beside it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.reading.channels import unicorn
from analysis.reading.codes import marker_name
from analysis.reading.formats import tables
from analysis.reading.formats.source import Mark, Source
from analysis.reading.recording import stretches_of
from analysis.reading.triggers import Codes, Edge, blanks_at_rest, read_codes
from paradigms.channels import channel_kind

_MARKER_NAME = re.compile(r"(?i)annotation|label$|class$|condition$|cue$|elements$")
_ABOUT_MARKERS = re.compile(r"(?i)marker ?(index|type)|event (date|duration)|adc_status")
"""Columns that are named like markers but hold none: Emotiv's, OpenViBE's and DSI's."""
_OPENVIBE_COLUMNS = ["Event Id", "Event Date", "Event Duration"]


def is_about_markers(name: str) -> bool:
    """Tell by its name whether a column holds markers or describes them, and so is no signal."""
    return bool(_MARKER_NAME.match(name)) or channel_kind(name, "") == "stim"


def has_marker(rows: pd.DataFrame, names: list[str]) -> np.ndarray:
    """Return, for each row, whether a column of markers has a text in it."""
    columns = [column for column, name in enumerate(names) if is_about_markers(name)]
    return rows[columns].select_dtypes(exclude="number").notna().any(axis=1).to_numpy()


def add_marks(source: Source, rows: pd.DataFrame, names: list[str], onsets: np.ndarray) -> None:
    """Add a table's events, bad spans and other inputs to ``source``.

    ``names`` are the columns' names, and ``onsets`` each row's seconds from the first sample.
    """
    for column, name in enumerate(names):
        has_own_times = name == "Event Id" and "Event Date" in names
        if is_about_markers(name) and not _ABOUT_MARKERS.match(name) and not has_own_times:
            codes = _codes_in(rows[column], source.rate)
            source.notes += codes.notes(name)
            source.marks += [Mark(edge.code, onsets[edge.sample]) for edge in codes.sent]
            source.other_inputs += [Mark(e.code, onsets[e.sample]) for e in codes.other_inputs]
    source.marks += _invalid_spans(rows, names, onsets, source.rate)
    if timed := _timed_marks(rows, names, source.path):
        source.marks += _on_the_grid(timed, tables.numbers(rows[0]), onsets)
    source.marks.sort(key=lambda mark: mark.onset)


def _on_the_grid(marks: list[Mark], stamps: np.ndarray, onsets: np.ndarray) -> list[Mark]:
    """Move marks from the clock of the rows' ``stamps`` to that of their ``onsets``."""
    known = np.isfinite(stamps)
    if not known.any():
        return []
    times = np.array([mark.onset for mark in marks])
    within = times.clip(stamps[known][0], stamps[known][-1])
    moved = np.interp(within, stamps[known], onsets[known]) + times - within
    return [mark._replace(onset=onset) for mark, onset in zip(marks, moved.tolist(), strict=True)]


def _invalid_spans(
    rows: pd.DataFrame, names: list[str], onsets: np.ndarray, rate: float
) -> list[Mark]:
    """Return a bad span wherever a Unicorn says that its samples are not valid."""
    if unicorn.VALIDITY not in names:
        return []
    invalid = tables.numbers(rows[names.index(unicorn.VALIDITY)]) == 0
    return [
        Mark("BAD_invalid", onsets[start], onsets[stop - 1] - onsets[start] + 1 / rate)
        for start, stop in stretches_of(invalid)
    ]


def _timed_marks(rows: pd.DataFrame, names: list[str], path: Path) -> list[Mark]:
    """Return the events that have times of their own, on the clock of the table's first column.

    OpenViBE has them in three columns, with colons between the events of one row. Mentalab's
    ``_ExG.csv`` has them in a ``_Marker.csv``.
    """
    if set(_OPENVIBE_COLUMNS) <= set(names):
        cells = rows[[names.index(name) for name in _OPENVIBE_COLUMNS]].dropna().astype(str)
        codes, dates, durations = (cells[column].str.split(":").explode() for column in cells)
    else:
        beside = path.with_name(path.name.replace("_ExG.", "_Marker."))
        if beside == path or not beside.is_file():
            return []
        table = tables.read_table(beside, "timestamp")
        codes, dates, durations = table.iloc[:, -1], table["timestamp"], pd.Series(0, table.index)
    events = zip(codes, tables.numbers(dates), tables.numbers(durations), strict=False)
    return [
        Mark(marker_name(code), date, float(np.nan_to_num(duration)))
        for code, date, duration in events
        if np.isfinite(date)
    ]


def _codes_in(column: pd.Series, rate: float) -> Codes:
    """Return the row and the name of each marker in a column with ``rate`` rows a second.

    A column of numbers is read as a trigger line. In any other, a marker is where the text changes
    to something other than nothing or 0.
    """
    values = tables.numbers(column)
    is_filled = column.notna()
    if column.dtype.kind not in "fiub":
        is_filled &= column.astype(str).str.strip() != ""
    if not np.isnan(values[is_filled]).any():
        return read_codes(blanks_at_rest(values), rate)
    names = column.fillna("").map(marker_name).to_numpy()
    previous = np.concatenate([[""], names[:-1]])
    changes = np.flatnonzero(names != previous)
    return Codes([Edge(int(row), names[row]) for row in changes if names[row] not in ("", "0")], [])
