"""Real and imagined raising of a leg (Maksimenko et al. 2018, Complexity 9385947)."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from paradigms import sounds
from paradigms.acts import IMAGERY, Act, CloseEyes, Evoke, Montage, Move, Part
from paradigms.base import Paradigm, with_practice
from paradigms.contrast import Contrast
from paradigms.pictures import reclining_figure
from paradigms.protocol import Count, Protocol, Range, Seconds
from paradigms.schedule import Block, Trial, balanced, split
from paradigms.screens import WHITE, Placed, Screen, Text
from paradigms.steps import Outcome, Play, Show

_LEGS: dict[str, Part] = {"left": "left_leg", "right": "right_leg"}
_RESTS = ("eyes_open", "eyes_closed", "free", "final")
_TASKS = ("real/left", "real/right", "imagined/left", "imagined/right")
_CHANNELS = (
    "Fp1 Fpz Fp2 F7 F3 Fz F4 F8 FT7 FC3 FCz FC4 FT8 T3 C3 Cz C4 T4 TP7 CP3 CPz CP4 TP8 T5 P3 Pz "
    "P4 T6 O1 Oz O2"
)
_READING_SECONDS = 5.0


class LegProtocol(Protocol):
    instructions: str = (
        "Lie back with your legs straight and your arms on the armrests.\n\n"
        "We begin with a rest. Keep still, and follow the screen.\n\n"
        "Press the space bar to start."
    )
    """Shown first. Any language and script works."""
    real_instructions: str = (
        "After each whistle, raise the leg that the screen names,\n"
        "from the hip, as the picture shows. Then lower it.\n\n"
        "Press the space bar to start."
    )
    """Shown before the real tasks."""
    imagined_instructions: str = (
        "After each whistle, imagine how it feels to raise\n"
        "the leg that the screen names. Do not move.\n\n"
        "Press the space bar to start."
    )
    """Shown before the imagined tasks."""
    practice_trials: int = Field(0, ge=0, le=1000)
    """Trials before the real tasks, and as many before the imagined. Analysis leaves them out."""
    real_trials_per_leg: int = Field(8, ge=0, le=1000)
    """Real tasks for each leg."""
    imagined_trials_per_leg: Count = 20
    """Imagined tasks for each leg."""
    blocks: Count = 1
    """Parts of the imagined tasks, with a rest between them. The paper has one."""
    eyes_open_seconds: Seconds = 180.0
    """First rest."""
    eyes_closed_seconds: Seconds = 180.0
    """Second rest. A chime ends it."""
    free_seconds: Seconds = 240.0
    """Third rest, with the eyes as the participant likes."""
    final_seconds: Seconds = 300.0
    """Rest after the tasks."""
    warning_seconds: Seconds = 1.0
    """From the start of the whistle to the command."""
    task_seconds: Seconds = 4.0
    """The command stays this long."""
    real_pause_seconds: Range = (5.0, 10.0)
    """Shortest and longest pause from a real task's end to the next whistle."""
    imagined_pause_seconds: Range = (8.0, 18.0)
    """The same after an imagined task."""
    whistle_seconds: float = Field(0.4, ge=0.05, le=5)
    """Length of the whistle."""
    volume: float = Field(0.4, gt=0, le=1)
    """As a share of the loudest."""
    eyes_open_text: str = "Rest with your eyes open."
    """Opens a rest."""
    eyes_closed_text: str = "Close your eyes, and rest until the chime."
    """Opens a rest."""
    free_text: str = "Rest, with your eyes open or closed."
    """Opens a rest."""
    final_text: str = "The tasks are done. Keep still, and rest until the end."
    """Opens a rest."""
    real_left_text: str = "Raise your LEFT leg"
    """A command."""
    real_right_text: str = "Raise your RIGHT leg"
    """A command."""
    imagined_left_text: str = "Imagine raising your LEFT leg"
    """A command."""
    imagined_right_text: str = "Imagine raising your RIGHT leg"
    """A command."""


class LegImagery(Paradigm[LegProtocol]):
    title = "Leg imagery"
    protocol_type = LegProtocol
    events: ClassVar = {
        **{f"rest/{rest}": code for code, rest in enumerate(_RESTS, 41)},
        "sound/whistle": 45,
        "sound/chime": 46,
        **{f"cue/{task}": code for code, task in enumerate(_TASKS, 51)},
    }
    montage = Montage(tuple(_CHANNELS.split()), 250)
    offers_feedback = True
    key_channels = ("C3", "Cz", "C4")
    demo: ClassVar = {
        **{f"{rest}_seconds": 3 for rest in _RESTS},
        "real_trials_per_leg": 1,
        "imagined_trials_per_leg": 5,
        "blocks": 1,
        "real_pause_seconds": [2, 3],
        "imagined_pause_seconds": [2, 3],
    }

    def schedule(self, protocol: LegProtocol, rng: np.random.Generator, order: int) -> list[Block]:
        p = protocol

        def tasks(kind: str, count: int) -> list[Trial]:
            seconds, pause = p.warning_seconds + p.task_seconds, getattr(p, f"{kind}_pause_seconds")
            return [
                Trial(f"{kind}/{leg}", seconds, gap=rng.uniform(*pause), sound="whistle")
                for leg in balanced(list(_LEGS), count, rng)
            ]

        def stage(kind: str, per_leg: int, parts: int) -> list[Block]:
            real, practice = tasks(kind, 2 * per_leg), tasks(kind, p.practice_trials)
            opening = getattr(p, f"{kind}_instructions")
            return with_practice(p, practice, split(real, parts), opening) if real else []

        rests = [Trial(f"rest/{r}", getattr(p, f"{r}_seconds"), period=True) for r in _RESTS]
        return [
            Block(rests[:3], p.instructions),
            *stage("real", p.real_trials_per_leg, 1),
            *stage("imagined", p.imagined_trials_per_leg, p.blocks),
            Block(rests[3:]),
        ]

    def screens(self, protocol: LegProtocol) -> dict[str, Screen]:
        screens = {f"rest/{r}": self.message(getattr(protocol, f"{r}_text")) for r in _RESTS}
        for leg in _LEGS:
            real, imagined = (
                Text(getattr(protocol, f"{kind}_{leg}_text"), height=0.06)
                for kind in ("real", "imagined")
            )
            picture = Placed(reclining_figure(leg), (0.0, -0.08))
            screens[f"real/{leg}"] = Screen(WHITE, (Placed((real,), (0.0, 0.34)), picture))
            screens[f"imagined/{leg}"] = Screen(WHITE, (imagined,))
        return screens | {"blank": Screen(WHITE)}

    def sounds(self, protocol: LegProtocol) -> dict[str, np.ndarray]:
        return {
            "whistle": sounds.whistle(protocol.whistle_seconds, protocol.volume),
            "chime": sounds.chime(protocol.volume),
        }

    def play(self, protocol: LegProtocol, screens: Mapping[str, Screen], trial: Trial) -> Play:
        name = trial.condition
        if trial.period:
            reading = min(_READING_SECONDS, trial.seconds / 2)
            yield Show(screens[name], reading, name, lasts=trial.seconds)
            chime = "chime" if name == "rest/eyes_closed" else None
            yield Show(screens["blank"], trial.seconds - reading, then_sound=chime)
        else:
            yield Show(screens["blank"], protocol.warning_seconds)
            yield Show(screens[name], protocol.task_seconds, f"cue/{name}")
        return Outcome()

    def react(
        self,
        protocol: LegProtocol,
        event: str,
        details: Mapping[str, Any],
        rng: np.random.Generator,
    ) -> list[Act]:
        if event == "rest/eyes_closed":
            return [CloseEyes(1.0, protocol.eyes_closed_seconds - 0.5)]
        if not event.startswith("cue/"):
            return []
        _, kind, leg = event.split("/")
        latency, strength = rng.uniform(0.3, 0.6), 1.0 if kind == "real" else IMAGERY
        return [Evoke("visual"), Move(_LEGS[leg], latency, protocol.task_seconds - 0.4, strength)]

    def contrast(self, protocol: LegProtocol) -> Contrast:
        p = protocol
        start = min(0.5, p.task_seconds / 2)
        quiet = min(2.0, p.imagined_pause_seconds[0])
        return Contrast(
            classes={leg: f"cue/imagined/{leg}" for leg in _LEGS},
            window=(start, min(start + 3, p.task_seconds)),
            baseline=(-p.warning_seconds - quiet, -p.warning_seconds),
            span=(-p.warning_seconds - quiet, p.task_seconds + quiet),
        )


PARADIGM = LegImagery()
