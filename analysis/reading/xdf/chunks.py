"""The bytes of an XDF file. Format: https://github.com/sccn/xdf/wiki/Specifications.

After ``XDF:`` come chunks. Each has its length, a tag for its kind, and mostly a stream's id.

pyxdf trusts the sizes that a file claims, drops a chunk that is cut, and tells only its logger.
This reader keeps every whole sample, and says what it lost.
"""

import contextlib
import gzip
import mmap
import re
import struct
import xml.etree.ElementTree as ET
import zlib
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from analysis.reading.acquisition import parse_time
from analysis.reading.limits import HIGHEST_RATE
from analysis.reading.xdf.clocks import ClockOffset
from analysis.reading.xdf.samples import FileEndsInChunk, StoredStream, read_length, read_samples
from paradigms.errors import UserError

XDF_MAGIC = b"XDF:"
GZIP_MAGIC = b"\x1f\x8b"

_TAG_BYTES = 2
_STREAM_ID_BYTES = 4
_FILE_HEADER = 1
_STREAM_HEADER = 2
_SAMPLES = 3
_CLOCK_OFFSET = 4
_BOUNDARY = 5
_STREAM_FOOTER = 6
_TAGS = (_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _BOUNDARY, _STREAM_FOOTER)
_CHANNEL_FORMATS = {
    "float32": "<f4",
    "double64": "<f8",
    "int8": "i1",
    "int16": "<i2",
    "int32": "<i4",
    "int64": "<i8",
    "string": "O",
}
_FILE_HEADER_BYTES = 400
"""How far into a file we look for its header's date. XDF itself sets no limit."""

# Limits against damaged files. Each is far above real use.
_MOST_STREAMS = 500
_MOST_CHANNELS = 20_000
_MOST_COMPRESSION = 200
_ALWAYS_UNPACKED_BYTES = 2**28

_GZIP_WBITS = 16 + zlib.MAX_WBITS
"""This tells zlib to expect gzip's header."""
_UNPACKED_AT_ONCE_BYTES = 2**14
_RELEASED_AT_ONCE_BYTES = 2**24
_DAMAGE = (IndexError, KeyError, ValueError, struct.error, ET.ParseError)
"""What reading a damaged chunk may raise."""

Streams = dict[bytes, StoredStream]
"""By the bytes of their id."""


def read_stored_streams(path: Path) -> tuple[list[StoredStream], list[str]]:
    """Return the streams of an XDF file, which may be gzipped, and notes on any damage."""
    notes: list[str] = []
    content = _content(path, notes)
    if content[: len(XDF_MAGIC)] != XDF_MAGIC:
        what = "is not XDF" if content else "is empty"
        raise UserError(f"{path} {what}. Give a file that LabRecorder wrote, copied whole.")
    streams = _read_all_chunks(content, path, notes)
    unclosed = [stream.header.findtext("name", "") for stream in streams if not stream.closed]
    damage_already_reported = bool(notes)  # That would explain a missing footer.
    if unclosed and not damage_already_reported:
        notes.append(
            f"There is no footer for {', '.join(unclosed)}. The recorder did not close the "
            "stream, so its end may be missing."
        )
    return streams, notes


def recording_date(path: Path) -> datetime | None:
    """Return the time in an XDF file's header, at which the recorder started, if there is one."""
    with path.open("rb") as file:
        head = file.read(_FILE_HEADER_BYTES)
    if head.startswith(GZIP_MAGIC):
        with contextlib.suppress(OSError, EOFError, zlib.error), gzip.open(path) as unpacked:
            head = unpacked.read(_FILE_HEADER_BYTES)
    date = re.search(rb"<datetime>([\d:.TZ+-]+)<", head)
    return parse_time(date[1].decode()) if date else None


def _content(path: Path, notes: list[str]) -> Any:
    """Return a file's bytes: as a memory map if it is plain XDF, and unpacked if it is gzipped.

    Warnings for the user are appended to ``notes``.
    """
    with path.open("rb") as file:
        if file.read(len(XDF_MAGIC)) == XDF_MAGIC:
            # The map outlives the file object, and closes when it is garbage-collected.
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    content = path.read_bytes()
    return _gunzip(content, path, notes) if content.startswith(GZIP_MAGIC) else content


def _gunzip(packed: bytes, path: Path, notes: list[str]) -> bytes:
    """Decompress a gzip file as far as it is intact. Any damage is reported in ``notes``."""
    limit = max(_ALWAYS_UNPACKED_BYTES, _MOST_COMPRESSION * len(packed))
    unpacker = zlib.decompressobj(_GZIP_WBITS)
    pieces = []
    n_bytes = 0
    with contextlib.suppress(zlib.error):
        for start in range(0, len(packed), _UNPACKED_AT_ONCE_BYTES):
            piece = unpacker.decompress(packed[start : start + _UNPACKED_AT_ONCE_BYTES])
            pieces.append(piece)
            n_bytes += len(piece)
            if n_bytes > limit:
                raise UserError(f"{path} unpacks to an absurd size. Unpack it with gzip first.")
    if not unpacker.eof:
        notes.append("The compressed file is damaged or cut short.")
    return b"".join(pieces)


def _read_all_chunks(content: Any, path: Path, notes: list[str]) -> list[StoredStream]:
    """Return the streams in an XDF file's bytes. Damage is skipped, and added to ``notes``."""
    streams: Streams = {}
    offset = len(XDF_MAGIC)
    n_skipped = 0
    released_to = 0
    while offset < len(content):
        # Give back the pages of a memory map that have been read. Windows has no such call.
        if offset > released_to + _RELEASED_AT_ONCE_BYTES and hasattr(content, "madvise"):
            content.madvise(getattr(mmap, "MADV_DONTNEED", 0), released_to, _RELEASED_AT_ONCE_BYTES)
            released_to += _RELEASED_AT_ONCE_BYTES
        try:
            offset = _read_chunk(content, offset, streams, path)
        except UserError:  # A subclass of ValueError, which must not be skipped as damage.
            raise
        except _DAMAGE as error:
            damage_start = error.intact_end if isinstance(error, FileEndsInChunk) else offset
            offset = _next_chunk(content, max(damage_start, offset + 1), streams)
            if offset < len(content):
                n_skipped += offset - damage_start
            else:
                notes.append(
                    f"The file is damaged or cut short: its last {offset - damage_start:,} bytes "
                    "are no use. All that was whole is used."
                )
    if n_skipped:
        notes.append(f"The file is damaged: {n_skipped:,} bytes within it are skipped.")
    return list(streams.values())


def _read_chunk(content: bytes, offset: int, streams: Streams, path: Path) -> int:
    """Add the chunk at ``offset`` to ``streams``, and return the offset of the next.

    A damaged chunk raises one of the errors in ``_DAMAGE``.
    """
    length, tag_start = read_length(content, offset)
    end = tag_start + length
    (tag,) = struct.unpack_from("<H", content, tag_start)
    id_start = tag_start + _TAG_BYTES
    body_start = id_start + _STREAM_ID_BYTES
    stream_id = content[id_start:body_start]
    if tag == _SAMPLES:  # The only kind of chunk that is still useful if truncated.
        read_samples(content, body_start, end, streams[stream_id])
    elif end > len(content) or length < _TAG_BYTES or tag not in _TAGS:
        raise ValueError
    elif tag == _STREAM_HEADER:
        streams.setdefault(stream_id, _new_stream(content[body_start:end], path))
        if len(streams) > _MOST_STREAMS:
            raise UserError(f"{path} has over {_MOST_STREAMS} streams, the limit. Record fewer.")
    elif tag == _CLOCK_OFFSET:
        time, value = struct.unpack("<dd", content[body_start:end])
        stream = streams[stream_id]
        stream.offsets.append(ClockOffset(time, value, samples_before=stream.n_samples))
    elif tag == _STREAM_FOOTER:
        streams[stream_id].closed = True
    return end


def _next_chunk(content: bytes, offset: int, streams: Streams) -> int:
    """Search from ``offset`` for a stream's header, or for a chunk of one of the known streams.

    Return where that seems to start, or else the file's length.
    """
    # A length of 1, 4 or 8 bytes. The highest bytes of a believable one are 0.
    length = rb"\x01.|\x04...\x00|\x08....\x00{4}"
    stream_header = rb"\x02\x00....<"  # Its tag, any id, and the start of its XML.
    # With no known streams, "(?!)" is a pattern that never matches.
    known_id = b"|".join(re.escape(stream_id) for stream_id in streams) or b"(?!)"
    of_known_stream = rb"[\x03\x04\x06]\x00(?:%b)" % known_id  # Samples, offset or footer.
    chunk = re.compile(b"(?:%b)(?:%b|%b)" % (length, stream_header, of_known_stream), re.DOTALL)
    match = chunk.search(content, offset)
    return match.start() if match else len(content)


def _new_stream(xml: bytes, path: Path) -> StoredStream:
    """Return an empty stream, described by its XML header. Raise a UserError for absurd sizes."""
    text = xml.decode("utf-8", "replace").rstrip("\0")
    # XML entities (macros) could expand to gigabytes, and XDF uses none: without their opening
    # marks, a header that defines them fails to parse. The <?xml?> line is not needed once decoded.
    header = ET.fromstring(re.sub(r"<\?xml.*?\?>|<!(DOCTYPE|ENTITY)", "", text).strip())
    n_channels = int(header.findtext("channel_count", ""))
    rate = float(header.findtext("nominal_srate") or 0)
    if not (0 <= n_channels <= _MOST_CHANNELS and 0 <= rate <= HIGHEST_RATE):
        raise UserError(
            f"{path} is damaged: a stream claims {n_channels:,} channels at {rate:g} Hz, and the "
            f"limits are {_MOST_CHANNELS:,} and {HIGHEST_RATE:,.0f}. Copy it again."
        )
    dtype = np.dtype(_CHANNEL_FORMATS[header.findtext("channel_format", "").strip()])
    return StoredStream(header, n_channels, rate, dtype)
