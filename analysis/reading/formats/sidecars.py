"""The BIDS files that describe a recording: beside it, or inherited from a folder above."""

import contextlib
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.reading.codes import marker_name
from analysis.reading.formats import tables
from analysis.reading.formats.source import MOST_LEVELS, Mark, is_bad_or_break
from analysis.reading.xdf.clocks import ABSURD_S
from paradigms.errors import UserError

_FOLDERS_IN_DATASET = 3
"""A recording lies at most this deep in its dataset: sub-01/ses-01/eeg."""
_X_TOWARDS_NOSE = re.compile(rb'System"\s*:\s*"(EEGLAB|CTF|4DBti)')
"""In these coordinate systems, x points to the nose and y to the left ear."""
_NOT_CLASSES = re.compile(r"onset|duration|sample|motorlab|hed|.*time.*|rt|trial|trial_n\w*|block")
"""The columns of ``events.tsv`` that cannot hold a class, however few values they have."""
_DETAILS_COLUMN = "motorlab"
"""Our own export has each event's details here, as JSON. Its names are used as they are."""
_NO_VALUE = ["", "na", "nan", "null", "none", "-"]


def eeg_json(path: Path) -> dict[str, Any]:
    """Return a recording's readable ``_eeg.json`` files, merged. The most specific wins."""
    merged: dict[str, Any] = {}
    for file in _sidecars(path, "eeg.json"):
        with contextlib.suppress(OSError, ValueError, TypeError):
            merged |= json.loads(tables.decode(file.read_bytes()))
    return merged


def channel_rows(path: Path) -> list[dict[str, str]]:
    """Return the rows of a recording's most specific ``channels.tsv``, each by column name."""
    files = _sidecars(path, "channels.tsv")
    return tables.read_table(files[-1], "name").to_dict("records") if files else []


def positions(path: Path) -> dict[str, np.ndarray]:
    """Return (x, y, z) by label from the ``electrodes.tsv`` beside a recording, in its own unit.

    Axes that are known to differ from MNE's are rotated to match. Without a readable table, the
    result is empty.
    """
    subject_and_session = "_".join(re.findall(r"(?:sub|ses)-[^\W_]+", path.name))
    if not subject_and_session:
        return {}
    files = sorted(path.parent.glob(f"{subject_and_session}_*electrodes.tsv"))
    if not files:
        return {}
    try:
        table = tables.read_table(files[0], "name")
        x, y, z = (tables.numbers(table[axis]) for axis in "xyz")
    except (UserError, KeyError, IndexError):
        return {}
    system = files[0].with_name(files[0].name.replace("electrodes.tsv", "coordsystem.json"))
    if system.is_file() and _X_TOWARDS_NOSE.search(system.read_bytes()):
        points = np.column_stack([-y, x, z])
    else:
        points = np.column_stack([x, y, z])
    return dict(zip(table["name"], points, strict=True))


def listed_marks(path: Path, rate: float, notes: list[str]) -> tuple[list[Mark], list[Mark]]:
    """Return the events of a recording's ``events.tsv``, and the same events under other names.

    The other names are ``column/value``, for any other column that may hold class labels. ``rate``
    (Hz) gives the onset of rows that have only a sample number. Rows without any time are left out,
    which is reported in ``notes``.
    """
    files = _sidecars(path, "events.tsv")
    if not files:
        return [], []
    file = files[-1]
    table = tables.read_table(file, "onset")
    onsets = _seconds(table, "onset", file)
    durations = np.nan_to_num(_seconds(table, "duration", file))
    if "sample" in table:
        onsets = np.where(np.isnan(onsets), tables.numbers(table["sample"]) / rate, onsets)
    timed_rows = [row for row in np.argsort(onsets, kind="stable") if np.isfinite(onsets[row])]
    n_untimed = len(table) - len(timed_rows)
    if n_untimed:
        notes.append(f"{file.name} has no onset in {n_untimed} rows, which are left out.")

    table = table.map(_cell_as_name)
    names = _event_names(table)
    details = _column(table, _DETAILS_COLUMN).tolist()
    marks = [
        Mark(names[row], float(onsets[row]), float(durations[row]), _details(details[row], file))
        for row in timed_rows
    ]
    other_marks = []
    for other_names in _other_names(table, names):
        other_marks += [
            Mark(other_names[row], float(onsets[row])) for row in timed_rows if other_names[row]
        ]
    return marks, other_marks


def all_sidecars(path: Path) -> list[Path]:
    """Return every table and JSON file that a recording has or inherits, and may be read with."""
    suffixes = ("eeg.json", "channels.tsv", "events.tsv")
    return [file for suffix in suffixes for file in _sidecars(path, suffix)]


def _sidecars(path: Path, suffix: str) -> list[Path]:
    """Return the files ending in ``_suffix`` that apply to a recording, the most specific last.

    By BIDS's inheritance principle, a file in the recording's folder or above applies if all its
    entities (sub-01, task-mi) are the recording's. Outside BIDS, it must have the same name.
    """
    path = path.absolute()
    stem = re.sub(r"(?i)(_eeg)?(\.fif\.gz|\.\w+)$", "", path.name)
    entities = set(stem.lower().split("_"))
    in_bids = stem.startswith("sub-")
    sidecars = []
    for folder in _folders_from_root(path) if in_bids else [path.parent]:
        in_folder = []
        # A folder that cannot be listed has no sidecars for us.
        with contextlib.suppress(OSError):
            for file in folder.iterdir():
                *file_entities, file_suffix = file.name.lower().split("_")
                applies = (
                    set(file_entities) <= entities if in_bids else set(file_entities) == entities
                )
                if file_suffix == suffix and applies and file.is_file():
                    in_folder.append(file)
        sidecars += sorted(in_folder, key=lambda file: file.name.count("_"))
    return sidecars


def _folders_from_root(path: Path) -> list[Path]:
    """Return the folders from a BIDS dataset's root down to that of the recording at ``path``."""
    upwards = path.parents[: _FOLDERS_IN_DATASET + 1]
    for depth, folder in enumerate(upwards):
        if (folder / "dataset_description.json").is_file():
            return list(reversed(upwards[: depth + 1]))
    # Without that file, the root is taken to be just above the folders with BIDS's names.
    names = [folder.name for folder in upwards[:_FOLDERS_IN_DATASET]]
    depth = len([name for name in names if re.fullmatch(r"eeg|(sub|ses)-\w+", name)])
    return list(reversed(upwards[: depth + 1]))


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


def _event_names(table: pd.DataFrame) -> np.ndarray:
    """Return a name for each row of an events table: its ``trial_type``, or else its ``value``.

    A type that comes with a few different values is split by them, as ``type/value``.
    """
    types = _column(table, "trial_type")
    values = _column(table, "value")
    names = types
    if _DETAILS_COLUMN not in table:  # The names in our own export are used as they are.
        few_values = values.groupby(types).transform("nunique").between(2, MOST_LEVELS)
        is_not_event = types.map(is_bad_or_break).astype(bool)
        split = few_values & (types != "") & (values != "") & ~is_not_event
        names = types.mask(split, types + "/" + values)
    names = names.mask(names == "", values)
    return names.replace("", "event").to_numpy(object)


def _other_names(table: pd.DataFrame, names: np.ndarray) -> list[list[str]]:
    """Return further ways to name an events table's rows, each with a name or "" for every row.

    ``names`` are the rows' usual names.
    """
    namings = []
    if _DETAILS_COLUMN not in table:  # The names in our own export are used as they are.
        for column in table:
            if _may_hold_classes(table[column], names):
                namings.append([f"{column}/{cell}" if cell else "" for cell in table[column]])
    # A row that was named ``type/value`` can also be selected by its type alone.
    types = zip(_column(table, "trial_type"), names, strict=True)
    namings.append([kind if kind != name else "" for kind, name in types])
    return namings


def _may_hold_classes(column: pd.Series, names: np.ndarray) -> bool:
    """Tell whether a column has a few values, which differ among events of the same name."""
    if _NOT_CLASSES.fullmatch(column.name) or not 2 <= column.nunique() <= MOST_LEVELS:
        return False
    return bool(column.groupby(names).nunique().max() > 1)
