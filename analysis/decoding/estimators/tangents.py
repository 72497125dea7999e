"""Covariances of epochs as vectors in the Riemannian tangent space, offline and live alike."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pyriemann.geometry.base import expm, invsqrtm, logm, sqrtm

from analysis.cleaning import scalp
from analysis.decoding.estimators.summaries import covariances

DELAY_S = 0.032
"""About a third of a mu cycle and two thirds of a beta one, so the two rhythms differ in it."""
DELAYED_CHANNELS = 22
"""Delayed copies double a covariance's size, so only this many channels get them."""
TOWARD_CENTRE = 0.1
"""Shrinkage that keeps the logarithm steady where an epoch is short for its channels."""
_SHRINKAGE = 1e-4
"""It keeps a covariance of dependent channels invertible."""
_STEPS_TO_MEAN = 3


class PlainAndDelayed(NamedTuple):
    """A matrix for each of the two kinds of covariance, or a stack of them."""

    plain: np.ndarray
    delayed: np.ndarray


class RhythmFeatures:
    """Makes two kinds of covariance of band-passed epochs, and their weighted tangent vectors.

    The plain one is of all channels. The delayed one is of the channels nearest the sensorimotor
    strip together with delayed copies of them, which tells frequencies apart with no more filters.
    """

    def __init__(self, channels: Sequence[str], rate: float) -> None:
        self._delay_samples = max(1, round(DELAY_S * rate))
        nearest_first = np.argsort(-scalp.nearness(channels, scalp.SENSORIMOTOR), kind="stable")
        self.strip = np.sort(nearest_first[:DELAYED_CHANNELS])
        """The indices of the channels that get delayed copies."""
        strip_weights = scalp.pair_weights([channels[row] for row in self.strip])
        self.weights = PlainAndDelayed(
            plain=scalp.pair_weights(channels), delayed=np.tile(strip_weights, (2, 2))
        )
        """How much each entry of each kind of covariance counts."""
        self.sizes = [vector_size(weights) for weights in self.weights]
        """The length of the plain and of the delayed tangent vector."""

    def plain_covariances(self, epochs: np.ndarray) -> np.ndarray:
        """Return the ordinary covariances of epochs (..., channels, samples), slightly shrunk."""
        return covariances(epochs, _SHRINKAGE)

    def delayed_covariances(self, epochs: np.ndarray) -> np.ndarray:
        """Return the covariances of the sensorimotor channels stacked on time-shifted copies.

        Such a covariance also reflects the signals' frequencies. ``epochs`` has shape (...,
        channels, samples), and the result (..., 2n, 2n), for the n channels in ``self.strip``.
        """
        sensorimotor = epochs[..., self.strip, :]
        earlier = sensorimotor[..., : -self._delay_samples]
        later = sensorimotor[..., self._delay_samples :]
        return covariances(np.concatenate([earlier, later], axis=-2), _SHRINKAGE)

    def covariances(self, epochs: np.ndarray) -> PlainAndDelayed:
        """Return the ordinary and the time-delayed covariances of (..., channels, samples)."""
        return PlainAndDelayed(self.plain_covariances(epochs), self.delayed_covariances(epochs))

    def vectors(self, views: Sequence[np.ndarray], centres: Sequence[np.ndarray]) -> np.ndarray:
        """Return the tangent vectors of plain and delayed covariances, joined: (..., features).

        ``views`` holds the covariances, and ``centres`` the reference points of their tangent
        spaces. Each has the plain matrices first and then the time-delayed ones.
        """
        parts = [
            tangents(matrices, centre, weights)
            for matrices, centre, weights in zip(views, centres, self.weights, strict=True)
        ]
        return np.concatenate(parts, axis=-1)


def vector_size(matrix: np.ndarray) -> int:
    """Return the length of a square matrix's tangent vector: its upper triangle's entries."""
    return len(matrix) * (len(matrix) + 1) // 2


def tangents(matrices: np.ndarray, centre: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the tangent vectors of covariances (..., n, n) at ``centre``: (..., n(n + 1) / 2).

    Each is whitened by the centre and shrunk a little towards it. The entries of its matrix
    logarithm are multiplied by ``weights`` (n, n), and their upper triangle is the vector.
    """
    identity = np.eye(len(centre))
    whitener = invsqrtm(centre)
    shrunk = (1 - TOWARD_CENTRE) * whitener @ matrices @ whitener + TOWARD_CENTRE * identity
    # An entry off the diagonal stands for its mirror image too, and so counts √2 times.
    weighted = logm(shrunk) * weights * np.sqrt(2 - identity)
    rows, columns = np.triu_indices(len(centre))
    return weighted[..., rows, columns]


def centre_of(matrices: np.ndarray) -> np.ndarray:
    """Return the Riemannian mean of covariances (trials, n, n), shape (n, n).

    It takes a fixed few steps of the usual iteration from their arithmetic mean, which is near
    enough for centring and far quicker than running to convergence.
    """
    centre = matrices.mean(axis=0)
    for _ in range(_STEPS_TO_MEAN):
        root = sqrtm(centre)
        whitener = invsqrtm(centre)
        mean_logarithm = logm(whitener @ matrices @ whitener).mean(axis=0)
        centre = root @ expm(mean_logarithm) @ root
    return centre
