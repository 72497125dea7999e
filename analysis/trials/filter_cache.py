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
        """Return a stretch's (channels, samples), or None unless all these channels are kept."""
        kept = self._stretches.get((run, start))
        if kept is None or not set(channels) <= set(kept.channels):
            return None
        if list(channels) == kept.channels:
            return kept.data
        return kept.data[[kept.channels.index(name) for name in channels]]

    def put(self, run: int, start: int, channels: Sequence[str], data: np.ndarray) -> None:
        """Keep a stretch's (channels, samples) as read-only, if it is new and there is room."""
        used = sum(kept.data.nbytes for kept in self._stretches.values())
        if (run, start) not in self._stretches and used + data.nbytes <= _MOST_BYTES:
            data.flags.writeable = False
            self._stretches[run, start] = _Filtered(list(channels), data)

    def take_over(self, other: "FilterCache") -> None:
        """Move here what ``other`` holds, which must be of the very same samples and band."""
        self._stretches = other._stretches
        other.clear()

    def clear(self) -> None:
        """Give the memory back."""
        self._stretches = {}
