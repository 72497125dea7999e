"""Find the row that names a text recording's columns, or that only stands where it would.

Each row is a list of cells. The thresholds are choices of ours.
"""

import re
import warnings

import numpy as np
import pandas as pd

from analysis.reading.formats import tables
from analysis.reading.formats.text.clock import is_clock
from paradigms.channels import is_voltage_unit

TIME_NAME = re.compile(
    r"(?i)(lsl|unix|eeg|original|sys|system|recording|local|utc)?[ _.]?(time|t$|sec(ond)?s?$)"
)
"""How the name of a time column starts."""
NUMBER = re.compile(r"'?[-+]?[.,]?\d[\d.,' ]*(e[-+]?\d+)?", re.IGNORECASE)

_HEADING_SHARE = 0.4
"""A heading has a name for at least this share of a row's numbers."""
_COLUMN_NUMBER = re.compile(r"\d{1,3}")
_FEWEST_COLUMN_NUMBERS = 3
"""Fewer small whole numbers may well be a sample."""
_DECIMALS_SHARE = 0.8
"""Whole numbers stand out if this share of those below them have decimals."""
_RISING_SHARE = 0.9
"""Times rise in this share of their steps. They go back where an epoch ends."""
_ROWS_COMPARED = 20
_OUTLIER_RANGES = 10
"""An outlier is this many interquartile ranges from its column's median."""


def heading_row(rows_above: list[list[str]], n_numbers: int) -> int | None:
    """Return the index of the row that names the columns, among those above the data, or None.

    ``n_numbers`` is the usual count of numbers in a row of data. Of the rows that could be a
    heading, the last that names a time column is chosen, or else simply the last.
    """
    candidates = []
    for index, row in enumerate(rows_above):
        n_filled = len([cell for cell in row if cell])
        if n_filled < max(2, _HEADING_SHARE * n_numbers):
            continue
        is_comment = row[0].startswith("%")
        # A row of bare units, such as "uV", may lie below the heading.
        is_row_of_units = any(is_voltage_unit(cell) for cell in row)
        if not is_comment and not is_row_of_units:
            candidates.append(index)
    for index in reversed(candidates):
        if any(TIME_NAME.match(name) for name in names_in(rows_above[index])):
            return index
    return candidates[-1] if candidates else None


def names_in(heading: list[str]) -> list[str]:
    """Return a heading's names. A separator within brackets, as in ``Cue[a,b]``, ends no name."""
    names: list[str] = []
    for cell in heading:
        if names and names[-1].count("[") > names[-1].count("]"):
            names[-1] += f",{cell}"
        else:
            names.append(cell.lstrip("# "))
    return names


def with_time_named(names: list[str], data_rows: list[list[str]]) -> list[str]:
    """Return the names, with ``Time`` for a blank first one above times, as EEGLAB exports them.

    Times are a clock's, or else rise and have decimals, unlike pandas' numbers for the rows.
    """
    if not names or names[0] or len(data_rows) < 2:
        return names
    cells = pd.Series([row[0] if row else "" for row in data_rows], dtype=str)
    with np.errstate(all="ignore"):
        rises = np.mean(np.diff(tables.numbers(cells)) > 0) > _RISING_SHARE
    are_times = is_clock(cells) or (rises and cells.str.contains("[.,]").any())
    return ["Time", *names[1:]] if are_times else names


def texts_by_column(row: list[str]) -> dict[int, str]:
    """Return the cells that are neither empty nor numbers, by their index."""
    return {column: cell for column, cell in enumerate(row) if cell and not NUMBER.fullmatch(cell)}


def numbers_the_columns(row: list[str], later_rows: list[list[str]]) -> bool:
    """Tell whether a first row of numbers is a heading, as pandas writes for an array's columns."""
    cells = [cell for cell in row if NUMBER.fullmatch(cell)]
    are_small = all(_COLUMN_NUMBER.fullmatch(cell) for cell in cells)
    if not are_small or len(set(cells)) < len(cells) or _has_marker(row, later_rows):
        return False
    is_enough = len(cells) >= _FEWEST_COLUMN_NUMBERS
    counts_from_zero = cells == [str(number) for number in range(len(cells))]
    if counts_from_zero and (is_enough or not texts_by_column(row)):
        return True
    # Any other numbering, such as of some chosen columns, must be unlike the samples below it.
    if is_enough and _is_above_decimals(row, later_rows):
        return True
    return _n_outliers(row, later_rows) > len(cells) / 2


def _has_marker(row: list[str], later_rows: list[list[str]]) -> bool:
    """Tell whether a text in a row recurs in its column, which a column's name would not."""
    texts = texts_by_column(row).items()
    return any(texts & texts_by_column(later).items() for later in later_rows)


def _is_above_decimals(row: list[str], later_rows: list[list[str]]) -> bool:
    """Tell whether most cells below a row's numbers have decimals."""
    numbered = [column for column, cell in enumerate(row) if NUMBER.fullmatch(cell)]
    below = [later[column] for later in later_rows for column in numbered if column < len(later)]
    n_decimals = len([cell for cell in below if re.search(r"[.,]\d", cell)])
    return n_decimals > _DECIMALS_SHARE * len(below)


def is_placeholder(row: list[str], later_rows: list[list[str]]) -> bool:
    """Tell whether a first row of zeros is what a program's array began with, and no sample.

    Filtered EEG may truly start at 0. A clock, or a channel with a large offset, cannot.
    """
    return {cell for cell in row if cell} == {"0.0"} and _n_outliers(row, later_rows) > 0


def _n_outliers(row: list[str], later_rows: list[list[str]]) -> int:
    """Count the numbers in a row that are far from those just below them."""
    if not later_rows:
        return 0
    rows = [row, *later_rows[:_ROWS_COMPARED]]
    cells = [cell for each in rows for cell in tables.padded(each, len(row))]
    numbers = tables.numbers(pd.Series(cells)).reshape(len(rows), len(row))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of columns that are all NaN.
        low, median, high = np.nanquantile(numbers[1:], [0.25, 0.5, 0.75], axis=0)
        is_outlier = np.abs(numbers[0] - median) > _OUTLIER_RANGES * (high - low)
    return int(is_outlier.sum())
