"""References, and the interpolation of bad channels for maps. Each is a matrix over channels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import mne
import numpy as np

from analysis.cleaning.cleaned import EXCLUDED, AnyCleaned, Cleaned, ReferenceKind, mix_in_place
from analysis.cleaning.usable import spelling
from paradigms.errors import UserError

_IN_WORDS = {
    ReferenceKind.AS_RECORDED: "the recording's own reference",
    ReferenceKind.AVERAGE: "the average reference",
    ReferenceKind.LAPLACIAN: "a surface Laplacian",
}

# How many channels each choice needs. These are choices of ours.
_FEWEST_FOR_LAPLACIAN = 15
_LEAST_SHARE_PLACED = 0.8
"""A Laplacian is chosen only if this share of the channels has a position."""
_FEWEST_FOR_AVERAGE = 8
_FEWEST_FOR_POTENTIALS = 19
"""An average of fewer channels would hold much of a widespread potential, and take it away."""
_FEWEST_TO_INTERPOLATE = 8

_M2_IN_CM2 = 1e-4


class _Sphere(NamedTuple):
    """A model of the head, in metres, in the order that MNE takes."""

    x: float
    y: float
    z: float
    radius: float


_USUAL_HEAD = _Sphere(0.0, 0.015, 0.045, 0.095)
_SMALLEST_RADIUS_M = 0.07
_LARGEST_RADIUS_M = 0.12


@dataclass(frozen=True)
class Reference:
    """A reference for the physiology. The recordings themselves are not changed by it."""

    kind: ReferenceKind
    name: str
    """In words, for captions and the methods text."""
    matrix: np.ndarray
    """Shape (``channels``, usable channels)."""
    channels: list[str]
    """The usable ones, and then the interpolated."""
    interpolated: list[str]

    @property
    def unit(self) -> str:
        """The unit of a referenced channel, once it is multiplied by 1e6."""
        return "µV/cm²" if self.kind is ReferenceKind.LAPLACIAN else "µV"

    def rows(self, names: Sequence[str]) -> np.ndarray:
        """Return the rows of ``matrix`` that give these channels."""
        return self.matrix[[self.channels.index(name) for name in names]]


class _Mixing(NamedTuple):
    """The channels ``targets`` as sums of the channels ``sources``."""

    targets: list[str]
    matrix: np.ndarray
    """Shape (targets, sources)."""
    sources: list[str]

    def only(self, names: list[str]) -> "_Mixing":
        """Return the part that gives these targets."""
        rows = [self.targets.index(name) for name in names]
        return _Mixing(names, self.matrix[rows], self.sources)


def best_reference(cleaned: Cleaned, for_rhythms: bool) -> Reference:
    """Return the reference for measuring rhythms, or else potentials, with bad channels filled in.

    It is the analyst's, if they chose one, and otherwise the best that the channels allow.
    """
    mixing = _with_interpolated(cleaned)
    if cleaned.reference_kind:  # The recordings have it already.
        kind = cleaned.reference_kind
        name = cleaned.reference
    else:
        kind = _best_for_rhythms(cleaned) if for_rhythms else _best_for_potentials(cleaned)
        name = _IN_WORDS[kind]
        mixing = _referenced(cleaned, kind, mixing)
    interpolated = mixing.targets[len(cleaned.channels) :]
    return Reference(kind, name, mixing.matrix, mixing.targets, interpolated)


def _best_for_rhythms(cleaned: Cleaned) -> ReferenceKind:
    """Choose the most local reference that the number of channels allows."""
    n_channels = len(cleaned.channels)
    n_placed = len(cleaned.placed_channels().rows)
    if n_placed >= max(_FEWEST_FOR_LAPLACIAN, _LEAST_SHARE_PLACED * n_channels):
        return ReferenceKind.LAPLACIAN
    if n_channels >= _FEWEST_FOR_AVERAGE:
        return ReferenceKind.AVERAGE
    return ReferenceKind.AS_RECORDED


def _best_for_potentials(cleaned: Cleaned) -> ReferenceKind:
    if len(cleaned.channels) >= _FEWEST_FOR_POTENTIALS:
        return ReferenceKind.AVERAGE
    return ReferenceKind.AS_RECORDED


def rereference(cleaned: AnyCleaned, chosen: Sequence[str] | None) -> AnyCleaned:
    """Give the recordings the analyst's reference, in place, and return a value that says so.

    ``chosen`` is one of the words ``average``, ``laplacian`` and ``none``, or channel names.
    A channel that the reference cannot give is left out from here on.
    """
    if not chosen:
        return cleaned
    word = ",".join(chosen).lower()
    if word == "none":
        kind = ReferenceKind.AS_RECORDED
        return replace(cleaned, reference_kind=kind, reference=_IN_WORDS[kind])
    if word in ("average", "laplacian"):
        kind = ReferenceKind.AVERAGE if word == "average" else ReferenceKind.LAPLACIAN
        name = _IN_WORDS[kind]
        mixing = _to_whole_head(cleaned, kind)
    else:
        kind = ReferenceKind.CHANNELS
        leads = _reference_channels(cleaned, chosen)
        name = f"{' and '.join(leads)} as the reference"
        if len(leads) > 1:
            name = f"the mean of {name}"
        mixing = _to_channels(cleaned, leads)
    mix_in_place(cleaned, mixing.targets, mixing.matrix, mixing.sources)

    lost = [channel for channel in cleaned.channels if channel not in mixing.targets]
    why = "without a position" if kind is ReferenceKind.LAPLACIAN else "the reference"
    return replace(
        cleaned,
        channels=mixing.targets,
        left_out=cleaned.left_out | dict.fromkeys(lost, why),
        reference_kind=kind,
        reference=name,
    )


def _to_whole_head(cleaned: Cleaned, kind: ReferenceKind) -> _Mixing:
    """Return the average reference of the usable channels, or the Laplacian of the placed ones."""
    if kind is ReferenceKind.AVERAGE:
        targets = cleaned.channels
        needs = "--reference average needs two EEG channels"
    else:
        targets = [cleaned.channels[row] for row in cleaned.placed_channels().rows]
        needs = "--reference laplacian needs four channels with known positions"
    if len(targets) < 2:
        raise UserError(
            f"{needs}, and the channels are {', '.join(cleaned.channels)}. "
            "Name them with --channels, or choose another reference."
        )
    return _referenced(cleaned, kind, _with_interpolated(cleaned)).only(targets)


def _reference_channels(cleaned: Cleaned, chosen: Sequence[str]) -> list[str]:
    """Return the chosen channels as the recordings spell them. Raise if one is faulty or absent.

    One that the analyst excluded from the analysis may still be the reference.
    """
    leads = [spelling(name, cleaned.recordings, "--reference") for name in chosen]
    for lead in leads:
        is_faulty = lead in cleaned.left_out and cleaned.left_out[lead] != EXCLUDED
        in_every_run = all(lead in run.raw.ch_names for run in cleaned.recordings)
        if is_faulty or not in_every_run:
            raise UserError(f"--reference names {lead}, which is no use. Choose another.")
    return leads


def _to_channels(cleaned: Cleaned, leads: list[str]) -> _Mixing:
    """Return the mixing that subtracts the mean of the channels ``leads`` from each usable one."""
    usable = cleaned.channels
    targets = usable
    if len(leads) == 1:  # It would be 0 against itself.
        targets = [name for name in usable if name != leads[0]]
    if not targets:
        raise UserError(f"--reference {leads[0]} leaves no channel. Choose another reference.")
    itself = np.eye(len(usable))[[usable.index(name) for name in targets]]
    less_the_mean = np.full((len(targets), len(leads)), -1 / len(leads))
    return _Mixing(targets, np.hstack([itself, less_the_mean]), [*usable, *leads])


def _with_interpolated(cleaned: Cleaned) -> _Mixing:
    """Return the mixing that keeps the usable channels, and adds bad ones by spherical splines.

    A bad channel needs a position, and none is added if too few good ones have theirs.
    """
    usable = cleaned.channels
    names = [*usable, *cleaned.left_out]
    info, placed_rows = cleaned.placed_channels(names)
    bad_rows = [row for row in placed_rows if row >= len(usable)]
    n_good = len(placed_rows) - len(bad_rows)
    if info is None or not bad_rows or n_good < max(_FEWEST_TO_INTERPOLATE, len(bad_rows)):
        return _Mixing(usable, np.eye(len(usable)), usable)

    info["bads"] = [names[row] for row in bad_rows]
    head = _fitted_head(info) or _USUAL_HEAD
    interpolate = partial(mne.Evoked.interpolate_bads, origin=(head.x, head.y, head.z))
    matrix = np.eye(len(names))
    matrix[np.ix_(placed_rows, placed_rows)] = _as_matrix(info, interpolate)
    rows = [*range(len(usable)), *bad_rows]
    return _Mixing([names[row] for row in rows], matrix[rows, : len(usable)], usable)


def _referenced(cleaned: Cleaned, kind: ReferenceKind, mixing: _Mixing) -> _Mixing:
    """Return ``mixing`` followed by a reference. A Laplacian skips channels with no position."""
    if kind is ReferenceKind.AVERAGE:
        return mixing._replace(matrix=mixing.matrix - 1 / len(mixing.sources))
    if kind is not ReferenceKind.LAPLACIAN:
        return mixing
    info, rows = cleaned.placed_channels(mixing.targets)
    assert info is not None
    info["bads"] = []
    sphere = "auto" if _fitted_head(info) else tuple(_USUAL_HEAD)
    laplacian = partial(mne.preprocessing.compute_current_source_density, sphere=sphere)
    matrix = mixing.matrix.copy()
    matrix[rows] = _M2_IN_CM2 * _as_matrix(info, laplacian) @ matrix[rows]
    return mixing._replace(matrix=matrix)


def _fitted_head(info: mne.Info) -> _Sphere | None:
    """Fit a sphere to the electrodes. None if no head has its size, as with a small patch."""
    radius, (x, y, z), _ = mne.bem.fit_sphere_to_headshape(info, "eeg", "m", verbose="error")
    if _SMALLEST_RADIUS_M < radius < _LARGEST_RADIUS_M:
        return _Sphere(x, y, z, radius)
    return None


def _as_matrix(info: mne.Info, linear: Callable[[mne.Evoked], mne.Evoked]) -> np.ndarray:
    """Return the (channels, channels) matrix of a linear MNE step, by giving it the identity."""
    with mne.use_log_level("error"):
        identity = mne.EvokedArray(np.eye(len(info.ch_names)), info)
        return linear(identity).data
