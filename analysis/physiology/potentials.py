"""Potentials: each class's average after the cue, and the average around executed movements."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.cleaning.bands import MOVEMENT_POTENTIALS, Band
from analysis.cleaning.references import Reference
from analysis.decoding.clusters import Clusters, between_classes
from analysis.decoding.evidence import PermutationTest
from analysis.decoding.folds import split_of
from analysis.physiology.averages import Averages, all_finite, averages, by_class, inside
from analysis.physiology.places import shown_channels
from analysis.trials import muscles
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from analysis.trials.intervals import binned

AROUND_MOVEMENT = (-1.5, 1.0)
BEFORE_MOVEMENT = (-1.5, -1.0)
"""The baseline. Both are seconds from the movement's onset."""
_MOVEMENT_STEP_S = 0.02
_FEWEST_MOVEMENTS = 8
_MOST_EMG_CHANNELS = 6
"""Each gets a curve, and a figure has six colours."""


@dataclass(frozen=True)
class Potentials:
    """The classes' potentials against their baseline, in the reference's unit (usually µV)."""

    channels: list[str]
    band: Band
    curves: Averages
    trials: pd.DataFrame
    values: np.ndarray
    """Shape (trials, channels, times)."""
    peaks: dict[str, np.ndarray]
    """The last class less the first in each peak's window, at every channel of the reference."""
    clusters: Clusters | None


@dataclass(frozen=True)
class MovementPotentials:
    """The potentials around each kind of executed movement, in the reference's unit."""

    zero: str
    """What gives time zero, in the report's words."""
    names: list[str]
    """The kinds of movement, which stand for classes in ``curves``."""
    channels: list[str]
    curves: Averages


class _Onsets(NamedTuple):
    zero: str
    """What they are the onsets of, in the report's words."""
    table: pd.DataFrame
    """Each one's ``run``, ``sample`` and ``class``."""


def potentials(dataset: Dataset, reference: Reference, test: PermutationTest) -> Potentials | None:
    """Average each class's baseline-corrected potentials, and test where the classes differ.

    Return None if a class has under two trials that were recorded throughout the span.
    """
    settings = dataset.signal_kind.potentials
    span, trials = dataset.whole_span
    if dataset.class_sizes(trials).min() < 2:
        return None
    shown = shown_channels(dataset, settings.places)
    channels = reference.channels if settings.peaks else shown  # A topography needs them all.
    eeg = Continuous(dataset).mix(reference.rows(channels)).band_pass(settings.band).regress_eog()
    times, volts = binned(eeg.cut(trials, span), span, dataset.rate, settings.step_s)
    in_baseline = inside(times, dataset.contrast.baseline)
    if in_baseline.any():
        volts -= volts[..., in_baseline].mean(axis=-1, keepdims=True)

    labels = trials["label"].to_numpy()
    of_classes = by_class(volts, labels, dataset.classes)
    difference = 1e6 * (of_classes[-1].mean(axis=0) - of_classes[0].mean(axis=0))
    peaks = {}
    for name, window in settings.peaks.items():
        if inside(times, window).any():
            peaks[name] = difference[:, inside(times, window)].mean(axis=1)

    values = 1e6 * volts[:, [channels.index(name) for name in shown]]
    curves = averages(times, by_class(values, labels, dataset.classes))
    clusters = between_classes(values, test.labelings(labels, split_of(trials)))
    return Potentials(shown, settings.band, curves, trials, values, peaks, clusters)


def movement_potentials(dataset: Dataset, reference: Reference) -> MovementPotentials | None:
    """Average the slow potentials around each kind of executed movement that occurs often enough.

    Return None if there is none, or if the trials count from the movement already.
    """
    if dataset.contrast.lock:
        return None
    zero, onsets = _movement_onsets(dataset)
    if onsets.empty:
        return None
    shown = shown_channels(dataset)
    # An epoch is taken from the stretch that holds its window, which here is around the movement.
    around = replace(dataset, contrast=replace(dataset.contrast, window=AROUND_MOVEMENT))
    eeg = Continuous(around).mix(reference.rows(shown)).band_pass(MOVEMENT_POTENTIALS).regress_eog()
    microvolts = 1e6 * eeg.cut(onsets, AROUND_MOVEMENT)
    times, values = binned(microvolts, AROUND_MOVEMENT, dataset.rate, _MOVEMENT_STEP_S)
    values -= values[..., inside(times, BEFORE_MOVEMENT)].mean(axis=-1, keepdims=True)

    groups = {}
    for name in _in_order_of_classes(set(onsets["class"]), dataset.classes):
        whole = values[(onsets["class"] == name) & all_finite(values)]
        if len(whole) >= _FEWEST_MOVEMENTS:
            groups[name] = whole
    if not groups:
        return None
    return MovementPotentials(zero, list(groups), shown, averages(times, list(groups.values())))


def _in_order_of_classes(names: set[str], classes: list[str]) -> list[str]:
    """Sort names by the first class that each contains, so that their colours are the classes'.

    Those that contain none come last, and ties go by the alphabet.
    """

    def first_class_in(name: str) -> int:
        return next((i for i, word in enumerate(classes) if word in name), len(classes))

    return sorted(sorted(names), key=first_class_in)


def _movement_onsets(dataset: Dataset) -> _Onsets:
    """Return the timed responses if there are enough; else EMG bursts; else self-paced presses."""
    timed = dataset.trials.dropna(subset="reaction_time")
    if len(timed) >= _FEWEST_MOVEMENTS:
        samples_later = np.round(timed["reaction_time"] * dataset.rate).astype(int)
        return _Onsets("the response", timed.assign(sample=timed["cue_sample"] + samples_later))

    bursts = []
    presses = []
    for run, recording in enumerate(dataset.recordings):
        for channel in recording.channels_of("emg")[:_MOST_EMG_CHANNELS]:
            for burst in muscles.activity(recording, channel).bursts:
                bursts.append((run, round(burst.start * dataset.rate), channel))
        if dataset.contrast.self_paced:
            for key in recording.keys:
                if key.down:
                    presses.append((run, round(key.time * dataset.rate), f"key {key.name}"))
    columns = ["run", "sample", "class"]
    if bursts:
        return _Onsets("EMG onset", pd.DataFrame(bursts, columns=columns))
    return _Onsets("the key", pd.DataFrame(presses, columns=columns))
