"""Rebuild the time of each sample from jittery stamps, and find where samples were lost.

Everything works on the *lag*: a sample's stamp less the time that counting samples gives it.
Late delivery raises the lag until the stream catches up. Lost samples raise it for good.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage, stats

CATCH_UP_S = 60.0
"""A stream that is still late after this long has lost samples."""
RATE_TOLERANCE = 0.01
"""How far an amplifier's crystal may be from the rate that it declares."""
LONGEST_FILL_S = 600.0
"""Longer losses are shortened to this, so that one wild stamp cannot exhaust memory."""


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

    def locate(self, stamps: np.ndarray) -> np.ndarray:
        """Return the fractional grid index of each time. It may lie outside the grid."""
        outside = stamps - np.clip(stamps, self.times[0], self.times[-1])
        return np.interp(stamps, self.times, self.positions) + outside * self.rate


def fit_time_base(stamps: np.ndarray, declared_rate: float) -> TimeBase:
    """Fit a line to each stretch between losses. ``stamps`` must advance overall."""
    count = np.arange(len(stamps))
    elapsed = stamps - stamps[0]
    period = _typical_period(elapsed, declared_rate)
    lag = elapsed - count * period
    jitter = _jitter(lag, period)
    agrees = abs(declared_rate * period - 1) < RATE_TOLERANCE
    resolution = max(0.6 * period, 3 * jitter)
    # A source that a program paces, and no crystal, wanders. Its stamps must be followed.
    wanders = not agrees and _jitter(lag, period, (2.3, 4.7)) > max(2 * jitter, 0.1 * period)
    if wanders:
        resolution = max(resolution, 0.09)
    blur = min(
        max(1, round(1 / period)), int(30 * jitter / period)
    )  # How far jitter smears a step.
    level = ndimage.median_filter(lag, size=min(2 * blur + 5, len(lag)), mode="mirror")
    losses = _find_losses(lag, level, period, blur, resolution, 1.0 if wanders else CATCH_UP_S)
    edges = [0, *losses, len(stamps)]

    rate = declared_rate if agrees else round(1 / period, 2) or 1 / period
    if wanders:
        spans = sum(elapsed[stop - 1] - elapsed[start] for start, stop in pairwise(edges))
        rate = round((len(stamps) - len(edges) + 1) / spans, 2) or rate if spans > 0 else rate
    times, positions = count * period, count.copy()
    for start, stop in pairwise(edges):
        times[start:stop] += level[start:stop] if wanders else _fit_line(lag[start:stop], period)
        if start:
            missing = round((times[start] - times[start - 1]) / period) - 1
            # At least one, so that the break is always visible on the grid.
            missing = int(np.clip(missing, 1, max(1, LONGEST_FILL_S * rate)))
            positions[start:stop] += positions[start - 1] + 1 + missing - start
    return TimeBase(rate, positions, np.maximum.accumulate(times) + stamps[0], resolution)


def _typical_period(elapsed: np.ndarray, declared_rate: float) -> float:
    """Return the sample period where nothing is being lost."""
    overall = elapsed[-1] / (len(elapsed) - 1)
    block = max(1, round(1 / overall))
    if len(elapsed) < 4 * block:
        return 1 / declared_rate if declared_rate > 0 else overall
    lag = elapsed - np.arange(len(elapsed)) * overall
    levels = np.median(lag[: len(lag) // block * block].reshape(-1, block), axis=1)
    step = int(np.clip(len(levels) // 12, 1, 20))
    periods = np.sort(overall + (levels[step:] - levels[:-step]) / (step * block))
    # The densest third, since a median fails when much of a run is losing samples.
    width = max(1, len(periods) // 3)
    first = np.argmin(periods[width:] - periods[:-width])
    period = float(np.median(periods[first : first + width + 1]))
    return period if period > 0 else overall


def _jitter(lag: np.ndarray, period: float, apart: tuple[float, ...] = (0.13, 0.37, 0.71)) -> float:
    """Return a robust standard deviation of the stamps, in seconds."""
    # Several distances, because bursts are periodic and one distance could match theirs.
    steps = [max(1, round(seconds / period)) for seconds in apart]
    thin = max(1, len(lag) // 50_000)
    spreads = [
        stats.median_abs_deviation((lag[step:] - lag[:-step])[::thin], scale="normal")
        for step in steps
        if step < len(lag)
    ]
    return float(max(spreads, default=0.0) / np.sqrt(2))


def _find_losses(
    lag: np.ndarray, level: np.ndarray, period: float, blur: int, resolution: float, memory: float
) -> list[int]:
    """Return the index of the first sample after each loss."""
    second = max(1, round(1 / period))
    horizon = min(int(CATCH_UP_S * second), 2 * len(lag)) | 1
    # The least that the lag will be over the time to come: only a lasting step raises it.
    floor = ndimage.minimum_filter1d(level, horizon, mode="nearest", origin=-(horizon // 2))

    losses: list[int] = []
    settled = at = min(blur, len(lag) - 1)
    while at < len(lag):
        usual = np.median(
            level[max(settled, at - int(memory * second)) : at + 1 : max(1, second // 8)]
        )
        above = np.flatnonzero(floor[at : at + second] > usual + resolution)
        if not len(above) or (losses and losses[-1] == len(lag) - 1):
            at += second
            continue
        rise = at + int(above[0])
        first = max(rise - blur // 2, losses[-1] + 1 if losses else 1)
        # The split that leaves the fewest stamps on the wrong side of the step's middle.
        middle = (usual + floor[min(rise + blur // 2, len(lag) - 1)]) / 2
        excess = np.clip(lag[first : rise + blur // 2] - middle, usual - middle, middle - usual)
        losses.append(min(first + int(np.argmin(np.cumsum([0, *excess]))), len(lag) - 1))
        settled = at = max(rise, losses[-1]) + blur
    return losses


def _fit_line(lag: np.ndarray, period: float) -> np.ndarray:
    """Return a robust line through one stretch's lag. A short stretch keeps the common rate."""
    count = np.arange(len(lag))
    slope = 0.0
    if len(lag) * period > 30 and len(lag) > 100:
        size = len(lag) // 100
        levels = np.median(lag[: 100 * size].reshape(100, size), axis=1)
        slope = stats.theilslopes(levels).slope / size
    return slope * count + np.median(lag - slope * count)
