"""Text recordings: the OpenBCI GUI's, BrainFlow's, and any CSV with a time column."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.reading.channels import Choices, Column
from analysis.reading.codes import marker_name
from analysis.reading.formats import tables
from analysis.reading.formats.source import Mark, Source
from analysis.reading.formats.text_clock import PlacedRows, place_rows, seconds_of
from analysis.reading.formats.text_table import (
    BRAINFLOW_BOARDS,
    LINES_LOOKED_AT,
    TIME_NAME,
    TextTable,
    find_layout,
    read_text_table,
)
from analysis.reading.limits import require_room
from analysis.reading.triggers import Edge, blanks_at_rest, edges
from paradigms.channels import channel_key, channel_kind, is_voltage_unit
from paradigms.errors import UserError

ENDINGS = (".csv", ".txt", ".tsv")

_COUNTER_NAME = re.compile(
    r"(?i)(eeg\.)?(sample|packet|package)?[ _]?(index|count(er)?|num(ber)?)$"
)
_MARKER_NAME = re.compile(r"(?i)annotation|label$|class$|condition$|cue$|elements$")
_NAME_WITH_UNIT = re.compile(r"(?P<label>.*?)\s*[(\[](?P<unit>.+)[)\]]")
_STATED_RATE = re.compile(r"(?i)sampl\w*[ _]?(?:rate|freq\w*)\D{0,8}(\d+(?:\.\d+)?)")

_FEWEST_BYTES_PER_VALUE = 2
"""A digit and a separator."""
_MOST_NAMES_SHOWN = 12
_BYTES_LOOKED_AT = 2**17
_SLOWEST_SEARCHED_HZ = 30
"""A choice of ours: in a folder's search, a table whose rows come no faster is not EEG."""


class _Roles(NamedTuple):
    """What a table's columns hold, as indices of columns."""

    times: list[int]
    counter: int | None
    markers: list[int]
    signals: list[int]


def looks_like_eeg(path: Path) -> bool:
    """Tell from its first lines whether a text file is a recording, and not notes or results.

    It is if OpenBCI or BrainFlow seems to have written it, or if its time column advances quickly.
    """
    with path.open("rb") as file:
        lines = tables.lines_of(file.read(_BYTES_LOOKED_AT))[:-1]  # The last may be cut.
    layout = find_layout(lines) if len(lines) >= LINES_LOOKED_AT else None
    if layout is None:
        return False
    if layout.from_openbci_gui:
        return True
    if not layout.names:
        return layout.width in BRAINFLOW_BOARDS
    if any(re.match("(?i)trial|onset", name) for name in layout.names):  # Trials or events.
        return False
    data_lines = lines[layout.first_row : LINES_LOOKED_AT]
    rows = pd.DataFrame([tables.cells(line, layout.separator) for line in data_lines])
    for column, name in enumerate(layout.names[: rows.shape[1]]):
        if TIME_NAME.match(name):
            seconds = np.nanmax([0, *seconds_of(rows[column], name)])
            return bool(seconds < LINES_LOOKED_AT / _SLOWEST_SEARCHED_HZ)
    return False


def read_text(path: Path, choices: Choices) -> Source:
    """Read a text file with one row per sample.

    Samples that its timestamps or its sample counter show to be lost become NaN.
    """
    require_room(path, path.stat().st_size // _FEWEST_BYTES_PER_VALUE)
    table = read_text_table(path)
    roles = _roles(table.names)
    # ``kept`` masks the rows that have a time. ``base.positions`` are their sample indices.
    kept, base, notes = _place_in_time(table, roles, path)
    if table.n_unreadable:
        notes.append(f"The file is damaged: {table.n_unreadable:,} rows cannot be read.")
    if not kept.all():
        notes.append(f"{np.count_nonzero(~kept):,} rows have no time, and count as lost.")
    rows = table.rows[kept]

    marks = []
    for column in roles.markers:
        for edge in _marker_edges(rows[column]):
            marks.append(Mark(edge.code, base.positions[edge.sample] / base.rate))
    marks.sort(key=lambda mark: mark.onset)

    signals = _signals(rows, roles.signals, table.names, notes)
    if not signals:
        listing = ", ".join(table.names[:_MOST_NAMES_SHOWN])
        raise UserError(f"{path} has no column of EEG. Its columns are {listing}.")
    require_room(path, len(signals) * base.length)
    data = np.full((len(signals), base.length), np.nan)
    data[:, base.positions] = list(signals.values())
    names = [table.names[column] for column in signals]
    columns = _columns(names, data, "uV" if table.amplifier else "", choices.channels)
    return Source(
        path,
        base.rate,
        data,
        columns,
        marks,
        notes,
        amplifier=table.amplifier,
        resolution=base.resolution,
    )


def _roles(names: list[str]) -> _Roles:
    """Sort the columns by name into times, a sample counter, markers and signals.

    If several are named like a counter, only the first is used as the counter.
    """
    times = [column for column, name in enumerate(names) if TIME_NAME.match(name)]
    counters = [column for column, name in enumerate(names) if _COUNTER_NAME.match(name)]
    counter = counters[0] if counters else None
    markers = []
    signals = []
    for column, name in enumerate(names):
        if _MARKER_NAME.match(name) or channel_kind(name, "") == "stim":
            markers.append(column)
        elif name and column not in times and column != counter:
            signals.append(column)
    return _Roles(times, counter, markers, signals)


def _place_in_time(table: TextTable, roles: _Roles, path: Path) -> PlacedRows:
    """Give each row a sample index, from the time columns, the counter and any stated rate."""
    stated_rate = _STATED_RATE.search(table.preamble)
    if not roles.times and not stated_rate:
        listing = ", ".join(table.names[:_MOST_NAMES_SHOWN])
        raise UserError(
            f"{path} has no time column, so its sampling rate is not known. Its columns are "
            f"{listing}. Name the one with seconds 'timestamps'."
        )
    return place_rows(
        times=[seconds_of(table.rows[column], table.names[column]) for column in roles.times],
        counter=None if roles.counter is None else tables.numbers(table.rows[roles.counter]),
        rate=float(stated_rate[1]) if stated_rate else 0.0,
        n_rows=len(table.rows),
        path=path,
    )


def _signals(
    rows: pd.DataFrame, columns: list[int], names: list[str], notes: list[str]
) -> dict[int, np.ndarray]:
    """Return the values of those ``columns`` that hold any number, keyed by column index.

    Text among the numbers becomes NaN, and is reported in ``notes``. ``names`` has the name of
    every column in the table.
    """
    signals = {}
    for column in columns:
        values = tables.numbers(rows[column])
        if not np.isfinite(values).any():
            continue
        signals[column] = values
        texts = rows[column][np.isnan(values)].dropna()
        if len(texts):
            notes.append(
                f"{names[column]} has {len(texts):,} values that are no numbers, such as "
                f"{str(texts.iloc[0])[:20]!r}. They count as lost."
            )
    return signals


def _marker_edges(column: pd.Series) -> list[Edge]:
    """Return the row and the name of each marker in a column.

    A column of numbers is read as a trigger line. In any other, a marker is where the text changes
    to something other than nothing or 0.
    """
    values = tables.numbers(column)
    texts = column.dropna().astype(str).str.strip()
    only_numbers = np.count_nonzero(np.isfinite(values)) >= np.count_nonzero(texts != "")
    if only_numbers:
        return edges(blanks_at_rest(values))
    names = column.fillna("").map(marker_name).to_numpy()
    previous = np.concatenate([[""], names[:-1]])
    changes = np.flatnonzero(names != previous)
    return [Edge(int(row), names[row]) for row in changes if names[row] not in ("", "0")]


def _columns(
    names: list[str], data: np.ndarray, default_unit: str, wanted: list[str] | None
) -> list[Column]:
    """Return a channel for each row of ``data``. Its name may give a unit, as in ``C3 (mV)``.

    OpenBCI's and BrainFlow's channels have only numbered names, such as ``EXG Channel 0``. They are
    treated as unlabelled, so that ``wanted`` (--channels) can name them, unless ``wanted`` selects
    them by those numbered names.
    """
    columns = []
    for name, values in zip(names, data, strict=True):
        parts = _NAME_WITH_UNIT.fullmatch(name)
        if parts and is_voltage_unit(parts["unit"]):
            columns.append(Column(parts["label"], type="", unit=parts["unit"], values=values))
        else:
            columns.append(Column(name, type="", unit=default_unit, values=values))
    only_numbered = columns[0].label == "EXG Channel 0"
    keys = {channel_key(name) for name in names}
    picked_by_number = wanted and all(channel_key(name) in keys for name in wanted)
    if not only_numbered or picked_by_number:
        return columns
    return [column._replace(label="", type=channel_kind(column.label, "")) for column in columns]
