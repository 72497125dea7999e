"""Means over trials, with their uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from paradigms.contrast import Interval
from paradigms.errors import UserError

_ROUNDING_S = 1e-9


@dataclass(frozen=True)
class Means:
    """Each class's mean over its trials. The arrays have shape (classes, ...)."""

    means: np.ndarray
    errors: np.ndarray
    """Standard errors."""
    counts: list[int]
    """Each class's number of trials."""

    @property
    def margins(self) -> np.ndarray:
        """Half the width of each mean's 95 % interval, by Student's t."""
        critical_t = stats.t.ppf(0.975, np.array(self.counts) - 1)
        return np.array([t * errors for t, errors in zip(critical_t, self.errors, strict=True)])


@dataclass(frozen=True)
class Averages(Means):
    """Means over time, shape (classes, channels, times)."""

    times: np.ndarray
    """Seconds from time zero."""

    def difference(self) -> "Averages":
        """Return the last class minus the first, as an ``Averages`` with a single class.

        Its interval takes the degrees of freedom of the smallest class, to be safe.
        """
        return Averages(
            means=self.means[-1:] - self.means[:1],
            errors=np.hypot(self.errors[-1:], self.errors[:1]),
            counts=[min(self.counts)],
            times=self.times,
        )


def class_means(groups: Sequence[np.ndarray]) -> Means:
    """Average each class's array (trials, ...) over those of its trials that have no NaN."""
    groups = [group[all_finite(group)] for group in groups]
    counts = [len(group) for group in groups]
    if min(counts) < 2:
        raise UserError("A class has under two trials that are whole.")
    means = np.array([group.mean(axis=0) for group in groups])
    errors = np.array([group.std(axis=0, ddof=1) / np.sqrt(len(group)) for group in groups])
    return Means(means, errors, counts)


def averages(times: np.ndarray, groups: Sequence[np.ndarray]) -> Averages:
    """Average each class's (trials, channels, times) over those of its trials that have no NaN."""
    result = class_means(groups)
    return Averages(result.means, result.errors, result.counts, times)


def all_finite(values: np.ndarray) -> np.ndarray:
    """Return a mask of the trials in ``values`` (trials, ...) that have no NaN or infinity."""
    other_axes = tuple(range(1, values.ndim))
    return np.isfinite(values).all(axis=other_axes)


def by_class(values: np.ndarray, labels: np.ndarray, classes: Sequence[str]) -> list[np.ndarray]:
    """Split (trials, ...) into an array for each class, in the order of ``classes``."""
    return [values[labels == label] for label in range(len(classes))]


def inside(times: np.ndarray, interval: Interval) -> np.ndarray:
    """Return a mask of the ``times`` in an interval, including its start and excluding its end."""
    start, end = interval
    return (times >= start - _ROUNDING_S) & (times < end - _ROUNDING_S)
