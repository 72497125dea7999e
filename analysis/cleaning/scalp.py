"""What anatomy says about a channel before any data is seen. Positions follow from 10–05 names."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.spatial.distance import cdist

from analysis.reading.channels import scalp_montage

SENSORIMOTOR = ("C3", "C1", "Cz", "C2", "C4", "CP3", "CP4")
CENTROPARIETAL = ("C3", "Cz", "C4", "CP1", "CP2", "P3", "Pz", "P4", "POz")
_AROUND_THE_EYES = ("Fp1", "Fp2", "F9", "F10")

_REACH_M = 0.05
"""The standard deviation of the Gaussian that turns a distance into a nearness."""
_EYE_REACH_M = 0.1
_FRONTAL_FROM_M = 0.01
"""A channel further forward than this is frontal. The line runs between the C and the FC rows."""
_MOST_FRONTAL_CHANNELS = 6

# The least weights of ``pair_weights``, and where they start to fall. They are choices of ours.
_FAR_FROM_STRIP_WEIGHT = 0.3
_FAR_APART_WEIGHT = 0.5
_UNPLACED_NEARNESS = 0.3
_SMALL_CAP_CHANNELS = 16


@cache
def _standard_positions() -> dict[str, np.ndarray]:
    return dict(scalp_montage().get_positions()["ch_pos"])


def _positions(channels: Sequence[str]) -> np.ndarray:
    """Return (channels, 3) in metres: right, front, up. NaN for a name not in the 10–05 system."""
    unknown = np.full(3, np.nan)
    return np.array([_standard_positions().get(name, unknown) for name in channels])


def _pair_nearness(first: Sequence[str], second: Sequence[str], reach: float) -> np.ndarray:
    """Return the nearness of each pair of channels, shape (len(first), len(second)).

    Nearness is a Gaussian of the distance, with a standard deviation of ``reach`` metres: 1 at the
    same position, and falling to 0. It is NaN for a channel without a position.
    """
    distances = cdist(_positions(first), _positions(second))
    return np.exp(-0.5 * (distances / reach) ** 2)


def nearness(channels: Sequence[str], region: Sequence[str], reach: float = _REACH_M) -> np.ndarray:
    """Return how near each channel is to the nearest channel of ``region``, from 0 to 1.

    It falls off as a Gaussian of ``reach`` metres. A channel without a position gets 1.
    """
    to_nearest = _pair_nearness(channels, region, reach).max(axis=1)
    return np.nan_to_num(to_nearest, nan=1.0)


def most_frontal(channels: Sequence[str]) -> list[str]:
    """Return up to six channels in front of the central row, nearest the eyes first."""
    is_frontal = _positions(channels)[:, 1] > _FRONTAL_FROM_M
    frontal = [name for name, keep in zip(channels, is_frontal, strict=True) if keep]
    return [frontal[row] for row in nearest_the_eyes(frontal)]


def nearest_the_eyes(sites: Sequence[str]) -> list[int]:
    """Return the indices of up to six of these 10–05 sites, nearest the eyes first."""
    if not sites:
        return []
    nearest_first = np.argsort(-nearness(sites, _AROUND_THE_EYES, _EYE_REACH_M), kind="stable")
    return nearest_first[:_MOST_FRONTAL_CHANNELS].tolist()


def pair_weights(channels: Sequence[str]) -> np.ndarray:
    """Return a weight from 0 to 1 for each entry of a (channels, channels) covariance.

    Sources of ERD are small and sit under the sensorimotor strip, so entries for channels that
    are near it and near each other count most. No entry is dropped.
    """
    # With more channels the minimum weights are lower, or the distant ones' noise would add up.
    floor_scale = min(1.0, _SMALL_CAP_CHANNELS / len(channels))

    channel_floor = _FAR_FROM_STRIP_WEIGHT * floor_scale
    near_strip = channel_floor + (1 - channel_floor) * nearness(channels, SENSORIMOTOR)

    pair_floor = _FAR_APART_WEIGHT * floor_scale
    pair_nearness = np.nan_to_num(
        _pair_nearness(channels, channels, _REACH_M), nan=_UNPLACED_NEARNESS
    )
    near_each_other = pair_floor + (1 - pair_floor) * pair_nearness
    np.fill_diagonal(near_each_other, 1.0)

    # A pair's nearness to the strip is the geometric mean of its two channels'.
    return np.sqrt(np.outer(near_strip, near_strip)) * near_each_other


def weighted_average_reference(channels: Sequence[str]) -> np.ndarray:
    """Return the matrix that subtracts from each channel a weighted mean of the other channels.

    The weights are 1/distance. A channel without a position is left as it is, and does not enter
    any other channel's mean.
    """
    positions = _positions(channels)
    distances = cdist(positions, positions)
    weights = np.divide(1, distances, out=np.zeros_like(distances), where=distances > 0)
    totals = np.maximum(weights.sum(axis=1, keepdims=True), 1e-9)  # Never divide by 0.
    return np.eye(len(channels)) - weights / totals
