"""What the cleaning stage returns: a session, its usable channels, and what was done to them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Literal, NamedTuple, TypeVar

import mne
import numpy as np

from analysis.reading.positions import head_position
from analysis.reading.session import Session
from paradigms.channels import channel_key
from paradigms.errors import UserError

EXCLUDED = "excluded"
"""The reason in ``Cleaned.left_out`` for a channel that the analyst chose to exclude."""
FEWEST_FOR_MAP = 4
_FURTHEST_SUBSTITUTE_M = 0.03
"""About half the distance between neighbours in the 10–20 system."""
_SAMPLES_AT_ONCE = 2**16


class ReferenceKind(Enum):
    """How the EEG is referenced. ``CHANNELS`` is the mean of channels that the analyst named."""

    AS_RECORDED = auto()
    AVERAGE = auto()
    LAPLACIAN = auto()
    CHANNELS = auto()


@dataclass(frozen=True)
class EyeRemoval:
    """What ``--eyes`` took out of the EEG."""

    method: Literal["regression", "ica"]
    how: str
    """The method in words, with the channels or the number of components."""
    channels: list[str]
    patterns: dict[str, np.ndarray]
    """Each source that was removed, and its µV at each channel."""
    shares: np.ndarray
    """The share of each channel's variance that was removed, in the band ``EYE_REMOVAL_BAND``."""
    example: np.ndarray
    """Volts, shape (2, samples): a stretch of the channel that lost most, before and after."""


class Placed(NamedTuple):
    """Those channels of a list that have a position, and so can be shown on a topography."""

    info: mne.Info | None
    """None if there are too few such channels for a topography."""
    rows: list[int]
    """Their indices in the list."""


@dataclass(frozen=True)
class Cleaned(Session):
    """A session whose usable EEG channels are known."""

    channels: list[str]
    """EEG channels that are usable in every run."""
    left_out: dict[str, str]
    """What is wrong with each other EEG channel."""
    reference_kind: ReferenceKind | None = field(default=None, kw_only=True)
    """The reference that the analyst chose, if any, and that the recordings now have."""
    reference: str = field(default="", kw_only=True)
    """The same in words."""
    eye_removal: EyeRemoval | None = field(default=None, kw_only=True)

    @property
    def eog_channels(self) -> list[str]:
        """The EOG channels that are usable in every run."""
        first, *others = (recording.channels_of("eog") for recording in self.recordings)
        shared = [name for name in first if all(name in names for names in others)]
        return [name for name in shared if name not in self.left_out]

    def usable_among(self, names: Iterable[str]) -> list[str]:
        """Return those of the channels that are usable, as the recording spells them."""
        spellings = {channel_key(name): name for name in self.channels}
        keys = [channel_key(name) for name in names]
        return [spellings[key] for key in keys if key in spellings]

    def require_channels(self, names: Sequence[str]) -> list[str]:
        """Return the channels as the recording spells them. Raise if one is not usable."""
        missing = [name for name in names if not self.usable_among([name])]
        if missing:
            faults = {channel_key(name): fault for name, fault in self.left_out.items()}
            reasons = [f"{name} is {faults.get(channel_key(name), 'missing')}" for name in missing]
            raise UserError(
                f"It needs {', '.join(names)}, and {' and '.join(reasons)}. "
                "Check --channels, or choose another method."
            )
        return self.usable_among(names)

    def nearest_to(
        self, places: Sequence[str], among: Sequence[str] | None = None
    ) -> dict[str, str]:
        """Map each 10–20 site to the usable channel of that name, or else to one within 3 cm.

        A site with neither is omitted, and no channel is used for two sites. Distances are as seen
        from above, where T7 is near C3, so ``among`` can limit the channels that may stand in.
        """
        chosen = {place: name for place in places for name in self.usable_among([place])}
        if all(place in chosen for place in places):
            return chosen
        info = self.placed_channels().info
        if info is None:
            return chosen
        positions = np.array([channel["loc"][:3] for channel in info["chs"]])
        for place in places:
            if place in chosen:
                continue
            horizontal_offsets = (positions - head_position(place))[:, :2]  # Height is ignored.
            distances = np.linalg.norm(horizontal_offsets, axis=1)
            if among is not None:
                distances[~np.isin(info.ch_names, among)] = np.inf
            nearest = info.ch_names[distances.argmin()]
            if distances.min() < _FURTHEST_SUBSTITUTE_M and nearest not in chosen.values():
                chosen[place] = nearest
        return {place: chosen[place] for place in places if place in chosen}

    def placed_channels(self, names: Sequence[str] = ()) -> Placed:
        """Return the MNE info, and the indices in ``names``, of the channels that have a position.

        ``names`` defaults to the usable channels. If too few have a position to draw a topography,
        the info is None and there are no indices.
        """
        info = self.recordings[0].raw.info
        names = list(names or self.channels)
        channels = {channel["ch_name"]: channel for channel in info["chs"]}
        name_by_position: dict[tuple[float, ...], str] = {}
        for name in names:
            if name in channels and np.isfinite(channels[name]["loc"][:3]).all():
                # Old and new names, such as T3 and T7, share a place, and a map takes only one.
                name_by_position.setdefault(tuple(channels[name]["loc"][:3]), name)
        placed = list(name_by_position.values())
        if len(placed) < FEWEST_FOR_MAP:
            return Placed(None, [])
        picked = mne.pick_info(info, [info.ch_names.index(name) for name in placed])
        return Placed(picked, [names.index(name) for name in placed])


AnyCleaned = TypeVar("AnyCleaned", bound=Cleaned)
"""For a step that returns the same kind of value that it was given."""


def mix_in_place(
    cleaned: Cleaned, targets: Sequence[str], matrix: np.ndarray, sources: Sequence[str]
) -> None:
    """Overwrite the ``targets`` channels of every run with ``matrix @`` the ``sources`` channels.

    ``matrix`` has shape (targets, sources).
    """
    for recording in cleaned.recordings:
        raw = recording.raw
        target_rows = [raw.ch_names.index(name) for name in targets]
        source_rows = [raw.ch_names.index(name) for name in sources]
        for start in range(0, raw.n_times, _SAMPLES_AT_ONCE):
            stop = min(raw.n_times, start + _SAMPLES_AT_ONCE)
            data = raw.get_data(start=start, stop=stop)
            raw[target_rows, start:stop] = matrix @ data[source_rows]
