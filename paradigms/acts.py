"""What a simulated participant does. ``at`` is seconds after the event that they react to."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Montage:
    """The simulated amplifier."""

    eeg: tuple[str, ...]
    rate: float


@dataclass(frozen=True)
class Press:
    key: str
    at: float
    seconds: float = 0.12


@dataclass(frozen=True)
class Move:
    """A movement of a body part, such as ``left_hand``."""

    part: str
    at: float
    seconds: float


Act = Press | Move
