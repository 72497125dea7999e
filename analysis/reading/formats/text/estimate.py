"""Measure the rate at which a text recording's rows arrived, from their times.

Rows reach the computer in bursts, the first of which may hold all that the board had buffered. The
thresholds are choices of ours.
"""

from typing import NamedTuple

import numpy as np

CRYSTAL_ERROR = 0.006
"""How far a board's true rate may be from its nominal one. A Ganglion's is 0.5 % lower."""
_MOST_ERROR = 0.05
"""However rough an estimate is, it is not rounded by more than this."""
_STEADY_ERROR = 0.01
_CONTRADICTION = 0.1
"""Times that differ from the expected rate by less than this never overrule it."""

_PAUSE_S = 2
_LEAST_UNPAUSED_SHARE = 0.02
"""A longer step is a pause, unless such steps recur and leave under this share of the time."""
_ROUNDING_UNITS_S = (1, 0.1, 0.01, 0.001, 0.0001)
_STAMPS_FOR_ROUNDING = 2000
_ROUNDING_MARGIN = 1.1
"""Rounding changes a step by up to one unit, which floats may show as a little more."""

# Rows were stamped evenly if this share of their steps are this near to the usual one.
_REGULAR_SHARE = 0.8
_REGULAR_TOLERANCE = 0.6
_MOST_LOST_SHARE = 0.25
"""If the other steps take more of the time than this, they are waits between bursts."""
_MOST_EARLY_SHARE = 0.001

# Otherwise, the rate is measured between rows up to an eighth of the file apart, within these.
_NEAREST_S = 1.5
_FARTHEST_S = 10
_FEWEST_BURSTS = 3
_BURST_JITTER_S = 0.05
_INLIER_SPREADS = 3


class Estimate(NamedTuple):
    """The rate at which a file's rows arrived."""

    hertz: float
    error: float
    """As a share of the rate."""
    is_even: bool = False
    """Whether the rows are stamped one period apart, and not in bursts."""

    @property
    def is_steady(self) -> bool:
        """Whether the rows came so evenly that the estimate is believed before anything else."""
        return self.error < _STEADY_ERROR

    def fits(self, rate: float) -> bool:
        """Tell whether a board with this nominal rate in Hz could have given the rows."""
        return abs(self.hertz / rate - 1) <= min(CRYSTAL_ERROR + self.error, _MOST_ERROR)

    def is_near(self, rate: float) -> bool:
        """Tell whether it differs too little from a rate in Hz to overrule it."""
        return abs(self.hertz / rate - 1) <= _CONTRADICTION + self.error


def estimate_rate(
    stamps: np.ndarray, numbers: np.ndarray, expected: float | None = None
) -> Estimate:
    """Measure the rate of rows with these stamps in seconds and these sample numbers.

    Evenly spaced rows with longer steps between them may have lost samples, or have been stamped
    slowly within bursts. An ``expected`` rate in Hz settles which.
    """
    steps = np.diff(stamps)
    counts = np.diff(numbers)
    mean_period = _mean_period(steps, counts)
    periods = steps / counts
    usual = np.median(periods)
    tolerance = max(_REGULAR_TOLERANCE * usual, rounding_error(stamps))
    is_regular = np.abs(periods - usual) < tolerance
    if np.mean(is_regular) < _REGULAR_SHARE or usual < (1 - _MOST_LOST_SHARE) * mean_period:
        return _estimate_from_bursts(stamps, numbers, mean_period)

    by_steps = Estimate(float(1 / periods[is_regular].mean()), error=0.0, is_even=True)
    # If no step is shorter than usual, no row was late, and so every longer step is a loss.
    has_jitter = np.mean(periods < usual - tolerance) > _MOST_EARLY_SHARE
    if not has_jitter and (expected is None or by_steps.fits(expected)):
        return by_steps
    by_bursts = _estimate_from_bursts(stamps, numbers, mean_period)
    if expected and by_bursts.fits(expected) and not by_steps.fits(expected):
        return by_bursts
    is_more_exact = has_jitter and by_steps.fits(by_bursts.hertz)
    return by_bursts._replace(is_even=True) if is_more_exact else by_steps


def rounding_error(stamps: np.ndarray) -> float:
    """Return the seconds by which the stamps' rounding may change a step, or 0 if hardly at all."""
    elapsed = stamps[-_STAMPS_FOR_ROUNDING:] - stamps[0]
    for unit in _ROUNDING_UNITS_S:
        if np.mean(np.abs(elapsed / unit - np.round(elapsed / unit)) < 0.01) > 0.99:
            return _ROUNDING_MARGIN * unit
    return 0.0


def _mean_period(steps: np.ndarray, counts: np.ndarray) -> float:
    """Return the mean seconds a sample, without pauses. Each step spans ``counts`` samples."""
    is_pause = steps > _PAUSE_S
    unpaused_s = steps[~is_pause].sum()
    are_bursts = is_pause.sum() > 1 and unpaused_s < _LEAST_UNPAUSED_SHARE * steps.sum()
    if are_bursts or unpaused_s <= 0:
        return float(steps.sum() / counts.sum())
    return float(unpaused_s / counts[~is_pause].sum())


def _estimate_from_bursts(stamps: np.ndarray, numbers: np.ndarray, mean_period: float) -> Estimate:
    """Measure the rate of rows that arrived unevenly, about ``mean_period`` seconds apart.

    Only the last row of each burst is used, since it was stamped as soon as it was sampled. Of the
    periods between such rows the commonest is taken, so that losses and stalls do not count.
    """
    seconds = mean_period * numbers[-1]
    burst_ends = np.flatnonzero(np.diff(stamps) > mean_period / 2)[1:]  # The first is backlog.
    times = stamps[burst_ends]
    samples = numbers[burst_ends]
    farthest = np.clip(seconds / 8, _NEAREST_S, _FARTHEST_S) / mean_period
    distances = np.array([1 / 3, 2 / 3, 1]) * farthest
    later = np.searchsorted(samples, samples[:, None] + distances)  # (bursts, distances)
    earlier, _ = np.nonzero(later < len(samples))
    later = later[later < len(samples)]
    elapsed = times[later] - times[earlier]
    counted = samples[later] - samples[earlier]
    if len(elapsed) < _FEWEST_BURSTS or np.median(elapsed) <= 0:
        return Estimate(1 / mean_period, np.inf)

    periods = elapsed / counted
    usual, spread = _densest_half(periods)
    # Half a sample allows for rounded stamps, and still keeps out a pair that spans a loss.
    tolerances = np.maximum(_INLIER_SPREADS * spread, usual / 2 / counted)
    inliers = np.abs(periods - usual) <= tolerances
    if usual <= 0 or elapsed[inliers].sum() <= 0:
        return Estimate(1 / mean_period, np.inf)
    error = spread / usual
    if len(burst_ends) < len(stamps) / 2:  # A few bursts say too little of their own jitter.
        error += _BURST_JITTER_S / (times[-1] - times[0])
    return Estimate(float(counted[inliers].sum() / elapsed[inliers].sum()), float(error))


def _densest_half(values: np.ndarray) -> tuple[float, float]:
    """Return the middle value and half the range of the half of the values that lie closest."""
    ordered = np.sort(values)
    half = len(ordered) // 2
    ranges = ordered[half:] - ordered[: len(ordered) - half]
    first = int(ranges.argmin())
    return float(ordered[first + half // 2]), float(ranges[first] / 2)
