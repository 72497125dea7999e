"""The thumb-index paper's decoders: an SVM or a network, of areas under the EEG waveform."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.metrics import balanced_accuracy_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from analysis.cleaning.bands import Band
from analysis.cleaning.filters import without_mains
from analysis.cleaning.scalp import weighted_average_reference
from analysis.decoding.cross_validation import FEWEST_FOR_SLOW, quietly, require_trials
from analysis.papers.findings import Settings
from analysis.papers.parts import descriptors
from analysis.papers.parts.classifiers import SearchedSvm, TanhNetwork
from analysis.papers.procedures import PaperMethod, Procedure
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous

# The paper's.
_RECORDING_BAND = Band(0.53, 30.0)
_CHANNELS = ["C3", "Cz"]
_AMPLITUDE_LIMITS_UV = {Band(0.53, 2.0): 50.0, Band(20.0, 35.0): 35.0}
"""It gives the first band as 0–2 Hz, of EEG that was high-passed at 0.53 Hz."""
_AREA_LENGTH_S = 0.16
_AREA_STEP_S = 0.08
_TRAIN_SHARE = 0.6
REPEATS = 20
_SUMMED_FOR_SVM = 20
"""The paper's best SVM score is for sums of this many trials. Its network uses single trials."""


def auc_svm(dataset: Dataset, settings: Settings) -> PaperMethod:
    """Return the RBF-SVM of areas under the EEG waveform. As published, it gets summed trials."""
    return _area_method("auc-svm", dataset, svm(), n_summed=_SUMMED_FOR_SVM)


def auc_ann(dataset: Dataset, settings: Settings) -> PaperMethod:
    """Return the neural network of areas under the EEG waveform."""
    return _area_method("auc-ann", dataset, network(settings.seed), n_summed=1)


def svm() -> Pipeline:
    """Return an unfitted RBF-SVM of z-scores, which chooses C and γ by a grid search."""
    return make_pipeline(StandardScaler(), SearchedSvm())


def network(seed: int) -> Pipeline:
    """Return an unfitted pipeline: z-scoring, then a network with two tanh layers."""
    return make_pipeline(StandardScaler(), TanhNetwork(seed))


def _area_method(
    name: str, dataset: Dataset, classifier: BaseEstimator, n_summed: int
) -> PaperMethod:
    """Return a decoder of the areas under the EEG waveform in single trials.

    ``n_summed`` applies only to the paper's procedure, which classifies sums of that many trials.
    """
    train_percent = 100 * _TRAIN_SHARE
    description = f"{REPEATS} random {train_percent:.0f}/{100 - train_percent:.0f} splits"
    if n_summed > 1:
        description += f", then sums of {n_summed} trials"
    return PaperMethod(
        name=name,
        summary=f"the area under the EEG at C3 and Cz in {1000 * _AREA_LENGTH_S:.0f} ms windows, "
        "in single trials",
        extract_features=partial(area_features, dataset),
        classifier=classifier,
        keep=partial(_within_amplitude_limits, dataset),
        slow=True,
        published=Procedure(description, partial(_published_accuracy, classifier, n_summed)),
    )


def c3_and_cz(dataset: Dataset, trials: pd.DataFrame, band: Band = _RECORDING_BAND) -> np.ndarray:
    """Return C3 and Cz in µV over the decoding window, shape (trials, 2, samples).

    Each is re-referenced to a weighted average of the other channels, band-passed, and
    notch-filtered at the mains frequency.
    """
    rows = [dataset.channels.index(name) for name in dataset.require_channels(_CHANNELS)]
    referencing = weighted_average_reference(dataset.channels)[rows]
    eeg = Continuous(dataset).mix(referencing).band_pass(band).filter(without_mains)
    return 1e6 * eeg.cut(trials, dataset.contrast.window)


def area_features(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    """Return the areas under C3 and Cz in sliding windows, in µV·s: shape (trials, features)."""
    epochs = c3_and_cz(dataset, trials)
    return descriptors.flat(descriptors.areas(epochs, dataset.rate, _AREA_LENGTH_S, _AREA_STEP_S))


def _within_amplitude_limits(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    """Flag the trials in which C3 and Cz stay within the paper's limit in each of its bands."""
    passes = np.ones(len(trials), dtype=bool)
    for band, limit_uv in _AMPLITUDE_LIMITS_UV.items():
        peaks_uv = np.abs(c3_and_cz(dataset, trials, band)).max(axis=(1, 2))
        passes &= peaks_uv <= limit_uv
    return passes


def clean_trials(dataset: Dataset) -> pd.DataFrame:
    """Return the trials that pass the paper's amplitude limits. Raise if a class has too few."""
    trials = dataset.trials[_within_amplitude_limits(dataset, dataset.trials)]
    # "It" is the subject of the error's sentence, which follows the name of the step that failed.
    require_trials(dataset, trials, who="It", fewest=FEWEST_FOR_SLOW)
    return trials


@dataclass(frozen=True)
class SummedTrialsProblem:
    """A classifier, and trials that it is to tell apart as sums of ``n_summed`` of one class."""

    classifier: BaseEstimator
    areas: np.ndarray
    """Shape (trials, features). The sum of trials' areas is the area of their summed signals."""
    labels: np.ndarray
    n_summed: int


def summed_accuracy(problem: SummedTrialsProblem, at_random: bool, seed: tuple[int, int]) -> float:
    """Split each class's trials once, and return the balanced accuracy on sums of test trials.

    ``_TRAIN_SHARE`` of them are for training. Each example is the sum of ``n_summed`` trials
    of one class, drawn after the split so that no trial is on both sides. Unless ``at_random``, a
    class's test trials are consecutive, and may wrap around from its last trial to its first.
    """
    rng = np.random.default_rng(seed)
    train_by_class = []
    test_by_class = []
    for label in np.unique(problem.labels):
        trials = np.flatnonzero(problem.labels == label)
        trials = (
            rng.permutation(trials) if at_random else np.roll(trials, rng.integers(len(trials)))
        )
        n_train = round(_TRAIN_SHARE * len(trials))
        train_by_class.append(_draw_sums(trials[:n_train], problem.n_summed, rng))
        test_by_class.append(_draw_sums(trials[n_train:], problem.n_summed, rng))
    # Each row holds the indices of the trials of one sum, which share their label.
    train = np.vstack(train_by_class)
    test = np.vstack(test_by_class)

    with quietly():
        train_sums = problem.areas[train].sum(axis=1)
        fitted = clone(problem.classifier).fit(train_sums, problem.labels[train[:, 0]])
    predicted = fitted.predict(problem.areas[test].sum(axis=1))
    return float(balanced_accuracy_score(problem.labels[test[:, 0]], predicted))


def _draw_sums(trials: np.ndarray, n_summed: int, rng: np.random.Generator) -> np.ndarray:
    """Choose groups of trials to sum. Return one group per row, shape (len(trials), n_summed).

    ``trials`` holds indices, which are drawn with replacement. If ``n_summed`` is 1, nothing is
    drawn, and each trial is used once.
    """
    if n_summed == 1:
        return trials[:, np.newaxis]
    return rng.choice(trials, (len(trials), n_summed))


def _published_accuracy(
    classifier: BaseEstimator, n_summed: int, areas: np.ndarray, labels: np.ndarray, seed: int
) -> float:
    """Return the mean balanced accuracy on sums of trials, over the paper's random splits."""
    problem = SummedTrialsProblem(classifier, areas, labels, n_summed)
    accuracies = [
        summed_accuracy(problem, at_random=True, seed=(seed, repeat)) for repeat in range(REPEATS)
    ]
    return float(np.mean(accuracies))
