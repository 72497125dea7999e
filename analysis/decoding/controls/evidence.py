"""Test a signal in two ways: by decoding it, and by the measure in it that differs most.

The decoder gathers weak hints from many measures. The largest difference is far more sensitive to
something in one place, such as a muscle under one electrode.
"""

from dataclasses import dataclass

import numpy as np

from analysis.decoding.controls.measures import Measures
from analysis.decoding.estimators.ridge import class_masks
from analysis.decoding.evidence import Score, p_value_of

_LABELINGS_AT_ONCE = 2000
"""More would take too much memory."""
_TINY = 1e-300
"""Keeps a measure that never varies from dividing by 0."""
_MOST_EXPLAINED = 1 - 1e-9
"""Keeps the effect size finite for a measure that varies with the class alone."""


@dataclass(frozen=True)
class Difference:
    """The largest difference between the classes among a signal's measures."""

    channel: str
    size: float
    """Cohen's f: the standard deviation between the classes over that within them."""
    excess: float
    """The size, less the median of the largest size under shuffled labels. Unlike the size, it can
    be compared between signals that have different numbers of measures."""
    p_value: float
    """Corrected for the number of measures."""


@dataclass(frozen=True)
class Decoded:
    """How well a decoder of one signal did."""

    balanced_accuracy: float
    lead: float
    """Over chance."""
    p_value: float | None

    @classmethod
    def of(cls, score: Score) -> "Decoded":
        """Return the little of a score that a check needs."""
        return cls(score.balanced_accuracy, score.balanced_accuracy - score.chance, score.p_value)


@dataclass(frozen=True)
class Evidence:
    """What a signal shows of the classes. A test that could not be run is None."""

    signal: str = ""
    """Its name, such as "fast activity"."""
    decoded: Decoded | None = None
    difference: Difference | None = None


def largest_difference(measures: Measures, labelings: np.ndarray) -> Difference | None:
    """Find the measure that differs most between the classes, and test it by permutation.

    ``labelings`` has shape (labelings, trials), with the true labels first. Each shuffle is
    represented by its own largest difference (a maximum-statistic test). Return None with no
    shuffles or no measures.
    """
    if len(labelings) < 2 or not measures.channels:
        return None
    starts = range(0, len(labelings), _LABELINGS_AT_ONCE)
    batches = [labelings[start : start + _LABELINGS_AT_ONCE] for start in starts]
    largest = np.concatenate([cohens_f(measures.values, batch).max(axis=1) for batch in batches])
    (true_sizes,) = cohens_f(measures.values, labelings[:1])
    p_value = p_value_of(largest)
    assert p_value is not None
    return Difference(
        channel=measures.channels[true_sizes.argmax()],
        size=float(largest[0]),
        excess=float(largest[0] - np.median(largest[1:])),
        p_value=p_value,
    )


def cohens_f(values: np.ndarray, labelings: np.ndarray) -> np.ndarray:
    """Return the effect size of the class on (trials, measures), shape (labelings, measures)."""
    centred = values - values.mean(axis=0)
    in_class = class_masks(labelings).astype(float)
    class_sizes = np.maximum(in_class.sum(axis=2, keepdims=True), 1)
    ss_between = np.sum((in_class @ centred) ** 2 / class_sizes, axis=1)
    explained = np.minimum(ss_between / (np.sum(centred**2, axis=0) + _TINY), _MOST_EXPLAINED)
    return np.sqrt(explained / (1 - explained))
