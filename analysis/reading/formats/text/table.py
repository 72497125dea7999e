"""Find and parse the table in a text recording.

The thresholds are choices of ours.
"""

import csv
import io
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from statistics import mode
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.reading.formats import tables
from analysis.reading.formats.text import heading
from analysis.reading.formats.text.markers import is_about_markers
from analysis.reading.limits import require_channels, require_room
from paradigms.errors import UserError

LINES_LOOKED_AT = 120
"""The layout of a file is judged on this many lines."""

_DATA_ROW_SHARE = 0.6
"""The data starts at the first row with this share of a usual row's count of numbers."""
_WHOLE_SHARE = 0.95
"""Short rows are damaged if this share are not short. Otherwise their program wrote them so."""
_DECIMAL_COMMA_RATIO = 1.5
"""With this many more values than names, commas split the numbers as well as the columns."""

_GUI_DATA_LINE = 9
"""By this line, the OpenBCI GUI's comments and heading are over."""
_GUI_DECIMAL_COMMAS = re.compile(r"\d+(, -?\d+,\d+){4}")
"""Such a line, as in ``7, 1,25, -3,50, ...``."""
_GUI_FIRST_COMMENT = re.compile(r"%(OpenBCI|OBCI)")


class Layout(NamedTuple):
    """Where the table is among a file's lines."""

    separator: str
    preamble: str
    """The titles and comments above the data, without the heading."""
    names: list[str]
    """Empty where no row names the columns."""
    first_row: int
    """The index of the first line of data."""
    width: int
    """The number of columns."""
    starts_with_index: bool
    """Whether pandas saved the table again, with its own numbers as the first column."""
    names_among_numbers: dict[int, str]
    """By column, where a heading numbers the other columns. ``names`` is then empty."""

    @property
    def from_openbci_gui(self) -> bool:
        """Whether the OpenBCI GUI's first comment is above the data."""
        return bool(_GUI_FIRST_COMMENT.search(self.preamble))


@dataclass(frozen=True)
class TextTable:
    """A text recording's cells, and what the file says of them."""

    rows: pd.DataFrame
    """With one row per sample, and columns that are numbered from 0."""
    layout: Layout
    n_unreadable: int
    """How many rows are all NaN since they were torn, or were left out since they were cut."""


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
    number_counts = [len([cell for cell in row if heading.NUMBER.fullmatch(cell)]) for row in rows]
    usual_count = mode(number_counts[middle:])
    if usual_count < 2:
        return None
    enough = max(2, _DATA_ROW_SHARE * usual_count)
    first_row = next(index for index, count in enumerate(number_counts) if count >= enough)
    heading_row = heading.heading_row(rows[:first_row], usual_count)
    names = [] if heading_row is None else heading.names_in(rows[heading_row])
    widths = [len(row) for row in rows[first_row:]]
    if separator == " " and names[:1] == [""] and len(names) > mode(widths):
        names = names[1:]  # NumPy's "# " before a heading is no column's name.
    names = heading.with_time_named(names, rows[first_row:])
    above = [line for index, line in enumerate(head[:first_row]) if index != heading_row]
    preamble = "\n".join(above)
    width = max(mode(widths), len(names))

    first, *later = rows[first_row:]
    starts_with_index = False
    names_among_numbers = {}
    if not names and heading.numbers_the_columns(first, later):
        first = heading.with_time_named(first, later)
        starts_with_index = not first[0]
        names_among_numbers = heading.texts_by_column(first[1:] if starts_with_index else first)
        first_row += 1
    elif not names and heading.is_placeholder(first, later):
        first_row += 1
    if _GUI_FIRST_COMMENT.search(preamble):  # Its first versions wrote the motion only when new.
        width = max(width, *(count for count in widths if widths.count(count) > 1), 0)
    return Layout(
        separator, preamble, names, first_row, width, starts_with_index, names_among_numbers
    )


def read_text_table(path: Path) -> TextTable:
    """Parse a text recording. Raise a UserError if it has no table of numbers."""
    content = path.read_bytes()
    lines = tables.lines_of(content)
    if len(lines) > _GUI_DATA_LINE and _GUI_DECIMAL_COMMAS.match(lines[_GUI_DATA_LINE]):
        lines = [line.replace(", ", ";") for line in lines]
    layout = find_layout(lines)
    if layout is None:
        what = f"starts with {lines[0][:60]!r}" if lines else "is empty"
        raise UserError(
            f"{path} {what}, and has no table with two or more columns of numbers. A text "
            "recording has a row a sample, and a column a channel."
        )
    require_channels(path, layout.width)
    body = lines[layout.first_row :]
    require_room(path, len(body) * layout.width)
    rows, n_unreadable = _parse_rows(body, layout, path, last_line_ended=content.endswith(b"\n"))
    if layout.starts_with_index:
        rows = rows.iloc[:, 1:].rename(columns=lambda column: column - 1)
    return TextTable(rows, layout, n_unreadable)


def _parse_rows(
    lines: list[str], layout: Layout, path: Path, last_line_ended: bool
) -> tuple[pd.DataFrame, int]:
    """Parse the lines of data, and count those that cannot be read.

    One with a stray quote or a wrong number of cells becomes a row of NaN, to keep its place.
    """
    separator = layout.separator
    head = lines[:LINES_LOOKED_AT]
    usual_width = np.median([len(tables.cells(line, separator)) for line in head])
    n_names = len(layout.names)
    if n_names and separator == "," and usual_width >= _DECIMAL_COMMA_RATIO * n_names:
        raise UserError(
            f"{path} names {n_names} columns and has {usual_width:.0f} values a row: it seems "
            "to have commas both in and between numbers. Save it with semicolons between them."
        )
    n_cut = 0
    if not last_line_ended and len(tables.cells(lines[-1], separator)) < usual_width:
        lines = lines[:-1]  # Cut within a row, and so perhaps within a number.
        n_cut = 1
    blank = separator.join(["nan"] * layout.width)
    # A stray quote must not swallow the lines after it.
    if '"' in "".join(lines):
        lines = [blank if line.count('"') % 2 else line for line in lines]
    rows = _read_csv(lines, layout, path)
    # A row that lacks a cell has the rest in the wrong columns, and nothing in the last.
    fewest_cells = int(np.clip(usual_width, 1, layout.width))
    if layout.names and is_about_markers(layout.names[-1]):  # Some leave an empty marker off.
        fewest_cells = min(fewest_cells, len(layout.names) - 1)
    if len(rows) < len(lines) or rows[fewest_cells - 1].isna().any():
        mended = _with_torn_lines_blank(lines, blank, fewest_cells, layout)
        if mended != lines:
            lines = mended
            rows = _read_csv(lines, layout, path)
    return rows, n_cut + lines.count(blank)


def _with_torn_lines_blank(
    lines: list[str], blank: str, fewest_cells: int, layout: Layout
) -> list[str]:
    """Return the lines with ``blank`` for each that has too many cells, or too few."""
    if layout.separator == " ":
        widths = np.array([len(line.split()) for line in lines])
    else:
        widths = np.array([len(tables.cells(line, layout.separator)) for line in lines])
    is_torn = widths > layout.width
    if np.mean(widths >= fewest_cells) > _WHOLE_SHARE:
        is_torn |= widths < fewest_cells
    return [blank if torn else line for line, torn in zip(lines, is_torn, strict=True)]


def _read_csv(lines: list[str], layout: Layout, path: Path) -> pd.DataFrame:
    """Parse lines of data with pandas, which skips those that have too many cells."""
    separator = layout.separator
    any_point = any("." in line for line in lines[:LINES_LOOKED_AT])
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
