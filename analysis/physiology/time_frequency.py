"""Power over time and frequency, from Morlet wavelets."""

import math
from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd
from scipy import ndimage

from analysis.cleaning.references import Reference
from analysis.decoding.clusters import Clusters, between_classes
from analysis.decoding.evidence import PermutationTest
from analysis.physiology.averages import inside
from analysis.physiology.places import shown_channels
from analysis.physiology.rhythms import is_free_of_outliers
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from analysis.trials.intervals import Binned, binned, offsets
from paradigms.contrast import Interval

_FREQUENCIES_HZ = range(4, 37, 2)
"""From theta to just above beta."""
_HIGHEST_SHARE_OF_RATE = 0.45
"""Safely under the Nyquist frequency."""
HIGH_PASS_HZ = 2.0
"""It keeps offsets and drift out of the lowest wavelet."""
WAVELET_S = 0.5
"""The length of each wavelet, as its cycles count it: it has half as many cycles as hertz."""
STEP_S = 0.1
SMOOTHING_S = 0.15
"""The standard deviation of the Gaussian that smooths power over time."""
_TRIALS_AT_ONCE = 200
"""More would take too much memory."""
_TINY_POWER = 1e-40


@dataclass(frozen=True)
class TimeFrequency:
    """The classes' power against their baseline, and where they differ."""

    channels: list[str]
    frequencies: np.ndarray
    """Hz."""
    times: np.ndarray
    """Seconds from time zero."""
    baseline: Interval
    change: np.ndarray
    """Per cent, shape (classes, channels, frequencies, times)."""
    trials: pd.DataFrame
    values: np.ndarray
    """What is tested: each trial's log power, minus its run's mean log baseline."""
    clusters: Clusters | None


def time_frequency(
    dataset: Dataset, reference: Reference, test: PermutationTest
) -> TimeFrequency | None:
    """Measure each class's change of power at the motor channels, and test where they differ.

    Return None if there is no baseline, or a class has no complete trial free of outliers.
    """
    trials = dataset.whole_span.trials
    if trials.empty or dataset.baseline is None:
        return None
    shown = shown_channels(dataset)
    highest = _HIGHEST_SHARE_OF_RATE * dataset.rate
    frequencies = np.array([hertz for hertz in _FREQUENCIES_HZ if hertz < highest], dtype=float)
    times, power = _morlet_power(dataset, reference.rows(shown), frequencies)
    in_baseline = inside(times, dataset.baseline.interval)
    if not in_baseline.any():
        return None
    baseline = power[..., in_baseline].mean(axis=-1, keepdims=True)

    usable = is_free_of_outliers(baseline) & is_free_of_outliers(power.max(axis=-1))
    usable &= dataset.baseline.is_clear[trials.index].to_numpy()
    trials = trials[usable]
    power = power[usable]
    baseline = baseline[usable]
    if dataset.class_sizes(trials).min() == 0:
        return None

    labels = trials["label"].to_numpy()
    change = []
    for label in range(len(dataset.classes)):
        in_class = labels == label
        change.append(100 * (power[in_class].mean(axis=0) / baseline[in_class].mean(axis=0) - 1))

    # What is tested must not depend on the labels, so its baseline is the run's, not the class's.
    log_power = np.log(power)
    runs = trials["group"].to_numpy()
    for run in np.unique(runs):
        log_power[runs == run] -= np.log(baseline[runs == run]).mean(axis=0)
    clusters = between_classes(log_power, test.true_and_shuffled_labels(trials))
    return TimeFrequency(
        channels=shown,
        frequencies=frequencies,
        times=times,
        baseline=dataset.baseline.interval,
        change=np.array(change),
        trials=trials,
        values=log_power,
        clusters=clusters,
    )


def _morlet_power(dataset: Dataset, mixing: np.ndarray, frequencies: np.ndarray) -> Binned:
    """Return smoothed Morlet power, shape (trials, channels, frequencies, times).

    The trials are those that were recorded throughout the plotted span. ``mixing`` is a matrix that
    makes the channels from the usable ones. Epochs are cut one wavelet longer at each end, and
    trimmed afterwards, so that the span itself has no edge effects.
    """
    rate = dataset.rate
    span = dataset.whole_span.interval
    trials = dataset.whole_span.trials
    padded = (span[0] - WAVELET_S, span[1] + WAVELET_S)
    eeg = Continuous(dataset).mix(mixing).band_pass((HIGH_PASS_HZ, None))
    epochs = np.nan_to_num(eeg.cut(trials, padded))  # The padding may not have been recorded.
    first = offsets(span, rate)[0] - offsets(padded, rate)[0]
    in_span = slice(first, first + len(offsets(span, rate)))

    batches = []
    for batch in np.array_split(epochs, math.ceil(len(epochs) / _TRIALS_AT_ONCE)):
        power = mne.time_frequency.tfr_array_morlet(
            batch, rate, frequencies, frequencies * WAVELET_S, output="power", verbose="error"
        )
        times, binned_power = binned(power[..., in_span], span, rate, STEP_S)
        batches.append(binned_power)
    smoothed = ndimage.gaussian_filter1d(np.concatenate(batches), SMOOTHING_S / STEP_S)
    return Binned(times, smoothed + _TINY_POWER)
