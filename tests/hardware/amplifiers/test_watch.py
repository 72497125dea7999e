import numpy as np
import pytest

from hardware.amplifiers.signal_quality import Layout
from hardware.amplifiers.watch import SignalWatch

RATE = 250


def follow(values):
    """Yield the time and the watch after each chunk. The last column is a counter."""
    times = np.arange(len(values)) / RATE
    watch = SignalWatch(Layout([0, 1, 2], ["a", "b", "c"], [1e-6] * 3), RATE)
    values[:, 2] = np.arange(len(values))
    for chunk in np.split(np.arange(len(values)), len(values) // 10):
        watch.take(values[chunk], times[chunk])
        yield times[chunk[-1]], watch


def eeg():
    """Return 12 s of noise in µV, shape (time, 3)."""
    return np.random.default_rng(0).normal(0, 10, (12 * RATE, 3))


@pytest.mark.parametrize("value", [0, 7.5, np.nan, np.inf, 187_500, "swinging"])
def test_dead_eeg_is_trouble_within_a_second_and_until_it_is_clearly_back(value):
    values = eeg()
    swinging = np.clip(1e6 * np.sin(np.arange(3 * RATE) * 1.2), -187_500, 187_500)[:, None]
    values[4 * RATE : 7 * RATE] = swinging if value == "swinging" else value
    trouble_at = {time: watch.trouble for time, watch in follow(values) if watch.trouble}
    assert 4 < min(trouble_at) < 5.1 and 7.2 < max(trouble_at) < 8.1
    (trouble,) = set(trouble_at.values())
    assert trouble.since <= 4.05


def test_one_channel_is_named_while_it_is_bad_and_a_blink_is_not():
    values = eeg()
    values[3 * RATE : 8 * RATE, 0] = np.nan
    values[5 * RATE : 5 * RATE + 75, 1] += 300 * np.hanning(75)
    seen = {round(time): (dict(watch.bad), watch.trouble) for time, watch in follow(values)}
    assert seen[7] == ({"a": "flat", "c": "a counter"}, None)
    assert seen[12] == seen[3] == ({"c": "a counter"}, None)
    assert not any("b" in bad for bad, _ in seen.values())
