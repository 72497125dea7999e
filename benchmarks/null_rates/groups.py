"""The p-values of a study's tests across participants.

Each person is measured under many labelings at once. Labeling 0 is the true one, and each of the
others is a null draw.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.cleaning.bands import MU
from analysis.cleaning.references import rereference
from analysis.decoding.controls.evidence import largest_difference
from analysis.decoding.controls.measures import log_power, window_covariances
from analysis.decoding.controls.signals import Signals
from analysis.decoding.cross_validation import SLOW_FOLDS, predict_held_out
from analysis.decoding.defaults import headline_method
from analysis.decoding.estimators.ridge import class_masks
from analysis.decoding.evidence import balanced_accuracy
from analysis.decoding.folds import split_of
from analysis.decoding.method import Confound
from analysis.decoding.over_time import sliding_windows
from analysis.physiology.outline import OVER_TIME, POTENTIALS, TIME_FREQUENCY
from analysis.physiology.survey import survey
from analysis.study.grand_averages import cluster_test_of
from analysis.study.group_tests import (
    GroupTest,
    above_chance,
    as_family,
    repeated_measures,
    t_test,
    two_groups,
)
from analysis.study.group_verdict import mean_difference
from analysis.trials.dataset import Dataset
from benchmarks.null_rates.labels import RNG, new_test
from benchmarks.null_rates.tally import DRAWS, Tally

_CHANCE = 0.5
_CHANNELS = 31
"""As many as the leg-imagery paradigm has. A study of it tests them one by one."""
_LEFT_OUT_FOR_POWER = 2
"""Power is of the true labels, in random groups that lack this many people."""


def cluster_tests(tally: Tally, datasets: list[Dataset]) -> None:
    """Test power, potentials and decoding over time, by clusters across people."""
    curves_by_name = defaultdict(list)
    for dataset in datasets:
        for name, curves in _curves_of(dataset).items():
            curves_by_name[name].append(curves)
    for name, of_people in curves_by_name.items():
        n_times = min(curves.shape[-1] for curves in of_people)
        # Shape (labelings, people, classes, channels, ..., times).
        by_labeling = np.stack([curves[..., :n_times] for curves in of_people], axis=1)
        real, *null = [
            cluster_test_of(name, values, _CHANCE, new_test()).p_value for values in by_labeling
        ]
        tally.real[f"group clusters: {name}"].append(real)
        tally.null[f"group clusters: {name}"] += null


def _curves_of(dataset: Dataset) -> dict[str, np.ndarray]:
    """Return what a study keeps of a person, by name: (labelings, classes, channels, ...)."""
    physiology = survey(dataset, new_test(shuffles=1))  # For its values, not its p-values.
    power = physiology.time_frequency
    percent_change = 100 * (np.exp(power.values) - 1)
    potentials = physiology.potentials
    return {
        TIME_FREQUENCY: _class_means(percent_change, _labelings(power.trials)),
        POTENTIALS: _class_means(potentials.values, _labelings(potentials.trials)),
        # A score is stored as one class at one channel.
        OVER_TIME: _percent_correct_over_time(dataset)[:, np.newaxis, np.newaxis],
    }


def _labelings(trials: pd.DataFrame) -> np.ndarray:
    """Return (1 + DRAWS, trials): the true labels, then the null draws."""
    return new_test(DRAWS).true_and_shuffled_labels(trials)


def _class_means(values: np.ndarray, labelings: np.ndarray) -> np.ndarray:
    """Average (trials, ...) in each class. Return (labelings, classes, ...)."""
    in_class = class_masks(labelings)
    weights = in_class / in_class.sum(axis=-1, keepdims=True)
    return np.tensordot(weights, values, axes=1)


def _percent_correct_over_time(dataset: Dataset) -> np.ndarray:
    """Return each sliding window's held-out balanced accuracy, shape (labelings, windows)."""
    windows = sliding_windows(dataset)
    labelings = _labelings(windows.trials)
    split = split_of(windows.trials, SLOW_FOLDS)
    ridge = replace(headline_method(dataset), transformer=None)
    scores = [
        balanced_accuracy(labelings, predict_held_out(ridge, features, labelings, split))
        for features in windows.features
    ]
    return 100 * np.column_stack(scores)


def combined_differences(tally: Tally, datasets: list[Dataset]) -> None:
    """Test each control's largest difference across people, by Fisher's method."""
    everyone = [Signals(dataset) for dataset in datasets]
    for confound in Confound:
        by_person = []
        for dataset, signals in zip(datasets, everyone, strict=True):
            measures = signals.control(confound).measures
            # Each draw takes its turn as the true labels, and is tested against new shuffles.
            split = split_of(dataset.trials)
            tests = [new_test().labelings(labels, split) for labels in _labelings(dataset.trials)]
            by_person.append([largest_difference(measures, labelings) for labelings in tests])
        real, *null = [mean_difference(draw).p_value for draw in zip(*by_person, strict=True)]
        tally.real[f"group: largest difference, {confound.value}"].append(real)
        tally.null[f"group: largest difference, {confound.value}"] += null


def t_tests_and_anovas(tally: Tally, datasets: list[Dataset]) -> None:
    """Test each family of t-tests and ANOVAs. A family counts once, after its correction."""
    accuracies_of_people = []
    mu_of_people = []
    for dataset in datasets:
        labelings = _labelings(dataset.trials)
        accuracies_of_people.append(_accuracies(dataset, labelings))
        mu_of_people.append(_mu_power(dataset, labelings))
    accuracies = np.stack(accuracies_of_people, axis=1)  # (labelings, people, methods)
    mu = np.stack(mu_of_people, axis=1)  # (labelings, people, channels, hands)
    n_people = len(datasets)
    in_first_group = np.arange(n_people) % 2 == 0

    for draw in range(1, DRAWS + 1):
        null = _families(accuracies[draw], mu[draw])
        null["two groups of people"] = _between_groups(accuracies[draw, :, 0], in_first_group)
        for name, tests in null.items():
            tally.null[f"group: {name}"].append(_least_corrected_p(tests))

        some = RNG.permutation(n_people)[_LEFT_OUT_FOR_POWER:]
        real = _families(accuracies[0, some], mu[0, some])
        # The groups really differ if only the first keeps its true labels.
        unequal = np.where(in_first_group, accuracies[0, :, 0], accuracies[draw, :, 0])
        real["two groups of people"] = _between_groups(unequal, in_first_group)
        for name, tests in real.items():
            tally.real[f"group: {name}"].append(_least_corrected_p(tests))


def _accuracies(dataset: Dataset, labelings: np.ndarray) -> np.ndarray:
    """Return (labelings, 3): the accuracy of the default decoder, and of two of its controls."""
    trials = dataset.trials
    split = split_of(trials)
    signals = Signals(dataset)
    controls = [signals.control(confound).method for confound in (Confound.DRIFT, Confound.MUSCLE)]
    accuracies = []
    for method in (headline_method(dataset), *controls):
        predicted = predict_held_out(method, method.extract_features(trials), labelings, split)
        accuracies.append(np.mean(predicted == labelings, axis=1))
    return np.column_stack(accuracies)


def _mu_power(dataset: Dataset, labelings: np.ndarray) -> np.ndarray:
    """Return mean log mu power, shape (labelings, channels, hands). C3 and C4 come first."""
    others = [name for name in dataset.channels if name not in ("C3", "C4")]
    channels = ["C3", "C4", *others][:_CHANNELS]
    laplacian = replace(rereference(dataset, ["laplacian"]), channels=channels)
    power = log_power(window_covariances(laplacian, MU), dataset.trials)
    return _class_means(power, labelings).swapaxes(1, 2)


def _families(accuracies: np.ndarray, mu: np.ndarray) -> dict[str, list[GroupTest]]:
    """Return the within-participant tests by family.

    ``accuracies`` has shape (people, methods), with the default decoder first. ``mu`` has shape
    (people, channels, hands).
    """
    default, *other_methods = [pd.Series(of_method) for of_method in accuracies.T]
    in_pairs = []
    for other in other_methods:
        in_pairs += t_test("", default - other)
    electrode_and_hand = []
    for factors in ([1], [2], [1, 2]):  # Electrode, hand, and their interaction.
        electrode_and_hand += repeated_measures("", mu[:, :2], factors)
    every_channel = []
    for right_minus_left in (mu[..., 1] - mu[..., 0]).T:
        every_channel += t_test("", pd.Series(right_minus_left))
    return {
        "against chance": above_chance("", list(default - _CHANCE)),
        "controls against chance": [
            test for other in other_methods for test in above_chance("", list(other - _CHANCE))
        ],
        "methods in pairs": in_pairs,
        "ANOVA over methods or sessions": repeated_measures("", accuracies, factors=[1]),
        "ANOVA of electrode and hand": electrode_and_hand,
        "every channel": every_channel,
    }


def _between_groups(accuracies: np.ndarray, in_first_group: np.ndarray) -> list[GroupTest]:
    return two_groups("", pd.Series(accuracies), pd.Series(in_first_group))


def _least_corrected_p(family: list[GroupTest]) -> float:
    return min(test.p_value for test in as_family("", family))
