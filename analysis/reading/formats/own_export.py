"""What our own BIDS export stores beyond BIDS's fields, so that it reads as its original did.

Under one key of ``_eeg.json`` is what concerns the whole recording. What concerns one event is
among its details, in a column of ``events.tsv``.
"""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from analysis.omissions import Omission
from analysis.reading.channels import Column
from analysis.reading.channels.description import OTHER_MNE_TYPES, UNLABELLED
from analysis.reading.codes import marker_name
from analysis.reading.formats.source import Mark, is_bad_or_break
from analysis.reading.recording import EpochLimits, Event, Recording
from paradigms.channels import KINDS
from paradigms.errors import UserError
from paradigms.recording import FORMAT, SIDECAR_KEY
from paradigms.steps import Key

_PLAIN_NAME = re.compile(r"(?i)(?!#?n/a$)[\w/ +.#-]+", re.ASCII)
"""Any table keeps such a name as it is."""
_MNE_TYPES = {kind: kind for kind in KINDS} | OTHER_MNE_TYPES | {"trig": "stim"}
"""By BIDS's name for them, in lower case."""


class Listed(NamedTuple):
    """A file's marks apart from its bad spans and breaks, by what they stand for."""

    events: list[Event]
    keys: list[Key]
    other_inputs: list[Event]


def about_recording(recording: Recording) -> dict[str, Any]:
    """Return what is stored under our key of ``_eeg.json``. ``restore`` reads it."""
    about: dict[str, Any] = {
        "format": FORMAT,
        "run": recording.header,
        "simulated": recording.simulated,
        "labelled": recording.labelled,
        "amplifier": recording.amplifier,
        "started": recording.started,
        "notes": [{"text": note, "omits": isinstance(note, Omission)} for note in recording.notes],
    }
    if recording.decisions:
        about["decisions"] = recording.decisions
    if recording.resolution > 0:  # The shortest detectable loss in seconds, or NaN if unknown.
        about["resolution"] = recording.resolution
    if recording.epoch:
        about["epoch"] = recording.epoch
    return about


def stored_in(sidecar: dict[str, Any], path: Path) -> dict[str, Any]:
    """Return our part of a recording's ``_eeg.json``, which is empty unless we exported it."""
    about = sidecar.get(SIDECAR_KEY, {})
    if about.get("format", FORMAT) > FORMAT:
        raise UserError(f"{path} was exported in format {about['format']}. Update motorlab.")
    return about


def restore(recording: Recording, about: dict[str, Any]) -> Recording:
    """Return a recording that was read from an export, with what ``about_recording`` stored."""
    header = about.get("run", {})
    earlier_notes = [
        Omission(note["text"]) if note["omits"] else note["text"]
        for note in about.get("notes", [])
        if note["text"] != UNLABELLED or UNLABELLED in recording.notes  # They may be named by now.
    ]
    return replace(
        recording,
        header=header,
        simulated=bool(about.get("simulated")),
        resolution=about.get("resolution", math.nan),
        notes=earlier_notes + [note for note in recording.notes if note not in earlier_notes],
        decisions={int(trial): name for trial, name in about.get("decisions", {}).items()},
        amplifier=about.get("amplifier", ""),  # An older export's Manufacturer is its format's.
        started=header.get("started") or about.get("started", recording.started),
        epoch=EpochLimits(*about["epoch"]) if "epoch" in about else None,
    )


def restore_column(column: Column, about: dict[str, Any]) -> Column:
    """Return an exported channel, typed by ``channels.tsv``, as it was before the export.

    Its type is settled, even where the user chose it against its name. Channels that we only
    numbered have no label again, so that --channels can still name them.
    """
    kind = _MNE_TYPES.get(column.type.lower())
    if kind:
        column = column._replace(type=kind, is_certain=True)
    if not about.get("labelled", True) and re.fullmatch(r"Ch\d+", column.label):
        column = column._replace(label="")
    return column


def details_of(event: Event, is_other_input: bool = False) -> dict[str, Any]:
    """Return what is stored as an event's details. ``sort_marks`` reads them."""
    details = dict(event.details)
    if event.delay:
        details["delay"] = event.delay
    if event.fields:
        details["other_columns"] = event.fields
    if is_other_input:
        details["other_input"] = True
    survives = _PLAIN_NAME.fullmatch(event.name) and marker_name(event.name) == event.name
    if not survives or is_bad_or_break(event.name):
        details["exact_name"] = event.name
    return details


def is_event(mark: Mark) -> bool:
    """Tell whether a mark is no bad span and no break. In XDF, an event may be named like one."""
    return not is_bad_or_break(mark.name) or "exact_name" in (mark.details or {})


def sort_marks(marks: list[Mark]) -> Listed:
    """Turn marks into events. Only in our own export are there keys and other inputs among them."""
    listed = Listed([], [], [])
    for mark in marks:
        details = dict(mark.details or {})
        if "key" in details and "down" in details:
            listed.keys.append(Key(details["key"], details["down"], mark.onset))
            continue
        name = details.pop("exact_name", mark.name)
        delay = details.pop("delay", 0.0)
        fields = details.pop("other_columns", mark.fields or {})
        kind = listed.other_inputs if details.pop("other_input", False) else listed.events
        if name:
            kind.append(Event(name, mark.onset, details, delay, mark.seconds, fields))
    return listed
