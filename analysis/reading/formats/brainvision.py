"""BrainVision. MNE refuses renamed files, and text with one row per channel.

A recording is three files: the header (.vhdr), the markers (.vmrk) and the samples (.eeg). The
first two have sections of ``key=value`` lines, as INI files do.
"""

import re
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.omissions import Omission
from analysis.reading.channels import Choices, Column
from analysis.reading.codes import marker_name
from analysis.reading.formats import tables
from analysis.reading.formats.source import CUT_SHORT, Mark, Source, find_companion_file
from analysis.reading.limits import require_channels, require_rate, require_room
from paradigms.errors import UserError

_BINARY_FORMATS = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_FEWEST_BYTES_PER_VALUE = 2

Sections = dict[str, dict[str, str]]
"""A header's or a marker file's values, by section and key, both in lower case."""


class _ChannelInfo(NamedTuple):
    """The fields of a line such as ``Ch1=Fp1,,0.1,µV``."""

    name: str
    reference: str
    resolution: str
    """The factor from the file's values to ``unit``. Empty stands for 1."""
    unit: str
    """Empty stands for µV."""


class _MarkerInfo(NamedTuple):
    """The fields of a line such as ``Mk2=Stimulus,S  1,487,1,0``."""

    type: str
    description: str
    position: str
    """The sample, counted from 1."""
    points: str
    """The duration in samples."""
    channel: str
    date: str
    """Digits for the year, month, day, hour, minute and so on. Only a New Segment has it."""


def read_brainvision(path: Path, choices: Choices) -> Source:
    """Read a .vhdr file, with the samples and the markers that it names."""
    header = _sections(path)
    common = header.get("common infos", {})
    try:
        n_channels = require_channels(path, int(common["numberofchannels"]))
        interval_us = float(common["samplinginterval"].replace(",", "."))
        rate = require_rate(path, round(1e6 / interval_us, 4))
        lines = [header["channel infos"][f"ch{number}"] for number in range(1, n_channels + 1)]
        channels = [_channel_info(line) for line in lines]
        resolutions = np.array([float(channel.resolution or 1) for channel in channels])
    except (KeyError, ValueError, ZeroDivisionError) as error:
        raise UserError(
            f"{path} cannot be read: a BrainVision header gives NumberOfChannels, "
            f"SamplingInterval and each channel ({error!r}). Export it again."
        ) from None
    notes: list[str] = []
    data = _read_samples(path, header, n_channels, notes)
    data *= resolutions[:, None]
    columns = [
        Column(channel.name, type="", unit=channel.unit or "µV", values=row)
        for channel, row in zip(channels, data, strict=True)
    ]
    source = Source(path, rate, data, columns, notes=notes, positions=_positions(header, channels))
    _add_markers(source, _file_name(path, header, "markerfile"))
    return source


def _sections(path: Path) -> Sections:
    """Parse a header or a marker file. Comments start with a semicolon."""
    sections: Sections = {}
    current: dict[str, str] = {}
    for line in tables.lines_of(path.read_bytes()):
        line = line.strip()
        if line.startswith("[") and line.endswith("]"):
            current = sections.setdefault(line[1:-1].lower(), {})
        elif "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            current[key.strip().lower()] = value.strip()
    return sections


def _fields(value: str) -> list[str]:
    r"""Split a value at its commas. The format writes a comma within a field as ``\1``."""
    return [field.replace("\\1", ",") for field in value.split(",")]


def _channel_info(line: str) -> _ChannelInfo:
    """Parse the value of a channel's line. The fields that it leaves off are empty."""
    return _ChannelInfo(*tables.padded(_fields(line), len(_ChannelInfo._fields)))


def _file_name(path: Path, header: Sections, key: str) -> str:
    """Return the file's name that a header gives under ``key``. ``$b`` is the header's own stem."""
    stated = header["common infos"].get(key, "")
    return PureWindowsPath(stated.replace("$b", path.stem)).name


def _is_vectorized(header: Sections) -> bool:
    """Tell whether the samples are stored channel after channel, and not sample after sample."""
    return header["common infos"].get("dataorientation", "").upper() == "VECTORIZED"


def _read_samples(path: Path, header: Sections, n_channels: int, notes: list[str]) -> np.ndarray:
    """Return the unscaled (channels, samples) of the data file that belongs to a header.

    Warnings for the user are appended to ``notes``.
    """
    common = header["common infos"]
    if common.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise UserError(f"{path} holds spectra ({common['datatype']}). Export the EEG itself.")
    named = _file_name(path, header, "datafile")
    file = find_companion_file(path, named, (".eeg", ".dat", ".seg"))
    if file is None:
        raise UserError(
            f"{path} names its samples {named!r}, which is not beside it. Copy that too."
        )
    require_room(file, file.stat().st_size // _FEWEST_BYTES_PER_VALUE)
    if common.get("dataformat", "BINARY").upper() == "ASCII":
        data = _text_samples(file, header, n_channels, notes)
    else:
        data = _binary_samples(file, header, n_channels, notes)
    if not data.size:
        raise UserError(f"{file} holds no samples. Copy it again, or give another run.")
    return data


def _binary_samples(file: Path, header: Sections, n_channels: int, notes: list[str]) -> np.ndarray:
    """Return the (channels, samples) of a binary data file. Truncation is reported in ``notes``."""
    infos = header.get("binary infos", {})
    name = infos.get("binaryformat", "INT_16").upper()
    if name not in _BINARY_FORMATS:
        raise UserError(
            f"{file} has the format {name}. Export it as one of {', '.join(_BINARY_FORMATS)}."
        )
    byte_order = ">" if infos.get("usebigendianorder", "").upper() == "YES" else "<"
    offset = infos.get("dataoffset", "0")
    values = np.fromfile(
        file, byte_order + _BINARY_FORMATS[name], offset=int(offset) if offset.isdigit() else 0
    )
    n_samples, left_over = divmod(len(values), n_channels)
    stated = header["common infos"].get("datapoints", "")
    if left_over or (stated.isdigit() and int(stated) > n_samples):
        if _is_vectorized(header):
            raise UserError(
                f"{file} is cut short, so its last channels are missing. Copy it again."
            )
        notes.append(CUT_SHORT)
    values = values[: n_samples * n_channels]
    if _is_vectorized(header):
        by_channel = values.reshape(n_channels, n_samples)
    else:
        by_channel = values.reshape(n_samples, n_channels).T
    with np.errstate(all="ignore"):  # Damage can put any bits in a sample.
        return np.array(by_channel, float, order="C")


def _text_samples(file: Path, header: Sections, n_channels: int, notes: list[str]) -> np.ndarray:
    """Return the (channels, samples) of a text data file. Truncation is reported in ``notes``."""
    try:
        rows = _text_rows(file, header.get("ascii infos", {}))
        if _is_vectorized(header):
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


def _positions(header: Sections, channels: list[_ChannelInfo]) -> dict[str, np.ndarray]:
    """Return (x, y, z) by channel name. The header gives a radius, theta and phi in degrees."""
    positions = {}
    for number, channel in enumerate(channels, 1):
        fields = _fields(header.get("coordinates", {}).get(f"ch{number}", ""))
        if len(fields) == 3:
            radius, *angles = tables.numbers(pd.Series(fields))
            theta, phi = np.radians(angles)
            direction = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
            positions[channel.name] = radius * np.array(direction)
    return positions


def _add_markers(source: Source, named: str) -> None:
    """Add the markers, start date and any epoch structure from the file ``named`` to ``source``."""
    file = find_companion_file(source.path, named, (".vmrk",))
    if file is None:
        if named:
            source.notes.append(f"Its markers, {named}, are not beside it. Copy them too.")
        return
    markers = _read_markers(file, source.notes)
    source.marks += [_as_mark(marker, source.rate) for marker in markers]
    source.started = _first_date(markers)

    # A file of epochs has segments of one length, each with a marker at its event.
    segment_starts = [int(marker.position) for marker in markers if marker.type == "New Segment"]
    time_zeros = [int(marker.position) for marker in markers if marker.type == "Time 0"]
    segment_lengths = set(np.diff(segment_starts))
    if len(time_zeros) == len(segment_starts) and len(segment_lengths) == 1:
        source.lay_end_to_end(
            size=max(1, segment_starts[1] - segment_starts[0]),
            start=(segment_starts[0] - time_zeros[0]) / source.rate,
        )


def _read_markers(file: Path, notes: list[str]) -> list[_MarkerInfo]:
    """Return a marker file's markers. One without a position is left out, with a note."""
    markers = []
    for line in _sections(file).get("marker infos", {}).values():
        marker = _MarkerInfo(*tables.padded(_fields(line), len(_MarkerInfo._fields)))
        if re.fullmatch(r"\s*-?\d{1,12}\s*", marker.position):
            markers.append(marker)
        else:
            shown = ",".join(_fields(line))[:60]
            notes.append(Omission(f"A marker without a position is left out: {shown}."))
    return markers


def _as_mark(marker: _MarkerInfo, rate: float) -> Mark:
    """Return a marker in seconds, named ``type/description``. A comment keeps just its text."""
    name = marker_name(f"{marker.type}/{marker.description}".removeprefix("Comment/"))
    points = int(marker.points) if re.fullmatch(r"\d{1,12}", marker.points.strip()) else 1
    return Mark(name, onset=(int(marker.position) - 1) / rate, seconds=points / rate)


def _first_date(markers: list[_MarkerInfo]) -> str:
    """Return the first date that a marker has, as ``2020-01-31T09:30``, or an empty text."""
    for marker in markers:
        date = re.match(r"([12]\d{3})(\d\d)(\d\d)(\d\d)(\d\d)", marker.date)
        if date:
            year, month, day, hour, minute = date.groups()
            return f"{year}-{month}-{day}T{hour}:{minute}"
    return ""
