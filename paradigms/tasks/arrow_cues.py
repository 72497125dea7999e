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
from paradigms.steps import Outcome, Play, Seen, Show

SIDES = ("left", "right")
_HANDS: dict[str, Part] = {"left": "left_hand", "right": "right_hand"}

# What the decoder sees, in seconds after the arrow, if the trial is long enough. Choices of ours.
_WINDOW_START_SECONDS = 0.5
_WINDOW_END_SECONDS = 2.5

# The simulated participant. Choices of ours, to give plausible behaviour with a few errors.
_MISS_PROBABILITY = 0.015
_WRONG_HAND_PROBABILITY = 0.03
_SHORTEST_REACTION_SECONDS = 0.2
_MEDIAN_EXTRA_REACTION_SECONDS = 0.22
_SD_OF_LOG_EXTRA_REACTION = 0.4
_EEG_LEAD_SECONDS = 0.15
"""The EEG changes this long before the key goes down."""
_EEG_CHANGE_SECONDS = 1.8
_IMAGERY_DELAY_RANGE_SECONDS = (0.3, 0.6)
_IMAGERY_SHORTER_THAN_ARROW_SECONDS = 0.3


class ArrowProtocol(Protocol):
    """The settings of arrow-cues. The paper calls a trial an ensemble."""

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
        """Return each hand's keys, by the name of their setting."""
        return {"left_keys": self.left_keys, "right_keys": self.right_keys}

    @model_validator(mode="after")
    def _response_fits(self) -> Self:
        """Refuse a response window that is longer than the time for which the arrow is shown."""
        if not self.imagery and self.response_seconds > self.arrow_seconds:
            raise ValueError(
                f"response_seconds = {self.response_seconds} outlasts arrow_seconds = "
                f"{self.arrow_seconds}; shorten the first or lengthen the second"
            )
        return self


class ArrowCues(Paradigm[ArrowProtocol]):
    """The participant presses a key, or imagines a squeeze, with the hand an arrow points to."""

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
        """Return any practice, then blocks of trials: half of them left, in random order."""
        seconds = (
            protocol.reference_seconds
            + protocol.cross_seconds
            + protocol.arrow_seconds
            + protocol.post_seconds
        )
        trials = [Trial(side, seconds) for side in balanced(SIDES, protocol.trials, rng)]
        practice = [Trial(side, seconds) for side in balanced(SIDES, protocol.practice_trials, rng)]
        instructions = protocol.imagery_instructions if protocol.imagery else protocol.instructions
        return with_practice(protocol, practice, split(trials, protocol.blocks), instructions)

    def screens(self, protocol: ArrowProtocol) -> dict[str, Screen]:
        """Return the blank screen, the fixation cross, and an arrow for each side."""
        return {
            "blank": Screen(WHITE),
            "cross": Screen(WHITE, (cross(protocol.cross_size),)),
            "left": Screen(WHITE, (arrow(-protocol.arrow_size, protocol.left_color),)),
            "right": Screen(WHITE, (arrow(protocol.arrow_size, protocol.right_color),)),
        }

    def play(self, protocol: ArrowProtocol, screens: Mapping[str, Screen], trial: Trial) -> Play:
        """Show blank, cross, arrow and blank again; then judge the keys that were pressed."""
        side = trial.condition
        yield Show(screens["blank"], protocol.reference_seconds)
        yield Show(screens["cross"], protocol.cross_seconds, "fixation")
        cue = yield Show(screens[side], protocol.arrow_seconds, f"cue/{side}")
        seen = yield Show(screens["blank"], protocol.post_seconds, "post")
        return _judge_presses(protocol, side, seen, cue.onset)

    def react(
        self,
        protocol: ArrowProtocol,
        event: str,
        details: Mapping[str, Any],
        rng: np.random.Generator,
    ) -> list[Act]:
        """After an arrow, the simulated participant imagines the movement, or presses a key."""
        if not event.startswith("cue/"):
            return []
        side = "left" if event == "cue/left" else "right"
        if not protocol.imagery:
            return _simulated_press(protocol, side, rng)
        delay = rng.uniform(*_IMAGERY_DELAY_RANGE_SECONDS)
        seconds = protocol.arrow_seconds - _IMAGERY_SHORTER_THAN_ARROW_SECONDS
        return [Move(_HANDS[side], at=delay, seconds=seconds, strength=IMAGERY)]

    def contrast(self, protocol: ArrowProtocol) -> Contrast:
        """Return the default analysis: left against right trials, timed from the arrow's onset.

        The baseline is the blank screen before the cross.
        """
        trial_start = -(protocol.reference_seconds + protocol.cross_seconds)
        trial_end = protocol.arrow_seconds + protocol.post_seconds
        window_end = min(_WINDOW_END_SECONDS, trial_end)
        window_start = min(_WINDOW_START_SECONDS, window_end / 2)
        return Contrast(
            classes={side: f"cue/{side}" for side in SIDES},
            window=(window_start, window_end),
            baseline=(trial_start, -protocol.cross_seconds),
            span=(trial_start, trial_end),
        )


def _judge_presses(protocol: ArrowProtocol, side: str, seen: Seen, cue_time: float) -> Outcome:
    """Return the outcome of a trial whose arrow pointed to ``side``, and came at ``cue_time``.

    ``seen`` holds the trial's key presses. An imagery trial is invalid if a response key is pressed
    after the arrow appears. Any other trial is valid if the correct hand presses within the
    response window, and the other hand does not.
    """
    side_of_key = dict.fromkeys(protocol.left_keys, "left")
    side_of_key |= dict.fromkeys(protocol.right_keys, "right")
    if protocol.imagery:
        presses = seen.presses(side_of_key, cue_time, np.inf)
        return Outcome(reason="key press in imagery" if presses else None)
    presses = seen.presses(side_of_key, cue_time, cue_time + protocol.response_seconds)
    if not presses:
        return Outcome(reason="no response")
    used_wrong_hand = any(side_of_key[press.name] != side for press in presses)
    return Outcome(
        response=side_of_key[presses[0].name],
        reaction_time=presses[0].time - cue_time,
        reason="wrong key" if used_wrong_hand else None,
    )


def _simulated_press(protocol: ArrowProtocol, side: str, rng: np.random.Generator) -> list[Act]:
    """Return the simulated participant's EEG change and key press for an arrow to ``side``.

    Occasionally there is no response, or the wrong hand responds.
    """
    if rng.random() < _MISS_PROBABILITY:
        return []
    if rng.random() < _WRONG_HAND_PROBABILITY:
        side = "right" if side == "left" else "left"
    keys = protocol.left_keys if side == "left" else protocol.right_keys
    extra = rng.lognormal(np.log(_MEDIAN_EXTRA_REACTION_SECONDS), _SD_OF_LOG_EXTRA_REACTION)
    reaction_time = _SHORTEST_REACTION_SECONDS + extra
    return [
        Move(_HANDS[side], at=reaction_time - _EEG_LEAD_SECONDS, seconds=_EEG_CHANGE_SECONDS),
        Press(keys[0], at=reaction_time),
    ]


PARADIGM = ArrowCues()
