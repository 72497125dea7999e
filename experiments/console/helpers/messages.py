"""What the console and its scope, the process that listens to the EEG, say to each other.

Each dataclass crosses the pipe as the JSON of its fields.
"""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

Eyes = Literal["open", "closed"]


@dataclass(frozen=True)
class ScopeSettings:
    """Which EEG the scope is to listen to."""

    rig: dict[str, Any]
    """A ``Rig``, as JSON."""
    simulated: bool
    run_stream: str = ""
    """The identity of a running run's EEG stream. If empty, the scope opens a source itself."""
    simulated_labels: list[str] = field(default_factory=list)
    simulated_rate: float = 0.0
    """In Hz. With the labels, it describes the simulated EEG that is shown outside a run."""


@dataclass(frozen=True)
class StreamDescription:
    """A stream that has begun to send samples."""

    name: str
    rate: float
    """In Hz."""
    declared_labels: list[str]
    """Of all its channels, as the stream gives them. A missing one is empty."""
    labels: list[str]
    """Of all its channels, once the rig has renamed them."""
    eeg_columns: list[int]
    """Which of those channels are EEG. Only they are drawn."""
    eeg_labels: list[str]
    eeg_positions: Sequence[Sequence[float] | None]
    """As ``seen_from_above`` gives them: None for a label that is no 10–20 name."""
    volts_per_unit: float
    """The size of the first EEG channel's unit."""
    points_per_second: float
    """Of each trace, after decimation."""


@dataclass(frozen=True)
class QualityAndSpectra:
    """What the last few seconds say about each channel."""

    quality: list[str]
    """For each EEG channel, ``good`` or a key of ``signal_quality.ADVICE``."""
    amplitudes: list[float]
    """For every channel, its RMS amplitude in the band of EEG rhythms, in the stream's unit."""
    signs_of_life: list[str]
    """For every channel, ``good`` or one of ``signal_quality.LIFELESS``."""
    hertz: list[float]
    packed_decibels: str
    """The EEG channels' spectra in dB re 1 µV²/Hz, shape (frequencies, channels): see ``pack``."""


@dataclass(frozen=True)
class AlphaProgress:
    """An alpha check that is under way: which half it is in, and how much of that is left."""

    eyes: Eyes
    seconds_left: float


@dataclass(frozen=True)
class AlphaResult:
    """The outcome of an alpha check."""

    rise: float
    """Alpha power with the eyes closed, over that with the eyes open."""
    appears: bool
    """Whether that rise is clear."""
    where: str
    """The first few of the channels that were used, as text."""


def pack(values: np.ndarray) -> str:
    """Return an array as text that JSON can carry: base64 of 32-bit floats, row after row."""
    return base64.b64encode(values.astype("<f4").tobytes()).decode()


def unpack(text: str, n_columns: int) -> np.ndarray:
    """Return the array that ``pack`` turned into ``text``, with shape (rows, n_columns)."""
    values = np.frombuffer(base64.b64decode(text), "<f4")
    n_rows = len(values) // n_columns if n_columns else 0
    return values.reshape(n_rows, n_columns)
