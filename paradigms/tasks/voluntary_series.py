"""Self-paced movement and imagery, with no cues (Lazurenko et al. 2022, 10.3390/app12052736)."""

from collections.abc import Iterator, Mapping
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
_READING_SECONDS = 4.0
"""How long the text that opens the rest after series 1 is shown. A choice of ours."""

# The baseline, in seconds before the movement that precedes imagery in series 2. Choices of ours.
_BASELINE_START_SECONDS = 1.5
_BASELINE_END_SECONDS = 0.5

# The simulated participant. Choices of ours.
_FIRST_DELAY_RANGE_SECONDS = (1, 2)
_DURATION_FACTOR_RANGE = (0.85, 1.15)
_REST_RANGE_SECONDS = (1.0, 1.8)
_REST_RANGE_WITH_IMAGERY_SECONDS = (2.2, 3.2)
_EEG_LEAD_SECONDS = 0.2
"""The EEG changes this long before the muscle contracts."""
_MOVEMENTS_PER_SHUFFLE = 9


class VoluntaryProtocol(Protocol):
    """The settings of voluntary-series. "me" is motor execution, and "mi" is motor imagery."""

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
    """Waits for the go key before series 2. If empty, the series follows at once."""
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
        """Return the keys of each hand and of the feet, by the name of their setting."""
        return {f"{name}_keys": getattr(self, f"{name}_keys") for name in _PARTS}


class VoluntarySeries(Paradigm[VoluntaryProtocol]):
    """With no cues, the participant moves a hand or the feet, and imagines it after or before."""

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
        """Return the paper's fixed order of periods, with any practice after the instructions.

        The series are execution (me), execution then imagery (me_mi), and the reverse (mi_me).
        """
        opening = [
            Trial("rest/eyes_open", protocol.eyes_open_seconds, period=True),
            Trial("instructions", protocol.instructions_seconds, period=True),
        ]
        first_series_and_break = [
            Trial("series/me", protocol.series_seconds, period=True),
            Trial("rest/break", protocol.break_seconds, period=True),
        ]
        if protocol.practice_seconds:
            practice = Trial("series/practice", protocol.practice_seconds, period=True)
            blocks = [
                Block(opening, protocol.instructions),
                Block([practice], practice=True),
                Block(first_series_and_break, protocol.practice_text),
            ]
        else:
            blocks = [Block(opening + first_series_and_break, protocol.instructions)]
        second_series = Trial("series/me_mi", protocol.series_seconds, period=True)
        third_series = Trial("series/mi_me", protocol.series_seconds, period=True)
        blocks.append(Block([second_series], protocol.me_mi_text))
        blocks.append(Block([third_series], protocol.mi_me_text))
        return blocks

    def screens(self, protocol: VoluntaryProtocol) -> dict[str, Screen]:
        """Return the fixation dot, the task's instructions, and the text that opens the break."""
        return {
            "dot": Screen(WHITE, (disc(protocol.target_size / 2, BLACK),)),
            "task": self.message(protocol.task_text),
            "break": self.message(protocol.break_text),
        }

    def play(
        self, protocol: VoluntaryProtocol, screens: Mapping[str, Screen], trial: Trial
    ) -> Play:
        """Play one period, and send its name as the event. Most show only the fixation dot."""
        name = trial.condition
        if name == "rest/break":
            reading_seconds = min(_READING_SECONDS, trial.seconds / 2)
            yield Show(screens["break"], reading_seconds, event=name, lasts=trial.seconds)
            yield Show(screens["dot"], trial.seconds - reading_seconds)
        elif name == "instructions":
            yield Show(screens["task"], trial.seconds, event=name)
        else:
            yield Show(screens["dot"], trial.seconds, event=name)
        return Outcome()

    def react(
        self,
        protocol: VoluntaryProtocol,
        event: str,
        details: Mapping[str, Any],
        rng: np.random.Generator,
    ) -> list[Act]:
        """As a series starts, return all that the simulated participant does until it ends."""
        if not event.startswith("series/"):
            return []
        return _simulated_series(protocol, event, rng)

    def contrast(self, protocol: VoluntaryProtocol) -> Contrast:
        """Return the default analysis: the three imagined movements, timed from imagery onset.

        There are no cues, so onsets are worked out from the real movement before or after the
        imagery, which is detected in the EMG or from held keys.
        """
        muscles: dict[str, str] = {}
        keys: dict[str, tuple[str, ...]] = {}
        if protocol.movements_from == "emg":
            muscles = {name: getattr(protocol, f"{name}_emg") for name in _PARTS}
        else:
            keys = {name: getattr(protocol, f"{name}_keys") for name in _PARTS}
        # In series 2 a movement precedes the imagery, so the baseline lies before that movement.
        movement_onset = -protocol.movement_seconds
        baseline_start = movement_onset - _BASELINE_START_SECONDS
        baseline_end = movement_onset - _BASELINE_END_SECONDS
        return Contrast(
            classes={name: f"imagery/{name}" for name in _PARTS},
            window=(0.0, protocol.movement_seconds),
            baseline=(baseline_start, baseline_end),
            span=(baseline_start, 2 * protocol.movement_seconds),
            zero="imagery onset",
            self_paced=SelfPaced(
                muscles=muscles,
                keys=keys,
                rest="rest/eyes_open",
                executed="series/me",
                imagery_after="series/me_mi",
                imagery_before="series/mi_me",
                seconds=protocol.movement_seconds,
            ),
        )


def _simulated_series(
    protocol: VoluntaryProtocol, series: str, rng: np.random.Generator
) -> list[Act]:
    """Return all the simulated participant's acts in one self-paced series.

    Movements, each followed by a rest, are added until the series is full. ``series`` is its
    event's name: in "series/mi_me" imagery (mi) precedes each executed movement (me), and in
    "series/me_mi" it follows. Times are seconds from the start of the series.
    """
    is_practice = series == "series/practice"
    series_seconds = protocol.practice_seconds if is_practice else protocol.series_seconds
    seconds_imagined_before = protocol.movement_seconds if series == "series/mi_me" else 0.0
    seconds_imagined_after = protocol.movement_seconds if series == "series/me_mi" else 0.0
    has_imagery = series in ("series/mi_me", "series/me_mi")
    rest_range = _REST_RANGE_WITH_IMAGERY_SECONDS if has_imagery else _REST_RANGE_SECONDS

    acts: list[Act] = []
    rest_end = rng.uniform(*_FIRST_DELAY_RANGE_SECONDS)
    for name in _endless_movements(rng):
        part = _PARTS[name]
        seconds = protocol.movement_seconds * rng.uniform(*_DURATION_FACTOR_RANGE)
        start = rest_end + seconds_imagined_before
        end = start + seconds
        if end + seconds_imagined_after > series_seconds:
            break
        acts.append(Move(part, start - _EEG_LEAD_SECONDS, seconds))
        acts.append(Contract(part, start, seconds))
        if seconds_imagined_before:
            acts.append(Move(part, rest_end, seconds_imagined_before, IMAGERY))
        if seconds_imagined_after:
            acts.append(Move(part, end, seconds_imagined_after, IMAGERY))
        if protocol.movements_from == "keys":
            keys = getattr(protocol, f"{name}_keys")
            acts.append(Press(keys[0], start, seconds))
        rest_end = end + seconds_imagined_after + rng.uniform(*rest_range)
    return acts


def _endless_movements(rng: np.random.Generator) -> Iterator[str]:
    """Yield "right", "left" and "feet" without end, in short shuffled sets with as many of each.

    People spread their choices more evenly than independent random draws would.
    """
    while True:
        yield from reversed(balanced(list(_PARTS), _MOVEMENTS_PER_SHUFFLE, rng))


PARADIGM = VoluntarySeries()
