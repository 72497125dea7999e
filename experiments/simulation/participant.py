"""A simulated participant's hands and brain.

They can live in different processes: what the participant does follows from the seed and the
event's number alone, so both come to the same decision.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from experiments.engine.events import Event, Sink
from experiments.engine.plan import Plan
from hardware.lsl.outlets import Outlet, StreamSpec
from hardware.simulated.head import SimulatedHead
from hardware.simulated.twins import ScriptedKeys, Thumb
from paradigms.acts import Act, CloseEyes, Contract, Evoke, Move, Press, Reach

_READING_SECONDS = 1.5
"""How long the participant looks at a prompt before pressing the go-on key."""
# Choices of ours, so that no two trials are alike.
_VIGOUR_LOG_SD = 0.35
"""Each act is scaled by a log-normal factor. This is the standard deviation of its logarithm."""
_EVOKED_JITTER_SECONDS = 0.015
"""The standard deviation of an evoked potential's latency."""
_MAX_CHUNK_SAMPLES = 2048
"""The most EEG that is made at once."""

# Each purpose has random numbers of its own, so that a draw for one never shifts another's.
_FOR_DECISIONS = 1
_FOR_VARIABILITY = 2
_FOR_HEAD = 3


def _seed(plan: Plan, purpose: int, index: int) -> list[int]:
    """Return a NumPy seed that differs with the run's seed, person, session and the arguments."""
    return [plan.seed, plan.participant_number, plan.session, purpose, index]


def decide(plan: Plan, event: str, number: int, details: Mapping[str, Any]) -> list[Act]:
    """Return what the simulated participant does after an event with this name and number.

    The participant presses the continue key at a prompt or a pause, unless a fault or the console
    began the pause. For any other event the paradigm says how the participant reacts.
    """
    # A pause has the detail "by" if it was ordered from the console.
    is_up_to_operator = "fault" in details or "by" in details
    if event in ("prompt", "run/pause") and not is_up_to_operator:
        return [Press(plan.protocol.go_key, _READING_SECONDS)]
    rng = np.random.default_rng(_seed(plan, _FOR_DECISIONS, number))
    return plan.paradigm.react(plan.protocol, event, details, rng)


class Hands(Sink):
    """Works the simulated keys, and any stick, as the participant decides to."""

    def __init__(self, plan: Plan, keys: ScriptedKeys, thumb: Thumb | None = None) -> None:
        self._plan = plan
        self._keys = keys
        self._thumb = thumb

    def events(self, events: Sequence[Event]) -> None:
        """Schedule the presses and the reaches with which the participant answers each event."""
        for event in events:
            for act in decide(self._plan, event.name, event.number, event.details):
                if isinstance(act, Press):
                    self._keys.plan(act.key, event.time + act.at, act.seconds)
                elif isinstance(act, Reach) and self._thumb:
                    self._thumb.plan(event.time + act.at, act.seconds, act.x, act.y)


class Brain:
    """Makes the EEG, EMG and EOG of what the participant decides to do. Times are in seconds."""

    def __init__(self, plan: Plan, source_id: str, start: float, run: int = 0) -> None:
        """``start`` is the time of the first sample. ``run`` goes into the noise's random seed."""
        montage = plan.paradigm.montage
        self._plan = plan
        self._start = start
        self._rate = montage.rate
        self._n_samples_sent = 0
        self._rng = np.random.default_rng(_seed(plan, _FOR_VARIABILITY, run))
        self._head = SimulatedHead(
            montage.eeg,
            montage.rate,
            plan.effect,
            plan.participant_number,
            _seed(plan, _FOR_HEAD, run),
            montage.emg,
            montage.eog,
            plan.rig.simulation,
        )
        self.spec = StreamSpec(
            name="Simulated participant",
            type="EEG",
            source_id=source_id,
            channels=self._head.channels,
            rate=montage.rate,
            format="float32",
            notes={"simulated": "true"},
        )

    def notice(self, event: str, time: float, number: int, details: Mapping[str, Any]) -> None:
        """Add to the coming signal the simulated participant's reaction to an event at ``time``."""
        for act in decide(self._plan, event, number, details):
            start = time + act.at  # ``at`` is the delay after the event.
            vigour = self._rng.lognormal(0, _VIGOUR_LOG_SD)
            match act:
                case Move():
                    self._head.move(act.part, start, start + act.seconds, vigour * act.strength)
                case Contract():
                    self._head.contract(act.part, start, start + act.seconds, vigour)
                case Evoke():
                    jitter = self._rng.normal(0, _EVOKED_JITTER_SECONDS)
                    self._head.evoke(act.kind, start + jitter, vigour)
                case CloseEyes():
                    self._head.close_eyes(start, start + act.seconds)

    def stream(self, outlet: Outlet, until: float) -> None:
        """Push to ``outlet`` every sample that is due by the time ``until`` and not yet sent."""
        n_due = int((until - self._start) * self._rate)
        while self._n_samples_sent < n_due:
            stop = min(n_due, self._n_samples_sent + _MAX_CHUNK_SAMPLES)
            times = self._start + np.arange(self._n_samples_sent, stop) / self._rate
            outlet.push_many(self._head.render(times), times)
            self._n_samples_sent = stop
