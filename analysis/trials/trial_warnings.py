"""What an analyst should know about the trials that were kept, and those that were not."""

import numpy as np
import pandas as pd
from scipy import stats

from analysis.omissions import Omission
from analysis.trials.dataset import Dataset
from analysis.trials.intervals import interval_text

OVERLAPS = "overlaps the trial before"
_MOST_SHARE_OVERLAPPING = 0.1
"""Above this, the window is more likely wrong than the markers, and the analyst is told."""

# When two classes have lost unequal shares of their trials. These are choices of ours.
_UNEQUAL_LOSS = 0.15
_UNEQUAL_LOSS_P = 0.05


def trial_warnings(dataset: Dataset) -> list[str]:
    """Return warnings about overlapping trials, unequal rejection, and a changed baseline."""
    return [*_overlap(dataset), *_unequal_rejection(dataset), *_changed_baseline(dataset)]


def _overlap(dataset: Dataset) -> list[str]:
    """Return a warning if many trials are rejected for overlapping the previous trial."""
    share = np.mean(dataset.table["rejected"] == OVERLAPS)
    if share <= _MOST_SHARE_OVERLAPPING:
        return []
    return [
        f"The markers come too fast for a window of {np.ptp(dataset.contrast.window):g} s, so "
        f"{share:.0%} of the trials are left out. For an evoked design such as an oddball, "
        "add --signal evoked. For rhythms, give a shorter --window."
    ]


def _unequal_rejection(dataset: Dataset) -> list[str]:
    """Return a warning if one class lost far more of its trials than another, by Fisher's test."""
    trials = dataset.table[dataset.table["rejected"] != "practice"]
    is_lost = trials["rejected"] != ""
    if not is_lost.any():
        return []
    counts = is_lost.groupby(trials["class"]).agg(lost="sum", found="size", share="mean")
    counts = counts.assign(kept=counts["found"] - counts["lost"]).sort_values("share")
    extremes = counts.iloc[[-1, 0]]  # The classes that lost most, and least.
    p_value = stats.fisher_exact(extremes[["lost", "kept"]]).pvalue
    if np.ptp(counts["share"].to_numpy()) < _UNEQUAL_LOSS or p_value >= _UNEQUAL_LOSS_P:
        return []
    most, least = extremes.itertuples()
    reasons: pd.Series = trials.loc[is_lost & (trials["class"] == most.Index), "rejected"]
    return [
        Omission(
            f"The classes lost unequal shares of their trials: {most.lost} of {most.found} "
            f"{most.Index} (mostly: {reasons.mode().iloc[0]}), and {least.lost} of {least.found} "
            f"{least.Index}. Whatever spoilt them follows the class, and may be in the kept trials "
            "too."
        )
    ]


def _changed_baseline(dataset: Dataset) -> list[str]:
    """Return a warning if the baseline is not the planned one, or there is none."""
    if dataset.trials.empty:
        return []
    planned = interval_text(dataset.contrast.baseline)
    if dataset.whole_span.interval[0] > dataset.contrast.baseline[0]:
        problem = f"The baseline ({planned}) was not wholly recorded"
        remedy = "Give longer epochs, or the continuous recording."
    else:
        problem = f"The baseline ({planned}) reaches into the trial before"
        remedy = "Leave more rest between the cues."

    baseline = dataset.baseline
    if baseline is None:
        return [
            Omission(
                f"{problem}, so nothing is measured against it: there is no ERD/ERS, and "
                f"potentials are not baseline-corrected. {remedy}"
            )
        ]
    if baseline.interval != dataset.contrast.baseline:
        return [f"{problem}, so {interval_text(baseline.interval)} is used."]
    return []
