"""LSL settings that keep streams on this machine, for demos, simulations and tests."""

import contextlib
import os
import sys
import tempfile
from pathlib import Path

from hardware.errors import HardwareError


def keep_lsl_local() -> None:
    """Point LSL at settings that keep its streams on this machine. Children inherit them.

    Call it before the first use of LSL, which reads its settings once.
    """
    settings = Path(__file__).with_name("loopback.cfg")
    if sys.platform == "win32" and not str(settings).isascii():
        settings = _at_an_ascii_path(settings)
    os.environ["LSLAPICFG"] = str(settings)


def _at_an_ascii_path(settings: Path) -> Path:
    """Copy LSL's settings file to a folder whose path is all ASCII, and return the copy's path.

    On Windows, LSL cannot open a path with other characters. It would then silently use its default
    settings, which expose streams to the whole network.
    """
    content = settings.read_bytes()
    for folder in (tempfile.gettempdir(), os.environ.get("PUBLIC"), os.environ.get("PROGRAMDATA")):
        if not folder or not folder.isascii():
            continue
        copy = Path(folder, "motorlab-loopback.cfg")
        with contextlib.suppress(OSError):  # Try the next folder.
            if not copy.exists() or copy.read_bytes() != content:
                copy.write_bytes(content)
            return copy
    raise HardwareError(
        f"LSL cannot read its settings at {settings}. Set TEMP to a folder whose path has only "
        "the letters A to Z."
    )
