"""Finding other programs' LSL streams."""

from contextlib import closing
from dataclasses import asdict, dataclass

import pylsl

from hardware.children import Child, Parent, serve
from hardware.errors import HardwareError

_EEG_TYPES = {"eeg", "data", "signal", "exg"}
"""The types, in lower case, of streams that may be an amplifier's."""
# Choices of ours: how long streams are given to answer, when one is sought and when all are listed.
_SEARCH_SECONDS = 1.0
_LISTING_SECONDS = 1.5


@dataclass(frozen=True)
class StreamSummary:
    """What an LSL stream says of itself: ``channels`` is a count, and ``rate`` is in Hz."""

    name: str
    type: str
    source_id: str
    hostname: str
    channels: int
    rate: float

    @classmethod
    def of(cls, info: pylsl.StreamInfo) -> "StreamSummary":
        """Summarise a stream that LSL has found."""
        return cls(
            info.name(),
            info.type(),
            info.source_id(),
            info.hostname(),
            info.channel_count(),
            info.nominal_srate(),
        )

    def __str__(self) -> str:
        return (
            f"{self.source_id or self.name!r} ({self.name} on {self.hostname}, "
            f"{self.channels} channels at {self.rate:g} Hz)"
        )


def discover() -> list[StreamSummary]:
    """List the EEG streams that LSL can find on the network.

    The search runs in a helper process. LSL reads its settings only once per process, and the
    caller may later start a simulated run, which needs settings that keep LSL on this machine.
    """
    with closing(Child("hardware.lsl.discovery", {}, "stream search")) as child:
        return [StreamSummary(**fields) for fields in child.answer()["streams"]]


def find(identity: str, seconds: float = 5.0) -> pylsl.StreamInfo:
    """Return the one stream with this source_id or, failing that, this name.

    Raise ``HardwareError`` if there are several, or if none has shown up within ``seconds``.
    """
    deadline = pylsl.local_clock() + seconds
    while True:
        # List all streams and filter them here. An LSL query would break on quotes in a name, and
        # could miss a duplicate.
        streams = pylsl.resolve_streams(_SEARCH_SECONDS)
        matches = _matching(streams, identity)
        # With an empty identity there is nothing to wait for: one search lists the alternatives.
        if matches or not identity or pylsl.local_clock() > deadline:
            break
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise HardwareError(
            f"{len(matches)} streams answer to {identity!r}: {_streams_in_words(matches)}. "
            "Close the program behind the stale one, or give each its own source_id."
        )
    problem = f"No stream {identity!r} was found." if identity else "No EEG stream was chosen."
    if others := _eeg_like(streams):
        raise HardwareError(
            f"{problem} These are in reach: {_streams_in_words(others)}. Name yours as "
            "eeg.stream in the rig file, or with --set rig.eeg.stream=ID."
        )
    raise HardwareError(
        f"{problem} No EEG stream is in reach. Start the amplifier's LSL program and check the "
        "firewall, or rehearse with --simulate."
    )


def _matching(streams: list[pylsl.StreamInfo], identity: str) -> list[pylsl.StreamInfo]:
    """Return the streams with this source id or, if there is none, those with this name."""
    if not identity:
        return []
    by_source_id = [stream for stream in streams if stream.source_id() == identity]
    return by_source_id or [stream for stream in streams if stream.name() == identity]


def _eeg_like(streams: list[pylsl.StreamInfo]) -> list[pylsl.StreamInfo]:
    """Return the numeric streams whose declared type, such as "EEG", may be an amplifier's."""
    return [
        stream
        for stream in streams
        if stream.type().lower() in _EEG_TYPES and stream.channel_format() != pylsl.cf_string
    ]


def _streams_in_words(streams: list[pylsl.StreamInfo]) -> str:
    """Describe the streams on one line, for an error message."""
    return "; ".join(str(StreamSummary.of(stream)) for stream in streams)


def _report(parent: Parent) -> None:
    """Run the search's helper process: send the parent a summary of each EEG stream found."""
    streams = _eeg_like(pylsl.resolve_streams(_LISTING_SECONDS))
    summaries = [StreamSummary.of(stream) for stream in streams]
    parent.tell(streams=[asdict(summary) for summary in sorted(summaries, key=str)])


if __name__ == "__main__":
    serve(_report)
