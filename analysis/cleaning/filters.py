"""Filters of continuous signals, shape (..., samples). Rates and frequencies are in Hz."""

from collections.abc import Callable
from functools import partial

import mne
import numpy as np
from scipy import signal

from analysis.work import in_threads
from paradigms.errors import UserError

Edges = tuple[float, float | None]
"""A filter's low and high edge. A low edge of 0 makes a low-pass, and no high edge a high-pass."""

BUTTERWORTH_ORDER = 4
MAINS_HZ = (50, 60)
_NOTCH_QUALITY = 25
"""A notch's frequency over its width, so it is 2 Hz wide at 50 Hz."""
_VALUES_AT_ONCE = 250_000
"""SciPy makes several copies of what it filters, so a long recording goes a few rows at a time."""


def band_pass(
    data: np.ndarray, band: Edges, rate: float, order: int = BUTTERWORTH_ORDER
) -> np.ndarray:
    """Return ``data`` after a zero-phase Butterworth filter along its last axis.

    ``band`` is (low, high) in Hz. A low edge of 0 gives a low-pass, and a high edge of None a
    high-pass.
    """
    low, high = band
    highest_edge = high or low
    if highest_edge >= rate / 2:
        raise UserError(
            f"The {low:g}–{highest_edge:g} Hz band needs a sampling rate above "
            f"{2 * highest_edge:g} Hz, and this EEG arrived at {rate:g} Hz. "
            "Check the amplifier's rate and its link."
        )
    if not low:
        sections = signal.butter(order, high, "lowpass", fs=rate, output="sos")
    elif not high:
        sections = signal.butter(order, low, "highpass", fs=rate, output="sos")
    else:
        sections = signal.butter(order, (low, high), "bandpass", fs=rate, output="sos")
    return _zero_phase(sections, data, rate)


def without_mains(data: np.ndarray, rate: float) -> np.ndarray:
    """Return ``data`` with both 50 and 60 Hz notched out, since a file seldom says which it has."""
    for frequency in MAINS_HZ:
        if frequency < rate / 2:
            numerator, denominator = signal.iirnotch(frequency, _NOTCH_QUALITY, rate)
            data = _zero_phase(signal.tf2sos(numerator, denominator), data, rate)
    return data


def fir_band_pass(data: np.ndarray, rate: float, band: tuple[float, float]) -> np.ndarray:
    """Return ``data`` after MNE's default zero-phase FIR filter, as ``raw.filter`` would give it.

    The design and the padding are MNE's. Only the convolution is SciPy's, which takes many
    channels at once and can run in threads.
    """
    low, high = band
    taps = mne.filter.create_filter(None, rate, low, high, verbose="error")
    n_samples = data.shape[-1]
    padding = min(len(taps), n_samples) - 1

    def convolve(rows: np.ndarray) -> np.ndarray:
        padded = np.pad(rows, [(0, 0), (padding, padding)], mode="reflect", reflect_type="odd")
        filtered = signal.oaconvolve(padded, taps[np.newaxis], mode="same", axes=1)
        return filtered[:, padding : padding + n_samples]

    return _in_blocks(convolve, data)


def _zero_phase(sections: np.ndarray, data: np.ndarray, rate: float) -> np.ndarray:
    """Run an IIR filter forwards and backwards over the last axis, with up to 1 s of padding."""
    padding = min(data.shape[-1] - 1, round(rate))
    return _in_blocks(partial(signal.sosfiltfilt, sections, padlen=padding), data)


def _in_blocks(filter_rows: Callable[[np.ndarray], np.ndarray], data: np.ndarray) -> np.ndarray:
    """Apply a filter of (rows, samples) to (..., samples), one block of rows per call."""
    n_samples = data.shape[-1]
    rows = data.reshape(-1, n_samples)
    rows_at_once = max(1, _VALUES_AT_ONCE // n_samples)
    filtered = np.empty(rows.shape)

    def filter_block(first_row: int) -> None:
        block = slice(first_row, first_row + rows_at_once)
        filtered[block] = filter_rows(rows[block])

    in_threads(filter_block, range(0, len(rows), rows_at_once))
    return filtered.reshape(data.shape)


def regress_out(data: np.ndarray, regressors: np.ndarray) -> np.ndarray:
    """Return each channel of ``data`` minus its least-squares fit to the ``regressors``.

    Both have shape (channels, samples).
    """
    regressors = regressors - regressors.mean(axis=1, keepdims=True)
    # The normal equations give the coefficients, shape (channels, regressors).
    weights = data @ regressors.T @ np.linalg.pinv(regressors @ regressors.T, hermitian=True)
    fitted = weights @ regressors
    return np.subtract(data, fitted, out=fitted)  # In place, since a recording can be large.
