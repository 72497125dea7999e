"""The papers' features of one epoch. Each takes (..., channels, samples) and learns nothing."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from analysis.cleaning.bands import Band
from analysis.decoding.estimators.summaries import covariances
from paradigms.contrast import Interval


def windows(epochs: np.ndarray, rate: float, seconds: float, step: float) -> np.ndarray:
    """Return (..., windows, channels, samples), with starts ``step`` seconds apart."""
    size = min(epochs.shape[-1], round(seconds * rate))
    count = int((epochs.shape[-1] - size + 0.5) / (step * rate)) + 1
    starts = np.minimum(np.round(np.arange(count) * step * rate), epochs.shape[-1] - size)
    return sliding_window_view(epochs, size, axis=-1)[..., starts.astype(int), :].swapaxes(-2, -3)


def areas(epochs: np.ndarray, rate: float, seconds: float, step: float) -> np.ndarray:
    """Return the signed area under the curve in each window, shape (..., channels, windows)."""
    return windows(epochs, rate, seconds, step).sum(axis=-1).swapaxes(-1, -2) / rate


def welch(epochs: np.ndarray, rate: float, window: str) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies and density, from 1 s segments at half overlap."""
    return signal.welch(epochs, rate, window, min(epochs.shape[-1], round(rate)))


def band_powers(epochs: np.ndarray, rate: float, bands: Sequence[Band]) -> np.ndarray:
    """Return the power in each band, shape (..., channels, bands). Upper edges are excluded."""
    size = min(epochs.shape[-1], round(rate))
    hertz, density = signal.welch(epochs, rate, "hann", size, nfft=round(rate))
    inside = np.array([(hertz >= low) & (hertz < high) for low, high in bands])
    return density @ inside.T * hertz[1]


def hjorth(epochs: np.ndarray) -> np.ndarray:
    """Return activity, mobility (radians a sample) and complexity, shape (..., channels, 3)."""
    level, slope, bend = (np.diff(epochs, n).var(axis=-1) for n in range(3))
    mobility = np.sqrt(slope / level)
    return np.stack([level, mobility, np.sqrt(bend / slope) / mobility], axis=-1)


def correlations(epochs: np.ndarray) -> np.ndarray:
    """Return Pearson's r of each pair of channels, shape (..., pairs)."""
    found = covariances(epochs, 0.0)
    spread = np.sqrt(np.einsum("...ii->...i", found))
    first, second = np.triu_indices(epochs.shape[-2], 1)
    return found[..., first, second] / (spread[..., first] * spread[..., second])


def spectral_energy(epochs: np.ndarray) -> np.ndarray:
    return np.mean(np.abs(np.fft.fft(epochs)) ** 2, axis=-1)


def autoregression(epochs: np.ndarray, order: int) -> np.ndarray:
    """Return Burg's coefficients, shape (..., channels, order)."""
    from statsmodels.regression.linear_model import burg

    return np.apply_along_axis(lambda values: burg(values, order)[0], -1, epochs)


def peaks(epochs: np.ndarray, times: np.ndarray, within: Interval, sign: int) -> np.ndarray:
    """Return the amplitude and latency of the highest or lowest point, (..., channels, 2)."""
    inside = (times >= within[0]) & (times <= within[1])
    signed = sign * epochs[..., inside]
    return np.stack([sign * signed.max(axis=-1), times[inside][signed.argmax(axis=-1)]], axis=-1)


def flat(*features: np.ndarray) -> np.ndarray:
    """Join features into one row a trial."""
    return np.hstack([feature.reshape(len(feature), -1) for feature in features])
