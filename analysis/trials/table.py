"""The trials stage: list the trials, and give a reason for each one that is left out."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from analysis.cleaning.cleaned import Cleaned
from analysis.reading import Recording
from analysis.reading.parts import run_groups
from analysis.trials import muscles
from analysis.trials.artefacts import reject_artefacts
from analysis.trials.classes import choose_contrast, own_contrast
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import end_to_end
from analysis.trials.intervals import offsets
from analysis.trials.onsets import FoundTrial, trials_in_events
from analysis.trials.run_warnings import run_warnings
from analysis.trials.self_paced import with_trials
from analysis.trials.trial_warnings import OVERLAPS, trial_warnings
from paradigms.contrast import Interval


def find_trials(
    cleaned: Cleaned,
    events: Mapping[str, str] | None = None,
    window: Interval | None = None,
    signal: str | None = None,
) -> Dataset:
    """Return the recordings with their table of trials, in which unusable ones are rejected.

    The recordings' own contrast is used, except for what the analyst gives: ``events`` maps class
    names to markers, ``window`` is in seconds from those, ``signal`` is ``rhythms`` or ``evoked``.
    """
    markers = list(events.values()) if events else []
    # Add the events that trials start from: requested markers, and detected self-paced trials.
    recordings = [
        with_trials(recording.with_other_events(markers), own_contrast(recording))
        for recording in cleaned.recordings
    ]
    contrast = choose_contrast(recordings, events, window, signal)
    # A Dataset is a Cleaned with more fields. Its table is computed from it, so starts empty.
    inherited = {field.name: getattr(cleaned, field.name) for field in fields(Cleaned)}
    inherited["recordings"] = recordings
    dataset = Dataset(**inherited, contrast=contrast, table=pd.DataFrame())

    warnings = [*cleaned.warnings, *run_warnings(recordings, contrast)]
    dataset = reject_artefacts(replace(dataset, table=_list_trials(dataset), warnings=warnings))
    # In place, since ``replace`` would empty the cache of filtered EEG that the decoder needs next.
    dataset.warnings.extend(trial_warnings(dataset))
    return dataset


def _list_trials(dataset: Dataset) -> pd.DataFrame:
    """Return the table of trials, one row each, with every rejection except for artefacts."""
    groups = run_groups(dataset.recordings)  # The files of a resumed run share one group.
    rows = []
    for run, recording in enumerate(dataset.recordings):
        for row in _trial_rows(recording, dataset):
            rows.append({"run": run, "group": groups[run], **row})
    table = pd.DataFrame(rows)
    window = offsets(dataset.contrast.window, dataset.rate)
    table["first"] = end_to_end(dataset, table) + window[0]
    table["last"] = table["first"] + len(window) - 1
    return _one_attempt_each(table)


def _one_attempt_each(table: pd.DataFrame) -> pd.DataFrame:
    """Drop all but one attempt at each repeated trial: the first usable one, or else the last."""
    numbered = table.dropna(subset="trial")
    is_usable = numbered["rejected"] == ""
    best_first = pd.concat([numbered[is_usable], numbered[~is_usable][::-1]])
    # A run that was resumed has several files ("run") in one "group", which share trial numbers.
    attempt_columns = ["run", "attempt"]
    best_attempt = best_first.groupby(["group", "trial"])[attempt_columns].transform("first")
    is_other_attempt = (best_first[attempt_columns] != best_attempt).any(axis=1)
    return table.drop(best_first.index[is_other_attempt]).reset_index(drop=True)


def _trial_rows(recording: Recording, dataset: Dataset) -> Iterator[dict[str, Any]]:
    """Yield a row of the table for each trial of one recording.

    Its ``rejected`` is the first reason found to leave the trial out, or "" if it is kept.
    """
    trials = list(trials_in_events(recording, dataset.contrast))
    moved = _moved_in_imagery(recording, trials, dataset)
    window = offsets(dataset.contrast.window, dataset.rate)
    end_of_last_kept = -np.inf
    for trial, has_moved in zip(trials, moved, strict=True):
        sample = round(trial.zero_event.onset * recording.rate)
        first = sample + window[0]
        last = sample + window[-1]
        behaviour = _behaviour(recording, trial)
        rejected = _participant_fault(trial, behaviour, has_moved)
        if not rejected:
            rejected = _recording_fault(recording, first, last)
        if (
            not rejected
            and first <= end_of_last_kept
            and not dataset.signal_kind.trials_may_overlap
        ):
            rejected = OVERLAPS
        if not rejected:
            end_of_last_kept = last

        outcome = trial.outcome or {}
        reaction_time = outcome.get("reaction_time")
        yield {
            "file": recording.path.name,
            "onset": trial.zero_event.onset,
            "sample": sample,
            "cue_sample": round(trial.cue.onset * recording.rate),
            "trial": trial.zero_event.details.get("trial") or np.nan,
            "attempt": trial.attempt,
            "block": outcome.get("block") or 0,
            "label": trial.label,
            "class": dataset.classes[trial.label],
            "behaviour": behaviour,
            "reaction_time": np.nan if reaction_time is None else float(reaction_time),
            "outcome": outcome,
            "rejected": rejected,
        }


def _moved_in_imagery(
    recording: Recording, trials: list[FoundTrial], dataset: Dataset
) -> list[bool]:
    """Tell for each trial whether an EMG channel that its class must keep quiet had a burst.

    Bursts count from time zero to the end of the window.
    """
    contrast = dataset.contrast
    quiet_emg_by_class = contrast.still
    times = [trial.zero_event.onset for trial in trials]
    interval = (0.0, contrast.window[1])
    bursts_in = {
        channels: muscles.moved(recording, channels, times, interval)
        for channels in set(quiet_emg_by_class.values())
    }
    moved = []
    for index, trial in enumerate(trials):
        channels = quiet_emg_by_class.get(dataset.classes[trial.label])
        moved.append(channels is not None and bool(bursts_in[channels][index]))
    return moved


def _behaviour(recording: Recording, trial: FoundTrial) -> str:
    """Return how the paradigm judged a trial: "valid", or its reason to reject the trial.

    Return "" if there is no judgement: the file is from another program (it has no header), or the
    event is not part of one of the paradigm's trials.
    """
    event = trial.zero_event
    in_a_trial = event.details.get("trial") is not None or event.name.startswith("cue/")
    if not (recording.header and in_a_trial):
        return ""
    if trial.outcome is None:
        return "cut short"
    if trial.outcome.get("practice"):
        return "practice"
    if trial.outcome.get("valid"):
        return "valid"
    return trial.outcome.get("reason") or "invalid"


def _participant_fault(trial: FoundTrial, behaviour: str, moved_in_imagery: bool) -> str:
    """Return the reason to reject a trial for what the participant did, or "" if there is none.

    ``behaviour`` is the paradigm's judgement: "valid", a reason for rejection, or "" if unjudged.
    """
    if behaviour not in ("", "valid"):
        return behaviour
    details = trial.zero_event.details
    is_self_paced = details.get("found")  # Detected from EMG or keys, and checked at that time.
    if is_self_paced and details["reason"]:
        return details["reason"]
    if moved_in_imagery:
        return "EMG in imagery"
    return ""


def _recording_fault(recording: Recording, first: int, last: int) -> str:
    """Return the reason why the samples ``first`` to ``last`` (inclusive) cannot be used.

    Return "" if they all lie within one unbroken stretch of the recording.
    """
    if first < 0 or last >= recording.raw.n_times:
        return "outside the EEG"
    if any(start <= first and last < stop for start, stop in recording.stretches):
        return ""
    for start, stop, name in recording.bad_spans:
        if start <= last and first < stop:
            return f"marked {name}"
    # Where a recording was paused, one stretch starts at the very sample at which another stops.
    for (_, stop), (next_start, _) in pairwise(recording.stretches):
        if stop == next_start and first < stop <= last:
            return "crosses a break"
    return "lost samples"
