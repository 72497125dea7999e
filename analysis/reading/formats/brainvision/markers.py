"""BrainVision's markers. MNE drops those outside the samples, and stops at a damaged line."""

import contextlib
import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.omissions import Omission
from analysis.reading.codes import marker_name
from analysis.reading.formats import tables
from analysis.reading.formats.brainvision.header import read_sections, split_fields
from analysis.reading.formats.source import Mark, Source, find_companion_file


class _MarkerInfo(NamedTuple):
    """The fields of a line such as ``Mk2=Stimulus,S  1,487,1,0``."""

    type: str
    description: str
    position: str
    """The sample, counted from 1."""
    points: str
    """The duration in samples."""
    channel: str
    date: str
    """Digits for the year, month, day, hour, minute and so on. Only a New Segment has it."""


def add_markers(source: Source, named: str) -> None:
    """Add the markers, start date and any epoch structure from the file ``named`` to ``source``."""
    file = find_companion_file(source.path, named, (".vmrk", ".amrk"))
    if file is None:
        if named:
            source.notes.append(f"Its markers, {named}, are not beside it. Copy them too.")
        return
    markers = _read_markers(file, source.notes)
    source.marks += [_as_mark(marker, source.rate) for marker in markers]
    source.acquisition = replace(source.acquisition, start=_first_date(markers))

    # A file of epochs has segments of one length, each with a marker at its event.
    segment_starts = [int(marker.position) for marker in markers if marker.type == "New Segment"]
    time_zeros = [int(marker.position) for marker in markers if marker.type == "Time 0"]
    segment_lengths = set(np.diff(segment_starts))
    if len(time_zeros) == len(segment_starts) and len(segment_lengths) == 1:
        source.lay_end_to_end(
            size=max(1, segment_starts[1] - segment_starts[0]),
            start=(segment_starts[0] - time_zeros[0]) / source.rate,
        )


def _read_markers(file: Path, notes: list[str]) -> list[_MarkerInfo]:
    """Return a marker file's markers. One without a position is left out, with a note."""
    markers = []
    for line in read_sections(file).get("marker infos", {}).values():
        marker = _MarkerInfo(*tables.padded(split_fields(line), len(_MarkerInfo._fields)))
        if re.fullmatch(r"\s*-?\d{1,12}\s*", marker.position):
            markers.append(marker)
        else:
            shown = ",".join(split_fields(line))[:60]
            notes.append(Omission(f"A marker without a position is left out: {shown}."))
    return markers


def _as_mark(marker: _MarkerInfo, rate: float) -> Mark:
    """Return a marker in seconds, named ``type/description``. A comment keeps just its text."""
    name = marker_name(f"{marker.type}/{marker.description}".removeprefix("Comment/"))
    points = int(marker.points) if re.fullmatch(r"\d{1,12}", marker.points.strip()) else 0
    position = int(marker.position) or 1  # ANT's export has 0 for the very start.
    return Mark(name, onset=(position - 1) / rate, seconds=points / rate)


def _first_date(markers: list[_MarkerInfo]) -> datetime | None:
    """Return the first date that a marker has, such as ``20200131093000123456``, or None."""
    for marker in markers:
        digits = marker.date.strip()
        if re.fullmatch(r"[12]\d{13,19}", digits):
            with contextlib.suppress(ValueError):
                return datetime.strptime(digits.ljust(20, "0"), "%Y%m%d%H%M%S%f")
    return None
