"""What a GDF header says about its file's layout and units. Format: arXiv:cs/0608052."""

import io
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.reading.formats.tables import decode_field
from analysis.reading.limits import require_channels
from paradigms.errors import UserError

BLOCK_BYTES = 256
"""The header has one such block for the file, one for each channel, and any more for tags."""
NEW_LAYOUT_FROM = 1.9
"""The versions from this one on have the layout of version 2."""

# Fields of the first block.
_VERSION = re.compile(rb"GDF (\d\.\d\d)")
HEADER_BLOCKS = slice(184, 186)
OLD_HEADER_BYTES = slice(184, 192)
N_RECORDS = slice(236, 244)
RECORD_DURATION = slice(244, 252)
_N_CHANNELS = slice(252, 254)
_OLD_N_CHANNELS = slice(252, 256)
# Bytes into a channel's block. Each field is there for all channels before the next is.
_UNIT_AT = 96
_SAMPLES_PER_RECORD_AT = 216

_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
"""Of ISO 11073, which the new layout uses."""
_BYTES_BY_TYPE = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
"""The integers and floats that MNE reads, by GDF's code for them."""


class Header(NamedTuple):
    """The fields that MNE misreads, or that tell whether it can read the file."""

    version: float
    n_bytes: int
    """Of the header itself."""
    n_records: int
    """It is -1 until the recorder closes the file."""
    record_bytes: int
    units: list[str]
    """One for each channel."""

    @property
    def n_bytes_without_tags(self) -> int:
        """The size of the blocks for the file and its channels."""
        return BLOCK_BYTES * (1 + len(self.units))


def read_header(path: Path) -> Header:
    """Read a file's header. Raise a UserError if it is absurd, or cut short."""
    with path.open("rb") as file:
        first = file.read(BLOCK_BYTES)
        stated_version = _VERSION.match(first)
        if not stated_version:
            raise UserError(f"{path} cannot be read: it has no GDF header. Export it again.")
        version = float(stated_version[1])
        # MNE would loop for minutes over an absurd number of channels.
        count = first[_OLD_N_CHANNELS if version < NEW_LAYOUT_FROM else _N_CHANNELS]
        n_channels = require_channels(path, int.from_bytes(count, "little"))
        channels = file.read(BLOCK_BYTES * n_channels)
    if version < NEW_LAYOUT_FROM:
        n_bytes = int.from_bytes(first[OLD_HEADER_BYTES], "little")
    else:
        n_bytes = int.from_bytes(first[HEADER_BLOCKS], "little") * BLOCK_BYTES
    if not BLOCK_BYTES * (1 + n_channels) <= n_bytes <= path.stat().st_size:
        raise UserError(f"{path} has a header that is damaged or cut short. Copy it again.")
    return Header(
        version=version,
        n_bytes=n_bytes,
        n_records=int.from_bytes(first[N_RECORDS], "little", signed=True),
        record_bytes=_record_bytes(channels, n_channels, path),
        units=_units(channels, n_channels, version),
    )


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


def _units(channels: bytes, n_channels: int, version: float) -> list[str]:
    """Return the unit of each channel, from the channels' blocks of the header."""
    fields = io.BytesIO(channels[_UNIT_AT * n_channels :])
    text_bytes = 8 if version < NEW_LAYOUT_FROM else 6
    texts = [decode_field(fields.read(text_bytes)).split("\0")[0] for _ in range(n_channels)]
    if version < NEW_LAYOUT_FROM:
        return texts
    codes = np.frombuffer(fields.read(2 * n_channels), "<u2").tolist()
    return [_UNIT_CODES.get(code, text) for code, text in zip(codes, texts, strict=True)]
