"""Open a .cnt file with MNE. Neuroscan and ANT use this ending for two different formats."""

from functools import partial
from pathlib import Path

import mne
import numpy as np

_ANT_STARTS = (b"RIFF", b"RF64")
_NEUROSCAN_HEADER_BYTES = 900
_NEUROSCAN_CHANNEL_BYTES = 75
_NEUROSCAN_N_CHANNELS = slice(370, 372)
_NEUROSCAN_N_SAMPLES = slice(864, 868)
_SAMPLES_LOOKED_AT = 500
_HIGH_HALF_SHARE = 0.1
"""The high half of a 32-bit value changes by less than this share of what the low half does."""


def open_cnt(path: Path) -> mne.io.BaseRaw:
    """Return a Raw of a Neuroscan or an ANT file. Raise any error that MNE does."""
    with path.open("rb") as file:
        header = file.read(_NEUROSCAN_HEADER_BYTES)
    if header.startswith(_ANT_STARTS):
        return mne.io.read_raw_ant(path)
    # With its default header, MNE takes any channel with a label of over four letters for bad.
    read_neuroscan = partial(mne.io.read_raw_cnt, path, header="new")
    try:
        return read_neuroscan()
    except RuntimeError:  # Its length and its number of samples do not tell MNE their size.
        n_channels = int.from_bytes(header[_NEUROSCAN_N_CHANNELS], "little")
        size = "int32" if _has_32_bit_values(path, n_channels) else "int16"
        raw = read_neuroscan(data_format=size, recompute_n_samples=True)
    # That is all up to the table of events. A stated number that fits tells where the EEG ends.
    if 0 < int.from_bytes(header[_NEUROSCAN_N_SAMPLES], "little") < raw.n_times:
        return read_neuroscan(data_format=size, recompute_n_samples=False)
    return raw


def _has_32_bit_values(path: Path, n_channels: int) -> bool:
    """Tell whether every second 16-bit word of a Neuroscan file's samples hardly changes."""
    offset = _NEUROSCAN_HEADER_BYTES + _NEUROSCAN_CHANNEL_BYTES * n_channels
    words = np.fromfile(path, "<i2", count=2 * n_channels * _SAMPLES_LOOKED_AT, offset=offset)
    n_samples = len(words) // (2 * n_channels)
    halves = words[: n_samples * 2 * n_channels].reshape(n_samples, n_channels, 2).astype(float)
    low_change, high_change = np.abs(np.diff(halves, axis=0)).mean(axis=(0, 1))
    return bool(high_change < _HIGH_HALF_SHARE * low_change)
