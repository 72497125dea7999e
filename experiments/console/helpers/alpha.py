"""Does alpha appear when the eyes close? If so, the electrodes are picking up a brain."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from experiments.console.helpers.messages import AlphaProgress, AlphaResult

_ALPHA_LOW_HZ = 8
_ALPHA_HIGH_HZ = 13
_CLEAR_RISE = 1.5
"""A choice of ours: alpha appears if closing the eyes multiplies its power by this much."""
_SETTLING_SHARE = 0.15
"""This share at the start of each half is left out, for the blink and the time to obey."""
_POSTERIOR_BELOW_Y = -0.2
"""A choice of ours: where the back of the head begins. Cz is near y = 0, and Oz near −0.85."""
_POWER_FLOOR = 1e-9
"""In µV²/Hz. It keeps a flat channel from giving 0 / 0."""
_MOST_CHANNELS_NAMED = 6


class AlphaCheck:
    """Compares alpha power in two halves of equal length: eyes open, and then eyes closed."""

    def __init__(
        self,
        labels: Sequence[str],
        positions: Sequence[Sequence[float] | None],
        rate: float,
        half_seconds: float,
    ) -> None:
        """Use the posterior channels, or all of them if none is known to be posterior.

        ``positions`` has each channel's (x, y) seen from above, with y towards the nose, or None.
        ``rate`` is in Hz.
        """
        posterior = [
            column
            for column, position in enumerate(positions)
            if position and position[1] < _POSTERIOR_BELOW_Y
        ]
        self._columns = posterior or list(range(len(labels)))
        self._labels = labels
        self._rate = rate
        self._half_samples = round(half_seconds * rate)
        self._chunks: list[np.ndarray] = []

    def take(self, microvolts: np.ndarray) -> AlphaProgress | AlphaResult:
        """Add the next samples, shape (time, channel), and return the check's progress or result.

        The result comes once both halves (eyes open, and then eyes closed) are full.
        """
        self._chunks.append(microvolts[:, self._columns])
        n_samples = sum(len(chunk) for chunk in self._chunks)
        if n_samples >= 2 * self._half_samples:
            return self._compare_halves()
        samples_left = self._half_samples - n_samples % self._half_samples
        return AlphaProgress(
            eyes="open" if n_samples < self._half_samples else "closed",
            seconds_left=samples_left / self._rate,
        )

    def _compare_halves(self) -> AlphaResult:
        """Return how many times greater alpha power was with the eyes closed than open."""
        samples = np.concatenate(self._chunks)[: 2 * self._half_samples]
        halves = samples.reshape(2, self._half_samples, -1)  # (open or closed, time, channel)
        settled = halves[:, round(_SETTLING_SHARE * self._half_samples) :]
        segment_samples = min(settled.shape[1], round(self._rate))  # 1 s, if there is that much.
        hertz, density = signal.welch(
            settled, self._rate, nperseg=segment_samples, axis=1, average="median"
        )
        in_alpha = (hertz >= _ALPHA_LOW_HZ) & (hertz <= _ALPHA_HIGH_HZ)
        open_power, closed_power = density[:, in_alpha].sum(axis=1) + _POWER_FLOOR
        # The median of the channels, since the best of many would rise by luck.
        rise = float(np.median(closed_power / open_power))
        named = [self._labels[column] for column in self._columns[:_MOST_CHANNELS_NAMED]]
        return AlphaResult(rise, appears=rise >= _CLEAR_RISE, where=", ".join(named))
