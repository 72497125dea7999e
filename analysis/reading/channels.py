"""Name the channels, tell EEG from the rest, and find the unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import mne
import numpy as np

from analysis.reading.xdf import Stream, child, text
from paradigms.channels import channel_key, channel_kind, guess_volts_per, volts_per
from paradigms.errors import UserError, nearest


@dataclass(frozen=True)
class Channels:
    """The columns of a stream to keep, with an MNE type and a factor to volts for each."""

    columns: list[int]
    names: list[str]
    types: list[str]
    scales: np.ndarray
    flat: list[str]
    notes: list[str]


@cache
def scalp_montage() -> mne.channels.DigMontage:
    """Return the 10-05 positions, which MNE has renamed between versions."""
    renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage("colin27_1005" if renamed else "standard_1005")


def describe_channels(
    stream: Stream, wanted: Sequence[str] | None, file: str, kinds: Mapping[str, str]
) -> Channels:
    """Pick ``wanted`` by label. In a stream without labels, they name the first channels."""
    width = stream.samples.shape[1]
    listing = child(stream.desc, "channels") or stream.desc
    entries = listing.get("channel", []) if isinstance(listing, dict) else []
    entries = [*entries, *[None] * width][:width]
    labels = [text(entry, "label") or text(entry, "name") for entry in entries]
    notes = []
    if wanted and not any(labels):
        if len(wanted) > width:
            raise UserError(
                f"--channels gives {len(wanted)} names, but {file} has {width} channels. "
                "Name its first channels, in order."
            )
        columns, names = list(range(len(wanted))), _tidy(wanted)
    else:
        if not any(labels):
            notes.append("The channels have no labels. Name the EEG channels with --channels.")
        names = _tidy([label or f"Ch{i + 1}" for i, label in enumerate(labels)])
        columns = [_find(name, names, file) for name in wanted] if wanted else list(range(width))
        names = [names[column] for column in columns]

    types, scales, flat, unitless = [], np.ones(len(columns)), [], {}
    for i, (name, column) in enumerate(zip(names, columns, strict=True)):
        values = stream.samples[:, column]
        steps = np.diff(values[np.isfinite(values)].astype(float))
        kind = kinds.get(channel_key(name)) or channel_kind(name, text(entries[column], "type"))
        if kind == "eeg" and np.count_nonzero(steps) <= 0.1 * len(steps):
            flat.append(name)  # Also railed channels and unnamed trigger lines.
        elif kind == "eeg" and np.mean(steps > 0) > 0.9:
            kind = "misc"  # A counter or a clock, whatever it is called.
        types.append(kind)
        if kind in ("misc", "stim"):
            continue
        if scale := volts_per(text(entries[column], "unit")):
            scales[i] = scale
        else:
            unitless[i] = float(np.median(np.abs(steps[steps != 0]))) if steps.any() else 0.0
    if any(unitless.values()):
        scale = guess_volts_per(float(np.median([size for size in unitless.values() if size])))
        scales[list(unitless)] = scale
        unit = {1e-6: "microvolt", 1e-3: "millivolt", 1.0: "volt"}[scale]
        notes.append(f"The file gives no known unit. From the signal's size it is read as {unit}s.")
    return Channels(columns, names, types, scales, flat, notes)


def _tidy(labels: Sequence[str]) -> list[str]:
    """Spell scalp positions the standard way, and number any label that repeats."""
    standard = {name.lower(): name for name in scalp_montage().ch_names}
    names: list[str] = []
    for label in labels:
        name = standard.get(label.lower(), label)
        while name in names:
            name += "-2"
        names.append(name)
    return names


def _find(name: str, names: list[str], file: str) -> int:
    lowered = [known.lower() for known in names]
    if name.lower() not in lowered:
        raise UserError(
            f"--channels names {name!r}, which {file} does not have. "
            f"Did you mean {nearest(name, names)!r}? It has {', '.join(names)}."
        )
    return lowered.index(name.lower())
