"""The vocabulary in which a trial talks to the engine.

A trial is a generator. It yields steps, is sent what was seen during each, and returns its outcome.
"""

from collections.abc import Collection, Generator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from paradigms.screens import Screen


@dataclass(frozen=True)
class Show:
    """Show a screen, and send ``event`` at the flip that first shows it."""

    screen: Screen
    seconds: float | None = None
    """Counted from the planned onset, so rounding never adds up. None is one frame."""
    event: str | None = None
    details: Mapping[str, Any] = field(default_factory=dict)


class Key(NamedTuple):
    name: str
    down: bool
    time: float


@dataclass(frozen=True)
class Seen:
    """What the engine saw up to the last frame of a step. Times are on the one clock."""

    onset: float
    now: float
    keys: Sequence[Key]
    """Presses and releases since the trial began."""

    def presses(self, names: Collection[str], start: float, end: float) -> list[Key]:
        return [k for k in self.keys if k.down and k.name in names and start <= k.time <= end]


@dataclass(frozen=True)
class Outcome:
    response: str | None = None
    reaction_time: float | None = None
    reason: str | None = None
    """Why the trial is invalid. None for a valid one."""
    measures: Mapping[str, Any] = field(default_factory=dict)


Step = Show
Play = Generator[Step, Seen, Outcome]
