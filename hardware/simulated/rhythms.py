"""The simulated head's mu, beta and alpha rhythms. Every size and time is a choice of ours."""

from collections import Counter

import numpy as np

from hardware.simulated.anatomy import ALPHA_HZ, BETA_HZ, RHYTHMS, Anatomy, BodyPart
from hardware.simulated.signals import Noise, Plateaus, design_band_pass, design_low_pass

_FULL_ERD = np.log(2)
"""In log amplitude. A full movement halves a rhythm: an ERD of 75 % at the source, less on the
scalp."""
_ERD_RAMP_SECONDS = 0.3
# Beta rebounds by this share of its ERD, between these times after the movement's end.
_REBOUND_SHARE = 0.5
_REBOUND_FROM_SECONDS = 0.3
_REBOUND_TO_SECONDS = 0.9
_EYES_CLOSED_RAMP_SECONDS = 1.0
# Each rhythm also waxes and wanes by itself, with this SD in log amplitude and this time constant.
_FLUCTUATION_SD = 0.15
_FLUCTUATION_SECONDS = 60


class Rhythms:
    """One person's ``RHYTHMS`` at ``rate`` Hz: band-limited noise of changing amplitude."""

    def __init__(self, anatomy: Anatomy, rate: float, rng: np.random.Generator) -> None:
        self._mixing = anatomy.rhythm_mixing
        self._rng = rng
        self._log_gain = Plateaus(columns=len(RHYTHMS))
        self._slow_fluctuation = Noise(
            design_low_pass(_FLUCTUATION_SECONDS, rate), len(RHYTHMS), rng
        )
        # The rhythms of one band are filtered together, which is much quicker than one by one.
        self._noise_by_band: dict[tuple[float, float], Noise] = {}
        rhythms_per_band = Counter(rhythm.band_hz for rhythm in RHYTHMS)
        for (low, high), count in rhythms_per_band.items():
            edges = (low * anatomy.frequency_factor, high * anatomy.frequency_factor)
            self._noise_by_band[low, high] = Noise(design_band_pass(edges, rate), count, rng)

    def desynchronise(
        self, part: BodyPart, start: float, end: float, vigour: float, effect: float
    ) -> None:
        """Schedule a body part's ERD from ``start`` to ``end`` (s), and then a beta rebound.

        ERD (event-related desynchronisation) is a drop in the amplitude of the mu and beta rhythms.
        ``vigour`` (of this movement) and ``effect`` (the simulation's effect size) both scale it,
        and are 1 for a full ERD.
        """
        weights = np.array([part.erd_weights.get(rhythm.site, 0.0) for rhythm in RHYTHMS])
        erd = weights * _FULL_ERD * vigour * effect
        self._log_gain.add(start, end, _ERD_RAMP_SECONDS, -erd)
        rebound = np.where(_in_band(BETA_HZ), _REBOUND_SHARE * erd, 0.0)
        self._log_gain.add(
            end + _REBOUND_FROM_SECONDS, end + _REBOUND_TO_SECONDS, _ERD_RAMP_SECONDS, rebound
        )

    def double_alpha(self, start: float, end: float) -> None:
        """Double the amplitude of alpha from ``start`` to ``end`` (s), as closing the eyes does."""
        log_gain = np.where(_in_band(ALPHA_HZ), np.log(2), 0.0)
        self._log_gain.add(start, end, _EYES_CLOSED_RAMP_SECONDS, log_gain)

    def render(self, times: np.ndarray) -> np.ndarray:
        """Return what the rhythms add to the EEG at the next ``times``: µV, (time, electrode)."""
        count = len(times)
        log_gain = _FLUCTUATION_SD * self._slow_fluctuation.draw(count) + self._log_gain.at(times)
        white = self._rng.standard_normal((len(RHYTHMS), count)).T
        sources = np.empty((count, len(RHYTHMS)))
        for band_hz, noise in self._noise_by_band.items():
            columns = _in_band(band_hz)
            sources[:, columns] = noise.filter(white[:, columns])
        sources *= np.exp(log_gain)
        return sources @ self._mixing


def _in_band(band_hz: tuple[float, float]) -> np.ndarray:
    """Return a mask over ``RHYTHMS``: true for those with this band."""
    return np.array([rhythm.band_hz == band_hz for rhythm in RHYTHMS])
