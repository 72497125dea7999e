"""EEG from a model head, made chunk by chunk so that it can react to a running experiment.

Sources sit at 10-10 positions and fade with distance. Amplitudes are in µV.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import signal

from hardware.outlets import Channel

# Where each body part's rhythms drop: over the opposite hemisphere.
_MOTOR_SITES = {"left_hand": {"C4": 1.0, "C3": 0.25}, "right_hand": {"C3": 1.0, "C4": 0.25}}
_MU, _BETA, _ALPHA = (8.5, 12.5), (16.0, 24.0), (9.0, 11.0)
# Site, band, RMS amplitude and spread in metres.
_RHYTHMS = [
    *((site, _MU, 7.0, 0.035) for site in ("C3", "C4")),
    *((site, _BETA, 3.5, 0.03) for site in ("C3", "C4")),
    *((site, _ALPHA, 6.0, 0.05) for site in ("PO3", "PO4")),
]
# A full movement halves a rhythm's amplitude: an ERD of 75 % at the source, less on the scalp.
_DROP = np.log(2)
_BACKGROUND_SOURCES = 48
# Julius O. Smith's 1/f filter, from Spectral Audio Signal Processing.
_PINK = (
    [0.049922035, -0.095993537, 0.050612699, -0.004408786],
    [1, -2.494956002, 2.017265875, -0.522189400],
)


@cache
def _positions() -> dict[str, np.ndarray]:
    import mne

    names = mne.channels.get_builtin_montages()
    name = "colin27_1020" if "colin27_1020" in names else "standard_1020"
    return dict(mne.channels.make_standard_montage(name).get_positions()["ch_pos"])


class _Noise:
    """Filtered noise of unit variance, continuous from one chunk to the next."""

    def __init__(self, sos: np.ndarray, count: int, rng: np.random.Generator) -> None:
        self._sos, self._count, self._rng = sos, count, rng
        self._gain = 1 / np.linalg.norm(signal.sosfilt(sos, signal.unit_impulse(2**17)))
        self._state = np.zeros((len(sos), 2, count))

    def __call__(self, samples: int) -> np.ndarray:
        white = self._rng.standard_normal((samples, self._count))
        noise, self._state = signal.sosfilt(self._sos, white, axis=0, zi=self._state)
        return noise * self._gain


def _plateau(times: np.ndarray, start: float, end: float, ramp: float) -> np.ndarray:
    """Rises from ``start``, and falls from ``end``, each over ``ramp`` seconds."""
    edge = np.clip(np.minimum(times - start, end + ramp - times) / ramp, 0, 1)
    return np.sin(edge * np.pi / 2) ** 2


class SimulatedHead:
    """``effect`` scales all that the task does to the EEG; noise and artefacts ignore it."""

    def __init__(
        self, eeg: Sequence[str], rate: float, effect: float, person: int, seed: Sequence[int]
    ) -> None:
        self.channels = [Channel(name, "EEG", "microvolts") for name in eeg]
        self.channels.append(Channel("Counter", "Misc", "samples"))
        self._rate, self._effect = rate, effect
        self._electrodes = np.array([_positions()[name] for name in eeg])
        self._rng = rng = np.random.default_rng(seed)
        self._count = 0
        self._drops: list[tuple[float, float, np.ndarray]] = []
        self._blinks: list[float] = []

        anatomy = np.random.default_rng(person)
        sites = anatomy.choice(sorted(_positions()), _BACKGROUND_SOURCES, replace=False)
        mixing = np.array([self._field(site, 0.045) for site in sites])
        self._background_field = 11 * mixing / np.linalg.norm(mixing, axis=0)
        self._rhythm_field = np.array(
            [
                amplitude * anatomy.uniform(0.85, 1.15) * self._field(site, spread)
                for site, _, amplitude, spread in _RHYTHMS
            ]
        )
        self._blink_field = 140 * self._field("Fpz", 0.045)
        self._mains_field = rng.uniform(1, 5, len(eeg))
        self._offsets = rng.normal(0, 200, len(eeg))

        def band(edges: tuple[float, float]) -> np.ndarray:
            return signal.butter(2, edges, "bandpass", fs=rate, output="sos")

        def slow(seconds: float) -> np.ndarray:
            return signal.butter(1, 1 / (2 * np.pi * seconds), fs=rate, output="sos")

        self._background = _Noise(signal.tf2sos(*_PINK), _BACKGROUND_SOURCES, rng)
        self._local = _Noise(signal.tf2sos(*_PINK), len(eeg), rng)
        self._rhythms = [_Noise(band(edges), 1, rng) for _, edges, _, _ in _RHYTHMS]
        self._waxing = _Noise(slow(60), len(_RHYTHMS), rng)
        self._drift = _Noise(slow(30), len(eeg), rng)

    def _field(self, site: str, spread: float) -> np.ndarray:
        distance = np.linalg.norm(self._electrodes - _positions()[site], axis=1)
        return 1 / (1 + (distance / spread) ** 2) ** 1.5

    def move(self, part: str, start: float, end: float, vigour: float) -> None:
        """Lower the part's mu and beta rhythms; beta then rebounds."""
        weights = np.array([_MOTOR_SITES[part].get(site, 0.0) for site, *_ in _RHYTHMS])
        drop = weights * _DROP * vigour * self._effect
        beta = np.array([edges == _BETA for _, edges, _, _ in _RHYTHMS])
        self._drops += [(start, end, drop), (end + 0.3, end + 0.9, -0.5 * drop * beta)]

    def render(self, times: np.ndarray) -> np.ndarray:
        """Return the next samples, shape (time, channel)."""
        count, rng = len(times), self._rng
        loudness = 0.15 * self._waxing(count)
        self._drops = [drop for drop in self._drops if drop[1] + 1 > times[0]]
        for start, end, drop in self._drops:
            if start < times[-1]:
                loudness -= np.outer(_plateau(times, start, end, 0.3), drop)
        rhythms = np.hstack([rhythm(count) for rhythm in self._rhythms]) * np.exp(loudness)

        self._blinks = [start for start in self._blinks if start + 1 > times[0]]
        self._blinks += list(times[rng.random(count) < 0.2 / self._rate])
        lids = sum((_plateau(times, t, t + 0.15, 0.15) for t in self._blinks), np.zeros(count))

        eeg = (
            self._background(count) @ self._background_field
            + rhythms @ self._rhythm_field
            + np.outer(lids, self._blink_field)
            + np.outer(np.sin(2 * np.pi * 50 * times), self._mains_field)
            + 3 * self._local(count)
            + 25 * self._drift(count)
            + rng.standard_normal((count, len(self._offsets)))
            + self._offsets
        )
        self._count += count
        return np.column_stack([eeg, np.arange(self._count - count, self._count)])
