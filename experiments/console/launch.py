"""Starting the console, and starting runs from it, each in a process of its own. Imports no Qt."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import IO, NamedTuple

from experiments.session import link
from hardware.children import detached_process_options
from hardware.errors import HardwareError

_MOST_QUOTED_CHARACTERS = 300
"""Of a failed console's output, so that the remedy is not lost in it."""


@dataclass(frozen=True)
class LaunchOptions:
    """The options with which the console is launched: its study folder, and preset choices."""

    folder: str
    paradigm: str = ""
    pilot: bool = False
    watching: bool = False
    """For ``monitor``: it makes no study folder, and follows any run on this computer."""
    rig: str = ""
    stream: str = ""
    anchor: int | None = None
    """The id of the process whose end is to end the console and its runs."""


class StartedCommand(NamedTuple):
    """A ``motorlab run`` or ``check`` that the console has started."""

    link_folder: Path
    """Where it writes its news and reads its orders."""
    process: subprocess.Popen[bytes]


def require_display() -> None:
    """Raise ``HardwareError`` on Linux if there is no display for a window to open on."""
    if sys.platform.startswith("linux") and not os.environ.get("DISPLAY"):
        raise HardwareError(
            "The console needs a display, and DISPLAY is not set. Start from a desktop, or use "
            "`motorlab run`, which needs no window of its own for a simulated run."
        )


def _start_detached(arguments: Sequence[str], log: IO[bytes] | int) -> subprocess.Popen[bytes]:
    """Start ``python -m ARGUMENTS`` out of reach of Ctrl-C. All its output goes to ``log``."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", *arguments],
        stdin=subprocess.DEVNULL,
        stdout=log,
        stderr=subprocess.STDOUT,
        env={**os.environ, "PYTHONIOENCODING": "utf-8"},
        **detached_process_options(),
    )


def open_console(
    launch_options: LaunchOptions, log: IO[bytes] | int = subprocess.DEVNULL
) -> subprocess.Popen[bytes]:
    """Start the console's window in a process of its own, and return that without waiting."""
    require_display()
    return _start_detached(["experiments.console.window", json.dumps(asdict(launch_options))], log)


def keep_console(launch_options: LaunchOptions) -> None:
    """Open the console, and wait until it and the runs that it started have ended.

    This process is their anchor: they end if it is killed, as by Stop in PsychoPy's Runner. If only
    the console dies, its runs go on. If it failed and left no run going, its failure is raised
    here.
    """
    with tempfile.TemporaryFile() as log:
        exit_status = open_console(replace(launch_options, anchor=os.getpid()), log).wait()
        log.seek(0)
        output = log.read().decode("utf-8", "replace").strip()

    if _has_dependent_run():
        print(
            f'The run goes on. To see it, run: motorlab console "{launch_options.folder}"',
            flush=True,
        )
        while _has_dependent_run():
            time.sleep(1)
    elif exit_status != 0 and "Traceback" in output:
        raise RuntimeError(f"the console failed: {output.splitlines()[-1]}") from Exception(output)
    elif exit_status != 0:
        raise HardwareError(
            "The console ended unexpectedly. If it never showed, check the display; on Debian or "
            "Ubuntu, 'python run.py demo' installs the libraries that it needs. "
            f"{output[:_MOST_QUOTED_CHARACTERS]}"
        )


def _has_dependent_run() -> bool:
    """Whether a run is going on that would end if this process did."""
    # A run's "anchor" is the id of the process with which it ends.
    return any(link.announced_process(run).get("anchor") == os.getpid() for run in link.running())


def start_command(arguments: Sequence[str], out: Path, parent_pid: int | None) -> StartedCommand:
    """Start ``motorlab run`` or ``check`` so that it outlives us, and any console can find it.

    ``out`` is its data folder. If ``parent_pid`` is given, it ends when that process does.
    """
    link_folder = link.new_link()
    command = ["motorlab", *arguments, "--link", str(link_folder)]
    if parent_pid:
        command += ["--parent", str(parent_pid)]
    with (link_folder / link.LOG).open("wb") as log:
        process = _start_detached(command, log)
    link.announce(link_folder, process.pid, out, anchor=parent_pid)
    return StartedCommand(link_folder, process)


def start_analysis(xdf: Path, out: Path) -> subprocess.Popen[bytes]:
    """Start ``motorlab analyze`` on a recording. Read its output from the process's ``stdout``."""
    arguments = ["motorlab", "analyze", str(xdf), "--out", str(out)]
    return _start_detached(arguments, subprocess.PIPE)
