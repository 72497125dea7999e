"""Ten minutes of 64 channels at 1 kHz through a real run: samples lost, and memory."""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from hardware.lsl.loopback import keep_lsl_local
from hardware.screen.xvfb import virtual_display
from tests.support.runs import SMALL_WINDOW, Command, amplifier, description, press, sets, streams


def main():
    labels = ["C3", "C4", *(f"E{number}" for number in range(62))]
    with (
        tempfile.TemporaryDirectory() as out,
        amplifier(labels=labels, rate=1000) as source_id,
        Command(
            *("run", "arrow-cues", "--participant", "1", "--out", out),
            *sets(*SMALL_WINDOW, "trials=75", f"rig.eeg.stream={source_id}"),
        ) as run,
    ):
        run.wait_for("The participant is reading")
        press("space")
        parent = psutil.Process(run.process.pid)
        memory = []
        for _ in range(10):
            time.sleep(59)
            family = [parent, *parent.children(recursive=True)]
            memory.append(round(sum(process.memory_info().rss for process in family) / 1e6))
        status = run.finish()
        (xdf,) = Path(out).rglob("*.xdf")
        counter = streams(xdf)["EEG"]["time_series"][:, -1]
        print(f"exit status {status}; {description(xdf)['timing']}")
    print(f"{len(counter):,} samples, {int(np.sum(np.diff(counter) - 1))} lost")
    print(f"MB in all processes, each minute: {memory}; last to first {memory[-1] / memory[0]:.3f}")


if __name__ == "__main__":
    keep_lsl_local()
    with virtual_display() as display:
        os.environ["DISPLAY"] = display
        main()
