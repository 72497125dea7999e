"""Features of trials, as scikit-learn transformers. None of them looks at labels."""

from typing import Self

import numpy as np
from pyriemann.tangentspace import TangentSpace
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.covariance import shrunk_covariance


class ChangeFromRest(TransformerMixin, BaseEstimator):
    """Tangent vectors of each trial, less those of the rest just before it.

    Takes covariances, shape (trials, 2, channels, channels): the rest's, then the trial's.
    Whatever changes slowly is in both, and cancels.
    """

    def fit(self, pairs: np.ndarray, labels: object = None) -> Self:
        self.space_ = TangentSpace().fit(pairs[:, 1])
        return self

    def transform(self, pairs: np.ndarray) -> np.ndarray:
        return self.space_.transform(pairs[:, 1]) - self.space_.transform(pairs[:, 0])


class WhitenedPotentials(TransformerMixin, BaseEstimator):
    """Amplitudes, shape (trials, channels, times), decorrelated over channels and over time.

    Two small covariances can be estimated from a few hundred trials; one large one cannot.
    Each trial becomes a vector whose length is about 1.
    """

    def __init__(self, shrinkage: float = 0.1) -> None:
        self.shrinkage = shrinkage

    def fit(self, epochs: np.ndarray, labels: object = None) -> Self:
        self.mean_ = epochs.mean(axis=0)
        noise = epochs - self.mean_
        self.spatial_ = self._whitener(np.einsum("nct,ndt->cd", noise, noise, optimize=True))
        noise = self.spatial_ @ noise
        self.temporal_ = self._whitener(np.einsum("nct,ncs->ts", noise, noise, optimize=True))
        self.temporal_ /= np.sqrt(np.sum((noise @ self.temporal_) ** 2) / len(noise))
        return self

    def transform(self, epochs: np.ndarray) -> np.ndarray:
        return (self.spatial_ @ (epochs - self.mean_) @ self.temporal_).reshape(len(epochs), -1)

    def _whitener(self, scatter: np.ndarray) -> np.ndarray:
        values, vectors = np.linalg.eigh(shrunk_covariance(scatter, self.shrinkage))
        return vectors / np.sqrt(values) @ vectors.T


def bin_means(epochs: np.ndarray, size: int) -> np.ndarray:
    """Average the last axis in steps of ``size`` samples. What is left over is dropped."""
    count = max(1, epochs.shape[-1] // size)
    return epochs[..., : count * size].reshape(*epochs.shape[:-1], count, -1).mean(axis=-1)
