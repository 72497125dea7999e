"""Decide each channel's type: from what the user, the rig and the file say, and from its signal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from analysis.reading.channels import units
from analysis.reading.channels.activity import (
    Activity,
    Behaviour,
    measure_activity,
    take_excerpts,
    working_excerpts,
)
from analysis.reading.channels.columns import Channels, Choices, Column
from analysis.reading.channels.names import Selection, find_channel, has_labels, select_channels
from analysis.reading.triggers import looks_like_codes
from paradigms.channels import (
    channel_key,
    channel_kind,
    is_voltage_unit,
    names_digital_input,
    spare_electrodes,
)

UNLABELLED = "The channels have no labels. Name the EEG channels with --channels."
OTHER_MNE_TYPES = {
    "ecog": "ecog",
    "seeg": "seeg",
    "dbs": "dbs",
    "resp": "resp",
    "gsr": "gsr",
    "temp": "temperature",
    "temperature": "temperature",
}
"""By the type that a file declares. The analysis uses none of these, but they are kept."""
_ELECTRODE_TYPES = ("eeg", "eog", "emg", "ecg", "ecog", "seeg", "dbs")


@dataclass
class _Channel:
    """One of the file's columns, while its type is being decided."""

    column: Column
    name: str
    type: str
    typed_by_user: bool
    typed_by_rig: bool

    @property
    def type_is_open(self) -> bool:
        """Whether its signal may still decide its type."""
        return not (self.typed_by_user or self.typed_by_rig or self.column.is_certain)


def describe_channels(
    columns: Sequence[Column], choices: Choices, file: str, rig_types: Mapping[str, str]
) -> Channels:
    """Return the channels to keep, with their names, types, factors to volts and faults.

    ``columns`` are the channels as the file describes them, and ``choices`` the user's options.
    ``file`` is the file's name, for messages. ``rig_types`` are the MNE channel types from the
    rig's (the lab set-up's) settings, keyed by ``channel_key``.
    """
    selection = select_channels(columns, choices.channels, file)
    channels = _with_stated_types(columns, selection, choices, file, rig_types)
    activities = _measure_activities(channels, selection.picked)

    _retype_by_signal(channels, activities)

    faults = {}
    for index, (channel, activity) in enumerate(zip(channels, activities, strict=True)):
        picked_eeg = channel.type == "eeg" and index in selection.picked
        if picked_eeg and activity.behaviour is not Behaviour.NORMAL:
            faults[channel.name] = activity.behaviour.value

    kept = [channels[index] for index in selection.picked]
    notes = []
    if not has_labels(columns) and not choices.channels:
        notes.append(UNLABELLED)
    notes += _not_eeg_notes(kept)

    signals = [_signal(channels[index], activities[index], faults) for index in selection.picked]
    scales = units.find_scales(signals, choices.unit, notes)
    notes += units.implausible_size_notes(signals, scales)
    faults |= dict.fromkeys(units.almost_flat(signals, scales), "almost flat")
    return Channels(
        columns=selection.picked,
        names=[channel.name for channel in kept],
        types=[channel.type for channel in kept],
        scales=scales,
        in_volts=[signal.is_voltage for signal in signals],
        faults=faults,
        notes=notes,
        labelled=has_labels(columns),
        triggers={ch.name: index for index, ch in enumerate(channels) if ch.type == "stim"},
    )


def fault_notes(faults: Mapping[str, str]) -> list[str]:
    """Return a sentence per kind of fault, naming its channels. ``faults`` is keyed by channel."""
    names_by_fault: dict[str, list[str]] = {}
    for name, fault in faults.items():
        names_by_fault.setdefault(fault, []).append(name)
    return [f"Left out as {fault}: {', '.join(names)}." for fault, names in names_by_fault.items()]


def _with_stated_types(
    columns: Sequence[Column],
    selection: Selection,
    choices: Choices,
    file: str,
    rig_types: Mapping[str, str],
) -> list[_Channel]:
    """Give every column the type that the user states, or else the rig, or else the file."""
    user_types = {
        find_channel(name, selection.names, file, "--types"): kind
        for name, kind in (choices.types or {}).items()
    }
    # External inputs (EXG1...) beside a cap are not EEG, unless the user picks channels.
    spare = set() if choices.channels else spare_electrodes(selection.names)
    channels = []
    for index, (column, name) in enumerate(zip(columns, selection.names, strict=True)):
        key = channel_key(name)
        if index in user_types:
            kind = user_types[index]
        elif key in rig_types:
            kind = rig_types[key]
        elif column.ignored:
            kind = "misc"
        else:
            kind = _type_in_file(column, name, is_spare=name in spare)
        by_rig = column.ignored or key in rig_types
        channels.append(
            _Channel(column, name, kind, typed_by_user=index in user_types, typed_by_rig=by_rig)
        )
    return channels


def _type_in_file(column: Column, name: str, is_spare: bool) -> str:
    """Return a channel's MNE type by its name, and by the type and unit that the file declares."""
    if column.is_certain:
        return column.type
    kind = channel_kind(name, column.type, column.unit)
    if kind == "misc":
        return OTHER_MNE_TYPES.get(column.type.lower(), kind)
    return "misc" if kind == "eeg" and is_spare else kind


def _measure_activities(channels: list[_Channel], picked: list[int]) -> list[Activity]:
    """Return every channel's behaviour (flat, railed and so on) and amplitude, from excerpts.

    EEG channels are judged only on the excerpts in which the amplifier was working, as shown by the
    EEG channels among the indices ``picked``.
    """
    excerpts = [take_excerpts(channel.column.values) for channel in channels]
    working = working_excerpts([excerpts[i] for i in picked if channels[i].type == "eeg"])
    return [
        measure_activity(samples[working] if channel.type == "eeg" else samples)
        for channel, samples in zip(channels, excerpts, strict=True)
    ]


def _retype_by_signal(channels: list[_Channel], activities: list[Activity]) -> None:
    """Change the type of each channel whose samples show it to be a counter or a trigger line."""
    has_trigger_channel = any(channel.type == "stim" for channel in channels)
    for channel, activity in zip(channels, activities, strict=True):
        if not channel.type_is_open:
            continue
        is_eeg = channel.type == "eeg"
        may_be_trigger = is_eeg or (not has_trigger_channel and _is_free_input(channel))
        is_flat = activity.behaviour is Behaviour.FLAT
        if is_eeg and activity.behaviour is Behaviour.COUNTER:
            channel.type = "misc"
        elif may_be_trigger and is_flat and looks_like_codes(channel.column.values):
            channel.type = "stim"


def _is_free_input(channel: _Channel) -> bool:
    """Tell whether a misc channel may carry anything: its name is a socket's, and no sensor's."""
    if channel.type != "misc":
        return False
    declared = channel.column.type
    if names_digital_input(channel.name) or names_digital_input(declared):
        return True
    names_a_sensor = channel_kind(channel.name, "") != "eeg" and "aux" not in channel.name.lower()
    return not names_a_sensor and declared.lower() != "misc"


def _not_eeg_notes(channels: list[_Channel]) -> list[str]:
    """Return a note naming the channels that only our guess keeps from being EEG.

    The file calls them EEG, or gives them no type.
    """
    guessed = []
    for channel in channels:
        if channel.type == "eeg" or not channel.type_is_open:
            continue
        # With no label, only the file's type decides.
        type_in_file = channel_kind("", channel.column.type)
        is_named_as_trigger = channel_kind(channel.name, "") == "stim"
        if type_in_file == "eeg" and not is_named_as_trigger:
            guessed.append(f"{channel.name} ({channel.type})")
    if not guessed:
        return []
    return [
        f"Not decoded, as they seem not to be EEG: {', '.join(guessed)}. --types overrules that."
    ]


def _signal(channel: _Channel, activity: Activity, faults: Mapping[str, str]) -> units.Signal:
    """Collect what is needed to find a channel's unit. ``faults`` is by channel name."""
    states_volts = is_voltage_unit(channel.column.unit)
    if channel.type == "stim":  # Many programs write "uV" beside a trigger's plain codes.
        is_voltage = states_volts and channel.column.is_certain
    else:
        is_voltage = states_volts or channel.type in _ELECTRODE_TYPES
    return units.Signal(
        name=channel.name,
        unit=channel.column.unit,
        is_voltage=is_voltage,
        is_eeg=channel.type == "eeg",
        is_good_eeg=channel.type == "eeg" and channel.name not in faults,
        unit_is_certain=channel.column.is_certain,
        from_other_stream=channel.column.from_other_stream,
        step=activity.step,
        spread=activity.spread,
    )
