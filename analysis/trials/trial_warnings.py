"""What an analyst should know about the trials that were kept, and those that were not."""

import numpy as np
import pandas as pd
from scipy import stats

from analysis.omissions import Omission
from analysis.trials.baseline import TASK_BEYOND_WINDOW_S
from analysis.trials.classes import USUAL_FOR_RHYTHMS
from analysis.trials.dataset import Dataset
from analysis.trials.intervals import interval_text

OVERLAPS = "overlaps the trial before"
_MOST_SHARE_OVERLAPPING = 0.1
"""Above this, the window is more likely wrong than the markers, and the analyst is told."""

# When two classes have lost unequal shares of their trials. These are choices of ours.
_UNEQUAL_LOSS = 0.15
_UNEQUAL_LOSS_P = 0.05

_MOST_SHARE_NOT_CLEAR = 0.1
"""If more of the trials lack a clear baseline, the analyst is told."""
_FILTER_EDGE_S = 0.25
"""How far the edge of the data reaches into what the mu filter gives."""
_USUAL_TASK_S = USUAL_FOR_RHYTHMS.window[1] + TASK_BEYOND_WINDOW_S


def trial_warnings(dataset: Dataset) -> list[str]:
    """Return warnings about overlapping trials, unequal rejection, and the baseline."""
    return [
        *_overlap(dataset),
        *_unequal_rejection(dataset),
        *_changed_baseline(dataset),
        *_little_rest(dataset),
    ]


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
    """Return warnings if the baseline is not the planned one, or many or all trials have none."""
    if dataset.trials.empty:
        return []
    planned = f"The baseline ({interval_text(dataset.contrast.baseline)})"
    if dataset.whole_span.interval[0] > dataset.contrast.baseline[0]:
        problem = f"{planned} was not wholly recorded"
        remedy = "Give longer epochs, or the continuous recording."
    else:
        problem = f"{planned} reaches into the trial before"
        remedy = "Leave more rest between the cues, or check how long their markers last."

    baseline = dataset.baseline
    if baseline is None:
        return [
            Omission(
                f"{problem}, so nothing is measured against it: there is no ERD/ERS, and "
                f"potentials are not baseline-corrected. {remedy}"
            )
        ]
    warnings = []
    if baseline.interval != dataset.contrast.baseline:
        warnings.append(f"{problem}, so {interval_text(baseline.interval)} is used.")
    epoch = dataset.recordings[0].epoch
    is_at_edge = epoch is not None and baseline.interval[0] - epoch.start < _FILTER_EDGE_S
    if is_at_edge and dataset.signal_kind.decodes_rhythms:
        warnings.append(
            "The baseline starts at the edge of the epochs, where a filter loses power, so ERD/ERS "
            "may read too high by several points. Give longer epochs, or the continuous recording."
        )
    is_not_clear = ~baseline.is_clear
    if is_not_clear.mean() > _MOST_SHARE_NOT_CLEAR:
        warnings.append(
            f"In {is_not_clear.sum()} of {len(is_not_clear)} trials the baseline reaches into the "
            "trial before. They are decoded, but left out of the physiology."
        )
    return warnings


def _little_rest(dataset: Dataset) -> list[str]:
    """Return a warning if only a short ``--window`` makes the baseline seem clear of a task."""
    baseline = dataset.baseline
    first = dataset.recordings[0]
    is_guessed = not (first.header or first.epoch) and dataset.signal_kind.decodes_rhythms
    is_short_window = dataset.contrast.window[1] < USUAL_FOR_RHYTHMS.window[1]
    if baseline is None or not is_guessed or not is_short_window:
        return []
    gaps = dataset.table.groupby("run")["onset"].diff().dropna()
    if gaps.empty:
        return []
    after_cue = gaps.median() + baseline.interval[0]
    if after_cue >= _USUAL_TASK_S:
        return []
    return [
        f"The baseline usually starts {after_cue:.1f} s after the cue before. If the task lasted "
        "longer than that, the baseline is no rest, and ERD/ERS is wrong."
    ]
