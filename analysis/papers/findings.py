"""What the papers' packages are given, and what they return."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.decoding.cross_validation import held_out_accuracy
from analysis.decoding.method import Method
from analysis.trials.dataset import Dataset


class Settings(NamedTuple):
    """The user's choices that a paper's methods and findings depend on."""

    seed: int = 0
    time_zero: str = "target"
    """The event that double-step's epochs count from: ``target`` or ``movement``."""
    as_published: bool = False
    """Whether the paper's own way of scoring is wanted, beside the held-out one."""


class Finding:
    """The numbers behind one of a paper's tables or figures."""

    def measures(self) -> dict[str, Any]:
        """Return the values that a study's statistics across participants need, ready for JSON.

        Most findings have no such values.
        """
        return {}


MethodBuilder = Callable[[Dataset, Settings], Method]
FindingBuilder = Callable[[Dataset, Settings], Finding]


@dataclass(frozen=True)
class Grid:
    """A table of balanced accuracies, with the names of its rows and columns."""

    rows: Sequence[str]
    columns: Sequence[str]
    accuracies: np.ndarray
    """From 0 to 1, shape (rows, columns)."""

    def column(self, name: str) -> dict[str, float]:
        """Return the accuracies in the column ``name``, by the names of their rows."""
        accuracies = self.accuracies[:, self.columns.index(name)]
        return dict(zip(self.rows, accuracies.tolist(), strict=True))


def score_grid(dataset: Dataset, methods: Mapping[str, Mapping[str, Method]]) -> Grid:
    """Return the held-out balanced accuracy of each ``methods[row][column]``.

    Every row has the same columns. No permutation test is run.
    """
    rows = list(methods)
    columns = list(methods[rows[0]])
    accuracies = []
    for row in rows:
        accuracies.append([held_out_accuracy(methods[row][column], dataset) for column in columns])
    return Grid(rows, columns, np.array(accuracies))


def precomputed(features: np.ndarray) -> Callable[[pd.DataFrame], np.ndarray]:
    """Return a ``Method.extract_features`` that gives this array, for several methods to share.

    The array must have a row for each of the trials that those methods keep.
    """
    return lambda _trials: features
