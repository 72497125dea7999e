"""FIF and GDF, which MNE reads for us."""

import warnings
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from analysis.reading.channels import Choices, Column
from analysis.reading.codes import marker_name
from analysis.reading.formats.source import CUT_SHORT, Mark, Source
from analysis.reading.limits import require_rate, require_room
from paradigms.errors import UserError


class _Loaded(NamedTuple):
    instance: mne.io.BaseRaw | mne.BaseEpochs
    data: np.ndarray
    """Shape (channels, samples), in volts. Epochs are laid end to end."""
    marks: list[Mark]


def read_with_mne(path: Path, choices: Choices) -> Source:
    """Read a FIF file, continuous or epoched, or a GDF file."""
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        try:
            instance, data, marks = _load(path)
        except (UserError, MemoryError):
            raise
        except Exception as error:  # Each reader has its own errors.
            raise UserError(
                f"{path} cannot be read as {path.suffix} ({str(error).strip() or 'damaged'}). "
                "Save the continuous or epoched EEG again."
            ) from error
    # Only MNE's warnings tell that a file ends early.
    messages = [str(warning.message) for warning in caught]
    cut_short = any("Invalid tag" in message or "file size" in message for message in messages)
    info = instance.info
    channels = zip(instance.ch_names, instance.get_channel_types(), data, strict=True)
    source = Source(
        path=path,
        rate=require_rate(path, float(info["sfreq"])),
        data=data,
        columns=[Column(name, kind, unit="V", values=row) for name, kind, row in channels],
        marks=marks,
        notes=[CUT_SHORT] if cut_short else [],
        bads=list(info["bads"]),
        positions={channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]},
        amplifier=(info["device_info"] or {}).get("model") or "",
        started=f"{info['meas_date']:%Y-%m-%dT%H:%M}" if info["meas_date"] else "",
    )
    if isinstance(instance, mne.BaseEpochs):
        source.lay_end_to_end(len(instance.times), instance.tmin)
    return source


def _load(path: Path) -> _Loaded:
    """Load a file's samples and annotations with MNE: as a Raw, or else as Epochs."""
    try:
        raw = mne.io.read_raw(path)
    except ValueError:
        if path.suffix.lower() == ".gdf" or mne.what(path) != "epochs":
            raise
        return _load_epochs(path)
    require_room(path, len(raw.ch_names) * int(raw.n_times))
    marks = []
    for annotation in raw.annotations:
        # MNE puts that prefix before the comments of what was once a BrainVision file.
        name = marker_name(annotation["description"]).removeprefix("Comment/")
        marks.append(Mark(name, annotation["onset"] - raw.first_time, annotation["duration"]))
    return _Loaded(raw, raw.get_data(), marks)


def _load_epochs(path: Path) -> _Loaded:
    """Load a FIF file's epochs end to end, with a mark at each one's time zero."""
    epochs = mne.read_epochs(path)
    names = {code: name for name, code in epochs.event_id.items()}
    epoch_seconds = len(epochs.times) / epochs.info["sfreq"]
    marks = [
        Mark(names[code], index * epoch_seconds - epochs.tmin)
        for index, code in enumerate(epochs.events[:, 2])
    ]
    return _Loaded(epochs, np.hstack(epochs.get_data()), marks)
