"""Reads a finished recording back, and checks it against the journal."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from experiments.engine.events import Event
from paradigms import recording

XdfStream = dict[str, Any]
"""A stream as pyxdf returns it."""

_GAP_SECONDS = 0.5
"""Amplifiers deliver in bursts, so stamps can prove only a gap longer than any burst."""
_WHOLE_RATE_SHARE = 0.98
"""A choice of ours: EEG that came at less than this share of its declared rate has lost samples."""


@dataclass
class Verification:
    """What a recording was found to hold. ``_run.json`` stores it."""

    events: int = 0
    """How many of the journal's events are among its markers."""
    eeg_samples: int = 0
    lost_samples: int = 0
    problems: list[str] = field(default_factory=list)
    """Empty if the recording is whole."""


def verify(path: Path, journal: Sequence[Event], eeg_source_id: str) -> Verification:
    """Check that an XDF file holds every event that the run logged, and EEG throughout.

    ``journal`` is the list of logged events. The result has the counts, and any problems.
    """
    result = Verification()
    try:
        streams, _ = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)
    except Exception as error:  # pyxdf has no error type of its own.
        result.problems.append(f"the file cannot be read ({error})")
        return result
    _check_events(streams, journal, result)
    eeg = _find_stream(streams, eeg_source_id)
    result.eeg_samples = len(eeg["time_stamps"]) if eeg else 0
    if eeg is None or result.eeg_samples < 2:
        result.problems.append("it holds no EEG")
    elif journal:
        _check_eeg(eeg, journal[0].time, journal[-1].time, result)
    return result


def _header_field(stream: XdfStream, key: str) -> str:
    """Return the text of a field of the stream's header, or ``""`` if it is absent or empty."""
    values = stream["info"].get(key)
    if not values or not values[0]:
        return ""
    return str(values[0])


def _find_stream(streams: Sequence[XdfStream], source_id: str) -> XdfStream | None:
    """Return the first stream with this source id. A stream with no id is matched by name."""
    for stream in streams:
        identity = _header_field(stream, "source_id") or _header_field(stream, "name")
        if identity == source_id:
            return stream
    return None


def _check_events(
    streams: Sequence[XdfStream], journal: Sequence[Event], result: Verification
) -> None:
    """Note in ``result`` how many logged events the recorded marker and detail streams lack."""
    our_streams = {}
    for stream in streams:
        if _header_field(stream, "name").startswith("motorlab-"):
            our_streams[_header_field(stream, "type")] = stream
    expected_samples = {
        recording.MARKERS: [(event.name, event.time) for event in journal],
        recording.DETAILS: [(event.as_json(), event.time) for event in journal],
    }
    for stream_type, expected in expected_samples.items():
        n_missing = _count_missing(expected, our_streams.get(stream_type))
        if n_missing:
            problem = f"its {stream_type} stream lacks {n_missing} of {len(journal)} events"
            result.problems.append(problem)
        if stream_type == recording.MARKERS:
            result.events = len(journal) - n_missing


def _count_missing(expected: Sequence[tuple[str, float]], stream: XdfStream | None) -> int:
    """Return how many of the ``expected`` (text, time stamp) samples a string stream lacks."""
    if stream is None:
        return len(expected)
    texts = [sample[0] for sample in stream["time_series"]]
    recorded = zip(texts, stream["time_stamps"], strict=True)
    return (Counter(expected) - Counter(recorded)).total()


def _check_eeg(stream: XdfStream, start: float, end: float, result: Verification) -> None:
    """Note in ``result`` where the EEG fails to cover the run, and how many samples were lost.

    ``start`` and ``end`` are the LSL times of the run's first and last events.
    """
    problems = result.problems
    clock_offsets = stream["clock_values"]
    clock_offset = np.median(clock_offsets) if len(clock_offsets) else 0.0
    times = stream["time_stamps"] + clock_offset
    if times[0] > end or times[-1] < start:
        problems.append(f"its EEG is on another clock, {times[0] - start:+.0f} s from the events")
        return
    if times[0] > start + _GAP_SECONDS:
        problems.append(f"its EEG starts {times[0] - start:.1f} s after the run")
    if times[-1] < end - _GAP_SECONDS:
        problems.append(f"its EEG ends {end - times[-1]:.1f} s before the run")
    _check_for_loss(stream, times, result)


def _check_for_loss(stream: XdfStream, times: np.ndarray, result: Verification) -> None:
    """Note in ``result`` any loss of EEG samples, whose time stamps are ``times`` (seconds).

    Only the strongest evidence is reported: skipped values in a sample counter channel, then gaps
    in the time stamps, then a rate that is too far below the declared one.
    """
    declared_rate = float(stream["info"]["nominal_srate"][0])
    # The running maximum, because the stamps of a burst can step backwards.
    intervals = np.diff(np.maximum.accumulate(times))
    gaps = intervals[intervals > _GAP_SECONDS]
    duration = (times[-1] - times[0]) or 1  # All the stamps may be the same.
    delivered_rate = (len(times) - 1) / duration
    result.lost_samples = _samples_skipped_by_counter(stream)
    if result.lost_samples:
        result.problems.append(f"its sample counter shows {result.lost_samples} lost EEG samples")
    elif len(gaps):
        result.lost_samples = round(gaps.sum() * declared_rate)
        result.problems.append(f"its EEG stops for {gaps.sum():.1f} s in all")
    elif delivered_rate < _WHOLE_RATE_SHARE * declared_rate:
        result.problems.append(
            f"its EEG came at {delivered_rate:.1f} Hz, not the declared {declared_rate:g} Hz"
        )


def _samples_skipped_by_counter(stream: XdfStream) -> int:
    """Return how many numbers the stream's ``Counter`` channel skips, or 0 if it has none."""
    try:
        channels = stream["info"]["desc"][0]["channels"][0]["channel"]
        labels = [channel["label"][0] for channel in channels]
        counter = stream["time_series"][:, labels.index("Counter")]
        steps = np.diff(counter.astype(float))
    except (LookupError, TypeError, ValueError):  # Most amplifiers have no counter.
        return 0
    jumps = steps[steps > 1]
    return int((jumps - 1).sum())
