"""What only our own XDF files hold: the run's header with its rig, keys, and live decisions."""

from pathlib import Path
from typing import Any

import numpy as np

from analysis.reading.channels import Column
from analysis.reading.timebase import TimeBase
from analysis.reading.xdf.markers import detailed_markers
from analysis.reading.xdf.streams import Stream
from paradigms.channels import as_the_rig_names, channel_key, channel_kind
from paradigms.errors import UserError
from paradigms.recording import DECODER, FORMAT, KEYS
from paradigms.steps import Key

_HEADER_KEYS = {"paradigm", "participant", "session", "run", "seed", "protocol", "rig"}
_LOOPBACK_TYPES = {"photodiode_channel": "misc", "sound_channel": "misc", "trigger_channel": "stim"}
"""The MNE type of the channel that each of these settings of the rig names."""
_LEVEL_LINES = ("s0", "s1")
"""The channels that record the two lines of a rig's ``level_port``."""
_ABSURD_TRIAL = 1e9


def run_header(streams: list[Stream], path: Path, notes: list[str]) -> dict[str, Any]:
    """Return the description of the run that motorlab stores among its markers.

    It is empty for another program's file, and also, with a note, if it is damaged. Raise a
    UserError if a newer version of motorlab wrote it.
    """
    headers = (m.details["run"] for m in detailed_markers(streams) if "run" in m.details)
    header: Any = next(headers, {})
    if not header:
        return {}
    if not (isinstance(header, dict) and header.keys() >= _HEADER_KEYS):
        notes.append("The run's header is damaged, so it is read as another program's file.")
        return {}
    if header.get("format", FORMAT) > FORMAT:
        raise UserError(
            f"{path} has recording format {header['format']}, and this motorlab reads up to "
            f"{FORMAT}. Update motorlab."
        )
    return header


def with_rig_labels(
    columns: list[Column], header: dict[str, Any], notes: list[str]
) -> list[Column]:
    """Return the EEG's channels with the rig's labels, unit and ignored channels applied.

    The rig is the lab's hardware settings, as stored in the run ``header``. If its labels do not
    fit the stream, the channels are returned unchanged, which is reported in ``notes``.
    """
    settings = _rig_section(header, "eeg")
    try:
        labels, ignored = as_the_rig_names(
            [column.label for column in columns],
            settings.get("labels", ()),
            settings.get("ignore", ()),
        )
    except UserError as error:
        notes.append(f"The rig's labels do not fit the stream, and are not used. {error}")
        return columns
    renamed = []
    for index, (column, label) in enumerate(zip(columns, labels, strict=True)):
        is_electrode = channel_kind(label, column.type) not in ("misc", "stim")
        unit = settings.get("unit") if is_electrode else None
        renamed.append(
            column._replace(label=label, unit=unit or column.unit, ignored=index in ignored)
        )
    return renamed


def loopback_types(header: dict[str, Any]) -> dict[str, str]:
    """Return, by ``channel_key``, the MNE type of each channel that records the rig's own output.

    The rig is the lab's hardware settings, as stored in the run ``header``. These channels record
    its photodiode, its sound and its trigger lines.
    """
    types = {}
    if _rig_section(header, "triggers").get("level_port"):
        types = dict.fromkeys(_LEVEL_LINES, "stim")
    timing = _rig_section(header, "timing")
    for setting, kind in _LOOPBACK_TYPES.items():
        if timing.get(setting):
            types[channel_key(timing[setting])] = kind
    return types


def measured_delay(header: dict[str, Any], event: str) -> float:
    """Return the seconds from an event's marker until the event shows in the EEG.

    The delays were measured for the lab's hardware (the rig), and are stored in the run ``header``.
    The event's name decides which applies: that of a sound, a movement or the display.
    """
    if header.get("simulated"):
        return 0.0
    group = event.partition("/")[0]
    setting = {"sound": "sound_ms", "move": "trigger_ms"}.get(group, "display_ms")
    timing = _rig_section(header, "timing")
    # Fall back on the trigger's delay: it is the amplifier's latency, which every event shares.
    return float(timing.get(setting) or timing.get("trigger_ms") or 0.0) / 1000


def key_events(streams: list[Stream], base: TimeBase) -> list[Key]:
    """Return each key press and release, in seconds from the start of the EEG.

    ``base`` is the EEG's time base, which maps timestamps to sample indices.
    """
    keys = []
    for stream in streams:
        if stream.type == KEYS and stream.n_channels == 2:
            times = (base.locate(stream.stamps) / base.rate).tolist()
            for time, (name, action) in zip(times, stream.samples, strict=True):
                keys.append(Key(name, action == "down", time))
    return keys


def live_decisions(streams: list[Stream]) -> dict[int, str]:
    """Return, by trial number, the class to which the live decoder gave the highest score.

    A sample of its stream is a trial's number, and then a score for each of at least two classes.
    Trial 0 only moves the feedback bar, and decides nothing.
    """
    decisions = {}
    for stream in streams:
        if stream.type != DECODER or stream.n_channels < 3 or stream.is_text:
            continue
        classes = stream.labels[1:]
        trials = stream.samples[:, 0]
        for trial, *scores in stream.samples[(trials > 0) & (trials < _ABSURD_TRIAL)]:
            decisions[int(trial)] = classes[int(np.argmax(scores))]
    return decisions


def _rig_section(header: dict[str, Any], name: str) -> dict[str, Any]:
    """Return one section of the lab's hardware settings in a run header, or {} if it is absent."""
    return header.get("rig", {}).get(name, {})
