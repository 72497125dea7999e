"""Starting runs as an operator does, and reading their files with plain libraries."""

import json
import queue
import subprocess
import sys
import threading
import time
import uuid
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pylsl
import pyxdf

QUICK_ARROWS = [
    "reference_seconds=0.3",
    "cross_seconds=0.3",
    "arrow_seconds=1.0",
    "post_seconds=0.4",
]
SMALL_WINDOW = ["rig.display.fullscreen=false", "rig.display.window_size=480,300"]


def beside(xdf, suffix):
    return xdf.with_name(xdf.name.replace("eeg.xdf", suffix))


def table(xdf, name):
    return pd.read_csv(beside(xdf, f"{name}.tsv"), sep="\t", na_values="n/a")


def description(xdf):
    return json.loads(beside(xdf, "run.json").read_text(encoding="utf-8"))


def onsets(events, pattern):
    return events.onset[events.trial_type.str.fullmatch(pattern)].to_numpy()


def streams(xdf):
    loaded, _ = pyxdf.load_xdf(xdf, dejitter_timestamps=False)
    return {stream["info"]["type"][0]: stream for stream in loaded}


def texts(stream):
    return [sample[0] for sample in stream["time_series"]]


def sets(*settings):
    return [word for setting in settings for word in ("--set", setting)]


def eventually(happened, pause=0.02, seconds=60):
    """Return the first true result of `happened`."""
    deadline = time.monotonic() + seconds
    while not (result := happened()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(pause)
    return result


def press(*keys):
    subprocess.run(["xdotool", "mousemove", "640", "360", "key", *keys], check=True)


class Command:
    """`motorlab` in a process of its own, whose output can be waited for."""

    def __init__(self, *args, python=sys.executable, program=("-m", "motorlab"), **popen):
        self.process = subprocess.Popen(
            [python, *program, *map(str, args)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            **popen,
        )
        self.output = ""
        self._lines = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stdout:
            self.output += line
            self._lines.put(line)
        self._lines.put(None)

    def wait_for(self, text):
        while True:
            try:
                line = self._lines.get(timeout=120)
            except queue.Empty:
                line = None
            assert line is not None, f"never printed {text!r}:\n{self.output}"
            if text in line:
                return line

    def finish(self):
        try:
            status = self.process.wait(200)
        except subprocess.TimeoutExpired:
            raise AssertionError(f"never ended:\n{self.output}") from None
        self._reader.join(30)
        return status

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.finish()
        # Closing would wait for the reader for ever, and the output would never be shown.
        assert not self._reader.is_alive(), f"a process still holds its output:\n{self.output}"
        self.process.stdout.close()


@contextmanager
def amplifier(
    source_id=None,
    name="Test amplifier",
    labels=("C3", "C4", "Cz"),
    rate=250,
    *,
    declared=None,
    shape=None,
    clock=pylsl.local_clock,
    unit="microvolts",
    lag=0,
):
    """A lab's own EEG stream: noise, and a sample counter. Yields its source_id.

    `shape(noise, times)` changes the noise, and samples come `lag` seconds late.
    """
    source_id = f"amp-{uuid.uuid4().hex}" if source_id is None else source_id
    info = pylsl.StreamInfo(name, "EEG", len(labels) + 1, declared or rate, "float32", source_id)
    if any(labels):
        info.set_channel_labels([*labels, "Counter"])
    if unit:
        info.set_channel_units(unit)
    outlets, stop = [pylsl.StreamOutlet(info)], threading.Event()

    def stream():
        rng, start, count = np.random.default_rng(0), clock(), 0
        while not stop.wait(0.02):
            numbers = np.arange(count, int((clock() - lag - start) * rate))
            if len(numbers):
                noise = rng.normal(0, 10, (len(numbers), len(labels)))
                noise = shape(noise, start + numbers / rate) if shape else noise
                chunk = np.column_stack([noise, numbers]).tolist()
                outlets[0].push_chunk(chunk, (start + numbers / rate).tolist())
                count += len(numbers)

    thread = threading.Thread(target=stream)
    thread.start()
    try:
        yield source_id
    finally:
        stop.set()
        thread.join()
        outlets.clear()


UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")


def unicorn(source_id=None, name="UN-2024.01.07", shape=lambda eeg, times: eeg, **options):
    """17 channels with no labels or unit: 8 of EEG, motion sensors, battery, a flag, a counter."""

    def sensors(noise, times):
        noise[:, :8] = shape(noise[:, :8] + 200_000, times)
        noise[:, 8:14] *= [0.001] * 3 + [0.05] * 3
        noise[:, 14:] = 93, 1
        return noise

    return amplifier(source_id, name, [""] * 16, unit="", shape=sensors, **options)
