"""Reading another program's LSL stream."""

import time
import xml.etree.ElementTree as ET
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from hardware.errors import HardwareError
from hardware.lsl.outlets import Channel

_SAMPLES_PER_CALL = 512
"""The most that LSL is asked for in one call. It is asked until it has no more."""


class Chunk(NamedTuple):
    """Samples of a stream, shape (time, channel), with their times on the source's clock."""

    samples: np.ndarray
    stamps: np.ndarray


class Listener:
    """An LSL inlet that tells at once when its source has gone, and does not wait for its return.

    Raises ``HardwareError`` if the stream does not answer within ``seconds``.
    """

    def __init__(self, stream: pylsl.StreamInfo, seconds: float = 10.0) -> None:
        self._inlet = pylsl.StreamInlet(stream, recover=False)
        try:
            self.info = self._inlet.info(seconds)
            self._inlet.open_stream(seconds)
        except (LostError, LslTimeoutError):
            raise HardwareError(
                f"The stream {stream.name()!r} is listed but does not answer. Restart the program "
                "behind it, and check the firewall."
            ) from None
        self.uid: str = stream.uid()
        self.rate: float = self.info.nominal_srate()
        self.is_text: bool = self.info.channel_format() == pylsl.cf_string
        self.lost = False
        """Whether a pull has found the source gone."""
        self.last_sample_time = pylsl.local_clock()
        """The LSL time at which a pull last got a sample."""

    @cached_property
    def description(self) -> ET.Element:
        """The root of the stream's XML header."""
        return ET.fromstring(self.info.as_xml())

    @cached_property
    def channels(self) -> list[Channel]:
        """The label, type and unit of each column. What the stream does not give is empty."""
        root = self.description
        nodes = root.findall("desc/channels/channel") or root.findall("desc/channel")
        count = self.info.channel_count()
        channels = [_described_channel(node) for node in nodes[:count]]
        while len(channels) < count:
            channels.append(Channel(""))
        return channels

    def pull(self, seconds: float = 0.0) -> Chunk:
        """Wait ``seconds``, and return all that has come since the last pull; it may be empty.

        Text comes as bytes. If the source has gone, ``lost`` is set.
        """
        time.sleep(seconds)
        chunks = []
        while not self.lost:
            try:
                samples, stamps = self._inlet.pull_chunk(0.0, _SAMPLES_PER_CALL, as_numpy=True)
            except LostError:
                self.lost = True
                break
            if not len(stamps):
                break
            chunks.append(Chunk(samples, stamps))
            self.last_sample_time = pylsl.local_clock()
        if not chunks:
            return Chunk(np.empty((0, self.info.channel_count()), np.float32), np.empty(0))
        return Chunk(
            np.concatenate([chunk.samples for chunk in chunks]),
            np.concatenate([chunk.stamps for chunk in chunks]),
        )

    def clock_offset(self, seconds: float = 0.0) -> float | None:
        """Return the seconds to add to the stream's timestamps to put them on our LSL clock.

        Wait up to ``seconds`` for LSL to measure that offset, and return None if it has not.
        """
        try:
            return float(self._inlet.time_correction(seconds))
        except (LostError, LslTimeoutError):
            return None

    def close(self) -> None:
        """Stop receiving samples."""
        self._inlet.close_stream()


def _described_channel(node: ET.Element) -> Channel:
    """Read a <channel> of a stream's description. What it does not give is empty."""
    label = node.findtext("label") or node.findtext("name") or ""
    return Channel(label.strip(), node.findtext("type") or "", node.findtext("unit") or "")
