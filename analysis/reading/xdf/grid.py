"""Lay a file's streams on the EEG's grid of samples.

An hour of 64 channels at 500 Hz takes a gigabyte there. So the file's own bytes are given back as
they are copied, and the two are never held whole at the same time.
"""

import contextlib
import ctypes
import mmap
import sys
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import signal

from analysis.reading.limits import BYTES_PER_VALUE
from analysis.reading.timebase import TimeBase, fit_time_base
from analysis.reading.xdf.streams import Stream

_BLOCK_SAMPLES = 4096
"""Blocks of this size fit the cache, which makes the transposition several times quicker."""
_LARGE_BYTES = 2**28
"""For a smaller array, the memory saved is not worth a memory map."""

# A stream that is over 5 % faster than the EEG is low-passed a little below the EEG's Nyquist
# frequency. These are choices of ours.
_ALIASING_RATE_RATIO = 1.05
_LOW_PASS_SHARE_OF_RATE = 0.45
_LOW_PASS_ORDER = 8


class StreamChannel(NamedTuple):
    """One channel of one stream."""

    stream: Stream
    column: int


@dataclass(frozen=True)
class Samples:
    """The samples that are to go on the grid.

    It refers to no stream, so that the stored bytes can be given back as they are used.
    """

    store: bytearray
    """The values of the EEG's stream, sample after sample."""
    dtype: np.dtype
    n_stored_channels: int
    columns: dict[int, int]
    """For each row of the grid that comes from the EEG's stream, its column there."""
    other_rows: dict[int, np.ndarray]
    """For each other row, its values, which are on the grid already."""
    positions: np.ndarray
    """Each stored sample's index on the grid."""

    def to_array(self) -> np.ndarray:
        """Return (channels, samples), with NaN where a channel has no sample.

        Stored samples go to their ``positions``, which leave gaps for lost samples. To save memory,
        ``store`` is emptied from its end as it is copied, so this can be called only once.
        """
        n_rows = len(self.columns) + len(self.other_rows)
        data = _empty_until_written((n_rows, int(self.positions[-1]) + 1))
        rows = list(self.columns)
        columns = list(self.columns.values())
        sample_bytes = self.n_stored_channels * self.dtype.itemsize
        # A block also starts after each loss, so that its samples are neighbours on the grid.
        after_losses = np.flatnonzero(np.diff(self.positions) > 1) + 1
        starts = np.union1d(np.arange(0, len(self.positions), _BLOCK_SAMPLES), after_losses)

        stop = len(self.positions)
        filled_from = data.shape[1]
        for start in starts[::-1]:
            block = np.frombuffer(
                self.store[start * sample_bytes : stop * sample_bytes], self.dtype
            )
            block = block.reshape(stop - start, self.n_stored_channels)
            grid_start = self.positions[start]
            grid_stop = grid_start + len(block)
            with np.errstate(invalid="ignore"):
                data[rows, grid_start:grid_stop] = block[:, columns].T
            data[:, grid_stop:filled_from] = np.nan  # Any loss before the next block.
            with contextlib.suppress(BufferError):  # It cannot shrink while an array views it.
                del self.store[start * sample_bytes :]
            stop = start
            filled_from = grid_start
        for row, values in self.other_rows.items():
            data[row] = values
        return data


def gather_samples(channels: list[StreamChannel], eeg: Stream, base: TimeBase) -> Samples:
    """Collect what is needed to build a (channels, samples) array of these channels.

    ``base`` is the time base of ``eeg``. Channels of other streams are resampled to it at once. The
    EEG's samples stay as bytes until the array is built.
    """
    columns = {}
    other_rows = {}
    other_bases: dict[Stream, TimeBase] = {}
    for row, (stream, column) in enumerate(channels):
        if stream is eeg:
            columns[row] = column
            continue
        if stream not in other_bases:
            other_bases[stream] = fit_time_base(stream.stamps, stream.rate)
        other_rows[row] = _resampled(stream.samples[:, column], other_bases[stream], base)
    return Samples(
        store=eeg.as_bytes(),
        dtype=eeg.samples.dtype,
        n_stored_channels=eeg.n_channels,
        columns=columns,
        other_rows=other_rows,
        positions=base.positions,
    )


def _empty_until_written(shape: tuple[int, int]) -> np.ndarray:
    """Return an array as ``np.empty`` does, but one that takes memory only as it is written.

    On Linux, NumPy gives a large array pages of 2 MB, so writing the start of every row takes
    2 MB for each. A plain memory map has pages of 4 kB.
    """
    n_bytes = BYTES_PER_VALUE * shape[0] * shape[1]
    if sys.platform != "linux" or n_bytes < _LARGE_BYTES:
        return np.empty(shape)
    with contextlib.suppress(AttributeError):  # Not every C library has this.
        ctypes.CDLL(None).malloc_trim(0)  # Return freed heap memory to the system.
    try:
        anonymous_memory = mmap.mmap(-1, n_bytes, access=mmap.ACCESS_COPY)
    except OSError:
        raise MemoryError from None
    return np.frombuffer(anonymous_memory).reshape(shape)


def _resampled(values: np.ndarray, source: TimeBase, eeg: TimeBase) -> np.ndarray:
    """Interpolate a channel with the time base ``source`` at the time of each EEG sample.

    A faster channel is first low-pass filtered against aliasing. The result is NaN before and after
    the channel's stream, and wherever that stream lost samples.
    """
    grid_times = np.interp(np.arange(eeg.length), eeg.positions, eeg.times)
    values = np.nan_to_num(values.astype(float))
    if source.rate > _ALIASING_RATE_RATIO * eeg.rate:
        cutoff_hz = _LOW_PASS_SHARE_OF_RATE * eeg.rate
        low_pass = signal.butter(_LOW_PASS_ORDER, cutoff_hz, fs=source.rate, output="sos")
        values = signal.sosfiltfilt(low_pass, values)
    resampled = np.interp(grid_times, source.times, values, left=np.nan, right=np.nan)
    loss_follows = np.diff(source.positions) > 1
    previous_sample = np.searchsorted(source.times, grid_times).clip(1, len(values) - 1) - 1
    resampled[loss_follows[previous_sample]] = np.nan
    return resampled
