"""The time and memory of a whole command, from its start to its exit."""

import os
import subprocess
import sys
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


def measure(*arguments, code=CHECKOUT):
    """Run Python with these arguments, on the motorlab in the folder ``code``."""
    start = time.perf_counter()
    process = psutil.Popen(
        [sys.executable, *arguments],
        cwd=code,
        env=os.environ | {"PYTHONPATH": str(code)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(LOOK_EVERY_S)
    assert process.returncode == 0, arguments
    return Cost(time.perf_counter() - start, peak / 1e6)
