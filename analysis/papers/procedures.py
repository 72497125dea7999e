"""Scoring as a paper did, which need not hold trials out, and how to tell that it leaks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import StratifiedShuffleSplit

from analysis.decoding.cross_validation import Examples, quietly
from analysis.decoding.design import permute
from analysis.decoding.evidence import Score, wilson_interval
from analysis.decoding.method import Method
from analysis.decoding.wording import percent
from analysis.work import run_jobs

SHUFFLES = 5
"""A choice of ours: how often a paper's procedure is repeated with the trials' labels shuffled."""
_LEAST_INFLATION = 0.05
"""A choice of ours: a shuffled score within 5 points of chance is never called inflated."""


@dataclass(frozen=True)
class Procedure:
    """A paper's own way of scoring, which need not hold trials out."""

    description: str
    accuracy: Callable[[np.ndarray, np.ndarray, int], float]
    """Takes the trials' features, their labels and a seed, and returns a balanced accuracy."""
    extract_features: Callable[[pd.DataFrame], np.ndarray] | None = None
    """Extracts the trials' features. None if the procedure uses the same ones as its method."""


@dataclass(frozen=True, kw_only=True)
class PaperMethod(Method):
    """A paper's decoder, which can be scored both on held-out trials and as the paper did."""

    published: Procedure


def as_published(method: PaperMethod, data: Examples, seed: int) -> Score:
    """Score the method's trials, ``data``, by its paper's own procedure. There is no p-value.

    The result also has the procedure's mean score with the labels shuffled. If that is well above
    chance, the procedure leaks information from test trials into training.
    """
    procedure = method.published
    features = (
        procedure.extract_features(data.trials) if procedure.extract_features else data.features
    )
    jobs = [(features, labels, seed) for labels in true_and_shuffled(data.labels, seed)]
    accuracy, *shuffled_accuracies = run_jobs(procedure.accuracy, jobs, len(jobs))
    class_sizes = np.bincount(data.labels)
    return Score(
        method=method.name,
        evaluation="as-published",
        split=procedure.description,
        n_trials=len(data.labels),
        accuracy=accuracy,
        balanced_accuracy=accuracy,
        ci95=wilson_interval(accuracy, class_sizes),
        chance=1 / len(class_sizes),
        p_value=None,
        confusion=np.empty((0, 0), dtype=int),
        null=np.empty(0),
        shuffled_accuracy=float(np.mean(shuffled_accuracies)),
    )


def true_and_shuffled(labels: np.ndarray, seed: int) -> list[np.ndarray]:
    """Return a list of the true labels, then ``SHUFFLES`` permutations of them over all trials."""
    one_stratum = np.zeros_like(labels)
    return [labels, *permute(labels, one_stratum, SHUFFLES, seed)]


def is_inflated(score: Score) -> bool:
    """Tell whether a paper's procedure scores clearly above chance with shuffled labels.

    It must exceed chance by more than both ``_LEAST_INFLATION`` and one binomial standard error.
    """
    if score.shuffled_accuracy is None:
        return False
    standard_error = np.sqrt(score.chance * (1 - score.chance) / score.n_trials)
    return score.shuffled_accuracy > score.chance + max(_LEAST_INFLATION, standard_error)


def inflation_warning(score: Score) -> str:
    """Return the warning for a paper's procedure that beats chance even with shuffled labels."""
    assert score.shuffled_accuracy is not None  # Or it could not have been found inflated.
    return (
        f"As published, {score.method} scores {percent(score.accuracy)}, and "
        f"{percent(score.shuffled_accuracy)} with the trial labels shuffled, where chance is "
        f"{percent(score.chance)}. That score is inflated: the procedure leaks, so report the "
        "held-out one."
    )


def random_splits(
    estimator: BaseEstimator, repeats: int, test_share: float, equal_classes: bool = False
) -> Procedure:
    """Return the procedure that scores ``estimator`` on ``repeats`` random splits of the trials.

    Each split tests on ``test_share`` of them, from 0 to 1. With ``equal_classes``, every class is
    first cut down to the size of the smallest.
    """
    test_percent = 100 * test_share
    description = f"{repeats} random {100 - test_percent:.0f}/{test_percent:.0f} splits of trials"
    if equal_classes:
        description += ", in equal classes"
    accuracy = partial(_accuracy_over_splits, estimator, repeats, test_share, equal_classes)
    return Procedure(description, accuracy)


def _accuracy_over_splits(
    estimator: BaseEstimator,
    repeats: int,
    test_share: float,
    equal_classes: bool,
    features: np.ndarray,
    labels: np.ndarray,
    seed: int,
) -> float:
    """Return the mean balanced accuracy over ``repeats`` random, stratified splits of the trials.

    ``features`` has one row per trial. Each split tests on ``test_share`` of the trials, but on no
    fewer than there are classes. With ``equal_classes``, every class is first subsampled to the
    size of the smallest.
    """
    if equal_classes:
        kept = _draw_equal_classes(labels, seed)
        features = features[kept]
        labels = labels[kept]
    n_classes = len(np.unique(labels))
    n_test = max(round(test_share * len(labels)), n_classes)
    splitter = StratifiedShuffleSplit(repeats, test_size=n_test, random_state=seed)
    accuracies = []
    with quietly():
        for train, test in splitter.split(features, labels):
            fitted = clone(estimator).fit(features[train], labels[train])
            predicted = fitted.predict(features[test])
            accuracies.append(balanced_accuracy_score(labels[test], predicted))
    return float(np.mean(accuracies))


def _draw_equal_classes(labels: np.ndarray, seed: int) -> np.ndarray:
    """Return the indices of as many random trials of each class as the smallest class has."""
    rng = np.random.default_rng(seed)
    smallest_size = np.bincount(labels).min()
    drawn = []
    for label in np.unique(labels):
        in_class = np.flatnonzero(labels == label)
        drawn.append(rng.choice(in_class, smallest_size, replace=False))
    return np.concatenate(drawn)
