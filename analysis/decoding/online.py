"""How often the live decoder was right, in runs with feedback."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.decoding.evidence import PermutationTest, Score
from analysis.decoding.folds import split_of
from analysis.trials.dataset import Dataset


def online_score(dataset: Dataset, test: PermutationTest) -> Score | None:
    """Score the decisions that the live decoder made during runs with feedback.

    Every trial with a decision counts, even one that is rejected offline, since the participant saw
    that feedback. Only practice trials are left out. Return None unless every class has such a
    trial.
    """
    trials = dataset.table[dataset.table["behaviour"] != "practice"]
    decisions = [
        dataset.recordings[run].decisions.get(trial, "")
        for run, trial in zip(trials["run"], trials["trial"], strict=True)
    ]
    decided = trials[np.isin(decisions, dataset.classes)]
    if decided["label"].nunique() < len(dataset.classes):
        return None
    predicted = [dataset.classes.index(name) for name in decisions if name in dataset.classes]
    score = test.score_fixed_predictions(
        method="online",
        how="trained before the run, and decoded live",
        labels=decided["label"].to_numpy(),
        split=split_of(decided),
        predicted=np.array(predicted),
    )
    return replace(score, predictions=pd.DataFrame({"predicted": predicted}, index=decided.index))
