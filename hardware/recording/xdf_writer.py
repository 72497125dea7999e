"""Writing XDF without a recorder. Format: https://github.com/sccn/xdf/wiki/Specifications."""

import os
import struct
from collections.abc import Sequence
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np

from hardware.lsl.outlets import StreamSpec
from hardware.recording.disk import append_whole

MAGIC = b"XDF:"
"""What the file begins with."""
_TIMESTAMP_BYTES = 8
"""Each sample begins with the size of its timestamp, which is a double."""
_XML = '<?xml version="1.0"?>'
_DTYPES = {
    "float32": "<f4",
    "double64": "<f8",
    "int8": "i1",
    "int16": "<i2",
    "int32": "<i4",
    "int64": "<i8",
}


class Tag(IntEnum):
    """The kinds of chunk that we write."""

    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    STREAM_FOOTER = 6


def _packed_length(number: int) -> bytes:
    """Encode a length or a count as XDF does: a byte that says 4, then the number in 4 bytes."""
    return struct.pack("<BI", 4, number)


def _packed_text(samples: np.ndarray, times: np.ndarray) -> bytes:
    """Encode str or bytes (time, channel): each sample's time, then each text after its length."""
    parts = []
    for sample, time in zip(samples, times, strict=True):
        parts.append(struct.pack("<Bd", _TIMESTAMP_BYTES, time))
        for text in sample:
            encoded = text.encode() if isinstance(text, str) else text
            parts.append(_packed_length(len(encoded)) + encoded)
    return b"".join(parts)


def _packed_numbers(samples: np.ndarray, times: np.ndarray, dtype: str) -> bytes:
    """Encode numbers (time, channel): each sample's time, then its values as ``dtype``."""
    fields = [("time_bytes", "u1"), ("time", "<f8"), ("values", dtype, samples.shape[1:])]
    rows = np.empty(len(times), fields)
    rows["time_bytes"] = _TIMESTAMP_BYTES
    rows["time"] = times
    rows["values"] = samples
    return rows.tobytes()


class XdfWriter:
    """Writes a new XDF file at ``path``, which must not exist.

    Each chunk goes to the system whole and at once, so a killed writer loses nothing.
    """

    def __init__(self, path: Path) -> None:
        self._file = path.open("xb", buffering=0)
        self._streams: list[XdfOutlet] = []
        append_whole(self._file, MAGIC)
        self.chunk(Tag.FILE_HEADER, f"{_XML}<info><version>1.0</version></info>".encode())

    def chunk(self, tag: int, content: bytes) -> None:
        """Append one chunk: its length, its ``Tag`` and its content."""
        tagged = struct.pack("<H", tag) + content
        append_whole(self._file, _packed_length(len(tagged)) + tagged)

    def sync(self) -> None:
        """Wait until everything written is on the disk, so that it survives a power cut."""
        os.fsync(self._file.fileno())

    def outlet(self, spec: StreamSpec) -> "XdfOutlet":
        """Add the stream that ``spec`` describes to the file, and return an outlet for it."""
        return self.add(spec.info().as_xml(), spec.format)

    def add(self, header_xml: str, format: str) -> "XdfOutlet":
        """Add a stream with this LSL header to the file, and return an outlet for its samples.

        ``format`` is LSL's name for the type of its values, such as "float32" or "string".
        """
        stream = XdfOutlet(self, len(self._streams) + 1, format)
        self._streams.append(stream)
        stream.write(Tag.STREAM_HEADER, header_xml.encode())
        return stream

    def close(self) -> None:
        """Write every stream's footer, and close the file even if that fails."""
        with self._file:
            for stream in self._streams:
                stream.finish()


class XdfOutlet:
    """One stream of a file, with its ``number`` there. It takes samples as an LSL outlet does."""

    def __init__(self, writer: XdfWriter, number: int, format: str) -> None:
        self._writer = writer
        self._number = number
        self._format = format
        self._sample_count = 0
        self._first_time = 0.0
        self._last_time = 0.0
        self._has_clock_offset = False

    def write(self, tag: int, content: bytes) -> None:
        """Append a chunk that belongs to this stream: its content follows the stream's number."""
        self._writer.chunk(tag, struct.pack("<I", self._number) + content)

    def push(self, sample: Sequence[Any], time: float) -> None:
        """Write one sample, a value for each channel, with its time in seconds."""
        self.push_many(np.array([sample], dtype=object), np.array([time]))

    def push_many(self, samples: np.ndarray, times: np.ndarray) -> None:
        """Write ``samples`` (time, channel), with the time of each in seconds, as one chunk."""
        if not len(times):
            return
        if self._format == "string":
            packed = _packed_text(samples, times)
        else:
            packed = _packed_numbers(samples, times, _DTYPES[self._format])
        self.write(Tag.SAMPLES, _packed_length(len(times)) + packed)
        if not self._sample_count:
            self._first_time = float(times[0])
        self._sample_count += len(times)
        self._last_time = float(times[-1])

    def clock_offset(self, time: float, offset: float) -> None:
        """Write an XDF clock offset: the seconds to add to the stream's clock to get ours.

        ``time`` is when it was measured, on the stream's clock.
        """
        self._has_clock_offset = True
        self.write(Tag.CLOCK_OFFSET, struct.pack("<dd", time, offset))

    def finish(self) -> None:
        """Write the stream's footer, with its first and last time and its count of samples."""
        # XDF readers warn of a stream with no clock offset, so write 0: it is on our own clock.
        if not self._has_clock_offset:
            self.clock_offset(self._first_time, 0.0)
        footer = (
            f"{_XML}<info><first_timestamp>{self._first_time!r}</first_timestamp>"
            f"<last_timestamp>{self._last_time!r}</last_timestamp>"
            f"<sample_count>{self._sample_count}</sample_count></info>"
        )
        self.write(Tag.STREAM_FOOTER, footer.encode())
