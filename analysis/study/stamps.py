"""Stamps of all that a participant's results depend on, so that a study never reuses stale ones."""

import hashlib
import re
import sys
from collections.abc import Sequence
from functools import cache
from importlib import metadata, resources
from pathlib import Path

from analysis.reading.files import named_participant
from analysis.reading.formats.sidecars import all_sidecars
from analysis.report import files

_MOST_BYTES_TO_HASH = 1_000_000
"""A table is small, and a quick edit can leave its size and its time of change the same."""
_OUR_OUTPUT = (
    files.REPORT,
    files.RESULTS,
    files.SCORES,
    files.PREDICTIONS,
    files.ERD,
    files.METHODS,
    files.PARTICIPANTS,
    files.STUDY,
)
"""These lie beside the recordings if ``--out`` is the data's own folder."""


def input_stamps(recordings: Sequence[Path]) -> list[tuple[object, ...]]:
    """Return the name, size, time of change and (if small) hash of each file that may be read."""
    stamps: list[tuple[object, ...]] = []
    for path in sorted(_possible_inputs(recordings)):
        try:
            status = path.stat()
            content = _hash_of_file(path) if status.st_size <= _MOST_BYTES_TO_HASH else None
        except OSError:  # Reading will say so, if it matters.
            stamps.append((str(path), "unreadable"))
        else:
            stamps.append((str(path), status.st_size, status.st_mtime_ns, content))
    return stamps


def _possible_inputs(recordings: Sequence[Path]) -> set[Path]:
    """Return the recordings, the sidecars that they inherit, and the files beside them.

    A header can name any file beside it for its samples or markers, so all of those count. Only
    another participant's files, hidden ones and motorlab's own output do not.
    """
    paths = set(recordings)
    for recording in recordings:
        paths.update(all_sidecars(recording))
    for folder, participant in {(file.parent, named_participant(file)) for file in recordings}:
        for path in folder.iterdir():
            is_theirs = named_participant(path) in (participant, None)
            is_input = not path.name.startswith(".") and path.name not in _OUR_OUTPUT
            if is_theirs and is_input and path.is_file():
                paths.add(path)
    return paths


@cache
def software_stamps() -> tuple[object, ...]:
    """Return a hash of each file of the analysis's own code, and the versions of what it runs on.

    motorlab's version number would not do, since a checkout changes without it.
    """
    code = []
    for package in ("analysis", "paradigms"):
        folder = Path(str(resources.files(package)))
        for path in sorted([*folder.rglob("*.py"), *folder.rglob("*.html")]):
            code.append(_hash_of_file(path))
    return (*code, metadata.version("motorlab"), sys.version_info[:3], *_library_versions())


def _library_versions() -> list[str]:
    """Return the name and version of each library that motorlab requires, but not its extras'."""
    versions = []
    for requirement in metadata.requires("motorlab") or []:
        name = re.split(r"[^\w.-]", requirement)[0]
        installed = next(iter(metadata.distributions(name=name)), None)
        if installed and "extra ==" not in requirement:
            versions.append(f"{name} {installed.version}")
    return versions


def _hash_of_file(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
