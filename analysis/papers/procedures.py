"""Scoring as a paper did, which need not hold trials out, and how to tell that it leaks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import StratifiedShuffleSplit

from analysis.decoding.cross_validation import examples, quietly
from analysis.decoding.design import permute
from analysis.decoding.evidence import Score, interval
from analysis.decoding.method import Method
from analysis.decoding.wording import percent
from analysis.trials.dataset import Dataset
from analysis.work import spread

SHUFFLES = 5


@dataclass(frozen=True)
class Procedure:
    """A paper's own way of scoring, which need not hold trials out."""

    description: str
    accuracy: Callable[[np.ndarray, np.ndarray, int], float]
    """Takes the described trials, their labels and a seed."""
    describe: Callable[[pd.DataFrame], np.ndarray] | None = None
    """Where it differs from the method's."""


@dataclass(frozen=True, kw_only=True)
class PaperMethod(Method):
    published: Procedure


def as_published(method: PaperMethod, dataset: Dataset, seed: int) -> Score:
    """Score the paper's procedure, and again with the trials' labels shuffled."""
    describe = method.published.describe or method.describe
    data = examples(replace(method, describe=describe), dataset)
    labels = data.labels
    labelings = [labels, *permute(labels, np.zeros_like(labels), SHUFFLES, seed)]
    jobs = [(data.described, labeling, seed) for labeling in labelings]
    accuracy, *shuffled = spread(method.published.accuracy, jobs, len(jobs))
    counts = np.bincount(labels)
    return Score(
        method=method.name,
        evaluation="as-published",
        split=method.published.description,
        n_trials=len(labels),
        accuracy=accuracy,
        balanced_accuracy=accuracy,
        ci95=interval(accuracy, counts),
        chance=1 / len(counts),
        p_value=None,
        confusion=np.empty((0, 0), dtype=int),
        null=np.empty(0),
        shuffled_accuracy=float(np.mean(shuffled)),
    )


def inflated(score: Score) -> bool:
    """Tell whether a procedure scores clearly above chance with labels that mean nothing."""
    error = np.sqrt(score.chance * (1 - score.chance) / score.n_trials)
    return (score.shuffled_accuracy or 0) > score.chance + max(0.05, error)


def meaning(score: Score) -> str:
    return (
        f"As published, {score.method} scores {percent(score.accuracy)}, and "
        f"{percent(score.shuffled_accuracy or 0)} with the trial labels shuffled, where chance is "
        f"{percent(score.chance)}. That score is inflated: the procedure leaks, so report the "
        "held-out one."
    )


def _random_splits(
    estimator: BaseEstimator,
    repeats: int,
    test_share: float,
    equal: bool,
    described: np.ndarray,
    labels: np.ndarray,
    seed: int,
) -> float:
    if equal:
        rng, each = np.random.default_rng(seed), np.bincount(labels).min()
        pools = (np.flatnonzero(labels == label) for label in np.unique(labels))
        kept = np.concatenate([rng.choice(pool, each, replace=False) for pool in pools])
        described, labels = described[kept], labels[kept]
    size = max(round(test_share * len(labels)), len(np.unique(labels)))
    splits = StratifiedShuffleSplit(repeats, test_size=size, random_state=seed)
    with quietly():
        scores = [
            balanced_accuracy_score(
                labels[test],
                clone(estimator).fit(described[train], labels[train]).predict(described[test]),
            )
            for train, test in splits.split(labels, labels)
        ]
    return float(np.mean(scores))


def random_splits(
    estimator: BaseEstimator, repeats: int, test_share: float, equal: bool = False
) -> Procedure:
    """``equal`` first draws as many trials of each class as the rarest has."""
    shares = f"{100 - 100 * test_share:.0f}/{100 * test_share:.0f}"
    return Procedure(
        f"{repeats} random {shares} splits of trials{', in equal classes' * equal}",
        partial(_random_splits, estimator, repeats, test_share, equal),
    )
