"""Event-related desynchronisation and synchronisation (ERD/ERS) of the sensorimotor rhythms."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from analysis.cleaning.bands import RHYTHM_BANDS, Band
from analysis.cleaning.filters import fir_band_pass
from analysis.cleaning.references import Reference
from analysis.physiology.averages import (
    Averages,
    Means,
    all_finite,
    averages,
    by_class,
    class_means,
    inside,
)
from analysis.physiology.places import MotorPair, motor_pair, shown_channels
from analysis.trials.artefacts import ALWAYS_LOUD
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from analysis.trials.intervals import binned, offsets
from paradigms.contrast import Interval

STEP_S = 0.05
"""The time between the curves' points."""
SMOOTHING_S = 0.08
"""The standard deviation of the Gaussian that smooths the curves."""
_SHORTEST_BASELINE_S = 0.1


@dataclass(frozen=True)
class Lateralisation:
    """Each class's power change over the decoding window at the two hand areas, in per cent."""

    channels: MotorPair
    left: Means
    """Over the left hemisphere, shape (classes,)."""
    right: Means
    left_less_right: Means


@dataclass(frozen=True)
class PowerChange:
    """Mean band power as a percentage above (ERS) or below (ERD) each class's mean baseline."""

    name: str
    band: Band
    window: Interval
    baseline: Interval
    span: Interval
    """What the curves cover."""
    channels: list[str]
    curves: Averages
    """At ``channels``."""
    in_window: Means
    """Over the decoding window, shape (classes, channels of the reference)."""
    sides: Lateralisation | None
    """None without a channel over each hand area."""


class _BandPower(NamedTuple):
    """Each kept trial's power in one band. It is NaN where the trial was not recorded."""

    baseline: np.ndarray
    """Shape (trials, channels of the reference)."""
    window: np.ndarray
    """The same shape."""
    times: np.ndarray
    curves: np.ndarray
    """Shape (trials, shown channels, times)."""


def power_change(dataset: Dataset, name: str, reference: Reference) -> PowerChange | None:
    """Measure each class's ERD/ERS of the rhythm ``name``, which is ``mu`` or ``beta``.

    Return None if the sampling rate is too low for it, if there is hardly any baseline, or if a
    class has under two trials that are fully recorded and free of outliers.
    """
    band = RHYTHM_BANDS[name]
    trials = dataset.trials
    complete_trials = dataset.whole_span.trials
    baseline = dataset.baseline
    if baseline is None or band.high >= dataset.rate / 2:
        return None
    if np.ptp(baseline.interval) < _SHORTEST_BASELINE_S:
        return None
    shown = shown_channels(dataset)
    shown_rows = [reference.channels.index(channel) for channel in shown]
    power = _band_power(dataset, band, reference, baseline.interval, shown_rows)

    # A mean over the window needs only a clean baseline. A curve needs all of its trial.
    usable_for_window = is_free_of_outliers(power.baseline) & baseline.is_clear.to_numpy()
    is_complete = trials.index.isin(complete_trials.index)
    usable_for_curves = (
        usable_for_window & is_complete & is_free_of_outliers(power.curves.max(axis=-1))
    )
    if dataset.class_sizes(trials[usable_for_curves]).min() < 2:
        return None

    labels = trials["label"].to_numpy()
    in_window = _changes_by_class(
        power.window, power.baseline, labels, usable_for_window, dataset.classes
    )
    curve_baselines = power.baseline[:, shown_rows, np.newaxis]
    over_time = _changes_by_class(
        power.curves, curve_baselines, labels, usable_for_curves, dataset.classes
    )
    pair = motor_pair(dataset)
    return PowerChange(
        name=name,
        band=band,
        window=dataset.contrast.window,
        baseline=baseline.interval,
        span=dataset.whole_span.interval,
        channels=shown,
        curves=averages(power.times, over_time),
        in_window=class_means(in_window),
        sides=_lateralisation(in_window, pair, reference) if pair else None,
    )


def _band_power(
    dataset: Dataset, band: Band, reference: Reference, baseline: Interval, shown_rows: list[int]
) -> _BandPower:
    """Return each kept trial's mean squared amplitude in the baseline, the window and over time.

    The curves over time are of the reference's channels ``shown_rows``, and are smoothed.
    """
    # MNE's default filter, so that the numbers are those that an analyst gets from it.
    eeg = Continuous(dataset).mix(reference.matrix).filter(partial(fir_band_pass, band=band))
    span = dataset.whole_span.interval
    sample_times = offsets(span, dataset.rate) / dataset.rate
    in_baseline = []
    in_window = []
    curves = []
    for _, trials_of_run in dataset.trials.groupby("run"):  # A run at a time, to spare memory.
        power = eeg.cut(trials_of_run, span)
        power **= 2
        in_baseline.append(power[..., inside(sample_times, baseline)].mean(axis=-1))
        in_window.append(power[..., inside(sample_times, dataset.contrast.window)].mean(axis=-1))
        times, binned_power = binned(power[:, shown_rows], span, dataset.rate, STEP_S)
        curves.append(binned_power)
    smoothed = ndimage.gaussian_filter1d(np.concatenate(curves), SMOOTHING_S / STEP_S)
    return _BandPower(np.concatenate(in_baseline), np.concatenate(in_window), times, smoothed)


def is_free_of_outliers(power: np.ndarray) -> np.ndarray:
    """Flag the trials of (trials, channels, ...) that have no NaN, and no channel far too strong.

    Too strong means over ``ALWAYS_LOUD`` times the channel's median amplitude. Artefact rejection
    saw only the decoding window, and one outlier outside it would swamp a mean of power.
    """
    n_trials, n_channels = power.shape[:2]
    levels = power.reshape(n_trials, n_channels, -1).mean(axis=2)
    is_whole = all_finite(levels)
    if not is_whole.any():
        return is_whole
    limits = ALWAYS_LOUD**2 * np.median(levels[is_whole], axis=0)  # Power is amplitude squared.
    return is_whole & (levels < limits).all(axis=1)


def _changes_by_class(
    power: np.ndarray,
    baseline: np.ndarray,
    labels: np.ndarray,
    usable: np.ndarray,
    classes: list[str],
) -> list[np.ndarray]:
    """Return for each class its ``usable`` trials' per cent change of power from baseline.

    All the arrays have trials on their first axis, and ``usable`` is a mask.
    """
    powers = by_class(power[usable], labels[usable], classes)
    baselines = by_class(baseline[usable], labels[usable], classes)
    return [
        _percent_change(of_class, its_baseline)
        for of_class, its_baseline in zip(powers, baselines, strict=True)
    ]


def _percent_change(power: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    """Return one value per trial, whose mean is the per cent change of power from baseline.

    Both arrays have trials first. The change is a ratio of two means, and not a mean of ratios.
    Each trial adds its first-order influence on that ratio (the delta method), which averages to 0,
    so the values' standard error is the ratio's.
    """
    mean_baseline = baseline.mean(axis=0)
    ratio = power.mean(axis=0) / mean_baseline
    influence = (power - ratio * baseline) / mean_baseline
    return 100 * (ratio - 1 + influence)


def _lateralisation(
    changes: list[np.ndarray], pair: MotorPair, reference: Reference
) -> Lateralisation:
    """Average each class's power change at each hand area, and the left minus the right.

    ``changes`` has one array per class, in per cent, shape (trials, channels of the reference).
    """
    left = reference.channels.index(pair.left)
    right = reference.channels.index(pair.right)
    return Lateralisation(
        channels=pair,
        left=class_means([change[:, left] for change in changes]),
        right=class_means([change[:, right] for change in changes]),
        left_less_right=class_means([change[:, left] - change[:, right] for change in changes]),
    )
