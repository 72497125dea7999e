"""Signals that can be made chunk by chunk, for the simulated head."""

from typing import NamedTuple

import numpy as np
from scipy import signal

# Julius O. Smith's 1/f filter, from Spectral Audio Signal Processing.
PINK = signal.tf2sos(
    [0.049922035, -0.095993537, 0.050612699, -0.004408786],
    [1, -2.494956002, 2.017265875, -0.522189400],
)
_IMPULSE_RESPONSE_SAMPLES = 2**17
"""A filter's gain is measured over this many samples: over four minutes at 500 Hz."""


def design_band_pass(hertz: tuple[float, float], rate: float) -> np.ndarray:
    """Return a Butterworth band-pass between two frequencies, as second-order sections."""
    return signal.butter(2, hertz, "bandpass", fs=rate, output="sos")


def design_low_pass(time_constant_seconds: float, rate: float) -> np.ndarray:
    """Return a first-order low-pass with this time constant, as second-order sections."""
    return signal.butter(1, 1 / (2 * np.pi * time_constant_seconds), fs=rate, output="sos")


class Noise:
    """Independent columns of filtered noise, of unit variance and continuous between chunks.

    ``sos`` is the filter, as second-order sections.
    """

    def __init__(self, sos: np.ndarray, columns: int, rng: np.random.Generator) -> None:
        self._sos = sos
        self._columns = columns
        self._rng = rng
        impulse_response = signal.sosfilt(sos, signal.unit_impulse(_IMPULSE_RESPONSE_SAMPLES))
        self._gain = 1 / np.linalg.norm(impulse_response)
        self._filter_state = np.zeros((len(sos), 2, columns))

    def draw(self, samples: int) -> np.ndarray:
        """Return the next chunk of noise, shape (samples, columns)."""
        return self.filter(self._rng.standard_normal((samples, self._columns)))

    def filter(self, white: np.ndarray) -> np.ndarray:
        """Filter the next chunk of ``white`` noise, (time, columns), and scale it to variance 1.

        The filter's state carries over between calls, so that the chunks join smoothly.
        """
        if not self._columns:
            return white
        noise, self._filter_state = signal.sosfilt(self._sos, white, axis=0, zi=self._filter_state)
        return noise * self._gain


class _Plateau(NamedTuple):
    """Its times are in seconds. It is 0 before ``start`` and after ``finish``."""

    start: float
    finish: float
    ramp: float
    heights: np.ndarray


class Plateaus:
    """A signal that is a sum of smooth plateaus, each with its own height on every column."""

    def __init__(self, columns: int) -> None:
        self._columns = columns
        self._planned: list[_Plateau] = []

    def add(self, start: float, end: float, ramp: float, heights: np.ndarray) -> None:
        """Plan a plateau that rises from ``start`` and falls from ``end``.

        The rise and the fall each take ``ramp`` seconds. ``heights`` has a value for each column.
        """
        self._planned.append(_Plateau(start, end + ramp, ramp, heights))

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return the sum of the planned plateaus at ``times`` (s), shape (time, columns).

        Each plateau rises and falls along a squared sine. Plateaus that have ended are discarded,
        so a later call must not ask for earlier times.
        """
        self._planned = [plateau for plateau in self._planned if plateau.finish > times[0]]
        total = np.zeros((len(times), self._columns))
        for plateau in self._planned:
            if plateau.start < times[-1]:
                seconds_inside = np.minimum(times - plateau.start, plateau.finish - times)
                share_of_ramp = np.clip(seconds_inside / plateau.ramp, 0, 1)
                envelope = np.sin(share_of_ramp * np.pi / 2) ** 2
                total += np.outer(envelope, plateau.heights)
        return total
