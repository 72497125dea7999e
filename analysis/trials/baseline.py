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
"""In another program's file, a task is taken to outlast the decoding window by this much, unless
its marker lasts longer. A paradigm of ours puts its baseline after the task by itself."""
_SHORTEST_S = 0.25
"""Power needs this much of a baseline that has had to be cut."""
_SHARES_OF_TRIALS = (0.8, 0.5)
"""The baseline is cut until four in five of each class's trials are clear, or else half."""
_STEP_S = 0.05
"""It then starts at a multiple of this."""
_JITTER_S = 0.03
"""An overlap of up to two frames is no reason to change anything."""


class Baseline(NamedTuple):
    """The interval that the physiology is measured against."""

    interval: Interval
    is_clear: pd.Series
    """For each kept trial, whether the task before had ended when the interval starts."""


def recorded_baseline(contrast: Contrast, span: WholeSpan) -> Interval:
    """Return the part of the contrast's baseline that most trials have. It may run backwards."""
    start, end = contrast.baseline
    return max(start, span.interval[0]), end


def baseline_of(
    recordings: list[Recording], table: pd.DataFrame, contrast: Contrast, span: WholeSpan
) -> Baseline | None:
    """Return the contrast's baseline, cut to what was recorded and lies after the task before.

    ``table`` has every trial, since a rejected one was performed too. Return None if nothing usable
    is left.
    """
    start, end = recorded_baseline(contrast, span)
    is_kept = table["rejected"] == ""
    is_cut = start > contrast.baseline[0]
    shortest = _SHORTEST_S - _JITTER_S if is_cut and signal_kind_of(contrast).decodes_rhythms else 0
    if end - start <= shortest or not is_kept.any():
        return None
    earlier_ends = _ends_of_tasks_before(recordings, table, contrast)[is_kept] - _JITTER_S
    by_class = [ends for _, ends in earlier_ends.groupby(table["label"])]
    for share in _SHARES_OF_TRIALS:
        clear_from = max(np.quantile(ends, share, method="higher") for ends in by_class)
        if clear_from <= start:
            return Baseline((start, end), earlier_ends <= start)
        later_start = round(_STEP_S * math.ceil(clear_from / _STEP_S), 2)
        if end - later_start >= _SHORTEST_S:
            return Baseline((later_start, end), earlier_ends <= later_start)
    return None


def _ends_of_tasks_before(
    recordings: list[Recording], table: pd.DataFrame, contrast: Contrast
) -> pd.Series:
    """Return when the task before each trial ended, in seconds from that trial's time zero.

    It is minus infinity for a run's first trial, and in a file of epochs, whose true times are
    lost. So it is in an evoked design: there the overlap is usual, and alike in every class.
    """
    ends = pd.Series(-np.inf, index=table.index)
    if recordings[0].epoch or signal_kind_of(contrast).trials_may_overlap:
        return ends
    _, window_end = contrast.window
    for run, trials in table.groupby("run"):
        onsets = trials["onset"].to_numpy()
        if recordings[run].header:
            tasks = [(onset, onset + window_end) for onset in onsets]
        else:
            tasks = _tasks_by_markers(recordings[run], onsets, contrast)
        for row, onset in trials["onset"].items():
            earlier = [task_end for task_start, task_end in tasks if task_start < onset - _JITTER_S]
            ends[row] = max(earlier, default=-np.inf) - onset
    return ends


def _tasks_by_markers(
    recording: Recording, onsets: np.ndarray, contrast: Contrast
) -> list[Interval]:
    """Return each task's start and end (s) in another program's file, given its trials' ``onsets``.

    Classes that the analyst left out are tasks too. They show where some trials follow each other
    too closely: a marker of rest or of fixation comes in those short gaps as well, and the cue of
    another task never does.
    """
    usual_seconds = contrast.window[1] + TASK_BEYOND_WINDOW_S
    task_markers = set(contrast.classes.values())
    is_short_gap = np.diff(onsets) + contrast.baseline[0] < usual_seconds - _JITTER_S
    if is_short_gap.any():
        in_short_gaps = set()
        for start, end in zip(onsets[:-1][is_short_gap], onsets[1:][is_short_gap], strict=True):
            in_short_gaps |= {
                event.name for event in recording.events if start <= event.onset < end
            }
        task_markers |= {event.name for event in recording.events} - in_short_gaps
    return [
        (event.onset, event.onset + max(usual_seconds, event.seconds))
        for event in recording.events
        if event.name in task_markers
    ]
