"""EEG in the decoder's band, kept so that the several stages that need it filter it only once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_MOST_BYTES = 200_000_000
"""Nearly an hour of 32 channels at 250 Hz. The rest is filtered again, to spare memory."""


class _Filtered(NamedTuple):
    channels: list[str]
    data: np.ndarray


class FilterCache:
    """Filtered stretches of EEG, each known by its run and its first sample."""

    def __init__(self) -> None:
        self._stretches: dict[tuple[int, int], _Filtered] = {}

    def get(self, run: int, start: int, channels: Sequence[str]) -> np.ndarray | None:
        """Return a cached stretch, shape (channels, samples), or None if any channel is missing.

        ``start`` is the stretch's first sample in the run with the index ``run``.
        """
        cached = self._stretches.get((run, start))
        if cached is None or not set(channels) <= set(cached.channels):
            return None
        if list(channels) == cached.channels:
            return cached.data
        return cached.data[[cached.channels.index(name) for name in channels]]

    def put(self, run: int, start: int, channels: Sequence[str], data: np.ndarray) -> None:
        """Cache a stretch (channels, samples) and make it read-only, if it is new and it fits."""
        bytes_used = sum(cached.data.nbytes for cached in self._stretches.values())
        if (run, start) not in self._stretches and bytes_used + data.nbytes <= _MOST_BYTES:
            data.flags.writeable = False
            self._stretches[run, start] = _Filtered(list(channels), data)

    def take_over(self, other: "FilterCache") -> None:
        """Move the contents of ``other`` here. Both must be for the same EEG and band."""
        self._stretches = other._stretches
        other.clear()

    def clear(self) -> None:
        """Empty the cache, to free its memory."""
        self._stretches = {}
