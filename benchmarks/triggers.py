"""TTL delay after the flip, and pulse width, in double-step: ours beside a write in the loop.

The real engine plays in real time, with the real wiring process. The serial box is stood in for
at pyserial's edge, which notes when each byte is written. `.ci/windows python -m
benchmarks.triggers` runs it under Wine.
"""

import os
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
from pylsl import local_clock

from experiments.engine.events import Sink, Triggers
from hardware.lsl.loopback import keep_lsl_local
from hardware.rig import Rig, TriggerSettings
from hardware.wiring import Wiring
from tests.support.virtual_runs import RealTimeDisplay, play

BOX = """
import serial
from pylsl import local_clock

class Box:
    in_waiting, written = 0, []
    def __init__(self, port, *_, **__): self.port = port
    def write(self, data): self.written.append(f"{local_clock()!r} {data[0]}")
    def read(self, count): pass
    def close(self): open(self.port, "w").write("\\n".join(self.written))

serial.Serial = Box
"""
BRISK = [
    f"trials={sys.argv[1] if sys.argv[1:] else 200}",
    "jump_share=0.99",
    "grey_seconds=0.35",
    "start_seconds=0.1,0.2",
]


class InTheLoop(Sink):
    """The least delay that there can be: a call straight after the flip."""

    def __init__(self):
        self.delays = []

    def events(self, events):
        self.delays += [local_clock() - e.time for e in events if e.name == "target/jump"]


def summary(seconds):
    median, slow = 1000 * np.percentile(seconds, [50, 99])
    return f"median {median:.2f} ms, 99th percentile {slow:.2f} ms"


def main(folder):
    keep_lsl_local()
    earlier = Path(sys.base_prefix, "Lib", "sitecustomize.py")
    (folder / "sitecustomize.py").write_text(
        (earlier.read_text() if earlier.exists() else "") + BOX
    )
    os.environ["PYTHONPATH"] = str(folder)
    rig = Rig(triggers=TriggerSettings(device="serial", port=str(folder / "box")))
    peer = InTheLoop()
    with closing(Wiring(rig, "benchmark")) as wiring:
        sinks = [peer, Triggers(wiring, {}, ["move/onset"])]
        settings = [*BRISK, "movement_seconds=0.35"]
        _, heard = play("double-step", *settings, display=RealTimeDisplay(), sinks=sinks)
    times, values = np.loadtxt(folder / "box").T
    for name in ("target/jump", "cue/left", "move/onset"):
        events = heard.named(name)
        delays = times[values == events[0].code] - [event.time for event in events]
        print(f"{name}, {len(events)} pulses: {summary(delays)}")
    print(f"a call in the loop: {summary(peer.delays)}")
    print(f"width of a 10 ms pulse: {summary(np.diff(times)[values[:-1] > 0])}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
