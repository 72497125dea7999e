"""`motorlab.analyze(decoders=...)`, against scikit-learn's own cross-validation."""

from pathlib import Path

import mne
import numpy as np
import pytest
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline

import motorlab
from analysis import work
from analysis.decoding.design import permute

EVENTS, LABELS = "left=2,right=3", ["C3", "C4"]

pytestmark = pytest.mark.usefixtures("no_pictures")


def tangents():
    return make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())


def plain_epochs(raw, onsets):
    sections = signal.butter(4, (8, 30), "bandpass", fs=raw.info["sfreq"], output="sos")
    filtered, rate = signal.sosfiltfilt(sections, raw.get_data("eeg")), raw.info["sfreq"]
    steps = np.arange(round(0.5 * rate), round(3.5 * rate))
    return np.array([filtered[:, round(onset * rate) + steps] for onset in onsets])


@pytest.fixture
def analyse(write_xdf, two_classes, tmp_path):
    path = write_xdf(*two_classes(trials=20, gain=0.9), labels=LABELS)

    def run(**decoders):
        options = {"events": EVENTS, "out": tmp_path, "permutations": 100}
        return motorlab.analyze(path, decoders=decoders, **options)

    run.path = path
    return run


def test_pyriemann_scores_as_in_a_plain_script_and_a_dummy_scores_chance(public_data, tmp_path):
    folder = public_data / "ds003810" / "sub-03"
    options = {"events": "grasp=OVTK_GDF_Right,rest=OVTK_GDF_Tongue", "runs": "1-4"}
    decoders = {"mine": tangents(), "dummy": DummyClassifier()}
    results = motorlab.analyze(folder, out=tmp_path, decoders=decoders, permutations=100, **options)
    kept = motorlab.epochs(folder, **options).metadata
    epochs = np.concatenate(
        [
            plain_epochs(motorlab.read(next(folder.rglob(name))), run["onset"])
            for name, run in kept.groupby("file")
        ]
    )
    labels, folds = kept["class"].to_numpy(str), LeaveOneGroupOut()
    predicted = cross_val_predict(tangents(), epochs, labels, groups=kept["file"], cv=folds)

    headline, mine, dummy = results["scores"]
    assert headline == results["headline"] and headline["method"] == "tangent-space"
    assert mine["accuracy"] == np.mean(predicted == labels)
    assert mine["accuracy"] == pytest.approx(0.806, abs=0.01)  # The data's reference score.
    for key in ("split", "n_trials", "n_permutations"):
        assert mine[key] == dummy[key] == headline[key]
    assert dummy["balanced_accuracy"] == pytest.approx(0.5, abs=0.02) and dummy["p_value"] > 0.05


def test_a_step_that_needs_labels_is_refitted_for_each_permutation(analyse):
    def csp():
        return make_pipeline(mne.decoding.CSP(1, log=True), LinearDiscriminantAnalysis())

    results = analyse(**{"<b>csp": (given := csp())})
    kept = motorlab.epochs(analyse.path, events=EVENTS).metadata
    epochs = plain_epochs(motorlab.read(analyse.path), kept["onset"])
    labels, folds = (kept["class"] == "right").to_numpy(int), PredefinedSplit(np.arange(20) // 2)
    with mne.use_log_level("error"):
        ours, *null = [
            np.mean(cross_val_predict(csp(), epochs, y, cv=folds) == y)
            for y in [labels, *permute(labels, 0 * labels, 100, seed=0)]
        ]
    score = results["scores"][1]
    assert (score["accuracy"], score["p_value"]) == (ours, (1 + np.sum(null >= ours)) / 101)
    assert not hasattr(given[0], "filters_")
    assert "<td>&lt;b&gt;csp</td>" in Path(results["report"]).read_text(encoding="utf-8")


class Vandal(TransformerMixin, BaseEstimator):
    def fit(self, epochs, labels):
        assert len(labels) == len(epochs) and epochs.any()
        return self

    def transform(self, epochs):
        power = np.log(epochs.var(axis=-1))
        epochs[:] = 0
        return power


def test_a_faulty_decoder_costs_no_other_and_a_slow_one_shows_progress(
    analyse, monkeypatch, capsys
):
    monkeypatch.setattr(work, "_TELL_EVERY_S", 0)
    monkeypatch.setattr(work._log, "isEnabledFor", lambda level: False)
    results = analyse(
        flat=LogisticRegression(),
        regressor=make_pipeline(Covariances(), TangentSpace(), LinearRegression()),
        vandal=make_pipeline(Vandal(), LinearDiscriminantAnalysis()),
    )
    assert [score["method"] for score in results["scores"]] == ["tangent-space", "vandal"]
    flat, regressor = (said for said in results["warnings"] if "is left out" in said)
    assert "dim 3" in flat and "end it in a classifier" in regressor
    assert "vandal: 50% done" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("decoders", "message"),
    [
        ([DummyClassifier()], "Name each"),
        ({"tangent-space": DummyClassifier()}, "no built-in method"),
        ({"a": DummyClassifier}, "an instance"),
        ({"a": Covariances()}, "fit and predict"),
    ],
)
def test_what_is_no_decoder_is_refused_before_any_work(decoders, message):
    with pytest.raises(motorlab.UserError, match=message):
        motorlab.analyze("nowhere.xdf", decoders=decoders)
