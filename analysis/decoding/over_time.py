"""When does the information come? A simple decoder at each moment of the trial."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from analysis.cleaning import scalp
from analysis.decoding import centring
from analysis.decoding.clusters import Clusters, cluster_test
from analysis.decoding.cross_validation import FEWEST_TO_SCORE, SLOW_FOLDS
from analysis.decoding.defaults import ALPHA, potential_weights
from analysis.decoding.estimators.ridge import EqualPriorRidge
from analysis.decoding.estimators.scaling import WhitenedPotentials
from analysis.decoding.estimators.summaries import bin_means, covariances
from analysis.decoding.estimators.tangents import BAND, RhythmFeatures
from analysis.decoding.evidence import LEVEL, PermutationTest, balanced_accuracy, interval
from analysis.decoding.folds import split_of
from analysis.trials.artefacts import BANDS
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import cut

PERMUTATIONS = 199
_MOST_MOMENTS = 40


@dataclass(frozen=True)
class OverTime:
    times: np.ndarray
    """The middle of each window."""
    width: float
    scores: np.ndarray
    intervals: np.ndarray
    chance: float
    clusters: Clusters | None
    summary: str


@dataclass(frozen=True)
class Moments:
    trials: pd.DataFrame
    times: np.ndarray
    width: float
    features: list[np.ndarray]
    """Of each moment. No label went into them."""
    summary: str


def moments(dataset: Dataset) -> Moments | None:
    (start, end), trials = dataset.whole_span
    feature, rate = dataset.contrast.feature, dataset.rate
    width, step = (0.1, 0.05) if feature == "erp" else (0.75, 0.25)
    step *= np.ceil(np.ptp(dataset.contrast.span) / step / _MOST_MOMENTS)
    times = step * np.arange(np.ceil((start + width / 2) / step), (end - width / 2) / step + 1e-6)
    counts = np.bincount(trials["label"], minlength=len(dataset.classes))
    if len(times) < 2 or counts.min() < FEWEST_TO_SCORE:
        return None
    firsts = np.round((times - width / 2 - start) * rate).astype(int).clip(0)
    windows = [slice(first, first + int(width * rate)) for first in firsts]
    views, summaries = [], []
    if feature != "erp":
        near = [dataset.channels[row] for row in RhythmFeatures(dataset.channels, rate).strip]
        epochs = cut(dataset, trials, (start, end), BAND, channels=near)
        weights, runs = scalp.pair_weights(near), centring.centring_runs(trials)
        found = (covariances(epochs[..., window], 0.01) for window in windows)
        views.append([centring.recentred(each, weights, runs) for each in found])
        summaries.append("8–30 Hz covariances")
    if feature != "power":
        epochs = cut(dataset, trials, (start, end), BANDS["erp"], without_eyes=True)
        epochs *= potential_weights(dataset)
        found = (
            bin_means(epochs[..., window], max(1, int(width * rate / 3))) for window in windows
        )
        views.append([WhitenedPotentials().fit_transform(each) for each in found])
        summaries.append("0.5–20 Hz amplitudes")
    features = [
        np.hstack([view / np.sqrt(len(each) * view.var(axis=0).sum() + 1e-30) for view in each])
        for each in zip(*views, strict=True)
    ]
    # Folds must keep apart all that these windows reach, and not only the headline's window.
    reach = np.round(np.subtract((start, end), dataset.contrast.window) * rate).astype(int)
    trials = trials.assign(first=trials["first"] + reach[0], last=trials["last"] + reach[1])
    return Moments(trials, times, width, features, " and ".join(summaries))


def decode_moments(found: Moments, test: PermutationTest) -> OverTime:
    labels, split = found.trials["label"].to_numpy(), split_of(found.trials, SLOW_FOLDS)
    labelings = replace(test, count=min(test.count, PERMUTATIONS)).labelings(labels, split)
    ridge, sides, scores = EqualPriorRidge(ALPHA), split.sides(), []
    for features in found.features:
        predicted = np.zeros_like(labelings)
        for train, held in (side for side in sides if side[0].sum() > 1):
            predicted[:, held] = ridge.fit_predict_each(
                features[train], labelings[:, train], features[held]
            )
        scores.append(balanced_accuracy(labelings, predicted))
    table, counts = np.transpose(scores), np.bincount(labels)
    chance = 1 / len(counts)
    z = (table - chance) / np.sqrt(chance**3 * (1 - chance) * np.sum(1 / counts))
    return OverTime(
        found.times,
        found.width,
        table[0],
        np.array([interval(each[0], counts, each[1:]) for each in scores]),
        chance,
        cluster_test([z[:, None]], stats.norm.isf(LEVEL)) if len(table) > 1 else None,
        found.summary,
    )


def over_time(dataset: Dataset, test: PermutationTest) -> OverTime | None:
    found = moments(dataset)
    return decode_moments(found, test) if found else None
