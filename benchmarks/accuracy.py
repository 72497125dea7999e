"""The default decoder beside pyRiemann's, on the same trials and folds of real recordings.

Scores are balanced accuracies. An argument names one set.
"""

import sys
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
from pyriemann.estimation import Covariances, ERPCovariances, XdawnCovariances
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.mean import gmean
from pyriemann.tangentspace import TangentSpace
from scipy import stats
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score
from sklearn.pipeline import Pipeline, make_pipeline
from threadpoolctl import threadpool_limits

from analysis.decoding.evidence import PermutationTest
from analysis.decoding.folds import split_of
from analysis.decoding.stage import decode
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from benchmarks.public_sets import SETS, people


class Baseline(NamedTuple):
    """A decoder of pyRiemann's or MNE's, and what it is given: one row per trial."""

    inputs: np.ndarray
    pipeline: Pipeline


def whitened_by_run(epochs: np.ndarray, runs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whiten each run by its own mean covariance, as the default decoder does.

    Return the whitened epochs (trials, channels, samples), and their covariances.
    """
    covariances = Covariances("oas").transform(epochs)
    whitened = epochs.copy()
    for run in np.unique(runs):
        in_run = runs == run
        whitener = invsqrtm(gmean(covariances[in_run]))
        covariances[in_run] = whitener @ covariances[in_run] @ whitener
        whitened[in_run] = whitener @ epochs[in_run]
    return whitened, covariances


def in_tangent_space(*first_steps: Any) -> Pipeline:
    """Return a pipeline that ends in a logistic regression of tangent vectors."""
    logistic = LogisticRegression(class_weight="balanced", max_iter=500)
    return make_pipeline(*first_steps, TangentSpace(), logistic)


def baselines(dataset: Dataset) -> dict[str, Baseline]:
    """Return the three baselines that suit the dataset's kind of signal, by name."""
    trials = dataset.trials
    is_evoked = not dataset.signal_kind.decodes_rhythms
    band_hz = (1, 30) if is_evoked else (8, 30)
    microvolts = 1e6 * Continuous(dataset).band_pass(band_hz).cut(trials, dataset.contrast.window)
    whitened, whitened_covariances = whitened_by_run(microvolts, trials["group"].to_numpy())
    if is_evoked:
        erp = in_tangent_space(ERPCovariances(estimator="oas"))
        return {
            "ERP covariances": Baseline(microvolts, erp),
            "re-centred": Baseline(whitened, erp),
            "xDAWN": Baseline(whitened, in_tangent_space(XdawnCovariances(2, estimator="oas"))),
        }
    csp_lda = make_pipeline(mne.decoding.CSP(6), LinearDiscriminantAnalysis())
    return {
        "CSP + LDA": Baseline(microvolts, csp_lda),
        "tangent": Baseline(microvolts, in_tangent_space(Covariances("oas"))),
        "re-centred": Baseline(whitened_covariances, in_tangent_space()),
    }


def baseline_scores(dataset: Dataset) -> dict[str, float]:
    """Return each baseline's balanced accuracy, in the default decoder's folds."""
    labels = dataset.trials["label"].to_numpy()
    scores = {}
    for name, baseline in baselines(dataset).items():
        predicted = np.empty_like(labels)
        for train, test in split_of(dataset.trials).train_test_masks():
            fitted = clone(baseline.pipeline).fit(baseline.inputs[train], labels[train])
            predicted[test] = fitted.predict(baseline.inputs[test])
        scores[name] = balanced_accuracy_score(labels, predicted)
    return scores


def our_scores(dataset: Dataset) -> dict[str, float]:
    """Return the default decoder's scores, the share of trials kept, and the controls' scores."""
    decoding = decode(dataset, PermutationTest(100))
    default = decoding.scores[0]
    scores = {
        "motorlab": default.balanced_accuracy,
        "AUC": default.auc,
        "kept": len(dataset.trials) / len(dataset.table),
    }
    for control in decoding.controls.scores:
        scores[control.method] = control.balanced_accuracy
    return scores


def main() -> None:
    mne.set_log_level("error")
    for name in sys.argv[1:] or SETS:
        with threadpool_limits(1):
            datasets = people(name)
            theirs = pd.DataFrame([baseline_scores(dataset) for dataset in datasets])
            ours = pd.DataFrame([our_scores(dataset) for dataset in datasets])
        table = theirs.join(ours)
        print(name, table.round(3).to_string(), table.mean().round(3).to_dict(), sep="\n")
        best = theirs.mean().idxmax()
        lead = 100 * (ours["motorlab"] - theirs[best])
        margin = stats.t.ppf(0.975, len(lead) - 1) * lead.sem()
        print(
            f"Ahead of {best} by {lead.mean():.1f} ± {margin:.1f} points (95 %, paired)\n",
            flush=True,
        )


if __name__ == "__main__":
    main()
