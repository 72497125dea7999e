"""Self-paced movement and imagery, with no cues (Lazurenko et al. 2022, 10.3390/app12052736)."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from paradigms.acts import IMAGERY, Act, Contract, Montage, Move, Part, Press
from paradigms.base import Paradigm
from paradigms.contrast import Contrast, SelfPaced
from paradigms.protocol import Keys, Protocol, Seconds, Size
from paradigms.schedule import Block, Trial, balanced
from paradigms.screens import BLACK, WHITE, Screen, disc
from paradigms.steps import Outcome, Play, Show

_PARTS: dict[str, Part] = {"right": "right_hand", "left": "left_hand", "feet": "feet"}
_CHANNELS = "F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2"
_GO = "\n\nPress the space bar to start."


class VoluntaryProtocol(Protocol):
    instructions: str = "First, rest with your eyes open. Look at the dot, and keep still." + _GO
    """Shown first. Any language and script works."""
    practice_trials: Literal[0] = 0
    """This paradigm has no trials to count: see practice_seconds."""
    practice_seconds: float = Field(0.0, ge=0, le=3600)
    """Free practice after the instructions. Analysis leaves it out."""
    task_text: str = (
        "You choose when to move, and which movement to make:\n"
        "clench your right fist, clench your left fist, or bend both feet.\n"
        "Hold each for about 2 seconds, then relax.\nUse all three, in any order.\n\n"
        "Series 1: move.\n"
        "Series 2: move, then at once imagine the same movement.\n"
        "Series 3: imagine a movement, then at once make it.\n\n"
        "Always look at the dot. Series 1 starts when it comes back."
    )
    """Shown during the period of instructions."""
    break_text: str = "Rest, and look at the dot."
    """Opens the rest after series 1."""
    me_mi_text: str = "Series 2: move, then at once imagine the same movement." + _GO
    """Waits for the go-on key before series 2. If empty, the series follows at once."""
    mi_me_text: str = "Series 3: imagine a movement, then at once make it." + _GO
    """The same for series 3."""
    eyes_open_seconds: Seconds = 60.0
    """First rest. It sets the EMG threshold."""
    instructions_seconds: Seconds = 60.0
    """The task's instructions."""
    series_seconds: Seconds = 180.0
    """Each of the three series."""
    break_seconds: Seconds = 60.0
    """Rest after series 1."""
    movement_seconds: float = Field(2.0, ge=0.5, le=10)
    """How long a movement should last. The imagery epoch is as long."""
    movements_from: Literal["emg", "keys"] = "emg"
    """A rig without EMG can use "keys": keys or pedals that are held during each movement."""
    right_emg: str = "EMG_right"
    """The channel on the right forearm."""
    left_emg: str = "EMG_left"
    """The channel on the left forearm."""
    feet_emg: str = "EMG_feet"
    """The channel on a shin."""
    right_keys: Keys = ("j",)
    """Held with the right hand, with movements_from = "keys"."""
    left_keys: Keys = ("f",)
    """Held with the left hand."""
    feet_keys: Keys = ("b",)
    """Sent by the pedal."""
    target_size: Size = 0.02
    """The fixation dot, in screen heights."""

    def response_keys(self) -> dict[str, tuple[str, ...]]:
        return {f"{name}_keys": getattr(self, f"{name}_keys") for name in _PARTS}


class VoluntarySeries(Paradigm[VoluntaryProtocol]):
    title = "Voluntary series"
    protocol_type = VoluntaryProtocol
    events: ClassVar = {
        "rest/eyes_open": 41,
        "instructions": 61,
        "series/me": 62,
        "rest/break": 63,
        "series/me_mi": 64,
        "series/mi_me": 65,
        "series/practice": 66,
    }
    montage = Montage(
        tuple(_CHANNELS.split()),
        250,
        emg={f"EMG_{name}": part for name, part in _PARTS.items()},
        eog=("VEOG",),
    )
    key_channels = ("C3", "Cz", "C4")
    demo: ClassVar = {
        "eyes_open_seconds": 6,
        "instructions_seconds": 4,
        "series_seconds": 42,
        "break_seconds": 3,
    }

    def schedule(
        self, protocol: VoluntaryProtocol, rng: np.random.Generator, order: int
    ) -> list[Block]:
        p = protocol

        def period(name: str, seconds: float = p.series_seconds) -> Trial:
            return Trial(name, seconds, period=True)

        opening = [
            period("rest/eyes_open", p.eyes_open_seconds),
            period("instructions", p.instructions_seconds),
        ]
        first = [period("series/me"), period("rest/break", p.break_seconds)]
        blocks = [Block(opening + first, p.instructions)]
        if p.practice_seconds:
            practice = Block([period("series/practice", p.practice_seconds)], practice=True)
            blocks = [Block(opening, p.instructions), practice, Block(first, p.practice_text)]
        return [
            *blocks,
            Block([period("series/me_mi")], p.me_mi_text),
            Block([period("series/mi_me")], p.mi_me_text),
        ]

    def screens(self, protocol: VoluntaryProtocol) -> dict[str, Screen]:
        return {
            "dot": Screen(WHITE, (disc(protocol.target_size / 2, BLACK),)),
            "task": self.message(protocol.task_text),
            "break": self.message(protocol.break_text),
        }

    def play(
        self, protocol: VoluntaryProtocol, screens: Mapping[str, Screen], trial: Trial
    ) -> Play:
        name = trial.condition
        if name == "rest/break":
            reading = min(4.0, trial.seconds / 2)
            yield Show(screens["break"], reading, name, lasts=trial.seconds)
            yield Show(screens["dot"], trial.seconds - reading)
        else:
            yield Show(screens["task" if name == "instructions" else "dot"], trial.seconds, name)
        return Outcome()

    def react(
        self,
        protocol: VoluntaryProtocol,
        event: str,
        details: Mapping[str, Any],
        rng: np.random.Generator,
    ) -> list[Act]:
        if not event.startswith("series/"):
            return []
        p, acts = protocol, list[Act]()
        length = p.practice_seconds if event == "series/practice" else p.series_seconds
        before = p.movement_seconds * (event == "series/mi_me")
        after = p.movement_seconds * (event == "series/me_mi")
        at, choices = rng.uniform(1, 2), list[str]()
        while True:
            # People spread their choices more evenly than dice would.
            choices = choices or balanced(list(_PARTS), 9, rng)
            name, seconds = choices.pop(), p.movement_seconds * rng.uniform(0.85, 1.15)
            start, part = at + before, _PARTS[name]
            if start + seconds + after > length:
                return acts
            acts += [Move(part, start - 0.2, seconds), Contract(part, start, seconds)]
            if before or after:
                acts.append(Move(part, at if before else start + seconds, before + after, IMAGERY))
            if p.movements_from == "keys":
                acts.append(Press(getattr(p, f"{name}_keys")[0], start, seconds))
            rest = rng.uniform(2.2, 3.2) if before or after else rng.uniform(1.0, 1.8)
            at = start + seconds + after + rest

    def contrast(self, protocol: VoluntaryProtocol) -> Contrast:
        p, emg = protocol, protocol.movements_from == "emg"
        return Contrast(
            classes={name: f"imagery/{name}" for name in _PARTS},
            window=(0.0, p.movement_seconds),
            # Before the movement that precedes the imagery of series 2.
            baseline=(-p.movement_seconds - 1.5, -p.movement_seconds - 0.5),
            span=(-p.movement_seconds - 1.5, 2 * p.movement_seconds),
            zero="imagery onset",
            self_paced=SelfPaced(
                muscles={name: getattr(p, f"{name}_emg") for name in _PARTS if emg},
                keys={name: getattr(p, f"{name}_keys") for name in _PARTS if not emg},
                rest="rest/eyes_open",
                executed="series/me",
                imagery_after="series/me_mi",
                imagery_before="series/mi_me",
                seconds=p.movement_seconds,
            ),
        )


PARADIGM = VoluntarySeries()
