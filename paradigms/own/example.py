"""A paradigm of your own: press a key with the hand that a word names.

Copy this file, and change it. The file's name names the recordings. Open it in the PsychoPy Runner
and press Run, or try it with no equipment:

    motorlab simulate my_paradigm.py --out trial-data
    motorlab analyze trial-data
"""

# Keep this first: the Runner's own Python lacks what is imported below.
if __name__ == "__main__":
    from motorlab_handover import hand_over

    hand_over(__file__)

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from paradigms.acts import Act, Montage, Move, Part, Press
from paradigms.base import Paradigm, with_practice
from paradigms.contrast import Contrast
from paradigms.protocol import Count, KeyName, Protocol, Range, Seconds
from paradigms.schedule import Block, Trial, balanced
from paradigms.screens import WHITE, Screen, cross
from paradigms.steps import Outcome, Play, Show

HANDS: dict[str, Part] = {"left": "left_hand", "right": "right_hand"}


# The settings. A protocol file or --set may change them, and each text becomes a comment there.
class MyProtocol(Protocol):
    instructions: str = "Press F for LEFT and J for RIGHT.\n\nPress the space bar to start."
    """Shown first."""
    trials: Count = 60
    """Half of them left."""
    cross_seconds: Seconds = 2.0
    """Cross."""
    cue_seconds: Seconds = 2.5
    """The word stays this long."""
    gap_seconds: Range = (1.5, 2.5)
    """Shortest and longest blank between trials."""
    left_key: KeyName = "f"
    """For the left hand."""
    right_key: KeyName = "j"
    """For the right hand."""

    def response_keys(self) -> dict[str, tuple[str, ...]]:
        """These keys count whichever window has the focus."""
        return {"left_key": (self.left_key,), "right_key": (self.right_key,)}

    def key_of(self, side: str) -> str:
        return self.left_key if side == "left" else self.right_key


class MyParadigm(Paradigm[MyProtocol]):
    title = "My paradigm"
    protocol_type = MyProtocol
    # Every event that play() sends, each with a TTL code of its own from 1 to 199.
    events: ClassVar = {"fixation": 10, "cue/left": 11, "cue/right": 12}
    # The check before a run looks for these electrodes.
    key_channels = ("C3", "C4")
    # The simulated participant's channels and sampling rate.
    montage = Montage(("F3", "F4", "C3", "Cz", "C4", "P3", "P4"), 250)
    # Settings for pilots and demos.
    demo: ClassVar = {"trials": 12}

    def schedule(self, protocol: MyProtocol, rng: np.random.Generator, order: int) -> list[Block]:
        """The order of trials. Take all chance from rng, so that the seed repeats a run."""

        def trials(count: int) -> list[Trial]:
            seconds = protocol.cross_seconds + protocol.cue_seconds
            return [
                Trial(side, seconds, gap=rng.uniform(*protocol.gap_seconds))
                for side in balanced(list(HANDS), count, rng)
            ]

        return with_practice(protocol, trials(protocol.practice_trials), [trials(protocol.trials)])

    def screens(self, protocol: MyProtocol) -> dict[str, Screen]:
        """Everything that is shown. It is made before the run, so that no cue is late."""
        words = {side: self.message(side.upper()) for side in HANDS}
        return {"cross": Screen(WHITE, (cross(0.1),)), **words}

    def play(self, protocol: MyProtocol, screens: Mapping[str, Screen], trial: Trial) -> Play:
        """One trial. Each yield shows a screen, sends its event, and waits until it ends.

        It then gives back what was seen: the screen's onset, the time now, and the keys so far.
        """
        side = trial.condition
        yield Show(screens["cross"], protocol.cross_seconds, "fixation")
        seen = yield Show(screens[side], protocol.cue_seconds, f"cue/{side}")
        presses = seen.presses((protocol.left_key, protocol.right_key), seen.onset, seen.now)
        # An outcome with a reason is invalid, and analysis leaves that trial out.
        if not presses:
            return Outcome(reason="no response")
        wrong = presses[0].name != protocol.key_of(side)
        return Outcome(
            response=presses[0].name,
            reaction_time=presses[0].time - seen.onset,
            reason="wrong key" if wrong else None,
        )

    def react(
        self, protocol: MyProtocol, event: str, details: Mapping[str, Any], rng: np.random.Generator
    ) -> list[Act]:
        """What the simulated participant does after each event."""
        if not event.startswith("cue/"):
            return []
        side, delay = event.removeprefix("cue/"), rng.uniform(0.3, 0.6)
        return [Move(HANDS[side], delay - 0.15, 1.8), Press(protocol.key_of(side), delay)]

    def contrast(self, protocol: MyProtocol) -> Contrast:
        """What the analysis tells apart, in seconds from each class's event.

        It is saved in the recording, which therefore analyses without this file.
        """
        return Contrast(
            classes={side: f"cue/{side}" for side in HANDS},
            window=(protocol.cue_seconds / 5, protocol.cue_seconds),
            baseline=(-protocol.cross_seconds, 0.0),
            span=(-protocol.cross_seconds, protocol.cue_seconds + 1),
        )


PARADIGM = MyParadigm()
