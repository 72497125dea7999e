"""The time and memory of a whole command, from its start to its exit."""

import os
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

CHECKOUT = Path(__file__).resolve().parents[1]
LOOK_EVERY_S = 0.1


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    """The peak of the process together with its children."""


def measure(*arguments: str | Path, code: Path = CHECKOUT) -> Cost:
    """Run Python with these arguments, on the motorlab in the folder ``code``."""
    # As a user would run it: with no limit on threads.
    environment = {n: value for n, value in os.environ.items() if not n.endswith("_NUM_THREADS")}
    environment["PYTHONPATH"] = str(code)
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        command = [sys.executable, *arguments]
        process = psutil.Popen(command, cwd=code, env=environment, stdout=log, stderr=log)
        megabytes = peak_megabytes(process)
        seconds = time.perf_counter() - start
        log.seek(0)
        assert process.returncode == 0, log.read().decode(errors="replace")
    return Cost(seconds, megabytes)


def peak_megabytes(process: psutil.Popen) -> float:
    """Wait for a process to end, and return the most memory that it and its children held."""
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(LOOK_EVERY_S)
    return peak / 1e6
