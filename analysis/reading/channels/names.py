"""Give each channel a standard name, and find the channels that the user names."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import mne

from analysis.reading.channels.columns import Column
from paradigms.channels import bare_label, channel_key, channel_kind
from paradigms.errors import UserError, nearest


class Selection(NamedTuple):
    """The names of a file's columns, and which of them to keep."""

    names: list[str]
    """A name for every column, kept or not."""
    picked: list[int]
    """The indices of the columns to keep, in the order asked for."""


def scalp_montage_name() -> str:
    """Return MNE's name for the 10-05 positions, which it has changed between versions."""
    renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    return "colin27_1005" if renamed else "standard_1005"


@cache
def scalp_montage() -> mne.channels.DigMontage:
    """Return the 10-05 positions."""
    return mne.channels.make_standard_montage(scalp_montage_name())


@cache
def _standard_spellings() -> dict[str, str]:
    """Return the 10-05 names, by their lower case."""
    return {name.lower(): name for name in scalp_montage().ch_names}


def is_on_scalp(label: str) -> bool:
    """Tell whether a label is a 10-05 electrode's name, however it is spelt."""
    return channel_key(label) in _standard_spellings()


def has_labels(columns: Sequence[Column]) -> bool:
    """Tell whether the file labels the EEG, and not only what is recorded with it."""
    labels = [column.label for column in columns if not column.from_other_stream]
    return all(labels) or any(label and channel_kind(label, "") == "eeg" for label in labels)


def select_channels(
    columns: Sequence[Column], wanted: Sequence[str] | None, file: str
) -> Selection:
    """Name every column, and pick those that ``wanted`` (--channels) asks for, or else all.

    In a file without labels, ``wanted`` names the first columns of the EEG's stream. The rest of
    that stream is dropped, and the columns of other streams are kept. ``file`` is for messages.
    """
    labels = [column.label or f"Ch{number}" for number, column in enumerate(columns, 1)]
    names = _standard_names(labels)
    if not wanted:
        return Selection(names, list(range(len(columns))))
    if has_labels(columns):
        return Selection(names, [find_channel(name, names, file, "--channels") for name in wanted])

    others = [index for index, column in enumerate(columns) if column.from_other_stream]
    n_in_stream = len(columns) - len(others)
    if len(wanted) > n_in_stream:
        raise UserError(
            f"--channels gives {len(wanted)} names, but {file} has {n_in_stream} channels. "
            "Name its first channels, in order."
        )
    picked = list(range(len(wanted))) + others
    picked_labels = list(wanted) + [columns[index].label for index in others]
    for index, name in zip(picked, _standard_names(picked_labels), strict=True):
        names[index] = name
    return Selection(names, picked)


def find_channel(name: str, names: list[str], file: str, flag: str) -> int:
    """Return the index of ``name`` in ``names``, ignoring case, or else spelling (T3-A1 is T7).

    Among channels that are only numbered, ``Ch9`` is the ninth even if that one has a label. If the
    name is not there, raise a UserError that names the ``file`` and the command-line ``flag``.
    """
    by_place = [f"Ch{number}" for number in range(1, len(names) + 1)]
    for normalise in (str.lower, channel_key):
        normalised = [normalise(candidate) for candidate in names]
        if normalise(name) in normalised:
            return normalised.index(normalise(name))
    if name.capitalize() in by_place and by_place[0] in names:
        return by_place.index(name.capitalize())
    raise UserError(
        f"{flag} names {name!r}, which {file} does not have. "
        f"Did you mean {nearest(name, names)!r}? It has {', '.join(names)}."
    )


def _standard_names(labels: Sequence[str]) -> list[str]:
    """Spell scalp positions the standard way, and number any name that repeats: C3, C3-2."""
    standard = _standard_spellings()
    keys = [channel_key(label) for label in labels]
    key_counts = Counter(keys)
    uses = Counter[str]()
    names = []
    for label, key in zip(labels, keys, strict=True):
        # T3 has the key of T7, its newer name. A cap with both keeps both names.
        spelling = key if key_counts[key] == 1 else bare_label(label).lower()
        name = standard.get(spelling, label)
        uses[name] += 1
        while uses[name] > 1:
            name = f"{name}-{uses[name]}"
            uses[name] += 1
        names.append(name)
    return names
