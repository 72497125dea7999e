"""The timing test: flashes and tones, each far enough from the next to be found in a loopback."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from paradigms import sounds
from paradigms.acts import Act, Montage
from paradigms.base import Paradigm
from paradigms.contrast import Contrast
from paradigms.errors import UserError
from paradigms.protocol import Count, Protocol, Size
from paradigms.schedule import Block, Trial
from paradigms.screens import BLACK, WHITE, Placed, Screen, square
from paradigms.steps import Outcome, Play, Show

# Choices of ours.
_QUIET_SECONDS = (0.4, 0.45)
"""The shortest and longest dark wait. Uneven waits spread onsets over the sampling interval."""
_FLASH_SECONDS = 0.1
_TONE_SECONDS = 0.1
_TONE_HZ = 93
"""Low, and no divisor of a usual sampling rate, so that an EEG amplifier can see it."""
_TONE_VOLUME = 0.5


class TimingProtocol(Protocol):
    """The settings of the timing test."""

    trials: Count = 40
    """Flashes."""
    tones: bool = False
    """Whether a tone follows each flash."""
    patch_size: Size = 0.2
    """In screen heights."""
    patch_at: tuple[float, float] = (0.0, 0.0)
    """In screen heights from the centre. A monitor draws its top before its bottom."""


class Timing(Paradigm[TimingProtocol]):
    """A white patch flashes on black, and a tone may follow. There is no participant."""

    title = "Timing test"
    protocol_type = TimingProtocol
    # All of the lower lines go high, so that a loopback can be wired to any of them.
    events: ClassVar = {"flash": 127, "sound/tone": 63}
    levels: ClassVar = {"flash": (1, 1), "trial/end": (0, 0)}
    montage = Montage(("Cz",), 1000)
    demo: ClassVar = {"trials": 10}
    background = BLACK

    def schedule(
        self, protocol: TimingProtocol, rng: np.random.Generator, order: int
    ) -> list[Block]:
        """Return one block of flashes, each with its random dark waits, in seconds."""
        # One wait before the flash, one after it, and one after any tone.
        waits_per_trial = 3 if protocol.tones else 2
        all_waits = rng.uniform(*_QUIET_SECONDS, (protocol.trials, waits_per_trial))
        trials = [
            Trial("flash", _FLASH_SECONDS + waits.sum(), plan={"waits": waits})
            for waits in all_waits
        ]
        return [Block(trials)]

    def screens(self, protocol: TimingProtocol) -> dict[str, Screen]:
        """Return a black screen, and one with the white patch for the photodiode."""
        patch = Placed((square(protocol.patch_size, WHITE),), protocol.patch_at)
        return {"dark": Screen(BLACK), "flash": Screen(BLACK, (patch,))}

    def sounds(self, protocol: TimingProtocol) -> dict[str, np.ndarray]:
        """Return the tone as mono samples, if the protocol asks for tones."""
        if not protocol.tones:
            return {}
        sample_numbers = np.arange(round(_TONE_SECONDS * sounds.RATE))
        phase = 2 * np.pi * _TONE_HZ * sample_numbers / sounds.RATE
        return {"tone": _TONE_VOLUME * np.cos(phase)}

    def play(self, protocol: TimingProtocol, screens: Mapping[str, Screen], trial: Trial) -> Play:
        """Wait in the dark, flash, and wait again. Any tone follows, with a third wait."""
        waits = trial.plan["waits"]
        yield Show(screens["dark"], waits[0])
        yield Show(screens["flash"], _FLASH_SECONDS, "flash")
        if protocol.tones:
            yield Show(screens["dark"], waits[1], then_sound="tone")
            yield Show(screens["dark"], waits[2])
        else:
            yield Show(screens["dark"], waits[1])
        return Outcome()

    def react(
        self,
        protocol: TimingProtocol,
        event: str,
        details: Mapping[str, Any],
        rng: np.random.Generator,
    ) -> list[Act]:
        """The simulated participant does nothing in a timing test."""
        return []

    def contrast(self, protocol: TimingProtocol) -> Contrast:
        """Raise ``UserError``, since a timing test has no classes to tell apart."""
        raise UserError("A timing test has no trials to decode. Give a participant's recording.")


PARADIGM = Timing()
