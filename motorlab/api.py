"""The functions of the public Python API. Their options are declared in ``analysis.options``."""

import functools
import inspect
import logging
import os
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import mne

from analysis.options import Option, Stage, declared, make_options
from analysis.reading import read_recording
from analysis.reading.files import Paths

F = TypeVar("F", bound=Callable[..., Any])


def _with_options(last: Stage) -> Callable[[F], F]:
    """Return a decorator that lists a function's ``**options`` in its signature and docstring.

    They are the options of every stage of the analysis, up to and including ``last``. Any other
    keyword raises ``TypeError``.
    """
    options = declared(last)

    def decorate(function: F) -> F:
        signature = _signature_with(function, options)

        @functools.wraps(function)
        def checked(*args: Any, **kwargs: Any) -> Any:
            signature.bind(*args, **kwargs)  # Raises TypeError for an unknown keyword.
            return function(*args, **kwargs)

        checked.__doc__ = _help_with(function, options)
        vars(checked)["__signature__"] = signature  # What help() and inspect.signature() show.
        return cast(F, checked)

    return decorate


def _signature_with(function: Callable[..., Any], options: dict[str, Option]) -> inspect.Signature:
    """Return a function's signature, with a keyword for each option in place of ``**options``."""
    signature = inspect.signature(function)
    *named, _var_keyword = signature.parameters.values()
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default)
        for name, option in options.items()
    ]
    return signature.replace(parameters=[*named, *keywords])


def _help_with(function: Callable[..., Any], options: dict[str, Option]) -> str:
    """Return a function's docstring, followed by a section that describes each option."""
    lines = [inspect.getdoc(function) or "", "", "Other Parameters", "----------------"]
    for name, option in options.items():
        lines.append(name)
        lines.append(textwrap.indent(textwrap.fill(option.help), "    "))
    return "\n".join(lines)


@_with_options(Stage.READING)
def read(path: str | os.PathLike[str], **options: Any) -> mne.io.BaseRaw:
    """Read one recording: volts, markers as annotations, and ``BAD_`` over lost samples.

    What was wrong with the file, or had to be inferred, is logged as warnings of the ``motorlab``
    logger and kept in ``raw.info["description"]``.
    """
    recording = read_recording(Path(path), make_options(**options).reading)
    for note in recording.notes:
        logging.getLogger("motorlab").warning("%s: %s", recording.path.name, note)
    notes = ["Simulated.", *recording.notes] if recording.simulated else recording.notes
    recording.raw.info["description"] = " ".join(notes) or None
    return recording.raw


@_with_options(Stage.TRIALS)
def epochs(paths: Paths, **options: Any) -> mne.BaseEpochs:
    """Return the trials that :func:`analyze` would keep, unfiltered and in volts."""
    from analysis.pipeline import load
    from analysis.trials.epoching import to_mne

    return to_mne(load(paths, make_options(**options)))


@_with_options(Stage.COMPARING)
def analyze(
    paths: Paths, *, out: str | os.PathLike[str] | None = None, **options: Any
) -> dict[str, Any]:
    """Analyse one participant's recordings, write a report, and return what results.json holds.

    Parameters
    ----------
    paths
        A recording, a folder of them, or several of either.
    out
        The results folder. By default a new one under ``motorlab-results``.
    """
    # Imported here, so that `read` does not load the decoders' libraries, which it does not need.
    from analysis.pipeline import analyse_files
    from analysis.report.files import check_folder

    checked_options = make_options(**options)
    if out is not None:
        check_folder(Path(out))  # Refuse to overwrite anything but an earlier analysis.
    return analyse_files(paths, checked_options, None if out is None else Path(out)).results
