"""A study folder: its protocol and rig files, its Runner scripts and its own paradigms."""

import re
import sys
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path

import paradigms
from hardware.rig import Rig
from paradigms.errors import UserError
from paradigms.own.source import paradigm_files
from paradigms.settings import template

_PYTHON_RECORD = "motorlab-python.txt"
_EXAMPLE = "my_paradigm.py"


def protocol_file(folder: Path, paradigm: str) -> Path:
    """Return where a study keeps the protocol of ``paradigm``, which is a name or a file."""
    return folder / f"protocol-{paradigms.name_of(paradigm)}.toml"


def rig_file(folder: Path) -> Path:
    """Return where a study keeps its rig's settings."""
    return folder / "rig.toml"


def if_present(file: Path) -> Path | None:
    """Return ``file`` if it exists, or else None."""
    return file if file.is_file() else None


def own_paradigms(folder: Path) -> list[str]:
    """Return the paths of the user's paradigm files in ``folder``, except an unedited example."""
    example = _shipped("paradigms.own", "example.py")
    paths = []
    for path in paradigm_files(folder):
        text = path.read_text(encoding="utf-8", errors="replace")
        is_unchanged_example = path.name == _EXAMPLE and text == example
        if not is_unchanged_example:
            paths.append(str(path))
    return paths


def set_up(folder: Path) -> Iterator[str]:
    """Write a study folder's missing scripts and settings files, and yield a line per file."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in paradigms.NAMES:
        script = f"{name.replace('-', '_')}.py"
        yield _write(folder / script, _shipped("experiments", script))
        yield _write_protocol(folder, name)
    yield _write(rig_file(folder), template(Rig, "Rig: this lab's equipment"))
    yield _write(folder / "motorlab_handover.py", _shipped("experiments", "motorlab_handover.py"))
    # The path is not resolved: a virtual environment's python links to one without its packages.
    yield _write(folder / _PYTHON_RECORD, f"{sys.executable}\n")
    yield _write(folder / _EXAMPLE, _shipped("paradigms.own", "example.py"))
    for source in own_paradigms(folder):
        try:
            yield _write_protocol(folder, source)
        except UserError as error:
            yield f"No protocol file for {error}"


def _shipped(package: str, name: str) -> str:
    """Return the text of a file that is installed with one of our packages."""
    return files(package).joinpath(name).read_text(encoding="utf-8")


def _write_protocol(folder: Path, source: str) -> str:
    """Write a paradigm's default protocol file unless it exists, and return a line saying so."""
    paradigm = paradigms.find(source)
    text = template(paradigm.protocol_type, f"Protocol: {paradigm.title}")
    return _write(protocol_file(folder, source), text)


def _write(path: Path, text: str) -> str:
    """Write a file unless it exists. Return a line that says whether it was written or kept."""
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        return f"Kept   {path}"
    return f"Wrote  {path}"


def next_participant(out: Path) -> str:
    """Return the id after the highest in data folder ``out``, in its format: P007 gives P008."""
    numbered_ids = []
    for folder in out.glob("sub-*"):
        if match := re.fullmatch(r"sub-(?P<letters>[A-Za-z]*)(?P<digits>\d+)", folder.name):
            numbered_ids.append(match)
    if not numbered_ids:
        return "01"
    highest = max(numbered_ids, key=lambda match: int(match["digits"]))
    next_number = int(highest["digits"]) + 1
    return highest["letters"] + str(next_number).zfill(len(highest["digits"]))
