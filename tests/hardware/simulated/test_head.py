from functools import cache

import numpy as np
import pytest
from scipy import signal

from hardware.simulated.head import SimulatedHead

RATE = 256
SECONDS = 400
TIMES = np.arange(RATE * SECONDS) / RATE


@cache
def record(effect, part=None):
    """Return C3, C4, Fp1, P3 and the counter, (time, 5), while `part` moves throughout."""
    head = SimulatedHead(["C3", "C4", "Fp1", "P3"], RATE, effect, person=1, seed=[1])
    if part:
        head.move(part, 0, SECONDS, vigour=1)
    return np.vstack([head.render(chunk) for chunk in np.array_split(TIMES, 100)])


def power(eeg, low, high):
    """Return each channel's mean power density from `low` to `high` Hz."""
    frequencies, density = signal.welch(eeg, RATE, nperseg=2 * RATE, axis=0)
    return density[(frequencies >= low) & (frequencies <= high)].mean(axis=0)


@pytest.mark.slow
@pytest.mark.parametrize(("part", "opposite"), [("right_hand", 0), ("left_hand", 1)])
@pytest.mark.parametrize("band", [(9, 12), (17, 23)])
def test_rhythms_drop_over_the_opposite_hemisphere(part, opposite, band):
    left_over = power(record(1, part), *band) / power(record(1), *band)
    assert left_over[opposite] < 0.7 < left_over[1 - opposite]


def test_without_an_effect_movement_leaves_no_trace():
    assert np.array_equal(record(0, "left_hand"), record(0, "right_hand"))


def test_the_background_looks_like_eeg():
    eeg = record(1)
    assert power(eeg, 35, 45)[3] / power(eeg, 70, 90)[3] == pytest.approx(2, rel=0.25)
    assert (power(eeg, 50, 50) > 1.2 * power(eeg, 53, 57))[:4].all()
    high_pass = signal.butter(2, 0.5, "high", fs=RATE, output="sos")
    filtered = signal.sosfiltfilt(high_pass, eeg, axis=0)
    assert np.corrcoef(filtered[:, 0], filtered[:, 3])[0, 1] > 0.2
    assert filtered[:, 2].max() > 1.5 * filtered[:, 3].max()
    assert np.array_equal(eeg[:, -1], np.arange(len(eeg)))
