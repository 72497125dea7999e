"""Filters of continuous signals, shape (channels, samples)."""

import numpy as np
from scipy import signal

from paradigms.errors import UserError

Band = tuple[float, float]


def band_pass(data: np.ndarray, band: Band, rate: float) -> np.ndarray:
    """Apply a fourth-order Butterworth filter forwards and backwards along the last axis."""
    if band[1] >= rate / 2:
        raise UserError(
            f"The {band[0]:g}–{band[1]:g} Hz band needs a sampling rate above {2 * band[1]:g} Hz, "
            f"and this EEG arrived at {rate:g} Hz. Check the amplifier's rate and its link."
        )
    sections = signal.butter(4, band, "bandpass", fs=rate, output="sos")
    return signal.sosfiltfilt(sections, data, padlen=min(data.shape[-1] - 1, round(rate)))


def regress_out(data: np.ndarray, nuisance: np.ndarray) -> np.ndarray:
    """Subtract from each channel its least-squares fit to the ``nuisance`` channels."""
    nuisance = nuisance - nuisance.mean(axis=1, keepdims=True)
    weights = data @ nuisance.T @ np.linalg.pinv(nuisance @ nuisance.T, hermitian=True)
    return data - weights @ nuisance
