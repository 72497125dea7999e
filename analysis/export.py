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
from analysis.reading.formats import own_export
from analysis.reading.formats.events_table import DETAILS_COLUMN
from paradigms.errors import UserError
from paradigms.recording import SIDECAR_KEY

_EVENT_COLUMNS = {
    "trial_type": {
        "Description": "The marker. BAD_ACQ_SKIP spans EEG that was lost, and at "
        "BAD_boundary the recording was paused or cut."
    },
    "value": {"Description": "The event's TTL code, or its value in the original recording."},
    "sample": {"Description": "The nearest sample, counted from 0."},
    "trial": {"Description": "The trial's number, from 1."},
    DETAILS_COLUMN: {"Description": "The event's details as JSON, from which motorlab analyses."},
}
_CHECKED_BY_BIDS = ("stim_file", "response_time", "channel")
"""The validator checks what these columns refer to, so they are kept only among the details."""
_HEAD_FRAME = "CapTrak"
"""BIDS's name for MNE's axes: towards the right ear, the nose and the top of the head."""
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
    fields: dict[str, str]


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

    ``mains`` is the power line's frequency in Hz, if the user gave it. Nothing is overwritten.
    """
    if "eeg" not in recording.raw.get_channel_types():
        raise UserError(
            f"{recording.path} has no EEG channel, so it is no EEG-BIDS. If one of its channels is "
            f"EEG, say so, as in --types '{recording.raw.ch_names[0]}=eeg'."
        )
    _write_signals(recording, target, mains)
    _mark_segments(recording, _beside(target, "eeg", ".vmrk"))
    _write_events(recording, _beside(target, "events", ".tsv"))
    _describe_faults(recording, _beside(target, "channels", ".tsv"))
    _write_positions(recording, target)
    _extend_sidecar(recording, _beside(target, "eeg", ".json"))
    _write_outcomes(recording, target)


def _beside(target: BIDSPath, suffix: str, extension: str) -> Path:
    """Return the path of another of a recording's files."""
    return target.copy().update(suffix=suffix, extension=extension, check=False).fpath


def _entity_in_path(path: Path, key: str) -> str | None:
    """Return the label of the last ``key-label`` in a file's folders and name, or None."""
    labels = re.findall(rf"(?:^|[/_]){key}-([A-Za-z0-9]+)", path.resolve().as_posix())
    return labels[-1] if labels else None


def _write_signals(recording: Recording, target: BIDSPath, mains: int | None) -> None:
    """Write the samples without events through mne-bids, and describe the dataset if it is new."""
    raw = recording.raw.copy().set_annotations(None)
    raw.info["line_freq"] = mains or raw.info["line_freq"]
    raw.set_montage(None)  # A template's positions are no measurement. The file's come later.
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


def _mark_segments(recording: Recording, marker_file: Path) -> None:
    """Add BrainVision's own marker at each break, for programs that do not read ``events.tsv``."""
    if recording.breaks:
        with marker_file.open("a", encoding="utf-8") as file:
            for number, sample in enumerate([0, *recording.breaks], 1):
                file.write(f"Mk{number}=New Segment,,{sample + 1},1,0\n")


def _describe_faults(recording: Recording, channels_file: Path) -> None:
    """Add to ``channels.tsv`` what is wrong with each bad channel."""
    table = pd.read_csv(channels_file, sep="\t", dtype=str, keep_default_na=False)
    table["status_description"] = [recording.faults.get(name) for name in recording.raw.ch_names]
    _write_tsv(channels_file, table)


def _write_positions(recording: Recording, target: BIDSPath) -> None:
    """Write the electrodes' positions, if the recording's file gave any.

    mne-bids would demand the nasion and the ears, and keep one table for all runs of a session.
    """
    if not recording.measured_positions:
        return
    raw = recording.raw
    rows = [
        [name, *raw.info["chs"][raw.ch_names.index(name)]["loc"][:3]]
        for name in recording.measured_positions
    ]
    in_space = target.copy().update(space=_HEAD_FRAME, check=False)
    table = pd.DataFrame(rows, columns=["name", "x", "y", "z"])
    _write_tsv(_beside(in_space, "electrodes", ".tsv"), table)
    # BIDS allows no run in this file's name. It is the same for all of them.
    system_file = _beside(in_space.update(task=None, run=None), "coordsystem", ".json")
    if not system_file.exists():
        _write_json(system_file, {"EEGCoordinateSystem": _HEAD_FRAME, "EEGCoordinateUnits": "m"})


def _extend_sidecar(recording: Recording, sidecar: Path) -> None:
    """Add the task to an ``_eeg.json``, and what motorlab needs to analyse it like the original."""
    content = json.loads(sidecar.read_bytes())
    content["Manufacturer"] = "n/a"  # mne-bids names the maker of the file's format.
    if recording.amplifier:
        content["ManufacturersModelName"] = recording.amplifier
    if recording.breaks:  # Also between epochs, since mne-bids opens no "epoched" BrainVision.
        content["RecordingType"] = "discontinuous"
    content[SIDECAR_KEY] = own_export.about_recording(recording)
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
    """Return a recording's events, keys, losses, bad spans and breaks, in order of time."""
    rows = []
    for event in recording.events:
        details = own_export.details_of(event)
        rows.append(_EventRow(event.onset, event.seconds, event.name, details, event.fields))
    for event in recording.other_inputs:
        details = own_export.details_of(event, is_other_input=True)
        rows.append(_EventRow(event.onset, event.seconds, event.name, details, {}))
    for key in recording.keys:
        name = "key/down" if key.down else "key/up"
        rows.append(_EventRow(key.time, 0.0, name, {"key": key.name, "down": key.down}, {}))
    rate = recording.rate
    for start, stop, name in recording.damage:
        rows.append(_EventRow(start / rate, (stop - start) / rate, name, {}, {}))
    return sorted(rows, key=lambda row: row.onset)


def _write_events(recording: Recording, path: Path) -> None:
    """Write ``events.tsv``, with ``_EVENT_COLUMNS`` and any others that the original table had."""
    records = []
    descriptions = dict(_EVENT_COLUMNS)
    for row in _event_rows(recording):
        record = {
            "onset": f"{row.onset:.9f}",
            "duration": f"{row.duration:.9g}",
            "trial_type": _on_one_line(row.name),
            "value": row.details.get("code", row.fields.get("value")),
            "sample": round(row.onset * recording.rate),
            "trial": row.details.get("trial"),
            DETAILS_COLUMN: json.dumps(row.details) if row.details else None,
        }
        for column, cell in row.fields.items():
            if column not in record and column not in _CHECKED_BY_BIDS:
                record[column] = _on_one_line(cell)
                descriptions[column] = {"Description": "As in the original recording's events."}
        records.append(record)
    _write_table(path, pd.DataFrame(records, dtype=object), descriptions)


def _on_one_line(text: str) -> str:
    return re.sub(r"[\t\r\n]", " ", text)


def _write_table(path: Path, table: pd.DataFrame, sidecar: dict[str, Any]) -> None:
    """Write a BIDS table and the JSON that describes it, unless the table has no rows."""
    if len(table):
        path.parent.mkdir(parents=True, exist_ok=True)
        _write_tsv(path, table)
        _write_json(path.with_suffix(".json"), sidecar)


def _write_tsv(path: Path, table: pd.DataFrame) -> None:
    table.to_csv(path, sep="\t", index=False, na_rep="n/a", lineterminator="\n")


def _write_json(path: Path, content: dict[str, Any]) -> None:
    path.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
