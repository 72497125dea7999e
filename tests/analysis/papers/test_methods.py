"""Every method that `--method` names."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import motorlab
from analysis.decoding.cross_validation import predict_held_out, prepare_examples
from analysis.decoding.evidence import balanced_accuracy
from analysis.options import make_options
from analysis.papers import (
    arrow_cues,
    catalogue,
    double_step,
    leg_imagery,
    thumb_index,
    voluntary_series,
)
from analysis.papers.findings import Settings
from analysis.papers.reproduction import build
from analysis.pipeline import load
from experiments.session.virtual_run import simulate
from motorlab.cli import main
from tests.support.pins import values_of_person

# The paradigm that each method is tried on: its paper's, or for a default one that suits it.
PARADIGM_OF = catalogue.SOURCE_BY_METHOD | {
    "tangent-space": "arrow-cues",
    "erp-ridge": "double-step",
}
PARADIGMS = sorted(set(PARADIGM_OF.values()))
REAL = {"events": "left=2,right=3", "channels": "C3,C4,Cz,FC1,FC2,FC5,FC6,CP1,CP2,CP5,CP6"}
NO_RESTS = [f"{rest}_seconds=2" for rest in ("eyes_open", "eyes_closed", "free", "final")]
MORE_TRIALS = ["imagined_trials_per_leg=60", "imagined_pause_seconds=3,5"]


def distances_from_chance(paradigm, xdf):
    """Return each of a paradigm's methods' held-out score less chance, in standard errors.

    On the way, check that no method looks at a label that it should not.
    """
    dataset = load(xdf, make_options())
    n_classes = len(dataset.classes)
    distances = {}
    for name in [name for name in PARADIGM_OF if PARADIGM_OF[name] == paradigm]:
        method = build(name, dataset, Settings())
        data = prepare_examples(method, dataset)
        check_description_ignores_labels(method, data)
        predicted = predictions_that_ignore_test_labels(method, data, n_classes)
        score = balanced_accuracy(data.labels[np.newaxis], predicted[np.newaxis])[0]
        class_sizes = np.bincount(data.labels)
        standard_error = np.sqrt((n_classes - 1) * np.sum(1 / class_sizes)) / n_classes**2
        distances[name] = (score - 1 / n_classes) / standard_error
    return distances


def check_description_ignores_labels(method, data):
    """Check that the trials' features are the same with their labels reversed and no classes."""
    relabelled = data.trials.assign(**{"label": data.labels[::-1], "class": ""})
    assert method.extract_features(relabelled).tobytes() == data.features.tobytes(), method.name


def predictions_that_ignore_test_labels(method, data, n_classes):
    """Return the held-out predictions, after checking what wrong labels in one fold change.

    That fold's own predictions must stay. Some of the others', which train on it, must not.
    """
    in_fold = data.split.folds == 0
    wrong_in_fold = np.where(in_fold, (data.labels + 1) % n_classes, data.labels)
    labelings = np.array([data.labels, wrong_in_fold])
    before, after = predict_held_out(method, data.features, labelings, data.split)
    assert (before[in_fold] == after[in_fold]).all(), method.name
    assert (before != after).any(), method.name
    return before


@pytest.mark.parametrize("paradigm", PARADIGMS)
def test_each_method_finds_its_effect_and_no_test_label_changes_a_prediction(
    paradigm, full_run, tmp_path
):
    if paradigm == "leg-imagery":
        # A time point shows the slow potential only when it is larger than the electrodes' drift.
        xdf = simulate(paradigm, tmp_path, seed=1, effect=3, settings=[*NO_RESTS, *MORE_TRIALS])
    else:
        xdf = full_run(paradigm)
    distances = distances_from_chance(paradigm, xdf)
    assert min(distances.values()) > 1.96, distances


@pytest.mark.parametrize("paradigm", PARADIGMS)
def test_without_an_effect_each_method_is_at_chance(paradigm, full_run):
    distances = distances_from_chance(paradigm, full_run(paradigm, effect=0))
    assert max(distances.values()) < 3, distances  # There are twenty of them.


@pytest.mark.usefixtures("no_pictures")
def test_the_leg_papers_procedure_scores_on_nothing_and_is_flagged(full_run, tmp_path, pin):
    results = motorlab.analyze(
        full_run("leg-imagery", effect=0), out=tmp_path, methods="rbf-network", as_published=True
    )
    headline, ours, theirs = results["scores"]
    assert (headline["method"], theirs["evaluation"]) == ("tangent-space", "as-published")
    assert ours["p_value"] > 0.05 and min(theirs["accuracy"], theirs["shuffled_accuracy"]) > 0.7
    assert "inflated" in results["warnings"][0]
    assert "INFLATED" in Path(results["report"]).read_text(encoding="utf-8")
    pin("papers/leg-imagery-as-published", values_of_person(tmp_path))


@pytest.mark.parametrize("paradigm", PARADIGMS)
def test_each_papers_tables_and_figures_are_made(paradigm, short_study):
    results = short_study(paradigm)
    assert not [warning for warning in results["warnings"] if "left out" in warning]
    assert {score["method"] for score in results["scores"]} >= set(
        catalogue.METHODS_BY_SOURCE[paradigm]
    )
    assert "The paper&#39;s participants" in Path(results["report"]).read_text(encoding="utf-8")


@pytest.mark.usefixtures("no_pictures")
def test_a_method_that_cannot_run_says_why_and_costs_no_other(write_xdf, two_classes, tmp_path):
    data, markers = two_classes(trials=10)
    flat_channel = np.zeros(len(data))
    path = write_xdf(np.column_stack([data, flat_channel]), markers, labels=["C3", "C4", "Cz"])
    methods = "auc-svm,erp-svm,csp-logistic,paper,welch-nb"
    first, second = (
        motorlab.analyze(path, events="a=2,b=3", out=tmp_path, methods=methods, permutations=100)
        for _ in range(2)
    )
    assert [score["method"] for score in first["scores"]] == ["tangent-space", "welch-nb"]
    warnings = " ".join(first["warnings"])
    for words in ("Cz is flat", "CPz is missing", "needs 6 trials", "no recording of one of the"):
        assert words in warnings
    assert first == second


def test_each_paper_has_the_methods_that_the_catalogue_lists():
    papers = {
        "arrow-cues": arrow_cues,
        "thumb-index": thumb_index,
        "double-step": double_step,
        "leg-imagery": leg_imagery,
        "voluntary-series": voluntary_series,
    }
    for paradigm, paper in papers.items():
        assert (
            set(paper.METHODS) == set(paper.PUBLISHED) == set(catalogue.METHODS_BY_SOURCE[paradigm])
        )


def test_help_lists_each_method(capsys):
    assert main(["analyze", "--help"]) == 0
    listed = capsys.readouterr().out
    assert all(f"    {name} " in listed for name in [*PARADIGM_OF, "paper"])


def test_general_methods_on_real_motor_imagery(public_data):
    options = make_options(**REAL)
    dataset = load(public_data / "xdf-motor-imagery", options)
    accuracies = {}
    for name in ("csp-lda", "csp-nb", "energy-lda", "frequency-lda"):
        method = build(name, dataset, Settings())
        data = prepare_examples(method, dataset)
        labels = data.labels
        predicted = predict_held_out(method, data.features, labels[np.newaxis], data.split)
        accuracies[name] = np.mean(predicted == labels)
    assert accuracies["csp-lda"] == pytest.approx(0.812, abs=0.04)  # The data's reference score.
    best_by_luck = stats.binom.ppf(0.99, len(labels), 0.5) / len(labels)
    assert min(accuracies.values()) > best_by_luck
    pinned = [209 / 253, 179 / 253, 157 / 253, 159 / 251]
    assert list(accuracies.values()) == pytest.approx(pinned)
