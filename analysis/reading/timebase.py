"""Rebuild the time of each sample from jittery stamps, and find where samples were lost.

Everything works on the *lag*: a sample's stamp less the time that counting samples gives it.
Late delivery raises the lag until the stream catches up. Lost samples raise it for good.

The thresholds are choices of ours. ``benchmarks/reading.py`` measures how well they place events.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import ndimage, stats

CATCH_UP_S = 60.0
"""A stream that is still late after this long has lost samples."""
RATE_TOLERANCE = 0.01
"""How far an amplifier's crystal may be from the rate that it declares, as a fraction."""
LONGEST_GAP_KEPT_S = 600.0
"""Longer losses are shortened to this, so that one damaged stamp cannot exhaust memory."""

# The smallest loss that counts is the larger of these: most of a sample, or well above the jitter.
_RESOLUTION_PERIODS = 0.6
_RESOLUTION_JITTERS = 3

_JITTER_DISTANCES_S = (0.13, 0.37, 0.71)
"""Jitter is measured between stamps this far apart. One distance could match that of bursts."""
_JITTER_PAIRS = 50_000
"""About this many pairs of stamps are enough to measure it."""
_SMEAR_JITTERS = 30
"""Jitter smears a step in the lag over this many of its standard deviations, up to a second."""
_LEAST_SMOOTHING_SAMPLES = 5

# A source that a program paces, and no crystal, *wanders*: its rate keeps changing.
_WANDER_DISTANCES_S = (2.3, 4.7)
"""Its lag varies more between stamps this far apart than jitter explains."""
_WANDER_LEAST_PERIODS = 0.1
"""That excess must also be more than this share of a sample."""
_WANDER_RESOLUTION_S = 0.09
"""A smaller step in its lag is not taken for a loss."""
_WANDER_BASELINE_S = 1.0
"""Its usual lag is taken from only this much of the past."""

_BASELINE_POINTS_PER_S = 8
"""The smoothed lag changes slowly, so that its median needs no more points than this."""

_PERIOD_FEWEST_BLOCKS = 4
"""With fewer seconds of samples than this, the declared rate is believed."""
# The period is measured between blocks that are a twelfth of the stream apart, and 20 s at most.
_PERIOD_PARTS = 12
_PERIOD_FARTHEST_BLOCKS = 20

_DRIFT_SHORTEST_S = 30
"""A stretch must be longer than this to have its own drift fitted."""
_DRIFT_BLOCKS = 100


@dataclass(frozen=True)
class TimeBase:
    """Where the received samples belong on an even grid that has room for the lost ones."""

    rate: float
    """The grid's rate in Hz: the declared one, unless the stamps contradict it."""
    positions: np.ndarray
    """Each received sample's index on the grid."""
    times: np.ndarray
    """Each received sample's fitted time, on the stamps' clock."""
    resolution: float
    """Seconds. A smaller loss cannot be told from the jitter."""

    @property
    def length(self) -> int:
        """The number of samples on the grid, received or lost."""
        return int(self.positions[-1]) + 1

    def locate(self, stamps: np.ndarray) -> np.ndarray:
        """Return the fractional sample index of each timestamp, extrapolated beyond the ends."""
        seconds_outside = stamps - np.clip(stamps, self.times[0], self.times[-1])
        return np.interp(stamps, self.times, self.positions) + seconds_outside * self.rate


@dataclass(frozen=True)
class _Lag:
    """How late each sample's stamp is, against counting samples. Times are in seconds."""

    measured: np.ndarray
    smoothed: np.ndarray
    """After a median filter, which removes the jitter and keeps the steps."""
    period: float
    """Of the samples."""
    smear: int
    """Over how many samples jitter smears a step."""
    resolution: float
    """A smaller step is not taken for a loss."""
    wanders: bool
    """Whether the source's rate keeps changing, so that no straight line fits the lag."""


def fit_time_base(stamps: np.ndarray, declared_rate: float) -> TimeBase:
    """Find where a stream lost samples, and fit de-jittered sample times between the losses.

    ``stamps`` are its timestamps in seconds, of shape (samples,), and must advance overall.
    ``declared_rate`` is in Hz, and 0 if there is none. The result gives each sample's index on an
    evenly spaced grid that leaves room for the lost samples.
    """
    elapsed = stamps - stamps[0]
    period = _typical_period(elapsed, declared_rate)
    rate_is_true = abs(declared_rate * period - 1) < RATE_TOLERANCE
    # The lag is each timestamp minus the time expected from counting samples. A source "wanders"
    # if its rate keeps changing, so that no straight line fits its lag.
    lag = _measure_lag(elapsed, period, may_wander=not rate_is_true)
    stretches = list(pairwise([0, *_find_losses(lag), len(stamps)]))

    rate = declared_rate
    if not rate_is_true:
        rate = round(1 / period, 2) or 1 / period  # Never rounded to 0.
    if lag.wanders:
        rate = _mean_rate(elapsed, stretches) or rate
    return _on_grid(lag, stretches, rate, stamps[0])


def fit_known_rate(stamps: np.ndarray, rate: float, period: float, least_loss_s: float) -> TimeBase:
    """Do as ``fit_time_base`` does, where the rate in Hz and the period in seconds are settled.

    The period is that on the stamps' clock. A step of under ``least_loss_s`` is taken for no loss.
    """
    lag = _measure_lag(stamps - stamps[0], period, may_wander=False)
    lag = replace(lag, resolution=max(lag.resolution, least_loss_s))
    return _on_grid(lag, list(pairwise([0, *_find_losses(lag), len(stamps)])), rate, stamps[0])


def _on_grid(lag: _Lag, stretches: list[tuple[int, int]], rate: float, first: float) -> TimeBase:
    """Fit the times of each (start, stop) stretch, and leave room on the grid between stretches.

    ``first`` is the first stamp, in seconds.
    """
    period = lag.period
    positions = np.arange(len(lag.measured))
    times = positions * period
    for start, stop in stretches:
        if lag.wanders:
            times[start:stop] += lag.smoothed[start:stop]
        else:
            times[start:stop] += _fit_line(lag.measured[start:stop], period)
        if start > 0:
            n_lost = round((times[start] - times[start - 1]) / period) - 1
            # At least one, so that the break is always visible on the grid.
            n_lost = int(np.clip(n_lost, 1, max(1, LONGEST_GAP_KEPT_S * rate)))
            first_position = positions[start - 1] + 1 + n_lost
            positions[start:stop] += first_position - start
    never_backwards = np.maximum.accumulate(times)
    return TimeBase(rate, positions, never_backwards + first, lag.resolution)


def _typical_period(elapsed: np.ndarray, declared_rate: float) -> float:
    """Return the sampling period in seconds, unaffected by lost samples.

    ``elapsed`` is each timestamp minus the first. The period is measured between many pairs of
    one-second blocks, and the most common result is taken.
    """
    mean_period = elapsed[-1] / (len(elapsed) - 1)
    block_size = max(1, round(1 / mean_period))
    n_blocks = len(elapsed) // block_size
    if n_blocks < _PERIOD_FEWEST_BLOCKS:
        return 1 / declared_rate if declared_rate > 0 else mean_period
    lag = elapsed - np.arange(len(elapsed)) * mean_period
    block_lags = np.median(lag[: n_blocks * block_size].reshape(n_blocks, block_size), axis=1)
    apart = int(np.clip(n_blocks // _PERIOD_PARTS, 1, _PERIOD_FARTHEST_BLOCKS))
    lag_per_sample = (block_lags[apart:] - block_lags[:-apart]) / (apart * block_size)
    periods = np.sort(mean_period + lag_per_sample)
    # Take the median of the most tightly clustered third of the estimates. The median of all
    # would be biased when much of a run is losing samples.
    third = max(1, len(periods) // 3)
    densest = np.argmin(periods[third:] - periods[:-third])
    period = float(np.median(periods[densest : densest + third + 1]))
    return period if period > 0 else mean_period


def _mean_rate(elapsed: np.ndarray, stretches: list[tuple[int, int]]) -> float:
    """Return the rate in Hz within the (start, stop) stretches, or 0 if no time passes there."""
    seconds = sum(elapsed[stop - 1] - elapsed[start] for start, stop in stretches)
    n_periods = len(elapsed) - len(stretches)
    return round(n_periods / seconds, 2) if seconds > 0 else 0.0


def _measure_lag(elapsed: np.ndarray, period: float, may_wander: bool) -> _Lag:
    """Return the timestamps' lag, raw and smoothed, and the smallest detectable loss of samples.

    The lag is ``elapsed`` (seconds since the first timestamp) minus the time expected from counting
    samples. With ``may_wander``, also test whether the source's rate keeps changing.
    """
    lag = elapsed - np.arange(len(elapsed)) * period
    jitter = _jitter(lag, period, _JITTER_DISTANCES_S)
    resolution = max(_RESOLUTION_PERIODS * period, _RESOLUTION_JITTERS * jitter)
    wanders = False
    if may_wander:
        slow_jitter = _jitter(lag, period, _WANDER_DISTANCES_S)
        wanders = slow_jitter > max(2 * jitter, _WANDER_LEAST_PERIODS * period)
    if wanders:
        resolution = max(resolution, _WANDER_RESOLUTION_S)

    samples_per_s = max(1, round(1 / period))
    # The number of samples over which jitter blurs a step in the lag.
    smear = min(samples_per_s, int(_SMEAR_JITTERS * jitter / period))
    filter_size = min(2 * smear + _LEAST_SMOOTHING_SAMPLES, len(lag))
    smoothed = ndimage.median_filter(lag, size=filter_size, mode="mirror")
    return _Lag(lag, smoothed, period, smear, resolution, wanders)


def _jitter(lag: np.ndarray, period: float, distances_s: tuple[float, ...]) -> float:
    """Return a robust standard deviation of the timestamps' jitter, in seconds.

    ``lag`` is each timestamp minus its expected time. The jitter is estimated from the change in
    ``lag`` over each of the intervals ``distances_s``, and the largest estimate is returned.
    """
    stride = max(1, len(lag) // _JITTER_PAIRS)
    spreads = []
    for seconds in distances_s:
        apart = max(1, round(seconds / period))
        if apart < len(lag):
            changes = (lag[apart:] - lag[:-apart])[::stride]
            spreads.append(stats.median_abs_deviation(changes, scale="normal"))
    # A difference of two stamps has twice the variance of one.
    return float(max(spreads, default=0.0) / np.sqrt(2))


def _find_losses(lag: _Lag) -> list[int]:
    """Return the index of the first sample after each loss.

    The lag is each timestamp minus the time expected from counting samples. Late delivery raises it
    only briefly, so a loss is where it rises above its recent median and stays there. The stream is
    searched one second at a time.
    """
    n_samples = len(lag.measured)
    samples_per_s = max(1, round(1 / lag.period))
    lasting = _forward_minimum(lag.smoothed, int(CATCH_UP_S * samples_per_s))
    if lasting.max() <= lag.smoothed.min() + lag.resolution:
        return []  # No step is large enough anywhere, which saves the search.
    baseline_s = _WANDER_BASELINE_S if lag.wanders else CATCH_UP_S
    stride = max(1, samples_per_s // _BASELINE_POINTS_PER_S)

    losses: list[int] = []
    stretch_start = min(lag.smear, n_samples - 1)
    now = stretch_start
    while now < n_samples:
        baseline_start = max(stretch_start, now - int(baseline_s * samples_per_s))
        baseline = np.median(lag.smoothed[baseline_start : now + 1 : stride])
        raised = np.flatnonzero(lasting[now : now + samples_per_s] > baseline + lag.resolution)
        if not len(raised):
            now += samples_per_s
            continue
        # Jitter blurs a step over ``smear`` samples, so search that many around the rise.
        rise = now + int(raised[0])
        previous_loss = losses[-1] if losses else 0
        first = max(rise - lag.smear // 2, previous_loss + 1)
        last = rise + lag.smear // 2
        lag_after = lasting[min(last, n_samples - 1)]
        loss = first + _step_index(lag.measured[first:last], baseline, lag_after)
        if loss >= n_samples - 1:
            return [*losses, n_samples - 1]
        losses.append(loss)
        stretch_start = max(rise, loss) + lag.smear
        now = stretch_start
    return losses


def _forward_minimum(values: np.ndarray, n_ahead: int) -> np.ndarray:
    """Return the minimum of ``n_ahead`` values from each sample on, which ignores brief rises."""
    size = min(n_ahead, 2 * len(values))
    if size % 2 == 0:
        size += 1
    # This origin makes the window start at each sample, instead of being centred on it.
    return ndimage.minimum_filter1d(values, size, mode="nearest", origin=-(size // 2))


def _step_index(values: np.ndarray, before: float, after: float) -> int:
    """Return how many of the noisy ``values`` lie before their step from one level up to another.

    It is the split that leaves the fewest of them on the wrong side of the step's middle.
    """
    middle = (before + after) / 2
    # Clipped to the two levels, so that an outlier weighs no more than any other value.
    above_middle = np.clip(values - middle, before - middle, middle - before)
    return int(np.argmin(np.cumsum([0, *above_middle])))


def _fit_line(lag: np.ndarray, period: float) -> np.ndarray:
    """Fit a robust (Theil-Sen) line to the timestamps' lag, and return its value at each sample.

    ``lag`` covers one stretch without losses. It and the sampling ``period`` are in seconds. A
    stretch too short to show clock drift gets a slope of 0.
    """
    index = np.arange(len(lag))
    slope = 0.0
    if len(lag) * period > _DRIFT_SHORTEST_S and len(lag) > _DRIFT_BLOCKS:
        block_size = len(lag) // _DRIFT_BLOCKS
        blocks = lag[: _DRIFT_BLOCKS * block_size].reshape(_DRIFT_BLOCKS, block_size)
        slope = stats.theilslopes(np.median(blocks, axis=1)).slope / block_size
    return slope * index + np.median(lag - slope * index)
