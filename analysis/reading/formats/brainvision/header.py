"""BrainVision's header and marker files, which have sections of ``key=value`` lines."""

from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np

from analysis.reading.formats import tables

Sections = dict[str, dict[str, str]]
"""A header's or a marker file's values, by section and key, both in lower case."""


class ChannelInfo(NamedTuple):
    """The fields of a line such as ``Ch1=Fp1,,0.1,µV``."""

    name: str
    reference: str
    resolution: str
    """The factor from the file's values to ``unit``. Empty stands for 1."""
    unit: str
    """Empty stands for µV."""


def read_sections(path: Path) -> Sections:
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


def split_fields(value: str) -> list[str]:
    r"""Split a value at its commas. The format writes a comma within a field as ``\1``."""
    return [field.replace("\\1", ",") for field in value.split(",")]


def channel_info(line: str) -> ChannelInfo:
    """Parse the value of a channel's line. The fields that it leaves off are empty."""
    return ChannelInfo(*tables.padded(split_fields(line), len(ChannelInfo._fields)))


def file_name(path: Path, header: Sections, key: str) -> str:
    """Return the file's name that a header gives under ``key``. ``$b`` is the header's own stem."""
    stated = header["common infos"].get(key, "")
    return PureWindowsPath(stated.replace("$b", path.stem)).name


def is_vectorized(header: Sections) -> bool:
    """Tell whether the samples are stored channel after channel, and not sample after sample."""
    return header["common infos"].get("dataorientation", "").upper() == "VECTORIZED"


def positions(header: Sections, channels: list[ChannelInfo]) -> dict[str, np.ndarray]:
    """Return (x, y, z) by channel name. The header gives a radius, theta and phi in degrees."""
    by_name = {}
    for number, channel in enumerate(channels, 1):
        fields = split_fields(header.get("coordinates", {}).get(f"ch{number}", ""))
        try:
            radius, theta_degrees, phi_degrees = (float(field) for field in fields)
        except ValueError:
            continue
        with np.errstate(all="ignore"):
            theta, phi = np.radians([theta_degrees, phi_degrees])
            direction = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
            by_name[channel.name] = radius * np.array(direction)
    return by_name
