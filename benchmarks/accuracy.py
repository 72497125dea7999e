"""The default decoder beside pyRiemann's, on the same trials and folds of real recordings.

Scores are balanced accuracies. An argument names one set.
"""

import sys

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
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from analysis.decoding.evidence import PermutationTest
from analysis.decoding.folds import split_of
from analysis.decoding.stage import decode
from analysis.trials.epoching import Continuous
from benchmarks.public_sets import SETS, people

LOGISTIC = TangentSpace(), LogisticRegression(class_weight="balanced", max_iter=500)


def recentred(epochs, runs):
    """Whiten each run by its own mean covariance, as the default decoder does."""
    found, epochs = Covariances("oas").transform(epochs), epochs.copy()
    for own in (runs == run for run in np.unique(runs)):
        whitener = invsqrtm(gmean(found[own]))
        found[own], epochs[own] = whitener @ found[own] @ whitener, whitener @ epochs[own]
    return found, epochs


def baselines(dataset):
    """Yield each one's name, input and pipeline."""
    evoked, trials = not dataset.signal_kind.decodes_rhythms, dataset.trials
    band = (1, 30) if evoked else (8, 30)
    epochs = 1e6 * Continuous(dataset).band_pass(band).cut(trials, dataset.contrast.window)
    centred, whitened = recentred(epochs, trials["group"].to_numpy())
    if evoked:
        erp = make_pipeline(ERPCovariances(estimator="oas"), *LOGISTIC)
        yield "ERP covariances", epochs, erp
        yield "re-centred", whitened, erp
        yield "xDAWN", whitened, make_pipeline(XdawnCovariances(2, estimator="oas"), *LOGISTIC)
    else:
        yield "CSP + LDA", epochs, make_pipeline(mne.decoding.CSP(6), LinearDiscriminantAnalysis())
        yield "tangent", epochs, make_pipeline(Covariances("oas"), *LOGISTIC)
        yield "re-centred", centred, make_pipeline(*LOGISTIC)


def scores(dataset):
    labels, row = dataset.trials["label"].to_numpy(), {}
    for name, values, pipeline in baselines(dataset):
        predicted = np.empty_like(labels)
        for train, test in split_of(dataset.trials).train_test_masks():
            predicted[test] = (
                clone(pipeline).fit(values[train], labels[train]).predict(values[test])
            )
        row[name] = balanced_accuracy_score(labels, predicted)
    found = decode(dataset, PermutationTest(100))
    ours, kept = found.scores[0], len(labels) / len(dataset.table)
    row |= {"motorlab": ours.balanced_accuracy, "AUC": ours.auc, "kept": kept}
    return row | {each.method.split()[-2]: each.balanced_accuracy for each in found.controls}


def main():
    mne.set_log_level("error")
    for name in sys.argv[1:] or SETS:
        with threadpool_limits(1):
            table = pd.DataFrame(map(scores, people(name)))
        table = table.rename(columns={"the": "before the cue"})
        print(name, table.round(3).to_string(), table.mean().round(3).to_dict(), sep="\n")
        best = table.iloc[:, :3].mean().idxmax()
        lead = 100 * (table["motorlab"] - table[best])
        margin = stats.t.ppf(0.975, len(lead) - 1) * lead.sem()
        print(
            f"Ahead of {best} by {lead.mean():.1f} ± {margin:.1f} points (95 %, paired)\n",
            flush=True,
        )


if __name__ == "__main__":
    main()
