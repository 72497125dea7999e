"""EEGLAB sets, continuous or epoched, in any version of MATLAB's format.

pymatreader parses the file, as it does for MNE. MNE's own reader keeps only an event's type, and so
loses the classes where they are in another field.
"""

import warnings
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from analysis.reading.channels import Choices, Column
from analysis.reading.codes import marker_name
from analysis.reading.formats.event_fields import may_hold_classes
from analysis.reading.formats.source import (
    CUT_SHORT,
    Mark,
    Source,
    find_companion_file,
)
from analysis.reading.limits import require_channels, require_rate, require_room
from paradigms.errors import UserError

_BOOKKEEPING = {"type", "latency", "duration", "urevent", "epoch", "bvtime", "bvmknum", "channel"}
"""The fields of an event that cannot hold a class, or that give its name already."""
_NUMERIC_BOUNDARY = "-99"
"""The type of a boundary in a set whose event types are numbers."""
_ABSURD_SAMPLES = 1e12
_STORED_DTYPE = np.dtype("<f4")

Struct = dict[str, Any]
"""A MATLAB struct, by field name."""


def read_eeglab(path: Path, choices: Choices) -> Source:
    """Read a .set file, with its samples within it or in a file beside it."""
    from pymatreader import read_mat

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of MATLAB objects in fields that we do not use.
            variables = read_mat(str(path))
        eeg = variables.get("EEG", variables)  # Its fields may be saved as separate variables.
        n_channels = int(eeg.get("nbchan", 1))
        epoch_samples = int(eeg.get("pnts", 1))
        n_epochs = int(eeg.get("trials", 1))
        rate = float(eeg["srate"])
        stored = eeg["data"]
    except Exception as error:  # Each version of the format has its own errors.
        raise UserError(
            f"{path} cannot be read: it is not one EEGLAB set in MATLAB's format ({error!r}). "
            "Save it again with pop_saveset."
        ) from None
    require_channels(path, n_channels)
    notes: list[str] = []
    data = _samples(path, stored, n_channels, epoch_samples * n_epochs, notes)
    columns, positions = _channels(_structs(eeg.get("chanlocs"), "labels"), data)
    source = Source(path, require_rate(path, rate), data, columns, notes=notes, positions=positions)

    events = _structs(eeg.get("event"), "latency")
    events = [event for event in events if abs(_event_sample(event)) < _ABSURD_SAMPLES]
    if n_epochs > 1:
        start_s = float(np.nan_to_num(_number(eeg.get("xmin"))))
        events = _without_repeats(events, epoch_samples, zero_sample=-start_s * rate)
        source.lay_end_to_end(epoch_samples, start_s)
    source.marks += _as_marks(events, rate)
    return source


def _samples(
    path: Path, stored: Any, n_channels: int, n_samples: int, notes: list[str]
) -> np.ndarray:
    """Return (channels, samples) in µV. ``stored`` is ``EEG.data``: an array, or a file's name.

    Warnings for the user are appended to ``notes``.
    """
    if isinstance(stored, str):
        return _samples_from_data_file(
            path, PureWindowsPath(stored).name, n_channels, n_samples, notes
        )
    if n_samples <= 0 or np.size(stored) != n_channels * n_samples:
        raise UserError(
            f"{path} has not the {n_channels} × {n_samples} samples that it states. Save it again."
        )
    # In MATLAB's order, (channels, samples, epochs) becomes one epoch after another.
    return np.array(np.reshape(stored, (n_channels, -1), order="F"), float, order="C")


def _samples_from_data_file(
    path: Path, named: str, n_channels: int, n_stated: int, notes: list[str]
) -> np.ndarray:
    """Return (channels, samples) from the data file ``named`` beside the .set file at ``path``.

    ``n_stated`` is the number of samples that the set states. A shorter file is reported in
    ``notes``. A .fdt file holds sample after sample, and a .dat file channel after channel.
    """
    file = find_companion_file(path, named, (".fdt", ".dat"))
    if file is None:
        raise UserError(
            f"{path} names its samples {named!r}, which is not beside it. Copy that too."
        )
    require_room(file, file.stat().st_size // _STORED_DTYPE.itemsize)
    values = np.fromfile(file, _STORED_DTYPE)
    n_samples = min(n_stated, len(values) // n_channels)
    by_channel = file.suffix.lower() == ".dat"
    cut_short = n_samples < n_stated
    if n_samples < 1 or (by_channel and cut_short):
        raise UserError(f"{file} is cut short. Copy it again.")
    if cut_short:
        notes.append(CUT_SHORT)
    values = values[: n_channels * n_samples]
    data = values.reshape((n_channels, n_samples), order="C" if by_channel else "F")
    return np.array(data, float, order="C")


def _channels(
    chanlocs: list[Struct], data: np.ndarray
) -> tuple[list[Column], dict[str, np.ndarray]]:
    """Return a column for each row of ``data``, and positions by label on MNE's axes."""
    columns = []
    positions = {}
    for index, row in enumerate(data):
        chanloc = chanlocs[index] if index < len(chanlocs) else {}
        label = _text(chanloc.get("labels"))
        kind = _text(chanloc.get("type"))
        if kind.lstrip("-").isdigit():  # A number says nothing about the signal.
            kind = ""
        columns.append(Column(label, kind, unit="µV", values=row))
        forward, left, up = (_number(chanloc.get(axis)) for axis in "XYZ")
        positions[label] = np.array([-left, forward, up])
    return columns, positions


def _structs(stored: Any, key: str) -> list[Struct]:
    """Return a MATLAB array of structs with the field ``key`` as a list of dicts.

    Depending on the file's version and the array's length, pymatreader gives a list of dicts, one
    dict of single values, or one dict of lists.
    """
    if isinstance(stored, list):
        return [struct for struct in stored if isinstance(struct, dict) and key in struct]
    if not isinstance(stored, dict) or key not in stored:
        return []
    if isinstance(stored[key], str) or np.isscalar(stored[key]):
        return [stored]
    count = len(stored[key])
    fields = {
        name: values
        for name, values in stored.items()
        if isinstance(values, list | np.ndarray) and len(values) == count
    }
    return [{name: values[i] for name, values in fields.items()} for i in range(count)]


def _number(value: Any) -> float:
    """Return a MATLAB value as one number, or NaN if it is empty or anything else."""
    try:
        return float(np.asarray(value).item())
    except (TypeError, ValueError):
        return np.nan


def _text(value: Any) -> str:
    """Return a MATLAB text or number as a marker's name, and anything else as an empty text."""
    if isinstance(value, str):
        return marker_name(value)
    number = _number(value)
    return "" if np.isnan(number) else marker_name(number)


def _event_sample(event: Struct) -> float:
    """Return an event's sample, counted from 0. EEGLAB's latency counts from 1."""
    return _number(event["latency"]) - 1


def _without_repeats(events: list[Struct], epoch_samples: int, zero_sample: float) -> list[Struct]:
    """Return each event of an epoched set once, in order of time.

    Epochs that overlap hold an event twice, with the same ``urevent``. It is kept where it is
    nearest to its epoch's time zero, which is ``zero_sample`` samples into the epoch.
    """

    def samples_from_zero(event: Struct) -> float:
        return abs(_event_sample(event) % epoch_samples - zero_sample)

    kept: dict[str | int, Struct] = {}
    for index, event in enumerate(sorted(events, key=samples_from_zero)):
        identity = _text(event.get("urevent")) or index  # Without a urevent, it is unique.
        kept.setdefault(identity, event)
    return sorted(kept.values(), key=_event_sample)


def _as_marks(events: list[Struct], rate: float) -> list[Mark]:
    """Return the events in seconds, named by their type, with the fields that may hold classes."""
    other_fields = sorted({field for event in events for field in event} - _BOOKKEEPING)
    columns = {field: [_text(event.get(field)) for event in events] for field in other_fields}
    columns = {field: cells for field, cells in columns.items() if may_hold_classes(field, cells)}
    marks = []
    for index, event in enumerate(events):
        name = _text(event.get("type"))
        n_samples = np.nan_to_num(_number(event.get("duration"))).clip(0, _ABSURD_SAMPLES)
        mark = Mark(
            name="boundary" if name == _NUMERIC_BOUNDARY else name,
            onset=_event_sample(event) / rate,
            seconds=float(n_samples) / rate,
            fields={field: cells[index] for field, cells in columns.items() if cells[index]},
        )
        marks.append(mark)
    return marks
