"""Left and right key presses after an arrow (Machado and Balbinot 2014, 10.3390/mi5041082)."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from paradigms.acts import IMAGERY, Act, Montage, Move, Part, Press
from paradigms.base import Paradigm, with_practice
from paradigms.contrast import Contrast
from paradigms.protocol import Color, Count, Keys, Protocol, Seconds, Size
from paradigms.schedule import Block, Trial, balanced, split
from paradigms.screens import WHITE, Screen, arrow, cross
from paradigms.steps import Outcome, Play, Show

SIDES = ("left", "right")


class ArrowProtocol(Protocol):
    instructions: str = (
        "Look at the cross, and keep still.\n\n"
        "Red arrow to the left: press F with your left hand.\n"
        "Blue arrow to the right: press J with your right hand.\n\n"
        "Press once, within a second of the arrow.\n\n"
        "Press the space bar to start."
    )
    """Shown first. Any language and script works."""
    imagery: bool = False
    """With true, the movement is imagined while the arrow shows, and no key is pressed."""
    imagery_instructions: str = (
        "Look at the cross, and keep still.\n\n"
        "Red arrow to the left: imagine squeezing your left hand.\n"
        "Blue arrow to the right: imagine squeezing your right hand.\n\n"
        "Go on until the arrow disappears. Do not move.\n\n"
        "Press the space bar to start."
    )
    """Shown first, with imagery = true."""
    trials: Count = 140
    """Ensembles, half of them left."""
    blocks: Count = 1
    """Parts with a rest between them. The paper has one."""
    reference_seconds: Seconds = 1.5
    """White screen that opens an ensemble."""
    cross_seconds: Seconds = 1.5
    """Cross."""
    arrow_seconds: Seconds = 3.0
    """Arrow."""
    post_seconds: Seconds = 2.0
    """White screen that ends an ensemble."""
    response_seconds: Seconds = 1.0
    """A key counts for this long after the arrow appears."""
    left_keys: Keys = ("f", "left")
    """Keys for the left hand."""
    right_keys: Keys = ("j", "right")
    """Keys for the right hand."""
    left_color: Color = "#e00000"
    """Left arrow."""
    right_color: Color = "#0030e0"
    """Right arrow."""
    cross_size: Size = 0.1
    """In screen heights."""
    arrow_size: Size = 0.35
    """In screen heights."""

    def response_keys(self) -> dict[str, tuple[str, ...]]:
        return {"left_keys": self.left_keys, "right_keys": self.right_keys}

    @model_validator(mode="after")
    def _response_fits(self) -> Self:
        if not self.imagery and self.response_seconds > self.arrow_seconds:
            raise ValueError(
                f"response_seconds = {self.response_seconds} outlasts arrow_seconds = "
                f"{self.arrow_seconds}; shorten the first or lengthen the second"
            )
        return self


class ArrowCues(Paradigm[ArrowProtocol]):
    title = "Arrow cues"
    protocol_type = ArrowProtocol
    events: ClassVar = {"fixation": 10, "cue/left": 11, "cue/right": 12, "post": 13}
    montage = Montage(("F3", "F4", "C3", "C4", "P3", "P4"), 256)
    offers_feedback = True
    key_channels = ("C3", "C4")
    levels: ClassVar = {
        "trial/start": (0, 1),
        "fixation": (1, 1),
        "cue/left": (1, 0),
        "cue/right": (1, 0),
        "post": (0, 0),
        "trial/end": (0, 0),
    }
    demo: ClassVar = {"trials": 12, "blocks": 1}

    def schedule(
        self, protocol: ArrowProtocol, rng: np.random.Generator, order: int
    ) -> list[Block]:
        p = protocol
        seconds = p.reference_seconds + p.cross_seconds + p.arrow_seconds + p.post_seconds
        real, practice = (
            [Trial(side, seconds) for side in balanced(SIDES, count, rng)]
            for count in (p.trials, p.practice_trials)
        )
        opening = p.imagery_instructions if p.imagery else p.instructions
        return with_practice(p, practice, split(real, p.blocks), opening)

    def screens(self, protocol: ArrowProtocol) -> dict[str, Screen]:
        return {
            "blank": Screen(WHITE),
            "cross": Screen(WHITE, (cross(protocol.cross_size),)),
            "left": Screen(WHITE, (arrow(-protocol.arrow_size, protocol.left_color),)),
            "right": Screen(WHITE, (arrow(protocol.arrow_size, protocol.right_color),)),
        }

    def play(self, protocol: ArrowProtocol, screens: Mapping[str, Screen], trial: Trial) -> Play:
        p, side = protocol, trial.condition
        yield Show(screens["blank"], p.reference_seconds)
        yield Show(screens["cross"], p.cross_seconds, "fixation")
        cue = yield Show(screens[side], p.arrow_seconds, f"cue/{side}")
        seen = yield Show(screens["blank"], p.post_seconds, "post")

        side_of = dict.fromkeys(p.left_keys, "left") | dict.fromkeys(p.right_keys, "right")
        if p.imagery:
            pressed = seen.presses(side_of, cue.onset, np.inf)
            return Outcome(reason="key press in imagery" if pressed else None)
        presses = seen.presses(side_of, cue.onset, cue.onset + p.response_seconds)
        if not presses:
            return Outcome(reason="no response")
        wrong = any(side_of[press.name] != side for press in presses)
        first = presses[0]
        return Outcome(side_of[first.name], first.time - cue.onset, "wrong key" if wrong else None)

    def react(
        self,
        protocol: ArrowProtocol,
        event: str,
        details: Mapping[str, Any],
        rng: np.random.Generator,
    ) -> list[Act]:
        if protocol.imagery and event.startswith("cue/"):
            imagined: Part = "left_hand" if event == "cue/left" else "right_hand"
            return [Move(imagined, rng.uniform(0.3, 0.6), protocol.arrow_seconds - 0.3, IMAGERY)]
        if not event.startswith("cue/") or rng.random() < 0.015:
            return []
        left = (event == "cue/left") != (rng.random() < 0.03)
        keys = protocol.left_keys if left else protocol.right_keys
        reaction = 0.2 + rng.lognormal(np.log(0.22), 0.4)
        hand: Part = "left_hand" if left else "right_hand"
        return [Move(hand, reaction - 0.15, 1.8), Press(keys[0], reaction)]

    def contrast(self, protocol: ArrowProtocol) -> Contrast:
        p = protocol
        before, after = p.reference_seconds + p.cross_seconds, p.arrow_seconds + p.post_seconds
        end = min(2.5, after)
        return Contrast(
            classes={side: f"cue/{side}" for side in SIDES},
            window=(min(0.5, end / 2), end),
            baseline=(-before, -p.cross_seconds),
            span=(-before, after),
        )


PARADIGM = ArrowCues()
