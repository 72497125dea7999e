"""The thumb-index paper (10.1016/j.artmed.2014.12.006): areas under the curve."""

from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import BaseEstimator, clone
from sklearn.metrics import balanced_accuracy_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from analysis.cleaning.bands import Band
from analysis.cleaning.filters import without_mains
from analysis.cleaning.scalp import weighted_average_reference
from analysis.decoding.cross_validation import examples, quietly
from analysis.decoding.evidence import PermutationTest, p_value_of
from analysis.decoding.folds import split_of
from analysis.decoding.wording import seconds
from analysis.papers.findings import Finding, Grid, Settings
from analysis.papers.parts import descriptors as features
from analysis.papers.parts.classifiers import SearchedSvm, TanhNetwork
from analysis.papers.parts.curve_fits import sum_of_sines, symbolic_regression
from analysis.papers.procedures import PaperMethod, Procedure
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from analysis.trials.intervals import offsets
from analysis.work import spread

BAND, CHANNELS = Band(0.53, 30.0), ["C3", "Cz"]
LIMITS_UV = {Band(0.53, 2.0): 50.0, Band(20.0, 35.0): 35.0}
SUMS, REPEATS, SCAN_REPEATS = (1, 3, 5, 10, 20), 20, 5
NAMES = {"ann": "Network", "svm": "SVM"}
PUBLISHED = {"auc-ann": "38 % on single trials", "auc-svm": "45 % with 20 trials summed"}


def _signals(dataset: Dataset, trials: pd.DataFrame, band: Band = BAND) -> np.ndarray:
    """Return C3 and Cz in µV, against the weighted average of the other channels."""
    rows = [dataset.channels.index(name) for name in dataset.require(CHANNELS)]
    mixing = weighted_average_reference(dataset.channels)[rows]
    eeg = Continuous(dataset).mix(mixing).band_pass(band).filter(without_mains)
    return 1e6 * eeg.cut(trials, dataset.contrast.window)


def _clean(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    return np.all(
        [
            np.abs(_signals(dataset, trials, b)).max(axis=(1, 2)) <= uv
            for b, uv in LIMITS_UV.items()
        ],
        axis=0,
    )


def _areas(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    return features.flat(features.areas(_signals(dataset, trials), dataset.rate, 0.16, 0.08))


def _classifier(kind: str, seed: int) -> BaseEstimator:
    return make_pipeline(StandardScaler(), SearchedSvm() if kind == "svm" else TanhNetwork(seed))


def _summed_accuracy(
    classifier: BaseEstimator,
    areas: np.ndarray,
    labels: np.ndarray,
    count: int,
    at_random: bool,
    seed: tuple[int, int],
) -> float:
    """Split 60/40, and only then sum ``count`` trials of a class, drawn with replacement.

    Unless ``at_random``, each class's test trials are one stretch of time. Areas add as signals do.
    """
    rng, sides = np.random.default_rng(seed), ([], [])  # type: ignore[var-annotated]
    for label in np.unique(labels):
        own = np.flatnonzero(labels == label)
        own = rng.permutation(own) if at_random else np.roll(own, rng.integers(len(own)))
        for side, pool in zip(sides, np.split(own, [round(0.6 * len(own))]), strict=True):
            side.append(rng.choice(pool, (len(pool), count)) if count > 1 else pool[:, None])
    train, test = map(np.vstack, sides)
    with quietly():
        fitted = clone(classifier).fit(areas[train].sum(axis=1), labels[train[:, 0]])
    return float(balanced_accuracy_score(labels[test[:, 0]], fitted.predict(areas[test].sum(1))))


def _as_published(
    classifier: BaseEstimator, count: int, areas: np.ndarray, labels: np.ndarray, seed: int
) -> float:
    each = partial(_summed_accuracy, classifier, areas, labels, count, True)
    return float(np.mean([each((seed, repeat)) for repeat in range(REPEATS)]))


def _auc(kind: str, dataset: Dataset, settings: Settings) -> PaperMethod:
    classifier, count = _classifier(kind, settings.seed), 20 if kind == "svm" else 1
    return PaperMethod(
        name=f"auc-{kind}",
        summary="the area under the curve of C3 and Cz in 160 ms windows, in single trials",
        describe=partial(_areas, dataset),
        classifier=classifier,
        keep=partial(_clean, dataset),
        slow=True,
        published=Procedure(
            f"{REPEATS} random 60/40 splits{f', then sums of {count} trials' * (count > 1)}",
            partial(_as_published, classifier, count),
        ),
    )


auc_svm, auc_ann = partial(_auc, "svm"), partial(_auc, "ann")


def _mean_accuracies(
    seed: int, cells: list[tuple[str, np.ndarray, np.ndarray, int]], repeats: int
) -> np.ndarray:
    jobs = [
        (_classifier(kind, seed), areas, labels, count, False, (seed, repeat))
        for (kind, areas, labels, count), repeat in product(cells, range(repeats))
    ]
    return np.reshape(spread(_summed_accuracy, jobs, len(jobs)), (-1, repeats)).mean(axis=1)


@dataclass(frozen=True)
class SummedTrials(Finding):
    n_trials: int
    by_sum: Grid
    by_session: Grid | None

    def measures(self) -> dict[str, Any]:
        return {f"{name} by trials summed": self.by_sum.column(name) for name in NAMES.values()}


def summed_trials(dataset: Dataset, settings: Settings) -> SummedTrials:
    trials, areas, _ = examples(auc_svm(dataset, settings), dataset)
    labels, columns, by_session = trials["label"].to_numpy(), list(NAMES.values()), None
    cells = [(kind, areas, labels, count) for count, kind in product(SUMS, NAMES)]
    by_sum = _mean_accuracies(settings.seed, cells, REPEATS).reshape(len(SUMS), -1)
    sessions = trials["run"].map(lambda run: dataset.recordings[run].session).to_numpy()
    if len(names := np.unique(sessions)) > 1:
        parts = [*(sessions == name for name in names), sessions == sessions]
        cells = [(kind, areas[p], labels[p], 1) for p, kind in product(parts, NAMES)]
        shares = _mean_accuracies(settings.seed, cells, SCAN_REPEATS).reshape(len(parts), -1)
        by_session = Grid([*(f"Session {name}" for name in names), "Pooled"], columns, shares)
    return SummedTrials(len(trials), Grid(list(map(str, SUMS)), columns, by_sum), by_session)


@dataclass(frozen=True)
class WindowScan(Finding):
    grid: Grid


def window_scan(dataset: Dataset, settings: Settings) -> WindowScan:
    start, trials = dataset.contrast.window[0], examples(auc_svm(dataset, settings), dataset).trials
    areas = features.areas(_signals(dataset, trials), dataset.rate, 0.08, 0.08)
    firsts, kinds = range(0, areas.shape[-1] - 3, 4), list(product((1, 10), NAMES))
    cells = [
        (kind, features.flat(areas[..., first : first + 4]), trials["label"].to_numpy(), count)
        for first, (count, kind) in product(firsts, kinds)
    ]
    rows = [seconds((round(start + 0.08 * f, 2), round(start + 0.08 * (f + 4), 2))) for f in firsts]
    columns = [f"{NAMES[kind]}, {count} trial{'s' * (count > 1)}" for count, kind in kinds]
    shares = _mean_accuracies(settings.seed, cells, SCAN_REPEATS)
    return WindowScan(Grid(rows, columns, shares.reshape(len(rows), len(columns))))


@dataclass(frozen=True)
class ReactionTimes(Finding):
    milliseconds: dict[str, np.ndarray]
    p_value: float | None = None
    """Of the difference in means, shuffling whole blocks. None where the design allows no test."""
    stable: bool | None = None
    """The paper's grouping: whether Wilcoxon's test of single trials finds no difference."""

    def measures(self) -> dict[str, Any]:
        return {} if self.stable is None else {"stable reaction times": self.stable}


def reaction_times(dataset: Dataset, settings: Settings) -> ReactionTimes:
    timed = dataset.trials.dropna(subset="reaction_time")
    groups = {
        dataset.classes[label]: 1000 * t.to_numpy()
        for label, t in timed.groupby("label")["reaction_time"]
    }
    if len(groups) != 2:
        return ReactionTimes(groups)
    first, second = (times[: min(map(len, groups.values()))] for times in groups.values())
    stable = bool((first == second).all() or stats.wilcoxon(first, second).pvalue >= 0.05)
    return ReactionTimes(
        groups, reaction_time_test(timed, PermutationTest(seed=settings.seed)), stable
    )


def reaction_time_test(timed: pd.DataFrame, test: PermutationTest) -> float | None:
    labels, times = timed["label"].to_numpy(), timed["reaction_time"].to_numpy()
    own = test.labelings(labels, split_of(timed)) == labels[0]
    return p_value_of(np.abs(own @ times / own.sum(axis=1) - ~own @ times / (~own).sum(axis=1)))


class Fit(NamedTuple):
    mean: np.ndarray
    sines: np.ndarray
    evolved: np.ndarray
    formula: str
    explained: list[float]
    """R² of the sines and of the formula."""


@dataclass(frozen=True)
class Regression(Finding):
    times: np.ndarray
    fits: list[Fit]
    """Of each class's mean at C3."""


def _fit(times: np.ndarray, mean: np.ndarray, seed: int) -> Fit:
    sines, (evolved, formula) = sum_of_sines(times, mean, 8), symbolic_regression(times, mean, seed)
    explained = [float(1 - np.var(mean - fit) / np.var(mean)) for fit in (sines, evolved)]
    return Fit(mean, sines, evolved, formula, explained)


def regression(dataset: Dataset, settings: Settings) -> Regression:
    trials = examples(auc_svm(dataset, settings), dataset).trials
    step = max(1, round(dataset.rate / 100))
    times = (offsets(dataset.contrast.window, dataset.rate) / dataset.rate)[::step]
    signals = _signals(dataset, trials)[:, 0, ::step]
    means = [signals[trials["label"] == i].mean(axis=0) for i in range(len(dataset.classes))]
    jobs = [(times, mean, settings.seed) for mean in means]
    return Regression(times, spread(_fit, jobs, len(jobs)))


PARTS = [summed_trials, window_scan, reaction_times, regression]
