"""What a simulated participant does. ``at`` is seconds after the event that they react to."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Part = Literal[
    "left_hand", "right_hand", "right_thumb", "right_index", "left_leg", "right_leg", "feet"
]


@dataclass(frozen=True)
class Montage:
    """The simulated amplifier: its channels' names, and its sampling rate in Hz."""

    eeg: tuple[str, ...]
    rate: float
    emg: Mapping[str, Part] = field(default_factory=dict)
    """Channel name to the part whose muscle it records."""
    eog: tuple[Literal["VEOG", "HEOG"], ...] = ()


@dataclass(frozen=True)
class Press:
    """Press a key, and hold it for ``seconds``."""

    key: str
    at: float
    seconds: float = 0.12


@dataclass(frozen=True)
class Reach:
    """Carry the thumb-stick to (x, y), each from -1 to 1, in a movement that takes ``seconds``."""

    x: float
    y: float
    at: float
    seconds: float


@dataclass(frozen=True)
class Move:
    """What a movement does to the EEG. Imagery is a weaker ``Move`` with no ``Contract``."""

    part: Part
    at: float
    seconds: float
    strength: float = 1.0


@dataclass(frozen=True)
class Contract:
    """What a movement does to the EMG: the part's muscle is active for ``seconds``."""

    part: Part
    at: float
    seconds: float


@dataclass(frozen=True)
class Evoke:
    """The potentials that follow anything seen, or a surprising change."""

    kind: Literal["visual", "surprise"]
    at: float = 0.0


@dataclass(frozen=True)
class CloseEyes:
    """Keep the eyes closed for ``seconds``."""

    at: float
    seconds: float


Act = Press | Reach | Move | Contract | Evoke | CloseEyes

IMAGERY = 0.75
"""How strong imagery is beside the real movement."""
