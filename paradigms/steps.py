"""The vocabulary in which a trial talks to the engine.

A trial is a generator. It yields steps, is sent what was seen during each, and returns its outcome.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Collection, Generator, Mapping, Sequence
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
    lasts: float | None = None
    """The event's duration in the journal, if it is not ``seconds``."""
    until: Callable[["Seen"], bool] | None = None
    """Ends the step early: the very next flip then belongs to the next step."""
    then_sound: str | None = None
    """A sound that starts at the flip which ends this step. Its event is ``sound/NAME``."""


@dataclass(frozen=True)
class Mark:
    """Send an event for something that the participant did at ``time``. Takes no frame."""

    event: str
    time: float


class Tilt(NamedTuple):
    """The thumb-stick, from -1 to 1 on each axis, with y up."""

    time: float
    x: float
    y: float

    @property
    def size(self) -> float:
        """How far the stick is from its centre. 1 is full tilt."""
        return math.hypot(self.x, self.y)


class Key(NamedTuple):
    """A key going down, or coming up, at ``time`` seconds: in a run, on the LSL clock."""

    name: str
    down: bool
    time: float


@dataclass(frozen=True)
class Seen:
    """What the engine saw up to the last frame of a step. Times are seconds on the LSL clock."""

    onset: float
    """The flip that first showed the step."""
    now: float
    """The step's last flip."""
    keys: Sequence[Key]
    """Presses and releases since the trial began."""
    stick: Sequence[Tilt] = ()
    """Every reading since the trial began, after the last one before it."""

    def tilts(self, since: float) -> Sequence[Tilt]:
        """Return the stick's readings from the time ``since`` on."""
        first = bisect_left(self.stick, since, key=lambda tilt: tilt.time)
        return self.stick[first:]

    def presses(self, names: Collection[str], start: float, end: float) -> list[Key]:
        """Return the presses of the named keys from the time ``start`` to ``end``, in order."""
        return [
            key for key in self.keys if key.down and key.name in names and start <= key.time <= end
        ]


@dataclass(frozen=True)
class Outcome:
    """How a trial went. ``reaction_time`` is in seconds."""

    response: str | None = None
    reaction_time: float | None = None
    reason: str | None = None
    """Why the trial is invalid. None for a valid one."""
    measures: Mapping[str, Any] = field(default_factory=dict)
    """Anything else to record, by name, as text and plain numbers."""


Step = Show | Mark
Play = Generator[Step, Seen, Outcome]
