"""Find the recordings under some paths, and whose they are."""

import os
import re
from collections.abc import Collection, Iterable
from pathlib import Path

from analysis.reading import ENDINGS
from analysis.reading.formats import text
from paradigms.errors import UserError

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
_NOT_RAW_FOLDERS = {"derivatives", "sourcedata", "code"}
"""In BIDS, these hold everything but the recordings themselves."""
_REMEDY = "Give a recording (XDF, EDF, BDF, BrainVision, FIF, GDF, CNT, EEGLAB or CSV) or a folder."


def find_files(paths: Paths, runs: Collection[int] | None = None) -> list[Path]:
    """Return each recording at or under the paths once. Folders are searched at every depth.

    With ``runs``, only files with such a ``run-N`` in their name count. Raise a UserError if a
    path has no recording, or if none is left.
    """
    if isinstance(paths, str | os.PathLike):
        paths = [paths]
    by_real_path: dict[Path, Path] = {}
    for path in paths:
        for file in _recordings_at(Path(path)):
            by_real_path.setdefault(file.resolve(), file)
    files = list(by_real_path.values())
    if not files:
        raise UserError(f"No recording was given. {_REMEDY}")
    chosen = [file for file in files if runs is None or run_number(file) in runs]
    if not chosen:
        numbers = [run_number(file) for file in files]
        present = sorted({number for number in numbers if number is not None})
        raise UserError(
            f"No file has one of the --runs in its name as run-N. They have: {present or 'none'}."
        )
    return chosen


def run_number(file: Path) -> int | None:
    """Return the N of ``run-N`` in a file's name, or None."""
    match = re.search(r"run-(\d+)", file.name)
    return int(match[1]) if match else None


def named_participant(file: Path) -> str | None:
    """Return the ID of the last folder or file in the path that starts with ``sub-ID``, or None."""
    # Unlike resolve(), abspath does not follow a link to a place with other names.
    path = Path(os.path.abspath(file)).as_posix()  # noqa: PTH100
    labels = re.findall(r"(?:^|/)sub-([^\W_]+)", path)
    return labels[-1] if labels else None


def _recordings_at(path: Path) -> list[Path]:
    """Return a file itself, or a folder's recordings. Raise a UserError if there is nothing."""
    if not path.exists():
        raise UserError(f"There is nothing at {path}. {_REMEDY}")
    files = _search(path) if path.is_dir() else [path]
    if not files:
        raise UserError(f"{path} holds no recording. {_REMEDY}")
    return files


def _search(folder: Path) -> list[Path]:
    """Return the recordings at any depth of a folder, sorted. Text files must look like EEG."""
    candidates = sorted(path for path in folder.rglob("*") if _may_be_recording(path, folder))
    files = [path for path in candidates if not _is_text(path) or text.looks_like_eeg(path)]
    # The OpenBCI GUI saves each session twice. Keep OpenBCI-RAW, which has column names.
    texts = [path for path in files if _is_text(path)]
    gui_folders = {path.parent for path in texts if path.name.startswith("OpenBCI-RAW")}
    duplicates = {
        path
        for path in texts
        if path.name.startswith("BrainFlow-RAW") and path.parent in gui_folders
    }
    return [path for path in files if path not in duplicates]


def _may_be_recording(path: Path, folder: Path) -> bool:
    """Tell whether a file under ``folder`` has a recording's ending, and may be raw data.

    Hidden files, and those in BIDS's ``derivatives``, ``sourcedata`` and ``code``, are not.
    """
    if not path.name.lower().endswith(ENDINGS) or path.is_dir():
        return False
    parts = path.relative_to(folder).parts
    # Names that start with a dot are macOS's metadata files, or a tool's private copies.
    return not any(part.startswith(".") or part in _NOT_RAW_FOLDERS for part in parts)


def _is_text(path: Path) -> bool:
    return path.suffix.lower() in text.ENDINGS
