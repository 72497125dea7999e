"""BrainVision's samples in the forms that MNE refuses or misreads.

Those are text, unsigned or big-endian numbers, an offset, and a file that is cut short.
"""

import re
from pathlib import Path

import numpy as np

from analysis.reading.formats import tables
from analysis.reading.formats.brainvision.header import Sections, is_vectorized
from analysis.reading.formats.source import CUT_SHORT
from paradigms.errors import UserError

_BINARY_FORMATS = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}


def mne_reads_rightly(file: Path, header: Sections, n_channels: int) -> bool:
    """Tell whether a data file is whole, and holds nothing but signed little-endian numbers."""
    infos = header.get("binary infos", {})
    name = infos.get("binaryformat", "").upper()
    if _is_text(header) or name not in _BINARY_FORMATS or name == "UINT_16":
        return False
    if _is_big_endian(header) or infos.get("dataoffset", "0") != "0":
        return False
    sample_bytes = n_channels * np.dtype(_BINARY_FORMATS[name]).itemsize
    n_samples, left_over = divmod(file.stat().st_size, sample_bytes)
    stated = header["common infos"].get("datapoints", str(n_samples))
    return n_samples > 0 and not left_over and stated == str(n_samples)


def read_samples(file: Path, header: Sections, n_channels: int, notes: list[str]) -> np.ndarray:
    """Return a data file's unscaled (channels, samples). Truncation is reported in ``notes``."""
    read = _text_samples if _is_text(header) else _binary_samples
    data = read(file, header, n_channels, notes)
    if not data.size:
        raise UserError(f"{file} holds no samples. Copy it again, or give another run.")
    return data


def _is_text(header: Sections) -> bool:
    return header["common infos"].get("dataformat", "BINARY").upper() == "ASCII"


def _is_big_endian(header: Sections) -> bool:
    return header.get("binary infos", {}).get("usebigendianorder", "").upper() == "YES"


def _binary_samples(file: Path, header: Sections, n_channels: int, notes: list[str]) -> np.ndarray:
    """Return the (channels, samples) of a binary data file. Truncation is reported in ``notes``."""
    infos = header.get("binary infos", {})
    name = infos.get("binaryformat", "INT_16").upper()
    if name not in _BINARY_FORMATS:
        raise UserError(
            f"{file} has the format {name}. Export it as one of {', '.join(_BINARY_FORMATS)}."
        )
    byte_order = ">" if _is_big_endian(header) else "<"
    offset = infos.get("dataoffset", "0")
    values = np.fromfile(
        file, byte_order + _BINARY_FORMATS[name], offset=int(offset) if offset.isdigit() else 0
    )
    n_samples, left_over = divmod(len(values), n_channels)
    stated = header["common infos"].get("datapoints", "")
    if left_over or (stated.isdigit() and int(stated) > n_samples):
        if is_vectorized(header):
            raise UserError(
                f"{file} is cut short, so its last channels are missing. Copy it again."
            )
        notes.append(CUT_SHORT)
    values = values[: n_samples * n_channels]
    if is_vectorized(header):
        by_channel = values.reshape(n_channels, n_samples)
    else:
        by_channel = values.reshape(n_samples, n_channels).T
    with np.errstate(all="ignore"):  # Damage can put any bits in a sample.
        return np.array(by_channel, float, order="C")


def _text_samples(file: Path, header: Sections, n_channels: int, notes: list[str]) -> np.ndarray:
    """Return the (channels, samples) of a text data file. Truncation is reported in ``notes``."""
    try:
        rows = _text_rows(file, header.get("ascii infos", {}))
        if is_vectorized(header):
            # One row per channel. A name at its start may span cells, so count from the end.
            n_samples = min(len(row) for row in rows)
            data = np.array([row[-n_samples:] for row in rows], float)
        else:
            if len(rows[-1]) < n_channels:
                notes.append("The file is cut short. All that was whole is used.")
                rows.pop()
            data = np.array(rows, float).T.copy()
        if len(data) != n_channels:
            raise ValueError(f"it has {len(data)} channels")
    except (ValueError, IndexError) as error:
        raise UserError(
            f"{file} is not the table of {n_channels} channels that its header describes "
            f"({str(error)[:80]}). Check SkipLines, SkipColumns and DecimalSymbol there."
        ) from None
    return data


def _text_rows(file: Path, ascii_infos: dict[str, str]) -> list[list[str]]:
    """Return the cells of a text data file, without the lines and columns that its header skips."""
    skipped_lines = int(ascii_infos.get("skiplines", 0))
    rows = []
    for line in tables.lines_of(file.read_bytes())[skipped_lines:]:
        if ascii_infos.get("decimalsymbol") == ",":
            line = line.replace(",", ".")
        cells = re.split(r"[\s,;]+", line.strip())
        rows.append(cells[int(ascii_infos.get("skipcolumns", 0)) :])
    return rows
