"""Counts a board's samples by its package counter, so that lost ones leave a gap."""

from typing import NamedTuple

import numpy as np

_SLACK_SECONDS = 0.25
"""A choice of ours: how late a burst of samples may come."""
_USUAL_STEPS = (1, 2)
"""How far a counter goes up for one sample: 1 on a Cyton, and 2 with its Daisy."""
_EVEN_SHARE = 0.8
"""A choice of ours: a counter is used if more than this share of its first steps are alike."""
_VALUES_PER_BYTE = 256


class _Packet(NamedTuple):
    """One sample's value of the package counter, and the time in seconds at which it arrived."""

    counter: float
    arrival: float


class PacketCounter:
    """Numbers the samples of a board whose counter goes up by ``step`` a sample, at ``rate`` Hz."""

    def __init__(self, step: int, rate: float) -> None:
        self._step = step
        self._rate = rate
        self._last_packet: _Packet | None = None
        self._last_number = -1
        self._modulus = _VALUES_PER_BYTE
        """Where the counter wraps round to 0. It is one byte until a larger value is seen."""

    @classmethod
    def of(cls, counter: np.ndarray, rate: float) -> "PacketCounter | None":
        """Return a ``PacketCounter`` if a board's first counter values go up evenly, else None."""
        steps = np.diff(counter)
        if not len(steps):
            return None
        step = np.median(steps)
        if step in _USUAL_STEPS and np.mean(steps == step) > _EVEN_SHARE:
            return cls(int(step), rate)
        return None

    def number(self, counter: np.ndarray, arrivals: np.ndarray) -> np.ndarray:
        """Return the number of each sample in the next chunk: from 0, skipping any that were lost.

        ``counter`` has each sample's package counter, and ``arrivals`` its time in seconds.
        """
        previous = self._last_packet or _Packet(counter[0] - self._step, arrivals[0])
        self._last_packet = _Packet(counter[-1], arrivals[-1])
        while self._modulus <= counter.max():
            self._modulus *= _VALUES_PER_BYTE
        counter_rise = np.diff(counter, prepend=previous.counter) % self._modulus
        by_counter = np.rint(counter_rise / self._step)
        by_clock = np.diff(arrivals, prepend=previous.arrival) * self._rate
        advances = self._reconcile(by_counter, by_clock)
        numbers = self._last_number + np.cumsum(advances).astype(int)
        self._last_number = int(numbers[-1])
        return numbers

    def _reconcile(self, by_counter: np.ndarray, by_clock: np.ndarray) -> np.ndarray:
        """Return how many samples each one is after the one before it: 1 if none was lost.

        The arguments are two estimates of that, from the counter and from the arrival times.
        """
        # The counter cannot show how often it wrapped round during a loss, but the clock can. A
        # mere delay is no loss, so the clock is believed only where the counter has skipped too.
        samples_per_wrap = self._modulus // self._step
        wraps = np.maximum(0, np.rint((by_clock - by_counter) / samples_per_wrap))
        advances = by_counter + np.where(by_counter == 1, 0, samples_per_wrap * wraps)
        # A counter that restarts claims a loss for which there was no time. There the clock
        # decides, but at least one sample counts as lost.
        impossible = advances > by_clock + _SLACK_SECONDS * self._rate
        return np.where(impossible, np.maximum(2, np.rint(by_clock)), np.maximum(advances, 1))
