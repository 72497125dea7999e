"""A simulated participant's hands and brain.

They can live in different processes: what the participant does follows from the seed and the
event's number alone, so both come to the same decision.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from experiments.events import Event, Sink
from experiments.request import Plan
from hardware.keys import ScriptedKeys
from hardware.outlets import Outlet, StreamSpec
from hardware.simulated_head import SimulatedHead
from paradigms.acts import Act, Move, Press

_READING_SECONDS = 1.5


def _seed(plan: Plan, purpose: int, *more: int) -> list[int]:
    return [plan.seed, plan.person, plan.session, purpose, *more]


def decide(plan: Plan, event: str, number: int, details: Mapping[str, Any]) -> list[Act]:
    if event in ("prompt", "run/pause"):
        return [Press(plan.protocol.go_key, _READING_SECONDS)]
    rng = np.random.default_rng(_seed(plan, 1, number))
    return plan.paradigm.react(plan.protocol, event, details, rng)


class Hands(Sink):
    def __init__(self, plan: Plan, keys: ScriptedKeys) -> None:
        self._plan, self._keys = plan, keys

    def events(self, events: Sequence[Event]) -> None:
        for event in events:
            for act in decide(self._plan, event.name, event.number, event.details):
                if isinstance(act, Press):
                    self._keys.plan(act.key, event.time + act.at, act.seconds)


class Brain:
    def __init__(self, plan: Plan, source_id: str, start: float, run: int = 0) -> None:
        montage = plan.paradigm.montage
        self._plan, self._start, self._rate, self._count = plan, start, montage.rate, 0
        self._rng = np.random.default_rng(_seed(plan, 2, run))
        self._head = SimulatedHead(
            montage.eeg, montage.rate, plan.effect, plan.person, _seed(plan, 3, run)
        )
        self.spec = StreamSpec(
            "Simulated participant",
            "EEG",
            source_id,
            self._head.channels,
            montage.rate,
            "float32",
            {"simulated": "true"},
        )

    def notice(self, event: str, time: float, number: int, details: Mapping[str, Any]) -> None:
        for act in decide(self._plan, event, number, details):
            if isinstance(act, Move):
                vigour = self._rng.lognormal(0, 0.35)  # No two movements are alike.
                self._head.move(act.part, time + act.at, time + act.at + act.seconds, vigour)

    def stream(self, outlet: Outlet, until: float) -> None:
        """Push every sample that is due by ``until``."""
        due = int((until - self._start) * self._rate)
        while self._count < due:
            stop = min(due, self._count + 2048)
            times = self._start + np.arange(self._count, stop) / self._rate
            outlet.push_many(self._head.render(times), times)
            self._count = stop
