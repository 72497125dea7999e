"""Write recordings as EEG-BIDS."""

import json
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import mne
import pandas as pd
from mne_bids import BIDSPath, make_dataset_description, write_raw_bids

from analysis.reading import Recording
from analysis.reading.files import run_number
from paradigms.errors import UserError
from paradigms.recording import FORMAT, SIDECAR_KEY

_EVENT_COLUMNS = {
    "trial_type": {"Description": "The marker. BAD_ACQ_SKIP spans EEG that was lost."},
    "value": {"Description": "The event's TTL code."},
    "sample": {"Description": "The nearest sample, counted from 0."},
    "trial": {"Description": "The trial's number, from 1."},
    "motorlab": {"Description": "The event's details as JSON, from which motorlab analyses."},
}
_TRIAL_COLUMNS = {
    "trial": "The trial's number, from 1.",
    "block": "The block's number, from 1.",
    "condition": "What the trial asked for.",
    "practice": "Whether it was practice.",
    "response": "What the participant did.",
    "response_time": "Seconds from the cue.",
    "valid": "Whether the response counts.",
    "reason": "Why it does not.",
}


class _EventRow(NamedTuple):
    """One row of ``events.tsv``, with times in seconds."""

    onset: float
    duration: float
    name: str
    details: dict[str, Any]


def bids_path(recording: Recording, root: Path, number: int) -> BIDSPath:
    """Return the path of a recording's .vhdr file in the BIDS dataset at ``root``.

    The entities come from motorlab's run header, or else from the file's name and folders. If
    neither gives a run number, ``number`` is used.
    """
    header = recording.header
    session: str | None
    if header:
        session = f"{header['session']:02d}"
        task = header["paradigm"].replace("-", "")
    else:
        session = _entity_in_path(recording.path, "ses")
        task = _entity_in_path(recording.path, "task") or "task"
    run_in_name = run_number(recording.path)
    run = header.get("run", number if run_in_name is None else run_in_name)
    return BIDSPath(
        subject=header.get("participant") or _entity_in_path(recording.path, "sub") or "01",
        session=session,
        task=task,
        run=f"{run:02d}",
        datatype="eeg",
        suffix="eeg",
        extension=".vhdr",
        root=root,
    )


def export(recording: Recording, target: BIDSPath, mains: int | None) -> None:
    """Write a recording at ``target`` as BrainVision, with its sidecars and its trials' outcomes.

    ``mains`` is the power line's frequency in Hz, if known. Nothing is overwritten.
    """
    _write_signals(recording, target, mains)
    events_path = target.copy().update(suffix="events", extension=".tsv").fpath
    _write_table(events_path, _events_table(recording), _EVENT_COLUMNS)
    _extend_sidecar(recording, target.copy().update(extension=".json").fpath)
    _write_outcomes(recording, target)


def _entity_in_path(path: Path, key: str) -> str | None:
    """Return the label of the last ``key-label`` in a file's folders and name, or None."""
    labels = re.findall(rf"(?:^|[/_]){key}-([A-Za-z0-9]+)", path.resolve().as_posix())
    return labels[-1] if labels else None


def _write_signals(recording: Recording, target: BIDSPath, mains: int | None) -> None:
    """Write the samples without events through mne-bids, and describe the dataset if it is new."""
    raw = recording.raw.copy().set_annotations(None)
    raw.info["line_freq"] = mains
    raw.set_montage(None)  # The positions are a template's: nobody measured them.
    root = Path(target.root)
    is_new_dataset = not (root / "dataset_description.json").exists()
    with warnings.catch_warnings(), mne.use_log_level("error"):
        warnings.simplefilter("ignore")  # They say that the data is being converted.
        try:
            write_raw_bids(raw, target, allow_preload=True, format="BrainVision", overwrite=False)
        except (ValueError, RuntimeError) as error:
            raise UserError(f"{recording.path} cannot be written as BIDS: {error}") from error
        if is_new_dataset:
            make_dataset_description(
                path=root,
                name=root.resolve().name,
                generated_by=[{"Name": "motorlab"}],
                overwrite=True,
            )


def _extend_sidecar(recording: Recording, sidecar: Path) -> None:
    """Add the task to an ``_eeg.json``, and what motorlab needs to analyse it like the original."""
    for_motorlab = {"format": FORMAT, "run": recording.header, "simulated": recording.simulated}
    if recording.decisions:
        for_motorlab["decisions"] = recording.decisions
    if recording.resolution > 0:  # The shortest detectable loss in seconds, or NaN if unknown.
        for_motorlab["resolution"] = recording.resolution
    content = json.loads(sidecar.read_bytes())
    content[SIDECAR_KEY] = for_motorlab
    if recording.header:
        content["TaskDescription"] = recording.title
        content["Instructions"] = recording.header["protocol"]["instructions"]
    _write_json(sidecar, content)


def _write_outcomes(recording: Recording, target: BIDSPath) -> None:
    """Write one row per trial outcome under ``beh/``. Only motorlab's own runs have outcomes."""
    outcomes = [event.details["outcome"] for event in recording.own_events("trial/end")]
    if not outcomes:
        return
    # "path" is the gamepad's trajectory, a list of points.
    table = pd.DataFrame(outcomes).drop(columns="path", errors="ignore")
    table = table.rename(columns={"reaction_time": "response_time"})  # As BIDS names it.
    descriptions = {
        column: {"Description": _TRIAL_COLUMNS.get(column, column.replace("_", " "))}
        for column in table
    }
    path = target.copy().update(datatype="beh", suffix="beh", extension=".tsv").fpath
    _write_table(path, table, descriptions | {"TaskName": target.task})


def _event_rows(recording: Recording) -> list[_EventRow]:
    """Return a recording's events, keys, losses and bad spans, in order of time."""
    rows = []
    for event in recording.events:
        details = dict(event.details)
        if event.delay:
            details["delay"] = event.delay
        rows.append(_EventRow(event.onset, 0.0, event.name, details))
    for key in recording.keys:
        name = "key/down" if key.down else "key/up"
        rows.append(_EventRow(key.time, 0.0, name, {"key": key.name, "down": key.down}))
    for span in recording.raw.annotations:
        if span["duration"]:  # The annotations of events have none.
            rows.append(_EventRow(span["onset"], span["duration"], span["description"], {}))
    return sorted(rows, key=lambda row: row.onset)


def _events_table(recording: Recording) -> pd.DataFrame:
    """Return the table for ``events.tsv``. ``_EVENT_COLUMNS`` describes its columns."""
    records = []
    for row in _event_rows(recording):
        record = {
            "onset": f"{row.onset:.9f}",
            "duration": f"{row.duration:.9g}",
            "trial_type": re.sub(r"[\t\r\n]", " ", row.name),
            "value": row.details.get("code"),
            "sample": round(row.onset * recording.rate),
            "trial": row.details.get("trial"),
            "motorlab": json.dumps(row.details) if row.details else None,
        }
        records.append(record)
    return pd.DataFrame(records, dtype=object)


def _write_table(path: Path, table: pd.DataFrame, sidecar: dict[str, Any]) -> None:
    """Write a BIDS table and the JSON that describes it, unless the table has no rows."""
    if len(table):
        path.parent.mkdir(parents=True, exist_ok=True)
        table.to_csv(path, sep="\t", index=False, na_rep="n/a", lineterminator="\n")
        _write_json(path.with_suffix(".json"), sidecar)


def _write_json(path: Path, content: dict[str, Any]) -> None:
    path.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
