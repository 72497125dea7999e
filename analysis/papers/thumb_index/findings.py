"""The numbers behind the thumb-index paper's tables, its reaction times and its curve fits."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import BaseEstimator

from analysis.decoding.evidence import PermutationTest, p_value_of
from analysis.papers.findings import Finding, Grid, Settings
from analysis.papers.parts import descriptors
from analysis.papers.parts.curve_fits import Formula, sum_of_sines, symbolic_regression
from analysis.papers.thumb_index.methods import (
    REPEATS,
    SummedTrialsProblem,
    area_features,
    c3_and_cz,
    clean_trials,
    network,
    summed_accuracy,
    svm,
)
from analysis.physiology.averages import by_class
from analysis.trials.dataset import Dataset
from analysis.trials.intervals import interval_text, offsets
from analysis.work import run_jobs

# The paper's.
_TRIALS_SUMMED = (1, 3, 5, 10, 20)
_NARROW_WINDOW_S = 0.08
_WINDOWS_AT_A_TIME = 4
_TRIALS_SUMMED_IN_SCAN = {"1 trial": 1, "10 trials": 10}
_WILCOXON_LEVEL = 0.05
_N_SINES = 8

# Ours.
_FEW_REPEATS = 5
"""For the scan of windows, where the paper has 10, and for the table of sessions."""
_FITTED_POINTS_PER_SECOND = 100


def _classifiers(seed: int) -> dict[str, BaseEstimator]:
    """Return the paper's two unfitted classifiers, by their names in the tables."""
    return {"Network": network(seed), "SVM": svm()}


def _mean_accuracies(problems: list[SummedTrialsProblem], repeats: int, seed: int) -> np.ndarray:
    """Return each problem's mean balanced accuracy over ``repeats`` splits, shape (problems,).

    Each split tests on consecutive trials of each class, from a start that the seed picks. With
    test trials picked at random, slow drift could be mistaken for a difference between the classes.
    """
    at_random = False
    jobs = [
        (problem, at_random, (seed, repeat)) for problem in problems for repeat in range(repeats)
    ]
    accuracies = run_jobs(summed_accuracy, jobs, len(jobs))
    return np.reshape(accuracies, (len(problems), repeats)).mean(axis=1)


@dataclass(frozen=True)
class SummedTrials(Finding):
    """Both classifiers' accuracy, by the number of trials summed and by session."""

    n_trials: int
    """The number of trials that pass the paper's amplitude limits."""
    by_sum: Grid
    by_session: Grid | None
    """On single trials. None if there is only one session."""

    def measures(self) -> dict[str, Any]:
        """Return each classifier's accuracy by the number of trials summed."""
        grid = self.by_sum
        return {f"{name} by trials summed": grid.column(name) for name in grid.columns}


def summed_trials(dataset: Dataset, settings: Settings) -> SummedTrials:
    """Score the paper's two classifiers, a neural network and an SVM, in two tables.

    In the first, each example is the sum of several trials of one class, which averages noise away.
    The second has single trials, session by session. The features are areas under the EEG waveform.
    """
    trials = clean_trials(dataset)
    areas = area_features(dataset, trials)
    labels = trials["label"].to_numpy()
    sessions = trials["run"].map(lambda run: dataset.recordings[run].session).to_numpy()
    by_sum = _accuracies_by_sum(areas, labels, settings.seed)
    by_session = None
    if len(np.unique(sessions)) > 1:
        by_session = _accuracies_by_session(areas, labels, sessions, settings.seed)
    return SummedTrials(len(trials), by_sum, by_session)


def _accuracies_by_sum(areas: np.ndarray, labels: np.ndarray, seed: int) -> Grid:
    """Return accuracies, with one row per number of trials summed and one column per classifier.

    ``areas`` holds the areas under the EEG waveform, shape (trials, features). The paper adds up
    several trials of one class into one example, which lowers the noise.
    """
    classifiers = _classifiers(seed)
    problems = []
    for n_summed in _TRIALS_SUMMED:
        for classifier in classifiers.values():
            problems.append(SummedTrialsProblem(classifier, areas, labels, n_summed))
    rows = [str(n_summed) for n_summed in _TRIALS_SUMMED]
    accuracies = _mean_accuracies(problems, REPEATS, seed)
    return Grid(rows, list(classifiers), accuracies.reshape(len(rows), len(classifiers)))


def _accuracies_by_session(
    areas: np.ndarray, labels: np.ndarray, sessions: np.ndarray, seed: int
) -> Grid:
    """Return single-trial accuracies, with one row per session and one column per classifier.

    A last row pools all sessions. ``areas`` holds the areas under the EEG waveform in short
    windows, shape (trials, features), and ``sessions`` names each trial's session.
    """
    masks = {f"Session {session}": sessions == session for session in np.unique(sessions)}
    masks["Pooled"] = np.ones(len(sessions), dtype=bool)
    classifiers = _classifiers(seed)
    problems = []
    for mask in masks.values():
        for classifier in classifiers.values():
            problems.append(SummedTrialsProblem(classifier, areas[mask], labels[mask], n_summed=1))
    accuracies = _mean_accuracies(problems, _FEW_REPEATS, seed)
    return Grid(list(masks), list(classifiers), accuracies.reshape(len(masks), len(classifiers)))


@dataclass(frozen=True)
class WindowScan(Finding):
    """The accuracy from short parts of the decoding window."""

    grid: Grid
    """One row per part, and one column for each classifier and number of trials summed."""


class _ScanColumn(NamedTuple):
    """How the cells in one column of the window scan are scored."""

    classifier: BaseEstimator
    n_summed: int


def window_scan(dataset: Dataset, settings: Settings) -> WindowScan:
    """Score successive short parts of the decoding window, to see when the classes differ.

    A part's features are the areas under C3 and Cz in four adjacent narrow windows.
    """
    trials = clean_trials(dataset)
    labels = trials["label"].to_numpy()
    epochs = c3_and_cz(dataset, trials)
    areas = descriptors.areas(epochs, dataset.rate, _NARROW_WINDOW_S, step_s=_NARROW_WINDOW_S)

    columns = {}
    for in_words, n_summed in _TRIALS_SUMMED_IN_SCAN.items():
        for name, classifier in _classifiers(settings.seed).items():
            columns[f"{name}, {in_words}"] = _ScanColumn(classifier, n_summed)

    rows = []
    problems = []
    n_windows = areas.shape[-1]
    for stop in range(_WINDOWS_AT_A_TIME, n_windows + 1, _WINDOWS_AT_A_TIME):
        first = stop - _WINDOWS_AT_A_TIME
        rows.append(
            interval_text((_window_start_s(dataset, first), _window_start_s(dataset, stop)))
        )
        features = descriptors.flat(areas[..., first:stop])
        for column in columns.values():
            problems.append(
                SummedTrialsProblem(column.classifier, features, labels, column.n_summed)
            )
    accuracies = _mean_accuracies(problems, _FEW_REPEATS, settings.seed)
    return WindowScan(Grid(rows, list(columns), accuracies.reshape(len(rows), len(columns))))


def _window_start_s(dataset: Dataset, index: int) -> float:
    """Return when the narrow window ``index`` starts, in seconds from the cue, to two decimals."""
    decoding_start, _ = dataset.contrast.window
    return round(decoding_start + _NARROW_WINDOW_S * index, 2)


@dataclass(frozen=True)
class ReactionTimes(Finding):
    """The reaction times of the classes that have key presses, and whether they differ."""

    milliseconds: dict[str, np.ndarray]
    p_value: float | None = None
    """For the difference in means, by shuffling whole blocks. None if the design allows no test."""
    stable: bool | None = None
    """The paper's grouping: whether Wilcoxon's test of single trials finds no difference."""

    def measures(self) -> dict[str, Any]:
        """Return whether reaction times are alike in both classes, or {} if none were compared."""
        return {} if self.stable is None else {"stable reaction times": self.stable}


def reaction_times(dataset: Dataset, settings: Settings) -> ReactionTimes:
    """Return each class's reaction times, and compare them if exactly two classes have some."""
    timed = dataset.trials.dropna(subset="reaction_time")
    milliseconds = {}
    for label, times_s in timed.groupby("label")["reaction_time"]:
        milliseconds[dataset.classes[label]] = 1000 * times_s.to_numpy()
    if len(milliseconds) != 2:
        return ReactionTimes(milliseconds)
    stable = _is_stable(*milliseconds.values())
    p_value = reaction_time_test(timed, PermutationTest(seed=settings.seed))
    return ReactionTimes(milliseconds, p_value, stable)


def _is_stable(first: np.ndarray, second: np.ndarray) -> bool:
    """Tell whether Wilcoxon's test finds no difference between two classes' reaction times.

    The trials are paired in order, and the larger class's extra trials are dropped.
    """
    n_pairs = min(len(first), len(second))
    first = first[:n_pairs]
    second = second[:n_pairs]
    if (first == second).all():  # The test needs a difference.
        return True
    return bool(stats.wilcoxon(first, second).pvalue >= _WILCOXON_LEVEL)


def reaction_time_test(timed: pd.DataFrame, test: PermutationTest) -> float | None:
    """Return the two-sided permutation p-value of two classes' difference in mean reaction time.

    ``timed`` holds the trials that have a reaction time. Blocks are shuffled whole, and the result
    is None where the design allows no shuffle.
    """
    labels = timed["label"].to_numpy()
    times = timed["reaction_time"].to_numpy()
    # Shape (1 + shuffles, trials). The first row is the true labels, as ``p_value_of`` expects.
    labelings = test.true_and_shuffled_labels(timed)
    in_one_class = labelings == labels[0]
    differences = _masked_means(times, in_one_class) - _masked_means(times, ~in_one_class)
    return p_value_of(np.abs(differences))


def _masked_means(values: np.ndarray, masks: np.ndarray) -> np.ndarray:
    """Return the mean of the ``values`` that each row of ``masks`` flags, shape (rows,)."""
    weights = masks.astype(float)
    return weights @ values / weights.sum(axis=1)


@dataclass(frozen=True)
class Fit:
    """One class's mean at C3 and the paper's two fits to it, in µV and of shape (times,)."""

    mean: np.ndarray
    sines: np.ndarray
    evolved: Formula

    def r_squared(self, fitted: np.ndarray) -> float:
        """Return the share of the mean's variance that a ``fitted`` curve explains."""
        return float(1 - np.var(self.mean - fitted) / np.var(self.mean))


@dataclass(frozen=True)
class Regression(Finding):
    """Formulas that describe the classes' mean signals."""

    times: np.ndarray
    """Seconds from the cue."""
    fits: list[Fit]
    """One per class."""


def regression(dataset: Dataset, settings: Settings) -> Regression:
    """Fit a sum of sines and an evolved formula to each class's mean signal at C3."""
    trials = clean_trials(dataset)
    step = max(1, round(dataset.rate / _FITTED_POINTS_PER_SECOND))
    times = (offsets(dataset.contrast.window, dataset.rate) / dataset.rate)[::step]
    c3 = c3_and_cz(dataset, trials)[:, 0, ::step]
    groups = by_class(c3, trials["label"].to_numpy(), dataset.classes)
    jobs = [(times, group.mean(axis=0), settings.seed) for group in groups]
    return Regression(times, run_jobs(_fit_curves, jobs, len(jobs)))


def _fit_curves(times: np.ndarray, mean: np.ndarray, seed: int) -> Fit:
    """Fit a sum of sines and an evolved formula to a mean signal, at ``times`` in seconds."""
    return Fit(
        mean=mean,
        sines=sum_of_sines(times, mean, _N_SINES),
        evolved=symbolic_regression(times, mean, seed),
    )
