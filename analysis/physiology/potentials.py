"""Potentials: each class's average after the cue, and the average around executed movements."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.cleaning.bands import MOVEMENT_BAND, Band
from analysis.cleaning.references import Reference
from analysis.decoding.clusters import Clusters, between_classes
from analysis.decoding.evidence import PermutationTest
from analysis.physiology.averages import Averages, all_finite, averages, by_class, inside
from analysis.physiology.places import shown_channels
from analysis.trials import muscles
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from analysis.trials.intervals import binned
from paradigms.contrast import Interval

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
    baseline: Interval | None
    """None if there was none to subtract."""
    eog_channels: list[str]
    """Those that were regressed out."""
    curves: Averages
    trials: pd.DataFrame
    values: np.ndarray
    """Shape (trials, channels, times)."""
    peaks: dict[str, np.ndarray]
    """The last class minus the first in each peak's window, at every channel of the reference."""
    peak_windows: dict[str, Interval]
    """As much of each peak's usual window as was recorded."""
    clusters: Clusters | None


@dataclass(frozen=True)
class MovementPotentials:
    """The potentials around each kind of executed movement, in the reference's unit."""

    zero: str
    """What gives time zero, in the report's words."""
    names: list[str]
    """The kinds of movement, which stand for classes in ``curves``."""
    channels: list[str]
    band: Band
    curves: Averages


class _Onsets(NamedTuple):
    zero: str
    """What they are the onsets of, in the report's words."""
    table: pd.DataFrame
    """Each one's ``run``, ``sample`` and ``class``."""


def potentials(dataset: Dataset, reference: Reference, test: PermutationTest) -> Potentials | None:
    """Average each class's baseline-corrected potentials, and test where the classes differ.

    Return None if a class has under two trials that were recorded throughout the plotted span.
    """
    settings = dataset.signal_kind.potentials
    span = dataset.whole_span.interval
    trials = dataset.whole_span.trials
    if dataset.baseline:
        trials = trials[dataset.baseline.is_clear[trials.index]]
    if dataset.class_sizes(trials).min() < 2:
        return None
    shown = shown_channels(dataset, settings.places)
    # Each peak, such as the P300, gets a topography, which needs all the channels.
    channels = reference.channels if settings.peaks else shown
    eeg = Continuous(dataset).mix(reference.rows(channels)).band_pass(settings.band).regress_eog()
    times, volts = binned(eeg.cut(trials, span), span, dataset.rate, settings.step_s)
    baseline = None
    if dataset.baseline and inside(times, dataset.baseline.interval).any():
        baseline = dataset.baseline.interval
        volts -= volts[..., inside(times, baseline)].mean(axis=-1, keepdims=True)

    labels = trials["label"].to_numpy()
    volts_by_class = by_class(volts, labels, dataset.classes)
    difference = 1e6 * (volts_by_class[-1].mean(axis=0) - volts_by_class[0].mean(axis=0))
    peaks = {}
    peak_windows = {}
    for name, (start, end) in settings.peaks.items():
        if inside(times, (start, end)).any():
            peaks[name] = difference[:, inside(times, (start, end))].mean(axis=1)
            peak_windows[name] = (max(start, span[0]), min(end, span[1]))

    microvolts = 1e6 * volts[:, [channels.index(name) for name in shown]]
    curves = averages(times, by_class(microvolts, labels, dataset.classes))
    clusters = between_classes(microvolts, test.true_and_shuffled_labels(trials))
    return Potentials(
        channels=shown,
        band=settings.band,
        baseline=baseline,
        eog_channels=dataset.eog_channels,
        curves=curves,
        trials=trials,
        values=microvolts,
        peaks=peaks,
        peak_windows=peak_windows,
        clusters=clusters,
    )


def movement_potentials(dataset: Dataset, reference: Reference) -> MovementPotentials | None:
    """Average the slow potentials around each kind of executed movement that occurs often enough.

    Return None if no kind does, or if the trials are already time-locked to the movement, which
    ``contrast.lock`` indicates.
    """
    if dataset.contrast.lock:
        return None
    onset_description, onsets = _movement_onsets(dataset)
    if onsets.empty:
        return None
    shown = shown_channels(dataset)
    # ``cut`` takes each epoch from the unbroken stretch of EEG that holds the contrast's window, so
    # that window is moved to around the movement.
    movement_dataset = replace(dataset, contrast=replace(dataset.contrast, window=AROUND_MOVEMENT))
    eeg = (
        Continuous(movement_dataset)
        .mix(reference.rows(shown))
        .band_pass(MOVEMENT_BAND)
        .regress_eog()
    )
    microvolts = 1e6 * eeg.cut(onsets, AROUND_MOVEMENT)
    times, values = binned(microvolts, AROUND_MOVEMENT, dataset.rate, _MOVEMENT_STEP_S)
    values -= values[..., inside(times, BEFORE_MOVEMENT)].mean(axis=-1, keepdims=True)

    groups = {}
    for name in _in_order_of_classes(set(onsets["class"]), dataset.classes):
        complete_epochs = values[(onsets["class"] == name) & all_finite(values)]
        if len(complete_epochs) >= _FEWEST_MOVEMENTS:
            groups[name] = complete_epochs
    if not groups:
        return None
    return MovementPotentials(
        onset_description,
        list(groups),
        shown,
        MOVEMENT_BAND,
        averages(times, list(groups.values())),
    )


def _in_order_of_classes(names: set[str], classes: list[str]) -> list[str]:
    """Sort names by the first class that each contains, so that their colours are the classes'.

    Those that contain none come last, and ties go by the alphabet.
    """

    def first_class_in(name: str) -> int:
        return next((i for i, word in enumerate(classes) if word in name), len(classes))

    return sorted(sorted(names), key=first_class_in)


def _movement_onsets(dataset: Dataset) -> _Onsets:
    """Return the onsets of executed movements, and a phrase that says what marks them.

    They come from the trials' reaction times if enough trials have one, otherwise from EMG bursts,
    and failing that from the key presses of a self-paced run.
    """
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
