"""Plays a lab's own paradigm on the virtual clock, so that its mistakes show before a run."""

from collections.abc import Sequence

import numpy as np

from experiments.engine.devices import Devices
from experiments.engine.events import Event, Sink
from experiments.engine.plan import Plan
from experiments.engine.player import Engine
from experiments.simulation.participant import Hands
from hardware.amplifiers.positions import electrode_positions
from hardware.simulated.twins import ScriptedKeys, VirtualDisplay, VirtualSpeaker, VirtualStick
from paradigms.contrast import Contrast
from paradigms.own.checked import CheckedParadigm

_PATIENCE_SECONDS = 600
"""A trial is stuck once it has lasted this much more than twice the longest planned one."""

# The careless participant. These are choices of ours, made to take a trial down its rarer paths.
_READING_SECONDS = 1
_HOLD_SECONDS = 0.1
_PRESS_PROBABILITY = 0.4
"""The chance of a press after any event."""
_MEAN_DELAY_SECONDS = 0.5


def virtual_devices(display: VirtualDisplay, plan: Plan) -> tuple[Devices, Hands]:
    """Return simulated devices on the clock of ``display``, and a simulated user of them."""
    keys = ScriptedKeys(lambda: display.now)
    stick = VirtualStick(lambda: display.now) if plan.paradigm.uses_stick else None
    return Devices(display, keys, stick, VirtualSpeaker()), Hands(plan, keys, stick)


class _Stuck(Exception):
    """A trial has gone on for far longer than was planned."""


class _Watchdog(VirtualDisplay, Sink):
    """A virtual display that notes the names of the events, and ends a trial that never would."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan.rig.display.refresh_rate, 0.0)
        self._allowed_seconds = 2 * max(plan.item_seconds()) + _PATIENCE_SECONDS
        self._deadline = self._allowed_seconds
        self.event_names: set[str] = set()

    def events(self, events: Sequence[Event]) -> None:
        """Note each event's name, and set a new deadline when a trial or a period starts."""
        for event in events:
            self.event_names.add(event.name)
            if event.name in ("trial/start", "period/start"):
                self._deadline = self.now + self._allowed_seconds

    def flip(self) -> float:
        """Move the clock on by a frame and return its time. Raise ``_Stuck`` past the deadline."""
        if self.now > self._deadline:
            raise _Stuck
        return super().flip()


class _CarelessHands(Sink):
    """A participant who reads the instructions, and then presses any key at any time, or none."""

    def __init__(self, plan: Plan, keys: ScriptedKeys) -> None:
        self._go_key = plan.protocol.go_key
        self._keys = keys
        self._rng = np.random.default_rng(0)
        self._response_keys: list[str] = []
        for names in plan.protocol.response_keys().values():
            self._response_keys += names

    def events(self, events: Sequence[Event]) -> None:
        """Answer a prompt with the go key, and some other events with a random response key."""
        for event in events:
            if event.name in ("prompt", "run/pause"):
                self._keys.plan(self._go_key, event.time + _READING_SECONDS, _HOLD_SECONDS)
            elif self._response_keys and self._rng.random() < _PRESS_PROBABILITY:
                name = str(self._rng.choice(self._response_keys))
                delay = self._rng.exponential(_MEAN_DELAY_SECONDS)
                self._keys.plan(name, event.time + delay, _HOLD_SECONDS)


def rehearse(plan: Plan) -> None:
    """Play a user's paradigm file twice on a virtual clock: as intended, and with random keys.

    Raise ``UserError`` with the file and line of a mistake. Built-in paradigms are not rehearsed.
    """
    paradigm = plan.paradigm
    if not isinstance(paradigm, CheckedParadigm):  # Only a user's own paradigm is wrapped so.
        return
    contrast = paradigm.contrast(plan.protocol)
    if plan.simulate:
        _check_electrodes(paradigm)
    if contrast.lock:  # Each class is then a trial's condition, and not an event.
        _check_classes_are_conditions(paradigm, contrast, plan)
    events_sent = _play(plan, careless=False)
    _play(plan, careless=True)
    a_trial_never_ends = events_sent is None
    if a_trial_never_ends and plan.simulate:
        problem = (
            "a trial never ends for the simulated participant. Make react() do what it waits for."
        )
        raise paradigm.source.mistake(paradigm.source.line_of("play"), problem)
    # Self-paced trials have no class events, and a resumed run may have none left to send.
    if events_sent and not contrast.self_paced and plan.first_item == 1:
        _check_class_events_are_sent(paradigm, contrast, events_sent)


def _check_electrodes(paradigm: CheckedParadigm) -> None:
    """Raise ``UserError`` if the montage has an electrode that the simulated head lacks."""
    unknown = sorted(set(paradigm.montage.eeg) - set(electrode_positions()))
    if unknown:
        name = unknown[0]
        problem = f"the simulated head has no electrode {name!r}. Use 10–10 names, such as 'Cz'."
        raise paradigm.source.mistake(paradigm.source.line_of("montage", name), problem)


def _check_classes_are_conditions(
    paradigm: CheckedParadigm, contrast: Contrast, plan: Plan
) -> None:
    """Raise ``UserError`` if a class names a condition that no trial of the schedule has."""
    conditions = {item.condition for item in plan.items()}
    unknown = sorted(set(contrast.classes.values()) - conditions)
    if unknown:
        name = unknown[0]
        problem = f"with lock, a class is a trial's condition, and none is {name!r}. Correct it."
        raise paradigm.source.mistake(paradigm.source.line_of("contrast", name), problem)


def _check_class_events_are_sent(
    paradigm: CheckedParadigm, contrast: Contrast, events_sent: set[str]
) -> None:
    """Raise ``UserError`` if none of the events to which the analysis locks its epochs was sent."""
    # ``lock`` names the events at time zero where the classes are conditions and not events.
    class_events = contrast.lock or tuple(contrast.classes.values())
    if events_sent.isdisjoint(class_events):
        names = " or ".join(class_events)
        problem = f"the classes start at {names}, which no trial sends. Send it in play()."
        raise paradigm.source.mistake(paradigm.source.line_of("contrast"), problem)


def _play(plan: Plan, careless: bool) -> set[str] | None:
    """Play the run on the virtual clock, with random keys if ``careless``, and write nothing.

    Return the names of the events that were sent, or None if a trial never ends.
    """
    display = _Watchdog(plan)
    devices, hands = virtual_devices(display, plan)
    assert isinstance(devices.keys, ScriptedKeys)
    participant = _CarelessHands(plan, devices.keys) if careless else hands
    try:
        Engine(plan, devices).run(header={}, sinks=[display, participant])
    except _Stuck:
        return None
    return display.event_names
