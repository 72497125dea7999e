"""The BIDS files that describe a recording: beside it, or inherited from a folder above."""

import contextlib
import json
import math
import re
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from analysis.reading.acquisition import Acquisition, parse_time
from analysis.reading.formats import tables
from paradigms.errors import UserError

_FOLDERS_IN_DATASET = 3
"""A recording lies at most this deep in its dataset: sub-01/ses-01/eeg."""
_X_TOWARDS_NOSE = re.compile(rb'System"\s*:\s*"(EEGLAB|CTF|4DBti)')
"""In these coordinate systems, x points to the nose and y to the left ear."""
_SUFFIXES = (
    "eeg.json",
    "channels.tsv",
    "events.tsv",
    "electrodes.tsv",
    "coordsystem.json",
    "scans.tsv",
)


def eeg_json(path: Path) -> dict[str, Any]:
    """Return a recording's readable ``_eeg.json`` files, merged. The most specific wins."""
    merged: dict[str, Any] = {}
    for file in _sidecars(path, "eeg.json"):
        with contextlib.suppress(OSError, ValueError, TypeError):
            merged |= json.loads(tables.decode(file.read_bytes()))
    return merged


def channel_rows(path: Path) -> list[dict[str, str]]:
    """Return the rows of a recording's most specific ``channels.tsv``, each by column name."""
    files = _sidecars(path, "channels.tsv")
    return tables.read_table(files[-1], "name").to_dict("records") if files else []


def positions(path: Path) -> dict[str, np.ndarray]:
    """Return (x, y, z) by label from a recording's ``electrodes.tsv``, in its own unit.

    Axes that are known to differ from MNE's are rotated to match. Without a readable table, the
    result is empty.
    """
    files = _sidecars(path, "electrodes.tsv")
    if not files:
        return {}
    file = files[-1]
    try:
        table = tables.read_table(file, "name")
        x, y, z = (tables.numbers(table[axis]) for axis in "xyz")
    except (UserError, KeyError, IndexError):
        return {}
    systems = [s for s in _sidecars(path, "coordsystem.json") if _space(s) == _space(file)]
    if systems and _X_TOWARDS_NOSE.search(systems[-1].read_bytes()):
        points = np.column_stack([-y, x, z])
    else:
        points = np.column_stack([x, y, z])
    return dict(zip(table["name"], points, strict=True))


def events_file(path: Path) -> Path | None:
    """Return a recording's most specific ``events.tsv``, if it has one."""
    files = _sidecars(path, "events.tsv")
    return files[-1] if files else None


def acquisition(
    path: Path, sidecar: dict[str, Any], channels: list[dict[str, str]], in_file: Acquisition
) -> Acquisition:
    """Return what the sidecars say of a recording's start, filters and mains, or else ``in_file``.

    ``sidecar`` is its ``_eeg.json``, and ``channels`` the rows of its ``channels.tsv``. As in
    mne-bids, ``scans.tsv`` overrules the file's own date, which may have been shifted there to
    protect the participant.
    """
    eeg_rows = [row for row in channels if row.get("type", "").upper() == "EEG"]
    highpasses = [_hertz(row.get("low_cutoff")) for row in eeg_rows]
    lowpasses = [_hertz(row.get("high_cutoff")) for row in eeg_rows]
    return Acquisition(
        start=_time_in_scans(path) or in_file.start,
        highpass_hz=in_file.highpass_hz or max(highpasses, default=None),
        lowpass_hz=in_file.lowpass_hz or min(filter(None, lowpasses), default=None),
        mains_hz=_hertz(sidecar.get("PowerLineFrequency")) or in_file.mains_hz,
    )


def all_sidecars(path: Path) -> list[Path]:
    """Return every table and JSON file that a recording has or inherits, and may be read with."""
    return [file for suffix in _SUFFIXES for file in _sidecars(path, suffix)]


def _space(file: Path) -> list[str]:
    """Return the ``space-`` entity in a file's name, in a list that is empty if it has none."""
    return re.findall(r"space-[^_]+", file.name)


def _hertz(value: object) -> float:
    """Return a sidecar's frequency, or 0 if it is ``n/a`` or anything else but a number."""
    with contextlib.suppress(ValueError):
        hertz = float(str(value).replace(",", "."))
        if math.isfinite(hertz):
            return hertz
    return 0.0


def _time_in_scans(path: Path) -> datetime | None:
    """Return a recording's ``acq_time`` from a readable ``scans.tsv``, as a time without a zone.

    Programs end it in Z whether they knew the zone or not.
    """
    for file in reversed(_sidecars(path, "scans.tsv")):
        with contextlib.suppress(UserError):
            for row in tables.read_table(file, "filename").to_dict("records"):
                time = parse_time(row.get("acq_time"))
                if time and PurePosixPath(row["filename"]).stem == path.stem:
                    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
    return None


def _sidecars(path: Path, suffix: str) -> list[Path]:
    """Return the files ending in ``_suffix`` that apply to a recording, the most specific last.

    By BIDS's inheritance principle, a file in the recording's folder or above applies if all its
    entities (sub-01, task-mi) are the recording's. Outside BIDS, it must have the same name.
    """
    path = path.absolute()
    stem = re.sub(r"(?i)(_eeg)?(\.fif\.gz|\.\w+)$", "", path.name)
    entities = set(stem.lower().split("_"))
    in_bids = stem.startswith("sub-")
    sidecars = []
    for folder in _folders_from_root(path) if in_bids else [path.parent]:
        in_folder = []
        for name in _names_ending(folder, suffix):
            *parts, file_suffix = name.lower().split("_")
            # Only a table of electrodes has a space, and a recording never does.
            file_entities = {part for part in parts if not part.startswith("space-")}
            applies = file_entities <= entities if in_bids else file_entities == entities
            if file_suffix == suffix and applies and (folder / name).is_file():
                in_folder.append(folder / name)
        sidecars += sorted(in_folder, key=lambda file: (file.name.count("_"), file.name))
    return sidecars


def _names_ending(folder: Path, suffix: str) -> list[str]:
    """Return the names in a folder that end so in any case. One that cannot be listed has none."""
    try:
        return [file.name for file in folder.iterdir() if file.name.lower().endswith(suffix)]
    except OSError:
        return []


def _folders_from_root(path: Path) -> list[Path]:
    """Return the folders from a BIDS dataset's root down to that of the recording at ``path``."""
    upwards = path.parents[: _FOLDERS_IN_DATASET + 1]
    for depth, folder in enumerate(upwards):
        if (folder / "dataset_description.json").is_file():
            return list(reversed(upwards[: depth + 1]))
    # Without that file, the root is taken to be just above the folders with BIDS's names.
    names = [folder.name for folder in upwards[:_FOLDERS_IN_DATASET]]
    depth = len([name for name in names if re.fullmatch(r"eeg|(sub|ses)-\w+", name)])
    return list(reversed(upwards[: depth + 1]))
