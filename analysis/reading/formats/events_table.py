"""The events in a BIDS ``events.tsv``."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.reading.codes import marker_name
from analysis.reading.formats import tables
from analysis.reading.formats.event_fields import (
    has_few_values,
    likeliest_classes,
    may_hold_classes,
)
from analysis.reading.formats.source import Mark, is_bad_or_break
from analysis.reading.xdf.clocks import ABSURD_S
from paradigms.errors import UserError

DETAILS_COLUMN = "motorlab"
"""Our own export has each event's details here, as JSON. Its names are used as they are."""
_NO_VALUE = ["", "na", "nan", "null", "none", "-"]


def read_events_table(file: Path, rate: float, notes: list[str]) -> list[Mark]:
    """Return the rows of an ``events.tsv`` in order of time, each with its other columns.

    ``rate`` (Hz) gives the onset of rows that have only a sample number. Rows without any time are
    left out, which is reported in ``notes``.
    """
    table = tables.read_table(file, "onset")
    onsets = _seconds(table, "onset", file)
    durations = np.nan_to_num(_seconds(table, "duration", file)).clip(0)
    if "sample" in table:
        onsets = np.where(np.isnan(onsets), tables.numbers(table["sample"]) / rate, onsets)
    timed_rows = [row for row in np.argsort(onsets, kind="stable") if np.isfinite(onsets[row])]
    n_untimed = len(table) - len(timed_rows)
    if n_untimed:
        notes.append(f"{file.name} has no onset in {n_untimed} rows, which are left out.")

    details = [_details(cell, file) for cell in _column(table, DETAILS_COLUMN)]
    if DETAILS_COLUMN in table:
        table = table.filter(["trial_type"])
    table = table.map(_cell_as_name)
    names, fields = _names_and_fields(table)
    return [
        Mark(names[row], float(onsets[row]), float(durations[row]), details[row], fields[row])
        for row in timed_rows
    ]


def _seconds(table: pd.DataFrame, column: str, file: Path) -> np.ndarray:
    """Return a column of seconds: NaN where it is blank, and all 0 if the table lacks it.

    Raise a UserError, which names the ``file``, for any other text.
    """
    if column not in table:
        return np.zeros(len(table))
    values = tables.numbers(table[column])
    is_number = np.abs(values) < ABSURD_S
    is_blank = table[column].str.lower().isin(_NO_VALUE)
    wrong = table[column][~is_number & ~is_blank]
    if len(wrong):
        raise UserError(
            f"{file} has the {column} {wrong.iloc[0]!r}. Give a number of seconds, such as 12.5."
        )
    return values


def _column(table: pd.DataFrame, name: str) -> pd.Series:
    """Return a table's column, or empty texts if it has none of this name."""
    return table.get(name, pd.Series("", table.index))


def _cell_as_name(cell: str) -> str:
    """Spell a cell as a marker, with a point for a decimal comma: ``2,0`` becomes ``2``."""
    return marker_name(re.sub(r"^(-?\d+),(\d+)$", r"\1.\2", cell))


def _details(cell: str, file: Path) -> dict[str, Any]:
    """Parse the JSON that our export writes for an event. Raise a UserError if it is damaged."""
    try:
        return dict(json.loads(cell or "{}"))
    except (ValueError, TypeError) as error:
        raise UserError(f"{file} has a damaged motorlab column ({error}). Export again.") from None


def _names_and_fields(table: pd.DataFrame) -> tuple[list[str], list[dict[str, str]]]:
    """Return each row's name, and its cells in the other columns that may hold classes.

    If the usual names do not tell the events apart, the likeliest of those columns names them. A
    row that gets a longer or another name keeps its plain one among its cells, as ``trial_type``.
    """
    types = _column(table, "trial_type")
    names = _usual_names(types, _column(table, "value"))
    is_event = ~names.map(is_bad_or_break).astype(bool)
    events = table[is_event].drop(columns="trial_type", errors="ignore")
    candidates = {name: events[name].tolist() for name in events}
    candidates = {
        name: cells for name, cells in candidates.items() if may_hold_classes(name, cells)
    }

    n_names = names[is_event].nunique()
    only_numbers_the_rows = not types[is_event].any() and n_names == len(events)
    class_column = likeliest_classes(candidates)
    plain_names = types
    if class_column and (n_names == 1 or only_numbers_the_rows):
        classes = table[class_column]
        plain_names = names
        prefixes = types.mask(types != "", types + "/")
        names = names.mask(is_event & (classes != ""), prefixes + classes)

    cells = table[list(candidates)].assign(trial_type=plain_names.mask(plain_names == names, ""))
    fields = [
        {column: cell for column, cell in row.items() if cell} for row in cells.to_dict("records")
    ]
    return names.replace("", "event").tolist(), fields


def _usual_names(types: pd.Series, values: pd.Series) -> pd.Series:
    """Return each row's ``trial_type``, or else its ``value``, or else an empty text.

    As in mne-bids, a type that comes with a few different values is split by them: ``type/value``.
    """
    few_values = values.groupby(types).transform("nunique").map(has_few_values).astype(bool)
    is_not_event = types.map(is_bad_or_break).astype(bool)
    split = few_values & (types != "") & (values != "") & ~is_not_event
    names = types.mask(split, types + "/" + values)
    return names.mask(names == "", values)
