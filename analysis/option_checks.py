"""Turn what the analyst gave into each option's value, or say what is wrong with it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from analysis.papers.catalogue import SOURCE_BY_METHOD, check_names
from paradigms.channels import KINDS, channel_key, unit_in_volts
from paradigms.contrast import Interval
from paradigms.errors import UserError

Events = str | Mapping[str, str | int | float]
Names = str | Sequence[str]
Runs = str | Sequence[int]

# Limits of ours for --window, which catch slips such as milliseconds given for seconds.
_FURTHEST_WINDOW_SECONDS = 60
_SHORTEST_WINDOW_SECONDS = 0.1


def as_names(names: Names) -> list[str]:
    """Return the names in a list, or in a text such as "C3, C4": stripped, and none empty."""
    parts = names.split(",") if isinstance(names, str) else names
    return [str(part).strip() for part in parts if str(part).strip()]


def as_events(events: Events) -> dict[str, str]:
    """Return each class's marker by its name, from a mapping or a text such as "left=2,right=3"."""
    from analysis.reading.codes import marker_name

    pairs: list[tuple[Any, Any]] = []
    if isinstance(events, str):
        # A marker may hold commas, so only a comma before NAME= starts a new pair.
        for part in re.split(r",(?=[^,=]*=)", events.strip(", ")):
            name, _, marker = part.partition("=")
            pairs.append((name, marker))
    elif isinstance(events, Mapping):
        pairs = list(events.items())
    classes = {str(name).strip(): marker_name(marker) for name, marker in pairs}
    if len(pairs) < 2 or not all(name and marker for name, marker in classes.items()):
        raise UserError(
            f"--events is {events!r}. Give two or more NAME=MARKER pairs, as in left=2,right=3."
        )
    if len(set(classes.values())) < len(pairs):
        raise UserError(
            f"--events is {events!r}, which repeats a name or a marker. Give each class its own."
        )
    return classes


def as_window(window: Sequence[float]) -> Interval:
    """Return the decoding window's start and end, in seconds from the event."""
    refusal = UserError(
        f"--window is {window!r}. Give START and END in seconds from the event, "
        f"within {_FURTHEST_WINDOW_SECONDS} s of it and with END at least "
        f"{_SHORTEST_WINDOW_SECONDS} s after START, as in 0.5 3.5."
    )
    try:
        start, end = (float(edge) for edge in window)
    except (TypeError, ValueError):
        raise refusal from None
    near_event = abs(start) <= _FURTHEST_WINDOW_SECONDS and abs(end) <= _FURTHEST_WINDOW_SECONDS
    seconds = round(end - start, 9)  # In floating point, 0.6 - 0.5 is just under 0.1.
    long_enough = seconds >= _SHORTEST_WINDOW_SECONDS
    if not (near_event and long_enough):
        raise refusal
    return start, end


def as_runs(runs: Runs) -> tuple[int, ...]:
    """Return run numbers, from a list of them or from a text: "1-3,5" gives (1, 2, 3, 5)."""
    refusal = UserError(f"--runs is {runs!r}. Give numbers or ranges, as in 1-4 or 1,3.")
    parts = as_names(runs if isinstance(runs, str) else [str(number) for number in runs])
    numbers: list[int] = []
    for part in parts:
        match = re.fullmatch(r"(?P<first>\d{1,4})(-(?P<last>\d{1,4}))?", part)
        if not match:
            raise refusal
        first = int(match["first"])
        last = int(match["last"]) if match["last"] else first
        if last < first:
            raise refusal
        numbers.extend(range(first, last + 1))
    if not numbers:
        raise refusal
    return tuple(numbers)


def as_channels(channels: Names) -> list[str]:
    """Return the list of channel names. Raise if it is empty, or names an electrode twice."""
    names = as_names(channels)
    electrodes = {channel_key(name) for name in names}
    if not names or len(electrodes) < len(names):
        raise UserError(f"--channels is {channels!r}. Name each channel once, as in C3,Cz,C4.")
    return names


def as_whole(flag: str, least: int, most: int, value: Any) -> int:
    """Return ``value`` as an int from ``least`` to ``most``. ``flag`` is named in the error."""
    is_integer = hasattr(value, "__index__")  # True for Python's integers and for NumPy's.
    if not is_integer or not least <= value <= most:
        raise UserError(f"{flag} is {value!r}. Give a whole number from {least} to {most:,}.")
    return int(value)


def as_types(types: str | Mapping[str, str]) -> dict[str, str]:
    """Return each channel's type by its name, from a mapping or a text such as "X1=eog,X2=emg"."""
    pairs = []
    if isinstance(types, Mapping):
        pairs = list(types.items())
    else:
        for part in as_names(types):
            name, _, kind = part.rpartition("=")
            pairs.append((name, kind))
    kind_by_name = {str(name).strip(): str(kind).strip().lower() for name, kind in pairs}
    all_valid = all(name and kind in KINDS for name, kind in kind_by_name.items())
    if not kind_by_name or not all_valid:
        raise UserError(
            f"--types is {types!r}. Give NAME=TYPE pairs, as in X1=eog, with the types "
            f"{', '.join(KINDS)}."
        )
    return kind_by_name


def as_unit(unit: str) -> float:
    """Return a unit's size in volts, such as 1e-6 for "uV"."""
    volts = unit_in_volts(str(unit))
    if volts is None:
        raise UserError(f"--unit is {unit!r}. Give uV, mV or V.")
    return volts


def as_rate(rate: str | float) -> float:
    """Return a sampling rate in Hz, from a number or a text such as "250" or "250 Hz"."""
    from analysis.reading.limits import HIGHEST_RATE, LOWEST_RATE

    match = re.fullmatch(r"(?i)\s*(\d+\.?\d*)\s*(hz)?\s*", str(rate))
    if not match or not LOWEST_RATE <= float(match[1]) <= HIGHEST_RATE:
        raise UserError(
            f"--rate is {rate!r}. Give samples a second, from {LOWEST_RATE} to "
            f"{HIGHEST_RATE:,.0f}, as in 250."
        )
    return float(match[1])


def as_one_of(flag: str, words: Sequence[str], given: str) -> str:
    """Return ``given`` in lower case, if it is one of ``words``. ``flag`` is named in the error."""
    word = str(given).strip().lower()
    if word not in words:
        raise UserError(f"{flag} is {given!r}. Give {' or '.join(words)}.")
    return word


def as_reference(reference: Names) -> tuple[str, ...]:
    """Return the reference as a tuple: one word, such as "average", or the names of channels."""
    names = as_names(reference)
    if not names:
        raise UserError(
            f"--reference is {reference!r}. Give average, laplacian, none, or channels."
        )
    return tuple(names)


def as_methods(methods: Names) -> tuple[str, ...]:
    """Return the names of the decoding methods to score. Raise ``UserError`` for an unknown one."""
    names = as_names(methods)
    check_names(names)
    return tuple(names)


def as_decoders(decoders: Mapping[str, Any]) -> dict[str, Any]:
    """Return the user's estimators by name. Raise for an unusable one, or an unavailable name."""
    if not isinstance(decoders, Mapping):
        raise UserError(f'decoders is {decoders!r}. Name each, as in {{"mine": estimator}}.')
    for name, estimator in decoders.items():
        if not _is_free_method_name(name):
            raise UserError(
                f"decoders has the name {name!r}. Give a text that no built-in method has."
            )
        if not _is_usable_estimator(estimator):
            raise UserError(
                f"decoders[{name!r}] is {estimator!r}. Give an instance of a scikit-learn "
                "estimator that has fit and predict, such as a pipeline that ends in a classifier."
            )
    return dict(decoders)


def _is_free_method_name(name: object) -> bool:
    """Whether ``name`` is a non-blank string that does not clash with a built-in method's name.

    Only the part before any "+" is compared.
    """
    if not isinstance(name, str) or not name.strip():
        return False
    method, _, _ = name.partition("+")
    return method not in SOURCE_BY_METHOD  # Its keys are the built-in methods' names.


def _is_usable_estimator(estimator: Any) -> bool:
    """Whether scikit-learn can clone the estimator, and it has ``fit`` and ``predict``."""
    from sklearn.base import clone

    try:
        return hasattr(clone(estimator), "fit") and hasattr(estimator, "predict")
    except (TypeError, RuntimeError, AttributeError):
        return False
