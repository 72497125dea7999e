"""The console beside a run of 64 channels at 1 kHz: its frames, memory, and cost to the run.

The work of a frame is the time from one flip's return to the next call of flip. An argument gives
the minutes, by default 10; the run without a console lasts a third as long.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from PyQt6.QtCore import QEventLoop, QTimer

from experiments.console.run_state import RunState
from experiments.session import link
from hardware.lsl.loopback import keep_lsl_local
from hardware.screen.xvfb import virtual_display
from tests.support.console import console, desktop, until
from tests.support.runs import SMALL_WINDOW, Command, sets

AMPLIFIER = """
import time, paradigms
from tests.support.runs import amplifier
with amplifier("benchmark", labels=paradigms.get("double-step").montage.eeg, rate=1000):
    time.sleep(3600)
"""
TIMED_RUN = """
import sys, time, numpy as np
from hardware.screen.display import Window
from motorlab.cli import main
work, returned, flip = [], [0.0], Window.flip
def timed(window):
    work.append(time.perf_counter() - returned[0])
    now, returned[0] = flip(window), time.perf_counter()
    return now
Window.flip = timed
main(sys.argv[1:])
print("milliseconds-of-work", *1000 * np.percentile(work[1200:], [50, 99]))
"""


def run(folder, participant, minutes, beside):
    """Return the median and the 99th percentile of a frame's work, in ms."""
    settings = sets(*SMALL_WINDOW, f"trials={round(7.5 * minutes)}", "rig.eeg.stream=benchmark")
    arguments = ("run", "arrow-cues", "--participant", participant, "--out", folder, *settings)
    with virtual_display() as own_screen:
        env = os.environ | {"DISPLAY": own_screen}
        with Command(*arguments, program=("-c", TIMED_RUN), env=env) as timed:
            timed.wait_for("The participant is reading")
            time.sleep(0.5)
            RunState(*link.running()).order(do="go")
            beside()
            timed.process.wait()
            return np.array(timed.wait_for("milliseconds-of-work").split()[1:], float)


def watch(folder, minutes):
    with console(folder) as window:
        until(lambda: window.model.eeg.quality_and_spectra, window)
        rates = []
        memory = []
        for _ in range(round(minutes)):
            before = window.run.traces.frames
            began = time.monotonic()
            loop = QEventLoop()
            QTimer.singleShot(59_000, loop.quit)
            loop.exec()
            rates.append(round((window.run.traces.frames - before) / (time.monotonic() - began), 1))
            scope = [p for p in psutil.Process().children() if "scope" in p.cmdline()[-1]]
            memory.append(round(sum(p.memory_info().rss for p in [psutil.Process(), *scope]) / 1e6))
    print(f"frames a second, each minute: {rates}")
    print(f"MB in the console and its helper: {memory}; last to first {memory[-1] / memory[0]:.3f}")


def main(folder, minutes):
    keep_lsl_local()
    os.environ["MOTORLAB_CONFIG_DIR"] = str(folder / "settings")
    with desktop(pytest.MonkeyPatch()), Command(program=("-c", AMPLIFIER)):
        alone = run(folder, 1, max(1, minutes / 3), lambda: None)
        watched = run(folder, 2, minutes, lambda: watch(folder, minutes))
    for name, (median, slow) in (("no console", alone), ("console", watched)):
        print(f"{name}: {median:.2f} ms a frame, {slow:.2f} ms at the 99th percentile")
    print(
        f"extra: {watched[1] - alone[1]:.2f} ms, ratio {watched[1] / alone[1]:.2f} (target 0.2 ms)"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name), float(sys.argv[1]) if sys.argv[1:] else 10)
