"""Run a paradigm file, and check what it declares."""

import hashlib
import re
import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from paradigms.acts import Montage
from paradigms.base import COMMON_EVENTS, Paradigm
from paradigms.errors import UserError
from paradigms.own.checked import CheckedParadigm
from paradigms.own.source import Source
from paradigms.protocol import Protocol
from paradigms.settings import load as load_settings

_HIGHEST_TTL_CODE = 199
"""Of a paradigm's own events. The engine's events have higher codes."""


class _Declaration(NamedTuple):
    """A class attribute that every paradigm must have."""

    name: str
    expected_type: type
    example: str


_REQUIRED_DECLARATIONS = (
    _Declaration("title", str, '"My task"'),
    _Declaration("protocol_type", type, "MyProtocol"),
    _Declaration("events", Mapping, '{"cue/left": 11, "cue/right": 12}'),
    _Declaration("montage", Montage, 'Montage(("C3", "Cz", "C4"), 250)'),
    _Declaration("demo", Mapping, '{"trials": 12}'),
)


def load(path: Path) -> CheckedParadigm:
    """Run a user's own paradigm file, and return its paradigm. A mistake raises ``UserError``."""
    try:
        return _load_once(Source(path, path.read_bytes()))
    except OSError as error:
        raise UserError(
            f"Cannot read the paradigm file {path}: {error.strerror}. Check the path; "
            "`motorlab init` writes an example."
        ) from None


@cache
def _load_once(source: Source) -> CheckedParadigm:
    """Run a user's paradigm file, check its ``PARADIGM``, and return that.

    It is returned in a wrapper, which goes on to check what each of its methods returns.
    The result is cached by path and content, so the file is run again only if it has changed.
    """
    module = _run_as_module(source)
    paradigm = getattr(module, "PARADIGM", None)
    if not isinstance(paradigm, Paradigm):
        last_line = max(1, len(source.content.splitlines()))
        raise source.mistake(
            last_line if paradigm is None else source.line_of("PARADIGM"),
            "the file must end by making its paradigm, as in PARADIGM = MyTask(), with the "
            "brackets. To run a built-in paradigm, give its name, such as arrow-cues, in place of "
            "the path of its script.",
        )
    _check_declarations(paradigm, source)
    _check_protocol(paradigm, source)
    _check_events(paradigm, source)
    _check_levels(paradigm, source)
    return CheckedParadigm(paradigm, source)


def _run_as_module(source: Source) -> ModuleType:
    """Run the file's code in a new module, whose name is unique to its path and content."""
    digest = hashlib.sha256(repr(source).encode()).hexdigest()
    module = ModuleType(f"motorlab_own_{digest[:12]}")
    module.__file__ = str(source.path)
    sys.modules[module.__name__] = module  # Pydantic looks there for the settings' comments.
    # Let it import the files beside it. Their folder comes last, so as to hide no package.
    folder = str(source.path.parent)
    if folder not in sys.path:
        sys.path.append(folder)
    with source.locating_errors(in_definition_of="PARADIGM"):
        code = compile(source.content, str(source.path), "exec", dont_inherit=True)
        exec(code, vars(module))
    return module


def _check_declarations(paradigm: Paradigm[Any], source: Source) -> None:
    """Raise a ``Mistake`` if a required class attribute is missing, or is of the wrong type."""
    class_name = type(paradigm).__name__
    for name, expected_type, example in _REQUIRED_DECLARATIONS:
        if not isinstance(getattr(paradigm, name, None), expected_type):
            line = source.line_of(name if hasattr(paradigm, name) else class_name)
            raise source.mistake(line, f"{class_name} needs a line such as {name} = {example}.")


def _check_protocol(paradigm: Paradigm[Any], source: Source) -> None:
    """Raise a ``Mistake`` unless each setting has a default, and the demo's settings are valid."""
    if not issubclass(paradigm.protocol_type, Protocol):
        what = "protocol_type must be a class that derives from paradigms.protocol.Protocol."
        raise source.mistake(source.line_of("protocol_type"), what)
    for name, field in paradigm.protocol_type.model_fields.items():
        if field.is_required():
            what = f"the setting {name} has no default. Give it one, as in {name}: Count = 60."
            raise source.mistake(source.line_of(name), what)
    with source.locating_errors(in_definition_of="demo"):
        load_settings(paradigm.protocol_type, None, preset=paradigm.demo, source="demo")


def _check_events(paradigm: Paradigm[Any], source: Source) -> None:
    """Raise a ``Mistake`` for the first event whose name or TTL code cannot be used."""
    earlier_events: dict[int, str] = {}
    for name, code in paradigm.events.items():
        problem = _problem_with_event(name, code, earlier_events)
        if problem:
            raise source.mistake(source.line_of("events", name), problem)
        earlier_events[code] = name


def _problem_with_event(name: object, code: object, earlier_events: dict[int, str]) -> str | None:
    """Say what is wrong with an event, or return None. ``earlier_events`` maps codes to names."""
    no_space_at_either_end = r"\S(.*\S)?"
    if not (
        isinstance(name, str) and re.fullmatch(no_space_at_either_end, name) and name.isprintable()
    ):
        return f"{name!r} cannot name an event. Use words and /, as in 'cue/left'."
    if name in COMMON_EVENTS:
        return f"the engine sends {name!r} by itself. Take it out of events."
    if type(code) is not int or not 1 <= code <= _HIGHEST_TTL_CODE:
        return (
            f"{name!r} has the TTL code {code!r}. "
            f"Give a whole number from 1 to {_HIGHEST_TTL_CODE}."
        )
    if code in earlier_events:
        return f"{earlier_events[code]!r} and {name!r} both have the TTL code {code}. Change one."
    return None


def _check_levels(paradigm: Paradigm[Any], source: Source) -> None:
    """Raise a ``Mistake`` if the paradigm's ``levels`` names an event that is not declared.

    ``levels`` maps events to the values that two digital output lines then hold.
    """
    undeclared = paradigm.levels.keys() - paradigm.codes.keys()
    if undeclared:
        name = undeclared.pop()
        what = f"levels names the event {name!r}, which is not declared. Add it to events."
        raise source.mistake(source.line_of("levels", name), what)
