"""Our frame loop beside a bare PsychoPy script that draws the same and pushes one marker.

Both share one window and take turns. The work of a frame is the time from one flip's return to
the next call of flip, so waiting for the display counts for neither.
"""

import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pylsl

import paradigms
from experiments.engine.devices import Devices
from experiments.engine.events import Background, Sink, Streams
from experiments.engine.frames import FrameLoop
from experiments.session.files.journal import Journal
from experiments.session.files.run_files import RunFiles
from hardware.lsl.loopback import keep_lsl_local
from hardware.lsl.outlets import LslOutlet
from hardware.responses.keys import Keyboard
from hardware.rig import DisplaySettings
from hardware.screen.display import Window
from hardware.screen.xvfb import ensure_display
from paradigms.steps import Show

ROUNDS = 6
CUES = 20
FRAMES_A_CUE = 15


class Stopwatch(Sink):
    """Stands in for a monitor that paces the flips, and times the work between them."""

    def __init__(self, window):
        self.work = []
        """Seconds from each flip's return to the next call of flip."""
        self.stamps = []
        """Seconds from a flip's return to the time stamp of each of its events."""
        self.period = window.period
        self._returned = 0.0
        self._flip = window.window.flip
        window.window.flip = self.flip
        window.paced_by = "display"

    def flip(self):
        self.work.append(pylsl.local_clock() - self._returned)
        time.sleep(self.period - pylsl.local_clock() % self.period)
        self._flip()
        self._returned = pylsl.local_clock()

    def events(self, events):
        self.stamps += [event.time - self._returned for event in events]

    def time(self, play):
        self.work = []
        play()
        return self.work[1:]


def main():
    keep_lsl_local()
    paradigm = paradigms.get("arrow-cues")
    screen = paradigm.screens(paradigm.protocol_type())["left"]
    with ExitStack() as stack:
        stack.enter_context(ensure_display())
        window = stack.enter_context(closing(Window(DisplaySettings(fullscreen=False))))
        watch = Stopwatch(window)
        loop = FrameLoop(Devices(window, Keyboard(window.window, "window")), paradigm.codes)
        files = RunFiles(Path(stack.enter_context(tempfile.TemporaryDirectory())), "run-", 1)
        journal = stack.enter_context(closing(Journal(files, (), durable=True)))
        writer = stack.enter_context(closing(Background(journal)))
        loop.sinks = [watch, Streams(LslOutlet, "benchmark"), writer]
        ((arrow, _),) = loop.painter.load(screen)
        outlet = pylsl.StreamOutlet(pylsl.StreamInfo("bare", "Markers", 1, 0, "string", "bare"))

        def ours():
            for _ in range(CUES):
                loop.show(Show(screen, FRAMES_A_CUE * window.period, "cue/left"))

        def bare():
            for frame in range(CUES * FRAMES_A_CUE):
                arrow.draw()
                window.window.flip()
                if frame % FRAMES_A_CUE == 0:
                    outlet.push_sample(["cue/left"])

        work = {ours: [], bare: []}
        for _ in range(ROUNDS):
            for play, times in work.items():
                loop.restart_timeline()
                times += watch.time(play)
    for play, times in work.items():
        median, slow = 1000 * np.percentile(times, [50, 99])
        print(f"{play.__name__}: {median:.3f} ms a frame, {slow:.3f} ms at the 99th percentile")
    ours_ms = 1000 * np.percentile(work[ours], 99)
    bare_ms = 1000 * np.percentile(work[bare], 99)
    print(f"extra: {ours_ms - bare_ms:.3f} ms, ratio {ours_ms / bare_ms:.2f} (target 0.5 ms)")
    print(f"stamp after the flip: {1000 * np.percentile(watch.stamps, 99):.3f} ms (target 0.2)")


if __name__ == "__main__":
    main()
