"""What is in a file, what is wrong with it, and how to analyse it."""

import re
from collections import Counter
from dataclasses import replace
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from analysis.reading import Choices, Recording, is_xdf, read_recording
from analysis.reading.channels import fault_notes
from analysis.reading.recording import Event
from analysis.reading.xdf.markers import marker_streams
from analysis.reading.xdf.streams import EegStreamError, Stream, eeg_candidates, load_streams
from paradigms.errors import UserError

FORMAT = 1
"""The version of what ``inspect --json`` prints."""
_RUN_KEYS = ("paradigm", "participant", "session", "run", "started", "simulated", "pilot")
_MOST_BREAKS_SHOWN = 5

# For guessing which two markers are the classes. These are choices of ours.
_MOST_CANDIDATES = 30
_TOO_LONG_A_NAME = 60
_SHORTEST_TRIAL_S = 1.5
"""Markers that come faster are stimuli with an evoked response, and not trials of movement."""
_SIMULTANEOUS_S = 0.01
_SIMULTANEOUS_PENALTY = 5
"""Markers that come together describe one event. This outweighs nearly all else."""
_FEWEST_SWITCHES = 0.2
_MOST_SWITCHES = 0.8
"""In a random order, the share of trials that differ from the previous trial lies between these."""
_ENOUGH_TRIALS = 20


def inspect(path: Path, choices: Choices) -> dict[str, Any]:
    """Return what ``motorlab inspect --json`` prints, with ``analyze`` as a list of arguments.

    An XDF file with streams is always described, even if it has no usable EEG. Any other file that
    cannot be read raises a UserError.
    """
    streams, damage = load_streams(path) if is_xdf(path) else ([], [])
    with_markers = marker_streams(streams, choices.marker_stream, path)
    report: dict[str, Any] = {
        "format": FORMAT,
        "file": str(path),
        "streams": [_describe_stream(stream, stream in with_markers) for stream in streams],
        "eeg": None,
        "run": None,
        "markers": {},
        "problems": [],
        "analyze": None,
    }
    flags = _flags(choices)
    try:
        recording = read_recording(path, choices)
    except UserError as error:
        if not streams:
            raise
        report["problems"] = [*damage, str(error)]
        candidates = eeg_candidates(streams)
        if not isinstance(error, EegStreamError) or len(candidates) < 2:
            report["markers"] = _count_texts(with_markers)
            return report
        # Of several EEG streams, describe the first.
        first = f"#{candidates[0].number}"
        flags = ["--eeg-stream", first, *flags]
        report["problems"].append(f"What follows is about {candidates[0]}.")
        recording = read_recording(path, replace(choices, eeg_stream=first))
        recording = replace(recording, notes=[n for n in recording.notes if n not in damage])

    recording = recording.with_other_events(_further_names(recording))
    report["eeg"] = _describe_eeg(recording)
    report["markers"] = dict(Counter(event.name for event in recording.events).most_common())
    report["problems"] += _problems(recording)
    if recording.header:  # Recorded by motorlab, so its classes are known.
        run = recording.header | {"simulated": recording.simulated}
        report["run"] = {key: run.get(key) for key in _RUN_KEYS}
        report["analyze"] = [str(path), *flags]
    elif classes := _likely_classes(recording):
        report["analyze"] = [str(path), *flags, *_class_flags(recording, classes)]
    return report


def _further_names(recording: Recording) -> list[str]:
    """Return the names, such as ``hand/left``, that choose other events than any marker does."""
    onsets: dict[str, list[float]] = {}
    for event in recording.events + recording.other_events:
        onsets.setdefault(event.name, []).append(event.onset)
    by_markers = {tuple(onsets[name]) for name in {event.name for event in recording.events}}
    return [name for name, times in onsets.items() if tuple(times) not in by_markers]


def _flags(choices: Choices) -> list[str]:
    """Return the command-line arguments that make these choices, apart from the unit."""
    flags = []
    if choices.eeg_stream:
        flags += ["--eeg-stream", choices.eeg_stream]
    if choices.marker_stream:
        flags += ["--marker-stream", choices.marker_stream]
    if choices.channels:
        flags += ["--channels", ",".join(choices.channels)]
    if choices.types:
        flags += ["--types", ",".join(f"{name}={kind}" for name, kind in choices.types.items())]
    if choices.rate:
        flags += ["--rate", f"{choices.rate:.10g}"]
    return flags


def _class_flags(recording: Recording, markers: tuple[str, str]) -> list[str]:
    """Return the command-line arguments that decode one of two markers against the other.

    A class is named by its marker if that is a word, or else ``a`` or ``b``.
    """
    assignments = []
    for marker, letter in zip(markers, "ab", strict=True):
        is_word = re.fullmatch(r"\w+", marker) and not marker.isdigit()
        assignments.append(f"{marker if is_word else letter}={marker}")
    flags = ["--events", ",".join(assignments)]
    onsets = [event.onset for event in recording.events if event.name in markers]
    # Markers that come this quickly are taken for stimuli, and not for trials of movement.
    if np.median(np.diff(onsets)) < _SHORTEST_TRIAL_S:
        flags += ["--signal", "evoked"]
    return flags


def _count_texts(streams: list[Stream]) -> dict[str, int]:
    """Return how often each text comes in the streams of text, the most frequent first."""
    counts = Counter[str]()
    for stream in streams:
        if stream.is_text:
            counts.update(str(text) for text in stream.samples.ravel() if text)
    return dict(counts.most_common())


def _describe_stream(stream: Stream, gives_markers: bool) -> dict[str, Any]:
    """Return one entry of the report's ``streams``."""
    return {
        "number": stream.number,
        "name": stream.name,
        "type": stream.type,
        "channels": stream.n_channels,
        "format": stream.text("channel_format"),
        "declared_rate": stream.rate,
        "samples": len(stream.stamps),
        "seconds": float(np.ptp(stream.stamps)) if len(stream.stamps) else 0.0,
        "gives_markers": gives_markers,
    }


def _describe_eeg(recording: Recording) -> dict[str, Any]:
    """Return the report's ``eeg`` entry, in which ``flat`` lists channels bad for any reason."""
    raw = recording.raw
    return {
        "rate": recording.rate,
        "seconds": recording.seconds,
        "channels": dict(zip(raw.ch_names, raw.get_channel_types(), strict=True)),
        "flat": raw.info["bads"],
        "lost_seconds": recording.lost_seconds,
    }


def _problems(recording: Recording) -> list[str]:
    """Return a sentence for each thing that is wrong with a recording's samples or markers."""
    problems = list(recording.notes)
    if recording.lost_seconds:
        n_gaps = len(recording.losses)
        gaps = "1 gap" if n_gaps == 1 else f"{n_gaps} gaps"
        seconds = recording.lost_seconds
        lost = f"{seconds:.2f} s" if seconds >= 0.01 else f"{1000 * seconds:.2g} ms"
        problems.append(f"{lost} of EEG are lost, in {gaps}. Trials that touch one are left out.")
    if recording.breaks and not recording.epoch:
        times = ", ".join(
            f"{b / recording.rate:.1f}" for b in recording.breaks[:_MOST_BREAKS_SHOWN]
        )
        more = " and later" if len(recording.breaks) > _MOST_BREAKS_SHOWN else ""
        problems.append(
            f"The recording was interrupted at {times} s{more}. Trials across a break are left out."
        )
    for name, count in Counter(span.name for span in recording.bad_spans).items():
        samples = sum(span.stop - span.start for span in recording.bad_spans if span.name == name)
        problems.append(
            f"The file marks {count} × {name!r}, {samples / recording.rate:.2f} s in all. "
            "Trials that touch one are left out."
        )
    problems += fault_notes(recording.faults)
    n_events = len(recording.events)
    n_outside = n_events - len(_events_within_eeg(recording))
    if not n_events:
        problems.append("There are no markers, so there are no trials to analyse.")
    elif 0 < n_outside < n_events:
        problems.append(f"{n_outside} of {n_events} markers lie outside the EEG.")
    return problems


def _events_within_eeg(recording: Recording) -> list[Event]:
    end = recording.seconds
    return [event for event in recording.events if 0 <= event.onset <= end]


def _likely_classes(recording: Recording) -> tuple[str, str] | None:
    """Guess which two markers are the classes. Return None if fewer than two markers recur."""
    events = _events_within_eeg(recording)
    frequent = Counter(event.name for event in events).most_common(_MOST_CANDIDATES)
    names = sorted(name for name, count in frequent if count > 1 and len(name) < _TOO_LONG_A_NAME)
    return max(combinations(names, 2), key=lambda pair: _class_score(pair, events), default=None)


def _class_score(pair: tuple[str, str], events: list[Event]) -> float:
    """Return a score that is higher the more two markers look like the classes among ``events``.

    Class markers are frequent, about equally frequent, far apart in time, and in no fixed order.
    Each of these gives up to a point, as does each "left" or "right" in their names. Markers that
    come at the same time describe one event, and are penalised, as are names from two columns.
    """
    trials = [event for event in events if event.name in pair]
    n_rarer, n_commoner = sorted(Counter(trial.name for trial in trials).values())
    intervals_s = np.diff([trial.onset for trial in trials])
    switch_share = np.mean([earlier.name != later.name for earlier, later in pairwise(trials)])

    score = -_SIMULTANEOUS_PENALTY * float(np.mean(intervals_s < _SIMULTANEOUS_S))
    score += n_rarer / n_commoner
    score += float(np.mean(intervals_s > _SHORTEST_TRIAL_S))
    score += len(re.findall("(?i)left|right", " ".join(pair)))
    if len({name.rpartition("/")[0] for name in pair}) > 1:  # As ``hand/left`` and ``rt`` are.
        score -= 1
    if _FEWEST_SWITCHES < switch_share < _MOST_SWITCHES:
        score += 1
    return score + min(n_rarer, _ENOUGH_TRIALS) / _ENOUGH_TRIALS
