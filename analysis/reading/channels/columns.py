"""What the user and the file say about the channels, and what is made of it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


@dataclass(frozen=True)
class Choices:
    """What a user may have to say about a file. None leaves the matter to the reader."""

    channels: list[str] | None = None
    """The channels to keep. In a file without labels, the names of its first channels."""
    eeg_stream: str | None = None
    """An XDF stream's name, source id or ``#number``. So is ``marker_stream``."""
    marker_stream: str | None = None
    unit: float | None = None
    """The factor from the file's values to volts."""
    types: dict[str, str] | None = None
    """MNE channel types, by channel name."""
    rate: float | None = None
    """A text recording's sampling rate in Hz."""


class Column(NamedTuple):
    """A channel as its file describes it. What the file does not say is an empty text."""

    label: str
    type: str
    unit: str
    values: np.ndarray
    """Shape (samples,), in ``unit``."""
    from_other_stream: bool = False
    """Whether it comes from another XDF stream than the EEG. Such columns come last."""
    ignored: bool = False
    """Whether the rig says that it is not EEG."""
    is_certain: bool = False
    """Whether ``type`` is an MNE type, and it and ``unit`` need no check, as in our own export."""


@dataclass(frozen=True)
class Channels:
    """The channels to keep. The first five fields each have an entry for every one of them."""

    columns: list[int]
    """Indices into the file's columns."""
    names: list[str]
    types: list[str]
    """MNE's channel types."""
    scales: np.ndarray
    """The factors from the file's values to volts; 1 for what is not a voltage."""
    in_volts: list[bool]
    """Whether it is a voltage."""
    faults: dict[str, str]
    """What is wrong with each EEG channel that is no use, by name."""
    notes: list[str]
    labelled: bool
    """Whether the file names its channels."""
    triggers: dict[str, int]
    """The column of each trigger channel, kept or not, by name."""
