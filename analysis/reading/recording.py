"""One file's EEG, events and run header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import mne
import numpy as np

from analysis.reading.channels import Channels, describe_channels, scalp_montage
from analysis.reading.markers import read_markers
from analysis.reading.timebase import TimeBase, fit_time_base
from analysis.reading.xdf import Stream, choose_eeg, load_streams, text
from paradigms.channels import channel_key
from paradigms.errors import UserError
from paradigms.recording import FORMAT

LOST = "BAD_ACQ_SKIP"
"""MNE neither filters nor epochs across an annotation of this name."""


@dataclass(frozen=True)
class Event:
    name: str
    onset: float
    """Seconds on the Raw's time axis. It may lie before or after the EEG."""
    details: dict[str, Any]
    delay: float = 0.0
    """The rig's measured delay, which ``onset`` includes."""

    @property
    def sent(self) -> float:
        return self.onset - self.delay


@dataclass(frozen=True)
class Recording:
    path: Path
    raw: mne.io.BaseRaw
    """In volts. Flat channels are in ``info["bads"]``."""
    stretches: list[tuple[int, int]]
    """The start and stop sample of each part with nothing lost."""
    events: list[Event]
    header: dict[str, Any]
    """The run header; empty for another program's file."""
    simulated: bool
    resolution: float
    """Seconds. A smaller loss cannot be told from the stream's jitter."""
    notes: list[str]

    @property
    def rate(self) -> float:
        return float(self.raw.info["sfreq"])

    @property
    def pilot(self) -> bool:
        return bool(self.header.get("pilot"))

    @property
    def session(self) -> str:
        named = re.findall(r"(?:^|[/_])ses-([^\W_]+)", self.path.resolve().as_posix())
        return str(self.header.get("session") or (named[-1] if named else 1))

    @property
    def lost_seconds(self) -> float:
        received = sum(stop - start for start, stop in self.stretches)
        return float(self.raw.n_times - received) / self.rate

    @property
    def eeg_channels(self) -> list[str]:
        """The channels that a decoder may see."""
        return self.channels_of("eeg")

    def named(self, name: str) -> list[Event]:
        """Return our own events of this name: those that carry details."""
        return [event for event in self.events if event.name == name and event.details]

    def channels_of(self, kind: str) -> list[str]:
        kinds = zip(self.raw.ch_names, self.raw.get_channel_types(), strict=True)
        return [name for name, own in kinds if own == kind and name not in self.raw.info["bads"]]


def read_recording(path: Path, channels: Sequence[str] | None = None) -> Recording:
    """Read one XDF file."""
    spare = path.with_name(f"{path.name}.spare")
    # It is left only by a recorder that never closed its file, and then it holds more.
    streams, notes = load_streams(spare if spare.is_file() else path)
    markers = read_markers(streams)
    header: dict[str, Any] = next((m.details["run"] for m in markers if "run" in m.details), {})
    if header.get("format", FORMAT) > FORMAT:
        raise UserError(
            f"{path} has recording format {header['format']}, and this motorlab reads up to "
            f"{FORMAT}. Update motorlab."
        )
    eeg = choose_eeg(streams, header.get("eeg_source_id"), path)
    if not (np.isfinite(eeg.stamps).all() and eeg.stamps[-1] > eeg.stamps[0]):
        raise UserError(
            f"The EEG timestamps in {path} do not advance, so events cannot be placed. "
            "Check the program that streams the amplifier."
        )
    layout = describe_channels(eeg, channels, path.name, _loopbacks(header))
    base = fit_time_base(eeg.stamps, eeg.rate)
    raw, stretches = _build_raw(eeg, layout, base)
    onsets = base.locate(np.array([marker.stamp for marker in markers])) / base.rate
    events = [
        Event(marker.name, float(onset) + delay, marker.details, delay)
        for marker, onset in zip(markers, onsets, strict=True)
        for delay in [_delay(header, marker.name) if marker.details else 0.0]
    ]
    raw.set_annotations(_annotate(raw, events, stretches))

    notes += layout.notes
    if base.rate != eeg.rate:
        notes.append(f"The EEG declares {eeg.rate:g} Hz but arrived at {base.rate:g} Hz.")
    if events and not any(0 <= event.onset <= raw.times[-1] for event in events):
        notes.append("No marker falls within the EEG. The streams may be on different clocks.")
    simulated = bool(header.get("simulated")) or text(eeg.desc, "simulated") == "true"
    return Recording(path, raw, stretches, events, header, simulated, base.resolution, notes)


def _loopbacks(header: dict[str, Any]) -> dict[str, str]:
    wired = header.get("rig", {}).get("timing", {})
    kinds = {"photodiode_channel": "misc", "sound_channel": "misc", "trigger_channel": "stim"}
    return {channel_key(wired[role]): kind for role, kind in kinds.items() if wired.get(role)}


def _delay(header: dict[str, Any], event: str) -> float:
    """Return how long after its marker an event shows in the EEG, as the rig measured it."""
    measured = header.get("rig", {}).get("timing", {})
    kind = {"sound": "sound", "move": "trigger"}.get(event.partition("/")[0], "display")
    if header.get("simulated"):
        return 0.0
    # The trigger's delay is the amplifier's own, which every event shares.
    return float(measured.get(f"{kind}_ms") or measured.get("trigger_ms") or 0.0) / 1000


def _build_raw(
    eeg: Stream, layout: Channels, base: TimeBase
) -> tuple[mne.io.BaseRaw, list[tuple[int, int]]]:
    grid = np.arange(base.positions[-1] + 1)
    data = np.zeros((len(layout.columns), len(grid)))
    whole = np.zeros(len(grid), dtype=bool)
    whole[base.positions] = True
    for row, column in enumerate(layout.columns):
        values = eeg.samples[:, column]
        finite = np.isfinite(values)
        if finite.any():
            # A straight line across each loss keeps plots readable; nothing analyses it.
            data[row] = np.interp(grid, base.positions[finite], values[finite]) * layout.scales[row]
        if layout.types[row] == "eeg" and layout.names[row] not in layout.flat:
            whole[base.positions[~finite]] = False
    info = mne.create_info(layout.names, base.rate, layout.types)
    info["bads"] = layout.flat
    raw = mne.io.RawArray(data, info, verbose="error")
    raw.set_montage(scalp_montage(), on_missing="ignore", verbose="error")
    edges = np.flatnonzero(np.diff(whole, prepend=False, append=False)).tolist()
    return raw, list(zip(edges[::2], edges[1::2], strict=True))


def _annotate(
    raw: mne.io.BaseRaw, events: list[Event], stretches: list[tuple[int, int]]
) -> mne.Annotations:
    rate = raw.info["sfreq"]
    rows = [(e.onset, 0.0, e.name) for e in events if 0 <= e.onset <= raw.times[-1]]
    for (_, start), (stop, _) in pairwise([(0, 0), *stretches, (raw.n_times, 0)]):
        if stop > start:
            rows.append((start / rate, (stop - start) / rate, LOST))
    return mne.Annotations(*([row[i] for row in rows] for i in range(3)))
