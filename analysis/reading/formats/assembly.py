"""Make a recording of a source and its BIDS sidecars."""

from itertools import pairwise
from typing import Any

import numpy as np

from analysis.reading.channels import Channels, Choices, Column, describe_channels
from analysis.reading.formats import own_export, sidecars
from analysis.reading.formats.events_table import read_events_table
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
from analysis.reading.triggers import read_codes
from paradigms.channels import channel_key, is_voltage_unit

_MARKED_BAD = "marked bad in the file"
_MOST_NAMES_SHOWN = 8
_ROUNDING_SAMPLES = 0.01
"""A break that is this little after a sample is at that sample."""


def assemble(source: Source, choices: Choices) -> Recording:
    """Build a Recording from ``source``, the samples and annotations read from a non-XDF file.

    The file's BIDS sidecars, if any, overrule the file itself. ``choices`` are the user's options.
    """
    path = source.path
    sidecar = sidecars.eeg_json(path)
    exported = own_export.stored_in(sidecar, path)
    channel_rows = sidecars.channel_rows(path)
    columns, faults_in_file = _with_channels_tsv(source, channel_rows, exported)
    channels = describe_channels(columns, choices, path.name, rig_types={})
    labels = _labels_by_name(channels, source.columns)
    for name, label in labels.items():
        if label in faults_in_file:
            channels.faults[name] = faults_in_file[label]
    # Our own export lists all its events. Any other file's are read before make_raw scales them.
    trigger_rows = {} if exported else channels.triggers
    triggers = {
        name: read_codes(columns[row].values, source.rate) for name, row in trigger_rows.items()
    }
    trigger_notes = [note for name, codes in triggers.items() for note in codes.notes(name)]

    n_samples = source.data.shape[1]
    marks = _with_events_tsv(source)
    damage = [mark for mark in marks if not own_export.is_event(mark)]
    bad_spans = _bad_spans(damage, source.rate, n_samples)
    intact = _outside([span for span in bad_spans if span.name == LOST], n_samples)
    raw = make_raw(_rows(source.data, channels.columns), channels, source.rate, intact)
    intact &= _outside(bad_spans, n_samples)  # Not before, or they would hide frozen samples.
    acquisition = sidecars.acquisition(path, sidecar, channel_rows, source.acquisition)
    acquisition.store_in(raw)

    listed = own_export.sort_marks([mark for mark in marks if own_export.is_event(mark)])
    events, other_inputs = with_triggers(
        listed.events, triggers, lambda _channel, sample: sample / source.rate
    )
    other_inputs += [Event(mark.name, mark.onset, {}) for mark in source.other_inputs]

    recording = Recording(
        path=path,
        raw=raw,
        stretches=_split_at(stretches_of(intact), _breaks(damage, source.rate)),
        events=events,
        header={},
        simulated=False,
        resolution=source.resolution,
        notes=source.notes + channels.notes + trigger_notes,
        keys=listed.keys,
        labelled=channels.labelled,
        faults=channels.faults,
        bad_spans=[span for span in bad_spans if span.name != LOST],  # Those count as losses.
        amplifier=_amplifier(sidecar) or source.amplifier,
        started=acquisition.started,
        measured_positions=place_channels(raw, _positions_by_name(source, labels)),
        epoch=source.epoch,
        other_inputs=listed.other_inputs + other_inputs,
    )
    annotate(recording)
    return own_export.restore(recording, exported) if exported else recording


def _with_channels_tsv(
    source: Source, rows: list[dict[str, str]], exported: dict[str, Any]
) -> tuple[list[Column], dict[str, str]]:
    """Return the file's channels with the types in ``channels.tsv``, and each bad label's fault.

    The table's unit is used only where the recording states no unit of voltage. Names in the table
    that match no channel are reported in ``source.notes``. ``exported`` is empty unless we wrote
    the table ourselves.
    """
    by_name = {row["name"]: row for row in rows}
    by_key = {channel_key(row["name"]): row for row in rows}
    unknown_keys = by_key.keys() - {channel_key(column.label) for column in source.columns}
    if unknown_keys:
        unknown_names = sorted(by_key[key]["name"] for key in unknown_keys)
        listing = ", ".join(unknown_names[:_MOST_NAMES_SHOWN])
        if len(unknown_names) > _MOST_NAMES_SHOWN:
            listing += f" and {len(unknown_names) - _MOST_NAMES_SHOWN} more"
        source.notes.append(f"Its channels.tsv names channels that it does not have: {listing}.")
    columns = []
    faults = dict.fromkeys(source.bads, _MARKED_BAD)
    for column in source.columns:
        row = by_name.get(column.label) or by_key.get(channel_key(column.label), {})
        if row.get("status", "").lower() == "bad":
            reason = row.get("status_description") if exported else None
            faults[column.label] = reason or _MARKED_BAD
        if not is_voltage_unit(column.unit) and row.get("units"):
            column = column._replace(unit=row["units"])
        column = column._replace(type=row.get("type") or column.type)
        columns.append(own_export.restore_column(column, exported) if exported else column)
    return columns, faults


def _with_events_tsv(source: Source) -> list[Mark]:
    """Return the marks to use.

    An ``events.tsv`` replaces the file's own events, but not its bad spans and discontinuities.
    """
    file = sidecars.events_file(source.path)
    listed = read_events_table(file, source.rate, source.notes) if file else []
    if not listed:
        return source.marks
    return listed + [mark for mark in source.marks if is_bad_or_break(mark.name)]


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


def _outside(spans: list[BadSpan], n_samples: int) -> np.ndarray:
    """Return, for each sample, whether it is in none of the spans."""
    outside = np.ones(n_samples, dtype=bool)
    for span in spans:
        outside[span.start : span.stop] = False
    return outside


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
