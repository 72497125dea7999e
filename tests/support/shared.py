"""The recordings and analyses that several tests read, and how each is made only once."""

import json
import shutil
from contextlib import contextmanager
from dataclasses import dataclass

import pytest
from filelock import FileLock

SHORT = {
    "arrow-cues": ["trials=20"],
    "thumb-index": ["trials=10"],
    "double-step": ["trials=30", "jump_share=0.4"],
    "leg-imagery": [
        *(f"{rest}_seconds=2" for rest in ("eyes_open", "eyes_closed", "free", "final")),
        *("real_trials_per_leg=0", "imagined_trials_per_leg=6", "imagined_pause_seconds=2,3"),
    ],
    "voluntary-series": ["eyes_open_seconds=5", "instructions_seconds=1", "series_seconds=80"],
}
"""The settings of each paradigm's short run."""


@dataclass(frozen=True)
class PublicSet:
    """How a folder of the public recordings is analysed."""

    command: str
    options: str


PUBLIC_SETS = {
    "eegmmidb": PublicSet("study", "--jobs 1 --events left=T1,right=T2"),
    "ds003810": PublicSet(
        "study", "--jobs 1 --events grasp=OVTK_GDF_Right,rest=OVTK_GDF_Tongue --runs 1-4"
    ),
    "muse-oddball": PublicSet("study", "--jobs 1 --events standard=1,target=2 --signal evoked"),
    "xdf-motor-imagery": PublicSet(
        "analyze", "--events left=2,right=3 --channels C3,C4,Cz,FC1,FC2,FC5,FC6,CP1,CP2,CP5,CP6"
    ),
}


def made_once(folder, make):
    """Return ``folder`` once ``make(folder)`` has filled it, in this worker or in another.

    What a failed attempt left is never handed on: the next caller tries again.
    """
    done = folder.with_name(f"{folder.name}.done")
    with FileLock(f"{folder}.lock"):
        if not done.exists():
            shutil.rmtree(folder, ignore_errors=True)
            make(folder)
            done.touch()
    return folder


def results_in(folder):
    """Return what the results.json of a results folder holds."""
    return json.loads((folder / "results.json").read_bytes())


@contextmanager
def pictures_skipped():
    """Build a report's figures, but do not lay them out or draw them, which is the slow part."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("analysis.report.page.save", lambda *_, **__: None)
        yield
