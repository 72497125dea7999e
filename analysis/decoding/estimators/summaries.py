"""Summaries of single epochs, shape (..., channels, samples). They learn nothing."""

import numpy as np


def covariances(epochs: np.ndarray, shrinkage: float = 1e-3) -> np.ndarray:
    """Return each epoch's covariance, shape (..., channels, channels).

    ``shrinkage``, from 0 to 1, moves it towards the identity times its mean variance. The default
    is slight, and keeps it invertible when channels are dependent, as after re-referencing.
    """
    n_channels, n_samples = epochs.shape[-2:]
    centred = epochs - epochs.mean(axis=-1, keepdims=True)
    sample_covariances = centred @ centred.swapaxes(-1, -2) / n_samples
    mean_variances = np.trace(sample_covariances, axis1=-2, axis2=-1) / n_channels
    towards_identity = np.multiply.outer(shrinkage * mean_variances, np.eye(n_channels))
    return (1 - shrinkage) * sample_covariances + towards_identity


def bin_means(epochs: np.ndarray, size: int) -> np.ndarray:
    """Average the last axis in bins of ``size`` samples, and drop what is left over.

    An epoch that is shorter than one bin gives its mean.
    """
    n_bins = max(1, epochs.shape[-1] // size)
    in_bins = epochs[..., : n_bins * size].reshape(*epochs.shape[:-1], n_bins, -1)
    return in_bins.mean(axis=-1)


def downsampled(epochs: np.ndarray, rate: float, new_rate: float) -> np.ndarray:
    """Average the last axis in bins of whole samples, as near to ``new_rate`` Hz as they allow."""
    return bin_means(epochs, _samples_per_bin(rate, new_rate))


def step_ms(rate: float, new_rate: float) -> float:
    """Return the milliseconds between the values that ``downsampled`` really gives."""
    return 1000 * _samples_per_bin(rate, new_rate) / rate


def _samples_per_bin(rate: float, new_rate: float) -> int:
    return max(1, round(rate / new_rate))
