"""Tests in which each participant counts once.

Each returns a list of its one result, or an empty list if the data allow no test, so that the
tests of a family can simply be joined.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import pandas as pd
from scipy import linalg, stats

from analysis.decoding.evidence import holm
from analysis.report.summaries import GroupTest

FEWEST_PEOPLE = 3
"""A choice of ours: with fewer participants there is no test across them."""
_ROUNDING = 1e-12
"""Values that differ by less are the same, and leave no variance to test against."""


def as_family(name: str, tests: Sequence[GroupTest]) -> list[GroupTest]:
    """Return the tests as the family ``name``, with p-values corrected by Holm's rule."""
    corrected = holm([test.p_value for test in tests])
    return [
        test._replace(p_value=p_value, p_uncorrected=test.p_value, family=name)
        for test, p_value in zip(tests, corrected, strict=True)
    ]


def t_test(
    question: str, differences: pd.Series, to_points: float = 100, side: str = "two-sided"
) -> list[GroupTest]:
    """Test whether the mean of the participants' ``differences`` is 0. A NaN is left out.

    ``to_points`` is the factor from a difference to percentage points, and ``side`` is SciPy's
    ``alternative``. The interval is always two-sided. Return a list of the one result, or an empty
    list if there are too few people or no spread.
    """
    values = differences.dropna().to_numpy(float)
    if len(values) < FEWEST_PEOPLE or np.ptp(values) < _ROUNDING:
        return []
    result = stats.ttest_1samp(values, 0, alternative=side)
    low, high = to_points * np.array(stats.ttest_1samp(values, 0).confidence_interval())
    cohens_dz = values.mean() / values.std(ddof=1)
    statistic = f"t({len(values) - 1}) = {result.statistic:.2f}"
    effect_size = (
        f"{to_points * values.mean():+.1f} points (95 % interval {low:+.1f} to {high:+.1f}), "
        f"dz = {cohens_dz:.2f}"
    )
    return [GroupTest(question, statistic, effect_size, float(result.pvalue))]


def repeated_measures(question: str, cells: np.ndarray, factors: Sequence[int]) -> list[GroupTest]:
    """Test one main effect or interaction by a repeated-measures ANOVA.

    ``cells`` has shape (participants, levels, levels, ...). ``factors`` are the axes of the effect:
    [1] for the first factor, or [1, 2] for its interaction with the second. The p-value has
    Greenhouse and Geisser's correction. Return a list of the one result, or an empty list if there
    are too few people or levels, or no spread.
    """
    n_people = len(cells)
    contrasts = _contrasts(cells.shape[1:], factors)
    df_effect = len(contrasts)
    if n_people < FEWEST_PEOPLE or df_effect == 0:
        return []
    contrast_scores = cells.reshape(n_people, -1) @ contrasts.T  # Shape (people, contrasts).
    covariance = np.atleast_2d(np.cov(contrast_scores.T))
    error_variance = np.trace(covariance)
    if error_variance < _ROUNDING**2:
        return []

    f = n_people * np.sum(contrast_scores.mean(axis=0) ** 2) / error_variance
    df_error = df_effect * (n_people - 1)
    epsilon = error_variance**2 / (df_effect * np.sum(covariance**2))  # Greenhouse-Geisser.
    p_value = float(stats.f.sf(f, epsilon * df_effect, epsilon * df_error))
    statistic = f"F({df_effect}, {df_error}) = {f:.2f}"
    if df_effect > 1:  # With a single contrast, ε is always 1.
        statistic += f", ε = {epsilon:.2f}"
    partial_eta_squared = f / (f + n_people - 1)
    return [GroupTest(question, statistic, f"partial η² = {partial_eta_squared:.2f}", p_value)]


def _contrasts(levels: Sequence[int], factors: Sequence[int]) -> np.ndarray:
    """Return the orthonormal contrasts of an ANOVA's effect, shape (degrees of freedom, cells).

    ``levels`` gives each factor's number of levels. ``factors`` are the factors in the effect,
    counted from 1. Their levels are contrasted, and the levels of any other factor are averaged.
    """
    per_factor = []
    for factor, n_levels in enumerate(levels, start=1):
        if factor in factors:
            per_factor.append(linalg.helmert(n_levels))
        else:
            per_factor.append(np.full((1, n_levels), n_levels**-0.5))
    return reduce(np.kron, per_factor)


def two_groups(question: str, values: pd.Series, in_first: pd.Series) -> list[GroupTest]:
    """Compare the scores (0 to 1) of two groups of participants by a one-way ANOVA.

    ``in_first`` is True for a member of the first group and False for one of the second. A NaN is
    left out. Return a list of the one result, or an empty list if a group has fewer than two
    members or neither has any spread.
    """
    first = values[in_first.eq(True)].dropna().to_numpy()
    second = values[in_first.eq(False)].dropna().to_numpy()
    if min(len(first), len(second)) < 2 or np.ptp(first) + np.ptp(second) < _ROUNDING:
        return []
    result = stats.f_oneway(first, second)
    df_error = len(first) + len(second) - 2
    eta_squared = result.statistic / (result.statistic + df_error)
    statistic = f"F(1, {df_error}) = {result.statistic:.2f}"
    effect_size = f"{100 * (first.mean() - second.mean()):+.1f} points, η² = {eta_squared:.2f}"
    return [GroupTest(question, statistic, effect_size, float(result.pvalue))]
