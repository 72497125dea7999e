"""A run that was resumed is several files. They are analysed as one run."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from analysis.reading import Recording


class _RunId(NamedTuple):
    """What the parts of one run have in common."""

    participant: str
    session: int
    paradigm: str
    seed: int
    first_run_number: int


def run_groups(recordings: Sequence[Recording]) -> list[int]:
    """Return a group number, from 0, for each recording.

    A run that was interrupted and resumed is several files, and these share a number.
    """
    # The header of a resumed part has the key "continues".
    resumed = {_run_id(r.header) for r in recordings if "continues" in r.header}
    numbers: dict[_RunId | int, int] = {}
    groups = []
    for index, recording in enumerate(recordings):
        is_part = recording.header and _run_id(recording.header) in resumed
        run = _run_id(recording.header) if is_part else index
        if run not in numbers:
            numbers[run] = len(numbers)
        groups.append(numbers[run])
    return groups


def with_other_parts(files: list[Path], warnings: list[str]) -> list[Path]:
    """Return the files, plus any other files of the same runs, each added with a warning.

    A run that was interrupted and resumed is stored as several files in one folder.
    """
    given = {file.resolve() for file in files}
    by_real_path: dict[Path, Path] = {}
    for file in files:
        for part in _parts_beside(file):
            real_path = part.resolve()
            if real_path in by_real_path:
                continue
            by_real_path[real_path] = part
            if real_path not in given:
                warnings.append(f"{part.name} is part of the same run, and is included.")
    return list(by_real_path.values())


def _parts_beside(file: Path) -> list[Path]:
    """Return the XDF files in a file's folder that belong to its run, or else the file alone."""
    run = _run_id_from_sidecar(file)
    if run is None:
        return [file]
    neighbours = sorted(file.parent.glob("*_eeg.xdf"))
    return [other for other in neighbours if _run_id_from_sidecar(other) == run] or [file]


def _run_id(header: dict[str, Any]) -> _RunId:
    """Return the identity that all files of one run share, from any one file's header.

    If the run was resumed, ``continues`` in a later file's header refers to the first file.
    """
    first_part = header.get("continues", header)
    return _RunId(
        participant=header["participant"],
        session=header["session"],
        paradigm=header["paradigm"],
        seed=header["seed"],
        first_run_number=first_part["run"],
    )


def _run_id_from_sidecar(file: Path) -> _RunId | None:
    """Identify an ``_eeg.xdf`` file's run by its ``_run.json``. None if that is missing or bad."""
    try:
        sidecar = file.with_name(file.name.removesuffix("eeg.xdf") + "run.json")
        return _run_id(json.loads(sidecar.read_bytes()))
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
