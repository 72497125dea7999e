"""What each experiment is: protocol, schedule, trial logic and events. No device or clock."""

import importlib
import pkgutil
import re
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from paradigms import tasks
from paradigms.errors import UserError, nearest

if TYPE_CHECKING:
    from paradigms.base import Paradigm

TIMING = "timing"
"""Runs like a paradigm, with no participant."""
NAMES = tuple(
    module.name.replace("_", "-")
    for module in pkgutil.iter_modules(tasks.__path__)
    if module.name != TIMING
)


def get(name: str) -> "Paradigm[Any]":
    """Return a built-in paradigm by its name, such as ``arrow-cues``. A file is never opened."""
    if name not in (*NAMES, TIMING):
        raise UserError(
            f"There is no paradigm {name!r}. Did you mean {nearest(name, NAMES)!r}? "
            f"Choose from: {', '.join(NAMES)}; or give the path of your own .py file."
        )
    module = importlib.import_module(f"{tasks.__name__}.{name.replace('-', '_')}")
    return module.PARADIGM


def is_file(source: str) -> bool:
    """Whether ``source`` is the path of a user's own paradigm file, and not a built-in name."""
    return source.lower().endswith(".py")


def find(source: str) -> "Paradigm[Any]":
    """Return the built-in paradigm named ``source``, or load the one in the file at that path."""
    if not is_file(source):
        return get(source)
    from paradigms.own.loading import load

    paradigm = load(Path(source).absolute())
    # Recordings are named without the hyphens, as in task-arrowcues.
    task = name_of(source).replace("-", "")
    built_in_tasks = [name.replace("-", "") for name in (*NAMES, TIMING)]
    if not task or task in built_in_tasks:
        raise UserError(
            f"{source} cannot keep that name: it names the recordings, so it needs a letter from "
            "A to Z, and must differ from the built-in paradigms. Rename it, as in my_task.py."
        )
    return paradigm


def name_of(source: str) -> str:
    """Return a paradigm's name: ``hand-feet`` for the file ``study/Hand_feet.py``.

    A built-in name is returned as it is.
    """
    if not is_file(source):
        return source
    accents_apart = unicodedata.normalize("NFKD", Path(source).stem)
    ascii_only = accents_apart.encode("ascii", "ignore").decode()
    return "-".join(re.findall("[a-z0-9]+", ascii_only.lower()))


def anchored(source: str, folder: Path = Path()) -> str:
    """Make a paradigm file's path absolute. A built-in name is returned as it is.

    The file is looked for in the working directory first, and then in ``folder``.
    """
    if not is_file(source):
        return source
    path = Path(source) if Path(source).exists() else folder / source
    return str(path.absolute())
