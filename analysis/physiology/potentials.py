"""Potentials: each class's average after the cue, and the average around executed movements."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.cleaning.bands import Band
from analysis.cleaning.references import Reference
from analysis.decoding.clusters import Clusters, between_classes
from analysis.decoding.evidence import PermutationTest
from analysis.decoding.folds import split_of
from analysis.physiology.averages import Averages, averages, by_class, inside
from analysis.trials import muscles
from analysis.trials.artefacts import BANDS
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import cut
from analysis.trials.intervals import binned

PEAKS = {"N1": (0.1, 0.2), "P300": (0.2, 0.4)}
SLOW_BAND = (0.1, 4.0)
AROUND_MOVEMENT, BEFORE_MOVEMENT = (-1.5, 1.0), (-1.5, -1.0)
_FEWEST_MOVEMENTS = 8
_MOTOR = ("C3", "Cz", "C4")


@dataclass(frozen=True)
class Potentials:
    channels: list[str]
    band: Band
    curves: Averages
    trials: pd.DataFrame
    values: np.ndarray
    """Shape (trials, channels, times)."""
    peaks: dict[str, np.ndarray]
    """The last class less the first in each of ``PEAKS``, at every channel of the reference."""
    clusters: Clusters | None


@dataclass(frozen=True)
class MovementPotentials:
    zero: str
    names: list[str]
    channels: list[str]
    curves: Averages


def shown_channels(dataset: Dataset, places: tuple[str, ...] = _MOTOR) -> list[str]:
    near = list(dataset.nearest_to(places).values())
    return dataset.channels if len(dataset.channels) <= 4 else near or dataset.channels[:3]


def potentials(dataset: Dataset, reference: Reference, test: PermutationTest) -> Potentials | None:
    """None if a class has too few trials that are whole."""
    contrast, evoked = dataset.contrast, dataset.contrast.feature == "erp"
    span, trials = dataset.whole_span
    labels = trials["label"].to_numpy()
    if np.bincount(labels, minlength=len(dataset.classes)).min() < 2:
        return None
    shown = shown_channels(dataset, ("Fz", "Cz", "Pz", "Oz") if evoked else _MOTOR)
    names, band = (reference.channels, BANDS["erp"]) if evoked else (shown, SLOW_BAND)
    epochs = cut(dataset, trials, span, band, without_eyes=True, mixing=reference.rows(names))
    times, values = binned(epochs, span, dataset.rate, 0.01 if evoked else 0.05)
    if (before := inside(times, contrast.baseline)).any():
        values -= values[..., before].mean(axis=-1, keepdims=True)
    difference = 1e6 * (values[labels == labels.max()].mean(0) - values[labels == 0].mean(0))
    peaks = {
        name: difference[:, inside(times, peak)].mean(axis=1)
        for name, peak in PEAKS.items()
        if evoked and inside(times, peak).any()
    }
    values = 1e6 * values[:, [names.index(name) for name in shown]]
    curves = averages(times, by_class(values, labels, dataset.classes))
    clusters = between_classes(values, test.labelings(labels, split_of(trials)))
    return Potentials(shown, band, curves, trials, values, peaks, clusters)


def movement_potentials(dataset: Dataset, reference: Reference) -> MovementPotentials | None:
    if dataset.contrast.lock:  # Its trials count from the movement already.
        return None
    zero, onsets = _movements(dataset)
    shown, groups = shown_channels(dataset), {}
    around = replace(dataset, contrast=replace(dataset.contrast, window=AROUND_MOVEMENT))
    if onsets.empty:
        return None
    mixing = reference.rows(shown)
    epochs = cut(around, onsets, AROUND_MOVEMENT, SLOW_BAND, without_eyes=True, mixing=mixing)
    times, values = binned(1e6 * epochs, AROUND_MOVEMENT, dataset.rate, 0.02)
    values -= values[..., inside(times, BEFORE_MOVEMENT)].mean(axis=-1, keepdims=True)
    names = sorted(set(onsets["class"]))  # In the classes' order, so that colours agree.
    for name in dict.fromkeys([*(n for c in dataset.classes for n in names if c in n), *names]):
        own = values[(onsets["class"] == name) & np.isfinite(values).all(axis=(1, 2))]
        if len(own) >= _FEWEST_MOVEMENTS:
            groups[name] = own
    if not groups:
        return None
    return MovementPotentials(zero, list(groups), shown, averages(times, list(groups.values())))


def _movements(dataset: Dataset) -> tuple[str, pd.DataFrame]:
    """Return what gives the onsets, and each one's ``run``, ``sample`` and ``class``."""
    timed, rate = dataset.trials.dropna(subset="reaction_time"), dataset.rate
    if len(timed) >= _FEWEST_MOVEMENTS:
        later = np.round(timed["reaction_time"] * rate).astype(int)
        return "the response", timed.assign(sample=timed["cue_sample"] + later)
    runs, columns = list(enumerate(dataset.recordings)), ["run", "sample", "class"]
    bursts = [
        (run, round(burst.start * rate), channel)
        for run, recording in runs
        for channel in recording.channels_of("emg")[:6]
        for burst in muscles.activity(recording, channel).bursts
    ]
    presses = [
        (run, round(key.time * rate), f"key {key.name}")
        for run, recording in runs
        for key in recording.keys
        if key.down and dataset.contrast.self_paced
    ]
    return "EMG onset" if bursts else "the key", pd.DataFrame(bursts or presses, columns=columns)
