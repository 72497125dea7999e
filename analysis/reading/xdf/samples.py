"""The samples in one chunk of an XDF file.

A Samples chunk gives their count, and then for each a byte with the size of its time stamp (8, or
0 if it has none), the stamp, and a value for each channel. A text value starts with its length.
"""

import contextlib
import struct
import xml.etree.ElementTree as ET
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from analysis.reading.xdf.clocks import ClockOffset

_STAMP_BYTES = 8
_LENGTH_FIELD_BYTES = (1, 4, 8)
_LOWEST_REGULAR_RATE_HZ = 1e-6
"""A stream that declares no more than this has no period."""


@dataclass
class StoredStream:
    """One stream as the file has it. It grows with each chunk that is read."""

    header: ET.Element
    n_channels: int
    rate: float
    """The declared rate in Hz; 0 for an irregular stream."""
    dtype: np.dtype
    """Of a value. For text it is ``object``."""
    stamps: list[np.ndarray] = field(default_factory=list)
    """An array for each chunk, in seconds on the source's clock."""
    texts: list[np.ndarray] = field(default_factory=list)
    """For a stream of text, (samples, channels) for each chunk."""
    numbers: bytearray = field(default_factory=bytearray)
    """For any other, its values, sample after sample. It grows and shrinks without being copied."""
    offsets: list[ClockOffset] = field(default_factory=list)
    n_samples: int = 0
    last_stamp: float = 0.0
    closed: bool = False
    """Whether its footer was read."""

    @property
    def is_text(self) -> bool:
        """Whether its values are strings."""
        return self.dtype.hasobject


class FileEndsInChunk(ValueError):
    """The file ends within a chunk of samples. Those before the offset ``intact_end`` were kept."""

    def __init__(self, intact_end: int) -> None:
        self.intact_end = intact_end


class _Decoded(NamedTuple):
    """The whole samples of a chunk."""

    stamps: np.ndarray
    """In seconds. NaN where the file gives none."""
    values: np.ndarray
    """Shape (samples, channels)."""
    end: int
    """The offset after the last of them."""


def read_length(content: bytes, offset: int) -> tuple[int, int]:
    """Return XDF's variable-length integer at ``offset``, and the offset after it.

    Its first byte says how many follow. Raise ValueError or IndexError if that cannot be true.
    """
    n_bytes = content[offset]
    start = offset + 1
    end = start + n_bytes
    if n_bytes not in _LENGTH_FIELD_BYTES or end > len(content):
        raise ValueError
    return int.from_bytes(content[start:end], "little"), end


def read_samples(content: bytes, start: int, end: int, stream: StoredStream) -> None:
    """Add to ``stream`` the samples that a chunk holds from offset ``start`` to ``end``.

    If the file ends before that, add the whole samples and raise FileEndsInChunk. If the chunk's
    sizes disagree, none of it can be trusted: add nothing, and raise ValueError.
    """
    count, start = read_length(content, start)
    decode = _decode_texts if stream.is_text else _decode_numbers
    decoded = decode(content, start, min(end, len(content)), count, stream)
    complete = decoded.end == end and len(decoded.stamps) == count
    if not complete and end <= len(content):
        raise ValueError
    if len(decoded.stamps):
        stamps = _fill_stamps(decoded.stamps, stream)
        stream.stamps.append(stamps)
        if stream.is_text:
            stream.texts.append(decoded.values)
        else:
            stream.numbers += decoded.values.tobytes()
        stream.n_samples += len(stamps)
        stream.last_stamp = float(stamps[-1])
    if not complete:
        raise FileEndsInChunk(decoded.end)


def _decode_numbers(
    content: bytes, offset: int, end: int, count: int, stream: StoredStream
) -> _Decoded:
    """Decode up to ``count`` numeric samples between two offsets. Stop at one that is not whole."""
    value_bytes = stream.n_channels * stream.dtype.itemsize
    # If every sample has a stamp, all have one size, and NumPy reads them at once.
    if count and end - offset == count * (1 + _STAMP_BYTES + value_bytes):
        fields = [
            ("stamp_bytes", "u1"),
            ("stamp", "<f8"),
            ("values", stream.dtype, (stream.n_channels,)),
        ]
        rows = np.frombuffer(content, fields, count, offset)
        if (rows["stamp_bytes"] == _STAMP_BYTES).all():
            return _Decoded(rows["stamp"].copy(), rows["values"], end)

    stamps: list[float] = []
    pieces = []
    while len(stamps) < count and offset < end:
        stamp_bytes = content[offset]
        values_start = offset + 1 + stamp_bytes
        values_end = values_start + value_bytes
        if stamp_bytes not in (0, _STAMP_BYTES) or values_end > end:
            break
        stamps.append(struct.unpack_from("<d", content, offset + 1)[0] if stamp_bytes else np.nan)
        pieces.append(content[values_start:values_end])
        offset = values_end
    values = np.frombuffer(b"".join(pieces), stream.dtype).reshape(len(stamps), stream.n_channels)
    return _Decoded(np.array(stamps), values, offset)


def _decode_texts(
    content: bytes, offset: int, end: int, count: int, stream: StoredStream
) -> _Decoded:
    """Decode up to ``count`` samples of text between two offsets. Stop at one that is not whole."""
    stamps: list[float] = []
    rows = []
    with contextlib.suppress(IndexError, ValueError, struct.error):
        while len(stamps) < count and offset < end:
            stamp_bytes = content[offset]
            if stamp_bytes not in (0, _STAMP_BYTES):
                break
            stamp = struct.unpack_from("<d", content, offset + 1)[0] if stamp_bytes else np.nan
            row = []
            cursor = offset + 1 + stamp_bytes
            for _ in range(stream.n_channels):
                length, text_start = read_length(content, cursor)
                cursor = text_start + length
                row.append(content[text_start : min(cursor, end)].decode("utf-8", "replace"))
            if cursor > end:
                break
            stamps.append(stamp)
            rows.append(row)
            offset = cursor
    values = np.array(rows, object).reshape(len(rows), stream.n_channels)
    return _Decoded(np.array(stamps), values, offset)


def _fill_stamps(stamps: np.ndarray, stream: StoredStream) -> np.ndarray:
    """Fill the NaN in a chunk's timestamps, each one sampling period after the previous sample."""
    absent = np.isnan(stamps)
    if not absent.any():
        return stamps
    index = np.arange(len(stamps))
    # The latest sample that has a stamp. -1 is the last one of the stream's previous chunk.
    latest_stamped = np.maximum.accumulate(np.where(absent, -1, index))
    latest_stamp = np.where(latest_stamped < 0, stream.last_stamp, stamps[latest_stamped])
    period = 1 / stream.rate if stream.rate > _LOWEST_REGULAR_RATE_HZ else 0.0
    with np.errstate(all="ignore"):  # A damaged stamp may be anything.
        return latest_stamp + (index - latest_stamped) * period
