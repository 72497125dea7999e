"""Make a recording of a source and its BIDS sidecars."""

from itertools import pairwise
from typing import Any

import numpy as np

from analysis.reading.channels import Channels, Choices, Column, describe_channels
from analysis.reading.formats import sidecars
from analysis.reading.formats.source import BAD, BREAK, Mark, Source, is_bad_or_break
from analysis.reading.positions import place_channels
from analysis.reading.raw import annotate, make_raw
from analysis.reading.recording import (
    LOST,
    BadSpan,
    Event,
    Recording,
    Span,
    stretches_of,
    with_triggers,
)
from analysis.reading.triggers import edges
from paradigms.channels import channel_key, is_voltage_unit
from paradigms.errors import UserError
from paradigms.recording import FORMAT, SIDECAR_KEY
from paradigms.steps import Key

_MOST_NAMES_SHOWN = 8
_ROUNDING_SAMPLES = 0.01
"""A break that is this little after a sample is at that sample."""


def assemble(source: Source, choices: Choices) -> Recording:
    """Build a Recording from ``source``, the samples and annotations read from a non-XDF file.

    The file's BIDS sidecars, if any, overrule the file itself. ``choices`` are the user's options.
    """
    path = source.path
    sidecar = sidecars.eeg_json(path)
    exported = sidecar.get(SIDECAR_KEY, {})  # Only our own export has this.
    if exported.get("format", FORMAT) > FORMAT:
        raise UserError(f"{path} was exported in format {exported['format']}. Update motorlab.")
    columns, bad_labels = _with_channels_tsv(source)
    channels = describe_channels(columns, choices, path.name, rig_types={})
    labels = _labels_by_name(channels, columns)
    for name, label in labels.items():
        if label in bad_labels:
            channels.faults[name] = "marked bad in the file"
    # Read the triggers before make_raw, which changes the samples in place.
    triggers = {name: _trigger_events(source, row) for name, row in channels.triggers.items()}

    intact = np.ones(source.data.shape[1], dtype=bool)
    raw = make_raw(_rows(source.data, channels.columns), channels, source.rate, intact)
    measured_positions = place_channels(raw, _positions_by_name(source, labels))

    marks, other_marks = _with_events_tsv(source)
    bad_spans = _bad_spans(marks, source.rate, len(intact))
    for span in bad_spans:
        intact[span.start : span.stop] = False
    events, keys = _events_and_keys(marks)
    if not exported:  # Our own export already lists all of its events.
        events = with_triggers(events, triggers)

    header = exported.get("run", {})
    recording = Recording(
        path=path,
        raw=raw,
        stretches=_split_at(stretches_of(intact), _breaks(marks, source.rate)),
        events=events,
        header=header,
        simulated=bool(exported.get("simulated")),
        resolution=exported.get("resolution", source.resolution),
        notes=source.notes + channels.notes,
        keys=keys,
        labelled=channels.labelled,
        decisions={int(trial): name for trial, name in exported.get("decisions", {}).items()},
        faults=channels.faults,
        bad_spans=[span for span in bad_spans if span.name != LOST],  # Those count as losses.
        amplifier=_amplifier(sidecar) or source.amplifier,
        started=header.get("started", source.started),
        measured_positions=measured_positions,
        epoch=source.epoch,
        other_events=[Event(mark.name, mark.onset, {}) for mark in other_marks],
    )
    annotate(recording)
    return recording


def _with_channels_tsv(source: Source) -> tuple[list[Column], set[str]]:
    """Return the file's channels with their types from ``channels.tsv``, and the bad ones' labels.

    The table's unit is used only where the recording states no unit of voltage. Names in the table
    that match no channel are reported in ``source.notes``.
    """
    rows = sidecars.channel_rows(source.path)
    by_name = {row["name"]: row for row in rows}
    by_key = {channel_key(row["name"]): row for row in rows}
    unknown_keys = by_key.keys() - {channel_key(column.label) for column in source.columns}
    if unknown_keys:
        unknown_names = sorted(by_key[key]["name"] for key in unknown_keys)
        listing = ", ".join(unknown_names[:_MOST_NAMES_SHOWN])
        source.notes.append(f"Its channels.tsv names channels that it does not have: {listing}.")
    columns = []
    bad_labels = set(source.bads)
    for column in source.columns:
        row = by_name.get(column.label) or by_key.get(channel_key(column.label), {})
        unit = column.unit
        if not is_voltage_unit(unit) and row.get("units"):
            unit = row["units"]
        columns.append(column._replace(type=row.get("type") or column.type, unit=unit))
        if row.get("status", "").lower() == "bad":
            bad_labels.add(column.label)
    return columns, bad_labels


def _with_events_tsv(source: Source) -> tuple[list[Mark], list[Mark]]:
    """Return the annotations to use, and the same events named by other columns (``hand/left``).

    An ``events.tsv`` replaces the file's own events, but not its bad spans and discontinuities.
    """
    listed, by_other_columns = sidecars.listed_marks(source.path, source.rate, source.notes)
    marks = source.marks
    if listed:
        marks = listed + [mark for mark in source.marks if is_bad_or_break(mark.name)]
    return marks, by_other_columns or source.other_marks


def _labels_by_name(channels: Channels, columns: list[Column]) -> dict[str, str]:
    """Return the file's own label for each kept channel, by the name that we gave it."""
    kept = zip(channels.names, channels.columns, strict=True)
    return {name: columns[index].label for name, index in kept}


def _positions_by_name(source: Source, labels: dict[str, str]) -> dict[str, np.ndarray]:
    """Return electrode positions by channel name, from ``electrodes.tsv`` or else the file.

    ``labels`` maps each channel's name to its label in the file.
    """
    by_label = sidecars.positions(source.path) or source.positions
    return {name: by_label[label] for name, label in labels.items() if label in by_label}


def _rows(data: np.ndarray, rows: list[int]) -> np.ndarray:
    """Return ``data[rows]``, without a copy if those are all of its rows in order."""
    return data if rows == list(range(len(data))) else data[rows]


def _trigger_events(source: Source, column: int) -> list[Event]:
    """Return an event for each code on one trigger channel."""
    values = source.columns[column].values
    return [Event(edge.code, edge.sample / source.rate, {}) for edge in edges(values)]


def _events_and_keys(marks: list[Mark]) -> tuple[list[Event], list[Key]]:
    """Split annotations into events and the key presses that motorlab's export stores.

    Bad spans and discontinuities are skipped.
    """
    events = []
    keys = []
    for mark in marks:
        if is_bad_or_break(mark.name):
            continue
        details = mark.details or {}
        if "key" in details:
            keys.append(Key(details["key"], details["down"], mark.onset))
        elif mark.name:
            delay = details.pop("delay", 0.0)  # The export put it among the details.
            events.append(Event(mark.name, mark.onset, details, delay, mark.seconds))
    return events, keys


def _bad_spans(marks: list[Mark], rate: float, n_samples: int) -> list[BadSpan]:
    """Return the samples under each ``BAD`` mark, at least one each, sorted and without repeats.

    Discontinuities, such as ``BAD_boundary``, are excluded: their duration describes data that was
    cut out of the file.
    """
    spans = set()
    for mark in marks:
        start = max(0, round(mark.onset * rate))
        end_s = mark.onset + mark.seconds
        is_bad = BAD.match(mark.name) and not BREAK.match(mark.name)
        if is_bad and start < n_samples and end_s >= 0:
            stop = min(n_samples, max(start + 1, round(end_s * rate)))
            spans.add(BadSpan(start, stop, mark.name))
    return sorted(spans)


def _breaks(marks: list[Mark], rate: float) -> list[int]:
    """Return the first sample after each point at which the EEG is not continuous, sorted."""
    onsets = [mark.onset for mark in marks if BREAK.match(mark.name)]
    return sorted({int(np.ceil(onset * rate - _ROUNDING_SAMPLES)) for onset in onsets})


def _split_at(spans: list[Span], breaks: list[int]) -> list[Span]:
    """Split each span at the breaks that lie within it. ``breaks`` are sorted sample indices."""
    parts = []
    for span in spans:
        within = [sample for sample in breaks if span.start < sample < span.stop]
        parts += [Span(start, stop) for start, stop in pairwise([span.start, *within, span.stop])]
    return parts


def _amplifier(sidecar: dict[str, Any]) -> str:
    """Return the maker and the model that an ``_eeg.json`` gives, or an empty text."""
    maker = sidecar.get("Manufacturer", "")
    model = sidecar.get("ManufacturersModelName", "")
    return f"{maker} {model}".replace("n/a", "").strip()
