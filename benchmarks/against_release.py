"""Whole commands beside an earlier commit's, taking turns in one run. Use an idle machine.

An argument names the commit. The table is printed, and written to against_release.csv.
"""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.commands import CHECKOUT, measure
from experiments.session.virtual_run import simulate

RELEASE = "7ab390b"
TURNS = 3


def unpack(commit: str, folder: Path) -> Path:
    """Put a commit's files into ``folder``."""
    archive = folder.with_suffix(".zip")
    subprocess.run(["git", "archive", "--output", archive, commit], cwd=CHECKOUT, check=True)
    shutil.unpack_archive(archive, folder)
    return folder


def compare(arguments: list[str | Path], earlier: Path, out: Path) -> dict[str, float]:
    """Return the median time and the largest memory of a command, then and now."""
    costs = {earlier: [], CHECKOUT: []}
    for _ in range(TURNS):
        for code in costs:
            shutil.rmtree(out, ignore_errors=True)  # A study would reuse what is there.
            costs[code].append(measure("-m", "motorlab", *arguments, "--out", out, code=code))
    then = pd.DataFrame(costs[earlier])
    now = pd.DataFrame(costs[CHECKOUT])
    return {
        "times_as_fast": round(then.seconds.median() / now.seconds.median(), 2),
        "seconds_then": round(then.seconds.median(), 1),
        "seconds_now": round(now.seconds.median(), 1),
        "megabytes_then": round(then.megabytes.max()),
        "megabytes_now": round(now.megabytes.max()),
    }


def main(commit: str = RELEASE) -> None:
    eegmmidb = Path(os.environ["MOTORLAB_TEST_DATA"]).resolve() / "eegmmidb"
    fists = ["--events", "left=T1,right=T2"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        earlier = unpack(commit, folder / "earlier")
        for code in (earlier, CHECKOUT):  # As after a first use.
            for package in ("analysis", "hardware", "motorlab", "paradigms"):
                compileall.compile_dir(code / package, quiet=1)
        commands = {
            "analyze: one person of eegmmidb": ["analyze", eegmmidb / "sub-02", *fists],
            "study: ten people of eegmmidb": ["study", eegmmidb, *fists],
            "analyze: simulated arrow-cues": ["analyze", simulate("arrow-cues", folder, seed=1)],
        }
        rows = [
            {"command": title, "against": commit} | compare(arguments, earlier, folder / "out")
            for title, arguments in commands.items()
        ]
    table = pd.DataFrame(rows)
    table.to_csv(Path(__file__).with_suffix(".csv"), index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main(*sys.argv[1:])
