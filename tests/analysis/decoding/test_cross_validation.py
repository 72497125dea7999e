from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.estimation import Covariances
from scipy import stats
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline

from analysis import work
from analysis.decoding.cross_validation import Examples, predict_held_out, score_held_out
from analysis.decoding.design import permute
from analysis.decoding.estimators.ridge import EqualPriorRidge
from analysis.decoding.estimators.scaling import Tangents
from analysis.decoding.evidence import PermutationTest, wilson_interval
from analysis.decoding.folds import choose_split
from analysis.decoding.method import Method

DEFAULT = Method("tangents", "", None, EqualPriorRidge(), Tangents())
LOGISTIC = replace(DEFAULT, name="logistic", classifier=LogisticRegression())


def evaluate(method, features, labels, runs, split, count, seed):
    data = Examples(pd.DataFrame({"label": labels, "group": runs}), features, split)
    return score_held_out(method, data, PermutationTest(count, seed))


def trials(seed, classes=2, count=36, gain=1.0):
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.arange(count) % classes)
    epochs = 1e-5 * rng.standard_normal((count, 3, 40))
    epochs[np.arange(count), labels] *= gain
    # Mixed as on a scalp: white noise shrinks to the identity, and every score would tie.
    covariances = Covariances("oas").fit_transform((np.eye(3) + 0.5) @ epochs)
    return covariances, labels, np.arange(count) * 2 // count


@pytest.mark.parametrize(("method", "classes"), [(DEFAULT, 2), (DEFAULT, 3), (LOGISTIC, 2)])
def test_the_shortcut_equals_refitting_everything_with_scikit_learn(method, classes):
    epochs, labels, runs = trials(0, classes, count=37, gain=1.2)
    score = evaluate(method, epochs, labels, runs, choose_split(labels, runs), 4, seed=1)
    expected = [
        balanced_accuracy_score(
            y,
            cross_val_predict(
                make_pipeline(method.transformer, method.classifier),
                epochs,
                y,
                cv=PredefinedSplit(runs),
            ),
        )
        for y in [labels, *permute(labels, runs, 4, seed=1)]
    ]
    np.testing.assert_allclose([score.balanced_accuracy, *score.null], expected)
    assert score.p_value == (1 + sum(null >= expected[0] for null in expected[1:])) / 5


@pytest.mark.parametrize("method", [DEFAULT, LOGISTIC])
def test_a_test_trials_label_changes_no_prediction_of_its_fold(method):
    epochs, labels, runs = trials(0, gain=2)
    flipped = np.where(runs == 0, 1 - labels, labels)
    before, after = predict_held_out(
        method, epochs, np.array([labels, flipped]), choose_split(labels, runs)
    )
    np.testing.assert_array_equal(before[runs == 0], after[runs == 0])
    assert (before[runs == 1] != after[runs == 1]).any()


@pytest.mark.parametrize(("classes", "width"), [(2, 30), (3, 30), (2, 4)])
def test_our_ridge_has_scikit_learns_weights_and_a_leave_one_out_boundary(classes, width):
    known = np.random.default_rng(0).standard_normal((20, width)) + 3
    labels = np.arange(20) % 5 % classes
    targets = np.where(labels[:, None] == np.arange(classes), 1.0, -1.0)
    ours = EqualPriorRidge(4.0).fit(known, labels)
    np.testing.assert_allclose(ours.coef_, Ridge(4.0).fit(known, targets).coef_)
    held_out = np.array(
        [
            Ridge(4.0).fit(known[rest], targets[rest]).coef_ @ (known[i] - known[rest].mean(axis=0))
            for i, rest in enumerate(~np.eye(20, dtype=bool))
        ]
    )
    midpoint = np.mean([held_out[labels == label].mean(axis=0) for label in range(classes)], axis=0)
    np.testing.assert_allclose(ours.decision_function(known.mean(axis=0)), -midpoint)


def test_our_ridge_does_not_favour_the_commoner_class():
    rng, labels = np.random.default_rng(0), np.repeat([0, 1], [160, 40])
    ridge = EqualPriorRidge(400).fit(rng.normal(labels[:, None] / 8, 1, (200, 400)), labels)
    recalls = [np.mean(ridge.predict(rng.normal(c / 8, 1, (1000, 400))) == c) for c in (0, 1)]
    assert abs(recalls[0] - recalls[1]) < 0.15


def test_p_values_are_not_small_on_noise():
    p_values = []
    for seed in range(40):
        epochs, labels, runs = trials(seed)
        split = choose_split(labels, runs)
        p_values.append(evaluate(DEFAULT, epochs, labels, runs, split, 199, seed).p_value)
    assert np.sum(np.array(p_values) < 0.05) <= stats.binom.ppf(0.99, 40, 0.05)
    assert 0.35 < np.mean(p_values) < 0.75


@given(st.integers(2, 200), st.floats(0, 1))
def test_the_interval_is_wilsons_for_equal_classes(each, share):
    hits = round(share * 2 * each)
    expected = stats.binomtest(hits, 2 * each).proportion_ci(method="wilson")
    assert wilson_interval(hits / (2 * each), np.array([each, each])) == pytest.approx(
        expected, abs=1e-9
    )


def test_a_rare_class_widens_the_interval():
    assert np.ptp(wilson_interval(0.7, np.array([90, 10]))) > 1.5 * np.ptp(
        wilson_interval(0.7, np.array([50, 50]))
    )


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 1)), max_size=40))
def test_every_fold_can_train_and_shuffles_stay_in_their_run(rows):
    rows = sorted([*rows, (0, 0), (0, 0), (1, 1), (1, 1)], key=lambda row: row[0])
    runs, labels = np.array(rows).T
    folds = choose_split(labels, runs).folds
    assert all(set(labels[folds != fold]) == {0, 1} for fold in folds)
    for shuffled in permute(labels, runs, 3, seed=0):
        assert sorted(zip(runs, shuffled, strict=True)) == sorted(rows)


def test_one_run_is_split_into_contiguous_stretches():
    _, labels, _ = trials(0, count=60)
    folds = choose_split(labels, np.zeros(60, dtype=int)).folds
    np.testing.assert_array_equal(folds, np.repeat(np.arange(10), 6))


def test_blocks_are_told_from_a_random_order():
    one_run = np.zeros(80, dtype=int)
    assert choose_split(np.repeat([0, 1, 1, 0], 20), one_run).confounded
    assert choose_split(np.repeat([0, 1], 3), np.repeat([0, 1], 3)).confounded
    assert not choose_split(trials(0, count=80)[1], one_run).confounded


@pytest.mark.parametrize("a_run_each", [False, True])
def test_enough_blocks_are_held_out_and_shuffled_whole(a_run_each):
    blocks = np.repeat(np.arange(16), 6)
    labels = np.array([0, 1, 1, 0, 0, 1, 0, 1, 1, 0, 1, 0, 0, 1, 1, 0])[blocks]
    split = choose_split(labels, blocks * a_run_each)
    shuffles = split.design.shuffles(labels, 200, seed=0)
    assert len(np.unique(shuffles, axis=0)) > 50
    for row in (split.folds, *shuffles):
        assert not np.ptp(row.reshape(16, 6), axis=1).any()


@pytest.mark.slow
def test_workers_give_the_same_result_as_one_core(monkeypatch):
    epochs, labels, runs = trials(0, gain=1.2)
    alone = evaluate(LOGISTIC, epochs, labels, runs, choose_split(labels, runs), 20, seed=1)
    monkeypatch.setattr(work, "_WORTH_WORKERS_S", 0)
    monkeypatch.setattr(work, "_workers_started", False)
    monkeypatch.setattr(work, "cpu_count", lambda: 2)
    shared = evaluate(LOGISTIC, epochs, labels, runs, choose_split(labels, runs), 20, seed=1)
    assert work._workers_started and list(shared.null) == list(alone.null)
