"""The default decoders on other labs' designs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from analysis.decoding.cross_validation import held_out_accuracy
from analysis.decoding.defaults import headline_method
from analysis.decoding.folds import split_of
from analysis.options import make_options
from analysis.pipeline import load
from tests.support.shared import results_in

ODDBALL = {"events": "standard=1,target=2"}

pytestmark = pytest.mark.usefixtures("no_pictures")


def test_unequal_shares_score_like_balanced_runs_of_the_same_size(public_data):
    options = make_options(events="grasp=OVTK_GDF_Right,rest=OVTK_GDF_Tongue", runs="1-4")
    rng, scores = np.random.default_rng(0), {(12, 12): [], (20, 4): []}
    for folder in sorted(public_data.glob("ds003810/sub-*")):
        dataset = load(folder, options)
        for (shares, found), turn in ((item, turn) for item in scores.items() for turn in (0, 1)):
            groups = dataset.trials.groupby(["run", "label"]).groups.items()
            rows = [rng.permutation(own)[: shares[(sum(key) + turn) % 2]] for key, own in groups]
            fewer = replace(dataset, table=dataset.table.loc[np.sort(np.concatenate(rows))])
            found.append(held_out_accuracy(headline_method(fewer), fewer))
    balanced, unequal = map(np.mean, scores.values())
    assert unequal > balanced - 0.04


@pytest.mark.parametrize("gain", [0.6, 1])
def test_runs_of_one_class_keep_their_class_and_gain_nothing(gain, write_xdf, two_classes):
    for run, label in enumerate([0, 1, 1, 0, 1, 0, 0, 1]):
        data, markers = two_classes(gain=gain, seed=run, order=[label] * 9)
        path = write_xdf(data * [1 + run / 4, 1], markers, labels=["C3", "C4"], name=f"{run}.xdf")
    dataset = load(path.parent, make_options(events="a=2,b=3"))
    score = held_out_accuracy(headline_method(dataset), dataset)
    assert score > 0.9 if gain < 1 else score < 0.7


def test_a_real_oddball_keeps_its_trials_and_is_scored_fairly(public_data, public_results):
    folder = public_data / "muse-oddball" / "sub-01"
    assert "--signal evoked" in "".join(load(folder, make_options(**ODDBALL)).warnings)
    out = public_results("muse-oddball") / "sub-01"
    results = results_in(out)
    assert results["channels"] == ["TP9", "AF7", "AF8", "TP10"]
    assert results["trials"]["kept"] > 0.85 * results["trials"]["found"]
    assert results["headline"]["ci95"][1] > 0.697  # The data's reference score.
    assert results["headline"]["p_value"] < 0.01 > results["physiology"]["potentials_cluster_p"]
    rows = pd.read_csv(out / "predictions.csv").query("method == 'erp-ridge'")
    auc = roc_auc_score(rows["class"] == "target", rows.output)
    assert results["headline"]["auc"] == pytest.approx(auc) and auc > 0.7


def test_overlapping_epochs_never_lie_on_both_sides_of_a_fold(write_xdf):
    rng = np.random.default_rng(0)
    markers = [(2 + 0.2 * i, str(1 + (rng.random() < 0.3))) for i in range(200)]
    path = write_xdf(rng.normal(0, 10, (6000, 2)), markers, labels=["Cz", "Pz"])
    trials = load(path, make_options(signal="evoked", **ODDBALL)).trials
    assert len(trials) == 200
    for train, test in split_of(trials).train_test_masks():
        apart = np.abs(trials.onset[train].to_numpy()[:, None] - trials.onset[test].to_numpy())
        assert apart.min() == pytest.approx(0.8, abs=0.01)
