"""The features of decoders of potentials: amplitudes over time, and their covariances.

The numbers are choices of ours. The decoders were developed on the data of docs/benchmarks.md.
"""

import numpy as np
import pandas as pd
from pyriemann.geometry.base import invsqrtm, logm

from analysis.cleaning import scalp
from analysis.cleaning.bands import EVOKED_BAND, SLOW_POTENTIAL_BAND, Band
from analysis.decoding.estimators.summaries import covariances, downsampled
from analysis.decoding.estimators.tangents import centre_of
from analysis.decoding.features import centring
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from paradigms.contrast import Interval

EVOKED_RATE_HZ = 32
SLOW_RATE_HZ = 20

_REACH_M = 0.025
_FAR_CHANNEL_WEIGHT = 0.1

_CHANNELS_FOR_FULL_SHRINKAGE = 90
_MOST_SHRINKAGE = 0.7
"""Few channels can be decorrelated fully. With many, that would magnify their noise, so the
shrinkage of their covariance grows in step with their number, up to this."""
_OWN_COVARIANCE_SHARE = 0.7
"""How far a trial is whitened by its own covariance, from 0 for not at all to 1 for fully."""
_MOST_WEIGHT_AT = 0.45
_WEIGHT_SD = 0.32
"""Shares of the window. In one of 0 to 0.8 s, the most weight is then at 360 ms."""
_COVARIANCE_WEIGHT = 0.3
"""Against 1 for the amplitudes."""
_TINY = 1e-12


def weighted_epochs(
    dataset: Dataset, trials: pd.DataFrame, interval: Interval, band: Band
) -> np.ndarray:
    """Return band-passed, EOG-regressed epochs (trials, channels, samples), weighted by channel.

    In motorlab's paradigms the potentials are central and parietal, so those channels weigh
    most. In a file from another program they may be anywhere, so all channels weigh the same.
    """
    epochs = Continuous(dataset).band_pass(band).regress_eog().cut(trials, interval)
    if dataset.paradigm:
        nearness = scalp.nearness(dataset.channels, scalp.CENTROPARIETAL, _REACH_M)
        weights = _FAR_CHANNEL_WEIGHT + (1 - _FAR_CHANNEL_WEIGHT) * nearness
        epochs *= weights[:, np.newaxis]
    return epochs


def slow_potentials(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    """Return the window's weighted amplitudes, about 50 ms apart: (trials, channels, times)."""
    epochs = weighted_epochs(dataset, trials, dataset.contrast.window, SLOW_POTENTIAL_BAND)
    return downsampled(epochs, dataset.rate, SLOW_RATE_HZ)


def evoked_vectors(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    """Return (trials, features): each trial's whitened amplitudes, then its log covariance."""
    epochs = weighted_epochs(dataset, trials, dataset.contrast.window, EVOKED_BAND)
    n_trials, n_channels, _ = epochs.shape
    shrinkage = min(_MOST_SHRINKAGE, n_channels / _CHANNELS_FOR_FULL_SHRINKAGE)
    trial_covariances = covariances(epochs, shrinkage)
    amplitudes = downsampled(epochs, dataset.rate, EVOKED_RATE_HZ)

    # Each run is whitened by its mean covariance.
    whitened_covariances = np.empty_like(trial_covariances)
    for group in centring.group_masks(centring.centring_group_numbers(trials)):
        whitener = invsqrtm(centre_of(trial_covariances[group.centred_on]))
        whitened_covariances[group.trials] = whitener @ trial_covariances[group.trials] @ whitener
        amplitudes[group.trials] = whitener @ amplitudes[group.trials]

    # Each trial is then partly whitened by its own covariance, which damps its noisiest directions.
    share = _OWN_COVARIANCE_SHARE
    amplitudes = (
        invsqrtm(share * whitened_covariances + (1 - share) * np.eye(n_channels)) @ amplitudes
    )
    amplitudes *= _time_weights(amplitudes.shape[-1])

    rows, columns = np.triu_indices(n_channels)
    amplitude_features = _unit_variance(amplitudes.reshape(n_trials, -1))
    covariance_features = _unit_variance(logm(whitened_covariances)[:, rows, columns])
    return np.hstack([amplitude_features, _COVARIANCE_WEIGHT * covariance_features])


def _time_weights(n_times: int) -> np.ndarray:
    """Return a weight for each time of the window: a Gaussian that favours its middle."""
    through_window = np.linspace(0, 1, n_times)
    return np.exp(-0.5 * ((through_window - _MOST_WEIGHT_AT) / _WEIGHT_SD) ** 2)


def _unit_variance(vectors: np.ndarray) -> np.ndarray:
    """Scale (trials, features) by one factor, so that the features' variances sum to 1."""
    return vectors / (np.sqrt(vectors.var(axis=0).sum()) + _TINY)
