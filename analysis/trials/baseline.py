"""The baseline that the trials really have: recorded, and clear of the trial before."""

import math
from collections import defaultdict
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
"""A baseline that is cut starts at a multiple of this."""
_MOST_SHARE_OF_SHORT_GAPS = 0.2
"""If more of the trials come too soon after the one before, the design is short of rest."""
_FEWEST_CUES = 3
"""A marker that comes less often is no class's cue."""
_JITTER_S = 0.03
"""An overlap of up to two frames is no reason to change anything."""


class Baseline(NamedTuple):
    """The interval that the physiology is measured against."""

    interval: Interval
    is_clear: pd.Series
    """For each kept trial, whether the task before had ended when the interval starts."""


def recorded_baseline(contrast: Contrast, span: WholeSpan) -> Interval | None:
    """Return the part of the contrast's baseline that most trials have, if there is any."""
    start, end = contrast.baseline
    start = max(start, span.interval[0])
    return (start, end) if start < end else None


def baseline_of(
    recordings: list[Recording], table: pd.DataFrame, contrast: Contrast, span: WholeSpan
) -> Baseline | None:
    """Return the contrast's baseline, cut to what was recorded and lies after the task before.

    ``table`` has every trial, since a rejected one was performed too. Return None if nothing usable
    is left.
    """
    recorded = recorded_baseline(contrast, span)
    is_kept = table["rejected"] == ""
    if recorded is None or _is_cut_too_short(recorded, contrast) or not is_kept.any():
        return None
    start, end = recorded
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


def _is_cut_too_short(recorded: Interval, contrast: Contrast) -> bool:
    """Tell whether the file holds too little of the baseline for power. Potentials need less."""
    if recorded == contrast.baseline or not signal_kind_of(contrast).decodes_rhythms:
        return False
    return bool(np.ptp(recorded) < _SHORTEST_S - _JITTER_S)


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
    """Return each task's start and end (s) in another program's file, given its trials' onsets."""
    usual_seconds = contrast.window[1] + TASK_BEYOND_WINDOW_S
    cues = [event for event in recording.events if event.name in contrast.classes.values()]
    tasks = []
    for cue, next_onset in zip(cues, [*(cue.onset for cue in cues[1:]), np.inf], strict=True):
        # A marker that lasts until the next cue holds the rest too, and says nothing of the task.
        fills_the_trial = cue.onset + cue.seconds >= next_onset - _JITTER_S
        seconds = usual_seconds if fills_the_trial else max(usual_seconds, cue.seconds)
        tasks.append((cue.onset, cue.onset + seconds))
    for onset in _cues_of_other_tasks(recording, onsets, contrast):
        tasks.append((onset, onset + usual_seconds))
    return tasks


def _cues_of_other_tasks(
    recording: Recording, onsets: np.ndarray, contrast: Contrast
) -> list[float]:
    """Return the times of markers that seem to start a task of a class that the analyst left out.

    They can be told only in a design with too little rest, where many trials follow each other
    closely. A marker of rest or of fixation is then near a trial's cue. The cue of another task is
    always at least a window's length from one.
    """
    window_length = np.ptp(contrast.window)
    gaps = np.diff(onsets)
    shortest_clear_gap = contrast.window[1] + TASK_BEYOND_WINDOW_S - contrast.baseline[0]
    is_short = (gaps >= window_length) & (gaps < shortest_clear_gap - _JITTER_S)
    if is_short.sum() <= _MOST_SHARE_OF_SHORT_GAPS * len(gaps):
        return []
    times_by_marker = defaultdict(list)
    for event in recording.events:
        times_by_marker[event.name].append(event.onset)
    cues = []
    for times in times_by_marker.values():
        distances = np.abs(np.subtract.outer(times, onsets)).min(axis=1)
        if len(times) >= _FEWEST_CUES and distances.min() >= window_length:
            cues += times
    return cues
