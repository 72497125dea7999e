"""Hands a Runner script over to the Python that has motorlab. Keep it beside the scripts.

The Runner starts scripts with its own interpreter, which lacks our packages and may be old.
So this file uses only the standard library of Python 3.8.
"""

from __future__ import annotations

import os
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

HERE = Path(__file__).resolve().parent
RECORD = "motorlab-python.txt"
"""A file beside the scripts, in which ``motorlab init`` wrote the path of its Python."""

# These point at the Runner's own libraries, which must not mix with ours.
_RUNNER_SETTINGS = (
    "PYTHONPATH",
    "PYTHONHOME",
    "PYTHONEXECUTABLE",
    "__PYVENV_LAUNCHER__",
    "QT_PLUGIN_PATH",
    "QT_QPA_PLATFORM_PLUGIN_PATH",
    "QT_QPA_FONTDIR",
)


def hand_over(paradigm: str) -> NoReturn:
    """Run ``motorlab start`` with this script's arguments, such as the Runner's ``--pilot``."""
    command = [find_python(), "-P", "-m", "motorlab", "start", paradigm, "--folder", str(HERE)]
    command += sys.argv[1:]
    # The Runner's Stop kills the process that it started, so become that process.
    if sys.platform != "win32":
        os.execve(command[0], command, _environment())
    sys.exit(run_as_child(command))


def run_as_child(command: list[str]) -> int:
    """Run ``command`` as a child process, and return its exit status.

    This is for Windows, which cannot replace a process. The child is told this process's id, so
    that it can watch it and die with it.
    """
    flags = 0
    if sys.platform == "win32" and not (sys.stdout and sys.stdout.isatty()):
        # Not started from a terminal, so Windows would open a console window for the child.
        flags = subprocess.CREATE_NO_WINDOW
    with subprocess.Popen(
        [*command, "--parent", str(os.getpid())],
        env=_environment(),
        stdout=sys.stdout,
        stderr=sys.stderr,
        creationflags=flags,
    ) as child:
        while True:
            try:
                return child.wait()
            except KeyboardInterrupt:
                continue  # The child got Ctrl-C too, and is closing its files.


def find_python() -> str:
    """Return the path of the interpreter that has motorlab, or exit with a message.

    One that ``MOTORLAB_PYTHON`` or the record file names is never passed over. If neither names
    one, the checkout's ``.venv`` is tried, and then the interpreter that runs this script.
    """
    named = os.environ.get("MOTORLAB_PYTHON", "")
    source = "MOTORLAB_PYTHON"
    if not named and (HERE / RECORD).is_file():
        # Notepad may add a byte-order mark, and Explorer's "Copy as path" adds quotes.
        text = (HERE / RECORD).read_text(encoding="utf-8-sig", errors="replace")
        named = text.strip().strip('"')
        source = str(HERE / RECORD)
    if named:
        if not _has_motorlab(named):
            _fail(
                f"{source} names {named}, which is not a Python with motorlab installed. "
                "Change it to the full path of the Python in motorlab's environment."
            )
        return named
    path_in_venv = "Scripts/python.exe" if sys.platform == "win32" else "bin/python"
    for python in (str(HERE.parent / ".venv" / path_in_venv), sys.executable):
        if _has_motorlab(python):
            return python
    _fail(
        f"motorlab's environment was not found from {HERE}. In motorlab's folder, run "
        f"'python run.py init \"{HERE}\"' once, or set MOTORLAB_PYTHON to a Python that has it."
    )


def _has_motorlab(python: str) -> bool:
    """Return whether ``python`` is the path of an interpreter that can import motorlab."""
    probe = "import importlib.util as u; raise SystemExit(not u.find_spec('motorlab'))"
    try:
        done = subprocess.run([python, "-P", "-c", probe], env=_environment(), capture_output=True)
    except (OSError, ValueError):
        return False
    return done.returncode == 0 and Path(python).is_file()


def _environment() -> dict[str, str]:
    """Return the environment variables for motorlab's Python: ours, less the Runner's paths."""
    kept = {name: value for name, value in os.environ.items() if name not in _RUNNER_SETTINGS}
    # As variables, -u and -P reach our children too: progress shows at once, and a user's
    # analysis.py beside the script cannot shadow our package.
    return {**kept, "PYTHONUNBUFFERED": "1", "PYTHONSAFEPATH": "1"}


def _fail(message: str) -> NoReturn:
    """Print an error, and exit with the status of one that the user can fix."""
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(2)
