"""Intervals around time zero, in seconds and in samples."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.reading import Recording
from paradigms.contrast import Contrast, Interval

# The span that is drawn shrinks until four trials in five have its start, and as many its end.
_START_QUANTILE = 0.8
_END_QUANTILE = 0.2
_ROUNDING = 1e-9


def offsets(interval: Interval, rate: float) -> np.ndarray:
    """Return the samples of ``interval`` (seconds), counted from time zero. Its end is excluded."""
    start, end = interval
    return np.arange(round(start * rate), round(end * rate))


def interval_text(interval: Interval) -> str:
    """Write an interval as in "−1.5 to 0.5 s", to a millisecond and with true minus signs."""
    start, end = np.round(interval, 3) + 0.0  # Adding 0 turns −0 into 0.
    return f"{start:g} to {end:g} s".replace("-", "−")


class WholeSpan(NamedTuple):
    """The interval that figures draw, and the kept trials that were recorded throughout it."""

    interval: Interval
    trials: pd.DataFrame


def whole_span(recordings: list[Recording], trials: pd.DataFrame, contrast: Contrast) -> WholeSpan:
    """Return the interval that figures draw, and the trials that were recorded throughout it.

    The interval is ``contrast.span``, shortened until most trials cover each of its ends. A trial
    lacks a part of the span where samples were lost, or where its file starts or ends.
    """
    rate = recordings[0].rate
    if trials.empty:
        return WholeSpan(contrast.window, trials)

    # The ends of the unbroken stretch that holds each trial's window, in samples from time zero.
    starts = np.empty(len(trials))
    stops = np.empty(len(trials))
    window_start = offsets(contrast.window, rate)[0]
    for row, (run, zero_sample) in enumerate(zip(trials["run"], trials["sample"], strict=True)):
        stretches = recordings[run].stretches
        n_begun = bisect_right(
            stretches, zero_sample + window_start, key=lambda stretch: stretch[0]
        )
        start, stop = stretches[n_begun - 1]
        starts[row] = start - zero_sample
        stops[row] = stop - zero_sample

    usual_start = np.quantile(starts, _START_QUANTILE, method="higher") / rate
    usual_end = np.quantile(stops, _END_QUANTILE, method="lower") / rate
    span_start, span_end = contrast.span
    interval = (max(span_start, usual_start), min(span_end, usual_end))
    sample_offsets = offsets(interval, rate)
    return WholeSpan(interval, trials[(starts <= sample_offsets[0]) & (sample_offsets[-1] < stops)])


class Binned(NamedTuple):
    """Epochs at a coarser step in time."""

    times: np.ndarray
    """Seconds from time zero."""
    values: np.ndarray
    """Shape (..., times)."""


def binned(epochs: np.ndarray, interval: Interval, rate: float, step: float) -> Binned:
    """Average the last axis of ``epochs`` in bins centred on the multiples of ``step`` seconds.

    The epochs cover ``interval``. The bins' times are the same at any sampling rate, so that
    participants can be averaged.
    """
    sample_times = offsets(interval, rate) / rate
    bin_of_sample = np.round(sample_times / step + _ROUNDING).astype(int)  # A tie goes up.
    bins, first_samples, sizes = np.unique(bin_of_sample, return_index=True, return_counts=True)
    sums = np.add.reduceat(epochs, first_samples, axis=-1)
    return Binned(bins * step, sums / sizes)
