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
    """Numbers the samples of a board at ``rate`` Hz, whose counter rises ``step`` per sample."""

    def __init__(self, step: int, rate: float) -> None:
        self._step = step
        self._rate = rate
        self._last_packet: _Packet | None = None
        self._last_number = -1
        self._modulus = _VALUES_PER_BYTE
        """Where the counter wraps round to 0. It is one byte until a larger value is seen."""

    @classmethod
    def of(cls, counter: np.ndarray, rate: float) -> "PacketCounter | None":
        """Return a ``PacketCounter`` if a board's first counter values rise evenly, else None.

        ``counter`` has the package counter's value for each sample. ``rate`` is in Hz.
        """
        steps = np.diff(counter)
        if not len(steps):
            return None
        step = np.median(steps)
        if step in _USUAL_STEPS and np.mean(steps == step) > _EVEN_SHARE:
            return cls(int(step), rate)
        return None

    def number(self, counter: np.ndarray, arrivals: np.ndarray) -> np.ndarray:
        """Return the running index of each sample in the next chunk, skipping lost samples.

        The board's first sample has index 0. ``counter`` has each sample's value of the board's
        package counter, which wraps round to 0, and ``arrivals`` has its arrival time in seconds.
        """
        previous = self._last_packet or _Packet(counter[0] - self._step, arrivals[0])
        self._last_packet = _Packet(counter[-1], arrivals[-1])
        while self._modulus <= counter.max():  # The counter has more bytes than was assumed.
            self._modulus *= _VALUES_PER_BYTE
        counter_rise = np.diff(counter, prepend=previous.counter) % self._modulus
        # Two estimates of the step in index from each sample's predecessor: 1 if none was lost.
        by_counter = np.rint(counter_rise / self._step)
        by_clock = np.diff(arrivals, prepend=previous.arrival) * self._rate
        advances = self._reconcile(by_counter, by_clock)
        numbers = self._last_number + np.cumsum(advances).astype(int)
        self._last_number = int(numbers[-1])
        return numbers

    def _reconcile(self, by_counter: np.ndarray, by_clock: np.ndarray) -> np.ndarray:
        """Return the step in sample index to each sample from the previous one: 1 if none was lost.

        The arguments are two estimates of those steps, from the board's package counter and from
        the arrival times.
        """
        # The counter cannot show how often it wrapped round during a loss, but the clock can. A
        # mere delay is no loss, so the clock is believed only where the counter has skipped too.
        samples_per_wrap = self._modulus // self._step
        wraps = np.maximum(0, np.rint((by_clock - by_counter) / samples_per_wrap))
        advances = by_counter + np.where(by_counter == 1, 0, samples_per_wrap * wraps)
        # A counter that restarts can imply more lost samples than the elapsed time allows. The
        # clock's estimate is then used, but at least one sample counts as lost (a step of 2).
        impossible = advances > by_clock + _SLACK_SECONDS * self._rate
        return np.where(impossible, np.maximum(2, np.rint(by_clock)), np.maximum(advances, 1))
