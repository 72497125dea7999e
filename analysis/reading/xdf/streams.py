"""Load an XDF file's streams, and choose the EEG among them."""

import math
import xml.etree.ElementTree as ET
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from analysis.reading.xdf import clocks
from analysis.reading.xdf.chunks import read_stored_streams
from analysis.reading.xdf.samples import StoredStream
from paradigms.channels import channel_kind
from paradigms.errors import UserError

# For a stream that was recorded twice or restarted. These are choices of ours.
_SAME_SAMPLE_PERIODS = 0.25
"""A stamp this near to another stream's last is of the same sample."""
_ASSUMED_RATE_HZ = 1e3
"""For that period, if the stream declares no rate."""
_MOST_STARTS_TRIED = 100
_SAMPLES_COMPARED = 1000


class EegStreamError(UserError):
    """No one stream can be taken as the EEG. Naming another with --eeg-stream may help."""


@dataclass(frozen=True, eq=False)
class Stream:
    """One stream of an XDF file."""

    number: int
    """Its place in the file, from 1."""
    header: ET.Element
    rate: float
    """The declared rate in Hz; 0 for an irregular stream."""
    stamps: np.ndarray
    """Seconds on the recorder's clock, not de-jittered."""
    samples: np.ndarray
    """Shape (samples, channels): numbers, or strings."""
    synchronised: bool
    """Whether there were clock offsets for it."""
    store: bytearray
    """The bytes that the file gave for its numbers."""

    def as_bytes(self) -> bytearray:
        """Return the bytes of ``samples``: ``store`` itself, unless they were cut or joined."""
        # An array that does not own its data is still a view of the original buffer.
        views_store = self.samples.nbytes == len(self.store) and not self.samples.flags.owndata
        return self.store if views_store else bytearray(self.samples.tobytes())

    def text(self, path: str) -> str:
        """Return the header's text at an XML path such as ``desc/acquisition/model``, or ""."""
        return self.header.findtext(path, "").strip()

    @property
    def name(self) -> str:
        """The name in its header."""
        return self.text("name")

    @property
    def type(self) -> str:
        """The type in its header, such as EEG or Markers."""
        return self.text("type")

    @property
    def n_channels(self) -> int:
        """The number of values in a sample."""
        return int(self.samples.shape[1])

    @property
    def is_text(self) -> bool:
        """Whether its samples are strings."""
        return bool(self.samples.dtype == object)

    def channel_texts(self, *keys: str) -> list[str]:
        """Return a text per channel from the XML header: the first non-empty of ``keys``, or ""."""
        nodes = self.header.findall("desc/channels/channel") or self.header.findall("desc/channel")
        texts = [""] * self.n_channels
        for index, node in enumerate(nodes[: self.n_channels]):
            candidates = (node.findtext(key) for key in keys)
            texts[index] = next((text.strip() for text in candidates if text), "")
        return texts

    @cached_property
    def labels(self) -> list[str]:
        """Each channel's label, or an empty text."""
        return self.channel_texts("label", "name")

    @cached_property
    def kinds(self) -> list[str]:
        """Each channel's MNE type: by its label and declared type, or else the stream's type."""
        kinds = []
        for label, declared in zip(self.labels, self.channel_texts("type"), strict=True):
            kind = channel_kind(label, declared)
            says_nothing = kind == "eeg" and not declared
            kinds.append(channel_kind("", self.type) if says_nothing else kind)
        return kinds

    @property
    def positions(self) -> np.ndarray:
        """Electrode positions of shape (channels, 3), with NaN where not given.

        The array has no rows if any coordinate is not a number.
        """
        axes = [self.channel_texts(f"location/{axis}") for axis in "XYZ"]
        try:
            return np.array([[text or "nan" for text in axis] for axis in axes], float).T
        except ValueError:
            return np.empty((0, 3))

    @property
    def amplifier(self) -> str:
        """The maker and the model in its header, or else the stream's name."""
        maker = self.text("desc/acquisition/manufacturer")
        model = self.text("desc/acquisition/model")
        return f"{maker} {model}".strip() or f"LSL stream {self.name}"

    def answers_to(self, wanted: str) -> bool:
        """Tell whether ``wanted`` is the stream's name, its source id, or ``#`` and its number."""
        return wanted in (self.name, self.text("source_id"), f"#{self.number}")

    def __str__(self) -> str:
        return f"#{self.number} {self.name!r} (type {self.type}, {len(self.stamps):,} samples)"


def load_streams(path: Path) -> tuple[list[Stream], list[str]]:
    """Return every stream of an XDF file, on the recorder's clock, and notes on any damage."""
    # motorlab writes a backup while recording, and deletes it if the recorder's file is complete.
    # So a backup that still exists is preferred.
    spare = path.with_name(f"{path.name}.spare")
    stored_streams, notes = read_stored_streams(spare if spare.is_file() else path)
    # A stream without clock offsets borrows those of another from the same computer.
    offsets_by_host = {}
    for stored in stored_streams:
        host = stored.header.findtext("hostname", "")
        if host and stored.offsets:
            offsets_by_host[host] = stored.offsets
    streams = []
    for number, stored in enumerate(stored_streams, 1):
        host = stored.header.findtext("hostname", "")
        streams.append(_stream(number, stored, stored.offsets or offsets_by_host.get(host, [])))
    return streams, notes


def _stream(number: int, stored: StoredStream, offsets: list[clocks.ClockOffset]) -> Stream:
    """Join a stream's chunks, mend or drop damaged stamps, and apply the clock ``offsets``."""
    if stored.is_text:
        samples = np.concatenate([np.empty((0, stored.n_channels), object), *stored.texts])
    else:
        samples = np.frombuffer(stored.numbers, stored.dtype)
        samples = samples.reshape(stored.n_samples, stored.n_channels)
    stamps = np.concatenate([np.empty(0), *stored.stamps])
    stored.stamps.clear()  # To save memory.
    holds_markers = stored.is_text or "marker" in stored.header.findtext("type", "").lower()
    stamps = clocks.without_outliers(stamps, regular=not holds_markers)
    known = np.isfinite(stamps)
    if not known.all():
        stamps = stamps[known]
        samples = samples[known]
    stamps = clocks.synchronise(stamps, offsets) - _stated_latency(stored.header)
    return Stream(
        number=number,
        header=stored.header,
        rate=stored.rate,
        stamps=stamps,
        samples=samples,
        synchronised=bool(offsets),
        store=stored.numbers,
    )


def _stated_latency(header: ET.Element) -> float:
    """Return the seconds by which a stream says that its stamps are late, or else 0."""
    try:
        seconds = float(header.findtext("desc/synchronization/offset_mean", ""))
    except ValueError:
        return 0.0
    return seconds if math.isfinite(seconds) else 0.0


def pick(
    streams: list[Stream], wanted: str, option: str, path: Path, error: type[UserError] = UserError
) -> list[Stream]:
    """Return the streams that answer to ``wanted``, the value of a command-line ``option``.

    If there is none, raise ``error`` with the choices.
    """
    picked = [stream for stream in streams if stream.answers_to(wanted)]
    if not picked:
        raise error(
            f"{option} is {wanted!r}, but {path} has no such stream with samples. "
            f"Choose from: {_listing(streams)}."
        )
    return picked


def eeg_candidates(streams: list[Stream]) -> list[Stream]:
    """Return the streams that may be the EEG: those of type EEG, or else those of a generic type.

    Of these, streams that have an EEG channel are preferred. A stream that was recorded twice, or
    was restarted, is returned once.
    """
    signals = _with_numbers(streams)
    typed = [stream for stream in signals if stream.type.lower() == "eeg"]
    if not typed:
        typed = [s for s in signals if s.type.lower() in ("data", "signal", "exg", "")]
    with_eeg_channels = [stream for stream in typed if "eeg" in stream.kinds]
    return _merge_same_source(with_eeg_channels or typed)


def choose_eeg(
    streams: list[Stream], wanted: str | None, recorded_id: str | None, path: Path
) -> Stream:
    """Return the stream that the user wants, or that the run header names, or the only EEG stream.

    Raise an EegStreamError if that gives none, or several.
    """
    signals = _with_numbers(streams)
    if wanted:
        candidates = _merge_same_source(pick(signals, wanted, "--eeg-stream", path, EegStreamError))
    elif recorded_id:
        candidates = _merge_same_source(
            [stream for stream in signals if stream.answers_to(recorded_id)]
        )
    else:
        candidates = eeg_candidates(streams)
    if not candidates:
        raise EegStreamError(
            f"{path} has no EEG samples. Its streams: {_listing(streams)}. Check that the "
            "amplifier was streaming and was selected in the recorder, or name its stream with "
            "--eeg-stream."
        )
    if len(candidates) > 1:
        raise EegStreamError(
            f"{path} has {len(candidates)} EEG streams: {_listing(candidates)}. "
            "Choose one with --eeg-stream NAME, or by number, as in "
            f"--eeg-stream '#{candidates[0].number}'."
        )
    return candidates[0]


def _with_numbers(streams: list[Stream]) -> list[Stream]:
    """Return the streams that are numeric and not empty."""
    return [stream for stream in streams if not stream.is_text and stream.samples.size]


def _listing(streams: list[Stream]) -> str:
    return ", ".join(str(stream) for stream in streams) or "none"


def _merge_same_source(streams: list[Stream]) -> list[Stream]:
    """Merge the streams that come from one source that was recorded twice, or was restarted.

    Two streams with matching headers that overlap in time with different samples are two devices,
    and are not merged.
    """
    kept: list[Stream] = []
    earliest_and_longest_first = sorted(streams, key=lambda s: (s.stamps[0], -len(s.stamps)))
    for stream in earliest_and_longest_first:
        earlier = next((other for other in kept if _look_alike(other, stream)), None)
        # A restarted stream begins after the earlier one ends. A duplicate repeats its samples.
        if earlier and (stream.stamps[0] > earlier.stamps[-1] or _repeats(stream, earlier)):
            kept[kept.index(earlier)] = _extended(earlier, stream)
        else:
            kept.append(stream)
    return sorted(kept, key=lambda stream: stream.number)


def _look_alike(first: Stream, second: Stream) -> bool:
    """Tell whether two streams' headers describe the same source."""
    return (
        first.name == second.name
        and first.text("source_id") == second.text("source_id")
        and first.rate == second.rate
        and first.labels == second.labels
    )


def _repeats(stream: Stream, earlier: Stream) -> bool:
    """Tell whether the first samples of ``stream`` are also somewhere in ``earlier``."""
    starts = np.flatnonzero((earlier.samples == stream.samples[0]).all(axis=1))
    n_compared = min(_SAMPLES_COMPARED, len(stream.samples))
    for start in starts[:_MOST_STARTS_TRIED]:
        overlap = earlier.samples[start : start + n_compared]
        if np.array_equal(overlap, stream.samples[: len(overlap)], equal_nan=True):
            return True
    return False


def _extended(earlier: Stream, later: Stream) -> Stream:
    """Return ``earlier`` with those samples of ``later`` added that come after its last."""
    margin_s = _SAME_SAMPLE_PERIODS / (earlier.rate or _ASSUMED_RATE_HZ)
    is_new = later.stamps > earlier.stamps[-1] + margin_s
    if not is_new.any():
        return earlier
    return replace(
        earlier,
        stamps=np.concatenate([earlier.stamps, later.stamps[is_new]]),
        samples=np.concatenate([earlier.samples, later.samples[is_new]]),
    )
