"""Cut filtered EEG around events, never across lost samples."""

import numpy as np
import pandas as pd
from scipy import signal

from analysis.dataset import Dataset
from paradigms.contrast import Interval
from paradigms.errors import UserError

Band = tuple[float, float]


def offsets(interval: Interval, rate: float) -> np.ndarray:
    """Return the samples of ``interval``, counted from the event. The end is excluded."""
    return np.arange(round(interval[0] * rate), round(interval[1] * rate))


def band_pass(data: np.ndarray, band: Band, rate: float) -> np.ndarray:
    """Apply a fourth-order Butterworth filter forwards and backwards along the last axis."""
    if band[1] >= rate / 2:
        raise UserError(
            f"The {band[0]:g}–{band[1]:g} Hz band needs a sampling rate above {2 * band[1]:g} Hz, "
            f"and this EEG arrived at {rate:g} Hz. Check the amplifier's rate and its link."
        )
    sections = signal.butter(4, band, "bandpass", fs=rate, output="sos")
    return signal.sosfiltfilt(sections, data, padlen=min(data.shape[-1] - 1, round(rate)))


def cut(
    dataset: Dataset, trials: pd.DataFrame, interval: Interval, band: Band | None
) -> np.ndarray:
    """Return volts, shape (trials, channels, samples), for rows with ``run`` and ``sample``.

    Each stretch between losses is filtered by itself. A trial takes its samples from the stretch
    that holds the middle of the decoding window, and is NaN wherever that stretch does not reach.
    """
    steps = offsets(interval, dataset.rate)
    epochs = np.full((len(trials), len(dataset.channels), len(steps)), np.nan)
    runs, samples = trials["run"].to_numpy(), trials["sample"].to_numpy()
    middles = samples + round(sum(dataset.contrast.window) / 2 * dataset.rate)
    for run, recording in enumerate(dataset.recordings):
        for start, stop in recording.stretches:
            rows = np.flatnonzero((runs == run) & (middles >= start) & (middles < stop))
            if not len(rows):
                continue
            data = recording.raw.get_data(dataset.channels, start, stop)
            if band:
                data = band_pass(data, band, dataset.rate)
            for row in rows:
                wanted = samples[row] + steps - start
                inside = (wanted >= 0) & (wanted < stop - start)
                epochs[row][:, inside] = data[:, wanted[inside]]
    return epochs
