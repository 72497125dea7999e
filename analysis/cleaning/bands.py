"""The frequency bands of our own analyses. Each paper's bands are beside its methods."""

from typing import NamedTuple


class Band(NamedTuple):
    """A band's edges in Hz. It prints as in "8–30 Hz"."""

    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.low:g}–{self.high:g} Hz"


MU = Band(8.0, 12.0)
"""The mu rhythm, as its ERD is reported."""
WIDE_MU = Band(8.0, 13.0)
"""The mu rhythm as the decoder sees it: up to where beta starts, so that nothing lies between."""
BETA = Band(13.0, 30.0)
MU_AND_BETA = Band(8.0, 30.0)
"""Both sensorimotor rhythms: the usual band for decoding movement and imagery."""
RHYTHM_BANDS = {"mu": MU, "beta": BETA}
"""The rhythms whose ERD is reported, by their names in the results."""

EVOKED_BAND = Band(0.5, 20.0)
"""Responses to a stimulus, such as the N1 and the P300."""
SLOW_POTENTIAL_BAND = Band(0.1, 20.0)
"""What is decoded beside the rhythms, where the classes differ in both."""
COMBINED_BAND = Band(SLOW_POTENTIAL_BAND.low, MU_AND_BETA.high)
MOVEMENT_BAND = Band(0.1, 4.0)
"""The slow waves that are drawn around a movement, or its cue."""

EYE_MOVEMENT_BAND = Band(0.5, 4.0)
"""Where blinks and glances are strongest. The eye control decodes it."""
EYE_REMOVAL_BAND = Band(1.0, 30.0)
"""Where ``--eyes`` learns what to subtract. Slow drift would mislead ICA and regression alike."""
MUSCLE_BAND = Band(35.0, 47.0)
"""Above beta and below the mains, where scalp EEG is mostly muscle."""
