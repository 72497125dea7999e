"""The voluntary-series paper's features, each of a trial and of an epoch of rest near it.

In every array here the first axis is the trials, and the second is that pair: rest, then trial.
"""

from collections.abc import Callable
from typing import Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin

from analysis.cleaning.bands import Band
from analysis.cleaning.filters import Edges, without_mains
from analysis.decoding.estimators.scaling import side_by_side
from analysis.papers.parts import descriptors
from analysis.papers.parts.filters import DRIFT_HIGH_PASS
from analysis.papers.parts.selection import AgainstRest
from analysis.physiology.averages import all_finite
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from analysis.trials.self_paced import rest_onsets
from paradigms.tasks.voluntary_series import VoluntarySeries

# The paper's.
_SEARCHED_BANDS = [
    Band(1, 3),
    Band(3, 7),
    Band(7, 10),
    Band(10, 13),
    Band(13, 25),
    Band(25, 45),
    Band(55, 70),
    Band(70, 90),
    Band(90, 110),
]
_PAPERS_CHANNELS = VoluntarySeries.montage.eeg
_FILTER_ORDER = 5
_WINDOW_STEP_S = 0.1

# Ours.
_MOST_CHANNELS = 20
"""With more channels than this, only the paper's channels are used, unless too few are there."""
_FEWEST_PAPERS_CHANNELS = 3
_WHOLE_EPOCH_S = 60
"""A window's length that is meant to exceed the epoch's, so that all of it is one window."""


def usable_bands(dataset: Dataset) -> list[Band]:
    """Return those of the paper's nine bands that lie below the Nyquist frequency."""
    return [band for band in _SEARCHED_BANDS if band.high < dataset.rate / 2]


def used_channels(dataset: Dataset) -> list[str]:
    """Return all the usable channels or, from a large cap, those that the paper has too."""
    papers_channels = dataset.usable_among(_PAPERS_CHANNELS)
    is_large_cap = len(dataset.channels) > _MOST_CHANNELS
    if is_large_cap and len(papers_channels) >= _FEWEST_PAPERS_CHANNELS:
        return papers_channels
    return dataset.channels


def _moved_to_rest(dataset: Dataset, trials: pd.DataFrame) -> pd.DataFrame:
    """Shift each trial's time zero (column ``sample``) so that its decoding window covers rest.

    In a cued recording, the window then ends where the baseline does. In a self-paced one, it is
    the nearest idle window between movements. If a run has none, its trials are not moved.
    """
    contrast = dataset.contrast
    samples = trials["sample"].to_numpy().copy()
    if not contrast.self_paced:
        _, window_end = contrast.window
        _, baseline_end = contrast.baseline
        return trials.assign(sample=samples - round((window_end - baseline_end) * dataset.rate))
    for run, recording in enumerate(dataset.recordings):
        # Times zero whose decoding window, and not the time itself, falls between movements.
        rest_samples = np.round(rest_onsets(recording, contrast) * dataset.rate)
        if len(rest_samples):
            in_run = (trials["run"] == run).to_numpy()
            distances = np.abs(samples[in_run, np.newaxis] - rest_samples)  # (trials, rests)
            samples[in_run] = rest_samples[distances.argmin(axis=1)]
    return trials.assign(sample=samples)


def has_whole_rest(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    """Flag the trials that have a matching epoch of resting EEG, with no missing samples."""
    rests = _moved_to_rest(dataset, trials)
    was_moved = (rests["sample"] != trials["sample"]).to_numpy()
    return was_moved & all_finite(Continuous(dataset).cut(rests, dataset.contrast.window))


def rest_and_trial_epochs(dataset: Dataset, trials: pd.DataFrame, band: Edges) -> np.ndarray:
    """Return µV in a band, shape (trials, 2, channels, samples): a rest epoch, then the trial.

    The mains is notched out, and the EOG is regressed out.
    """
    eeg = Continuous(dataset).pick(used_channels(dataset)).band_pass(band, order=_FILTER_ORDER)
    eeg = eeg.filter(without_mains).regress_eog()
    rests_then_trials = pd.concat([_moved_to_rest(dataset, trials), trials])
    epochs = 1e6 * eeg.cut(rests_then_trials, dataset.contrast.window)
    rest_epochs, trial_epochs = np.split(epochs, 2)
    return np.stack([rest_epochs, trial_epochs], axis=1)


def log_powers_in_windows(dataset: Dataset, pairs: np.ndarray, length_s: float) -> np.ndarray:
    """Return the log power of each channel and band, in sliding windows of ``length_s``.

    ``pairs`` has shape (trials, 2, channels, samples): an epoch of resting EEG, then the trial.
    The result has shape (trials, 2, windows, channels × bands).
    """
    windows = descriptors.windows(pairs, dataset.rate, length_s, _WINDOW_STEP_S)
    log_powers = np.log(descriptors.band_powers(windows, dataset.rate, usable_bands(dataset)))
    return log_powers.reshape(*log_powers.shape[:-2], -1)


def log_powers(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    """Return the log band powers of each trial's epoch of resting EEG, and of the trial itself.

    The shape is (trials, 2, 1, channels × bands), since each whole epoch is a single window.
    """
    pairs = rest_and_trial_epochs(dataset, trials, DRIFT_HIGH_PASS)
    return log_powers_in_windows(dataset, pairs, _WHOLE_EPOCH_S)


def powers_and_band_signals(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    """Return the input of ``Segments``: a structured array, with one record per trial.

    The field ``powers`` is the trial's ``log_powers``. The field ``by_band`` is its epoch of
    resting EEG and the trial itself, filtered in each band. It is in µV, has shape
    (2, bands, channels, samples), and is float32 to halve its memory.
    """
    by_band = [
        rest_and_trial_epochs(dataset, trials, band).astype(np.float32)
        for band in usable_bands(dataset)
    ]
    return side_by_side(powers=log_powers(dataset, trials), by_band=np.stack(by_band, axis=2))


def log_hjorth(windows: np.ndarray) -> np.ndarray:
    """Return the log Hjorth parameters of (..., channels, samples), shape (..., channels × 3)."""
    return np.log(descriptors.hjorth(windows)).reshape(*windows.shape[:-2], -1)


class Segments(TransformerMixin, BaseEstimator):
    """Keeps only each class's most telling band of the EEG, and describes its sliding windows.

    It takes the records of ``powers_and_band_signals``. The windows last ``length_s``, and
    ``describe`` turns their (..., channels, samples) into (..., features).
    """

    def __init__(
        self, describe: Callable[[np.ndarray], np.ndarray], length_s: float, rate: float
    ) -> None:
        self.describe = describe
        self.length_s = length_s
        self.rate = rate

    def fit(self, records: np.ndarray, labels: np.ndarray) -> Self:
        """Choose the band in which each class differs most from resting EEG.

        One LDA per class is fitted to tell its trials' band powers from those at rest, and the band
        of its largest absolute weight is chosen. ``bands_`` holds their indices, without repeats.
        ``records`` is the structured array of ``powers_and_band_signals``.
        """
        weights = AgainstRest().fit(records["powers"], labels).weights_  # (classes, features)
        n_bands = records["by_band"].shape[2]
        strongest_features = np.abs(weights).argmax(axis=1)
        # The features run through all the bands of one channel, and then of the next.
        self.bands_ = np.unique(strongest_features % n_bands)
        return self

    def transform(self, records: np.ndarray) -> np.ndarray:
        """Add up the chosen bands' signals, and compute the features of each sliding window.

        The result has shape (trials, 2, windows, features): a rest epoch, then the trial.
        """
        signals = records["by_band"][:, :, self.bands_].sum(axis=2)
        windows = descriptors.windows(signals, self.rate, self.length_s, _WINDOW_STEP_S)
        return self.describe(windows)
