"""What anatomy says about a channel before any data is seen."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.spatial.distance import cdist

from analysis.reading.channels import scalp_montage

SENSORIMOTOR = ("C3", "C1", "Cz", "C2", "C4", "CP3", "CP4")
CENTROPARIETAL = ("C3", "Cz", "C4", "CP1", "CP2", "P3", "Pz", "P4", "POz")
_REACH_M = 0.05


@cache
def _known() -> dict[str, np.ndarray]:
    return dict(scalp_montage().get_positions()["ch_pos"])


def _closeness(first: Sequence[str], second: Sequence[str], reach: float) -> np.ndarray:
    """From 1 at the same place to 0 far away. NaN for a name that is no 10–05 position."""
    a, b = ([_known().get(name, np.full(3, np.nan)) for name in names] for names in (first, second))
    return np.exp(-0.5 * (cdist(a, b) / reach) ** 2)


def nearness(channels: Sequence[str], region: Sequence[str], reach: float = _REACH_M) -> np.ndarray:
    """Return how near each channel is to ``region``. One without a position counts as in it."""
    return np.nan_to_num(_closeness(channels, region, reach).max(axis=1), nan=1.0)


def pair_weights(channels: Sequence[str]) -> np.ndarray:
    """Weigh each entry of a channel-by-channel matrix for a decoder of movement.

    Sources of ERD are small and sit under the sensorimotor strip, so entries for channels that
    are near it and near each other count most. No entry is dropped.
    """
    near_strip = 0.3 + 0.7 * nearness(channels, SENSORIMOTOR)
    together = 0.5 + 0.5 * np.nan_to_num(_closeness(channels, channels, _REACH_M), nan=0.0)
    np.fill_diagonal(together, 1.0)
    return np.sqrt(np.outer(near_strip, near_strip)) * together


def weighted_average_reference(channels: Sequence[str]) -> np.ndarray:
    """Return the matrix that takes from each channel the others' mean, weighted by 1/distance.

    A channel without a position is left as it is, and is no part of any reference.
    """
    places = [_known().get(name, np.full(3, np.nan)) for name in channels]
    distances = cdist(places, places)
    weights = np.divide(1, distances, out=np.zeros_like(distances), where=distances > 0)
    return np.eye(len(channels)) - weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-9)
