"""FIF, GDF and the .cnt files of Neuroscan and ANT, which MNE reads for us."""

import contextlib
import warnings
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
from mne.io.constants import FIFF

from analysis.reading.acquisition import Acquisition
from analysis.reading.channels import Choices, Column
from analysis.reading.codes import marker_name
from analysis.reading.formats import cnt, gdf
from analysis.reading.formats.source import CUT_SHORT, Mark, Source
from analysis.reading.limits import require_rate, require_room
from paradigms.errors import UserError

ENDINGS = (".fif", ".fif.gz", ".gdf", ".cnt")


class _Loaded(NamedTuple):
    instance: mne.io.BaseRaw | mne.BaseEpochs
    data: np.ndarray
    """Shape (channels, samples). Epochs are laid end to end."""
    units: list[str]
    marks: list[Mark]


def read_with_mne(path: Path, choices: Choices) -> Source:
    """Read a file with one of ``ENDINGS``. A FIF file may be continuous or epoched."""
    notes: list[str] = []
    with mne_warnings() as caught:
        try:
            instance, data, units, marks = _load(path, notes)
        except (UserError, MemoryError):
            raise
        except Exception as error:  # Each reader has its own errors.
            raise UserError(
                f"{path} cannot be read as {path.suffix} ({str(error).strip() or 'damaged'}). "
                "It may be cut short: copy it again, or save the continuous or epoched EEG anew."
            ) from error
    # Only MNE's warnings tell that a FIF file ends early.
    messages = [str(warning.message) for warning in caught]
    if any("Invalid tag" in message or "file size" in message for message in messages):
        notes.append(CUT_SHORT)
    info = instance.info
    channels = zip(instance.ch_names, instance.get_channel_types(), units, data, strict=True)
    source = Source(
        path=path,
        rate=require_rate(path, float(info["sfreq"])),
        data=data,
        columns=[Column(name, kind, unit, row) for name, kind, unit, row in channels],
        marks=marks,
        notes=notes,
        bads=list(info["bads"]),
        positions={channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]},
        amplifier=(info["device_info"] or {}).get("model") or "",
        acquisition=acquisition_in(instance),
    )
    if isinstance(instance, mne.BaseEpochs):
        source.lay_end_to_end(len(instance.times), instance.tmin)
    return source


@contextlib.contextmanager
def mne_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Collect the warnings of MNE's readers, and keep them from the user."""
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        yield caught


def acquisition_in(instance: mne.io.BaseRaw | mne.BaseEpochs) -> Acquisition:
    """Return the date and the frequencies that one of MNE's readers found."""
    info = instance.info
    date = info["meas_date"]  # MNE calls it UTC, but most formats have only the lab's own time.
    start = date.replace(tzinfo=None) if date else None
    if start and isinstance(instance, mne.io.BaseRaw):
        start += timedelta(seconds=instance.first_time)  # Cropping leaves MNE's date as it was.
    is_filtered = info["lowpass"] < info["sfreq"] / 2  # Otherwise it is only MNE's default.
    lowpass_hz = info["lowpass"] if is_filtered else None
    return Acquisition(start, info["highpass"], lowpass_hz, info["line_freq"])


def samples_as_stored(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return the (channels, samples) of an EDF, BDF or GDF Raw in the file's own units.

    MNE converts the few spellings of a unit that it knows, and takes all others for volts. It has
    no option to leave the units alone. The Raw must not be loaded yet.
    """
    raw._raw_extras[0]["units"][:] = 1
    return raw.get_data()


def _load(path: Path, notes: list[str]) -> _Loaded:
    """Load a file's samples and annotations with MNE: as a Raw, or else as Epochs.

    Warnings for the user are appended to ``notes``.
    """
    ending = path.suffix.lower()
    if ending == ".gdf":
        header = gdf.read_header(path)
        with gdf.readable_file(path, header, notes) as file:
            return _load_raw(mne.io.read_raw_gdf(file), path, header.units)
    if ending == ".cnt":
        return _load_raw(cnt.open_cnt(path), path)
    try:
        raw = mne.io.read_raw(path)
    except ValueError:
        if mne.what(path) != "epochs":
            raise
        return _load_epochs(path)
    return _load_raw(raw, path)


def _load_raw(raw: mne.io.BaseRaw, path: Path, stored_units: list[str] | None = None) -> _Loaded:
    """Load the Raw of the file at ``path``: in volts, or in its channels' ``stored_units``."""
    require_room(path, len(raw.ch_names) * int(raw.n_times))
    marks = []
    for annotation in raw.annotations:
        # MNE puts that prefix before the comments of what was once a BrainVision file.
        name = marker_name(annotation["description"]).removeprefix("Comment/")
        marks.append(Mark(name, annotation["onset"] - raw.first_time, annotation["duration"]))
    if stored_units and len(stored_units) == len(raw.ch_names):
        return _Loaded(raw, samples_as_stored(raw), stored_units, marks)
    return _Loaded(raw, raw.get_data(), _units(raw.info), marks)


def _load_epochs(path: Path) -> _Loaded:
    """Load a FIF file's epochs end to end, with a mark at each one's time zero."""
    epochs = mne.read_epochs(path)
    names = {code: name for name, code in epochs.event_id.items()}
    epoch_seconds = len(epochs.times) / epochs.info["sfreq"]
    marks = [
        Mark(names[code], index * epoch_seconds - epochs.tmin)
        for index, code in enumerate(epochs.events[:, 2])
    ]
    return _Loaded(epochs, np.hstack(epochs.get_data()), _units(epochs.info), marks)


def _units(info: mne.Info) -> list[str]:
    """Return V for each channel that MNE has in volts, and an empty text for the others."""
    return ["V" if channel["unit"] == FIFF.FIFF_UNIT_V else "" for channel in info["chs"]]
