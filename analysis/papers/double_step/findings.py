"""The numbers behind the double-step paper's pooled analysis and its ERP figure."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.decoding.cross_validation import prepare_examples
from analysis.papers.double_step.methods import (
    BASELINE_AND_EPOCH,
    TIME_ZEROS,
    erp_epochs,
    erp_svm,
    stats_svm,
)
from analysis.papers.findings import Finding, Grid, Settings, score_grid
from analysis.physiology.averages import Averages, averages, by_class
from analysis.trials.dataset import Dataset
from analysis.trials.intervals import offsets

_CLUSTER = [
    *("C1", "C2", "C3", "C4", "C5", "C6", "Cz"),
    *("CP1", "CP2", "CP3", "CP4", "CP5", "CP6", "CPz"),
    *("P1", "P2", "P3", "P4", "P5", "P6", "Pz"),
]
"""The 21 channels whose mean ERP the paper draws."""


@dataclass(frozen=True)
class TrialFeatures(Finding):
    """Each trial's features. A study needs them, since the paper pools its participants' trials."""

    labels: np.ndarray
    features: dict[str, np.ndarray]
    """By the method's name, shape (trials, features)."""

    def measures(self) -> dict[str, Any]:
        """Return the trials' labels, and their features under each method's name."""
        features = {name: values.tolist() for name, values in self.features.items()}
        return {"trial features": {"labels": self.labels.tolist(), **features}}


def trial_features(dataset: Dataset, settings: Settings) -> TrialFeatures:
    """Return each trial's label, and its features for both of the paper's methods."""
    methods = [erp_svm(dataset, settings), stats_svm(dataset, settings)]
    examples = {method.name: prepare_examples(method, dataset) for method in methods}
    features = {name: data.features for name, data in examples.items()}
    labels = examples["stats-svm"].labels  # Both methods keep the same trials.
    return TrialFeatures(labels, features)


@dataclass(frozen=True)
class TimeZeros(Finding):
    """The accuracy of both methods, from each event that an epoch can count from."""

    grid: Grid


def time_zeros(dataset: Dataset, settings: Settings) -> TimeZeros:
    """Score the SVM with and without ERP peaks, on epochs locked to each of two events.

    The events are the first target's appearance and movement onset.
    """
    methods = {}
    for time_zero, event in TIME_ZEROS.items():
        from_event = settings._replace(time_zero=time_zero)
        methods[event.capitalize()] = {
            "With peaks": erp_svm(dataset, from_event),
            "Without": stats_svm(dataset, from_event),
        }
    return TimeZeros(score_grid(dataset, methods))


@dataclass(frozen=True)
class ClusterPotential(Finding):
    """Each class's ERP, averaged over a cluster of central and parietal channels."""

    channels: list[str]
    averages: Averages
    """In µV, shape (classes, ``TIME_ZEROS``, times)."""


def cluster_potential(dataset: Dataset, settings: Settings) -> ClusterPotential:
    """Return each class's ERP, averaged over the usable channels of the paper's cluster.

    There is one ERP for each event that epochs can be locked to: the target, and movement onset.
    """
    channels = dataset.usable_among(_CLUSTER)
    if not channels:
        dataset.require_channels(_CLUSTER)  # It raises, and says what is wrong with each.
    trials = dataset.trials
    channel_means = [
        erp_epochs(dataset, channels, time_zero, trials).mean(axis=1) for time_zero in TIME_ZEROS
    ]
    potentials = np.stack(channel_means, axis=1)  # (trials, time zeros, times)
    groups = by_class(potentials, trials["label"].to_numpy(), dataset.classes)
    times = offsets(BASELINE_AND_EPOCH, dataset.rate) / dataset.rate
    return ClusterPotential(channels, averages(times, groups))
