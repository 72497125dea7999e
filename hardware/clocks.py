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

    The clock is read between two readings of LSL's, several times, and the quickest try is used.
    """
    readings = []
    for _ in range(_OFFSET_READINGS):
        before = local_clock()
        other = clock()
        after = local_clock()
        readings.append(_OffsetReading(after - before, (before + after) / 2 - other))
    return float(min(readings).offset)


class _Arrival(NamedTuple):
    """The last sample of a chunk. Both values are in seconds."""

    device_time: float
    """The sample's number over the nominal rate."""
    lag: float
    """The LSL time at which it arrived, less ``device_time``: the clocks' offset plus a delay."""


class SampleClock:
    """Gives LSL times to evenly spaced samples that arrive late by a varying amount.

    The earliest arrivals show where the device's clock stands against ours. The estimate may move
    only by ``drift`` seconds a second, so the samples stay evenly spaced. ``rate`` is the nominal
    one, in Hz.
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
        """Whether enough samples have come for the next stamps to follow on evenly."""
        return self._device_time >= _SETTLING_SECONDS

    def stamp(self, numbers: np.ndarray, arrived: float) -> np.ndarray:
        """Return the LSL time of each sample in a chunk that came at the LSL time ``arrived``.

        ``numbers`` count the samples from 0, and skip any that were lost.
        """
        device_times = numbers / self._rate
        newest = device_times[-1]
        self._arrivals.append(_Arrival(newest, lag=arrived - newest))
        while self._arrivals[0].device_time < newest - _MEMORY_SECONDS:
            self._arrivals.popleft()
        correction = self._estimate_offset() - self._offset
        if self.settled:  # Spread it over the chunk, so that no interval stands out.
            since_last_chunk = device_times - self._device_time
            drift = np.clip(correction / since_last_chunk[-1], -self._max_drift, self._max_drift)
            offsets = self._offset + since_last_chunk * drift
        else:
            offsets = np.full(len(device_times), self._offset + correction)
        self._offset = float(offsets[-1])
        self._device_time = float(newest)
        return device_times + offsets

    def _estimate_offset(self) -> float:
        """Return the present offset, in seconds, from the device's clock to LSL's.

        A delay only ever adds to a lag, so the offset is on the line under the smallest lags.
        """
        device_times = np.array([arrival.device_time for arrival in self._arrivals])
        lags = np.array([arrival.lag for arrival in self._arrivals])
        times = device_times - device_times[-1]  # 0 is now, and the past is negative.
        drift = np.clip(_slope_of_minima(times, lags), -self._max_drift, self._max_drift)
        return float(np.min(lags - drift * times))


def _slope_of_minima(times: np.ndarray, lags: np.ndarray) -> float:
    """Return the slope of a line under the ``lags``, in seconds a second; 0 over a short span.

    ``times`` are in seconds, and rise to 0. Each round takes out the slope so far, and corrects it
    by the step from the older half's minimum to the newer half's, taken as half the span apart.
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
