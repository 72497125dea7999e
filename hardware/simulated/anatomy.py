"""The simulated head's sources, and how strongly each electrode sees them.

A source sits at a 10-10 position, its site, and fades with distance. Its spread is the distance in
metres at which it has fallen to about a third. Every amplitude, latency and spread is a choice of
ours, made to look like EEG: none is fitted to a recording.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hardware.amplifiers.positions import electrode_positions

MU_HZ = (8.5, 12.5)
BETA_HZ = (16.0, 24.0)
ALPHA_HZ = (9.0, 11.0)


class Rhythm(NamedTuple):
    """A source of band-limited noise."""

    site: str
    band_hz: tuple[float, float]
    rms_uv: float
    spread_m: float


_HAND_SITES = ("C3", "C4")
_FINGER_AND_LEG_SITES = ("C5", "C1", "C2", "CP1", "CP2")
RHYTHMS = [
    *(Rhythm(site, MU_HZ, rms_uv=7.0, spread_m=0.035) for site in _HAND_SITES),
    *(Rhythm(site, BETA_HZ, rms_uv=3.5, spread_m=0.03) for site in _HAND_SITES),
    *(Rhythm(site, MU_HZ, rms_uv=6.0, spread_m=0.04) for site in _FINGER_AND_LEG_SITES),
    *(Rhythm(site, BETA_HZ, rms_uv=4.0, spread_m=0.04) for site in _FINGER_AND_LEG_SITES),
    *(Rhythm(site, ALPHA_HZ, rms_uv=6.0, spread_m=0.05) for site in ("PO3", "PO4")),
]


class BodyPart(NamedTuple):
    """What moving one part of the body does to the EEG."""

    erd_weights: Mapping[str, float]
    """How far it lowers the rhythms at each site. 1 halves their amplitude."""
    potential_site: str
    """The source of the movement's slow negative potential."""
    potential_uv: float
    side: float
    """Where the eyes and the jaw go, if they follow the task: -1 is left and 1 is right."""


# Hands lower the rhythms over the opposite hemisphere, the thumb a little to the side of the index
# finger, and legs close to the midline. The source of a leg's potential faces across the midline,
# so it is seen on the side of the leg. Thumb and index take opposite sides, so that artefacts which
# follow the task differ between those two classes too.
BODY_PARTS = {
    "left_hand": BodyPart({"C4": 1.0, "C3": 0.25}, "C4", -6.0, side=-1.0),
    "right_hand": BodyPart({"C3": 1.0, "C4": 0.25, "C5": 0.5}, "C3", -6.0, side=1.0),
    "right_thumb": BodyPart({"C3": 0.7, "C5": 1.0, "C1": 0.1, "C4": 0.25}, "C3", -9.0, side=-1.0),
    "right_index": BodyPart({"C3": 1.0, "C5": 0.2, "C1": 0.7, "C4": 0.25}, "C1", -9.0, side=1.0),
    "left_leg": BodyPart({"C2": 1.3, "CP2": 1.3, "C1": 0.2, "CP1": 0.2}, "FC1", -10.0, side=-1.0),
    "right_leg": BodyPart({"C1": 1.3, "CP1": 1.3, "C2": 0.2, "CP2": 0.2}, "FC2", -10.0, side=1.0),
    "feet": BodyPart({"C1": 1.0, "C2": 1.0, "CP1": 1.0, "CP2": 1.0}, "Cz", -8.0, side=0.0),
}


class EvokedPeak(NamedTuple):
    """One peak of an evoked potential."""

    site: str
    latency_seconds: float
    half_width_seconds: float
    amplitude_uv: float


EVOKED_PEAKS = {
    "visual": [
        EvokedPeak("Oz", 0.10, 0.04, 4.0),  # P1
        EvokedPeak("Oz", 0.17, 0.05, -6.0),  # N1
    ],
    "surprise": [
        EvokedPeak("POz", 0.15, 0.06, -8.0),  # N1
        EvokedPeak("CPz", 0.32, 0.14, 12.0),  # P300
    ],
}

_BACKGROUND_SOURCES = 48
_BACKGROUND_SPREAD_M = 0.045
_BACKGROUND_RMS_UV = 11

# No two people have their sources in the same place, or their rhythms at the same frequency.
_DISPLACEMENT_SD_M = 0.008
_FREQUENCY_FACTORS = (0.9, 1.1)
_AMPLITUDE_FACTORS = (0.85, 1.15)


class Anatomy:
    """One simulated person's sources, as ``electrodes`` see them. ``person`` is their seed."""

    def __init__(self, electrodes: Sequence[str], person: int) -> None:
        self._electrodes = np.array([electrode_positions()[name] for name in electrodes])
        source_rng = np.random.default_rng(person)
        variation_rng = np.random.default_rng([person, 1])
        self._displacements = _draw_displacements(variation_rng)
        self.frequency_factor = variation_rng.uniform(*_FREQUENCY_FACTORS)
        """What the edges of every rhythm's band are multiplied by."""
        self.background_mixing = self._draw_background_mixing(source_rng)
        """µV for one unit of each background source, shape (source, electrode)."""
        self.rhythm_mixing = self._draw_rhythm_mixing(source_rng)
        """µV for one unit of each of ``RHYTHMS``, shape (rhythm, electrode)."""

    def topography(self, site: str, spread_m: float) -> np.ndarray:
        """Return each electrode's weight, from 0 to 1, for a source under the 10-10 ``site``.

        The sites of rhythms and motor potentials are displaced a little for each simulated person.
        ``spread_m`` is the distance in metres at which the weight has fallen to about a third.
        """
        position = electrode_positions()[site] + self._displacements.get(site, 0.0)
        return self._topography_at(position, spread_m)

    def _topography_at(self, position: np.ndarray, spread_m: float) -> np.ndarray:
        """Return each electrode's weight for a source at (x, y, z) in metres: 1 at the source."""
        distance = np.linalg.norm(self._electrodes - position, axis=1)
        return 1 / (1 + (distance / spread_m) ** 2) ** 1.5

    def _draw_background_mixing(self, rng: np.random.Generator) -> np.ndarray:
        """Return the mixing matrix, shape (source, electrode), of randomly placed noise sources.

        It is in µV, and scaled so that every electrode gets the same RMS.
        """
        positions = electrode_positions()
        sites = rng.choice(sorted(positions), _BACKGROUND_SOURCES, replace=False)
        mixing = np.array(
            [self._topography_at(positions[site], _BACKGROUND_SPREAD_M) for site in sites]
        )
        return _BACKGROUND_RMS_UV * mixing / np.linalg.norm(mixing, axis=0)

    def _draw_rhythm_mixing(self, rng: np.random.Generator) -> np.ndarray:
        """Return the rhythms' mixing matrix in µV, (rhythm, electrode), with random amplitudes."""
        rows = []
        for rhythm in RHYTHMS:
            rms_uv = rhythm.rms_uv * rng.uniform(*_AMPLITUDE_FACTORS)
            rows.append(rms_uv * self.topography(rhythm.site, rhythm.spread_m))
        return np.array(rows)


def _draw_displacements(rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Return a random shift (x, y, 0) in metres for each site of a rhythm or motor potential."""
    sites = {rhythm.site for rhythm in RHYTHMS}
    sites |= {part.potential_site for part in BODY_PARTS.values()}
    horizontal = (1, 1, 0)
    return {site: rng.normal(0, _DISPLACEMENT_SD_M, 3) * horizontal for site in sorted(sites)}
