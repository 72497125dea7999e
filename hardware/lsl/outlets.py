"""Streams that we publish."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import pylsl


class Channel(NamedTuple):
    """One column of a stream, such as ("C3", "EEG", "microvolts")."""

    label: str
    type: str = ""
    unit: str = ""


@dataclass(frozen=True)
class StreamSpec:
    """The header of a stream that we make, for LSL or for an XDF file."""

    name: str
    type: str
    source_id: str
    channels: Sequence[Channel]
    rate: float = 0.0
    """In Hz; 0 for samples that come at no fixed rate, such as markers."""
    format: str = "string"
    """LSL's name for the type of the values, such as "float32" or "double64"."""
    notes: Mapping[str, str] = field(default_factory=dict)
    """Extra description. A key may be ``group/name``."""

    def info(self) -> pylsl.StreamInfo:
        """Return the header as LSL takes it, with the channels and the notes in its XML."""
        info = pylsl.StreamInfo(
            self.name, self.type, len(self.channels), self.rate, self.format, self.source_id
        )
        channels_node = info.desc().append_child("channels")
        for channel in self.channels:
            node = channels_node.append_child("channel")
            for key, value in channel._asdict().items():
                node.append_child_value(key, value)
        for key, value in self.notes.items():
            group, _, name = key.rpartition("/")
            node = info.desc().append_child(group) if group else info.desc()
            node.append_child_value(name, value)
        return info


class Outlet(Protocol):
    """Where a stream's samples go: to LSL, or straight into an XDF file."""

    def push(self, sample: Sequence[Any], time: float) -> None:
        """Take one sample, a value for each channel, with its LSL time."""

    def push_many(self, samples: np.ndarray, times: np.ndarray) -> None:
        """Take ``samples`` of shape (time, channel), with the LSL time of each."""


class LslOutlet:
    """An ``Outlet`` that publishes its stream over LSL until it is closed."""

    def __init__(self, spec: StreamSpec) -> None:
        self._outlet = pylsl.StreamOutlet(spec.info())
        self._dtype = np.float64 if spec.format == "double64" else np.float32
        self.uid: str = self._outlet.get_info().uid()

    def push(self, sample: Sequence[Any], time: float) -> None:
        """Publish one sample, a value for each channel, with its LSL time."""
        self._outlet.push_sample(sample, time)

    def push_many(self, samples: np.ndarray, times: np.ndarray) -> None:
        """Publish ``samples`` of shape (time, channel), with the LSL time of each."""
        self._outlet.push_chunk(np.ascontiguousarray(samples, self._dtype), times.tolist())

    @property
    def has_readers(self) -> bool:
        """Whether a program has connected to the stream. It can stay true after a disconnect."""
        return bool(self._outlet.have_consumers())

    def close(self) -> None:
        """End the stream. pylsl does that when its outlet is deleted."""
        del self._outlet
