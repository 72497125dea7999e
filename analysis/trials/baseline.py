"""The baseline that the trials really have: recorded, and clear of the trial before."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.reading import Recording
from analysis.trials.intervals import WholeSpan
from analysis.trials.signal_kinds import signal_kind_of
from paradigms.contrast import Contrast, Interval

# These are choices of ours.
TASK_BEYOND_WINDOW_S = 0.5
"""Another program's file does not say when a task ends. It is taken to outlast the decoding window
by this much. A paradigm of ours puts its baseline after the task by itself."""
_SHORTEST_S = 0.25
"""A baseline is not cut shorter than this to keep clear of the trial before."""
_SHARES_OF_TRIALS = (0.8, 0.5)
"""The baseline is cut until four trials in five are clear of the one before, or else half."""
_STEP_S = 0.05
"""It then starts at a multiple of this."""
_JITTER_S = 0.03
"""An overlap of up to two frames is no reason to change anything."""


class Baseline(NamedTuple):
    """The interval that the physiology is measured against."""

    interval: Interval
    is_clear: pd.Series
    """For each kept trial, whether the trial before had ended when the interval starts."""


def baseline_of(
    recordings: list[Recording], table: pd.DataFrame, contrast: Contrast, span: WholeSpan
) -> Baseline | None:
    """Return the contrast's baseline, cut to what was recorded and lies after the trial before.

    ``table`` has every trial, since a rejected one was performed too. Return None if nothing usable
    is left.
    """
    start, end = contrast.baseline
    start = max(start, span.interval[0])
    is_kept = table["rejected"] == ""
    if start >= end or not is_kept.any():
        return None
    earlier_ends = _ends_of_trials_before(recordings, table, contrast)[is_kept] - _JITTER_S
    for share in _SHARES_OF_TRIALS:
        clear_from = np.quantile(earlier_ends, share, method="higher")
        if clear_from <= start:
            return Baseline((start, end), earlier_ends <= start)
        later_start = round(_STEP_S * math.ceil(clear_from / _STEP_S), 2)
        if end - later_start >= _SHORTEST_S:
            return Baseline((later_start, end), earlier_ends <= later_start)
    return None


def _ends_of_trials_before(
    recordings: list[Recording], table: pd.DataFrame, contrast: Contrast
) -> pd.Series:
    """Return when the task of the trial before ended, in seconds from each trial's time zero.

    It is minus infinity for a run's first trial, and in a file of epochs, whose true times are
    lost. So it is in an evoked design: there the overlap is usual, and alike in every class.
    """
    _, task_end = contrast.window
    if not recordings[0].header:
        task_end += TASK_BEYOND_WINDOW_S
    since_trial_before = table.groupby("run")["onset"].diff().fillna(np.inf)
    if recordings[0].epoch or signal_kind_of(contrast).trials_may_overlap:
        since_trial_before[:] = np.inf
    return task_end - since_trial_before
