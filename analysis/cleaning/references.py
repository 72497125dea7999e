"""References, and the interpolation of bad channels for maps. Each is a matrix over channels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import mne
import numpy as np

from analysis.cleaning.cleaned import EXCLUDED, AnyCleaned, Cleaned, ReferenceKind, mix_in_place
from analysis.cleaning.usable import spelling
from analysis.reading.channels.names import scalp_montage_name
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
    head_model: str = ""
    """For a Laplacian, the electrodes' positions and the sphere that MNE was given, in words."""

    @property
    def unit(self) -> str:
        """The unit of a referenced channel, once it is multiplied by 1e6."""
        return "µV/cm²" if self.kind is ReferenceKind.LAPLACIAN else "µV"

    def rows(self, names: Sequence[str]) -> np.ndarray:
        """Return the rows of ``matrix`` that give these channels."""
        return self.matrix[[self.channels.index(name) for name in names]]


class _Mixing(NamedTuple):
    """A linear map that gives the channels ``targets`` as weighted sums of ``sources``."""

    targets: list[str]
    matrix: np.ndarray
    """Shape (targets, sources)."""
    sources: list[str]

    def only(self, names: list[str]) -> "_Mixing":
        """Return the same mixing, restricted to these target channels."""
        rows = [self.targets.index(name) for name in names]
        return _Mixing(targets=names, matrix=self.matrix[rows], sources=self.sources)


def best_reference(cleaned: Cleaned, for_rhythms: bool) -> Reference:
    """Return the reference for rhythms or for potentials, with bad channels interpolated.

    If the analyst chose a reference, that one is used. Otherwise it is the best that the number of
    channels allows.
    """
    mixing = _with_interpolated(cleaned)
    if cleaned.reference_kind:  # The analyst's choice, which is already applied to the data.
        kind = cleaned.reference_kind
        name = cleaned.reference
    else:
        kind = _best_for_rhythms(cleaned) if for_rhythms else _best_for_potentials(cleaned)
        name = _IN_WORDS[kind]
        mixing = _referenced(cleaned, kind, mixing)
    # The mixing's outputs are the usable channels, followed by the interpolated ones.
    interpolated = mixing.targets[len(cleaned.channels) :]
    head_model = _head_model(cleaned, mixing.targets) if kind is ReferenceKind.LAPLACIAN else ""
    return Reference(kind, name, mixing.matrix, mixing.targets, interpolated, head_model)


def _head_model(cleaned: Cleaned, channels: list[str]) -> str:
    """Describe the positions and the sphere of a Laplacian of these channels."""
    positions = f"MNE's {scalp_montage_name()} positions"
    info = cleaned.placed_channels(channels).info
    if measured := cleaned.recordings[0].measured_positions:
        others = [name for name in info.ch_names if name not in measured] if info else []
        filled_in = f" ({positions} for {', '.join(others)})" if others else ""
        positions = f"the file's electrode positions{filled_in}"
    if info is not None and _fitted_head(info):
        return f'{positions} and sphere="auto"'
    sphere = ", ".join(f"{metres:g}" for metres in _USUAL_HEAD)
    return f"{positions} and sphere=({sphere})"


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
    """Re-reference the recordings in place, and note the new reference in the returned value.

    ``chosen`` is one of the words ``average``, ``laplacian`` and ``none``, or channel names. Two
    kinds of channel are left out from here on: a single reference channel, which would be flat, and
    with a Laplacian any channel without a position.
    """
    if not chosen:
        return cleaned
    word = ",".join(chosen).lower()
    if word == "none":
        kind = ReferenceKind.AS_RECORDED
        return replace(cleaned, reference_kind=kind, reference=_IN_WORDS[kind])
    if word in ("average", "laplacian"):
        kind = ReferenceKind.AVERAGE if word == "average" else ReferenceKind.LAPLACIAN
        description = _IN_WORDS[kind]
        mixing = _average_or_laplacian(cleaned, kind)
    else:
        kind = ReferenceKind.CHANNELS
        reference_channels = _reference_channels(cleaned, chosen)
        description = f"{' and '.join(reference_channels)} as the reference"
        if len(reference_channels) > 1:
            description = f"the mean of {description}"
        mixing = _referenced_to_channels(cleaned, reference_channels)
    mix_in_place(cleaned, mixing.targets, mixing.matrix, mixing.sources)

    lost = [channel for channel in cleaned.channels if channel not in mixing.targets]
    reason = "without a position" if kind is ReferenceKind.LAPLACIAN else "the reference"
    return replace(
        cleaned,
        channels=mixing.targets,
        left_out=cleaned.left_out | dict.fromkeys(lost, reason),
        reference_kind=kind,
        reference=description,
    )


def _average_or_laplacian(cleaned: Cleaned, kind: ReferenceKind) -> _Mixing:
    """Return the mixing for an average reference or, by ``kind``, for a surface Laplacian.

    The average gives every usable channel, and the Laplacian only those with a known position.
    """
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

    A channel that the analyst merely excluded from the analysis may still be the reference.
    """
    names = [spelling(name, cleaned.recordings, "--reference") for name in chosen]
    for channel in names:
        is_faulty = channel in cleaned.left_out and cleaned.left_out[channel] != EXCLUDED
        in_every_run = all(channel in run.raw.ch_names for run in cleaned.recordings)
        if is_faulty or not in_every_run:
            raise UserError(f"--reference names {channel}, which is no use. Choose another.")
    return names


def _referenced_to_channels(cleaned: Cleaned, references: list[str]) -> _Mixing:
    """Return the mixing that subtracts the mean of ``references`` from each usable channel."""
    usable = cleaned.channels
    targets = usable
    if len(references) == 1:  # A channel referenced to itself would be flat.
        targets = [name for name in usable if name != references[0]]
    if not targets:
        raise UserError(f"--reference {references[0]} leaves no channel. Choose another reference.")
    select_targets = np.eye(len(usable))[[usable.index(name) for name in targets]]
    subtract_mean = np.full((len(targets), len(references)), -1 / len(references))
    return _Mixing(
        targets=targets,
        matrix=np.hstack([select_targets, subtract_mean]),
        sources=[*usable, *references],
    )


def _with_interpolated(cleaned: Cleaned) -> _Mixing:
    """Return the mixing that keeps the usable channels, and appends interpolated bad ones.

    Interpolation is by spherical splines. Only bad channels with a position are interpolated, and
    none is if too few good channels have a position.
    """
    usable = cleaned.channels
    names = [*usable, *cleaned.left_out]
    info, placed_rows = cleaned.placed_channels(names)
    # Rows index ``names``, in which the bad channels follow the usable ones.
    bad_rows = [row for row in placed_rows if row >= len(usable)]
    n_good = len(placed_rows) - len(bad_rows)
    if info is None or not bad_rows or n_good < max(_FEWEST_TO_INTERPOLATE, len(bad_rows)):
        return _Mixing(targets=usable, matrix=np.eye(len(usable)), sources=usable)

    info["bads"] = [names[row] for row in bad_rows]
    head = _fitted_head(info) or _USUAL_HEAD
    interpolate = partial(mne.Evoked.interpolate_bads, origin=(head.x, head.y, head.z))
    matrix = np.eye(len(names))
    matrix[np.ix_(placed_rows, placed_rows)] = _as_matrix(info, interpolate)
    rows = [*range(len(usable)), *bad_rows]
    return _Mixing(
        targets=[names[row] for row in rows], matrix=matrix[rows, : len(usable)], sources=usable
    )


def _referenced(cleaned: Cleaned, kind: ReferenceKind, mixing: _Mixing) -> _Mixing:
    """Return ``mixing`` followed by re-referencing to ``kind``, as one mixing.

    ``mixing.matrix``, shape (targets, sources), makes the usable and the interpolated channels from
    the usable ones. With a Laplacian, a channel that has no position is left unchanged.
    """
    if kind is ReferenceKind.AVERAGE:
        # Taking 1/n off every weight subtracts the mean of the n usable channels. Interpolated
        # ones are no part of that mean, since they only repeat their neighbours.
        return mixing._replace(matrix=mixing.matrix - 1 / len(mixing.sources))
    if kind is not ReferenceKind.LAPLACIAN:
        return mixing
    info, rows = cleaned.placed_channels(mixing.targets)
    assert info is not None
    info["bads"] = []
    sphere = "auto" if _fitted_head(info) else tuple(_USUAL_HEAD)
    laplacian = partial(mne.preprocessing.compute_current_source_density, sphere=sphere)
    matrix = mixing.matrix.copy()
    # MNE's Laplacian is in V/m², and the factor converts it to V/cm².
    matrix[rows] = _M2_IN_CM2 * _as_matrix(info, laplacian) @ matrix[rows]
    return mixing._replace(matrix=matrix)


def _fitted_head(info: mne.Info) -> _Sphere | None:
    """Fit a sphere to the electrode positions. None if its radius is implausible for a head.

    That happens when the electrodes cover only a small patch of the scalp.
    """
    radius, (x, y, z), _ = mne.bem.fit_sphere_to_headshape(info, "eeg", "m", verbose="error")
    if _SMALLEST_RADIUS_M < radius < _LARGEST_RADIUS_M:
        return _Sphere(x, y, z, radius)
    return None


def _as_matrix(info: mne.Info, linear: Callable[[mne.Evoked], mne.Evoked]) -> np.ndarray:
    """Return the (channels, channels) matrix of a linear MNE step, by giving it the identity."""
    with mne.use_log_level("error"):
        identity = mne.EvokedArray(np.eye(len(info.ch_names)), info)
        return linear(identity).data
