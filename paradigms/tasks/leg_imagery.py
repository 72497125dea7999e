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
_CHANNELS = (
    "Fp1 Fpz Fp2 F7 F3 Fz F4 F8 FT7 FC3 FCz FC4 FT8 T3 C3 Cz C4 T4 TP7 CP3 CPz CP4 TP8 T5 P3 Pz "
    "P4 T6 O1 Oz O2"
)
_READING_SECONDS = 5.0
"""How long the text that opens a rest is shown. A choice of ours."""

# The default analysis, if the task and the pauses are long enough. The window is as long as the
# paper's trials, and the other two are choices of ours.
_WINDOW_START_SECONDS = 0.5
_WINDOW_LENGTH_SECONDS = 3
_BASELINE_SECONDS = 2.0

# The simulated participant. Choices of ours.
_DELAY_RANGE_SECONDS = (0.3, 0.6)
_MOVEMENT_SHORTER_THAN_TASK_SECONDS = 0.4
_EYES_CLOSE_DELAY_SECONDS = 1.0
_EYES_CLOSED_SHORTER_THAN_REST_SECONDS = 0.5


class LegProtocol(Protocol):
    """The settings of leg-imagery."""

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
    """After each whistle, the reclining participant raises a leg, or later imagines it."""

    title = "Leg imagery"
    protocol_type = LegProtocol
    events: ClassVar = {
        "rest/eyes_open": 41,
        "rest/eyes_closed": 42,
        "rest/free": 43,
        "rest/final": 44,
        "sound/whistle": 45,
        "sound/chime": 46,
        "cue/real/left": 51,
        "cue/real/right": 52,
        "cue/imagined/left": 53,
        "cue/imagined/right": 54,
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
        """Return three rests, the real tasks, the imagined tasks, and a final rest."""
        opening_rests = [
            Trial("rest/eyes_open", protocol.eyes_open_seconds, period=True),
            Trial("rest/eyes_closed", protocol.eyes_closed_seconds, period=True),
            Trial("rest/free", protocol.free_seconds, period=True),
        ]
        final_rest = Trial("rest/final", protocol.final_seconds, period=True)
        blocks = [Block(opening_rests, protocol.instructions)]

        real = _tasks(protocol, "real", 2 * protocol.real_trials_per_leg, rng)
        practice = _tasks(protocol, "real", protocol.practice_trials, rng)
        if real:
            blocks += with_practice(protocol, practice, [real], protocol.real_instructions)

        imagined = _tasks(protocol, "imagined", 2 * protocol.imagined_trials_per_leg, rng)
        practice = _tasks(protocol, "imagined", protocol.practice_trials, rng)
        if imagined:
            parts = split(imagined, protocol.blocks)
            blocks += with_practice(protocol, practice, parts, protocol.imagined_instructions)
        return [*blocks, Block([final_rest])]

    def screens(self, protocol: LegProtocol) -> dict[str, Screen]:
        """Return each rest's text, each command, and a blank. Only real tasks have a picture."""
        screens = {
            f"rest/{rest}": self.message(getattr(protocol, f"{rest}_text")) for rest in _RESTS
        }
        for leg in _LEGS:
            real_command = Text(getattr(protocol, f"real_{leg}_text"), height=0.06)
            imagined_command = Text(getattr(protocol, f"imagined_{leg}_text"), height=0.06)
            caption = Placed((real_command,), at=(0.0, 0.34))
            picture = Placed(reclining_figure(leg), at=(0.0, -0.08))
            screens[f"real/{leg}"] = Screen(WHITE, (caption, picture))
            screens[f"imagined/{leg}"] = Screen(WHITE, (imagined_command,))
        screens["blank"] = Screen(WHITE)
        return screens

    def sounds(self, protocol: LegProtocol) -> dict[str, np.ndarray]:
        """Return the whistle that opens a task, and the chime that ends the eyes-closed rest."""
        return {
            "whistle": sounds.whistle(protocol.whistle_seconds, protocol.volume),
            "chime": sounds.chime(protocol.volume),
        }

    def play(self, protocol: LegProtocol, screens: Mapping[str, Screen], trial: Trial) -> Play:
        """Play a rest (its text, then blank) or a task (blank with the whistle, then a command)."""
        name = trial.condition
        if trial.period:  # A rest, and not a task.
            reading_seconds = min(_READING_SECONDS, trial.seconds / 2)
            yield Show(screens[name], reading_seconds, event=name, lasts=trial.seconds)
            chime = "chime" if name == "rest/eyes_closed" else None
            yield Show(screens["blank"], trial.seconds - reading_seconds, then_sound=chime)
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
        """The simulated participant closes their eyes when told to, and follows each command."""
        if event == "rest/eyes_closed":
            seconds = protocol.eyes_closed_seconds - _EYES_CLOSED_SHORTER_THAN_REST_SECONDS
            return [CloseEyes(at=_EYES_CLOSE_DELAY_SECONDS, seconds=seconds)]
        if not event.startswith("cue/"):
            return []
        _, kind, leg = event.split("/")
        delay = rng.uniform(*_DELAY_RANGE_SECONDS)
        seconds = protocol.task_seconds - _MOVEMENT_SHORTER_THAN_TASK_SECONDS
        strength = 1.0 if kind == "real" else IMAGERY
        return [Evoke("visual"), Move(_LEGS[leg], delay, seconds, strength)]

    def contrast(self, protocol: LegProtocol) -> Contrast:
        """Return the default analysis: imagined left against right leg, timed from the command.

        The baseline ends at the warning whistle that precedes the command.
        """
        window_start = min(_WINDOW_START_SECONDS, protocol.task_seconds / 2)
        window_end = min(window_start + _WINDOW_LENGTH_SECONDS, protocol.task_seconds)
        shortest_pause, _ = protocol.imagined_pause_seconds
        baseline_seconds = min(_BASELINE_SECONDS, shortest_pause)
        whistle = -protocol.warning_seconds
        return Contrast(
            classes={leg: f"cue/imagined/{leg}" for leg in _LEGS},
            window=(window_start, window_end),
            baseline=(whistle - baseline_seconds, whistle),
            span=(whistle - baseline_seconds, protocol.task_seconds + baseline_seconds),
        )


def _tasks(protocol: LegProtocol, kind: str, count: int, rng: np.random.Generator) -> list[Trial]:
    """Return ``count`` "real" or "imagined" trials: legs balanced and shuffled, pauses random."""
    seconds = protocol.warning_seconds + protocol.task_seconds
    pause_range = protocol.real_pause_seconds if kind == "real" else protocol.imagined_pause_seconds
    return [
        Trial(f"{kind}/{leg}", seconds, gap=rng.uniform(*pause_range), sound="whistle")
        for leg in balanced(list(_LEGS), count, rng)
    ]


PARADIGM = LegImagery()
