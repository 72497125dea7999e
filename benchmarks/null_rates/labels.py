"""Random labels for real trials. All draws come from one seeded generator, in a fixed order."""

import numpy as np
import pandas as pd

from analysis.decoding.design import permute
from analysis.decoding.evidence import PermutationTest

RNG = np.random.default_rng(0)
TRIALS_IN_A_BLOCK = 5
SHUFFLES = 199
"""With the true labels that makes 200, so p-values come in steps of 0.005."""


def new_test(shuffles: int = SHUFFLES) -> PermutationTest:
    """Return a permutation test with a seed of its own."""
    return PermutationTest(shuffles, _new_seed())


def _new_seed() -> int:
    return int(RNG.integers(10**9))


def shuffled(trials: pd.DataFrame) -> pd.DataFrame:
    """Return the trials with their labels shuffled within each run."""
    labels = trials["label"].to_numpy()
    runs = trials["group"].to_numpy()
    (new_labels,) = permute(labels, runs, count=1, seed=_new_seed())
    return trials.assign(label=new_labels)


def in_random_blocks(trials: pd.DataFrame) -> pd.DataFrame:
    """Return the trials with two classes that come in blocks, in random order."""
    blocks = np.arange(len(trials)) // TRIALS_IN_A_BLOCK
    n_blocks = blocks[-1] + 1
    label_of_block = RNG.permutation(np.arange(n_blocks) % 2)
    return trials.assign(label=label_of_block[blocks])


def in_alternating_blocks(trials: pd.DataFrame) -> pd.DataFrame:
    """Return the trials with two classes in alternating blocks. Only their start is random."""
    blocks = np.arange(len(trials)) // TRIALS_IN_A_BLOCK
    start = RNG.integers(2 * TRIALS_IN_A_BLOCK)
    return trials.assign(label=np.roll(blocks, start) % 2)


def order_of_blocks(trials: pd.DataFrame) -> np.ndarray:
    """Return an order of the trials in which each run's true classes come in alternating blocks."""
    block_in_class = trials.groupby(["group", "label"]).cumcount() // TRIALS_IN_A_BLOCK
    # The last key is sorted by first: run, then block, then class.
    return np.lexsort([trials["label"], block_in_class, trials["group"]])
