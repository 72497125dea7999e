"""The rhythm decoder's features: five covariances of each trial, as tangent vectors.

The views and their numbers are choices of ours, developed on the data of docs/benchmarks.md.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyriemann.geometry.base import invsqrtm
from scipy import ndimage

from analysis.cleaning.bands import BETA, MU_AND_BETA, WIDE_MU, Band
from analysis.decoding.estimators.summaries import covariances
from analysis.decoding.estimators.tangents import RhythmFeatures, vector_size
from analysis.decoding.features import centring
from analysis.trials.baseline import Baseline
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from analysis.work import in_threads
from paradigms.contrast import Interval


@dataclass(frozen=True)
class View:
    """One of the covariances that the decoder takes of each trial."""

    name: str
    """Only for whoever reads or debugs this."""
    band: Band
    window_share: float
    """Its interval: this share of the decoding window, from the window's start."""
    weight: float
    """Its share of the features' variance, against the other views' weights."""
    delayed: bool = False
    """Whether it is of the sensorimotor channels with their delayed copies, and not of all."""
    constant_power: bool = False
    """Whether every moment of a trial is first given the same power."""
    between_participants: bool = False
    """Whether it is also used to decode one person from others. Such views come first."""

    def pair_weights(self, extractor: RhythmFeatures) -> np.ndarray:
        """Return the weight of each entry of this view's covariance matrix."""
        return extractor.weights.delayed if self.delayed else extractor.weights.plain

    def n_features(self, extractor: RhythmFeatures) -> int:
        """Return the length of this view's tangent vector."""
        return vector_size(self.pair_weights(extractor))


VIEWS = (
    View("plain", MU_AND_BETA, window_share=1.0, weight=2, between_participants=True),
    View(
        "delayed",
        MU_AND_BETA,
        window_share=1.0,
        weight=2,
        delayed=True,
        constant_power=True,
        between_participants=True,
    ),
    View("mu", WIDE_MU, window_share=1.0, weight=1),
    View("beta", BETA, window_share=1.0, weight=1),
    View("early", MU_AND_BETA, window_share=0.5, weight=1, delayed=True),
)

_POWER_SMOOTHING_S = 0.15
"""The standard deviation of the Gaussian over which a moment's power is taken."""
_FEWEST_SAMPLES = 8
_CENTRING_REST_S = 3.0
"""Where runs are centred on their rest, this much of it is used if it was recorded."""
_SHORTEST_REST_S = 0.25
_TINY = 1e-12


def rhythm_vectors(dataset: Dataset, extractor: RhythmFeatures, trials: pd.DataFrame) -> np.ndarray:
    """Return (trials, features): the tangent vectors of all ``VIEWS``, side by side.

    A view is one kind of covariance of a trial, with its own band, interval and channels. Its
    tangent vector is taken around a centre, which removes shifts between runs. Each trial's vector
    of each view is then scaled to length 1. The centre is:

    - usually, the mean of the run's own trials;
    - if the runs differ in their class proportions, the mean of the run's resting EEG, since the
      trials' mean would remove class differences too;
    - if they differ, and too little resting EEG was recorded, the mean of all runs' trials.
    """
    task_by_view = _covariances_by_view(dataset, extractor, trials, dataset.contrast.window)
    rest_by_view = None
    if rest := rest_to_centre_on(dataset, trials):
        rest_by_view = _rest_covariances_by_view(dataset, extractor, trials, rest)
    runs = trials["group"].to_numpy()
    # The trials whose mean may safely be subtracted: each run's, or all together.
    mean_groups = centring.centring_group_numbers(trials)

    def vectors_of(view: View) -> np.ndarray:
        weights = view.pair_weights(extractor)  # For each entry of the covariance matrix.
        if rest_by_view is None:  # The first and third cases.
            vectors = centring.recentred(task_by_view[view], weights, mean_groups)
        else:
            vectors = centring.recentred(task_by_view[view], weights, runs, rest=rest_by_view[view])
        return unit_length(vectors, mean_groups)

    return np.hstack(in_threads(vectors_of, VIEWS))


def unit_length(vectors: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """Scale each row of (trials, features) to length 1, with run means removed before and after.

    Only its direction is left, so that an outlier weighs no more than any other trial.
    """
    centred = centring.less_run_means(vectors, runs)
    lengths = np.linalg.norm(centred, axis=1, keepdims=True)
    return centring.less_run_means(centred / (lengths + _TINY), runs)


def _covariances_by_view(
    dataset: Dataset, extractor: RhythmFeatures, trials: pd.DataFrame, interval: Interval
) -> dict[View, np.ndarray]:
    """Return each view's covariances of the trials over ``interval``, shape (trials, n, n).

    A view is one kind of covariance, with its own band, channels and part of the interval.
    """
    by_view = {}
    for band in dict.fromkeys(view.band for view in VIEWS):  # Views of one band share its epochs.
        epochs = Continuous(dataset).band_pass(band).cut(trials, interval)
        np.nan_to_num(epochs, copy=False)  # Samples that were not recorded count as 0 V.
        for view in VIEWS:
            if view.band == band:
                by_view[view] = _covariances_of_view(view, epochs, extractor, dataset.rate)
    return by_view


def _covariances_of_view(
    view: View, epochs: np.ndarray, extractor: RhythmFeatures, rate: float
) -> np.ndarray:
    """Return one kind of covariance, ``view``, of epochs that are already filtered to its band.

    ``epochs`` has shape (trials, channels, samples), and the result (trials, n, n). Here n is the
    number of channels or, for a view with time-delayed copies, twice that of the motor channels.
    """
    n_samples = max(_FEWEST_SAMPLES, int(view.window_share * epochs.shape[-1]))
    epochs = epochs[..., :n_samples]
    if view.constant_power:
        epochs = _with_constant_power_over_time(
            epochs, extractor.plain_covariances(epochs).mean(axis=0), rate
        )
    return (
        extractor.delayed_covariances(epochs)
        if view.delayed
        else extractor.plain_covariances(epochs)
    )


def _with_constant_power_over_time(
    epochs: np.ndarray, mean_covariance: np.ndarray, rate: float
) -> np.ndarray:
    """Divide (trials, channels, samples) at each moment by the smoothed amplitude of all channels.

    One burst then cannot dominate its trial. The amplitude is taken after whitening by the mean
    covariance, so that every direction counts alike in it.
    """
    whitener = invsqrtm(mean_covariance)
    scaled = np.empty_like(epochs)
    for index, epoch in enumerate(epochs):
        power = np.mean((whitener @ epoch) ** 2, axis=0)
        smoothed = ndimage.gaussian_filter1d(power, _POWER_SMOOTHING_S * rate)
        scaled[index] = epoch / np.sqrt(smoothed + _TINY)
    return scaled


class CentringRest(NamedTuple):
    """The resting EEG that runs are centred on."""

    interval: Interval
    is_whole: np.ndarray
    """A mask of the trials in which all of it was recorded."""


def rest_to_centre_on(dataset: Dataset, trials: pd.DataFrame) -> CentringRest | None:
    """Return the resting EEG to centre on, if the runs differ in their class proportions.

    Two intervals are tried in turn: a few seconds up to the baseline's end, then the baseline
    alone. The first that is fully recorded in at least half of the trials is used. Return None if
    neither is, or if the runs are alike.
    """
    if not centring.shares_differ(trials):
        return None
    start, end = dataset.contrast.baseline
    longer = (min(start, end - _CENTRING_REST_S), end)
    # Lost samples are NaN in every channel, so one channel is enough to find them.
    any_channel = Continuous(dataset).pick(dataset.channels[:1])
    for interval in (longer, (start, end)):
        is_whole = np.isfinite(any_channel.cut(trials, interval)).all(axis=(1, 2))
        if is_whole.sum() >= len(trials) / 2:
            return CentringRest(interval, is_whole)
    return None


def _rest_covariances_by_view(
    dataset: Dataset, extractor: RhythmFeatures, trials: pd.DataFrame, rest: CentringRest
) -> dict[View, np.ndarray]:
    """Return each view's covariances of the resting EEG before each trial, shape (trials, n, n).

    A trial that lacks some of it borrows from its nearest neighbour.
    """
    by_view = _covariances_by_view(dataset, extractor, trials[rest.is_whole], rest.interval)
    nearest = _nearest_usable(rest.is_whole)
    return {view: matrices[nearest] for view, matrices in by_view.items()}


def _nearest_usable(is_usable: np.ndarray) -> np.ndarray:
    """Return for each trial the nearest usable one, as an index into the usable trials alone.

    A usable trial maps to itself. This lets a trial whose baseline was lost borrow a neighbour's.
    """
    usable = np.flatnonzero(is_usable)
    halfway_points = (usable[1:] + usable[:-1]) / 2
    return np.searchsorted(halfway_points, np.arange(len(is_usable)))


def rest_covariances(
    dataset: Dataset,
    trials: pd.DataFrame,
    baseline: Baseline | None = None,
    shortest_s: float = _SHORTEST_REST_S,
) -> np.ndarray | None:
    """Return the mu and beta covariance of each trial's baseline: (trials, channels, channels).

    That is the contrast's, unless a ``baseline`` is given that keeps clear of the trial before.
    Only its recorded samples are used. A trial whose baseline is under ``shortest_s``, flat or not
    clear borrows the nearest trial's covariance. Return None if that is so for over half of them.
    """
    interval = baseline.interval if baseline else dataset.contrast.baseline
    epochs = Continuous(dataset).band_pass(MU_AND_BETA).cut(trials, interval)
    recorded = [epoch[:, np.isfinite(epoch[0])] for epoch in epochs]
    fewest_samples = shortest_s * dataset.rate
    is_usable = np.array(
        [rest.shape[1] >= fewest_samples and rest.std() > _TINY for rest in recorded], dtype=bool
    )
    if baseline:
        is_usable &= baseline.is_clear[trials.index].to_numpy()
    if is_usable.sum() < len(trials) / 2:
        return None
    matrices = np.array([covariances(recorded[index]) for index in np.flatnonzero(is_usable)])
    return matrices[_nearest_usable(is_usable)]


def rest_and_trial_covariances(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    """Return (trials, 2, channels, channels): the covariance of the baseline, then of the window.

    Both are of the mu and beta band. ``rest_covariances`` must have found enough rest.
    """
    rest = rest_covariances(dataset, trials)
    assert rest is not None
    epochs = Continuous(dataset).band_pass(MU_AND_BETA).cut(trials, dataset.contrast.window)
    return np.stack([rest, covariances(epochs)], axis=1)
