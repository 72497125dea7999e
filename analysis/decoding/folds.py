"""Decide which trials are held out together in cross-validation.

Whole runs are, where there are several. Otherwise contiguous stretches of time are, with blocks
kept whole. As a last resort, as when the design allows no test, each class is cut into stretches
by itself, and that may split a block. Every array here has a value a trial, in order of run and
time.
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
        """Whether class follows time, so that there can be no test."""
        return self.design.why_untestable is not None

    def train_test_masks(self) -> list[Fold]:
        """Return each fold's training and test trials. The two sides share no sample of EEG."""
        return [Fold(~self._overlapping(test), test) for test in held_out_masks(self.folds)]

    def _overlapping(self, test: np.ndarray) -> np.ndarray:
        """Flag the trials of the mask ``test``, and any other that shares a sample with one."""
        if self.spans is None:
            return test
        firsts, lasts = self.spans.T
        # If more test trials begin by a trial's end than end before its start, one overlaps it.
        n_begun = np.searchsorted(np.sort(firsts[test]), lasts, side="right")
        n_ended = np.searchsorted(np.sort(lasts[test]), firsts, side="left")
        return test | (n_begun > n_ended)


def split_of(trials: pd.DataFrame, most: int | None = None) -> Split:
    """Return the split of some rows of a dataset's table, into at ``most`` so many folds."""
    split = choose_split(
        labels=trials["label"].to_numpy(),
        runs=trials["group"].to_numpy(),
        most=most,
        blocks=trials["block"].to_numpy(),
    )
    if "first" in trials:
        return replace(split, spans=trials[["first", "last"]].to_numpy())
    return split


def choose_split(
    labels: np.ndarray, runs: np.ndarray, most: int | None = None, blocks: np.ndarray | None = None
) -> Split:
    """Return the first way to split the trials that leaves each class some to train on.

    The ways are: by run, by time, and by time within each class. ``most`` limits the number of
    folds. ``blocks`` are the schedule's, where known. Each class needs two trials or more.
    """
    design = design_of(labels, runs, blocks)
    n_folds = most or FOLDS
    split = _by_run(labels, runs, design, most)
    if split is None and not design.why_untestable:
        split = _by_time(labels, design, n_folds)
    return split or _by_time_in_each_class(labels, design, n_folds)


def _by_run(labels: np.ndarray, runs: np.ndarray, design: Design, most: int | None) -> Split | None:
    """Hold out one run at a time, or groups of neighbouring runs if there are over ``most``.

    None if there is one run only, or if a fold would leave too little of a class to train on.
    """
    run_numbers, run_index = np.unique(runs, return_inverse=True)
    n_runs = len(run_numbers)
    if most and n_runs > most:
        groups = run_index * most // n_runs
        if _trainable(labels, groups, _LEAST_SHARE_TO_TRAIN):
            return Split(groups, f"{n_runs} runs left out in {most} groups", design)
    if n_runs > 1 and _trainable(labels, runs, _LEAST_SHARE_TO_TRAIN):
        return Split(runs, f"one of {n_runs} runs left out at a time", design)
    return None


def _by_time(labels: np.ndarray, design: Design, n_folds: int) -> Split | None:
    """Hold out contiguous stretches of time. None if one would hold all the trials of a class.

    These folds follow from time alone: folds that followed the labels would favour the true ones
    over the shuffled.
    """
    units = design.units
    n_units = units[-1] + 1
    if n_units == len(labels):
        candidates = [_contiguous(n_units, n_folds)]
        what = "contiguous stretches of time"
    else:
        # A round is as many blocks as there are classes, so that it usually holds one of each.
        n_classes = len(np.unique(labels))
        fold_of_round = _contiguous(math.ceil(n_units / n_classes), n_folds)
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
    """Give ``count`` things in a row their fold, from 0, in stretches of nearly equal length."""
    return np.arange(count) * min(n_folds, count) // count


def _trainable(labels: np.ndarray, folds: np.ndarray, share: float) -> bool:
    """Tell whether every fold leaves more than ``share`` of each class to train on."""
    return all(
        np.mean(folds[labels == label] != fold) > share
        for label in np.unique(labels)
        for fold in np.unique(folds)
    )
