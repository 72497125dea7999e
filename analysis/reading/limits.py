"""How large a file may claim to be. Each limit is far above real use."""

from pathlib import Path

import psutil

from paradigms.errors import UserError

MOST_CHANNELS = 2048
LOWEST_RATE = 20
HIGHEST_RATE = 1e6
"""Both in Hz."""
MOST_VALUES = 4 * 10**9
"""Channels times samples: four hours of 256 channels at 1 kHz."""
_MOST_GROWTH = 50
"""Values per byte of a file. With more, the recording would be almost entirely gaps."""
_ALWAYS_ALLOWED_VALUES = 3 * 10**7
"""Even the smallest file may unfold into this many: 240 MB."""
BYTES_PER_VALUE = 8
"""MNE keeps samples as float64."""


def require_room(path: Path, values: int, stored_bytes: int | None = None) -> None:
    """Raise a UserError if ``values`` (channels times samples) are too many to allocate.

    There may be too many for the computer's memory, or too many to be plausible for a file of this
    size, whose header or timestamps are then wrong. ``stored_bytes`` is used in place of the file's
    size if the file may be compressed.
    """
    stored = path.stat().st_size if stored_bytes is None else stored_bytes
    if values > min(MOST_VALUES, max(_ALWAYS_ALLOWED_VALUES, _MOST_GROWTH * stored)):
        raise UserError(
            f"{path} would unfold into {values:,} values from {stored:,} bytes. The limit is "
            f"{MOST_VALUES:,} values, and {_MOST_GROWTH} a byte. Check its header and its times, "
            "or split it."
        )
    needed = BYTES_PER_VALUE * values
    memory = psutil.virtual_memory().total
    if needed > memory:
        raise UserError(
            f"{path} needs {needed / 1e9:.0f} GB, and this computer has {memory / 1e9:.0f}. "
            "Split the file, or use a larger computer."
        )


def require_rate(path: Path, rate: float) -> float:
    """Return the rate in Hz. Raise a UserError if it cannot be that of EEG."""
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise UserError(
            f"{path} states a rate of {rate:g} Hz, and the limits are {LOWEST_RATE} and "
            f"{HIGHEST_RATE:,.0f} Hz. Check that it is EEG, and export it again."
        )
    return rate


def require_channels(path: Path, count: int) -> int:
    """Return the number of channels. Raise a UserError if it is none, or too many."""
    if not 1 <= count <= MOST_CHANNELS:
        raise UserError(
            f"{path} has {count:,} channels, and the limits are 1 and {MOST_CHANNELS:,}. "
            "Check that it has a row a sample, or export it again."
        )
    return count
