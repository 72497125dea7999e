"""BrainVision: a header (.vhdr), markers (.vmrk) and samples (.eeg), or V-Amp's .ahdr and .amrk.

MNE reads the samples and the filters. The other modules here are for what it gets wrong.
"""

from pathlib import Path

import mne
import numpy as np

from analysis.reading.channels import Choices, Column, is_on_scalp
from analysis.reading.formats.brainvision import samples
from analysis.reading.formats.brainvision.header import (
    ChannelInfo,
    Sections,
    channel_info,
    file_name,
    positions,
    read_sections,
)
from analysis.reading.formats.brainvision.markers import add_markers
from analysis.reading.formats.source import Source, find_companion_file
from analysis.reading.formats.through_mne import acquisition_in, mne_warnings
from analysis.reading.limits import require_channels, require_rate, require_room
from paradigms.errors import UserError

_FEWEST_BYTES_PER_VALUE = 2
_MICROSIEMENS = ("µS", "uS")
"""Skin conductance, which MNE gives in siemens."""


def read_brainvision(path: Path, choices: Choices) -> Source:
    """Read a .vhdr or .ahdr file, with the samples and the markers that it names."""
    header = read_sections(path)
    common = header.get("common infos", {})
    try:
        n_channels = require_channels(path, int(common["numberofchannels"]))
        interval_us = float(common["samplinginterval"].replace(",", "."))
        rate = round(1e6 / interval_us, 4)
        lines = [header["channel infos"][f"ch{number}"] for number in range(1, n_channels + 1)]
        channels = [channel_info(line) for line in lines]
        resolutions = np.array([float(channel.resolution or 1) for channel in channels])
    except UserError:
        raise
    except (KeyError, ValueError, ZeroDivisionError) as error:
        raise UserError(
            f"{path} cannot be read: a BrainVision header gives NumberOfChannels, "
            f"SamplingInterval and each channel ({error!r}). Export it again."
        ) from None
    require_rate(path, rate)
    file = _data_file(path, header)
    # A V-Amp stores one channel more than its header lists.
    n_stored = n_channels + 1 if path.suffix.lower() == ".ahdr" else n_channels
    raw = _open_with_mne(path, file)
    notes: list[str] = []
    if raw is not None and samples.mne_reads_rightly(file, header, n_stored):
        data = _in_stated_units(raw)
    else:
        data = samples.read_samples(file, header, n_stored, notes)[:n_channels]
        data *= resolutions[:, None]
    for row, channel in zip(data, channels, strict=True):
        if channel.unit in _MICROSIEMENS:
            row *= 1e-6

    by_name = positions(header, channels)
    source = Source(path, rate, data, _columns(channels, data, by_name), notes=notes)
    source.positions = by_name
    if raw is not None:
        source.acquisition = acquisition_in(raw)
    add_markers(source, file_name(path, header, "markerfile"))
    return source


def _data_file(path: Path, header: Sections) -> Path:
    """Return the file with a header's samples. Raise a UserError if it has none that we can use."""
    kind = header["common infos"].get("datatype", "TIMEDOMAIN")
    if kind.upper() != "TIMEDOMAIN":
        raise UserError(f"{path} holds spectra ({kind}). Export the EEG itself.")
    named = file_name(path, header, "datafile")
    file = find_companion_file(path, named, (".eeg", ".dat", ".seg"))
    if file is None:
        raise UserError(
            f"{path} names its samples {named!r}, which is not beside it. Copy that too."
        )
    require_room(file, file.stat().st_size // _FEWEST_BYTES_PER_VALUE)
    return file


def _open_with_mne(path: Path, data_file: Path) -> mne.io.BaseRaw | None:
    """Return MNE's Raw of a header, not loaded and without markers, or None if MNE refuses it."""
    with mne_warnings():
        try:
            overrides = {"data_fname": data_file.name, "marker_fname": False}
            return mne.io.read_raw_brainvision(path, overrides=overrides)
        except Exception:  # It has many kinds of error, and our own code names any true fault.
            return None


def _in_stated_units(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return MNE's (channels, samples), with each channel in the unit that the header states.

    MNE knows only some spellings of a unit, and cannot tell when a stated unit is wrong.
    """
    with np.errstate(all="ignore"):  # Damage can put any bits in a sample.
        data = raw.get_data()
        for row, in_mne in zip(data, raw.info["chs"], strict=True):
            row /= in_mne["range"]
    return data


def _columns(
    channels: list[ChannelInfo], data: np.ndarray, by_name: dict[str, np.ndarray]
) -> list[Column]:
    """Return a column for each row of ``data``. ``by_name`` has the header's positions.

    As in MNE, a channel at (0, 0, 0) among placed electrodes is not EEG, unless its name says so.
    """
    unplaced = {name for name, position in by_name.items() if not position.any()}
    if len(unplaced) >= len(by_name) / 2:
        unplaced = set()
    columns = []
    for channel, row in zip(channels, data, strict=True):
        is_other = channel.name in unplaced and not is_on_scalp(channel.name)
        columns.append(Column(channel.name, "misc" if is_other else "", channel.unit or "µV", row))
    return columns
