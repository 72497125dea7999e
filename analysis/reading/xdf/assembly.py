"""Make a recording of an XDF file's streams."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from analysis.reading.acquisition import Acquisition, parse_time
from analysis.reading.channels import Channels, Choices, Column, describe_channels, unicorn
from analysis.reading.limits import require_channels, require_room
from analysis.reading.positions import place_channels
from analysis.reading.raw import annotate, make_raw
from analysis.reading.recording import Event, Recording, stretches_of, with_triggers
from analysis.reading.timebase import TimeBase
from analysis.reading.triggers import blanks_at_rest, read_codes
from analysis.reading.xdf import eeg_time, own_run
from analysis.reading.xdf.chunks import recording_date
from analysis.reading.xdf.grid import Samples, StreamChannel, gather_samples
from analysis.reading.xdf.markers import Marker, marker_streams, read_markers
from analysis.reading.xdf.streams import Stream, choose_eeg, eeg_candidates, load_streams
from paradigms.channels import channel_key
from paradigms.steps import Key

_TOO_FEW_SAMPLES = 30
"""Another stream must have more than this, which its low-pass filter needs for padding."""


@dataclass(frozen=True)
class _Contents:
    """All that is needed of a file's streams, with no reference to any of them."""

    samples: Samples
    channels: Channels
    rate: float
    electrode_positions: dict[str, np.ndarray]
    # The rest are as in a Recording.
    events: list[Event]
    other_inputs: list[Event]
    header: dict[str, Any]
    simulated: bool
    resolution: float
    notes: list[str]
    keys: list[Key]
    decisions: dict[int, str]
    amplifier: str
    clock_mismatch: str | None


def read_xdf(path: Path, choices: Choices) -> Recording:
    """Read an XDF file's EEG, with any EMG, EOG or ECG beside it, and its markers.

    ``choices`` are the user's: which streams and channels to take, their types and their unit.
    """
    # ``contents`` keeps no reference to the file's streams, so that their memory can be freed while
    # the array of samples is filled.
    contents = _read_contents(path, choices)
    data = contents.samples.to_array()
    intact = np.zeros(data.shape[1], dtype=bool)
    intact[contents.samples.positions] = True  # The samples that were received, and not lost.
    raw = make_raw(data, contents.channels, contents.rate, intact)
    acquisition = Acquisition(parse_time(contents.header.get("started")) or recording_date(path))
    acquisition.store_in(raw)
    recording = Recording(
        path=path,
        raw=raw,
        stretches=stretches_of(intact),
        events=contents.events,
        header=contents.header,
        simulated=contents.simulated,
        resolution=contents.resolution,
        notes=contents.notes,
        keys=contents.keys,
        labelled=contents.channels.labelled,
        decisions=contents.decisions,
        faults=contents.channels.faults,
        amplifier=contents.amplifier,
        started=contents.header.get("started") or acquisition.started,
        measured_positions=place_channels(raw, contents.electrode_positions),
        other_inputs=contents.other_inputs,
        clock_mismatch=contents.clock_mismatch,
    )
    annotate(recording)
    return recording


def _read_contents(path: Path, choices: Choices) -> _Contents:
    """Choose an XDF file's streams, describe their channels, and align the events with the EEG."""
    streams, notes = load_streams(path)
    header = own_run.run_header(streams, path, notes)  # Empty unless motorlab recorded the file.
    eeg = choose_eeg(streams, choices.eeg_stream, header.get("eeg_source_id"), path)
    others = _other_signals(streams, eeg, header)
    with_markers = marker_streams(streams, choices.marker_stream, path)
    eeg, with_markers = eeg_time.mend_clock_restarts(eeg, with_markers, notes)
    markers = read_markers(with_markers, path)
    base = eeg_time.eeg_time_base(eeg, path)  # Each sample's time and index, allowing for losses.

    sources = [StreamChannel(s, column) for s in (eeg, *others) for column in range(s.n_channels)]
    require_channels(path, len(sources))
    require_room(path, len(sources) * base.length, stored_bytes=eeg.samples.nbytes)
    columns = _eeg_columns(eeg)
    # The lab's settings in the header (its "rig") describe only the amplifier that the run used.
    is_rigs_amplifier = not choices.eeg_stream or eeg.answers_to(header.get("eeg_source_id", ""))
    if is_rigs_amplifier:
        columns = own_run.with_rig_labels(columns, header, notes)
    for stream in others:
        columns += _other_columns(stream)
    channels = describe_channels(columns, choices, path.name, own_run.loopback_types(header))
    notes += channels.notes

    events = _marker_events(markers, base, header)
    wrong_rate = eeg_time.wrong_rate_note(eeg, base)
    clock_mismatch = eeg_time.clock_mismatch_note(events, base)
    missing_offsets = eeg_time.missing_offsets_note(eeg, with_markers)
    notes += [note for note in (wrong_rate, clock_mismatch, missing_offsets) if note]
    other_inputs: list[Event] = []
    if not header:  # In our own runs, the triggers only repeat the markers.
        triggers = {name: sources[column] for name, column in channels.triggers.items()}
        events, other_inputs = _with_trigger_channels(events, triggers, eeg, base, notes)
    return _Contents(
        samples=gather_samples([sources[column] for column in channels.columns], eeg, base),
        channels=channels,
        rate=base.rate,
        electrode_positions=_electrode_positions(eeg, channels),
        events=events,
        other_inputs=other_inputs,
        header=header,
        simulated=bool(header.get("simulated")) or eeg.text("desc/simulated") == "true",
        resolution=base.resolution,
        notes=notes,
        keys=own_run.key_events(streams, base),
        decisions=own_run.live_decisions(streams),
        amplifier=eeg.amplifier,
        clock_mismatch=clock_mismatch,
    )


def _other_signals(streams: list[Stream], eeg: Stream, header: dict[str, Any]) -> list[Stream]:
    """Return the streams of EMG, EOG, ECG or loopback channels that overlap the EEG in time.

    A loopback channel records the set-up's own output: a photodiode, sound or triggers. ``header``
    is empty for another program's file. If such a file has several EEG streams, nothing is
    returned, since the other signals could be another person's.
    """
    if not header and len(eeg_candidates(streams)) > 1:
        return []
    if not eeg.stamps[0] < eeg.stamps[-1]:  # The EEG has no duration to overlap with.
        return []
    others = []
    for stream in streams:
        is_the_eeg = stream.number == eeg.number or stream.name == eeg.name
        if is_the_eeg or stream.is_text or len(stream.stamps) <= _TOO_FEW_SAMPLES:
            continue
        overlaps = stream.stamps[0] < eeg.stamps[-1] and eeg.stamps[0] < stream.stamps[-1]
        if overlaps and _has_useful_channel(stream, header):
            others.append(stream)
    return others


def _has_useful_channel(stream: Stream, header: dict[str, Any]) -> bool:
    """Tell whether a stream has EMG, EOG, ECG, or a loopback channel that the run header names.

    A loopback channel records the set-up's own output: a photodiode, sound or triggers.
    """
    if any(kind in ("emg", "eog", "ecg") for kind in stream.kinds):
        return True
    loopbacks = own_run.loopback_types(header)
    return any(channel_key(label) in loopbacks for label in stream.labels)


def _eeg_columns(eeg: Stream) -> list[Column]:
    """Return the channels of the EEG's stream as its header describes them."""
    types = eeg.channel_texts("type")
    units = eeg.channel_texts("unit")
    if not any(eeg.labels) and unicorn.has_its_layout(eeg.samples):
        types = ["eeg" if index < unicorn.N_EEG else "misc" for index in range(eeg.n_channels)]
    described = zip(eeg.labels, types, units, eeg.samples.T, strict=True)
    return [Column(label, kind, unit, values) for label, kind, unit, values in described]


def _other_columns(stream: Stream) -> list[Column]:
    """Return the channels of a stream beside the EEG. All get a label, and none counts as EEG."""
    units = stream.channel_texts("unit")
    columns = []
    for index, kind in enumerate(stream.kinds):
        column = Column(
            label=stream.labels[index] or f"{kind.upper()}{index + 1}",
            type="misc" if kind == "eeg" else kind,
            unit=units[index],
            values=stream.samples[:, index],
            from_other_stream=True,
        )
        columns.append(column)
    return columns


def _marker_events(markers: list[Marker], base: TimeBase, header: dict[str, Any]) -> list[Event]:
    """Return the markers as events, with onsets in seconds from the start of the EEG.

    motorlab's own markers, which have ``details``, are shifted by the measured delay of the
    display, sound or trigger that the run ``header`` records.
    """
    stamps = np.array([marker.stamp for marker in markers])
    onsets = (base.locate(stamps) / base.rate).tolist()
    events = []
    for marker, onset in zip(markers, onsets, strict=True):
        delay = own_run.measured_delay(header, marker.name) if marker.details else 0.0
        events.append(Event(marker.name, onset + delay, marker.details, delay))
    return events


def _with_trigger_channels(
    events: list[Event],
    triggers: dict[str, StreamChannel],
    eeg: Stream,
    base: TimeBase,
    notes: list[str],
) -> tuple[list[Event], list[Event]]:
    """Return what ``with_triggers`` does, for the trigger channels that are given by name.

    ``base`` is the EEG's time base, which maps timestamps to sample indices.
    """
    codes = {}
    positions = {}
    for name, (stream, column) in triggers.items():
        rate = base.rate if stream is eeg else stream.rate
        codes[name] = read_codes(blanks_at_rest(stream.samples[:, column]), rate)
        notes += codes[name].notes(name)
        positions[name] = base.positions if stream is eeg else base.locate(stream.stamps)
    return with_triggers(events, codes, lambda name, sample: positions[name][sample] / base.rate)


def _electrode_positions(eeg: Stream, channels: Channels) -> dict[str, np.ndarray]:
    """Return the (x, y, z) that the EEG's stream gives for each kept channel, by channel name."""
    positions = eeg.positions
    kept = zip(channels.names, channels.columns, strict=True)
    return {name: positions[column] for name, column in kept if column < len(positions)}
