"""The frame loop: the one place that flips, stamps events and reads input."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from experiments.events import Event, Sink
from experiments.painter import Painter
from hardware.display import Display
from hardware.keys import Keys
from paradigms.protocol import STOP_KEY
from paradigms.steps import Key, Seen, Show

# After a stall this long, catching up would cut the next screens short; the plan moves instead.
_STALL_SECONDS = 0.25


class Stopped(Exception):
    """The operator ended the run."""


@dataclass(frozen=True)
class Devices:
    display: Display
    keys: Keys


class FrameLoop:
    def __init__(self, devices: Devices, codes: Mapping[str, int]) -> None:
        self.devices = devices
        self.painter = Painter(devices.display)
        self.sinks: Sequence[Sink] = ()
        self.trial: int | None = None
        self.keys: list[Key] = []
        self.stalled = False
        self.stop_asked = False
        self._codes = codes
        self._waiting: list[tuple[str, int | None, float, Mapping[str, Any]]] = []
        self._sent = 0
        self._flipped: float | None = None
        self._due: float | None = None
        self._frames = self._dropped = 0
        self._longest = self._worst_onset = 0.0

    def at_next_flip(self, name: str, duration: float = 0.0, /, **details: Any) -> None:
        self._waiting.append((name, self.trial, duration, details))

    def restart_plan(self) -> None:
        """Count planned onsets from the next flip."""
        self._due = None

    def show(self, step: Show) -> Seen:
        """Hold a screen until the next flip is the one nearest to the step's planned end."""
        if step.event:
            self.at_next_flip(step.event, step.seconds or 0.0, **step.details)
        due, self._due = self._due, None
        onset = now = self._frame(step)
        if due is not None:
            self._worst_onset = max(self._worst_onset, abs(onset - due))
            if onset - due > _STALL_SECONDS:
                self.stalled, due = True, None
        if step.seconds is not None:
            end = (onset if due is None else due) + step.seconds
            while now + 1.5 * self.devices.display.period < end:
                now = self._frame(step)
            self._due = end
        return Seen(onset, now, self.keys)

    def _frame(self, step: Show) -> float:
        display = self.devices.display
        self.painter.draw(step.screen)
        now = display.flip()
        if self._waiting:
            self._send(now)
        if self._flipped is not None:
            interval = now - self._flipped
            self._dropped += max(0, round(interval / display.period) - 1)
            self._longest = max(self._longest, interval)
        self._flipped = now
        self._frames += 1

        for change in self.devices.keys.poll():
            key = Key(*change)
            self.keys.append(key)
            for sink in self.sinks:
                sink.key(key, self.trial)
            self.stop_asked |= key.down and key.name == STOP_KEY
        if self.stop_asked:
            self.stop_asked = False
            raise Stopped
        return now

    def _send(self, time: float) -> None:
        events = [
            Event(name, time, number, self._codes[name], trial, duration, details)
            for number, (name, trial, duration, details) in enumerate(self._waiting, self._sent)
        ]
        self._waiting, self._sent = [], self._sent + len(events)
        for sink in self.sinks:
            sink.events(events)

    def timing(self) -> dict[str, Any]:
        return {
            "frames": self._frames,
            "dropped_frames": self._dropped,
            "longest_frame_ms": round(1000 * self._longest, 2),
            "max_onset_error_ms": round(1000 * self._worst_onset, 2),
            "paced_by": self.devices.display.paced_by,
            "key_backend": self.devices.keys.backend,
        }
