"""Make MNE's Raw of a file's samples, and annotate its events and its damage.

The thresholds are choices of ours.
"""

from typing import NamedTuple

import mne
import numpy as np
from mne.io.constants import FIFF

from analysis.reading.channels import Channels
from analysis.reading.recording import Recording, Span

# EEG in which no channel changes for this long is lost. Both must hold.
_FROZEN_S = 0.1
_FROZEN_SAMPLES = 10

# A channel is left out if its own NaN touch more than this share of the windows, and more than
# this many. A window stands for a trial.
_GAP_WINDOW_S = 4
_GAP_WINDOW_SHARE = 0.05
_GAP_WINDOWS = 2

_ROUNDING_S = 1e-6
"""An event this close to an end of the EEG is on it."""
_MNE_KEYS = ("onset", "duration", "description", "ch_names", "orig_time")
"""An annotation's own fields, which its extra ones may not be named like."""


class _Annotation(NamedTuple):
    onset: float
    duration: float
    description: str
    extras: dict[str, str] | None = None


def make_raw(
    data: np.ndarray, channels: Channels, rate: float, intact: np.ndarray
) -> mne.io.BaseRaw:
    """Return a Raw in volts, without NaN. All arguments except ``rate`` are changed in place.

    Parameters
    ----------
    data : (channels, samples)
        In the file's units, with NaN where there is no sample. The Raw keeps this array.
    channels
        Describes the rows. EEG channels that keep having NaN are added to its ``faults``.
    rate
        In Hz.
    intact : (samples,) of bool
        Is set to False where any good EEG channel has NaN, or all of them stay constant.
    """
    eeg = {
        name: row
        for row, name, kind in zip(data, channels.names, channels.types, strict=True)
        if kind == "eeg" and name not in channels.faults
    }
    with np.errstate(all="ignore"):  # A sum is the quickest look for NaN.
        is_whole = dict(zip(channels.names, np.isfinite(data.sum(axis=1)), strict=True))
    gaps = {name: ~np.isfinite(row) for name, row in eeg.items() if not is_whole[name]}
    for name in _intermittent_channels(gaps, len(eeg), rate):
        channels.faults[name] = "without numbers again and again"
    for frozen in _frozen_spans(list(eeg.values()), rate, intact):
        intact[frozen.start : frozen.stop] = False

    rows = zip(data, channels.names, channels.types, channels.scales, strict=True)
    for row, name, kind, scale in rows:
        if not is_whole[name]:
            finite = np.isfinite(row)
            if kind == "eeg" and name not in channels.faults:
                intact &= finite
            _fill_gaps(row, finite, kind)
        with np.errstate(all="ignore"):
            row *= scale
    info = mne.create_info(channels.names, rate, channels.types)
    for channel, in_volts in zip(info["chs"], channels.in_volts, strict=True):
        if in_volts:
            channel["unit"] = FIFF.FIFF_UNIT_V
        elif channel["unit"] == FIFF.FIFF_UNIT_V:  # MNE's default, for a trigger channel too.
            channel["unit"] = FIFF.FIFF_UNIT_NONE
    info["bads"] = list(channels.faults)
    return mne.io.RawArray(data, info, verbose="error")


def annotate(recording: Recording) -> None:
    """Set the annotations of a recording's Raw: its events, losses, bad spans and breaks."""
    rate = recording.rate
    end = recording.seconds
    rows = []
    for event in recording.events:
        event_end = event.onset + event.seconds
        if event_end >= -_ROUNDING_S and event.onset <= end + _ROUNDING_S:
            onset = min(max(event.onset, 0.0), end)  # Like MNE, keep the part within the EEG.
            seconds = max(0.0, event.seconds - (onset - event.onset)) if event.seconds else 0.0
            extras = {key: text for key, text in event.fields.items() if key not in _MNE_KEYS}
            rows.append(_Annotation(onset, seconds, event.name, extras))
    for start, stop, name in recording.damage:
        rows.append(_Annotation(start / rate, (stop - start) / rate, name))
    annotations = mne.Annotations(
        onset=[row.onset for row in rows],
        duration=[row.duration for row in rows],
        description=[row.description for row in rows],
        extras=[row.extras for row in rows] if any(row.extras for row in rows) else None,
    )
    recording.raw.set_annotations(annotations, emit_warning=False, verbose="error")


def _intermittent_channels(gaps: dict[str, np.ndarray], n_eeg: int, rate: float) -> list[str]:
    """Return the channels with such frequent NaN that it is better to drop them than the trials.

    ``gaps`` holds, by name, which samples are NaN in each of the ``n_eeg`` channels that has any.
    Windows of a few seconds stand in for trials. Samples that are NaN in at least half of the
    channels do not count against any channel.
    """
    if n_eeg <= 2:  # Too few channels to drop one.
        return []
    channels_missing = sum(gaps.values(), start=np.zeros(1))  # A count for each sample.
    shared = channels_missing >= max(2, n_eeg / 2)

    window = max(1, round(_GAP_WINDOW_S * rate))
    names = []
    for name, missing in gaps.items():
        windows_touched = np.unique(np.flatnonzero(missing & ~shared) // window)
        if len(windows_touched) > max(_GAP_WINDOWS, _GAP_WINDOW_SHARE * len(missing) / window):
            names.append(name)
    return names


def _frozen_spans(rows: list[np.ndarray], rate: float, intact: np.ndarray) -> list[Span]:
    """Return the spans where every channel is constant: the amplifier sent samples, but no EEG.

    Only the samples that are still ``intact`` count, since a known loss may be filled with a level.
    """
    if not rows:
        return []
    # Find the samples that equal the next in the first channel, and keep those that do so in all.
    repeated = np.flatnonzero(rows[0][1:] == rows[0][:-1])
    repeated = repeated[intact[repeated] & intact[repeated + 1]]
    for row in rows[1:]:
        repeated = repeated[row[repeated + 1] == row[repeated]]
    runs = np.split(repeated, np.flatnonzero(np.diff(repeated) > 1) + 1)
    shortest = max(_FROZEN_SAMPLES, _FROZEN_S * rate)
    # + 2, because the sample after a run's last index is equal too, and ``stop`` is exclusive.
    return [Span(run[0], run[-1] + 2) for run in runs if len(run) >= shortest]


def _fill_gaps(row: np.ndarray, finite: np.ndarray, kind: str) -> None:
    """Replace, in place, a channel's samples that are not ``finite``. ``kind`` is its MNE type."""
    if not finite.any():
        row[:] = 0
    elif kind == "stim":
        row[~finite] = np.median(row[finite])  # Its resting level.
    else:
        # A straight line across each loss keeps plots readable; nothing analyses it.
        row[~finite] = np.interp(np.flatnonzero(~finite), np.flatnonzero(finite), row[finite])
