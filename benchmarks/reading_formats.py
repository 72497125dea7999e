"""The time to read each format, beside an earlier commit's, taking turns in one run.

An argument names the commit.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import mne
import numpy as np

from analysis.reading.channels import scalp_montage
from benchmarks.against_release import unpack
from benchmarks.commands import CHECKOUT
from tests.support.real_files import BINARY, TEXT

RELEASE = "7b82207"
TURNS = 7
REFUSED_THEN = ("brainvision/test_VAmp.ahdr", "text/unicorn-recorder.csv")
READ_ON_REQUEST = """
import sys, time
from motorlab import read
for line in sys.stdin:
    start = time.process_time()
    read(line.strip())
    print(time.process_time() - start, flush=True)
"""


def groups(data: Path, folder: Path) -> dict[str, list[Path]]:
    """Return the files to read, by a title. The large ones are written into ``folder``."""
    files: dict[str, list[Path]] = {}
    for name in BINARY + TEXT:
        if name not in REFUSED_THEN:
            files.setdefault(f"real {Path(name).parent}", []).append(data / "real-files" / name)
    files["eegmmidb"] = sorted(data.glob("eegmmidb/sub-02/*.edf"))
    files["ds003810"] = sorted(data.glob("ds003810/sub-02/eeg/*.edf"))
    files["muse-oddball"] = sorted(data.glob("muse-oddball/**/*.csv"))[:3]
    files["xdf-motor-imagery"] = sorted(data.glob("xdf-motor-imagery/*.xdf"))[:3]
    info = mne.create_info(scalp_montage().ch_names[:64], 500, "eeg")
    noise = np.random.default_rng(0).normal(0, 1e-5, (64, 600 * 500))
    for ending in ("edf", "bdf", "vhdr", "set"):
        path = folder / f"large.{ending}"
        mne.io.RawArray(noise, info, verbose="error").export(path, verbose="error")
        files[f"10 min of 64 channels, .{ending}"] = [path]
    return files


def reader(code: Path) -> subprocess.Popen:
    """Start a process that reads each path that it is sent with this checkout's code."""
    return subprocess.Popen(
        [sys.executable, "-c", READ_ON_REQUEST],
        cwd=code,
        env=os.environ | {"PYTHONPATH": str(code)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    )


def seconds_to_read(process: subprocess.Popen, path: Path) -> float:
    print(path, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main(commit: str = RELEASE) -> None:
    data = Path(os.environ["MOTORLAB_TEST_DATA"]).resolve()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with reader(unpack(commit, folder / "earlier")) as earlier, reader(CHECKOUT) as current:
            for title, paths in groups(data, folder).items():
                turns = [
                    [(seconds_to_read(earlier, p), seconds_to_read(current, p)) for p in paths]
                    for _ in range(TURNS)
                ]
                then, now = np.min(turns, axis=0).sum(axis=0)
                print(f"{title}: {now:.2f} s, {now / then:.2f} × {commit}'s")


if __name__ == "__main__":
    main(*sys.argv[1:])
