"""List the trials, and say why each one that is left out is left out."""

from collections.abc import Iterator
from typing import Any

import mne
import numpy as np
import pandas as pd

from analysis import rejection
from analysis.dataset import Dataset
from analysis.epoching import cut, offsets
from analysis.reading import Recording
from paradigms.errors import UserError


def list_trials(dataset: Dataset) -> pd.DataFrame:
    """Return a row a trial, in order of run and time.

    ``run`` indexes the recordings, ``label`` the classes, and ``sample`` is the event's.
    ``rejected`` is the reason, or empty for a trial that is kept. ``behaviour`` is ``valid``, the
    paradigm's reason against the trial, or empty where the file does not say.
    """
    table = pd.DataFrame(
        {"run": run, **row}
        for run, recording in enumerate(dataset.recordings)
        for row in _rows(recording, dataset)
    )
    for _, trials in kept(table).groupby("run"):
        epochs = cut(dataset, trials, dataset.contrast.window, rejection.BAND)
        table.loc[trials.index[rejection.find_artefacts(epochs)], "rejected"] = "artefact"
    return table


def kept(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["rejected"] == ""]


def count_trials(table: pd.DataFrame) -> dict[str, Any]:
    reasons = table.loc[table["rejected"] != "", "rejected"].value_counts()
    rejected = {str(reason): int(count) for reason, count in reasons.items()}
    return {"found": len(table), "kept": len(kept(table)), "rejected": rejected}


def to_mne(dataset: Dataset, table: pd.DataFrame) -> mne.BaseEpochs:
    """Return the kept trials over the decoding window, unfiltered."""
    trials = kept(table)
    if trials.empty:
        raise UserError(
            f"No trial is usable: {count_trials(table)['rejected']}. "
            "Check --events and --window, or give another run."
        )
    window = dataset.contrast.window
    info = dataset.recordings[0].raw.info
    # MNE wants distinct event samples, so the runs are counted end to end.
    starts = np.cumsum([0, *(recording.raw.n_times for recording in dataset.recordings)])
    samples = starts[trials["run"]] + trials["sample"]
    return mne.EpochsArray(
        cut(dataset, trials, window, None),
        mne.pick_info(info, [info.ch_names.index(name) for name in dataset.channels]),
        events=np.column_stack([samples, np.zeros_like(samples), trials["label"] + 1]),
        tmin=offsets(window, dataset.rate)[0] / dataset.rate,
        event_id={name: label + 1 for label, name in enumerate(dataset.classes)},
        metadata=trials[["file", "onset", "class", "reaction_time"]].reset_index(drop=True),
        on_missing="ignore",
        verbose="error",
    )


def _rows(recording: Recording, dataset: Dataset) -> Iterator[dict[str, Any]]:
    labels = {marker: label for label, marker in enumerate(dataset.contrast.classes.values())}
    outcomes = {
        event.details["trial"]: event.details["outcome"]
        for event in recording.events
        if "outcome" in event.details
    }
    steps = offsets(dataset.contrast.window, dataset.rate)
    free_from = -np.inf
    for event in recording.events:
        if event.name not in labels:
            continue
        outcome = outcomes.get(event.details.get("trial"))
        behaviour = _behaviour(outcome) if recording.header else ""
        sample = round(event.onset * recording.rate)
        first, last = sample + steps[0], sample + steps[-1]
        if behaviour not in ("", "valid"):
            rejected = behaviour
        elif first < 0 or last >= recording.raw.n_times:
            rejected = "outside the EEG"
        elif not any(start <= first and last < stop for start, stop in recording.stretches):
            rejected = "lost samples"
        elif first < free_from:
            # Shared samples would be on both sides of a split.
            rejected = "overlaps the trial before"
        else:
            rejected, free_from = "", last + 1
        reaction_time = (outcome or {}).get("reaction_time")
        yield {
            "file": recording.path.name,
            "onset": event.onset,
            "sample": sample,
            "label": labels[event.name],
            "class": dataset.classes[labels[event.name]],
            "behaviour": behaviour,
            "reaction_time": np.nan if reaction_time is None else float(reaction_time),
            "rejected": rejected,
        }


def _behaviour(outcome: dict[str, Any] | None) -> str:
    if outcome is None:
        return "cut short"
    if outcome.get("practice"):
        return "practice"
    return "valid" if outcome.get("valid") else outcome.get("reason") or "invalid"
