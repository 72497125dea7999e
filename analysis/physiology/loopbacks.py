"""How long after its marker each flash, tone and TTL pulse shows in a loopback channel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from analysis.reading import Recording
from analysis.reading.recording import Event
from paradigms.base import COMMON_EVENTS
from paradigms.channels import channel_key

# Seconds from the marker.
_REST_FROM_S = -0.2
"""A channel's resting level is read from here to where the search starts."""
_SEARCH_FROM_S = -0.1
_SEARCH_TO_S = 0.3
_SAME_FRAME_S = 0.02
"""Events that are closer than this went out together."""

# When a measured delay may be trusted, and what counts as an edge. These are choices of ours.
_FEWEST_SEEN = 3
_LEAST_SHARE_SEEN = 0.8
_MOST_JITTER_S = 0.05
_PEAK_OVER_NOISE = 10
_EDGE_OVER_NOISE = 5
_EDGE_SHARE_OF_STEP = 0.5
_EDGE_SHARE_OF_TONE = 0.25
"""Lower, since the samples of a tone's first cycles may miss their peaks."""


@dataclass(frozen=True)
class Latency:
    """The measured delays of one kind of event."""

    kind: str
    """``display``, ``sound`` or ``trigger``."""
    channels: list[str]
    delays: np.ndarray
    """Seconds, for each event. NaN where no edge was found."""

    @property
    def seen(self) -> np.ndarray:
        """The delays of those events whose edge was found."""
        return self.delays[np.isfinite(self.delays)]

    @property
    def trustworthy(self) -> bool:
        """Whether most events were seen, and at a steady delay."""
        enough = max(_FEWEST_SEEN, _LEAST_SHARE_SEEN * len(self.delays))
        return len(self.seen) >= enough and self.jitter < _MOST_JITTER_S

    @property
    def delay(self) -> float:
        """The mean delay of the events whose edge was found, in seconds."""
        return float(self.seen.mean())

    @property
    def jitter(self) -> float:
        """The standard deviation of the measured delays, in seconds."""
        return float(self.seen.std(ddof=1))

    def __str__(self) -> str:
        seen = f"{len(self.seen)} of {len(self.delays)} seen on {', '.join(self.channels)}"
        if not self.trustworthy:
            return f"no steady delay: {seen}. Check the wire and the channel's name."
        return (
            f"{1000 * self.delay:.1f} ms, jitter {1000 * self.jitter:.1f} ms (SD; from "
            f"{1000 * self.seen.min():.1f} to {1000 * self.seen.max():.1f} ms; {seen})"
        )


class _Loopback(NamedTuple):
    """The channels in which one kind of event should show, and those events."""

    kind: str
    channels: list[str]
    events: list[Event]
    oscillates: bool = False


def measure_loopbacks(recording: Recording) -> list[Latency]:
    """Measure the delay from markers to the flashes, tones and trigger pulses that they announce.

    A loopback is a channel that records such a stimulus, as from a photodiode. There is one result
    for each kind that has both a channel and events in the recording.
    """
    # Only motorlab's events have details. Another program's file has none, so all its events count.
    our_events = [event for event in recording.events if event.details]
    isolated = _isolated(our_events or recording.events)
    stimuli = [event for event in isolated if event.name not in COMMON_EVENTS]
    flashes = [event for event in stimuli if event.name == "flash"]
    sounds = [event for event in stimuli if event.name.startswith("sound/")]
    # Pulses are timed on flashes if there are any. Movements are never used, since their pulse
    # is only sent when the next frame notices them.
    pulses = flashes or [event for event in stimuli if not event.name.startswith("move/")]
    trigger_channels = _wired_channel(recording, "trigger") or recording.channels_of("stim")
    loopbacks = [
        _Loopback("display", _wired_channel(recording, "photodiode"), flashes),
        _Loopback("sound", _wired_channel(recording, "sound"), sounds, oscillates=True),
        _Loopback("trigger", trigger_channels, pulses),
    ]
    return [
        Latency(loopback.kind, loopback.channels, _delays(recording, loopback))
        for loopback in loopbacks
        if loopback.channels and loopback.events
    ]


def _wired_channel(recording: Recording, role: str) -> list[str]:
    """Return the channel that the recording's rig settings name for ``role``, as a list of one.

    ``role`` is "photodiode", "sound" or "trigger". The list is empty if there is no such channel.
    """
    timing = recording.header.get("rig", {}).get("timing", {})
    wanted = channel_key(timing.get(f"{role}_channel", ""))
    names = {channel_key(name): name for name in recording.raw.ch_names}
    return [names[wanted]] if wanted in names else []


def _isolated(events: Sequence[Event]) -> list[Event]:
    """Leave out each event that follows another so soon that their edges could be confused."""
    times = np.array([event.sent for event in events])
    since_other = times[:, np.newaxis] - times  # Entry (i, j): seconds from event j to event i.
    # Events of the same frame went out together, and do not count as following each other.
    follows_soon = ((since_other > _SAME_FRAME_S) & (since_other < _SEARCH_TO_S)).any(axis=1)
    return [event for event, too_soon in zip(events, follows_soon, strict=True) if not too_soon]


def _delays(recording: Recording, loopback: _Loopback) -> np.ndarray:
    """Return the seconds from each event to its first edge in any channel; NaN if none is seen."""
    data = recording.raw.get_data(loopback.channels)
    rate = recording.rate
    delays = np.full(len(loopback.events), np.nan)
    for index, event in enumerate(loopback.events):
        rest_from = round((event.sent + _REST_FROM_S) * rate)
        search_from = round((event.sent + _SEARCH_FROM_S) * rate)
        search_to = round((event.sent + _SEARCH_TO_S) * rate)
        if not any(start <= rest_from and search_to <= stop for start, stop in recording.stretches):
            continue  # Samples are missing around this event.
        edges = [
            find_edge(row[rest_from:search_from], row[search_from:search_to], loopback.oscillates)
            for row in data
        ]
        seen = [edge for edge in edges if edge is not None]
        if seen:
            # The edge lies between this sample and the previous one, so subtract half a sample.
            delays[index] = (search_from + min(seen) - 0.5) / rate - event.sent
    return delays


def find_edge(rest: np.ndarray, values: np.ndarray, oscillates: bool = False) -> int | None:
    """Return the index of the first of ``values`` that has clearly left the level of ``rest``.

    ``rest`` is the same channel just before ``values``. The change may be up or down, and None
    means that there is none. ``oscillates`` is for a tone, and lowers the threshold, since the
    samples of its first cycles may miss their peaks.
    """
    change = np.abs(values - np.median(rest))
    noise = max(stats.median_abs_deviation(rest, scale="normal"), rest.std())
    if noise == 0:  # A digital channel, where a small code counts as much as a large one.
        return int(np.argmax(change > 0)) if change.any() else None
    if change.max() < _PEAK_OVER_NOISE * noise:
        return None
    share = _EDGE_SHARE_OF_TONE if oscillates else _EDGE_SHARE_OF_STEP
    threshold = max(_EDGE_OVER_NOISE * noise, share * change.max())
    return int(np.argmax(change > threshold))
