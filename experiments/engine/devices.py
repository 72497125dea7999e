"""The open devices on which a paradigm is played."""

from dataclasses import dataclass

from experiments.engine.feedback import Feedback
from hardware.responses.keys import Keys
from hardware.responses.stick import Stick
from hardware.screen.display import Display
from hardware.sound.speaker import Speaker
from hardware.wiring import Wiring


@dataclass(frozen=True)
class Devices:
    """Real devices or their simulated twins. One that the run does without is None."""

    display: Display
    keys: Keys
    stick: Stick | None = None
    """A gamepad's thumb-stick, or the mouse in its place."""
    speaker: Speaker | None = None
    wiring: Wiring | None = None
    """The process that owns the TTL lines, and the National Instruments device with its keys."""
    feedback: Feedback | None = None
