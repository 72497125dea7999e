import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.reading.timebase import fit_time_base

RATE = 250
seeds = st.integers(0, 2**32 - 1)
drifts = st.floats(-1e-3, 1e-3)
losses = st.dictionaries(st.integers(1, 10), st.floats(0.1, 3), max_size=4)


def true_times(drift, lost):
    """Two minutes of sample times, with a gap of ``lost[k]`` seconds starting at second 10 * k."""
    times = np.arange(120 * RATE) / RATE * (1 + drift)
    for slot, length in lost.items():
        times = times[(times < 10 * slot) | (times >= 10 * slot + length)]
    return 9000 + times


def in_bursts(times, seed):
    """Stamp eight samples at a time, up to 20 ms late, so that stamps also step backwards."""
    delays = np.random.default_rng(seed).uniform(0, 0.02, len(times) // 8 + 1)
    return times + np.repeat(delays, 8)[: len(times)]


@given(drifts, losses)
def test_clean_stamps_give_the_exact_grid(drift, lost):
    times = true_times(drift, lost)
    base = fit_time_base(times, RATE)
    assert base.rate == RATE
    np.testing.assert_allclose(base.times, times, rtol=0, atol=1e-6)
    np.testing.assert_array_equal(base.positions, np.round((times - 9000) * RATE / (1 + drift)))


@given(drifts, losses, seeds)
def test_losses_are_found_through_burst_jitter(drift, lost, seed):
    times = true_times(drift, lost)
    base = fit_time_base(in_bursts(times, seed), RATE)
    found = np.flatnonzero(np.diff(base.positions) > 1)
    np.testing.assert_array_equal(found, np.flatnonzero(np.diff(times) > 0.05))
    assert np.abs(base.times - times).max() < 0.02


@given(seeds, st.floats(0.1, 5))
def test_a_stall_that_catches_up_is_no_loss(seed, stall):
    times = true_times(0, {})
    stamps = in_bursts(times, seed)
    stamps[(times > 9050) & (times < 9050 + stall)] = 9050 + stall
    base = fit_time_base(stamps, RATE)
    np.testing.assert_array_equal(base.positions, np.arange(len(times)))
    assert np.abs(base.times - times).max() < 0.02


def test_one_lost_sample_is_seen_in_a_clean_stream():
    base = fit_time_base(np.delete(true_times(0, {}), 7000), RATE)
    assert base.positions[6999:7001].tolist() == [6999, 7001]


@pytest.mark.parametrize("declared", [0, 125, 1000])
def test_the_stamps_overrule_a_wrong_rate(declared):
    assert fit_time_base(true_times(0, {3: 2.0}), declared).rate == RATE


@given(st.lists(st.floats(-0.5, 2), min_size=1, max_size=60).filter(lambda s: sum(s) > 0.01))
def test_any_advancing_stamps_give_an_ordered_grid(steps):
    base = fit_time_base(np.cumsum([0, *steps]), 10)
    assert (np.diff(base.positions) > 0).all()
    assert (np.diff(base.times) >= 0).all()
