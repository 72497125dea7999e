from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.anova import AnovaRM

from analysis.study.group_tests import as_family, repeated_measures, t_test
from analysis.study.statistics import group_statistics


def test_the_anova_is_statsmodels():
    cells = np.random.default_rng(0).normal(size=(9, 3, 2)) + np.arange(3)[:, None]
    rows = pd.DataFrame([(*at, y) for at, y in np.ndenumerate(cells)], columns=[*"paby"])
    expected = AnovaRM(rows, "y", "p", ["a", "b"]).fit().anova_table
    for name, factors in (("a", [1]), ("b", [2]), ("a:b", [1, 2])):
        (ours,) = repeated_measures(name, cells, factors)
        f, between, within, _ = expected.loc[name]
        assert ours.statistic.startswith(f"F({between:g}, {within:g}) = {f:.2f}")
        assert ours.effect_size.endswith(f"{f * between / (f * between + within):.2f}")
    assert repeated_measures("b", cells, [2])[0].p_value == pytest.approx(expected.iloc[1, -1])


def test_a_family_is_corrected_for_its_number():
    rng = np.random.default_rng(0)
    tests = [t for _ in range(4) for t in t_test("", pd.Series(rng.normal(1, 1, 12)))]
    best = min(as_family("", tests), key=lambda test: test.p_value)
    assert best.p_value == pytest.approx(4 * min(test.p_value for test in tests))


def person_with_mu_changes(name, rows):
    """Return the little that the arrow-cues statistics read of a participant's summary."""
    score = SimpleNamespace(method="m", kind="decoder", balanced_accuracy=0.5, chance=0.5)
    return SimpleNamespace(
        participant=name,
        paradigm="arrow-cues",
        is_testable=True,
        headline=score,
        scores=[score],
        held_out_scores=[score],
        controls=[],
        adapted=None,
        physiology={},
        measures={"mu change (%)": rows},
    )


@pytest.mark.slow
def test_a_persons_sessions_are_not_more_people():
    rng = np.random.default_rng(0)
    significant = 0
    for _ in range(60):
        people = []
        for name, true_changes in enumerate(rng.normal(0, 10, (6, 2, 2))):
            rows = []
            for session, electrode, hand in np.ndindex(5, 2, 2):
                change = true_changes[electrode, hand] + rng.normal()
                rows.append(
                    {"session": session, "electrode": electrode, "hand": hand, "change": change}
                )
            people.append(person_with_mu_changes(name, rows))
        (test,) = [t for t in group_statistics(people) if "electrode × hand" in t.question]
        assert test.statistic.startswith("F(1, 5)")
        if test.p_uncorrected < 0.05:
            significant += 1
    assert significant <= stats.binom.ppf(0.99, 60, 0.05)
