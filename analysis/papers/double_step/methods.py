"""Song, Sun, Wang and Zhang 2017: single-trial statistics and ERP peaks, with an SVM."""

from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from analysis.decoding.cross_validation import examples
from analysis.papers.findings import Finding, Grid, Settings, sweep
from analysis.papers.parts import descriptors as features
from analysis.papers.procedures import PaperMethod, random_splits
from analysis.physiology.averages import Averages, averages, by_class
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from analysis.trials.intervals import offsets
from analysis.trials.signal_kinds import PEAKS

BAND, EPOCH, BASELINE = (0.5, 40.0), (0.0, 0.8), (-0.2, 0.0)
CHANNELS = ["Cz", "CPz", "Pz"]
CLUSTER = [f"{row}{place}" for row in ("C", "CP", "P") for place in "123456z"]
ZEROS = {"target": "the first target", "movement": "movement onset"}
CLASSIFIER = make_pipeline(StandardScaler(), SVC(class_weight="balanced"))
AS_PUBLISHED = random_splits(CLASSIFIER, 5, 0.2, equal=True)
PUBLISHED = {"erp-svm": "80.4 %", "stats-svm": "71.5 %"}


def _epochs(dataset: Dataset, channels: list[str], zero: str, trials: pd.DataFrame) -> np.ndarray:
    """Return µV from the start of the baseline to the end of the epoch."""
    if zero == "target":
        trials = trials.assign(sample=trials["cue_sample"])
    span = (BASELINE[0], EPOCH[1])
    epochs = 1e6 * Continuous(dataset).pick(channels).band_pass(BAND).regress_eog().cut(
        trials, span
    )
    before = len(offsets(BASELINE, dataset.rate))
    return epochs - epochs[..., :before].mean(axis=-1, keepdims=True)


def _describe(dataset: Dataset, zero: str, with_peaks: bool, trials: pd.DataFrame) -> np.ndarray:
    times = offsets(EPOCH, dataset.rate) / dataset.rate
    epochs = _epochs(dataset, dataset.require(CHANNELS), zero, trials)[..., -len(times) :]
    found = [
        epochs.mean(axis=-1),
        epochs.std(axis=-1),
        features.spectral_energy(epochs),
        features.correlations(epochs),
        features.autoregression(epochs, 4),
    ]
    if with_peaks:
        found.append(features.peaks(epochs, times, PEAKS["N1"], -1))
        found.append(features.peaks(epochs, times, PEAKS["P300"], +1))
    return features.flat(*found)


def _whole(dataset: Dataset, zero: str, trials: pd.DataFrame) -> np.ndarray:
    return np.isfinite(_epochs(dataset, dataset.require(CHANNELS), zero, trials)).all(axis=(1, 2))


def _svm(with_peaks: bool, dataset: Dataset, settings: Settings) -> PaperMethod:
    zero = settings.time_zero
    return PaperMethod(
        name="erp-svm" if with_peaks else "stats-svm",
        summary="the mean, SD, energy, correlations and AR coefficients"
        f"{', and the N1 and P300 peaks,' * with_peaks} of Cz, CPz and Pz after {ZEROS[zero]}",
        describe=partial(_describe, dataset, zero, with_peaks),
        classifier=CLASSIFIER,
        keep=partial(_whole, dataset, zero),
        published=AS_PUBLISHED,
    )


erp_svm, stats_svm = partial(_svm, True), partial(_svm, False)


@dataclass(frozen=True)
class TrialFeatures(Finding):
    """The paper pools its participants' trials, so a study needs each one's features."""

    labels: np.ndarray
    features: dict[str, np.ndarray]

    def measures(self) -> dict[str, Any]:
        features = {name: values.tolist() for name, values in self.features.items()}
        return {"trial features": {"labels": self.labels.tolist(), **features}}


def trial_features(dataset: Dataset, settings: Settings) -> TrialFeatures:
    methods = [build(dataset, settings) for build in (erp_svm, stats_svm)]
    found = {method.name: examples(method, dataset) for method in methods}
    labels = found[methods[0].name].labels
    return TrialFeatures(labels, {name: data.described for name, data in found.items()})


@dataclass(frozen=True)
class TimeZeros(Finding):
    grid: Grid


def time_zeros(dataset: Dataset, settings: Settings) -> TimeZeros:
    methods = [
        build(dataset, settings._replace(time_zero=zero))
        for zero, build in product(ZEROS, (erp_svm, stats_svm))
    ]
    rows, columns = [name.capitalize() for name in ZEROS.values()], ["With peaks", "Without"]
    return TimeZeros(sweep(dataset, rows, columns, methods))


@dataclass(frozen=True)
class ClusterPotential(Finding):
    channels: list[str]
    averages: Averages
    """A row for each of ``ZEROS``."""


def cluster_potential(dataset: Dataset, settings: Settings) -> ClusterPotential:
    trials, channels = dataset.trials, dataset.present(CLUSTER) or dataset.require(CLUSTER)
    means = np.stack([_epochs(dataset, channels, zero, trials).mean(axis=1) for zero in ZEROS], 1)
    times = offsets((BASELINE[0], EPOCH[1]), dataset.rate) / dataset.rate
    groups = by_class(means, dataset.trials["label"].to_numpy(), dataset.classes)
    return ClusterPotential(channels, averages(times, groups))


PARTS = [trial_features, time_zeros, cluster_potential]
