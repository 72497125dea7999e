"""The evidence that goes with a score: its interval, its chance level and its permutation test.

A labeling is one label for each trial. In an array of shape (labelings, trials), the first row is
always the true labels, and the others are their shuffles.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.metrics import confusion_matrix

from analysis.decoding.folds import Split, split_of
from analysis.decoding.method import Confound, Kind

SIGNIFICANCE_LEVEL = 0.05
"""A p-value under this is significant."""
FEWEST_TO_CONCLUDE = 10
"""Trials in the smallest class."""
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Score:
    """How well a method decoded. Accuracies are shares from 0 to 1.

    ``ci95``, ``chance``, ``p_value`` and ``null`` all describe the balanced accuracy.
    """

    method: str
    evaluation: str
    """``held-out`` or ``as-published``."""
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
    shuffled_accuracy: float | None = None
    """What a published procedure scores with the trial labels shuffled."""
    confound: Confound | None = None
    """For a control, what it looks for."""
    p_corrected: float | None = None
    """For a decoder other than the default: Holm-corrected for the number of such decoders."""
    smallest_p: float | None = None
    """The p-value that a perfect score would have got, after the same correction."""
    summary: str = ""
    """What the method uses."""
    auc: float | None = None
    """The area under the ROC curve of the held-out outputs, with two classes."""
    predictions: pd.DataFrame | None = None
    """Each trial's ``predicted`` label, ``fold`` and ``output``, under its row in the table."""

    @property
    def kind(self) -> Kind:
        """Whether this is the score of a decoder, or of a control for a confound."""
        return "control" if self.confound else "decoder"

    @property
    def label(self) -> str:
        """The method's name, marked if it is a control, for lists that mix both kinds."""
        return f"{self.method} (control)" if self.confound else self.method

    def to_json(self) -> dict[str, Any]:
        """Return the score as ``results.json`` holds it."""
        return {
            "method": self.label,
            "evaluation": self.evaluation,
            "split": self.split,
            "n_trials": self.n_trials,
            "accuracy": self.accuracy,
            "balanced_accuracy": self.balanced_accuracy,
            "ci95": list(self.ci95),
            "chance": self.chance,
            "p_value": self.p_value,
            "confusion": self.confusion.tolist(),
            "shuffled_accuracy": self.shuffled_accuracy,
            "kind": self.kind,
            "p_corrected": self.p_corrected,
            "summary": self.summary,
            "auc": self.auc,
            "name": self.method,
            "n_permutations": len(self.null),
            "smallest_p": self.smallest_p,
        }


@dataclass(frozen=True)
class PermutationTest:
    """How many shuffles a test gets, and their seed.

    Every p-value of a participant comes through ``labelings``, and so respects the design.
    """

    count: int = 1000
    seed: int = 0

    def at_most(self, count: int) -> "PermutationTest":
        """Return the same test with no more than ``count`` shuffles."""
        return replace(self, count=min(self.count, count))

    def labelings(self, labels: np.ndarray, split: Split) -> np.ndarray:
        """Return (1 + shuffles, trials): the true labels, then any shuffles the design allows."""
        labels = labels.astype(np.int16)  # There may be 100,000 rows.
        return np.vstack([labels, split.design.shuffles(labels, self.count, self.seed)])

    def true_and_shuffled_labels(self, trials: pd.DataFrame) -> np.ndarray:
        """Return the ``labelings`` of rows of a dataset's table, for a test that needs no folds."""
        return self.labelings(trials["label"].to_numpy(), split_of(trials))

    def score_fixed_predictions(
        self, method: str, how: str, labels: np.ndarray, split: Split, predicted: np.ndarray
    ) -> Score:
        """Score predictions whose training never saw these labels, so that nothing is refitted.

        ``labels`` and ``predicted`` have shape (trials,). ``how`` says how they were held out.
        """
        labelings = self.labelings(labels, split)
        same_for_each = np.broadcast_to(predicted, labelings.shape)
        return score_predictions(method, how, labelings, same_for_each)


def p_value_of(statistics: np.ndarray) -> float | None:
    """Return a permutation p-value: the share of ``statistics`` at least as large as the first.

    The first is the statistic of the true labels, and the others are those of shuffles. So the true
    labels count as one permutation, and ties raise the p-value. Return None with no shuffles.
    """
    if len(statistics) < 2:
        return None
    return float(np.mean(statistics >= statistics[0] - _ROUNDING))


def smallest_p_of(labelings: np.ndarray, names_matter: bool = False) -> float:
    """Return the smallest p-value that a permutation test with these labelings can give.

    With few blocks or people, shuffles often repeat the true labels, and so tie with them. So does
    a shuffle that only renames the classes, unless ``names_matter``, as in a one-sided test.
    """
    true_labels = labelings[0]
    if names_matter:
        return float(np.mean((labelings == true_labels).all(axis=1)))
    _, first_of_class, class_index = np.unique(true_labels, return_index=True, return_inverse=True)
    # In a renaming, every trial has the same label as the first trial of its true class.
    renamed = labelings[:, first_of_class[class_index]]
    return float(np.mean((labelings == renamed).all(axis=1)))


def score_predictions(
    method: str, split: str, labelings: np.ndarray, predicted: np.ndarray, refitted: bool = False
) -> Score:
    """Return the score of held-out predictions, with its interval and its p-value.

    Both arrays have shape (labelings, trials): first the true labels, then any shuffles.
    ``method`` is the method's name, and ``split`` describes the folds, both for the report.
    ``refitted`` says that the method learnt everything anew from each labeling, so that it cannot
    know the classes' names.
    """
    labels = labelings[0]
    class_sizes = np.bincount(labels)
    scores = balanced_accuracy(labelings, predicted)
    true_score = float(scores[0])
    null = scores[1:]
    return Score(
        method=method,
        evaluation="held-out",
        split=split,
        n_trials=len(labels),
        accuracy=float(np.mean(predicted[0] == labels)),
        balanced_accuracy=true_score,
        ci95=wilson_interval(true_score, class_sizes, null),
        chance=1 / len(class_sizes),
        p_value=p_value_of(scores),
        confusion=confusion_matrix(labels, predicted[0]),
        null=null,
        smallest_p=smallest_p_of(labelings, names_matter=not refitted) if len(null) else None,
    )


def balanced_accuracy(labelings: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """Return the mean of the classes' recalls, for each row of two (labelings, trials) arrays."""
    is_correct = predicted == labelings
    recalls = []
    for label in range(labelings.max() + 1):
        in_class = labelings == label
        recalls.append(np.sum(in_class & is_correct, axis=1) / np.sum(in_class, axis=1))
    return np.mean(recalls, axis=0)


def wilson_interval(
    score: float, counts: np.ndarray, null: Sequence[float] | np.ndarray = ()
) -> tuple[float, float]:
    """Return the 95 % Wilson interval of a balanced accuracy, given each class's number of trials.

    Folds share training data, so scores vary more than independent trials would. The scores
    under permutation, ``null``, show by how much, and the interval is widened to match.
    """
    # The effective sample size: the number of trials in equal classes that would be as precise.
    n = len(counts) ** 2 / np.sum(1 / counts)
    if len(null) > 1:
        chance = 1 / len(counts)
        binomial_variance = chance * (1 - chance) / n
        n /= max(1.0, np.var(null) / binomial_variance)
    z = stats.norm.ppf(0.975)
    centre = (score + z**2 / (2 * n)) / (1 + z**2 / n)
    half_width = z * np.sqrt(score * (1 - score) / n + z**2 / (4 * n**2)) / (1 + z**2 / n)
    return max(0.0, float(centre - half_width)), min(1.0, float(centre + half_width))


def holm(p_values: Sequence[float]) -> list[float]:
    """Return a family's p-values corrected for their number by Holm's rule, in the same order."""
    if len(p_values) < 2:
        return list(p_values)
    from statsmodels.stats.multitest import multipletests  # It is slow to load.

    _, adjusted, *_ = multipletests(p_values, method="holm")
    return adjusted.tolist()


def with_holm_correction(scores: list[Score]) -> list[Score]:
    """Return the scores with ``p_corrected`` set for each tested decoder after the first.

    The first score is the default decoder's, which was chosen in advance and needs no correction.
    The other decoders are corrected as one family, by Holm's method. Controls are not corrected.
    """
    corrected = list(scores)
    family = {}
    for index, score in enumerate(scores):
        if index > 0 and score.kind == "decoder" and score.p_value and score.smallest_p:
            family[index] = (score.p_value, score.smallest_p)
    p_values = holm([p_value for p_value, _ in family.values()])
    smallest = holm([smallest_p for _, smallest_p in family.values()])
    for index, p_value, smallest_p in zip(family, p_values, smallest, strict=True):
        corrected[index] = replace(scores[index], p_corrected=p_value, smallest_p=smallest_p)
    return corrected
