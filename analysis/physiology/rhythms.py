"""Event-related desynchronisation and synchronisation (ERD/ERS) of the sensorimotor rhythms."""

import re
from dataclasses import dataclass
from functools import partial

import mne
import numpy as np
import pandas as pd
from scipy import ndimage

from analysis.cleaning.bands import RHYTHM_BANDS, Band
from analysis.cleaning.references import Reference
from analysis.decoding.clusters import Clusters, between_classes
from analysis.decoding.evidence import PermutationTest
from analysis.decoding.folds import split_of
from analysis.physiology.averages import Averages, averages, by_class, inside
from analysis.physiology.potentials import shown_channels
from analysis.trials.artefacts import ALWAYS_LOUD
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import cut
from analysis.trials.intervals import binned, offsets

STEP_S, SMOOTHING_S = 0.05, 0.08
"""The curves' step, and the standard deviation of the Gaussian that smooths them."""
WAVELET_S = 0.5
"""The length of each Morlet wavelet, as its cycles count it."""
_SHORTEST_BASELINE_S = 0.1
_AT_ONCE = 200


@dataclass(frozen=True)
class PowerChange:
    """Mean band power as a percentage above (ERS) or below (ERD) each class's mean baseline."""

    name: str
    band: Band
    channels: list[str]
    curves: Averages
    """At ``channels``."""
    in_window: Averages
    """Over the decoding window, at every channel of the reference. It has one time."""
    sides: Averages | None
    """Over the window: the left motor channel, the right one, and left less right."""


@dataclass(frozen=True)
class TimeFrequency:
    channels: list[str]
    frequencies: np.ndarray
    times: np.ndarray
    change: np.ndarray
    """Per cent, shape (classes, channels, frequencies, times)."""
    trials: pd.DataFrame
    values: np.ndarray
    """What is tested: each trial's log power, less its run's baseline."""
    clusters: Clusters | None


def motor_pair(dataset: Dataset) -> list[str]:
    """Return the channels over the left and the right hand area, or neither."""
    found = list(dataset.nearest_to(("C3", "C4")).values())
    return found if len(found) == 2 else []


def sided_classes(classes: list[str]) -> list[int]:
    """Return the labels of the one left and the one right class, or neither."""
    found = [
        [label for label, name in enumerate(classes) if re.search(side, name.lower())]
        for side in ("left", "right")
    ]
    return [*found[0], *found[1]] if [*map(len, found)] == [1, 1] and found[0] != found[1] else []


def _percent(power: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Return a value a trial, with the mean and, by the delta method, the error of the ratio."""
    level = before.mean(axis=0)
    ratio = power.mean(axis=0) / level
    return 100 * (ratio - 1 + (power - ratio * before) / level)


def _calm(before: np.ndarray) -> np.ndarray:
    """Rejection saw only the decoding window, and one wild moment outside it would swamp a mean."""
    level = before.reshape(*before.shape[:2], -1).mean(axis=2)
    known = np.isfinite(level).all(axis=1)
    usual = np.median(level[known], axis=0) if known.any() else 0
    return known & (level < ALWAYS_LOUD**2 * usual).all(axis=1)


def power_change(dataset: Dataset, name: str, reference: Reference) -> PowerChange | None:
    """None if a class has under two trials with a baseline."""
    contrast, trials, rate = dataset.contrast, dataset.trials, dataset.rate
    (span, whole), shown = dataset.whole_span, shown_channels(dataset)
    baseline = max(span[0], contrast.baseline[0]), contrast.baseline[1]
    if (
        trials.empty
        or RHYTHM_BANDS[name][1] >= rate / 2
        or baseline[1] - baseline[0] < _SHORTEST_BASELINE_S
    ):
        return None
    rows, parts = [reference.channels.index(each) for each in shown], []
    samples, (low, high) = offsets(span, rate) / rate, RHYTHM_BANDS[name]
    # MNE's default filter, so that the numbers are those that an analyst gets from it.
    fir = partial(mne.filter.filter_data, sfreq=rate, l_freq=low, h_freq=high, verbose="error")
    for _, run in trials.groupby("run"):
        power = cut(dataset, run, span, None, mixing=reference.matrix, through=fir)
        power **= 2
        times, curves = binned(power[:, rows], span, rate, STEP_S)
        means = [power[..., inside(samples, part)].mean(-1) for part in (baseline, contrast.window)]
        parts.append((*means, curves))
    before, during, curves = (np.concatenate(each) for each in zip(*parts, strict=True))
    before, during, labels = before[..., None], during[..., None], trials["label"].to_numpy()
    curves = ndimage.gaussian_filter1d(curves, SMOOTHING_S / STEP_S)
    calm = by_class(np.arange(len(trials)), np.where(_calm(before), labels, -1), dataset.classes)
    steady = trials.index.isin(whole.index) & _calm(curves.max(axis=-1))
    drawn = [own[steady[own]] for own in calm]
    if min(map(len, drawn)) < 2:
        return None
    changes, sides = [_percent(during[own], before[own]) for own in calm], None
    if pair := [reference.channels.index(each) for each in motor_pair(dataset)]:
        spread = np.array([[1, 0], [0, 1], [1, -1]])
        sides = averages(np.zeros(1), [spread @ change[:, pair] for change in changes])
    over_time = averages(times, [_percent(curves[own], before[own][:, rows]) for own in drawn])
    return PowerChange(
        name, RHYTHM_BANDS[name], shown, over_time, averages(np.zeros(1), changes), sides
    )


def time_frequency(
    dataset: Dataset, reference: Reference, test: PermutationTest
) -> TimeFrequency | None:
    (span, trials), rate, shown = dataset.whole_span, dataset.rate, shown_channels(dataset)
    frequencies = np.arange(4, min(36.1, 0.45 * rate), 2)
    if trials.empty:
        return None
    padded, parts = (span[0] - WAVELET_S, span[1] + WAVELET_S), []
    epochs = cut(dataset, trials, padded, (2.0, None), mixing=reference.rows(shown))
    first, count = offsets(span, rate)[0] - offsets(padded, rate)[0], len(offsets(span, rate))
    for some in np.array_split(np.nan_to_num(epochs), -(-len(epochs) // _AT_ONCE)):
        power = mne.time_frequency.tfr_array_morlet(
            some, rate, frequencies, frequencies * WAVELET_S, output="power", verbose="error"
        )
        times, steps = binned(power[..., first : first + count], span, rate, 2 * STEP_S)
        parts.append(steps)
    if not (resting := inside(times, dataset.contrast.baseline)).any():
        return None
    power = ndimage.gaussian_filter1d(np.concatenate(parts), 1.5) + 1e-40
    before = power[..., resting].mean(axis=-1, keepdims=True)
    steady = _calm(before) & _calm(power.max(axis=-1))
    trials, power, before = (each[steady] for each in (trials, power, before))
    labels, runs = trials["label"].to_numpy(), trials["group"].to_numpy()
    if len(groups := [labels == label for label in np.unique(labels)]) < len(dataset.classes):
        return None
    change = np.array([100 * (power[own].mean(0) / before[own].mean(0) - 1) for own in groups])
    values = np.log(power)
    for own in (runs == run for run in np.unique(runs)):
        values[own] -= np.log(before[own]).mean(axis=0)
    clusters = between_classes(values, test.labelings(labels, split_of(trials)))
    return TimeFrequency(shown, frequencies, times, change, trials, values, clusters)
