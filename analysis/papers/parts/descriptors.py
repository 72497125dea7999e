"""The papers' features of one epoch. Each takes (..., channels, samples) and learns nothing.

Rates are in Hz.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from analysis.cleaning.bands import Band
from analysis.decoding.estimators.summaries import covariances
from paradigms.contrast import Interval


def windows(epochs: np.ndarray, rate: float, length_s: float, step_s: float) -> np.ndarray:
    """Cut (..., channels, samples) into sliding windows: (..., windows, channels, samples).

    They last ``length_s`` and start ``step_s`` apart, both to the nearest sample. An epoch that is
    shorter than that is one window.
    """
    n_samples = epochs.shape[-1]
    length = min(n_samples, round(length_s * rate))
    last_start = n_samples - length
    # With the half sample, a window still counts if its start rounds to the last possible one.
    n_windows = int((last_start + 0.5) / (step_s * rate)) + 1
    starts = np.round(np.arange(n_windows) * step_s * rate)
    starts = np.minimum(starts, last_start).astype(int)
    at_every_sample = sliding_window_view(epochs, length, axis=-1)
    return at_every_sample[..., starts, :].swapaxes(-2, -3)


def areas(epochs: np.ndarray, rate: float, length_s: float, step_s: float) -> np.ndarray:
    """Return the signed area under the EEG waveform in each window: (..., channels, windows).

    Its unit is that of the epochs, times seconds.
    """
    sums = windows(epochs, rate, length_s, step_s).sum(axis=-1)
    return sums.swapaxes(-1, -2) / rate


class Spectrum(NamedTuple):
    """A power spectral density."""

    frequencies: np.ndarray
    """In Hz."""
    density: np.ndarray
    """In the signal's unit squared per Hz, shape (..., channels, frequencies)."""


def welch(epochs: np.ndarray, rate: float, taper: str) -> Spectrum:
    """Return Welch's spectrum from 1 s segments at half overlap. ``taper`` is a SciPy window."""
    segment_samples = min(epochs.shape[-1], round(rate))
    frequencies, density = signal.welch(epochs, rate, taper, nperseg=segment_samples)
    return Spectrum(frequencies, density)


def band_powers(epochs: np.ndarray, rate: float, bands: Sequence[Band]) -> np.ndarray:
    """Return the power in each band, shape (..., channels, bands). Upper edges are excluded.

    It is the integral of Welch's spectrum, from Hann segments of 1 s. Shorter epochs are padded.
    """
    one_second = round(rate)
    segment_samples = min(epochs.shape[-1], one_second)
    frequencies, density = signal.welch(
        epochs, rate, "hann", nperseg=segment_samples, nfft=one_second
    )
    in_band = np.array([(frequencies >= low) & (frequencies < high) for low, high in bands])
    sums = density @ in_band.astype(density.dtype).T  # Adds up the frequency bins of each band.
    bin_width_hz = frequencies[1]
    return sums * bin_width_hz


def hjorth(epochs: np.ndarray) -> np.ndarray:
    """Return Hjorth's activity, mobility (rad/sample) and complexity: shape (..., channels, 3)."""
    activity = epochs.var(axis=-1)
    first_derivative_variance = np.diff(epochs, 1).var(axis=-1)
    second_derivative_variance = np.diff(epochs, 2).var(axis=-1)
    mobility = np.sqrt(first_derivative_variance / activity)
    complexity = np.sqrt(second_derivative_variance / first_derivative_variance) / mobility
    return np.stack([activity, mobility, complexity], axis=-1)


def correlations(epochs: np.ndarray) -> np.ndarray:
    """Return Pearson's r of each pair of channels, shape (..., pairs)."""
    matrices = covariances(epochs, shrinkage=0.0)
    deviations = np.sqrt(np.diagonal(matrices, axis1=-2, axis2=-1))  # Each channel's SD.
    first, second = np.triu_indices(epochs.shape[-2], k=1)
    return matrices[..., first, second] / (deviations[..., first] * deviations[..., second])


def spectral_energy(epochs: np.ndarray) -> np.ndarray:
    """Return the mean squared magnitude of the Fourier transform, shape (..., channels)."""
    return np.mean(np.abs(np.fft.fft(epochs)) ** 2, axis=-1)


def autoregression(epochs: np.ndarray, order: int) -> np.ndarray:
    """Return the autoregressive coefficients by Burg's method, shape (..., channels, order)."""
    from statsmodels.regression.linear_model import burg  # It is slow to load.

    def coefficients_of(samples: np.ndarray) -> np.ndarray:
        coefficients, _noise_variance = burg(samples, order)
        return coefficients

    return np.apply_along_axis(coefficients_of, -1, epochs)


def peaks(epochs: np.ndarray, times: np.ndarray, within: Interval, polarity: int) -> np.ndarray:
    """Return the amplitude and the latency of each channel's peak, shape (..., channels, 2).

    The peak is the highest point ``within`` an interval if ``polarity`` is +1, and the lowest if
    it is -1. That interval, the samples' ``times`` and the latency are in seconds.
    """
    start, end = within
    inside = (times >= start) & (times <= end)
    peak_upwards = polarity * epochs[..., inside]
    amplitudes = polarity * peak_upwards.max(axis=-1)
    latencies = times[inside][peak_upwards.argmax(axis=-1)]
    return np.stack([amplitudes, latencies], axis=-1)


def flat(*features: np.ndarray) -> np.ndarray:
    """Join arrays of shape (trials, ...) into one of shape (trials, features)."""
    return np.hstack([feature.reshape(len(feature), -1) for feature in features])
