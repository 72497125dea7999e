"""An event is made once and goes to every sink."""

import json
import queue
import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hardware.lsl.outlets import Channel, Outlet, StreamSpec
from hardware.triggers.pulses import Pulse
from hardware.wiring import Wiring
from paradigms import recording
from paradigms.base import COMMON_EVENTS
from paradigms.steps import Key

# Of the TTL pulses that are waiting, the one with the lowest rank is sent first.
_RANK_CLASS_EVENT = 0
_RANK_PARADIGM_EVENT = 1
_RANK_PAST_EVENT = 2
_RANK_COMMON_EVENT = 3


@dataclass(frozen=True)
class Event:
    """Something that happened in a run, such as ``trial/start`` or ``cue/left``."""

    name: str
    time: float
    """Seconds on the LSL clock."""
    number: int
    """Counts the run's events from 0."""
    code: int
    """Its TTL code."""
    trial: int | None
    """The number of the trial under way. None between trials and in a period."""
    duration: float
    """Seconds."""
    details: Mapping[str, Any]
    past: bool = False
    """Whether it marks something that the participant had already done."""

    def as_json(self) -> str:
        """Return the event as one sample of the details stream."""
        common = {"event": self.name, "n": self.number, "code": self.code, "trial": self.trial}
        return json.dumps({**common, **self.details})


class Sink:
    """Receives a run's events and keys. A subclass overrides the methods that it needs.

    They are called in the frame loop, so they must not wait.
    """

    def events(self, events: Sequence[Event]) -> None:
        """Receive the events of one flip, in order."""

    def key(self, key: Key, trial: int | None) -> None:
        """Receive a press or a release, with the number of the trial under way."""

    def flipped(self) -> None:
        """Called at every flip, after that flip's events have been sent."""


def details_source_id(run_id: str) -> str:
    """Return the LSL source id of a run's event-details stream."""
    return f"motorlab-details-{run_id}"


class Streams(Sink):
    """Publishes markers, details and keys, as LSL streams or straight into a file."""

    def __init__(
        self,
        open_outlet: Callable[[StreamSpec], Outlet],
        run_id: str,
        about: Mapping[str, str] | None = None,
    ) -> None:
        """Open the three streams, the markers first.

        ``run_id`` is the run's unique id, which ends each stream's source id. ``about`` goes into
        each stream's description.
        """

        def open_stream(role: str, stream_type: str, labels: Sequence[str]) -> Outlet:
            name = f"motorlab-{role}"
            source_id = f"{name}-{run_id}"
            channels = [Channel(label) for label in labels]
            spec = StreamSpec(name, stream_type, source_id, channels, notes=about or {})
            return open_outlet(spec)

        self._markers = open_stream("markers", recording.MARKERS, ["event"])
        self._details = open_stream("details", recording.DETAILS, ["json"])
        self._keys = open_stream("keys", recording.KEYS, ["key", "action"])

    def events(self, events: Sequence[Event]) -> None:
        """Push every event's name, and then every event's details, stamped with its time."""
        for event in events:
            self._markers.push([event.name], event.time)
        for event in events:
            self._details.push([event.as_json()], event.time)

    def key(self, key: Key, trial: int | None) -> None:
        """Push a press or a release, stamped with its time."""
        self._keys.push([key.name, "down" if key.down else "up"], key.time)


class Triggers(Sink):
    """Sends each event's TTL code, and sets the two level lines (S0, S1) that a paradigm holds.

    Only one pulse of a frame can be on time: that of a class's event, or else of the paradigm's.
    """

    def __init__(
        self, wiring: Wiring, levels: Mapping[str, tuple[int, int]], class_events: Collection[str]
    ) -> None:
        """``levels`` maps an event's name to the states (0 or 1) of the TTL lines S0 and S1.

        ``class_events`` name the events to which the analysis locks its epochs. Their pulses are
        sent before any others of the same flip.
        """
        self._wiring = wiring
        self._class_events = class_events
        # The port takes one number, of which S0 is bit 0 and S1 is bit 1.
        self._levels = {name: s0 + 2 * s1 for name, (s0, s1) in levels.items()}
        self._unsent: list[Pulse] = []

    def events(self, events: Sequence[Event]) -> None:
        """Send a TTL pulse for each event, and set the level lines if an event changes them.

        If all the events mark something in the past, their pulses are late already, so they are
        held until the next flip and sent after that flip's pulses. The level lines are always set
        at once.
        """
        level = None
        for event in events:
            self._unsent.append(Pulse(self._rank(event), event.number, event.code))
            if event.name in self._levels:
                level = self._levels[event.name]
        if not all(event.past for event in events):
            self._wiring.send(self._unsent, level)
            self._unsent = []
        elif level is not None:
            self._wiring.send([], level)

    def flipped(self) -> None:
        """After a flip, send any pulses that were held back and that no new event took along."""
        if self._unsent:
            self._wiring.send(self._unsent, None)
            self._unsent = []

    def _rank(self, event: Event) -> int:
        """Return the priority of an event's pulse. The lowest rank is sent first."""
        if event.name in COMMON_EVENTS:
            return _RANK_COMMON_EVENT
        if event.past:
            return _RANK_PAST_EVENT
        if event.name in self._class_events:
            return _RANK_CLASS_EVENT
        return _RANK_PARADIGM_EVENT


class Background(Sink):
    """Feeds a sink that may wait, for a disk or a terminal, from a thread of its own."""

    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self.error: Exception | None = None
        """The first error that the sink raised."""
        self._calls: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._make_queued_calls, daemon=True)
        self._thread.start()

    def _make_queued_calls(self) -> None:
        """The thread's loop: make each call in turn, until ``close`` queues None."""
        while call := self._calls.get():
            try:
                call()
            except Exception as error:  # The run goes on; the error is reported at its end.
                if not self.error:
                    self.error = error

    def events(self, events: Sequence[Event]) -> None:
        """Queue the events for the sink, and return at once."""
        self._calls.put(lambda: self._sink.events(events))

    def key(self, key: Key, trial: int | None) -> None:
        """Queue the key for the sink, and return at once."""
        self._calls.put(lambda: self._sink.key(key, trial))

    def close(self) -> None:
        """Wait until the sink has been given all that is queued, and end the thread."""
        self._calls.put(None)
        self._thread.join()
