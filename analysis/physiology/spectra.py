"""Each channel's spectrum."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from analysis.reading import Recording
from analysis.trials.dataset import Dataset

_SEGMENT_S = 2
_MOST_SEGMENTS = 150
"""Five minutes, which is enough for a steady spectrum."""
_LOWEST_HZ = 1
_HIGHEST_HZ = 70
"""High enough to show mains of 60 Hz."""
_HIGHEST_SHARE_OF_RATE = 0.48
"""Just under the Nyquist frequency."""


class Spectrum(NamedTuple):
    """Power spectral density."""

    frequencies: np.ndarray
    """Hz."""
    power: np.ndarray
    """V²/Hz, shape (channels, frequencies)."""


def spectrum(dataset: Dataset) -> Spectrum | None:
    """Return the median of the runs' spectra, or None if no run has 2 s of unbroken EEG."""
    run_spectra = [_spectrum_of_run(recording, dataset) for recording in dataset.recordings]
    spectra = [run_spectrum for run_spectrum in run_spectra if run_spectrum is not None]
    if not spectra:
        return None
    median_power = np.median([run_spectrum.power for run_spectrum in spectra], axis=0)
    return Spectrum(spectra[0].frequencies, median_power)


def _spectrum_of_run(recording: Recording, dataset: Dataset) -> Spectrum | None:
    """Return Welch's spectrum of the first minutes of a run's longest unbroken stretch.

    It takes the median over segments, so that artefacts hardly count. Return None if the stretch is
    shorter than one segment.
    """
    start, stop = max(recording.stretches, key=lambda ends: ends[1] - ends[0], default=(0, 0))
    segment = round(_SEGMENT_S * dataset.rate)
    if stop - start < segment:
        return None
    stop = min(stop, start + _MOST_SEGMENTS * segment)
    data = recording.raw.get_data(dataset.channels, start, stop)
    frequencies, power = signal.welch(data, dataset.rate, nperseg=segment, average="median")
    highest = min(_HIGHEST_HZ, _HIGHEST_SHARE_OF_RATE * dataset.rate)
    shown = (frequencies >= _LOWEST_HZ) & (frequencies <= highest)
    return Spectrum(frequencies[shown], power[:, shown])
