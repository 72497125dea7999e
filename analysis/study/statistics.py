"""Which questions are asked across participants, and which of them form a family."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from analysis.cleaning.bands import RHYTHM_BANDS, Band
from analysis.papers.catalogue import METHODS_BY_SOURCE
from analysis.report.summaries import GroupTest, Summary, measure_by_participant
from analysis.study.group_tests import (
    FEWEST_PEOPLE,
    above_chance,
    as_family,
    repeated_measures,
    t_test,
    two_groups,
)


def group_statistics(people: Sequence[Summary]) -> list[GroupTest]:
    """Return every test across participants that the data allow, each corrected for its family.

    A participant whose classes are confounded with time is left out: drift could be their whole
    effect.
    """
    testable = [person for person in people if person.is_testable]
    if not testable:
        return []
    accuracies = held_out_table(testable)
    return [
        *as_family("headline", _against_chance(testable)),
        *as_family("methods", _against_default(testable, accuracies)),
        *as_family("transfer", _adapted_against_default(testable)),
        *as_family("lateralisation", _lateralisation(testable)),
        *as_family("the paper's", _paper_tests(testable, accuracies)),
        *_wavelet_tests(testable),
        *as_family("controls", _controls_against_chance(testable)),
    ]


def held_out_table(people: Sequence[Summary]) -> pd.DataFrame:
    """Return held-out balanced accuracies, one row per participant and one column per method."""
    rows = {}
    for person in people:
        scores = person.held_out_scores
        rows[person.participant] = {score.method: score.balanced_accuracy for score in scores}
    return pd.DataFrame.from_dict(rows, orient="index")


def _against_chance(people: Sequence[Summary]) -> list[GroupTest]:
    """Test whether the default decoder's balanced accuracy is above chance."""
    default_scores = [person.headline for person in people]
    leads = [score.balanced_accuracy - score.chance for score in default_scores]
    return above_chance("The default decoder against chance (one-sided)", leads)


def _controls_against_chance(people: Sequence[Summary]) -> list[GroupTest]:
    """Test whether each control's balanced accuracy is above chance, which it should not be."""
    leads_by_control: dict[str, list[float]] = {}
    for person in people:
        for control in person.controls:
            lead = control.balanced_accuracy - control.chance
            leads_by_control.setdefault(control.name, []).append(lead)
    tests = []
    for name, leads in leads_by_control.items():
        tests += above_chance(f"The control, {name}, against chance (one-sided)", leads)
    return tests


def _against_default(people: Sequence[Summary], accuracies: pd.DataFrame) -> list[GroupTest]:
    """Compare each other decoder with the default one, by paired t-tests.

    ``accuracies`` has one row per participant and one column per method, the default first.
    """
    decoders = {
        score.method for person in people for score in person.scores if score.kind == "decoder"
    }
    default, *others = [method for method in accuracies.columns if method in decoders]
    tests = []
    for other in others:
        tests += _paired_t_tests(accuracies, [default, other])
    return tests


def _adapted_against_default(people: Sequence[Summary]) -> list[GroupTest]:
    """Test whether a decoder that starts from the other participants differs from the default.

    ``adapted`` is a person's score with a decoder trained on the others and then adapted to them.
    ``headline`` is their score with the default decoder, trained on their own trials alone.
    """
    gains = [
        person.adapted.balanced_accuracy - person.headline.balanced_accuracy
        for person in people
        if person.adapted
    ]
    return t_test("Adapted from the others against the default", pd.Series(gains))


def _lateralisation(people: Sequence[Summary]) -> list[GroupTest]:
    """Compare each rhythm's % change opposite the cued side with that on the same side."""
    table = pd.DataFrame([person.physiology for person in people])
    tests = []
    for band in RHYTHM_BANDS:
        if f"{band}_opposite" in table:
            question = f"{band.capitalize()} change opposite the cued side against the same side"
            differences = table[f"{band}_opposite"] - table[f"{band}_same_side"]
            tests += t_test(question, differences, to_points=1)  # Already in per cent.
    return tests


def _paper_tests(people: Sequence[Summary], accuracies: pd.DataFrame) -> list[GroupTest]:
    """Return the group tests of the paper on which the participants' paradigm is based.

    ``accuracies`` has one row per participant and one column per method.
    """
    match people[0].paradigm:
        case "thumb-index":
            return _thumb_index(people)
        case "arrow-cues":
            paper_methods = list(METHODS_BY_SOURCE["arrow-cues"])
            by_classifier = accuracies.filter(items=paper_methods)
            classifier_tests = _repeated_measures_anova("Accuracy by classifier", by_classifier)
            return classifier_tests + _mu_change(people)
        case "leg-imagery":
            return _leg_imagery(people, accuracies)
        case "double-step":
            return _paired_t_tests(accuracies, ["stats-svm", "erp-svm"])
        case "voluntary-series":
            return _paired_t_tests(accuracies, ["csp-logistic", "frequency-lda", "segment-lda"])
        case _:
            return []


def _thumb_index(people: Sequence[Summary]) -> list[GroupTest]:
    """Return the thumb-index paper's two tests, for each of its classifiers.

    One asks whether accuracy depends on the number of trials that are summed. The other compares
    the participants whose reaction times were stable with the rest.
    """
    is_stable = pd.Series(measure_by_participant(people, "stable reaction times"))
    tests = []
    for classifier in ("Network", "SVM"):
        key = f"{classifier} by trials summed"
        accuracies = _measure_table(people, key)
        tests += _repeated_measures_anova(key, accuracies)
        if not is_stable.empty and not accuracies.empty:
            question = f"{classifier}: stable against unstable reaction times"
            mean_accuracies = accuracies.mean(axis=1).reindex(is_stable.index)
            tests += two_groups(question, mean_accuracies, is_stable)
    return tests


def _mu_change(people: Sequence[Summary]) -> list[GroupTest]:
    """Return the arrow-cues paper's ANOVAs of the mu change, by electrode and hand and by session.

    Each person has stored rows with a ``session``, a ``hand``, an ``electrode`` and a ``change``.
    """
    rows = []
    for participant, stored_rows in measure_by_participant(people, "mu change (%)").items():
        rows += [{**row, "participant": participant} for row in stored_rows]
    if not rows:
        return []
    changes = pd.DataFrame(rows)
    by_session = changes.pivot_table(values="change", index="participant", columns="session")
    common_sessions = by_session.dropna(axis="columns", thresh=FEWEST_PEOPLE)
    session_tests = _repeated_measures_anova("Mu change by session", common_sessions)
    return _electrode_and_hand(changes) + session_tests


def _electrode_and_hand(changes: pd.DataFrame) -> list[GroupTest]:
    """Test the mu ``change`` for effects of ``electrode``, of ``hand``, and of both together.

    Each ``participant``'s sessions are averaged first: they are not more people. Only the
    electrode-hand pairs that everyone has are used, and there is no test unless they form a full
    electrodes × hands grid.
    """
    table = changes.pivot_table(values="change", index="participant", columns=["electrode", "hand"])
    table = table.dropna(axis="columns")
    n_electrodes = len(table.columns.unique("electrode"))
    n_hands = len(table.columns.unique("hand"))
    if table.columns.empty or len(table.columns) != n_electrodes * n_hands:
        return []
    cells = table.to_numpy().reshape(len(table), n_electrodes, n_hands)
    return [
        *repeated_measures("Mu change by electrode", cells, factors=[1]),
        *repeated_measures("Mu change by hand", cells, factors=[2]),
        *repeated_measures("Mu change by electrode × hand", cells, factors=[1, 2]),
    ]


def _leg_imagery(people: Sequence[Summary], accuracies: pd.DataFrame) -> list[GroupTest]:
    """Return the leg-imagery paper's paired t-tests.

    They compare the RBF network with each other classifier, and the network's accuracies under
    different filters. ``accuracies`` has one row per participant and one column per method.
    """
    tests = []
    for other in ("points-svm", "mlp-network", "linear-network"):
        tests += _paired_t_tests(accuracies, [other, "rbf-network"])
    by_filter = _measure_table(people, "rbf-network by filter")
    return tests + _paired_t_tests(by_filter, list(by_filter.columns), prefix="RBF network, ")


def _wavelet_tests(people: Sequence[Summary]) -> list[GroupTest]:
    """Test whether two classes of leg imagery differ in wavelet energy, with one test per band.

    Every channel in every band is tested, and all of those tests are corrected as one family. The
    test returned for a band is the one with the smallest p-value.
    """
    if not any(person.paradigm == "leg-imagery" for person in people):
        return []
    # Imported here, since the papers' libraries load slowly.
    from analysis.papers.leg_imagery.findings import WAVELET_BANDS

    tests_by_band = [_wavelet_tests_in_band(people, band) for band in WAVELET_BANDS]
    all_tests = [test for band_tests in tests_by_band for test in band_tests]
    family = as_family(f"wavelet energy, {len(all_tests)} tests", all_tests)
    corrected_by_question = {test.question: test for test in family}
    best_tests = []
    for band_tests in tests_by_band:
        if band_tests:
            best = min(band_tests, key=lambda test: test.p_value)
            best_tests.append(corrected_by_question[best.question])
    return best_tests


def _wavelet_tests_in_band(people: Sequence[Summary], band: Band) -> list[GroupTest]:
    """Return an uncorrected t-test per channel, of two classes' wavelet energy in a band.

    Each person's value is 100 × (last class / first class − 1), and the log of that ratio is tested
    against 0. ``t_test`` multiplies the effect by 100, so a small one reads as per cent.
    """
    changes = _measure_table(people, f"wavelet energy difference, {band} (%)")
    tests = []
    for channel, percent_change in changes.items():
        # Per cent change is skewed: with no effect at all, its mean would be above 0.
        log_ratios = np.log1p(percent_change / 100)
        tests += t_test(f"Wavelet energy difference, {band} (%), at {channel}", log_ratios)
    return tests


def _measure_table(people: Sequence[Summary], key: str) -> pd.DataFrame:
    """Tabulate the dicts of numbers stored under ``key``, one row per participant who has one."""
    return pd.DataFrame.from_dict(measure_by_participant(people, key), orient="index")


def _paired_t_tests(
    table: pd.DataFrame, columns: Sequence[str], prefix: str = ""
) -> list[GroupTest]:
    """Compare every two of these ``columns`` that the table has, as the later minus the earlier.

    The table has one row per participant. ``prefix`` starts each test's question.
    """
    present = [name for name in columns if name in table]
    tests = []
    for earlier, later in combinations(present, 2):
        tests += t_test(f"{prefix}{later} against {earlier}", table[later] - table[earlier])
    return tests


def _repeated_measures_anova(question: str, table: pd.DataFrame) -> list[GroupTest]:
    """Test whether a table's columns differ, by a repeated-measures ANOVA with one factor.

    The table has one row per participant. A row with a missing value is left out.
    """
    if table.empty:
        return []
    return repeated_measures(question, table.dropna().to_numpy(float), factors=[1])
