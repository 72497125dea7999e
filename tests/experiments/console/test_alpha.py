import numpy as np
import pytest

from experiments.console.helpers.alpha import AlphaCheck

RATE = 250
HALF_SECONDS = 15


@pytest.mark.parametrize(("posterior_gain", "rise"), [(2, 4), (1, 1)])
def test_twice_the_amplitude_behind_is_four_times_the_power(posterior_gain, rise):
    times = np.arange(2 * HALF_SECONDS * RATE) / RATE
    microvolts = np.random.default_rng(0).normal(0, 1, (len(times), 2))
    microvolts += 10 * np.sin(2 * np.pi * 10 * times)[:, None]
    frontal_gain = 5  # The front does not count.
    microvolts[times > HALF_SECONDS] *= [frontal_gain, posterior_gain]
    check = AlphaCheck(["Fz", "Oz"], [(0, 0.5), (0, -0.8)], RATE, HALF_SECONDS)

    one_second_chunks = np.split(microvolts, 2 * HALF_SECONDS)
    *progress, result = [check.take(chunk) for chunk in one_second_chunks]

    assert [news.eyes for news in progress] == ["open"] * 14 + ["closed"] * 15
    assert result.rise == pytest.approx(rise, rel=0.05)
    assert result.appears == (rise > 1)
    assert result.where == "Oz"
