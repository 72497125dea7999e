"""Collect an XDF file's markers, with the details that our own runs attach to them.

The thresholds are choices of ours.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from analysis.reading.codes import marker_name
from analysis.reading.triggers import edges
from analysis.reading.xdf.streams import Stream, pick
from paradigms.errors import UserError
from paradigms.recording import DETAILS, KEYS

_SENT_TWICE_S = 0.02
"""The same marker again within this time was sent twice."""
_ECHO_S = 0.25
_ECHO_SHARE = 0.9
"""A stream is an echo of another if it repeats this share of their markers within that time."""
_LINE_RATE_HZ = 15
"""Sparser markers are each an event, whatever rate their stream declares."""
_LINE_HELD_SHARE = 0.8
"""A denser stream is a trigger line if over this share of its values repeat the previous one."""
_MARKER_WORDS = re.compile(r"(?i)marker|event|trigger|stim|ttl")
_RUNNING_SHARE = 0.9
"""A running number is new in over this share of the markers, unlike a stimulus's frequency."""
_NUMBERED_MARKERS = (
    re.compile(r"mk(?P<number>\d{1,18})=(?P<name>.+)"),
    re.compile(r"(?P<name>\d+)@(?P<number>\d{1,18})"),
)
"""BrainVision's RDA connector sends ``mk12=S  1``, and ANT's ``128@1574241``, with the sample."""


@dataclass(frozen=True)
class Marker:
    """An event as a stream gives it."""

    name: str
    stamp: float
    """Seconds on the recorder's clock."""
    details: dict[str, Any] = field(default_factory=dict)
    """Empty unless it comes from our own stream of details."""


def marker_streams(streams: list[Stream], wanted: str | None, path: Path) -> list[Stream]:
    """Return the streams that hold events: those matching ``wanted`` (--marker-stream), if given.

    Otherwise they are the streams whose type suggests markers. Failing that, they are the text
    streams, and the irregular streams whose name suggests markers. motorlab's stream of key presses
    (``KEYS``) never counts, and its stream of event details (``DETAILS``) does.
    """
    filled = [stream for stream in streams if stream.samples.size and stream.type != KEYS]
    if wanted:
        picked = pick(filled, wanted, "--marker-stream", path)
        if picked[0].name.startswith("motorlab-"):  # Our own markers come with their details.
            picked += [stream for stream in filled if stream.type == DETAILS]
        return picked
    typed = [s for s in filled if s.type == DETAILS or _MARKER_WORDS.search(s.type)]
    if typed:
        return typed
    return [s for s in filled if s.is_text or (not s.rate and _MARKER_WORDS.search(s.name))]


def detailed_markers(streams: list[Stream]) -> Iterator[Marker]:
    """Yield the markers of motorlab's event-details streams, in which each sample is JSON."""
    for stream in streams:
        if stream.type != DETAILS:
            continue
        for stamp, text in zip(stream.stamps, stream.samples[:, 0], strict=True):
            try:
                details = json.loads(text)
                name = str(details["event"])
            except (ValueError, KeyError, TypeError):
                continue  # The plain marker stream still has the event.
            yield Marker(name, float(stamp), details)


def read_markers(streams: list[Stream], path: Path) -> list[Marker]:
    """Return every marker of these streams once, in order of time, and with any details.

    A marker that two streams both carry is taken from the stream that is earlier, and one that
    motorlab also sent with JSON details is taken with those. Raise a UserError if two streams that
    overlap in time have the same marker names at different times.
    """
    detailed = list(detailed_markers(streams))
    plain = {s: _without_repeats(_plain_markers(s)) for s in streams if s.type != DETAILS}
    for first, second in combinations(list(plain), 2):
        lag = _echo_lag(plain[first], plain[second])
        if lag is None:  # They share marker names, but not their times.
            if first.stamps[0] < second.stamps[-1] and second.stamps[0] < first.stamps[-1]:
                shared = {m.name for m in plain[first]} & {m.name for m in plain[second]}
                raise UserError(
                    f"{path} has the marker {min(shared)!r} at different times in {first} and "
                    f"{second}, so it may mean two things. Choose one with --marker-stream."
                )
        elif lag >= 0:  # The second stream echoes the first.
            plain[second] = _not_among(plain[second], plain[first], _ECHO_S)
        else:
            plain[first] = _not_among(plain[first], plain[second], _ECHO_S)
    all_plain = [marker for markers in plain.values() for marker in markers]
    only_plain = _not_among(all_plain, detailed, _SENT_TWICE_S)
    return sorted(detailed + only_plain, key=lambda marker: marker.stamp)


def _plain_markers(stream: Stream) -> list[Marker]:
    """Return a marker for each non-empty value in a stream, or each pulse of a trigger channel."""
    markers = []
    if _is_trigger_line(stream):
        for channel in stream.samples.T:
            for edge in edges(channel, stream.rate):
                markers.append(Marker(edge.code, float(stream.stamps[edge.sample])))
        return markers
    for stamp, sample in zip(stream.stamps, stream.samples, strict=True):
        for value in sample:
            name = marker_name(value)
            if name not in ("", "nan"):
                markers.append(Marker(name, float(stamp)))
    return _without_running_numbers(markers)


def _without_running_numbers(markers: list[Marker]) -> list[Marker]:
    """Return the markers without the running number that a connector gave each."""
    for pattern in _NUMBERED_MARKERS:
        matches = [pattern.fullmatch(marker.name) for marker in markers]
        numbers = [int(match["number"]) for match in matches if match]
        if numbers and len(set(numbers)) > _RUNNING_SHARE * len(numbers):
            return [
                Marker(match["name"], marker.stamp) if match else marker
                for marker, match in zip(markers, matches, strict=True)
            ]
    return markers


def _is_trigger_line(stream: Stream) -> bool:
    """Tell whether a marker stream is a sampled trigger channel: dense, repeating numbers."""
    if stream.is_text:
        return False
    seconds = np.ptp(stream.stamps)
    dense = seconds > 0 and len(stream.stamps) > _LINE_RATE_HZ * seconds
    n_held = np.count_nonzero(stream.samples[1:] == stream.samples[:-1])
    return bool(dense and n_held / stream.samples.size > _LINE_HELD_SHARE)


def _without_repeats(markers: list[Marker]) -> list[Marker]:
    """Return the markers in order of time, without the second of any that was sent twice."""
    latest_by_name: dict[str, float] = {}
    unique = []
    for marker in sorted(markers, key=lambda marker: marker.stamp):
        if marker.stamp - latest_by_name.get(marker.name, -np.inf) > _SENT_TWICE_S:
            latest_by_name[marker.name] = marker.stamp
            unique.append(marker)
    return unique


def _lags(markers: list[Marker], others: list[Marker]) -> np.ndarray:
    """Return the seconds by which each marker follows the nearest of ``others`` with its name.

    That is negative if it comes first, and NaN if none has its name.
    """
    stamps_by_name: dict[str, list[float]] = {}
    for other in others:
        stamps_by_name.setdefault(other.name, []).append(other.stamp)
    sorted_by_name = {name: np.sort(stamps) for name, stamps in stamps_by_name.items()}
    lags = np.full(len(markers), np.nan)
    for index, marker in enumerate(markers):
        if marker.name in sorted_by_name:
            stamps = sorted_by_name[marker.name]
            following = np.searchsorted(stamps, marker.stamp)
            neighbours = stamps[max(0, following - 1) : following + 1]
            lags[index] = min(marker.stamp - neighbours, key=abs)
    return lags


def _echo_lag(first: list[Marker], second: list[Marker]) -> float | None:
    """Return the median seconds by which markers in ``second`` follow their namesakes in ``first``.

    Return 0 if the lists share no name, and None if too few markers are close in time for one list
    to be an echo of the other.
    """
    # Both ways round, since either stream may have only some of the other's markers.
    for lags in (_lags(second, first), -_lags(first, second)):
        shared = lags[np.isfinite(lags)]
        if not len(shared):
            return 0.0
        if np.mean(np.abs(shared) <= _ECHO_S) >= _ECHO_SHARE:
            return float(np.median(shared))
    return None


def _not_among(markers: list[Marker], others: list[Marker], within_s: float) -> list[Marker]:
    """Return the markers that have no namesake in ``others`` within ``within_s`` seconds."""
    has_match = np.abs(_lags(markers, others)) <= within_s
    return [marker for marker, matched in zip(markers, has_match, strict=True) if not matched]
