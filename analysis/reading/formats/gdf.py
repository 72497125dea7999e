"""The units in a GDF file's header, of which MNE knows only some. Format: arXiv:cs/0608052."""

from pathlib import Path

import numpy as np

from analysis.reading.formats.tables import decode_field
from analysis.reading.limits import require_channels
from paradigms.errors import UserError

_BLOCK_BYTES = 256
"""The header has one such block for the file, and one for each channel."""
_N_CHANNELS_AT = 252
_BYTES_BEFORE_UNIT = 96
"""A channel's label and transducer. Each field is there for all channels before the next is."""
_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
"""Of ISO 11073, which version 2 uses."""


def units(path: Path) -> list[str]:
    """Return the unit of each channel. Raise a UserError if their number is absurd."""
    with path.open("rb") as file:
        head = file.read(_BLOCK_BYTES)
        if not head.startswith(b"GDF"):
            raise UserError(f"{path} cannot be read: it has no GDF header. Export it again.")
        is_version_1 = head.startswith(b"GDF 1")
        count = head[_N_CHANNELS_AT:] if is_version_1 else head[_N_CHANNELS_AT : _N_CHANNELS_AT + 2]
        n_channels = require_channels(path, int.from_bytes(count, "little"))
        file.seek(_BLOCK_BYTES + _BYTES_BEFORE_UNIT * n_channels)
        text_bytes = 8 if is_version_1 else 6
        texts = [decode_field(file.read(text_bytes)).split("\0")[0] for _ in range(n_channels)]
        if is_version_1:
            return texts
        codes = np.frombuffer(file.read(2 * n_channels), "<u2").tolist()
    return [_UNIT_CODES.get(code, text) for code, text in zip(codes, texts, strict=True)]
