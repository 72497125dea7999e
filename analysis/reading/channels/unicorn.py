"""The channels of g.tec's Unicorn, which its programs stream and save without labels."""

import numpy as np

N_EEG = 8
COUNTER = "Counter"
VALIDITY = "Validation Indicator"
NAMES = [
    *(f"EEG {number}" for number in range(1, N_EEG + 1)),
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
    "Battery Level",
    COUNTER,
    VALIDITY,
]
"""As the Unicorn Recorder writes them, when it writes a heading."""
_SAMPLES_LOOKED_AT = 500


def has_its_layout(samples: np.ndarray) -> bool:
    """Tell whether (samples, channels) has a Unicorn's counter and validity flag in their places.

    One more channel may follow them, for triggers.
    """
    if samples.shape[1] not in (len(NAMES), len(NAMES) + 1) or len(samples) < 2:
        return False
    first = samples[:_SAMPLES_LOOKED_AT]
    with np.errstate(all="ignore"):  # Damage can put any bits in a sample.
        counts = np.median(np.diff(first[:, NAMES.index(COUNTER)])) == 1
    return bool(counts and np.isin(first[:, NAMES.index(VALIDITY)], (0, 1)).all())
