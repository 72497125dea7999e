"""What each experiment is: protocol, schedule, trial logic and events. No device or clock."""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

from paradigms import tasks
from paradigms.errors import UserError, nearest

if TYPE_CHECKING:
    from paradigms.base import Paradigm

NAMES = tuple(module.name.replace("_", "-") for module in pkgutil.iter_modules(tasks.__path__))
TIMING = "timing"
"""Runs like a paradigm, with no participant."""


def get(name: str) -> "Paradigm[Any]":
    """Return the paradigm called ``name``, such as ``arrow-cues``."""
    if name == TIMING:
        return importlib.import_module("paradigms.timing").PARADIGM
    if name not in NAMES:
        raise UserError(
            f"There is no paradigm {name!r}. Did you mean {nearest(name, NAMES)!r}? "
            f"Choose from: {', '.join(NAMES)}."
        )
    return importlib.import_module(f"{tasks.__name__}.{name.replace('-', '_')}").PARADIGM
