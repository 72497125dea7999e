"""What any format but XDF holds, before it becomes a recording."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from analysis.reading.acquisition import Acquisition
from analysis.reading.channels import Column
from analysis.reading.recording import EpochLimits

BREAK = re.compile(r"(?i)(bad[ _]|edge[ _])?boundary$|edge$|new segment(/|$)")
"""The names that EEGLAB, MNE and BrainVision give a point at which the EEG is not continuous."""
BAD = re.compile(r"(?i)bad")
"""As in MNE, a mark whose name starts so spans samples that are not to be used."""
CUT_SHORT = "The file is damaged or cut short. All that was whole is used."


class Mark(NamedTuple):
    """An event, a bad span or a break, as its file gives it."""

    name: str
    onset: float
    """Seconds from the first sample."""
    seconds: float = 0.0
    """Its duration."""
    details: dict[str, Any] | None = None
    """What our own BIDS export attaches to an event."""
    fields: dict[str, str] | None = None
    """Its other columns in a table of events."""


@dataclass
class Source:
    """A file's samples and marks, before its channels are typed or its sidecars are applied."""

    path: Path
    rate: float
    """In Hz."""
    data: np.ndarray
    """Shape (channels, samples), in each column's unit. NaN where samples were lost."""
    columns: list[Column]
    """One for each row of ``data``."""
    marks: list[Mark] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    bads: list[str] = field(default_factory=list)
    """The labels of the channels that the file marks as bad."""
    positions: dict[str, np.ndarray] = field(default_factory=dict)
    """By label: towards the right ear, the nose and the top of the head."""
    amplifier: str = ""
    acquisition: Acquisition = field(default_factory=Acquisition)
    resolution: float = np.nan
    """The shortest loss of samples that would be seen, in seconds. NaN if that is not known."""
    other_inputs: list[Mark] = field(default_factory=list)
    """What a column of codes carries beside them, such as the presses of a button."""
    epoch: EpochLimits | None = None

    def lay_end_to_end(self, size: int, start: float) -> None:
        """Record that the data consists of concatenated epochs, and mark a boundary at each join.

        Each epoch has ``size`` samples, and begins ``start`` seconds from its event.
        """
        self.epoch = EpochLimits(start, start + size / self.rate)
        joins = range(size, self.data.shape[1], size)
        self.marks += [Mark("boundary", sample / self.rate) for sample in joins]
        self.notes.append(
            f"The file holds epochs from {start:g} to {self.epoch.end:g} s, which are laid end to "
            "end. Any --window must lie within them."
        )


def is_bad_or_break(name: str) -> bool:
    """Tell whether an annotation's name marks a bad span or a discontinuity, and not an event."""
    return bool(BAD.match(name) or BREAK.match(name))


def find_companion_file(path: Path, named: str, endings: tuple[str, ...]) -> Path | None:
    """Find the data or marker file that the header at ``path`` calls ``named``, or return None.

    Case is ignored. Renaming a recording's files leaves the old name in the header, so the header's
    own stem is tried first, then the name as given, and then the stem with each of the usual
    ``endings``.
    """
    beside = {file.name.lower(): file for file in path.parent.iterdir() if file.is_file()}
    candidates = [f"{path.stem}{Path(named).suffix or endings[0]}", named]
    candidates += [f"{path.stem}{ending}" for ending in endings]
    for name in candidates:
        if name.lower() in beside:
            return beside[name.lower()]
    return None
