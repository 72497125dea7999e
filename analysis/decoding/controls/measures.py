"""What the controls measure in each trial. Nothing here looks at which trial has which label."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyriemann.geometry.base import invsqrtm

from analysis.cleaning.bands import EVOKED_BAND, EYE_MOVEMENT_BAND, Band
from analysis.decoding.estimators.summaries import covariances, downsampled
from analysis.decoding.features.centring import centring_group_numbers, less_run_means
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous

# These are choices of ours.
_SHRINKAGE = 0.1
"""Of the channels' correlations. With none, decorrelating them would magnify the sensors' noise."""
_EYE_RATE_HZ = 5
_POTENTIAL_RATE_HZ = 10
_TINY_POWER = 1e-30


class Measures(NamedTuple):
    """Numbers that describe each kept trial, of which each belongs to one channel."""

    values: np.ndarray
    """Shape (trials, measures)."""
    channels: list[str]
    """The channel of each measure."""

    def at(self, channels: Sequence[str]) -> "Measures":
        """Return only the measures of these channels."""
        columns = [column for column, name in enumerate(self.channels) if name in channels]
        return Measures(self.values[:, columns], [self.channels[column] for column in columns])


def joined(parts: Sequence[Measures]) -> Measures:
    """Return several sets of measures of the same trials as one."""
    channels = [name for part in parts for name in part.channels]
    return Measures(np.hstack([part.values for part in parts]), channels)


def window_covariances(dataset: Dataset, band: Band) -> np.ndarray:
    """Return the kept trials' covariances in the decoding window: (trials, channels, channels)."""
    epochs = Continuous(dataset).band_pass(band).cut(dataset.trials, dataset.contrast.window)
    return covariances(epochs, shrinkage=0)


def log_power(matrices: np.ndarray, trials: pd.DataFrame) -> np.ndarray:
    """Return each channel's log power, from covariances of the ``trials``: (trials, channels).

    The mean of the trial's run is subtracted. The mean of all trials is used instead if that run is
    very short, or if the runs differ in their class proportions.
    """
    power = np.diagonal(matrices, axis1=1, axis2=2)
    return less_run_means(np.log(power + _TINY_POWER), centring_group_numbers(trials))


def local_covariances(matrices: np.ndarray) -> np.ndarray:
    """Return covariances (trials, n, n) with what the channels have in common taken out.

    Every source reaches many electrodes. Like a Laplacian, this leaves each channel with what is
    under it, but it works with any number of channels and needs no positions.
    """
    spatial_filters = _decorrelating_filters(matrices.mean(axis=0))
    return spatial_filters @ matrices @ spatial_filters.T


def _decorrelating_filters(covariance: np.ndarray) -> np.ndarray:
    """Return a spatial filter per channel (row), by symmetric whitening of their correlations."""
    deviations = np.sqrt(np.diag(covariance) + _TINY_POWER)
    correlations = covariance / np.outer(deviations, deviations)
    shrunk = (1 - _SHRINKAGE) * correlations + _SHRINKAGE * np.eye(len(covariance))
    return invsqrtm(shrunk) / deviations


def local_power(dataset: Dataset, matrices: np.ndarray) -> Measures:
    """Return the log power under each channel, from the kept trials' covariances."""
    return Measures(log_power(local_covariances(matrices), dataset.trials), dataset.channels)


def slow_waves(dataset: Dataset, channels: list[str]) -> np.ndarray:
    """Return volts in the eyes' band in steps of about 0.2 s, shape (trials, channels, times).

    They start at time zero if the window starts later, since a glance follows its cue at once.
    """
    start, end = dataset.contrast.window
    eeg = Continuous(dataset).pick(channels).band_pass(EYE_MOVEMENT_BAND)
    epochs = eeg.cut(dataset.trials, (min(start, 0.0), end))
    # The part before the window may not have been recorded, and then counts as 0 V.
    return downsampled(np.nan_to_num(epochs), dataset.rate, _EYE_RATE_HZ)


def eye_activity(dataset: Dataset, waves: np.ndarray, channels: list[str]) -> Measures:
    """Return the amplitudes and the log power of ``slow_waves`` at these channels.

    A glance at the cue shows in the amplitudes. Blinks come at any time, and show in the power.
    Decorrelating the channels tells the two apart.
    """
    mean_covariance = np.mean(waves @ waves.swapaxes(1, 2), axis=0)
    local = _decorrelating_filters(mean_covariance) @ waves
    power = np.log(np.mean(local**2, axis=-1, keepdims=True) + _TINY_POWER)
    return _by_channel(dataset, np.concatenate([local, power], axis=-1), channels)


def amplitudes(dataset: Dataset, channels: list[str]) -> Measures:
    """Return the window's amplitudes in steps of about 0.1 s, less what the EOG explains."""
    eeg = Continuous(dataset).pick(channels).band_pass(EVOKED_BAND).regress_eog()
    epochs = eeg.cut(dataset.trials, dataset.contrast.window)
    return _by_channel(dataset, downsampled(epochs, dataset.rate, _POTENTIAL_RATE_HZ), channels)


def _by_channel(dataset: Dataset, values: np.ndarray, channels: list[str]) -> Measures:
    """Return (trials, channels, n) as measures, each less the mean of its run."""
    n_trials, _, n_per_channel = values.shape
    centred = less_run_means(values.reshape(n_trials, -1), centring_group_numbers(dataset.trials))
    return Measures(centred, [name for name in channels for _ in range(n_per_channel)])
