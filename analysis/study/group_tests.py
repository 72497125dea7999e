"""Tests in which each participant counts once.

Each returns a list of its one result, or an empty list if the data allow no test, so that the
tests of a family can simply be joined.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import pandas as pd
from scipy import linalg, stats

from analysis.decoding.evidence import SIGNIFICANCE_LEVEL, holm
from analysis.report.summaries import LARGE_EFFECT, GroupTest, Sensitivity

FEWEST_PEOPLE = 3
"""A choice of ours: with fewer participants there is no test across them."""
_ROUNDING = 1e-12
"""Values that differ by less are the same, and leave no variance to test against."""


def as_family(name: str, tests: Sequence[GroupTest]) -> list[GroupTest]:
    """Return the tests as the family ``name``, with p-values corrected by Holm's rule."""
    corrected = holm([test.p_value for test in tests])
    smallest = holm([test.smallest_p for test in tests])
    family = []
    for test, p_value, smallest_p in zip(tests, corrected, smallest, strict=True):
        # A single effect among the family's tests has to pass Holm's strictest level.
        power = _power(test.sensitivity, level=SIGNIFICANCE_LEVEL / len(tests))
        if smallest_p >= SIGNIFICANCE_LEVEL:
            power = 0.0
        family.append(
            test._replace(
                p_value=p_value,
                p_uncorrected=test.p_value,
                family=name,
                power=power,
                smallest_p=smallest_p,
            )
        )
    return family


def _power(sensitivity: Sensitivity, level: float) -> float:
    """Return a test's chance of a p-value under ``level``, if there is a large effect."""
    df_effect, df_error, noncentrality, one_sided = sensitivity
    # F's upper tail holds differences in both directions, so a one-sided test doubles the level.
    critical_f = stats.f.isf(2 * level if one_sided else level, df_effect, df_error)
    return float(stats.ncf.sf(critical_f, df_effect, df_error, noncentrality))


def above_chance(question: str, leads: Sequence[float]) -> list[GroupTest]:
    """Test whether the participants' scores are above chance, given each one's lead over it.

    It is a one-sided t-test. If all have the same score, as at 100 %, it is a sign test.
    """
    n_people = len(leads)
    if n_people < FEWEST_PEOPLE or np.ptp(leads) >= _ROUNDING:
        return t_test(question, pd.Series(leads, dtype=float), side="greater")
    n_above = n_people if leads[0] > _ROUNDING else 0
    p_value = float(stats.binomtest(n_above, n_people, alternative="greater").pvalue)
    statistic = f"sign test: {n_above} of {n_people}"
    sensitivity = Sensitivity(1, n_people - 1, n_people * LARGE_EFFECT**2, one_sided=True)
    effect_size = f"{100 * leads[0]:+.1f} points"
    return [
        GroupTest(question, statistic, effect_size, p_value, sensitivity, smallest_p=0.5**n_people)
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
    sensitivity = Sensitivity(
        1, len(values) - 1, len(values) * LARGE_EFFECT**2, one_sided=side != "two-sided"
    )
    return [GroupTest(question, statistic, effect_size, float(result.pvalue), sensitivity)]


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
    effect_size = f"partial η² = {partial_eta_squared:.2f}"
    sensitivity = Sensitivity(df_effect, df_error, n_people * LARGE_EFFECT**2)  # In one contrast.
    return [GroupTest(question, statistic, effect_size, p_value, sensitivity)]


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
    noncentrality = LARGE_EFFECT**2 / (1 / len(first) + 1 / len(second))
    sensitivity = Sensitivity(1, df_error, noncentrality)
    return [GroupTest(question, statistic, effect_size, float(result.pvalue), sensitivity)]
