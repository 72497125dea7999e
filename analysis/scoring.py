"""Held-out predictions, and the evidence that goes with a score."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats
from sklearn.base import BaseEstimator, clone
from sklearn.metrics import confusion_matrix

from analysis.methods import Method
from analysis.splitting import Split, permute


@dataclass(frozen=True)
class Score:
    """``ci95``, ``chance``, ``p_value`` and ``null`` all describe the balanced accuracy."""

    method: str
    evaluation: str
    split: str
    n_trials: int
    accuracy: float
    balanced_accuracy: float
    ci95: tuple[float, float]
    chance: float
    p_value: float | None
    confusion: np.ndarray
    """Counts, with a row for each true class."""
    null: np.ndarray
    """The score under each permutation; empty where no test is valid."""

    def to_json(self) -> dict[str, Any]:
        fields = {name: value for name, value in vars(self).items() if name != "null"}
        return fields | {
            "ci95": list(self.ci95),
            "confusion": self.confusion.tolist(),
            "n_permutations": len(self.null),
        }


def evaluate(
    method: Method,
    described: np.ndarray,
    labels: np.ndarray,
    runs: np.ndarray,
    split: Split,
    permutations: int,
    seed: int,
) -> Score:
    """Score ``method`` on held-out trials. ``labels`` count from 0, with no class absent."""
    shuffled = permute(labels, runs, 0 if split.confounded else permutations, seed)
    labelings = np.vstack([labels, shuffled])
    predicted = predict_held_out(method, described, labelings, split.folds)
    counts = np.bincount(labels)
    hits = predicted == labelings
    scores = np.mean(
        [np.sum(hits & (labelings == label), axis=1) / n for label, n in enumerate(counts)], axis=0
    )
    # The true labelling counts as one of the permutations, and ties count against it.
    p_value = float(np.mean(scores >= scores[0] - 1e-12)) if len(shuffled) else None
    return Score(
        method=method.name,
        evaluation="held-out",
        split=split.description,
        n_trials=len(labels),
        accuracy=float(hits[0].mean()),
        balanced_accuracy=float(scores[0]),
        ci95=interval(float(scores[0]), counts, scores[1:]),
        chance=1 / len(counts),
        p_value=p_value,
        confusion=confusion_matrix(labels, predicted[0]),
        null=scores[1:],
    )


def predict_held_out(
    method: Method, described: np.ndarray, labelings: np.ndarray, folds: np.ndarray
) -> np.ndarray:
    """Predict each trial from the other folds, for each row of (labelings, trials)."""
    predicted = np.empty_like(labelings)
    for fold in np.unique(folds):
        test = folds == fold
        features = method.features()
        known = features.fit_transform(described[~test])
        unknown = features.transform(described[test])
        predicted[:, test] = _fit_each(method.classifier(), known, labelings[:, ~test], unknown)
    return predicted


def interval(
    score: float, counts: np.ndarray, null: Sequence[float] | np.ndarray = ()
) -> tuple[float, float]:
    """Return the 95 % Wilson interval of a balanced accuracy, given each class's trials.

    Folds share training data, so scores vary more than independent trials would. The scores
    under permutation, ``null``, show by how much, and the interval is widened to match.
    """
    # Unequal classes carry as much information as this many trials in equal ones.
    n = len(counts) ** 2 / np.sum(1 / counts)
    if len(null) > 1:
        chance = 1 / len(counts)
        n /= max(1.0, np.var(null) * n / (chance * (1 - chance)))
    z = stats.norm.ppf(0.975)
    centre = (score + z**2 / (2 * n)) / (1 + z**2 / n)
    half = z * np.sqrt(score * (1 - score) / n + z**2 / (4 * n**2)) / (1 + z**2 / n)
    return max(0.0, float(centre - half)), min(1.0, float(centre + half))


def _fit_each(
    classifier: BaseEstimator, known: np.ndarray, labelings: np.ndarray, unknown: np.ndarray
) -> np.ndarray:
    if hasattr(classifier, "fit_predict_each"):
        return classifier.fit_predict_each(known, labelings, unknown)
    return np.array([clone(classifier).fit(known, labels).predict(unknown) for labels in labelings])
