"""What a live stream's channels are, once the rig's settings are applied."""

from collections.abc import Iterable, Sequence

import numpy as np

from hardware.amplifiers.signal_quality import Layout
from hardware.lsl.outlets import Channel
from hardware.rig import Rig
from paradigms.channels import (
    as_the_rig_names,
    channel_key,
    channel_kind,
    guess_unit_in_volts,
    spare_electrodes,
    unit_in_volts,
)

_MICROVOLT = 1e-6


def named_channels(declared: Sequence[Channel], rig: Rig) -> list[Channel]:
    """Return the channels that a stream declares, with the rig's labels and unit.

    Each channel's type is a ``channel_kind``, such as ``eeg``. It is ``misc`` for a channel that
    the rig leaves out, for a loopback (which records our screen, sound or TTL lines), and for a
    loose electrode beside the cap, such as BioSemi's ``EXG1``.
    """
    declared_labels = [channel.label for channel in declared]
    labels, left_out = as_the_rig_names(declared_labels, rig.eeg.labels, rig.eeg.ignore)
    loopback_keys = {channel_key(label) for label in rig.loopbacks}
    spare_labels = set() if rig.eeg.labels else spare_electrodes(labels)
    channels = []
    for column, (label, original) in enumerate(zip(labels, declared, strict=True)):
        unit = rig.eeg.unit or original.unit
        kind = channel_kind(label, original.type, unit)
        is_spare = kind == "eeg" and label in spare_labels
        if column in left_out or channel_key(label) in loopback_keys or is_spare:
            kind = "misc"
        channels.append(Channel(label, kind, unit))
    return channels


def layout_of(
    channels: Sequence[Channel], samples: np.ndarray, columns: Sequence[int] | None = None
) -> Layout:
    """Return the label and the volts per unit of each of ``columns``, by default the EEG's.

    ``samples`` has shape (n_times, n_channels), in the stream's own units. A unit that a channel
    does not declare is inferred from them.
    """
    if columns is None:
        columns = [column for column, channel in enumerate(channels) if channel.type == "eeg"]
    inferred_volts = _infer_volts_per_unit(samples[:, list(columns)])
    return Layout(
        columns=list(columns),
        labels=[channels[column].label or f"Ch{column + 1}" for column in columns],
        volts=[unit_in_volts(channels[column].unit) or inferred_volts for column in columns],
    )


def _infer_volts_per_unit(samples: np.ndarray) -> float:
    """Infer the unit of EEG of shape (n_times, n_channels) from its median change per sample.

    If it never changes, assume microvolts.
    """
    changes = np.abs(np.diff(np.nan_to_num(samples.astype(float)), axis=0))
    if not changes.any():
        return _MICROVOLT
    return guess_unit_in_volts(float(np.median(changes[changes > 0])))


def key_channels_among(labels: Iterable[str], key_channels: Sequence[str]) -> list[str]:
    """Return the ``labels`` that are among ``key_channels``, however either is spelt.

    Key channels are those that a paradigm relies on. If it names none, all labels are returned.
    """
    if not key_channels:
        return list(labels)
    wanted = {channel_key(name) for name in key_channels}
    return [label for label in labels if channel_key(label) in wanted]
