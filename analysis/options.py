"""What the analyst may choose, checked once for the command line and for Python."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from analysis.catalogue import check_names
from analysis.reading import Choices
from analysis.reading.markers import marker_name
from paradigms.channels import channel_key, volts_per
from paradigms.contrast import Interval
from paradigms.errors import UserError

Events = str | Mapping[str, str | int | float]
Names = str | Sequence[str]
Runs = str | Sequence[int]


@dataclass(frozen=True)
class Options:
    events: dict[str, str] | None = None
    window: Interval | None = None
    reading: Choices = field(default_factory=Choices)
    runs: tuple[int, ...] | None = None
    methods: tuple[str, ...] = ()
    permutations: int = 1000
    seed: int = 0
    as_published: bool = False
    time_zero: str = "target"


def make_options(
    events: Events | None = None,
    window: Sequence[float] | None = None,
    channels: Names | None = None,
    methods: Names = (),
    permutations: int = 1000,
    seed: int = 0,
    as_published: bool = False,
    time_zero: str = "target",
    eeg_stream: str | None = None,
    marker_stream: str | None = None,
    unit: str | None = None,
    runs: Runs | None = None,
) -> Options:
    """Check the choices. ``events`` and ``channels`` may be spelt as on the command line."""
    for name, value, least in (("--seed", seed, 0), ("--permutations", permutations, 100)):
        if not hasattr(value, "__index__") or value < least:
            raise UserError(f"{name} is {value!r}. Give a whole number from {least} up.")
    if time_zero not in ("target", "movement"):
        raise UserError(f"--time-zero is {time_zero!r}. Give target or movement.")
    volts = None if unit is None else volts_per(str(unit))
    if unit is not None and not volts:
        raise UserError(f"--unit is {unit!r}. Give uV, mV or V.")
    check_names(_names(methods))
    return Options(
        events=None if events is None else _events(events),
        window=None if window is None else _window(window),
        reading=Choices(
            None if channels is None else _channels(channels), eeg_stream, marker_stream, volts
        ),
        runs=None if runs is None else _runs(runs),
        methods=tuple(_names(methods)),
        permutations=int(permutations),
        seed=int(seed),
        as_published=bool(as_published),
        time_zero=time_zero,
    )


def _names(names: Names) -> list[str]:
    parts = names.split(",") if isinstance(names, str) else names
    return [str(part).strip() for part in parts if str(part).strip()]


def _events(events: Events) -> dict[str, str]:
    pairs: list[tuple[Any, Any]] = []
    if isinstance(events, str):
        # A marker may hold commas, so only a comma before NAME= starts a new pair.
        parts = re.split(r",(?=[^,=]*=)", events.strip(", "))
        pairs = [(part.partition("=")[0], part.partition("=")[2]) for part in parts]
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


def _window(window: Sequence[float]) -> Interval:
    try:
        start, end = map(float, window)
    except (TypeError, ValueError):
        start = end = math.nan
    if not (abs(start) <= 60 and abs(end) <= 60 and end - start >= 0.1):
        raise UserError(
            f"--window is {window!r}. Give START and END in seconds from the event, "
            "within 60 s of it and with END at least 0.1 s after START, as in 0.5 3.5."
        )
    return start, end


def _runs(runs: Runs) -> tuple[int, ...]:
    parts = _names(runs if isinstance(runs, str) else [str(number) for number in runs])
    spans = [re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?", part) for part in parts]
    numbers = [
        n for span in spans if span for n in range(int(span[1]), int(span[2] or span[1]) + 1)
    ]
    if not (numbers and all(spans)):
        raise UserError(f"--runs is {runs!r}. Give numbers or ranges, as in 1-4 or 1,3.")
    return tuple(numbers)


def _channels(channels: Names) -> list[str]:
    names = _names(channels)
    if not names or len(set(map(channel_key, names))) < len(names):
        raise UserError(f"--channels is {channels!r}. Name each channel once, as in C3,Cz,C4.")
    return names
