"""The real LabRecorder, and a stand-in that always does what the real one does now and then."""

import sys
import time
import uuid
from contextlib import ExitStack, closing, contextmanager

import pytest
import pyxdf

from hardware.errors import HardwareError
from hardware.lsl.outlets import Channel, LslOutlet, StreamSpec
from hardware.recording import labrecorder

HEADERS = b"""Found a@lab matching 'uid='1''
Found b@lab matching 'uid='2''
Starting the recording, press Enter to quit
Opened the stream a.
Opened the stream b.
Received header for stream a.
Received header for stream b.
"""
STARTED = b"Started data collection for stream "
ORDERLY = STARTED + b"a.\n" + STARTED + b"b.\n"
ENDINGS = {
    "two threads on one line": STARTED + STARTED + b"a.\nb.\n",
    "letter by letter": bytes(b for letter in STARTED for b in (letter, letter)) + b"ab..\n\n",
    "a name in another encoding": ORDERLY.replace(b"a.", b"Verst\xe4rker \x81."),
    "Windows line ends": ORDERLY.replace(b"\n", b"\r\n"),
}
needs_scripts = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a script")


@pytest.fixture(autouse=True)
def back_to_the_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def stand_in(folder, *statements):
    """Write and return a program that runs these Python statements, then waits for Enter."""
    program = folder / "recorder"
    lines = ["import os, sys, time", *statements, "input()"]
    program.write_text(f"#!{sys.executable}\n" + "\n".join(lines), encoding="utf-8")
    program.chmod(0o755)
    return program


def says(output):
    """Return a statement that prints these bytes."""
    return f"os.write(1, {output!r})"


@contextmanager
def recording(folder, uids=("1", "2"), program=None):
    """Yield the running recorder. Afterwards stop it, and check that it ended well."""
    with labrecorder.start(folder / "run.xdf", uids, program) as process:
        yield process
        labrecorder.stop(process)
        time.sleep(0.1)  # Its readers come to the end of their pipes.
    assert process.returncode == 0


@needs_scripts
@pytest.mark.parametrize("ending", ENDINGS.values(), ids=ENDINGS)
def test_the_start_is_seen_however_it_is_printed(tmp_path, ending):
    last_line = ["time.sleep(0.3)", "open('last', 'w').close()", says(ending[-1:])]
    with recording(tmp_path, program=stand_in(tmp_path, says(HEADERS + ending[:-1]), *last_line)):
        assert (tmp_path / "last").exists()


@needs_scripts
def test_a_long_log_does_not_stop_it(tmp_path):
    log = "sys.stderr.write('Timeout in time correction query\\n' * 50_000)"
    with recording(tmp_path, program=stand_in(tmp_path, says(HEADERS + ORDERLY), log)) as process:
        assert process.poll() is None


@needs_scripts
def test_a_stream_that_is_slow_to_answer_is_sought_again(tmp_path):
    missed = says(b"\"uid='1'\" matched no stream!\n")
    first_time = f"if not os.path.exists('tried'): open('tried', 'w'); {missed}; sys.exit(2)"
    with recording(tmp_path, program=stand_in(tmp_path, first_time, says(HEADERS + ORDERLY))):
        assert (tmp_path / "tried").exists()


def test_a_stream_that_is_gone_is_reported(tmp_path):
    with pytest.raises(HardwareError, match="streams could not be found"):
        labrecorder.start(tmp_path / "run.xdf", [str(uuid.uuid4())])
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_sample_sent_straight_after_the_start_is_in_every_stream(tmp_path):
    names = ["Verstärker 脑电", 'Ann\'s "amp"', "plain", "markers"]
    with ExitStack() as stack:
        specs = [StreamSpec(name, "Markers", uuid.uuid4().hex, [Channel("a")]) for name in names]
        outlets = [stack.enter_context(closing(LslOutlet(spec))) for spec in specs]
        with recording(tmp_path, [outlet.uid for outlet in outlets]):
            for outlet in outlets:
                outlet.push(["first"], 1.0)
            time.sleep(1)
    streams, _ = pyxdf.load_xdf(tmp_path / "run.xdf")
    recorded = {stream["info"]["name"][0]: stream["time_series"] for stream in streams}
    assert recorded == {name: [["first"]] for name in names}
