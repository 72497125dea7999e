"""List the trials, and say why each one that is left out is left out."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.cleaning.cleaned import Cleaned
from analysis.reading import Recording
from analysis.reading.parts import run_groups
from analysis.reading.recording import Event
from analysis.trials import artefacts, muscles
from analysis.trials.classes import choose_contrast, own_contrast
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import cut, offsets
from analysis.trials.self_paced import with_trials
from paradigms.contrast import Contrast, Interval

_OVERLAPS = "overlaps the trial before"


def find_trials(
    cleaned: Cleaned,
    events: Mapping[str, str] | None = None,
    window: Interval | None = None,
    signal: str | None = None,
) -> Dataset:
    wanted = list((events or {}).values())
    recordings = [with_trials(r.reaching(wanted), own_contrast(r)) for r in cleaned.recordings]
    contrast = choose_contrast(recordings, events, window, signal)
    warnings = cleaned.warnings + _notes(recordings, contrast)
    marked = replace(cleaned, recordings=recordings, warnings=warnings)
    dataset = Dataset(**vars(marked), contrast=contrast, table=pd.DataFrame())
    table = _list_trials(dataset)
    if (crowded := np.mean(table["rejected"] == _OVERLAPS)) > 0.1:
        warnings.append(
            f"The markers come too fast for a window of {np.ptp(contrast.window):g} s, so "
            f"{crowded:.0%} of the trials are left out. For an evoked design such as an oddball, "
            "add --signal evoked. For rhythms, give a shorter --window."
        )
    return _without_artefacts(replace(dataset, table=table))


def _list_trials(dataset: Dataset) -> pd.DataFrame:
    groups = run_groups(dataset.recordings)
    table = pd.DataFrame(
        {"run": run, "group": groups[run], **row}
        for run, recording in enumerate(dataset.recordings)
        for row in _rows(recording, dataset)
    )
    steps = offsets(dataset.contrast.window, dataset.rate)
    starts = np.cumsum([0, *(recording.raw.n_times for recording in dataset.recordings)])
    table["first"] = starts[table["run"]] + table["sample"] + steps[0]
    return _once_each(table.assign(last=table["first"] + len(steps) - 1))


def _without_artefacts(dataset: Dataset) -> Dataset:
    window, feature = dataset.contrast.window, dataset.contrast.feature
    band, runs = artefacts.BANDS[feature], [run for _, run in dataset.trials.groupby("run")]
    if not runs:
        return dataset
    levels = [
        artefacts.levels(cut(dataset, run, window, band, without_eyes=feature == "erp"))
        for run in runs
    ]
    failing, table = artefacts.comes_and_goes(levels), dataset.table.copy()
    for run, level in zip(runs, levels, strict=True):
        spoilt = np.delete(artefacts.wild(level), list(failing), axis=1).any(axis=1)
        table.loc[run.index[spoilt], "rejected"] = "artefact"
    counts = {dataset.channels[index]: count for index, count in failing.items()}
    warnings = [
        f"{name} comes and goes: it alone is far too loud or too quiet in {count} of "
        f"{len(dataset.trials)} trials. The channel is left out, and those trials are kept."
        for name, count in counts.items()
    ]
    return replace(
        dataset,
        table=table,
        channels=[name for name in dataset.channels if name not in counts],
        left_out=dataset.left_out | dict.fromkeys(counts, "unsteady"),
        warnings=dataset.warnings + warnings,
    )


def _once_each(table: pd.DataFrame) -> pd.DataFrame:
    """Of a trial that was repeated, keep the first usable attempt, or else the last."""
    numbered = table.dropna(subset="trial")
    usable = numbered["rejected"] == ""
    ranked = pd.concat([numbered[usable], numbered[~usable][::-1]])
    best = ranked.groupby(["group", "trial"])[["run", "attempt"]].transform("first")
    another = (ranked[["run", "attempt"]] != best).any(axis=1)
    return table.drop(ranked.index[another]).reset_index(drop=True)


class _Onset(NamedTuple):
    label: int
    event: Event
    outcome: dict[str, Any] | None = None
    attempt: int = 0
    """The number of its trial/start event, since a repeat has the same trial number."""
    cue: Event | None = None


def _onsets(recording: Recording, contrast: Contrast) -> Iterator[_Onset]:
    """Yield each trial's time zero."""
    labels = {marker: label for label, marker in enumerate(contrast.classes.values())}
    starts = sorted((e.details["trial"], e.details["n"]) for e in recording.named("trial/start"))

    def attempt(event: Event, key: str = "trial") -> tuple[int, int] | None:
        if (trial := event.details.get(key)) is None:
            return None
        before = starts[: bisect_right(starts, (trial, event.details["n"]))]
        return before[-1] if before and before[-1][0] == trial else (trial, 0)

    outcomes = {attempt(e): e.details["outcome"] for e in recording.named("trial/end")}
    for event in recording.named("trial/repeat"):
        if outcome := outcomes.get(spoilt := attempt(event, "repeats")):
            outcomes[spoilt] = outcome | {"valid": False, "reason": event.details["reason"]}
    locks = {attempt(e): e for name in contrast.lock for e in recording.named(name)}
    cues = {attempt(e): e for e in recording.events if contrast.lock and e.name.startswith("cue/")}
    for event in recording.events:
        name = event.details.get("condition") if contrast.lock else event.name
        if name in labels and (event.name == "trial/start" or not contrast.lock):
            own = attempt(event)
            zero, number = locks.get(own, event), own[1] if own else 0
            yield _Onset(labels[name], zero, outcomes.get(own), number, cues.get(own))


def _rows(recording: Recording, dataset: Dataset) -> Iterator[dict[str, Any]]:
    contrast = dataset.contrast
    onsets = list(_onsets(recording, contrast))
    times = [onset.event.onset for onset in onsets]
    moved = {
        channels: muscles.moved(recording, channels, times, (0.0, contrast.window[1]))
        for channels in set(contrast.still.values())
    }
    steps = offsets(contrast.window, dataset.rate)
    free_from = -np.inf
    for index, (label, event, outcome, attempt, cue) in enumerate(onsets):
        name = dataset.classes[label]
        in_trial = event.details.get("trial") is not None or event.name.startswith("cue/")
        behaviour = _behaviour(outcome) if recording.header and in_trial else ""
        sample = round(event.onset * recording.rate)
        first, last = sample + steps[0], sample + steps[-1]
        if behaviour not in ("", "valid"):
            rejected = behaviour
        elif event.details.get("found") and event.details["reason"]:
            rejected = event.details["reason"]
        elif name in contrast.still and moved[contrast.still[name]][index]:
            rejected = "EMG in imagery"
        elif first < 0 or last >= recording.raw.n_times:
            rejected = "outside the EEG"
        elif not any(start <= first and last < stop for start, stop in recording.stretches):
            marks = (
                name for start, stop, name in recording.marked if start <= last and first < stop
            )
            cut_at = any(first < a[1] == b[0] <= last for a, b in pairwise(recording.stretches))
            reason = "crosses a break" if cut_at else "lost samples"
            rejected = next((f"marked {name}" for name in marks), reason)
        elif first < free_from and contrast.feature != "erp":
            # Rhythms outlast a cue. Evoked trials stay, and folds keep their samples apart.
            rejected = _OVERLAPS
        else:
            rejected, free_from = "", last + 1
        reaction_time = (outcome or {}).get("reaction_time")
        yield {
            "file": recording.path.name,
            "onset": event.onset,
            "sample": sample,
            "cue_sample": round((cue or event).onset * recording.rate),
            "trial": event.details.get("trial") or np.nan,
            "attempt": attempt,
            "block": (outcome or {}).get("block") or 0,
            "label": label,
            "class": name,
            "behaviour": behaviour,
            "reaction_time": np.nan if reaction_time is None else float(reaction_time),
            "outcome": outcome or {},
            "rejected": rejected,
        }


def _behaviour(outcome: dict[str, Any] | None) -> str:
    if outcome is None:
        return "cut short"
    if outcome.get("practice"):
        return "practice"
    return "valid" if outcome.get("valid") else outcome.get("reason") or "invalid"


def _run_notes(recording: Recording) -> Iterator[str]:
    """What the operator was warned of."""
    went_bad: dict[str, str] = {}
    for event in recording.named("eeg/quality"):
        for name, verdict in event.details["bad"].items():
            went_bad.setdefault(name, f"{name} ({verdict}, first at {event.onset:.0f} s)")
    if went_bad:
        yield f"Electrodes were bad during the run: {', '.join(went_bad.values())}."
    if lost := recording.named("focus/lost"):
        yield (
            f"The participant's window lost the foreground, first at {lost[0].onset:.0f} s. On "
            "Windows, screens may then appear a frame or more after their markers."
        )


def _notes(recordings: list[Recording], contrast: Contrast) -> list[str]:
    """Return each of the readers' notes once, naming its files unless it holds for all."""
    files: dict[str, list[str]] = {}
    for recording in recordings:
        notes = list(recording.notes)
        if any(start < recording.raw.n_times - recording.rate for start, _ in recording.losses):
            notes.append("Samples were lost. Trials that touch a loss are left out.")
        if recording.header and not any(e.name == "run/end" for e in recording.events):
            notes.append("The run was interrupted: it has no run/end.")
        faults = (event.details.get("fault") for event in recording.named("run/pause"))
        notes += [f"The run was paused: {fault}." for fault in dict.fromkeys(faults) if fault]
        notes += _run_notes(recording)
        wanted = dict.fromkeys(name for names in contrast.still.values() for name in names)
        if absent := [name for name in wanted if not muscles.find_channel(recording, name)]:
            notes.append(
                f"There is no channel {', '.join(absent)}, so imagery trials may hide movement."
            )
        for note in notes:
            files.setdefault(note, []).append(recording.path.name)
    return [
        note if len(names) == len(recordings) else f"{note} ({', '.join(names)})"
        for note, names in files.items()
    ]
