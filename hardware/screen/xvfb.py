"""A virtual X display, so that a real window can open on a Linux machine without a screen."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from hardware.errors import HardwareError

# Xvfb runs under a keeper that waits for the end of its input. The system closes that pipe
# however we die, even by kill -9. (A parent-death signal would follow the starting thread, not
# the process.) Once the keeper has closed its output, ours ends if Xvfb exits.
_KEEPER = """
import os, subprocess, sys
server = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL)
os.close(1)
sys.stdin.read()
server.terminate()
try:
    server.wait(5)
except subprocess.TimeoutExpired:
    server.kill()
"""
# Without -noreset, Xvfb refuses clients for a moment whenever its last one leaves.
_OPTIONS = ["-displayfd", "1", "-screen", "0", "1280x720x24", "-nolisten", "tcp", "-noreset"]


@contextmanager
def virtual_display() -> Iterator[str]:
    """Start an Xvfb on a free display and yield its name, such as ``":1"``."""
    xvfb = shutil.which("Xvfb")
    if xvfb is None:
        raise HardwareError(
            "There is no display, and Xvfb, which makes a virtual one, is not installed. "
            "Start from a desktop, or install it (Debian, Ubuntu: apt-get install xvfb)."
        )
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _KEEPER, xvfb, *_OPTIONS],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            # Ctrl-C must leave the display up while the run closes its window.
            start_new_session=True,
        ) as keeper,
    ):
        assert keeper.stdout is not None
        # With -displayfd 1, Xvfb prints the display's number once it is ready.
        number = keeper.stdout.readline().decode().strip()
        if not number.isdigit():
            log.seek(0)
            complaint = log.read().decode(errors="replace").strip()
            raise HardwareError(
                f"The virtual display ({xvfb}) did not start. Start from a desktop, or mend "
                f"what it reports: {complaint}"
            )
        yield f":{number}"


@contextmanager
def ensure_display() -> Iterator[None]:
    """Make sure that a window can open: on Linux with no ``DISPLAY``, use a virtual one."""
    if not sys.platform.startswith("linux") or os.environ.get("DISPLAY"):
        yield
        return
    with virtual_display() as name:
        os.environ["DISPLAY"] = name
        try:
            yield
        finally:
            os.environ.pop("DISPLAY", None)
