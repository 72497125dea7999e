"""A second, unbuffered copy of a recording.

LabRecorder holds back up to a few seconds of samples, and loses them if it dies. The spare is
deleted once LabRecorder's file is seen to hold as much, and takes its place otherwise.
"""

import contextlib
import re
import struct
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

from pylsl import local_clock

from hardware.lsl.listening import Chunk, Listener
from hardware.recording.disk import retry_while_locked
from hardware.recording.xdf_writer import MAGIC, Tag, XdfWriter

_SYNC_SECONDS = 0.5
"""A choice of ours: how often the spare is forced onto the disk."""
_OFFSET_SECONDS = 5.0
"""How often each stream's clock offset is recorded."""
_TAG_AND_STREAM = struct.Struct("<H4s")
"""What follows an XDF chunk's length: its tag, and the four bytes of its stream's number."""


def spare_of(path: Path) -> Path:
    """Return where the spare copy of the recording at ``path`` is kept."""
    return path.with_name(f"{path.name}.spare")


class Spare:
    """Writes the spare copy of the recording at ``path``, with a stream for each listener."""

    def __init__(self, path: Path, listeners: Sequence[Listener]) -> None:
        self._writer = XdfWriter(spare_of(path))
        self._streams = {}
        for listener in listeners:
            value_format = listener.description.findtext("channel_format") or ""
            self._streams[listener] = self._writer.add(listener.info.as_xml(), value_format)
        self._last_sync = 0.0
        self._offset_due = dict.fromkeys(listeners, 0.0)

    def write(self, chunks: Mapping[Listener, Chunk]) -> None:
        """Append each listener's new samples. When due, add its clock offset, and sync the disk."""
        now = local_clock()
        for listener, stream in self._streams.items():
            chunk = chunks[listener]
            stream.push_many(chunk.samples, chunk.stamps)
            if now > self._offset_due[listener]:
                offset = listener.clock_offset()
                if offset is not None:
                    now_on_stream_clock = now - offset
                    stream.clock_offset(now_on_stream_clock, offset)
                    self._offset_due[listener] = now + _OFFSET_SECONDS
        if now - self._last_sync > _SYNC_SECONDS:
            self._writer.sync()
            self._last_sync = now

    def close(self) -> None:
        """Finish and close the file. A full disk leaves it without footers."""
        with contextlib.suppress(OSError):
            self._writer.close()


def use_spare_unless_whole(path: Path) -> None:
    """Replace LabRecorder's file at ``path`` with our spare copy, unless the file is complete.

    Call this after both have been closed. The file is complete if it was closed properly and has at
    least as many samples of every stream as the spare; the spare is then deleted. An incomplete
    file is kept with the suffix ``.damaged``, since it may hold samples that the spare lacks.
    """
    spare = spare_of(path)
    if not spare.exists():
        return
    recorded = _count_contents(path)
    in_spare = _count_contents(spare)
    lacks_nothing = all(
        uid in recorded.sample_counts and recorded.sample_counts[uid] >= count
        for uid, count in in_spare.sample_counts.items()
    )
    # If a file stays locked, the spare is left on disk, and is later read in the file's place.
    with contextlib.suppress(PermissionError):
        if recorded.closed_properly and lacks_nothing:
            retry_while_locked(spare.unlink)
            return
        if path.exists():
            retry_while_locked(lambda: path.replace(path.with_name(f"{path.name}.damaged")))
        retry_while_locked(lambda: spare.replace(path))


class _Contents(NamedTuple):
    """What an XDF file holds."""

    sample_counts: dict[bytes, int]
    """By each stream's uid."""
    closed_properly: bool
    """Whether it has streams, and a footer for each."""


def _count_contents(path: Path) -> _Contents:
    """Count an XDF file's samples and footers, from the first bytes of each XDF chunk.

    A file that is missing, damaged or cut short is counted as far as it can be read.
    """
    uid_of_stream: dict[bytes, bytes] = {}
    sample_counts: dict[bytes, int] = {}
    footers = 0
    with contextlib.suppress(OSError, LookupError, struct.error), path.open("rb") as file:
        file.seek(len(MAGIC))
        while file.peek(1):
            length = _read_length(file)
            chunk_end = file.tell() + length
            tag, stream = _TAG_AND_STREAM.unpack(file.read(_TAG_AND_STREAM.size))
            if tag == Tag.STREAM_HEADER:
                header_xml = file.read(length - _TAG_AND_STREAM.size)
                uid = re.findall(b"<uid>(.*?)</uid>", header_xml)[0]
                uid_of_stream[stream] = uid
                sample_counts[uid] = 0
            elif tag == Tag.SAMPLES:
                sample_counts[uid_of_stream[stream]] += _read_length(file)
            elif tag == Tag.STREAM_FOOTER:
                footers += 1
            file.seek(chunk_end)
    return _Contents(sample_counts, closed_properly=footers > 0 and footers == len(uid_of_stream))


def _read_length(file: BinaryIO) -> int:
    """Read a length or a count as XDF stores it: a byte with its size in bytes, then the number."""
    size = file.read(1)[0]
    return int.from_bytes(file.read(size), "little")
