"""Decide which trials are held out together in cross-validation.

Whole runs are, where there are several. Otherwise contiguous stretches of time are, with blocks
kept whole. As a last resort, as when the design allows no test, each class is cut into stretches
by itself, and that may split a block. Every array here has one value per trial, in order of run
and time.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.decoding.design import Design, design_of

FOLDS = 10
_LEAST_SHARE_TO_TRAIN = 0.25
"""Of each class, for runs to be the folds. A run that was stopped after a few trials cannot train
a decoder for the others."""


class Fold(NamedTuple):
    """Masks of the trials that one fold trains on, and of those that it tests."""

    train: np.ndarray
    test: np.ndarray


@dataclass(frozen=True)
class Split:
    """How some trials are cross-validated, and the design by which their labels are shuffled."""

    folds: np.ndarray
    """For each trial, the fold that tests it."""
    description: str
    design: Design
    spans: np.ndarray | None = None
    """Shape (trials, 2): each trial's first and last sample, where known."""

    @property
    def confounded(self) -> bool:
        """Whether class is confounded with time, so that no permutation test is valid."""
        return self.design.why_untestable is not None

    def train_test_masks(self) -> list[Fold]:
        """Return each fold's training and test trials. The two sides share no sample of EEG."""
        return [Fold(~self._overlapping(test), test) for test in held_out_masks(self.folds)]

    def _overlapping(self, test: np.ndarray) -> np.ndarray:
        """Return a mask of the ``test`` trials, and of any trial that shares samples with one."""
        if self.spans is None:
            return test
        firsts, lasts = self.spans.T  # Each trial's first and last sample.
        # If more test trials begin by a trial's end than end before its start, one overlaps it.
        n_begun = np.searchsorted(np.sort(firsts[test]), lasts, side="right")
        n_ended = np.searchsorted(np.sort(lasts[test]), firsts, side="left")
        return test | (n_begun > n_ended)


def split_of(trials: pd.DataFrame, most: int | None = None) -> Split:
    """Return the cross-validation split of ``trials``, which are rows of a dataset's table.

    ``most`` limits the number of folds.
    """
    split = choose_split(
        labels=trials["label"].to_numpy(),
        runs=trials["group"].to_numpy(),  # The files of a resumed run count as one run.
        most=most,
        blocks=trials["block"].to_numpy(),
    )
    # Each trial's first and last sample let folds drop training trials that overlap test trials.
    if "first" in trials:
        return replace(split, spans=trials[["first", "last"]].to_numpy())
    return split


def choose_split(
    labels: np.ndarray, runs: np.ndarray, most: int | None = None, blocks: np.ndarray | None = None
) -> Split:
    """Return the first kind of split that leaves trials of every class to train on in each fold.

    The kinds are tried in this order: by run, by time, and by time within each class. Splitting by
    time is skipped if class is confounded with time. ``most`` limits the number of folds.
    ``blocks`` gives each trial's scheduled block, where known. Each class needs two trials or more.
    """
    design = design_of(labels, runs, blocks)
    n_folds = most or FOLDS
    split = _by_run(labels, runs, design, most)
    if split is None and not design.why_untestable:
        split = _by_time(labels, design, n_folds)
    return split or _by_time_in_each_class(labels, design, n_folds)


def _by_run(
    labels: np.ndarray, runs: np.ndarray, design: Design, most_folds: int | None
) -> Split | None:
    """Hold out one run at a time, or groups of neighbouring runs if they exceed ``most_folds``.

    None if there is one run only, or if a fold would leave too little of a class to train on.
    """
    run_numbers, run_index = np.unique(runs, return_inverse=True)
    n_runs = len(run_numbers)
    if most_folds and n_runs > most_folds:
        groups = run_index * most_folds // n_runs
        if _trainable(labels, groups, _LEAST_SHARE_TO_TRAIN):
            return Split(groups, f"{n_runs} runs left out in {most_folds} groups", design)
    if n_runs > 1 and _trainable(labels, runs, _LEAST_SHARE_TO_TRAIN):
        return Split(runs, f"one of {n_runs} runs left out at a time", design)
    return None


def _by_time(labels: np.ndarray, design: Design, n_folds: int) -> Split | None:
    """Hold out contiguous stretches of time. None if one would hold all the trials of a class.

    Blocks are kept whole. The folds depend on time alone: folds that depended on the labels would
    favour the true labels over the shuffled ones.
    """
    units = design.units  # Each trial's block, or its own index if trials were randomised singly.
    n_units = units[-1] + 1
    if n_units == len(labels):
        candidates = [_contiguous(n_units, n_folds)]
        what = "contiguous stretches of time"
    else:
        # A round is as many blocks as there are classes, so that it usually holds one of each.
        n_classes = len(np.unique(labels))
        fold_of_round = _contiguous(math.ceil(n_units / n_classes), n_folds)
        # Hold out whole rounds if that works, and otherwise one block at a time.
        candidates = [fold_of_round[units // n_classes], units]
        what = "groups of whole blocks"
    for folds in candidates:
        if _trainable(labels, folds, share=0.0):
            return Split(folds, f"{len(np.unique(folds))} {what}", design)
    return None


def _by_time_in_each_class(labels: np.ndarray, design: Design, n_folds: int) -> Split:
    """Hold out a contiguous stretch of each class at a time. This suits any order of trials."""
    _, class_sizes = np.unique(labels, return_counts=True)
    n_folds = min(n_folds, class_sizes.min())
    folds = within_each_class(labels, n_folds)
    return Split(folds, f"{n_folds} contiguous stretches of each class", design)


def within_each_class(labels: np.ndarray, n_folds: int) -> np.ndarray:
    """Return each trial's fold, when each class is cut into ``n_folds`` contiguous stretches."""
    folds = np.empty(len(labels), dtype=int)
    for label in np.unique(labels):
        in_class = labels == label
        folds[in_class] = _contiguous(in_class.sum(), n_folds)
    return folds


def held_out_masks(folds: np.ndarray) -> list[np.ndarray]:
    """Return a mask of each fold's test trials, given each trial's fold."""
    return [folds == fold for fold in np.unique(folds)]


def _contiguous(count: int, n_folds: int) -> np.ndarray:
    """Return a fold number for each of ``count`` consecutive items, in nearly equal stretches."""
    return np.arange(count) * min(n_folds, count) // count


def _trainable(labels: np.ndarray, folds: np.ndarray, share: float) -> bool:
    """Tell whether every fold leaves more than ``share`` of each class to train on."""
    return all(
        np.mean(folds[labels == label] != fold) > share
        for label in np.unique(labels)
        for fold in np.unique(folds)
    )
