"""One file's EEG, events and run header, whatever its format."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

import paradigms
from analysis.reading.triggers import Codes, Edge
from paradigms.steps import Key

LOST = "BAD_ACQ_SKIP"
"""MNE neither filters nor epochs across an annotation of this name."""
BOUNDARY = "BAD_boundary"


class Span(NamedTuple):
    """The samples from ``start`` up to, but not including, ``stop``."""

    start: int
    stop: int


class BadSpan(NamedTuple):
    """Samples that the file marks as bad, and the name of the mark, such as ``BAD_cable``."""

    start: int
    stop: int
    name: str


class EpochLimits(NamedTuple):
    """Where each epoch of an epoched file starts and ends, in seconds from its event."""

    start: float
    end: float


@dataclass(frozen=True)
class Event:
    """A marker or a trigger code, at its time in the EEG."""

    name: str
    onset: float
    """Seconds on the Raw's time axis. It may lie before or after the EEG."""
    details: dict[str, Any]
    """What our own runs attach to an event, such as its trial. Empty for any other."""
    delay: float = 0.0
    """The rig's measured delay in seconds, which ``onset`` includes."""
    seconds: float = field(default=0.0, compare=False)
    """Its duration, where another program's file gives one."""
    fields: dict[str, str] = field(default_factory=dict, compare=False)
    """Its other columns in a table of events, such as ``{"hand": "left"}``."""

    @property
    def other_names(self) -> list[str]:
        """The names that its ``fields`` give it: ``hand/left``, or a ``trial_type`` by itself."""
        return [
            value if column == "trial_type" else f"{column}/{value}"
            for column, value in self.fields.items()
        ]

    @property
    def sent(self) -> float:
        """When the marker was sent, in seconds: the onset without the rig's delay."""
        return self.onset - self.delay


@dataclass(frozen=True)
class Recording:
    """One file's signals and events, and what is known to be wrong with them."""

    path: Path
    raw: mne.io.BaseRaw
    """In volts. Flat channels are in ``info["bads"]``."""
    stretches: list[Span]
    """Each continuous part of the EEG, with nothing lost."""
    events: list[Event]
    header: dict[str, Any]
    """The run header; empty for another program's file."""
    simulated: bool
    resolution: float
    """Seconds. A smaller loss cannot be told from the stream's jitter."""
    notes: list[str]
    """Sentences for the user, on what was damaged or had to be inferred."""
    keys: list[Key] = field(default_factory=list)
    """On the Raw's time axis."""
    labelled: bool = True
    """Whether the file names its channels."""
    decisions: dict[int, str] = field(default_factory=dict)
    """The class that a live decoder chose for each trial."""
    faults: dict[str, str] = field(default_factory=dict)
    """What is wrong with each channel in ``info["bads"]``."""
    bad_spans: list[BadSpan] = field(default_factory=list)
    """Each span that the file marks as bad. No stretch holds one."""
    amplifier: str = ""
    started: str = ""
    """As in ISO 8601. Like the amplifier, it is empty where the file does not say."""
    measured_positions: list[str] = field(default_factory=list)
    """The electrodes whose positions are the file's, and not a template's."""
    epoch: EpochLimits | None = None
    """Only for a file of epochs, which are laid end to end."""
    other_inputs: list[Event] = field(default_factory=list)
    """What a trigger channel carries beside the codes, such as the presses of a button."""
    clock_mismatch: str | None = None
    """If there are markers and none falls within the EEG, the one of ``notes`` that says so."""

    @property
    def seconds(self) -> float:
        """The length of the Raw, lost samples included."""
        return float(self.raw.n_times / self.rate)

    @property
    def rate(self) -> float:
        """The sampling rate in Hz."""
        return float(self.raw.info["sfreq"])

    @property
    def title(self) -> str:
        """The title in the run header, or else that of its paradigm, or else a general one."""
        name = self.header.get("paradigm", "EEG recording")
        default = paradigms.get(name).title if name in paradigms.NAMES else name
        return str(self.header.get("title", default))

    @property
    def pilot(self) -> bool:
        """Whether the operator marked the run as a pilot."""
        return bool(self.header.get("pilot"))

    @property
    def session(self) -> str:
        """The session in the run header, or else the path's last ``ses-`` label, or else 1."""
        labels = re.findall(r"(?:^|[/_])ses-([^\W_]+)", self.path.resolve().as_posix())
        in_path = labels[-1] if labels else "1"
        return str(self.header.get("session") or in_path)

    @property
    def lost_seconds(self) -> float:
        """The length of all ``losses`` together."""
        return sum(loss.stop - loss.start for loss in self.losses) / self.rate

    @property
    def losses(self) -> list[Span]:
        """The spans of lost samples: those in no intact stretch, and not marked bad by the file."""
        lost = np.ones(self.raw.n_times, dtype=bool)
        for stretch in self.stretches:
            lost[stretch.start : stretch.stop] = False
        for mark in self.bad_spans:
            lost[mark.start : mark.stop] = False
        return stretches_of(lost)

    @property
    def breaks(self) -> list[int]:
        """The first sample after each point at which the EEG jumps, although none is missing."""
        pairs = pairwise(self.stretches)
        return [later.start for earlier, later in pairs if earlier.stop == later.start]

    @property
    def damage(self) -> list[BadSpan]:
        """Every loss, bad span and break, under the name of its annotation. A break is empty."""
        losses = [BadSpan(start, stop, LOST) for start, stop in self.losses]
        breaks = [BadSpan(sample, sample, BOUNDARY) for sample in self.breaks]
        return losses + self.bad_spans + breaks

    @property
    def eeg_channels(self) -> list[str]:
        """The names of the good EEG channels, which are all that a decoder may use."""
        return self.channels_of("eeg")

    @property
    def other_events(self) -> list[Event]:
        """What ``--events`` may choose besides ``events``: their other names, and other inputs."""
        renamed = [
            Event(name, event.onset, {}, seconds=event.seconds)
            for event in self.events
            for name in event.other_names
        ]
        return renamed + self.other_inputs

    def with_other_events(self, names: Sequence[str]) -> "Recording":
        """Return the recording with the ``other_events`` that have these names added to ``events``.

        A row of BIDS's ``events.tsv`` whose ``hand`` column says ``left`` is among them as
        ``hand/left``. A name that ``events`` already has is not added again.
        """
        absent = set(names) - {event.name for event in self.events}
        added = [event for event in self.other_events if event.name in absent]
        if not added:
            return self
        return replace(self, events=sorted(self.events + added, key=lambda event: event.onset))

    def own_events(self, name: str) -> list[Event]:
        """Return the events of this name that motorlab recorded. Only those have ``details``."""
        return [event for event in self.events if event.name == name and event.details]

    def channels_of(self, kind: str) -> list[str]:
        """Return the names of the channels of one MNE type, without the bad ones."""
        types = zip(self.raw.ch_names, self.raw.get_channel_types(), strict=True)
        bads = self.raw.info["bads"]
        return [name for name, channel_type in types if channel_type == kind and name not in bads]


def stretches_of(mask: np.ndarray) -> list[Span]:
    """Return each run of True in a boolean array of shape (samples,)."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return [Span(start, stop) for start, stop in zip(changes[::2], changes[1::2], strict=True)]


def with_triggers(
    events: list[Event],
    triggers: Mapping[str, Codes],
    onset_of: Callable[[str, int], float],
) -> tuple[list[Event], list[Event]]:
    """Return the events with each trigger channel's codes in order of time, and the other inputs.

    ``triggers`` is keyed by channel name, and ``onset_of`` turns a channel's name and one of its
    samples into seconds. If there are also other events or several trigger channels, a code is
    prefixed with its channel: 7 on the channel TRG becomes ``TRG/7``.
    """
    needs_prefix = bool(events) or len(triggers) > 1

    def as_events(channel: str, edges: list[Edge]) -> list[Event]:
        prefix = f"{channel}/" if needs_prefix else ""
        return [Event(prefix + edge.code, onset_of(channel, edge.sample), {}) for edge in edges]

    merged = list(events)
    other_inputs = []
    for channel, codes in triggers.items():
        merged += as_events(channel, codes.sent)
        other_inputs += as_events(channel, codes.other_inputs)
    return sorted(merged, key=lambda event: event.onset), other_inputs
