"""What a simulated participant decides to do, and the hands that do it.

The brain (``brain.py``) can live in another process: what the participant does follows from the
seed and the event's number alone, so both come to the same decision.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from experiments.engine.events import Event, Sink
from experiments.engine.plan import Plan
from hardware.simulated.twins import ScriptedKeys, Thumb
from paradigms.acts import Act, Press, Reach

_READING_SECONDS = 1.5
"""How long the participant looks at a prompt before pressing the go key."""

# Each purpose has random numbers of its own, so that a draw for one never shifts another's.
FOR_DECISIONS = 1
FOR_VARIABILITY = 2
FOR_HEAD = 3


def seed_for(plan: Plan, purpose: int, index: int) -> list[int]:
    """Return a NumPy seed that differs with the run's seed, person, session and the arguments."""
    return [plan.seed, plan.participant_number, plan.session, purpose, index]


def decide(plan: Plan, event: str, number: int, details: Mapping[str, Any]) -> list[Act]:
    """Return what the simulated participant does after an event with this name and number.

    The participant presses the go key at a prompt or a pause, unless a fault or the console
    began the pause. For any other event the paradigm says how the participant reacts.
    """
    # A pause has the detail "by" if it was ordered from the console.
    is_up_to_operator = "fault" in details or "by" in details
    if event in ("prompt", "run/pause") and not is_up_to_operator:
        return [Press(plan.protocol.go_key, _READING_SECONDS)]
    rng = np.random.default_rng(seed_for(plan, FOR_DECISIONS, number))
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
