"""Motor EEG experiments, from the first cue to the report.

The names in ``__all__`` are the public Python API. They are imported on first use, because the
scientific libraries take seconds to load and the command line should not wait for them.
"""

import importlib
import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from motorlab.api import analyze, epochs, read
    from paradigms.errors import UserError

__all__ = ["UserError", "analyze", "epochs", "read"]

_MODULE_BY_NAME = {
    "UserError": "paradigms.errors",
    "analyze": "motorlab.api",
    "epochs": "motorlab.api",
    "read": "motorlab.api",
}


def __getattr__(name: str) -> Any:
    """Import a public name from its module when it is asked for, as in ``motorlab.read``."""
    if name not in _MODULE_BY_NAME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULE_BY_NAME[name]), name)


def __dir__() -> list[str]:
    """List the public names, imported yet or not, for ``dir()`` and tab completion."""
    return __all__


def _refuse_shadows() -> None:
    """Raise a clear ``ImportError`` if a user's file, such as ``analysis.py``, hides our package.

    An import from that package would otherwise fail later, with a baffling message.
    """
    root = Path(__file__).resolve().parent.parent
    for package in ("analysis", "experiments", "hardware", "paradigms"):
        spec = importlib.util.find_spec(package)
        if spec is None or spec.origin is None:
            continue
        origin = Path(spec.origin)
        if origin.resolve() != (root / package / "__init__.py").resolve():
            file_or_folder = origin.parent if origin.stem == "__init__" else origin
            raise ImportError(
                f"{file_or_folder} has the same name as "
                f"motorlab's own {package!r} package, so Python loads it in place of ours. "
                f"Rename it, for example to my_{package}, or move it to another folder."
            )


_refuse_shadows()
