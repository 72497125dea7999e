"""The time base of an XDF file's EEG, and what may be wrong with its clocks.

The thresholds are choices of ours.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.omissions import Omission
from analysis.reading.limits import HIGHEST_RATE
from analysis.reading.recording import Event
from analysis.reading.timebase import TimeBase, fit_time_base
from analysis.reading.xdf import clocks
from analysis.reading.xdf.streams import Stream
from paradigms.errors import UserError

_MARKER_RESTART_S = 1
"""Markers whose stamps go back by more than this have a clock that restarted."""
_RESTART_GAP_S = 60
"""The gap that is put where a clock restarted. The true one is not known."""
_COUNTER_TOLERANCE = 0.1
"""A counter is believed if each of its steps agrees with the stamps to within this fraction."""
_EEG_MARGIN_S = 1
"""A marker this near to the EEG is on its clock."""

# A grid may have this many samples for each one received, and room for this much loss besides, at
# a rate of up to this. A longer grid would be almost entirely gaps.
_MOST_GRID_GROWTH = 20
_ALLOWED_LOSS_S = 1800
_ALLOWED_LOSS_RATE_HZ = 2000


def mend_clock_restarts(
    eeg: Stream, marker_streams: list[Stream], notes: list[str]
) -> tuple[Stream, list[Stream]]:
    """Return the EEG and marker streams without the backward jumps of a restarted clock.

    The time that passed during a restart is unknown. If every marker stream jumps back as often as
    the EEG, later timestamps are shifted to continue after a fixed gap. Otherwise every stream is
    cut at its first restart. Either case is reported in ``notes``.
    """
    restarts = clocks.restarts(eeg.stamps)
    if not len(restarts):
        return eeg, marker_streams
    if any(len(_marker_restarts(stream)) != len(restarts) for stream in marker_streams):
        notes.append(
            Omission(
                f"The EEG's clock goes back after {restarts[0]:,} samples, and the markers' does "
                "not do the same. Later events cannot be placed, so the rest of the file is "
                "left out."
            )
        )
        cut = [_before_first(stream, _marker_restarts(stream)) for stream in marker_streams]
        return _before_first(eeg, restarts), cut
    notes.append("The clock was reset. The length of the gap there is not known.")
    jumps_s = eeg.stamps[restarts - 1] - eeg.stamps[restarts] + _RESTART_GAP_S
    shifted = [_shifted(stream, _marker_restarts(stream), jumps_s) for stream in marker_streams]
    return _shifted(eeg, restarts, jumps_s), shifted


def _marker_restarts(stream: Stream) -> np.ndarray:
    """Return the index of the first marker after each time that its clock went back."""
    return np.flatnonzero(np.diff(stream.stamps) < -_MARKER_RESTART_S) + 1


def _before_first(stream: Stream, restarts: np.ndarray) -> Stream:
    """Return the stream cut before the first index in ``restarts``, or whole if there is none."""
    if not len(restarts):
        return stream
    return replace(
        stream, stamps=stream.stamps[: restarts[0]], samples=stream.samples[: restarts[0]]
    )


def _shifted(stream: Stream, restarts: np.ndarray, jumps_s: np.ndarray) -> Stream:
    """Return a stream with each of ``jumps_s`` added to the stamps from its restart's index on."""
    restarts_so_far = np.searchsorted(restarts, np.arange(len(stream.stamps)), side="right")
    total_jumps_s = np.cumsum([0, *jumps_s])
    return replace(stream, stamps=stream.stamps + total_jumps_s[restarts_so_far])


def eeg_time_base(eeg: Stream, path: Path) -> TimeBase:
    """Return each EEG sample's time, and its index on an even grid with room for lost samples.

    The stream's sample counter is used if it has one, or else its timestamps. Raise a UserError if
    they give an absurd rate, or a grid that is almost entirely gaps.
    """
    stamps = eeg.stamps
    if len(stamps) == 1 and eeg.rate:
        return TimeBase(eeg.rate, np.zeros(1, dtype=int), stamps, resolution=1 / eeg.rate)
    shortest_period_s = 1 / HIGHEST_RATE
    if stamps[-1] - stamps[0] > shortest_period_s * len(stamps):
        base = _by_counter(eeg) or fit_time_base(stamps, eeg.rate)
        allowed_loss = _ALLOWED_LOSS_S * min(base.rate, _ALLOWED_LOSS_RATE_HZ)
        longest_grid = _MOST_GRID_GROWTH * len(stamps) + allowed_loss
        if base.rate <= HIGHEST_RATE and base.positions[-1] < longest_grid:
            return base
    raise UserError(
        f"The timestamps of {eeg} in {path} do not advance steadily, so events cannot be "
        "placed. Check the program that streams the amplifier."
    )


def _by_counter(eeg: Stream) -> TimeBase | None:
    """Return a time base from the EEG's sample-counter channel, or None without a usable one.

    motorlab's BrainFlow streams have such a channel, which shows the loss of even one sample.
    """
    label = eeg.text("desc/acquisition/counter")
    if not (label and label in eeg.labels and eeg.rate):
        return None
    numbers = eeg.samples[:, eeg.labels.index(label)].astype(float)
    with np.errstate(all="ignore"):
        counted_steps = np.diff(numbers)
        stamped_steps = np.diff(eeg.stamps) * eeg.rate
        agrees = np.abs(stamped_steps / counted_steps - 1) < _COUNTER_TOLERANCE
        if not ((counted_steps >= 1) & agrees).all():
            return None  # It restarted, or the file is damaged.
    positions = (numbers - numbers[0]).astype(int)
    return TimeBase(eeg.rate, positions, eeg.stamps, resolution=1 / eeg.rate)


def wrong_rate_note(eeg: Stream, base: TimeBase) -> str | None:
    """Return a note if the EEG did not arrive at the rate that it declares."""
    if base.rate == eeg.rate:
        return None
    declared = f"{eeg.rate:g} Hz" if eeg.rate else "no rate"
    return f"The EEG declares {declared} but arrived at {base.rate:g} Hz."


def clock_mismatch_note(events: list[Event], base: TimeBase) -> str | None:
    """Return a note if there are events, and none falls within the EEG of this time base."""
    seconds = base.length / base.rate
    if not events or any(-_EEG_MARGIN_S <= e.onset <= seconds + _EEG_MARGIN_S for e in events):
        return None
    return (
        f"No marker falls within the {seconds:,.1f} s of EEG: the first is "
        f"{events[0].onset:+,.1f} s from its start. Either the EEG was cut short, or the markers "
        "are on another clock. Check that the file is whole, and stamp both streams with LSL's "
        "local_clock()."
    )


def missing_offsets_note(eeg: Stream, marker_streams: list[Stream]) -> str | None:
    """Return a note if streams lack clock offsets, and may come from different computers."""
    streams = [eeg, *marker_streams]
    unsynchronised = [stream.name for stream in streams if not stream.synchronised]
    # A stream without a hostname is assumed to come from a separate computer.
    computers = {stream.text("hostname") or stream.number for stream in streams}
    if not unsynchronised or len(computers) == 1:
        return None
    return (
        f"There are no clock offsets for {', '.join(unsynchronised)}. Events are right only if "
        "the streams came from the recording computer."
    )
