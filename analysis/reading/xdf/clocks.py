"""Put a stream's stamps on the recorder's clock.

The thresholds are choices of ours.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, stats

ABSURD_S = 1e10
"""No clock shows this much: it is over 300 years."""

_RESET_S = 1.0
"""A clock offset that moves by this much means that the source's clock was reset."""
_SPAN_MARGIN_S = 10
"""Offsets are measured every few seconds, so samples may lie this far outside their times."""
_OUTSIDE_WEIGHT = 1e3
"""A second outside a span's times counts this much more than one from its place in the file."""
_MOST_FITTED_OFFSETS = 300
"""The robust fit takes every pair of offsets, so more are thinned."""
_DRIFT_SHORTEST_S = 1
"""Offsets that span no more than this show no drift."""

_OUTLIER_FEWEST_STAMPS = 10
_OUTLIER_NEIGHBOURS = 5
"""A stamp is compared with the median of this many around it."""
_OUTLIER_S = 10
_OUTLIER_PERIODS = 3
"""It is an outlier if it is off by the sum of these two."""
_PERIOD_STAMPS = 1000
"""The first this many stamps give the period."""

_RESTART_S = 5.0
"""A stamp that goes back by less is only jitter."""
_RESTART_STAMPS = 2000
"""After a restart, the clock is behind the median of this many stamps before it."""


class ClockOffset(NamedTuple):
    """One of the recorder's measurements of a source's clock against its own."""

    time: float
    """Seconds on the source's clock."""
    value: float
    """Seconds to add to that, for the recorder's clock."""
    samples_before: int
    """How many of the stream's samples the file holds before this measurement."""


def synchronise(stamps: np.ndarray, offsets: list[ClockOffset]) -> np.ndarray:
    """Convert a stream's timestamps, in seconds, from its source's clock to the recorder's.

    ``offsets`` are the recorder's measurements of the difference between the two clocks. One robust
    line is fitted to them for each span between resets of the source's clock.
    """
    offsets = [o for o in offsets if abs(o.time) < ABSURD_S and abs(o.value) < ABSURD_S]
    if not offsets or not len(stamps):
        return stamps
    spans = _split_at_resets(offsets)
    # A span of a single offset is a bad measurement, and not a reset, unless all spans are such.
    spans = [span for span in spans if len(span) > 1] or spans
    if len(spans) == 1:
        return stamps + _fitted_offsets(spans[0], stamps)

    # A sample belongs to the span whose times hold it. Where a clock passed the same times twice,
    # its place in the file decides, which tells roughly when the recorder wrote it.
    written_at = np.interp(
        np.arange(len(stamps)),
        [offset.samples_before for offset in offsets],
        [offset.time + offset.value for offset in offsets],
    )
    best = stamps
    least_cost = np.full(len(stamps), np.inf)
    for span in spans:
        synchronised = stamps + _fitted_offsets(span, stamps)
        in_span = np.clip(stamps, span[0].time - _SPAN_MARGIN_S, span[-1].time + _SPAN_MARGIN_S)
        cost = _OUTSIDE_WEIGHT * np.abs(stamps - in_span) + np.abs(synchronised - written_at)
        best = np.where(cost < least_cost, synchronised, best)
        least_cost = np.minimum(cost, least_cost)
    return best


def _split_at_resets(offsets: list[ClockOffset]) -> list[list[ClockOffset]]:
    """Split a stream's clock offsets wherever their value jumps, or their time goes back."""
    spans = [[offsets[0]]]
    for offset in offsets[1:]:
        previous = spans[-1][-1]
        if abs(offset.value - previous.value) > _RESET_S or previous.time - offset.time > _RESET_S:
            spans.append([])
        spans[-1].append(offset)
    return spans


def _fitted_offsets(offsets: list[ClockOffset], stamps: np.ndarray) -> np.ndarray:
    """Return the seconds to add to each stamp, by a robust (Theil-Sen) line through the offsets."""
    thinned = offsets[:: 1 + len(offsets) // _MOST_FITTED_OFFSETS]
    times = np.array([offset.time for offset in thinned])
    values = np.array([offset.value for offset in thinned])
    drift = stats.theilslopes(values, times).slope if np.ptp(times) > _DRIFT_SHORTEST_S else 0.0
    first_value = np.median(values - drift * (times - times[0]))
    return first_value + drift * (stamps - times[0])


def without_outliers(stamps: np.ndarray, regular: bool) -> np.ndarray:
    """Return the timestamps, in seconds, with the corrupt ones replaced.

    In a ``regular`` (evenly sampled) stream, timestamps that are absurdly large or far from their
    neighbours are interpolated. In an irregular stream, only absurdly large ones can be detected,
    and they become NaN.
    """
    with np.errstate(invalid="ignore"):
        valid = np.abs(stamps) < ABSURD_S
    if regular and np.count_nonzero(valid) > _OUTLIER_FEWEST_STAMPS:
        smoothed = ndimage.median_filter(stamps[valid], _OUTLIER_NEIGHBOURS, mode="mirror")
        period = np.median(np.abs(np.diff(smoothed[:_PERIOD_STAMPS])))
        valid[valid] = np.abs(stamps[valid] - smoothed) < _OUTLIER_S + _OUTLIER_PERIODS * period
    if valid.all():
        return stamps
    if regular and valid.any():
        return np.interp(np.arange(len(stamps)), np.flatnonzero(valid), stamps[valid])
    return np.where(valid, stamps, np.nan)


def restarts(stamps: np.ndarray) -> np.ndarray:
    """Return the index of the first timestamp after each lasting backward jump of the clock.

    Jumping back after a few timestamps that were too far ahead does not count.
    """
    indices = []
    for index in np.flatnonzero(np.diff(stamps) < -_RESTART_S) + 1:
        before = stamps[max(0, index - _RESTART_STAMPS) : index]
        if stamps[index] < np.median(before):
            indices.append(index)
    return np.array(indices, dtype=int)
