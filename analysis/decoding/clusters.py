"""Cluster permutation tests (Maris and Oostenveld, 2007), under the design's own shuffles."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, stats

from analysis.decoding.evidence import SIGNIFICANCE_LEVEL, smallest_p_of

_LABELINGS_AT_ONCE = 100
"""More would take too much memory."""
_ROUNDING = 1e-9
_TINY = 1e-300
"""Keeps a point that never varies from dividing by 0."""


@dataclass(frozen=True)
class Clusters:
    """The clusters of the true labels, and their tests."""

    numbers: np.ndarray
    """Shape (channels, ...): each point's cluster, from 1, or 0 for none."""
    p_values: np.ndarray
    """One per cluster, corrected for multiple comparisons over all points."""
    n_permutations: int
    smallest_p: float
    """The p-value that the strongest possible difference would have got."""

    @property
    def could_be_significant(self) -> bool:
        """Whether the design allows a significant result at all."""
        return self.smallest_p < SIGNIFICANCE_LEVEL

    @property
    def significant(self) -> np.ndarray:
        """A mask, shaped as ``numbers``, of the points that are in a significant cluster."""
        significant_numbers = 1 + np.flatnonzero(self.p_values < SIGNIFICANCE_LEVEL)
        return np.isin(self.numbers, significant_numbers)

    @property
    def p_value(self) -> float:
        """The smallest of the clusters' p-values, or 1 if there is no cluster."""
        return float(self.p_values.min(initial=1.0))


def cluster_test(statistics: Iterable[np.ndarray], threshold: float, smallest_p: float) -> Clusters:
    """Run a cluster-mass permutation test on maps of a test statistic.

    ``statistics`` gives one map of shape (channels, ...) per labeling: first for the true labels,
    then for each shuffle. A cluster is a connected set of points above ``threshold``, and its mass
    is the sum of their statistics. The p-value of a cluster in the true map is the share of all
    maps whose largest mass is at least as large. ``smallest_p`` is ``smallest_p_of`` the labelings.
    """
    maps = iter(statistics)
    cluster_numbers, true_masses = _find_clusters(next(maps), threshold)
    largest_masses = [true_masses.max(initial=0.0)]
    for statistic in maps:
        _, masses = _find_clusters(statistic, threshold)
        largest_masses.append(masses.max(initial=0.0))
    reached = np.array(largest_masses) >= true_masses[:, np.newaxis] - _ROUNDING
    return Clusters(cluster_numbers, reached.mean(axis=1), len(largest_masses) - 1, smallest_p)


def _find_clusters(statistic: np.ndarray, threshold: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each point's cluster number (0 for none), and each cluster's sum of ``statistic``.

    ``statistic`` has shape (channels, ...). Points above the threshold join their neighbours in
    time and frequency, but not those in other channels.
    """
    neighbours = ndimage.generate_binary_structure(statistic.ndim, 1)
    neighbours[0] = neighbours[2] = False  # No links to the previous or the next channel.
    above = statistic > threshold
    numbers, count = ndimage.label(above, neighbours)
    masses = np.bincount(numbers[above] - 1, weights=statistic[above], minlength=count)
    return numbers, masses


def between_classes(values: np.ndarray, labelings: np.ndarray) -> Clusters | None:
    """Test where one participant's classes differ, by clusters of a one-way ANOVA's F.

    ``values`` has shape (trials, channels, ...), and ``labelings`` (labelings, trials) with the
    true labels first. Return None if there are no shuffles, or no more trials than classes.
    """
    n_trials = len(values)
    n_classes = labelings.max() + 1
    if len(labelings) < 2 or n_trials <= n_classes:
        return None
    df_between = n_classes - 1
    df_within = n_trials - n_classes
    centred = (values - values.mean(axis=0)).reshape(n_trials, -1)
    ss_total = np.sum(centred**2, axis=0)

    def f_maps() -> Iterator[np.ndarray]:
        for batch in _in_batches(labelings):
            # The data are centred, so each class adds its squared sum divided by its size.
            ss_between = np.zeros((len(batch), centred.shape[1]))
            for label in range(n_classes):
                in_class = (batch == label).astype(float)
                class_size = np.maximum(1, in_class.sum(axis=1, keepdims=True))
                ss_between += (in_class @ centred) ** 2 / class_size
            f = ss_between / df_between / ((ss_total - ss_between) / df_within + _TINY)
            yield from f.reshape(len(batch), *values.shape[1:])

    threshold = stats.f.isf(SIGNIFICANCE_LEVEL, df_between, df_within)
    return cluster_test(f_maps(), threshold, smallest_p_of(labelings))


def within_people(
    values: np.ndarray, count: int, seed: int, first_is_more: bool = False
) -> Clusters:
    """Test where a group's classes differ, by clusters of a repeated-measures ANOVA's F.

    ``values`` has shape (people, classes, channels, ...). Each of ``count`` permutations shuffles
    the classes within each person. With ``first_is_more`` the test is one-sided: a point can join a
    cluster only if the first class is above the mean of the classes there.
    """
    n_people, n_classes = values.shape[:2]
    labelings = np.tile(np.arange(n_classes), (1 + count, n_people, 1))
    labelings[1:] = np.random.default_rng(seed).permuted(labelings[1:], axis=2)
    labelings = labelings.reshape(1 + count, n_people * n_classes)
    centred = (values - values.mean(axis=1, keepdims=True)).reshape(n_people * n_classes, -1)
    ss_total = np.sum(centred**2, axis=0)

    def f_maps() -> Iterator[np.ndarray]:
        for batch in _in_batches(labelings):
            class_sums = [(batch == label) @ centred for label in range(n_classes)]
            ss_between = sum(class_sum**2 for class_sum in class_sums) / n_people
            # The error's degrees of freedom are n_people - 1 times those between the classes.
            f = ss_between * (n_people - 1) / (ss_total - ss_between + _TINY)
            if first_is_more:
                f = np.where(class_sums[0] > 0, f, 0.0)
            yield from f.reshape(len(batch), *values.shape[2:])

    # F's upper tail holds differences in both directions, so a one-sided test doubles the level.
    tail = 2 * SIGNIFICANCE_LEVEL if first_is_more else SIGNIFICANCE_LEVEL
    threshold = stats.f.isf(tail, n_classes - 1, (n_classes - 1) * (n_people - 1))
    return cluster_test(f_maps(), threshold, smallest_p_of(labelings, names_matter=first_is_more))


def _in_batches(labelings: np.ndarray) -> list[np.ndarray]:
    return np.array_split(labelings, math.ceil(len(labelings) / _LABELINGS_AT_ONCE))
