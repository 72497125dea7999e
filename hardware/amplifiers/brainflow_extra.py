"""BrainFlow is large, so it is installed only when a rig asks for it."""

import importlib
import importlib.resources
import importlib.util
import subprocess
import sys
from pathlib import Path
from types import ModuleType

from hardware.errors import HardwareError


def require_brainflow() -> None:
    """Make sure that BrainFlow can be imported, or raise ``HardwareError``.

    If it is missing, and this virtual environment was built by motorlab's launcher ``run.py``,
    first ask the launcher to install it.
    """
    if importlib.util.find_spec("brainflow"):
        return
    script = Path(sys.prefix).with_name("run.py")
    built_by_script = Path(sys.prefix, "motorlab-installed.txt").is_file()
    if built_by_script and script.is_file():
        subprocess.call([sys.executable, script, "install", "brainflow"], stdin=subprocess.DEVNULL)
        importlib.invalidate_caches()
    if not importlib.util.find_spec("brainflow"):
        raise HardwareError(
            "The rig names a BrainFlow board, and BrainFlow is not installed. With a network, run "
            '`python run.py install brainflow`, or install motorlab with its extra "[brainflow]".'
        )


def board_shim() -> ModuleType:
    """Import and return BrainFlow's ``board_shim`` module, with its logging off."""
    shim = importlib.import_module("brainflow.board_shim")
    # On Python 3.11, BrainFlow's search for its compiled library fails and falls back on
    # pkg_resources, which is not installed. So replace the `files` function that it searches with.
    vars(shim)["files"] = lambda _: importlib.resources.files("brainflow")
    shim.BoardShim.disable_board_logger()
    return shim
