"""Reading beside pyxdf: how far events land from their pulses, and the cost of a large file."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyxdf

import motorlab
from tests.support.xdf_files import Made, pulse_errors, write, write_pulses

MEASURE = """
import resource, sys, time
{imports}
start = time.perf_counter()
kept = read(sys.argv[1])
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3)
"""
READERS = {"motorlab": "from motorlab import read", "pyxdf": "from pyxdf import load_xdf as read"}


def pyxdf_errors(path):
    (eeg, markers), _ = pyxdf.load_xdf(path)
    values = eeg["time_series"][:, 0]
    found = np.flatnonzero(values > 999)
    return (
        markers["time_stamps"][np.round(values[found] - 1000).astype(int)]
        - eeg["time_stamps"][found]
    )


def placement(folder):
    for jitter, losses in ((0, 0), (0, 5), (0.02, 0), (0.02, 5)):
        paths = [
            write_pulses(folder / f"{jitter}-{losses}-{s}.xdf", s, jitter, losses)
            for s in range(20)
        ]
        raws = [motorlab.read(path) for path in paths]
        marked = sum("BAD_ACQ_SKIP" in raw.annotations.description for raw in raws)
        ours = 1000 * np.abs(np.concatenate([pulse_errors(raw) for raw in raws]))
        theirs = 1000 * np.abs(np.concatenate([pyxdf_errors(path) for path in paths]))
        print(
            f"jitter ±{1000 * jitter:g} ms, {losses} losses: worst error {ours.max():.1f} ms, and "
            f"pyxdf's {theirs.max():.1f} ms ({np.mean(theirs > 20):.0%} over 20 ms); "
            f"{marked} of 20 files have a BAD_ span"
        )


def write_large(path, seconds):
    times = 100 + np.arange(int(seconds) * 500) / 500
    noise = 10 * np.random.default_rng(0).standard_normal((len(times), 64), np.float32)
    eeg = Made("EEG", times, noise, 500, tuple(f"E{n}" for n in range(64)))
    write(Path(path), eeg, Made("Markers", times[::2000], ["go"] * len(times[::2000])))


def cost(folder):
    for seconds in (360, 3600):
        path = folder / f"{seconds}.xdf"
        costs = {}
        # Written by another process, since a child inherits its parent's peak of memory.
        subprocess.run([sys.executable, "-m", "benchmarks.reading", path, str(seconds)], check=True)
        size = path.stat().st_size / 1e6
        for name, imports in READERS.items():
            command = [sys.executable, "-c", MEASURE.format(imports=imports), path]
            runs = [subprocess.check_output(command).split() for _ in range(3)]
            costs[name] = np.median(np.array(runs, float), axis=0)
        ours, memory = costs["motorlab"]
        theirs, _ = costs["pyxdf"]
        print(
            f"{seconds} s, {size:.0f} MB: {ours:.2f} s, {ours / theirs:.2f} × pyxdf's; "
            f"{memory:.0f} MB with the libraries, {memory / size:.1f} × the file"
        )


if __name__ == "__main__":
    if sys.argv[1:]:
        write_large(*sys.argv[1:])
    else:
        with tempfile.TemporaryDirectory() as name:
            cost(Path(name))
            placement(Path(name))
