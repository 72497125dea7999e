"""One participant's share of a study. It is the job that a worker is handed."""

import contextlib
import hashlib
import json
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import clone
from threadpoolctl import threadpool_limits

from analysis import work
from analysis.decoding.defaults import headline_method
from analysis.decoding.method import Method
from analysis.options import Options
from analysis.physiology.outline import outline
from analysis.pipeline import analyse_files, library_versions, load
from analysis.reading.files import find_files, named_participant
from analysis.report import files as written
from analysis.study.transfer import Vectors, between_sessions
from analysis.trials.dataset import Dataset
from paradigms.errors import UserError

_DONE = ".done.json"
_SUMMARY = 2
"""Goes up when a summary gains a key, so that older ones are made again."""


@dataclass(frozen=True)
class Participant:
    name: str
    files: list[Path]
    folder: Path

    def fingerprint(self, options: Options) -> str:
        """It changes with any file that the analysis reads, and with the options."""
        stamps = [
            (str(path), path.stat().st_size, path.stat().st_mtime_ns)
            for file in self.files
            for path in sorted(file.parent.iterdir())
            if path.name.startswith(file.name.partition(".")[0].removesuffix("eeg"))
            and path.exists()
        ]
        return hashlib.sha256(
            repr((_SUMMARY, stamps, options, library_versions())).encode()
        ).hexdigest()

    def recall(self, options: Options) -> dict[str, Any] | None:
        """Return an earlier summary, if nothing has changed since."""
        with contextlib.suppress(OSError, ValueError, KeyError):
            done = json.loads((self.folder / _DONE).read_bytes())
            names = (written.REPORT, written.RESULTS, written.SCORES)
            if done["fingerprint"] == self.fingerprint(options) and all(
                (self.folder / name).exists() for name in names
            ):
                return dict(done["summary"])
        return None

    def vectors_file(self, channels: list[str]) -> Path:
        return (
            self.folder / f".vectors-{hashlib.sha256(repr(channels).encode()).hexdigest()[:12]}.npz"
        )


def find_participants(
    root: Path, out: Path, runs: Collection[int] | None, task: str | None, warnings: list[str]
) -> list[Participant]:
    files = [file.absolute() for file in find_files(root, runs)]
    tasks = {file: (re.findall(r"task-([^\W_]+)", file.name) or [""])[0] for file in files}
    names = sorted(set(tasks.values()) - {""})
    if (task and (task := task.replace("-", "")) not in names) or (not task and len(names) > 1):
        asked = f"--task is {task!r}, but " if task else ""
        raise UserError(
            f"{asked}{root} holds the tasks {', '.join(names) or '(none)'}. Choose one with --task."
        )
    owned: dict[str, list[Path]] = {}
    for file in (file for file in files if not task or tasks[file] == task):
        if name := named_participant(file):
            owned.setdefault(name, []).append(file)
        else:
            warnings.append(f"{file.name} is left out: no sub-ID in its path says whose it is.")
    spellings: dict[str, str] = {}
    for name in owned:
        twin = spellings.setdefault(re.sub(r"(?<!\d)0+(?=\d)", "", name.lower()), name)
        if twin != name:
            raise UserError(
                f"{root} has both sub-{twin} and sub-{name}. If they are one person, use one "
                "id; if not, rename one."
            )
    if not owned:
        raise UserError(
            f"No recording under {root} has a sub-ID in its path. Put each participant's "
            "in a folder such as sub-01."
        )
    return [
        Participant(name, owned[name], out / f"sub-{name}")
        for name in sorted(owned, key=lambda n: n.zfill(32))
    ]


def analyse(participant: Participant, options: Options) -> dict[str, Any]:
    """Return a summary, which has ``error`` if there is no analysis."""
    folder, fingerprint = participant.folder, participant.fingerprint(options)
    try:
        written.check_folder(folder)
        for stale in [folder / _DONE, *folder.glob(".vectors-*")]:
            stale.unlink(missing_ok=True)
        with threadpool_limits(1), work.on_one_core():
            results, stages = analyse_files(participant.files, options, folder)
            dataset, method = stages.dataset, stages.decoding.method
            sessions = (
                between_sessions(_save(participant, dataset, method), options.test)
                if method
                else []
            )
    except UserError as error:
        return {"participant": participant.name, "error": str(error)}
    except Exception as error:  # The other participants' results must not be lost.
        return {
            "participant": participant.name,
            "error": f"It failed ({type(error).__name__}: {error}).",
        }
    keys = (
        "paradigm",
        "simulated",
        "pilot",
        "classes",
        "channels",
        "trials",
        "verdict",
        "headline",
        "scores",
        "controls",
        "measures",
        "physiology",
        "methods",
        "warnings",
    )
    summary = {
        "participant": participant.name,
        **{key: results[key] for key in keys},
        "sessions": sessions,
        "outline": outline(dataset, stages.physiology, stages.decoding.over_time),
    }
    (folder / _DONE).write_text(
        json.dumps({"fingerprint": fingerprint, "summary": summary}), "utf-8"
    )
    return summary


def describe_again(participant: Participant, options: Options, channels: list[str]) -> None:
    """Save the participant's features for only the channels that everyone has."""
    with threadpool_limits(1):
        dataset = replace(load(participant.files, options), channels=channels)
        _save(participant, dataset, headline_method(dataset))


def _save(participant: Participant, dataset: Dataset, method: Method) -> Vectors:
    trials = dataset.trials
    assert method.features is not None
    features = clone(method.features).fit_transform(method.describe(trials))
    features = features[:, : features.shape[1] - method.within_participant_features]
    vectors = Vectors(
        (features / np.sqrt(features.var(axis=0).sum())).astype(np.float32),
        trials["label"].to_numpy(),
        trials["group"].to_numpy(),
        np.array([dataset.recordings[run].session for run in trials["run"]]),
        trials["block"].to_numpy(),
        trials[["first", "last"]].to_numpy(),
    )
    np.savez(participant.vectors_file(dataset.channels), **vectors._asdict())
    return vectors
