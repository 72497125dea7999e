"""Collect a file's markers, with the details that our own runs attach to them."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

from analysis.reading.xdf import Stream
from paradigms.recording import DETAILS, KEYS

ECHO_S = 0.01
"""The same marker again within this time is a copy from another stream."""


@dataclass(frozen=True)
class Marker:
    name: str
    stamp: float
    details: dict[str, Any] = field(default_factory=dict)


def marker_name(value: object) -> str:
    """Return a marker's text, with ``2``, ``2.0`` and ``2.000000`` all spelt ``2``."""
    name = str(value).strip()
    return name.rstrip("0").removesuffix(".") if re.fullmatch(r"-?\d+\.\d*", name) else name


def read_markers(streams: list[Stream]) -> list[Marker]:
    """Return every marker once, in order of time."""
    markers = []
    for stream in streams:
        if stream.type == DETAILS:
            markers += _with_details(stream)
        elif _holds_markers(stream):
            markers += [
                Marker(name, float(stamp))
                for stamp, sample in zip(stream.stamps, stream.samples, strict=True)
                for name in map(marker_name, sample)
                if name
            ]
    unique: list[Marker] = []
    latest: dict[str, int] = {}
    for marker in sorted(markers, key=lambda marker: marker.stamp):
        index = latest.get(marker.name)
        twin = None if index is None else unique[index]
        if twin is None or marker.stamp - twin.stamp > ECHO_S or (twin.details and marker.details):
            latest[marker.name] = len(unique)
            unique.append(marker)
        elif marker.details:
            unique[latest[marker.name]] = marker
    return unique


def _holds_markers(stream: Stream) -> bool:
    if stream.type == KEYS:
        return False
    return stream.is_text or (stream.rate == 0 and "marker" in stream.type.lower())


def _with_details(stream: Stream) -> list[Marker]:
    markers = []
    for stamp, sample in zip(stream.stamps, stream.samples, strict=True):
        try:
            details = json.loads(sample[0])
            markers.append(Marker(str(details["event"]), float(stamp), details))
        except (ValueError, KeyError, TypeError):
            continue  # The plain marker stream still has the event.
    return markers
