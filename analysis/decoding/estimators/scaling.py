"""Features of trials, as scikit-learn transformers. None of them looks at labels."""

from collections.abc import Sequence
from operator import itemgetter
from typing import Self

import numpy as np
from pyriemann.geometry.tangentspace import tangent_space
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.covariance import shrunk_covariance
from sklearn.pipeline import FeatureUnion, make_pipeline
from sklearn.preprocessing import FunctionTransformer

from analysis.decoding.estimators.tangents import centre_of


class Tangents(TransformerMixin, BaseEstimator):
    """Turns covariances into tangent vectors around their mean, with a total variance of 1.

    ``weights``, shape (channels, channels), then multiply the vectors' entries.
    Given (trials, 2, channels, channels), the baseline of each trial and then its window, it
    returns their difference: whatever changes slowly is in both, and cancels.
    """

    def __init__(self, weights: np.ndarray | None = None) -> None:
        self.weights = weights

    def fit(self, covariances: np.ndarray, labels: object = None) -> Self:
        """Find the covariances' Riemannian mean, and the scale of the vectors around it."""
        self.fit_transform(covariances)
        return self

    def fit_transform(self, covariances: np.ndarray, labels: object = None) -> np.ndarray:
        """Fit to ``covariances``, and return their tangent vectors, with a total variance of 1."""
        self.centre_ = centre_of(covariances.reshape(-1, *covariances.shape[-2:]))
        vectors = self._weighted_vectors(covariances)
        self.scale_ = np.sqrt(vectors.var(axis=0).sum())
        return vectors / self.scale_

    def transform(self, covariances: np.ndarray) -> np.ndarray:
        """Return one tangent vector per trial, shape (trials, channels × (channels + 1) / 2)."""
        return self._weighted_vectors(covariances) / self.scale_

    def _weighted_vectors(self, covariances: np.ndarray) -> np.ndarray:
        """Return the weighted tangent vectors of covariances, shape (trials, features).

        Given (trials, 2, channels, channels), each trial's baseline and then the trial itself,
        return the trial's vector minus the baseline's.
        """
        if covariances.ndim == 4:
            baseline = self._weighted_vectors(covariances[:, 0])
            trial = self._weighted_vectors(covariances[:, 1])
            return trial - baseline
        vectors = tangent_space(covariances, self.centre_)
        if self.weights is None:
            return vectors
        return vectors * self.weights[np.triu_indices_from(self.weights)]


class ViewScaler(TransformerMixin, BaseEstimator):
    """Scales (trials, features) to a total variance of 1, of which each view has its share.

    A view is a group of neighbouring columns. ``sizes`` gives each one's number of columns, and
    ``shares`` its weight against the others. By default all columns are one view, and views
    weigh the same.
    """

    def __init__(self, sizes: Sequence[int] = (), shares: Sequence[float] = ()) -> None:
        self.sizes = sizes
        self.shares = shares

    def fit(self, vectors: np.ndarray, labels: object = None) -> Self:
        """Find the scale factors that give each view its share of a total variance of 1.

        A view is a group of neighbouring columns of (trials, features), which all get one factor.
        """
        view_ends = np.cumsum(self.sizes[:-1], dtype=int)
        variances_by_view = np.split(vectors.var(axis=0), view_ends)
        weights = np.array(self.shares) if self.shares else np.ones(len(variances_by_view))
        scales = []
        for variances, share in zip(variances_by_view, weights / weights.sum(), strict=True):
            total = variances.sum()
            scale = np.sqrt(share / total) if total else 1.0
            scales.append(np.full(len(variances), scale))
        self.scale_ = np.concatenate(scales)
        return self

    def transform(self, vectors: np.ndarray) -> np.ndarray:
        """Return the scaled (trials, features)."""
        return vectors * self.scale_


class WhitenedPotentials(TransformerMixin, BaseEstimator):
    """Turns amplitudes (trials, channels, times) into vectors, partly decorrelated over channels.

    ``shrinkage`` runs from 0, for full whitening, to 1, for none. The total variance becomes 1.
    """

    def __init__(self, shrinkage: float = 0.7) -> None:
        self.shrinkage = shrinkage

    def fit(self, epochs: np.ndarray, labels: object = None) -> Self:
        """Find the mean epoch, and the spatial filter that whitens what varies around it."""
        self.mean_ = epochs.mean(axis=0)
        residuals = epochs - self.mean_
        scatter = np.einsum("nct,ndt->cd", residuals, residuals, optimize=True)
        eigenvalues, eigenvectors = np.linalg.eigh(shrunk_covariance(scatter, self.shrinkage))
        # The inverse square root of the channels' shrunk scatter matrix.
        whitener = eigenvectors / np.sqrt(eigenvalues) @ eigenvectors.T
        total_variance = np.sum((whitener @ residuals) ** 2) / len(residuals)
        self.whitener_ = whitener / np.sqrt(total_variance)
        return self

    def transform(self, epochs: np.ndarray) -> np.ndarray:
        """Return one whitened vector per trial, shape (trials, channels × times)."""
        return (self.whitener_ @ (epochs - self.mean_)).reshape(len(epochs), -1)


def side_by_side(**arrays: np.ndarray) -> np.ndarray:
    """Join arrays with one row per trial into a record array, so that folds index them together.

    Each keeps its shape, and comes back out by its name: ``joined["rhythms"]``.
    """
    n_trials = len(next(iter(arrays.values())))
    fields = [(name, array.dtype, array.shape[1:]) for name, array in arrays.items()]
    joined = np.empty(n_trials, dtype=fields)
    for name, array in arrays.items():
        joined[name] = array
    return joined


def step_for_each(**steps: BaseEstimator) -> FeatureUnion:
    """Return a transformer that passes each field of a record array to the step of that name.

    ``side_by_side`` makes such an array. The steps' outputs are concatenated in the order given.
    """
    branches = []
    for name, step in steps.items():
        take_array = FunctionTransformer(itemgetter(name))
        branches.append((name, make_pipeline(take_array, step)))
    return FeatureUnion(branches)
