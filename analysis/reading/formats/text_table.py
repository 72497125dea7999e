"""Find and parse the table in a text recording, and name its columns.

The thresholds are choices of ours.
"""

import csv
import io
import re
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.reading.formats import tables
from analysis.reading.limits import require_channels, require_room
from paradigms.channels import is_voltage_unit
from paradigms.errors import UserError

LINES_LOOKED_AT = 120
"""The layout of a file is judged on this many lines."""
TIME_NAME = re.compile(r"(?i)(lsl|unix|eeg|original)?[ _.]?(time|t$|sec(ond)?s?$)")
"""How the name of a time column starts."""

_NUMBER = re.compile(r"'?[-+]?[.,]?\d[\d.,' ]*(e[-+]?\d+)?", re.IGNORECASE)
_DATA_ROW_SHARE = 0.6
"""The data starts at the first row with this share of a usual row's count of numbers."""
_HEADING_SHARE = 0.4
"""A heading has a name for at least this share of them."""
_DECIMAL_COMMA_RATIO = 1.5
"""With this many more values than names, commas split the numbers as well as the columns."""

_GUI_DATA_LINE = 9
"""By this line, the OpenBCI GUI's comments and heading are over."""
_GUI_DECIMAL_COMMAS = re.compile(r"\d+(, -?\d+,\d+){4}")
"""Such a line, as in ``7, 1,25, -3,50, ...``."""
_GUI_CHANNEL_COUNTS = (16, 8, 4)
"""Of a Cyton with a Daisy, a Cyton, and a Ganglion."""


class _Board(NamedTuple):
    """The first columns of a BrainFlow file."""

    starts_with_counter: bool
    n_eeg: int


BRAINFLOW_BOARDS = {
    8: _Board(starts_with_counter=True, n_eeg=4),  # Muse.
    12: _Board(starts_with_counter=True, n_eeg=8),  # Crown.
    15: _Board(starts_with_counter=True, n_eeg=4),  # Ganglion.
    19: _Board(starts_with_counter=False, n_eeg=8),  # Unicorn.
    24: _Board(starts_with_counter=True, n_eeg=8),  # Cyton.
    32: _Board(starts_with_counter=True, n_eeg=16),  # Daisy, or the synthetic board.
}
"""By a file's number of columns, since BrainFlow writes no heading."""
_BRAINFLOW_LAST_NAMES = ["Timestamp", "Marker"]
_BRAINFLOW_EARLIEST_S = 1e9
_BRAINFLOW_LATEST_S = 1e10
"""Its timestamps are seconds since 1970, which have ten digits."""


class Layout(NamedTuple):
    """Where the table is among a file's lines."""

    separator: str
    preamble: str
    """The titles and comments above the data."""
    names: list[str]
    """Empty where no row names the columns."""
    first_row: int
    """The index of the first line of data."""
    width: int
    """The number of columns."""

    @property
    def from_openbci_gui(self) -> bool:
        """Whether the OpenBCI GUI's first comment is above the data."""
        return "%OpenBCI" in self.preamble


@dataclass(frozen=True)
class TextTable:
    """A text recording's cells, and what the file says of them."""

    rows: pd.DataFrame
    """With one row per sample, and columns that are numbered from 0."""
    names: list[str]
    """Of the columns. One without a name is not read."""
    preamble: str
    amplifier: str
    """OpenBCI or BrainFlow, whose files are in µV. Otherwise it is empty."""
    n_unreadable: int
    """How many rows were left out."""


def find_layout(lines: list[str]) -> Layout | None:
    """Find where a file's table of numbers starts, its separator and its column names.

    Return None if the lines hold no such table.
    """
    head = lines[:LINES_LOOKED_AT]
    if len(head) < 3:
        return None
    middle = len(head) // 2  # From here on, the lines are taken to be data.
    separator = tables.separator_of(head[middle:])
    rows = [tables.cells(line, separator) for line in head]
    number_counts = [len([cell for cell in row if _NUMBER.fullmatch(cell)]) for row in rows]
    usual_count = _most_common(number_counts[middle:])
    if usual_count < 2:
        return None
    enough = max(2, _DATA_ROW_SHARE * usual_count)
    first_row = next(index for index, count in enumerate(number_counts) if count >= enough)
    names = _heading(rows[:first_row], usual_count)
    width = max(_most_common([len(row) for row in rows[first_row:]]), len(names))
    return Layout(separator, "\n".join(head[:first_row]), names, first_row, width)


def read_text_table(path: Path) -> TextTable:
    """Parse a text recording. Raise a UserError if it has no table whose columns can be named."""
    content = path.read_bytes()
    lines = tables.lines_of(content)
    if len(lines) > _GUI_DATA_LINE and _GUI_DECIMAL_COMMAS.match(lines[_GUI_DATA_LINE]):
        lines = [line.replace(", ", ";") for line in lines]
    layout = find_layout(lines)
    if layout is None:
        what = f"starts with {lines[0][:60]!r}" if lines else "is empty"
        raise UserError(
            f"{path} {what}, and has no table of numbers. A text recording has a row a sample, "
            "with a time column and a column a channel."
        )
    require_channels(path, layout.width)
    body = lines[layout.first_row :]
    require_room(path, len(body) * layout.width)
    rows = _parse_rows(body, layout, path, last_line_ended=content.endswith(b"\n"))

    if layout.from_openbci_gui:
        amplifier = "OpenBCI"
        names = layout.names or _old_gui_names(rows, layout.preamble)
    elif layout.names:
        amplifier = ""
        names = layout.names
    else:
        amplifier = "BrainFlow"
        names = _brainflow_names(rows, path)
    return TextTable(rows, names, layout.preamble, amplifier, n_unreadable=len(body) - len(rows))


def _most_common(values: list[int]) -> int:
    value, _count = Counter(values).most_common(1)[0]
    return value


def _heading(rows_above: list[list[str]], n_numbers: int) -> list[str]:
    """Return the column names from the rows above the data, or [] if there are none.

    ``n_numbers`` is the usual count of numbers in a row of data. Of the rows that could be a
    heading, the last that names a time column is chosen, or else simply the last.
    """
    candidates = []
    for row in rows_above:
        n_filled = len([cell for cell in row if cell])
        if n_filled < max(2, _HEADING_SHARE * n_numbers):
            continue
        is_comment = row[0].startswith("%")
        # A row of bare units, such as "uV", may lie below the heading.
        is_row_of_units = any(is_voltage_unit(cell) for cell in row)
        if not is_comment and not is_row_of_units:
            candidates.append([name.lstrip("# ") for name in row])
    for names in reversed(candidates):
        if any(TIME_NAME.match(name) for name in names):
            return names
    return candidates[-1] if candidates else []


def _parse_rows(
    lines: list[str], layout: Layout, path: Path, last_line_ended: bool
) -> pd.DataFrame:
    """Parse the lines of data. Those with too many cells or a stray quote are left out."""
    separator = layout.separator
    head = lines[:LINES_LOOKED_AT]
    usual_width = np.median([len(tables.cells(line, separator)) for line in head])
    n_names = len(layout.names)
    if n_names and separator == "," and usual_width >= _DECIMAL_COMMA_RATIO * n_names:
        raise UserError(
            f"{path} names {n_names} columns and has {usual_width:.0f} values a row: it seems "
            "to have commas both in and between numbers. Save it with semicolons between them."
        )
    if not last_line_ended and len(tables.cells(lines[-1], separator)) < usual_width:
        lines = lines[:-1]  # Cut within a row, and so perhaps within a number.
    any_point = any("." in line for line in lines[:LINES_LOOKED_AT])
    # A stray quote must not swallow the lines after it.
    lines = [line for line in lines if line.count('"') % 2 == 0]
    # pandas takes the table's width from its first row, so prepend a full row, and drop it after.
    full_row = separator.join(["0"] * layout.width)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About mixed types, which tables.numbers handles.
            table = pd.read_csv(
                io.StringIO("\n".join([full_row, *lines])),
                sep=r"\s+" if separator == " " else separator,
                header=None,
                skipinitialspace=True,
                decimal="." if any_point or separator == "," else ",",
                on_bad_lines="skip",
            )
    except (ValueError, OverflowError, csv.Error) as error:
        raise UserError(f"{path} is not a table ({error}). Copy the recording again.") from None
    return table[1:]


def _filled_width(rows: pd.DataFrame) -> int:
    """Return the number of columns, without the empty ones at the end."""
    filled = np.flatnonzero(rows.notna().any())
    return int(filled[-1]) + 1 if len(filled) else 0


def _exg_names(count: int) -> list[str]:
    """Return the names that the OpenBCI GUI gives its first ``count`` channels."""
    return [f"EXG Channel {number}" for number in range(count)]


def _old_gui_names(rows: pd.DataFrame, preamble: str) -> list[str]:
    """Name the columns of an OpenBCI GUI file without a heading: a counter, the EEG, and a time."""
    width = _filled_width(rows)
    stated = re.search(r"(?i)number of channels\D+(\d{1,3})", preamble)
    if stated:
        n_eeg = int(stated[1])
    else:
        fitting = [count for count in _GUI_CHANNEL_COUNTS if count < width]
        n_eeg = max(fitting, default=min(_GUI_CHANNEL_COUNTS))
    names = tables.padded(["Sample Index", *_exg_names(n_eeg)], width)
    for column in range(1 + n_eeg, width):
        if ":" in str(rows[column].iloc[0]):  # A clock time.
            names[column] = "Timestamp"
            break
    return names


def _brainflow_names(rows: pd.DataFrame, path: Path) -> list[str]:
    """Name the columns of a BrainFlow file. Raise a UserError if the rows are not such a file's.

    Its last two columns are the time and the marker. An unknown board is taken to have a counter,
    and EEG in all other columns.
    """
    width = _filled_width(rows)
    n_before_time = width - len(_BRAINFLOW_LAST_NAMES)
    typical_time = 0.0
    if n_before_time >= 2:  # A counter and a channel.
        typical_time = np.median(np.nan_to_num(tables.numbers(rows[n_before_time])))
    if not _BRAINFLOW_EARLIEST_S < typical_time < _BRAINFLOW_LATEST_S:
        raise UserError(
            f"{path} has no row that names its columns, and is not BrainFlow's. Add a first row "
            "such as timestamps,C3,Cz,C4,Marker."
        )
    board = BRAINFLOW_BOARDS.get(width, _Board(starts_with_counter=True, n_eeg=n_before_time - 1))
    names = _exg_names(board.n_eeg)
    if board.starts_with_counter:
        names.insert(0, "Sample Index")
    return tables.padded(names, n_before_time) + _BRAINFLOW_LAST_NAMES
