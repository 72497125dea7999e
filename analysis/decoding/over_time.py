"""When does the information come? A simple decoder in a window that slides over the trial."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from analysis.cleaning import scalp
from analysis.cleaning.bands import EVOKED_BAND, MU_AND_BETA
from analysis.decoding.clusters import Clusters, cluster_test
from analysis.decoding.cross_validation import FEWEST_TO_SCORE, SLOW_FOLDS
from analysis.decoding.defaults import RHYTHM_PENALTY
from analysis.decoding.estimators.ridge import EqualPriorRidge
from analysis.decoding.estimators.scaling import WhitenedPotentials
from analysis.decoding.estimators.summaries import bin_means, covariances
from analysis.decoding.estimators.tangents import RhythmFeatures
from analysis.decoding.evidence import (
    SIGNIFICANCE_LEVEL,
    PermutationTest,
    balanced_accuracy,
    smallest_p_of,
    wilson_interval,
)
from analysis.decoding.features import centring
from analysis.decoding.features.potentials import weighted_epochs
from analysis.decoding.folds import Fold, split_of
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from analysis.trials.intervals import WholeSpan
from analysis.work import in_threads
from paradigms.contrast import Interval

PERMUTATIONS = 199
_MOST_WINDOWS = 40
"""A long trial gets a longer step, so that the cost stays in bounds."""
_SHRINKAGE = 0.01
"""More than the default decoder's, since a sliding window has few samples."""
_AMPLITUDES_IN_A_WINDOW = 3
_ROUNDING = 1e-6
_TINY = 1e-30


@dataclass(frozen=True)
class OverTime:
    """The held-out balanced accuracy in each sliding window."""

    times: np.ndarray
    """The middle of each window, in seconds from time zero."""
    width: float
    """Seconds."""
    scores: np.ndarray
    intervals: np.ndarray
    """Shape (times, 2): each score's 95 % interval."""
    chance: float
    clusters: Clusters | None
    """None where the design allows no test."""
    summary: str


@dataclass(frozen=True)
class SlidingWindows:
    """The trials' features in each sliding window."""

    trials: pd.DataFrame
    times: np.ndarray
    width: float
    features: list[np.ndarray]
    """One array per window, of shape (trials, features)."""
    summary: str


def over_time(dataset: Dataset, test: PermutationTest) -> OverTime | None:
    """Decode each sliding window of the trials. None if the trials are too short or too few."""
    windows = sliding_windows(dataset)
    return decode_windows(windows, test) if windows else None


def sliding_windows(dataset: Dataset) -> SlidingWindows | None:
    """Return the features of each window: covariances for rhythms, amplitudes for potentials.

    Return None if fewer than two windows fit into a trial, or if a class has too few trials that
    were recorded throughout the span that the windows cover.
    """
    kind = dataset.signal_kind
    span = dataset.whole_span
    width = kind.sliding_window_s
    times = _window_middles(dataset, span.interval)
    if len(times) < 2 or dataset.class_sizes(span.trials).min() < FEWEST_TO_SCORE:
        return None
    start, _ = span.interval
    first_samples = np.round((times - width / 2 - start) * dataset.rate).astype(int).clip(0)
    windows = [slice(first, first + int(width * dataset.rate)) for first in first_samples]

    features_by_kind = {}
    if kind.decodes_rhythms:
        features_by_kind[f"{MU_AND_BETA} covariances"] = _covariance_features(
            dataset, span, windows
        )
    if kind.decodes_potentials:
        features_by_kind[f"{EVOKED_BAND} amplitudes"] = _amplitude_features(dataset, span, windows)
    features = [
        _join_with_equal_variance(window_parts)
        for window_parts in zip(*features_by_kind.values(), strict=True)
    ]

    # Cross-validation drops a training trial that overlaps a test trial, going by their "first" and
    # "last" samples. Those bound the main decoding window, so widen them to the sliding windows.
    beyond_window = np.subtract(span.interval, dataset.contrast.window)
    start_shift, end_shift = np.round(beyond_window * dataset.rate).astype(int)
    trials = span.trials
    trials = trials.assign(first=trials["first"] + start_shift, last=trials["last"] + end_shift)
    return SlidingWindows(trials, times, width, features, " and ".join(features_by_kind))


def _window_middles(dataset: Dataset, span: Interval) -> np.ndarray:
    """Return the centres, in seconds from time zero, of the sliding windows that fit in ``span``.

    They are multiples of one step, which is lengthened for long trials to limit the number of
    windows.
    """
    kind = dataset.signal_kind
    n_steps = np.ptp(dataset.contrast.span) / kind.sliding_step_s
    step = kind.sliding_step_s * np.ceil(n_steps / _MOST_WINDOWS)
    earliest = span[0] + kind.sliding_window_s / 2
    latest = span[1] - kind.sliding_window_s / 2
    return step * np.arange(np.ceil(earliest / step), latest / step + _ROUNDING)


def _covariance_features(
    dataset: Dataset, span: WholeSpan, windows: list[slice]
) -> list[np.ndarray]:
    """Return each window's tangent vectors (trials, features), of the sensorimotor channels."""
    sensorimotor_rows = RhythmFeatures(dataset.channels, dataset.rate).strip
    channels = [dataset.channels[row] for row in sensorimotor_rows]
    eeg = Continuous(dataset).pick(channels).band_pass(MU_AND_BETA)
    epochs = eeg.cut(span.trials, span.interval)
    weights = scalp.pair_weights(channels)
    runs = centring.centring_group_numbers(span.trials)

    def vectors_in(window: slice) -> np.ndarray:
        return centring.recentred(covariances(epochs[..., window], _SHRINKAGE), weights, runs)

    return in_threads(vectors_in, windows)


def _amplitude_features(
    dataset: Dataset, span: WholeSpan, windows: list[slice]
) -> list[np.ndarray]:
    """Return each window's whitened amplitudes (trials, features), a few for each channel."""
    epochs = weighted_epochs(dataset, span.trials, span.interval, EVOKED_BAND)
    samples_in_window = dataset.signal_kind.sliding_window_s * dataset.rate
    bin_size = max(1, int(samples_in_window / _AMPLITUDES_IN_A_WINDOW))
    return [
        WhitenedPotentials().fit_transform(bin_means(epochs[..., window], bin_size))
        for window in windows
    ]


def _join_with_equal_variance(parts: tuple[np.ndarray, ...]) -> np.ndarray:
    """Put arrays (trials, features) side by side, with equal shares of a total variance of 1."""
    scaled = [part / np.sqrt(len(parts) * part.var(axis=0).sum() + _TINY) for part in parts]
    return np.hstack(scaled)


def decode_windows(windows: SlidingWindows, test: PermutationTest) -> OverTime:
    """Cross-validate a ridge classifier in each window, and test the scores by clusters in time."""
    labels = windows.trials["label"].to_numpy()
    split = split_of(windows.trials, SLOW_FOLDS)
    labelings = test.at_most(PERMUTATIONS).labelings(labels, split)
    folds = split.train_test_masks()
    by_window = [_held_out_scores(features, labelings, folds) for features in windows.features]
    scores = np.column_stack(by_window)  # Shape (labelings, windows).

    class_sizes = np.bincount(labels)
    chance = 1 / len(class_sizes)
    clusters = None
    if len(labelings) > 1:
        # The variance of a mean of the classes' recalls, each of which is binomial at chance.
        variance = chance**3 * (1 - chance) * np.sum(1 / class_sizes)
        z = (scores - chance) / np.sqrt(variance)
        as_one_channel = z[:, np.newaxis, :]
        threshold = stats.norm.isf(SIGNIFICANCE_LEVEL)
        clusters = cluster_test(as_one_channel, threshold, smallest_p_of(labelings))
    # In each window, the first score is that of the true labels, and the rest are of shuffles.
    intervals = [wilson_interval(true, class_sizes, null) for true, *null in scores.T]
    return OverTime(
        times=windows.times,
        width=windows.width,
        scores=scores[0],
        intervals=np.array(intervals),
        chance=chance,
        clusters=clusters,
        summary=windows.summary,
    )


def _held_out_scores(features: np.ndarray, labelings: np.ndarray, folds: list[Fold]) -> np.ndarray:
    """Return a ridge classifier's held-out balanced accuracy for each row of ``labelings``.

    ``features`` has shape (trials, features), and ``labelings`` (labelings, trials).
    """
    ridge = EqualPriorRidge(RHYTHM_PENALTY)
    predicted = np.zeros_like(labelings)
    for train, test in folds:
        if train.sum() > 1:  # Long trials that overlap can leave a fold nothing to train on.
            predicted[:, test] = ridge.fit_predict_each(
                features[train], labelings[:, train], features[test]
            )
    return balanced_accuracy(labelings, predicted)
