"""Other libraries' clocks, against the one clock."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pylsl import local_clock

# These are all choices of ours.
_OFFSET_READINGS = 5
_MEMORY_SECONDS = 10.0
"""A device's clock is estimated from the chunks of this long a past."""
_SETTLING_SECONDS = 0.5
"""Until the samples span this long, the estimate may jump."""
_SLOPE_SECONDS = 2
"""Until they span this long, the device's clock is taken to run as fast as ours."""
_SLOPE_REFINEMENTS = 3


class _OffsetReading(NamedTuple):
    """An offset between two clocks, and how long it took to read them. Both are in seconds."""

    duration: float
    offset: float


def offset_to_lsl(clock: Callable[[], float]) -> float:
    """Return the seconds to add to a time from ``clock`` to put it on the LSL clock.

    ``clock`` is read between two readings of the LSL clock. That is repeated several times, and the
    quickest attempt is used, since it is the most precise.
    """
    readings = []
    for _ in range(_OFFSET_READINGS):
        before = local_clock()
        other = clock()
        after = local_clock()
        readings.append(_OffsetReading(after - before, (before + after) / 2 - other))
    quickest = min(readings)  # Tuples compare by their first field, the duration.
    return float(quickest.offset)


class _Arrival(NamedTuple):
    """The last sample of a chunk. Both values are in seconds."""

    device_time: float
    """The sample's number over the nominal rate."""
    lag: float
    """The LSL time at which it arrived, less ``device_time``: the clocks' offset plus a delay."""


class SampleClock:
    """Gives LSL times to evenly spaced samples that arrive late by a varying amount.

    The earliest arrivals show where the device's clock stands against ours. The estimate may move
    only by ``drift`` seconds per second, so the samples stay evenly spaced. ``rate`` is the
    nominal sampling rate, in Hz.
    """

    def __init__(self, rate: float, drift: float = 5e-4) -> None:
        self._rate = rate
        self._max_drift = drift
        self._arrivals: deque[_Arrival] = deque()
        # Of the last sample that was stamped: its time by the device, and what was added to that.
        self._device_time = 0.0
        self._offset = 0.0

    @property
    def settled(self) -> bool:
        """Whether enough samples have arrived for later timestamps to be evenly spaced."""
        return self._device_time >= _SETTLING_SECONDS

    def stamp(self, numbers: np.ndarray, arrived: float) -> np.ndarray:
        """Return the LSL time of each sample in a chunk that arrived at the LSL time ``arrived``.

        ``numbers`` are the samples' indices, counted from 0 and skipping any that were lost. A
        sample's time is its index over the rate, plus the estimated offset between the device's
        clock and LSL's. Each call updates that estimate.
        """
        device_times = numbers / self._rate
        newest = device_times[-1]
        self._arrivals.append(_Arrival(newest, lag=arrived - newest))
        while self._arrivals[0].device_time < newest - _MEMORY_SECONDS:
            self._arrivals.popleft()
        correction = self._estimate_offset() - self._offset
        if self.settled:  # Apply the correction gradually, to keep the samples evenly spaced.
            since_last_chunk = device_times - self._device_time
            drift = np.clip(correction / since_last_chunk[-1], -self._max_drift, self._max_drift)
            offsets = self._offset + since_last_chunk * drift
        else:  # At the start, apply all of it at once.
            offsets = np.full(len(device_times), self._offset + correction)
        self._offset = float(offsets[-1])
        self._device_time = float(newest)
        return device_times + offsets

    def _estimate_offset(self) -> float:
        """Return the present offset, in seconds, from the device's clock to LSL's.

        A chunk's lag is its arrival time minus its time on the device's clock: the offset plus a
        transmission delay. Delays are never negative, so the offset is estimated by a line along
        the smallest recent lags, extrapolated to now.
        """
        device_times = np.array([arrival.device_time for arrival in self._arrivals])
        lags = np.array([arrival.lag for arrival in self._arrivals])
        times = device_times - device_times[-1]  # 0 is now, and the past is negative.
        drift = np.clip(_slope_of_minima(times, lags), -self._max_drift, self._max_drift)
        return float(np.min(lags - drift * times))


def _slope_of_minima(times: np.ndarray, lags: np.ndarray) -> float:
    """Return the slope of the lower envelope of ``lags`` against ``times``: the clock drift.

    Both are in seconds, and ``times`` rise to 0. If they span too short a time, return 0. Each
    iteration removes the current slope, and corrects it by the difference between the minima of the
    older and newer halves, which are assumed to lie half the span apart.
    """
    span = -times[0]
    if span <= _SLOPE_SECONDS:
        return 0.0
    half = len(lags) // 2
    slope = 0.0
    for _ in range(_SLOPE_REFINEMENTS):
        detrended = lags - slope * times
        slope += (detrended[half:].min() - detrended[:half].min()) / (span / 2)
    return slope
