"""What a paradigm must say about itself."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from paradigms.acts import Act, Montage
from paradigms.contrast import Contrast
from paradigms.protocol import Protocol
from paradigms.schedule import Block, Trial
from paradigms.screens import WHITE, Screen, Text
from paradigms.steps import Play

P = TypeVar("P", bound=Protocol)

COMMON_EVENTS = {
    "run/start": 201,
    "run/end": 202,
    "block/start": 203,
    "trial/start": 204,
    "trial/end": 205,
    "prompt": 206,
    "run/pause": 207,
    "run/continue": 208,
    "period/start": 209,
    "period/end": 210,
    "feedback/lost": 211,
    "trial/repeat": 212,
    "eeg/quality": 213,
    "focus/lost": 214,
    "focus/back": 215,
    "stop/asked": 216,
    "note": 217,
    "mark/moved": 218,
    "mark/talked": 219,
    "mark/electrode": 220,
}
"""The events that the engine sends in every paradigm, and their TTL codes."""

_DEAD_ZONE = 0.15
"""As a share of the stick's full tilt. A choice of ours, the same as double-step's default."""


class Paradigm(ABC, Generic[P]):
    """An experiment: its trials, screens and events, simulated participant and default analysis.

    It holds no state. Each method is given the ``protocol``, which is the run's settings.
    """

    title: ClassVar[str]
    protocol_type: type[P]
    events: ClassVar[Mapping[str, int]]
    """The paradigm's own events and their TTL codes, from 1 to 199."""
    montage: ClassVar[Montage]
    demo: ClassVar[Mapping[str, Any]]
    """Settings for a run of a minute or two, for demos and pilots."""
    background: ClassVar[str] = WHITE
    measures: ClassVar[Sequence[str]] = ()
    """The measures of an outcome that the table of trials lists."""
    uses_stick: ClassVar[bool] = False
    offers_feedback: ClassVar[bool] = False
    """Whether a live decoder's bar may join the cues of its classes, left and right."""
    levels: ClassVar[Mapping[str, tuple[int, int]]] = {}
    """Event name to the values, 0 or 1, that the two digital lines (S0, S1) then take and hold."""
    key_channels: ClassVar[Sequence[str]] = ()
    """The EEG channels that the paper's analysis rests on."""

    @abstractmethod
    def schedule(self, protocol: P, rng: np.random.Generator, order: int) -> list[Block]:
        """Lay out the run. ``order`` counts participants and sessions, for counterbalancing."""

    @abstractmethod
    def screens(self, protocol: P) -> Mapping[str, Screen]:
        """Every screen of a trial, by name. The engine loads them before the run starts."""

    @abstractmethod
    def play(self, protocol: P, screens: Mapping[str, Screen], trial: Trial) -> Play:
        """Play one trial, as a generator that yields ``Show`` and ``Mark`` steps.

        The engine answers each step with a ``Seen``: its onset, and the keys and stick so far. The
        generator returns the trial's ``Outcome``.
        """

    @abstractmethod
    def react(
        self, protocol: P, event: str, details: Mapping[str, Any], rng: np.random.Generator
    ) -> list[Act]:
        """Return what the simulated participant does after an event."""

    @abstractmethod
    def contrast(self, protocol: P) -> Contrast:
        """Return the classes that the default analysis tells apart, and its time intervals."""

    def sounds(self, protocol: P) -> Mapping[str, np.ndarray]:
        """Mono samples at ``sounds.RATE``, by name. A paradigm with any needs a speaker."""
        return {}

    def dead_zone(self, protocol: P) -> float:
        """The fraction of full tilt within which the gamepad's stick must rest before a run."""
        return _DEAD_ZONE

    @property
    def codes(self) -> dict[str, int]:
        """Every event's TTL code, by name: the paradigm's own events, and the engine's."""
        return {**self.events, **COMMON_EVENTS}

    def message(self, text: str) -> Screen:
        """Return a screen with this text on the paradigm's background."""
        return Screen(self.background, (Text(text),))


def with_practice(
    protocol: Protocol,
    practice: Sequence[Trial],
    parts: Sequence[Sequence[Trial]],
    instructions: str | None = None,
) -> list[Block]:
    """Return a typical run's blocks: any practice trials, then one block per item of ``parts``.

    Each block starts with a prompt that waits for a key. The first prompt is ``instructions``, by
    default the protocol's. The prompt after practice says that practice is over, and later ones
    offer a rest.
    """
    prompt = protocol.instructions if instructions is None else instructions
    blocks = []
    if practice:
        blocks.append(Block(practice, prompt, practice=True))
        prompt = protocol.practice_text
    for trials in parts:
        blocks.append(Block(trials, prompt))
        prompt = protocol.rest_text
    return blocks
