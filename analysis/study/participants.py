"""Whose recordings a study has, and what is kept in each one's folder for the next call."""

import hashlib
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from analysis.options import Options
from analysis.reading.files import find_files, named_participant
from analysis.report.files import REPORT, RESULTS, SCORES
from analysis.report.summaries import Summary
from analysis.study.stamps import input_stamps, software_stamps
from paradigms.errors import UserError

_DONE_FILE = ".done.json"
_HASH_DIGITS = 12
"""Enough to tell apart the few lists of channels that one participant's folder ever sees."""
_LONGEST_ID = 32
"""Characters to which an id is padded with zeros for sorting, so that 2 comes before 10."""


class _Done(BaseModel):
    """What a participant's ``.done.json`` holds."""

    model_config = ConfigDict(ser_json_inf_nan="constants")  # By default, infinity becomes null.

    fingerprint: str
    summary: Summary


@dataclass(frozen=True)
class Participant:
    """One person of a study."""

    name: str
    """Their id, without "sub-"."""
    files: list[Path]
    """Their recordings."""
    folder: Path
    """Where their results go."""

    def fingerprint(self, options: Options) -> str:
        """Return a hash that changes with whatever could change this participant's results."""
        return _hash_of((self.files, input_stamps(self.files), options, software_stamps()))

    def remember(self, summary: Summary, fingerprint: str) -> None:
        """Store a summary for ``recall``, with the inputs' hash from before the analysis began."""
        content = _Done(fingerprint=fingerprint, summary=summary).model_dump_json()
        (self.folder / _DONE_FILE).write_text(content, encoding="utf-8")

    def recall(self, options: Options) -> Summary | None:
        """Return the stored summary, or None if it is out of date or a results file is missing."""
        try:
            done = _Done.model_validate_json((self.folder / _DONE_FILE).read_bytes())
            is_current = done.fingerprint == self.fingerprint(options)
            has_results = all((self.folder / name).exists() for name in (REPORT, RESULTS, SCORES))
        except (OSError, ValueError):  # There is none, or it is damaged or of another version.
            return None
        return done.summary if is_current and has_results else None

    def forget(self) -> None:
        """Delete the stored summary and features."""
        for path in [self.folder / _DONE_FILE, *self.folder.glob(".vectors-*")]:
            path.unlink(missing_ok=True)

    def vectors_file(self, channels: list[str]) -> Path:
        """Return where the default decoder's features of just these channels are stored."""
        return self.folder / f".vectors-{_hash_of(channels)[:_HASH_DIGITS]}.npz"


def _hash_of(value: object) -> str:
    """Return the SHA-256 of a value's ``repr``, in hexadecimal."""
    return hashlib.sha256(repr(value).encode()).hexdigest()


def find_participants(
    root: Path, out: Path, runs: Collection[int] | None, task: str | None, warnings: list[str]
) -> list[Participant]:
    """Return everyone with a recording under ``root``, in order of id, with a folder in ``out``.

    ``runs`` and ``task`` choose among the files. A file with no sub-ID in its path is left out,
    and a sentence is appended to ``warnings``.
    """
    files = [file.absolute() for file in find_files(root, runs)]
    files_of: dict[str, list[Path]] = {}
    for file in _of_one_task(files, task, root):
        if name := named_participant(file):
            files_of.setdefault(name, []).append(file)
        else:
            warnings.append(f"{file.name} is left out: no sub-ID in its path says whose it is.")
    if not files_of:
        raise UserError(
            f"No recording under {root} has a sub-ID in its path. Put each participant's "
            "in a folder such as sub-01."
        )
    _require_distinct_ids(files_of, root)
    names = sorted(files_of, key=lambda name: name.zfill(_LONGEST_ID))
    return [Participant(name, files_of[name], out / f"sub-{name}") for name in names]


def _of_one_task(files: list[Path], task: str | None, root: Path) -> list[Path]:
    """Return the files of the BIDS ``task``, or all of them if none is asked for.

    Raise ``UserError`` if there is no such task, or if there are several and none is asked for.
    """
    tasks = sorted({name for name in map(_task_of, files) if name})
    please_choose = (
        f"{root} holds the tasks {', '.join(tasks) or '(none)'}. Choose one with --task."
    )
    if not task:
        if len(tasks) > 1:
            raise UserError(please_choose)
        return files
    label = task.replace("-", "")  # In a file's name, arrow-cues is task-arrowcues.
    if not label:  # It was only hyphens, so there is no name to quote.
        raise UserError(please_choose)
    if label not in tasks:
        raise UserError(f"--task is {label!r}, but {please_choose}")
    return [file for file in files if _task_of(file) == label]


def _task_of(file: Path) -> str | None:
    """Return the letters and digits after "task-" in a file's name, if it has that."""
    match = re.search(r"task-([^\W_]+)", file.name)
    return match[1] if match else None


def _require_distinct_ids(names: Iterable[str], root: Path) -> None:
    """Raise ``UserError`` if two ids differ only in case or in leading zeros, as 1 and 01 do."""
    first_spellings: dict[str, str] = {}
    for name in names:
        without_leading_zeros = re.sub(r"(?<!\d)0+(?=\d)", "", name.lower())
        first = first_spellings.setdefault(without_leading_zeros, name)
        if first != name:
            raise UserError(
                f"{root} has both sub-{first} and sub-{name}. If they are one person, use one "
                "id; if not, rename one."
            )
