"""Work out how the classes were assigned, and so which shuffles of the labels are a fair test.

The unit that was randomised is the unit that is shuffled: the trial, or in a block design the
block. Every array here has one value per trial, in order of run and time, unless it says otherwise.
"""

from dataclasses import dataclass
from enum import Enum
from math import factorial

import numpy as np
import pandas as pd

from paradigms.contrast import fewest_blocks

_SHUFFLES = 1000
"""For the checks here of how the labels are ordered. They are seeded, so a design never varies."""
_SEED = 0

# When an order of labels stops passing for random. These are choices of ours.
_CLUMPED_DEVIATIONS = 3
"""The class changes less often than in shuffles, by this many of their standard deviations."""
_TRIAL_DRIFT_P = 0.002
"""Strict, since one random order in 500 then loses its test by bad luck."""
_BLOCK_DRIFT_P = 0.01
_SHORTEST_MEAN_BLOCK = 1.5
"""A schedule with no more trials than this for each change of block is no block design."""
_SHORTEST_MEDIAN_BLOCK = 2
_FEWEST_ARRANGEMENTS = 20
"""A test needs more arrangements than this to be able to give p < 0.05."""
_ROUNDING = 1e-9


class Unit(Enum):
    """What was given a class at random."""

    TRIAL = "trial"
    BLOCK = "block"


class Untestable(Enum):
    """Why no shuffle of the labels is a fair test."""

    DRIFT = "a class comes earlier or later than chance would put it"
    TOO_FEW_BLOCKS = "a class has too few blocks"
    UNEVEN_BLOCKS = "the classes come in clumps, but most of those are single trials"


@dataclass(frozen=True)
class Design:
    """Which trials share one label (a unit), and among which units labels may be swapped."""

    kind: Unit
    units: np.ndarray
    """Each trial's unit, counted from 0 in order of time."""
    strata: np.ndarray
    """Units swap labels only with others of their stratum."""
    why_untestable: Untestable | None = None
    stratum: str = ""
    """What a stratum is, in words. It is empty if all units are in one."""

    @property
    def in_words(self) -> str:
        """How the labels are shuffled, as in "the trials' labels shuffled within each run"."""
        within = f" within each {self.stratum}" if self.stratum else ""
        return f"the {self.kind.value}s' labels shuffled{within}"

    def shuffles(self, labels: np.ndarray, count: int, seed: int) -> np.ndarray:
        """Return ``count`` shuffles of the labels, shape (count, trials).

        Whole units (trials, or blocks of trials) swap labels, and only within their stratum. If the
        design allows no valid test, the result has no rows.
        """
        if self.why_untestable:
            return np.empty((0, len(labels)), dtype=labels.dtype)
        first_trials = _first_trials(self.units)
        shuffled_units = permute(labels[first_trials], self.strata[first_trials], count, seed)
        return shuffled_units[:, self.units]


def design_of(labels: np.ndarray, runs: np.ndarray, blocks: np.ndarray | None = None) -> Design:
    """Work out whether classes were assigned to trials or to blocks, and so how to shuffle them.

    The arrays have one value per trial, in order of time: its label, its run and, where known, its
    block in the paradigm's schedule.
    """
    if blocks is not None:
        scheduled_blocks = _segment_numbers(blocks, runs)
        if _are_blocks_of_one_class(labels, scheduled_blocks):
            return _block_design(labels, runs, scheduled_blocks)

    # No schedule says so, yet the labels themselves may come in blocks.
    apparent_blocks = _segment_numbers(labels, runs)
    share_in_one_class_runs = np.mean(_in_group_of_one_class(labels, groups=runs))
    if share_in_one_class_runs > 0.5:
        return _block_design(labels, runs, apparent_blocks)
    if _is_clumped(labels, runs):
        # If most apparent blocks are single trials, swapping them freely is no fair test: the
        # classes' shares change over time, which such swaps would not mimic.
        block_lengths = np.bincount(apparent_blocks)
        mostly_single_trials = bool(np.median(block_lengths) < _SHORTEST_MEDIAN_BLOCK)
        return _block_design(labels, runs, apparent_blocks, mostly_single_trials)
    return _trial_design(labels, runs)


def _trial_design(labels: np.ndarray, runs: np.ndarray) -> Design:
    """Return the design of trials in random order, whose labels are shuffled within each run.

    It is marked untestable if a class comes earlier or later in its runs than chance would explain.
    """
    shuffled = permute(labels, runs, _SHUFFLES, _SEED)
    drifts = _drift_p_value(labels, shuffled, runs) < _TRIAL_DRIFT_P
    why_untestable = Untestable.DRIFT if drifts else None
    return Design(Unit.TRIAL, np.arange(len(labels)), runs, why_untestable, stratum="run")


def _block_design(
    labels: np.ndarray, runs: np.ndarray, blocks: np.ndarray, mostly_single_trials: bool = False
) -> Design:
    """Return the design for ``blocks`` of one class each, in which whole blocks swap labels.

    The arrays have one value per trial. A round is a group of consecutive blocks, as many as there
    are classes. Blocks swap within their round if every round has every class and there are enough
    rounds, or else within their run on the same conditions. Otherwise they swap freely. The design
    is untestable if a class has too few blocks, or if free swaps are needed but the blocks are
    ``mostly_single_trials`` or the classes drift with time.
    """
    first_trials = _first_trials(blocks)
    block_labels = labels[first_trials]
    classes, blocks_per_class = np.unique(block_labels, return_counts=True)
    one_stratum = np.zeros_like(runs)
    if blocks_per_class.min() < fewest_blocks(len(classes)):
        return Design(Unit.BLOCK, blocks, one_stratum, Untestable.TOO_FEW_BLOCKS)

    rounds = np.arange(len(block_labels)) // len(classes)
    strata_by_name = {"round of one block per class": rounds, "run": runs[first_trials]}
    for name, block_strata in strata_by_name.items():
        if _strata_allow_a_test(block_strata, block_labels):
            return Design(Unit.BLOCK, blocks, block_strata[blocks], stratum=name)

    if mostly_single_trials:
        return Design(Unit.BLOCK, blocks, one_stratum, Untestable.UNEVEN_BLOCKS)
    free_swaps = Design(Unit.BLOCK, blocks, one_stratum)
    shuffled = free_swaps.shuffles(labels, _SHUFFLES, _SEED)
    if _drift_p_value(labels, shuffled, one_stratum) < _BLOCK_DRIFT_P:
        return Design(Unit.BLOCK, blocks, one_stratum, Untestable.DRIFT)
    return free_swaps


def _strata_allow_a_test(strata: np.ndarray, labels: np.ndarray) -> bool:
    """Tell whether each stratum has every class, and there are enough strata for p < 0.05.

    Both arrays have one value per block, and a stratum is a group of blocks that may swap labels.
    Renaming the classes in all strata at once changes no score, so one stratum's arrangements do
    not count.
    """
    n_classes = len(np.unique(labels))
    classes_in_each = pd.Series(labels).groupby(strata).nunique()
    arrangements = factorial(n_classes) ** (len(classes_in_each) - 1)
    return bool((classes_in_each == n_classes).all()) and arrangements > _FEWEST_ARRANGEMENTS


def _are_blocks_of_one_class(labels: np.ndarray, blocks: np.ndarray) -> bool:
    """Tell whether there are several blocks, not too short on average, each of a single class.

    ``blocks`` gives each trial's block, numbered from 0 in order of time.
    """
    n_changes = blocks[-1]
    if n_changes == 0 or n_changes >= len(labels) / _SHORTEST_MEAN_BLOCK:
        return False
    return bool(_in_group_of_one_class(labels, blocks).all())


def _segment_numbers(values: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """Number the segments of consecutive trials that have the same value and run, from 0.

    Return each trial's segment. Within one run, the values [5, 5, 2, 5] give [0, 0, 1, 2].
    """
    changes = (values[1:] != values[:-1]) | (runs[1:] != runs[:-1])
    return np.concatenate([[0], np.cumsum(changes)])


def _first_trials(units: np.ndarray) -> np.ndarray:
    """Return the index of each unit's first trial."""
    _, first = np.unique(units, return_index=True)
    return first


def _in_group_of_one_class(labels: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Tell for each trial whether its group has one class only."""
    return pd.Series(labels).groupby(groups).transform("nunique").to_numpy() == 1


def _is_clumped(labels: np.ndarray, runs: np.ndarray) -> bool:
    """Tell whether the class changes far less often than it does in shuffles within each run."""
    changes = np.count_nonzero(np.diff(labels))
    by_chance = np.count_nonzero(np.diff(permute(labels, runs, _SHUFFLES, _SEED)), axis=1)
    return bool(changes < by_chance.mean() - _CLUMPED_DEVIATIONS * by_chance.std())


def _drift_p_value(labels: np.ndarray, shuffled: np.ndarray, runs: np.ndarray) -> float:
    """Return a permutation p-value for whether a class comes early or late in its runs.

    ``shuffled`` has shape (shuffles, trials). Each trial's position is counted from the middle of
    its run, and the positions are summed per class. The statistic is the largest absolute sum.
    """
    order = pd.Series(np.arange(len(labels), dtype=float))
    from_middle = (order - order.groupby(runs).transform("mean")).to_numpy()

    def largest_sum(labelings: np.ndarray) -> np.ndarray:
        sums = [(labelings == label) @ from_middle for label in np.unique(labels)]
        return np.abs(sums).max(axis=0)

    return float(np.mean(largest_sum(shuffled) >= largest_sum(labels) - _ROUNDING))


def permute(labels: np.ndarray, strata: np.ndarray, count: int, seed: int) -> np.ndarray:
    """Return (count, trials): copies of the labels, each shuffled within every stratum."""
    rng = np.random.default_rng(seed)
    shuffled = np.tile(labels, (count, 1))
    for stratum in np.unique(strata):
        members = strata == stratum
        shuffled[:, members] = rng.permuted(shuffled[:, members], axis=1)
    return shuffled
