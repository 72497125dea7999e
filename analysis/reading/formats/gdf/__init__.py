"""Mend a copy of a GDF file that MNE would refuse or misread.

It refuses a header with tags, an old file without events, and a file that was cut short. In the
newest versions it misreads the rate and the events' durations. BioSig's source has their layout.
"""

import contextlib
import struct
import tempfile
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO, NamedTuple

from analysis.reading.formats.gdf.header import (
    BLOCK_BYTES,
    HEADER_BLOCKS,
    N_RECORDS,
    NEW_LAYOUT_FROM,
    OLD_HEADER_BYTES,
    RECORD_DURATION,
    Header,
    read_header,
)
from analysis.reading.formats.source import CUT_SHORT
from analysis.reading.limits import require_room
from paradigms.errors import UserError

__all__ = ["read_header", "readable_file"]

_FLOAT_DURATION_FROM = 2.21
"""From this version on, a record's duration is a float. Before, it is a fraction."""
_LONGEST_RECORD_S = 3600
_LARGEST_DENOMINATOR = 10**6

# The table of events follows the last record. It starts with its mode and its number of events.
_TABLE_START_BYTES = 8
_NEW_TABLE_FROM = 1.94
_EVENT_BYTES_BY_MODE = {1: 6, 3: 12, 5: 14, 7: 20}
_TIME_STAMPS_MODE = 4
"""The part of a mode that says that each event's time of day comes last."""
_EMPTY_TABLE = b"\1".ljust(_TABLE_START_BYTES, b"\0")
# These are choices of ours.
_LARGEST_TABLE_SOUGHT_BYTES = 10**6
_MOST_RECORDS_TO_STATED = 1.1
"""If a file has room for more records than this, the rest is samples, and no damaged table."""


class _Body(NamedTuple):
    """What a file really holds after its header."""

    n_records: int
    has_events: bool
    """Whether a whole table of events follows those records."""
    is_cut: bool


@contextlib.contextmanager
def readable_file(path: Path, header: Header, notes: list[str]) -> Iterator[Path]:
    """Yield ``path`` if MNE can read it, or else a temporary copy that it can.

    Warnings for the user are appended to ``notes``.
    """
    body = _measure_body(path, header)
    if body.n_records < 1:
        raise UserError(f"{path} has a header but no samples. Copy it again, or give another run.")
    if body.is_cut:
        notes.append(f"{CUT_SHORT} GDF keeps its events after the last sample, so any are lost.")
    is_as_stated = body.has_events and body.n_records == header.n_records
    has_tags = header.n_bytes > header.n_bytes_without_tags
    if is_as_stated and not has_tags and header.version < _FLOAT_DURATION_FROM:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:  # In a buffer, MNE fails on events' durations.
        copy = Path(folder) / "mended.gdf"
        copy.write_bytes(_mended(path, header, body))
        yield copy


def _measure_body(path: Path, header: Header) -> _Body:
    """Count a file's whole records, and look for its table of events."""
    file_bytes = path.stat().st_size
    most_records = (file_bytes - header.n_bytes) // header.record_bytes
    stated_fit = 0 < header.n_records <= most_records
    stated_end = header.n_bytes + header.n_records * header.record_bytes
    if stated_fit and stated_end == file_bytes:
        return _Body(header.n_records, has_events=False, is_cut=False)
    with path.open("rb") as file:
        table_end = _table_end(file, stated_end, header.version) if stated_fit else None
        if table_end is not None and table_end <= file_bytes:
            return _Body(header.n_records, has_events=True, is_cut=False)
        # The stated number may be wrong. A table that ends with the file shows the right one.
        fewest_records = max(0, most_records - _LARGEST_TABLE_SOUGHT_BYTES // header.record_bytes)
        for n_records in range(most_records, fewest_records - 1, -1):
            samples_end = header.n_bytes + n_records * header.record_bytes
            if _table_end(file, samples_end, header.version) == file_bytes:
                return _Body(n_records, has_events=True, is_cut=False)
    is_table_cut = stated_fit and most_records <= _MOST_RECORDS_TO_STATED * header.n_records
    return _Body(header.n_records if is_table_cut else most_records, has_events=False, is_cut=True)


def _table_end(file: BinaryIO, start: int, version: float) -> int | None:
    """Return the byte at which a table of events from ``start`` would end, or None without one."""
    file.seek(start)
    first = file.read(_TABLE_START_BYTES)
    if len(first) < _TABLE_START_BYTES or first[0] not in _EVENT_BYTES_BY_MODE:
        return None
    n_events = int.from_bytes(first[4:8] if version < _NEW_TABLE_FROM else first[1:4], "little")
    return start + _TABLE_START_BYTES + n_events * _EVENT_BYTES_BY_MODE[first[0]]


def _mended(path: Path, header: Header, body: _Body) -> bytearray:
    """Return a file's bytes without tags, with a table of events, and with a header that fits."""
    require_room(path, path.stat().st_size // 8)  # No value has more bytes.
    content = bytearray(path.read_bytes())
    samples_end = header.n_bytes + body.n_records * header.record_bytes
    if body.has_events:
        content[samples_end] &= ~_TIME_STAMPS_MODE
    else:
        content[samples_end:] = _EMPTY_TABLE
    content[N_RECORDS] = struct.pack("<q", body.n_records)

    del content[header.n_bytes_without_tags : header.n_bytes]
    if header.version < NEW_LAYOUT_FROM:
        content[OLD_HEADER_BYTES] = struct.pack("<q", header.n_bytes_without_tags)
    else:
        content[HEADER_BLOCKS] = struct.pack("<H", header.n_bytes_without_tags // BLOCK_BYTES)

    if header.version >= _FLOAT_DURATION_FROM:
        (seconds,) = struct.unpack("<d", content[RECORD_DURATION])
        if not 1 / _LARGEST_DENOMINATOR <= seconds <= _LONGEST_RECORD_S:
            raise UserError(f"{path} states records of {seconds:g} s each. Export it again.")
        fraction = Fraction(seconds).limit_denominator(_LARGEST_DENOMINATOR)
        content[RECORD_DURATION] = struct.pack("<II", fraction.numerator, fraction.denominator)
    return content
