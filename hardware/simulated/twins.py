"""The display, keys, speaker and stick on a virtual clock."""

import heapq
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from hardware.lsl.outlets import Outlet
from hardware.responses.keys import KeyChange
from hardware.responses.stick import AXES, BUTTONS, Reading
from hardware.screen.display import Point

_JUST_BEFORE_SECONDS = 1e-6


class VirtualDisplay:
    """A ``Display`` that draws nothing. Each flip moves its clock, ``now``, on by one frame.

    ``refresh_rate`` is in Hz, and the clock begins at ``start`` seconds.
    """

    paced_by = "virtual"
    in_front = only_monitor = True

    def __init__(self, refresh_rate: float, start: float) -> None:
        self.period = 1 / refresh_rate
        self.now = self._start = start
        self._frames = 0

    def polygon(self, points: Sequence[Point], color: str) -> None:
        """Do nothing: there is no window."""

    def text(self, text: str, color: str, height: float) -> None:
        """Do nothing: there is no window."""

    def draw(self, background: str, stimuli: Sequence[tuple[Any, Point]]) -> None:
        """Do nothing: there is no window."""

    def flip(self) -> float:
        """Move the clock on to the next frame, and return that time in seconds."""
        self._frames += 1
        self.now = self._start + self._frames * self.period
        return self.now

    def come_to_front(self) -> None:
        """Do nothing: there is no window."""

    def wait_to_draw(self) -> None:
        """Move the clock on to just before the next flip."""
        self.now = self._start + (self._frames + 1) * self.period - _JUST_BEFORE_SECONDS


class _PlannedChange(NamedTuple):
    """A key's going down or up. The time comes first, so that a heap gives the earliest."""

    time: float
    name: str
    down: bool


class ScriptedKeys:
    """Presses that are planned ahead, and come out when the clock ``now`` reaches their time."""

    backend = "virtual"

    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        self._planned: list[_PlannedChange] = []

    def plan(self, name: str, start: float, seconds: float) -> None:
        """Have the key ``name`` go down at the time ``start``, and up ``seconds`` later."""
        heapq.heappush(self._planned, _PlannedChange(start, name, down=True))
        heapq.heappush(self._planned, _PlannedChange(start + seconds, name, down=False))

    def poll(self) -> list[KeyChange]:
        """Return the presses and releases that have come due since the last call, in order."""
        due = []
        while self._planned and self._planned[0].time <= self._now():
            change = heapq.heappop(self._planned)
            due.append(KeyChange(change.name, change.down, change.time))
        return due


class VirtualSpeaker:
    """A ``Speaker`` that plays nothing, and is never late."""

    lead = 0.05
    connected = True

    def load(self, name: str, samples: np.ndarray, rate: int) -> None:
        """Do nothing: there is no sound card."""

    def play(self, name: str, at: float) -> float:
        """Play nothing, and return the requested onset time, ``at``."""
        return at


class Thumb(Protocol):
    """What moves a simulated stick."""

    def plan(self, start: float, seconds: float, x: float, y: float) -> None:
        """Carry a simulated stick from wherever it is at ``start`` to (x, y)."""


class _Reach(NamedTuple):
    """A movement of the stick by ``displacement`` (x, y), from ``start`` and for ``seconds``."""

    start: float
    seconds: float
    displacement: np.ndarray

    @property
    def end(self) -> float:
        """The time in seconds at which the movement ends."""
        return self.start + self.seconds


class ThumbPath:
    """Minimum-jerk reaches that add up, so that a correction bends a movement under way."""

    def __init__(self) -> None:
        self._last_target = np.zeros(2)
        self._sum_of_finished = np.zeros(2)
        self._unfinished: list[_Reach] = []

    def plan(self, start: float, seconds: float, x: float, y: float) -> None:
        """Add a reach from the last target to (x, y), which begins at ``start`` (s)."""
        target = np.array([x, y])
        self._unfinished.append(_Reach(start, seconds, target - self._last_target))
        self._last_target = target

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return the stick's x and y, from -1 to 1, at each time: shape (time, 2).

        Finished reaches are merged into one sum, so a later call must not ask for earlier times.
        """
        while self._unfinished and self._unfinished[0].end < times[0]:
            self._sum_of_finished += self._unfinished.pop(0).displacement
        position = np.full((len(times), 2), self._sum_of_finished)
        for reach in self._unfinished:
            share_of_time = np.clip((times - reach.start) / reach.seconds, 0, 1)
            position += np.outer(_minimum_jerk(share_of_time), reach.displacement)
        return np.clip(position, -1, 1)


def _minimum_jerk(share_of_time: np.ndarray) -> np.ndarray:
    """Return the fraction of its distance that a minimum-jerk (smoothest) reach has covered.

    ``share_of_time`` is the fraction of its duration that has passed, from 0 to 1.
    """
    return 10 * share_of_time**3 - 15 * share_of_time**4 + 6 * share_of_time**5


class VirtualStick(ThumbPath):
    """A ``Stick`` that follows its planned reaches, and is read ``RATE`` times a second.

    ``now`` gives the virtual clock's time in seconds. Set ``outlet`` to record the readings.
    """

    RATE = 500.0

    def __init__(self, now: Callable[[], float]) -> None:
        super().__init__()
        self.connected = True
        self.outlet: Outlet | None = None
        self._now = now
        self._next_sample = int(now() * self.RATE)

    def poll(self) -> list[Reading]:
        """Return the readings that have come due since the last call, and record them."""
        last_sample = int(self._now() * self.RATE)
        times = np.arange(self._next_sample, last_sample + 1) / self.RATE
        self._next_sample += len(times)
        if not len(times) or not self.connected:
            return []
        positions = self.at(times)
        if self.outlet:
            samples = np.zeros((len(times), len(AXES) + len(BUTTONS)))
            samples[:, :2] = positions  # The right stick comes first; the rest of the pad is idle.
            self.outlet.push_many(samples, times)
        pairs = zip(times.tolist(), positions.tolist(), strict=True)
        return [Reading(time, x, y) for time, (x, y) in pairs]
