"""Read what MNE misses in a GDF header, and mend what it refuses. Format: arXiv:cs/0608052.

MNE knows only some units. It refuses a header with tags after the channels, a file of version 1
without events, and a recording that was cut short.
"""

import contextlib
import io
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.reading.formats.source import CUT_SHORT
from analysis.reading.formats.tables import decode_field
from analysis.reading.limits import require_channels
from paradigms.errors import UserError

_BLOCK_BYTES = 256
"""The header has one such block for the file, one for each channel, and any more for tags."""
# Fields of the first block, some by the version.
_HEADER_SIZE = {1: slice(184, 192), 2: slice(184, 186)}
_N_RECORDS = slice(236, 244)
_N_CHANNELS = {1: slice(252, 256), 2: slice(252, 254)}
# Bytes into a channel's block. Each field is there for all channels before the next is.
_UNIT_AT = 96
_SAMPLES_PER_RECORD_AT = 216

_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
"""Of ISO 11073, which version 2 uses."""
_BYTES_BY_TYPE = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
"""The integers and floats that MNE reads, by GDF's code for them."""
_EMPTY_EVENT_TABLE = b"\1" + bytes(7)


class Header(NamedTuple):
    """What a GDF file says about its layout and its units."""

    version: int
    n_bytes: int
    """Of the header itself."""
    n_records: int
    """It is -1 until the recorder closes the file."""
    record_bytes: int
    units: list[str]
    """One for each channel."""


def read_header(path: Path) -> Header:
    """Read a file's header. Raise a UserError if it is absurd, or cut short."""
    with path.open("rb") as file:
        first = file.read(_BLOCK_BYTES)
        if not first.startswith(b"GDF"):
            raise UserError(f"{path} cannot be read: it has no GDF header. Export it again.")
        version = 1 if first.startswith(b"GDF 1") else 2
        # MNE would loop for minutes over an absurd number of channels.
        n_channels = require_channels(path, int.from_bytes(first[_N_CHANNELS[version]], "little"))
        channels = file.read(_BLOCK_BYTES * n_channels)
    n_bytes = int.from_bytes(first[_HEADER_SIZE[version]], "little") * _size_unit(version)
    if not _BLOCK_BYTES * (1 + n_channels) <= n_bytes <= path.stat().st_size:
        raise UserError(f"{path} has a header that is damaged or cut short. Copy it again.")
    return Header(
        version=version,
        n_bytes=n_bytes,
        n_records=int.from_bytes(first[_N_RECORDS], "little", signed=True),
        record_bytes=_record_bytes(channels, n_channels, path),
        units=_units(channels, n_channels, version),
    )


@contextlib.contextmanager
def readable_file(path: Path, header: Header, notes: list[str]) -> Iterator[Path]:
    """Yield ``path`` if MNE can read it, or else a temporary copy that it can.

    Warnings for the user are appended to ``notes``.
    """
    body_bytes = path.stat().st_size - header.n_bytes
    n_records = body_bytes // header.record_bytes
    if n_records < 1 or header.n_records == 0:
        raise UserError(f"{path} has a header but no samples. Copy it again, or give another run.")
    is_whole = 0 < header.n_records <= n_records
    if is_whole:
        n_records = header.n_records
    else:
        notes.append(f"{CUT_SHORT} GDF keeps its events after the last sample, so any are lost.")
    samples_end = header.n_bytes + n_records * header.record_bytes
    has_events = is_whole and samples_end < path.stat().st_size
    untagged_bytes = _BLOCK_BYTES * (1 + len(header.units))
    if has_events and header.n_bytes == untagged_bytes:
        yield path
        return

    content = bytearray(path.read_bytes())
    if not has_events:
        content[samples_end:] = _EMPTY_EVENT_TABLE
    del content[untagged_bytes : header.n_bytes]
    _put(content, _HEADER_SIZE[header.version], untagged_bytes // _size_unit(header.version))
    _put(content, _N_RECORDS, n_records)
    with tempfile.TemporaryDirectory() as folder:  # From memory, MNE fails on events' durations.
        copy = Path(folder) / "mended.gdf"
        copy.write_bytes(content)
        yield copy


def _size_unit(version: int) -> int:
    """Return the bytes in which a header's size is counted."""
    return 1 if version == 1 else _BLOCK_BYTES


def _put(content: bytearray, field: slice, value: int) -> None:
    content[field] = value.to_bytes(field.stop - field.start, "little")


def _record_bytes(channels: bytes, n_channels: int, path: Path) -> int:
    """Return the size of a record, from the channels' blocks of the header."""
    fields = np.frombuffer(channels, "<u4", 2 * n_channels, _SAMPLES_PER_RECORD_AT * n_channels)
    counts, types = fields.reshape(2, n_channels).tolist()
    if unknown := set(types) - _BYTES_BY_TYPE.keys():
        raise UserError(
            f"{path} stores its samples as GDF's type {min(unknown)}, which motorlab does not "
            "read. Export it as EDF or BDF, or with samples of 16, 32 or 64 bits."
        )
    if not any(counts):
        raise UserError(f"{path} has a header that gives its channels no samples. Copy it again.")
    return sum(count * _BYTES_BY_TYPE[kind] for count, kind in zip(counts, types, strict=True))


def _units(channels: bytes, n_channels: int, version: int) -> list[str]:
    """Return the unit of each channel, from the channels' blocks of the header."""
    fields = io.BytesIO(channels[_UNIT_AT * n_channels :])
    text_bytes = 8 if version == 1 else 6
    texts = [decode_field(fields.read(text_bytes)).split("\0")[0] for _ in range(n_channels)]
    if version == 1:
        return texts
    codes = np.frombuffer(fields.read(2 * n_channels), "<u2").tolist()
    return [_UNIT_CODES.get(code, text) for code, text in zip(codes, texts, strict=True)]
