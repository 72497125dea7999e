"""A trigger channel as runs of equal samples, and the codes that are found in them."""

from typing import NamedTuple

import numpy as np

SETTLING_SAMPLES = 2
"""How long a line may take to get from one level to the next. It is a choice of ours."""


class Edge(NamedTuple):
    """The start of a code on a trigger channel."""

    sample: int
    code: str


class Runs(NamedTuple):
    """A run-length encoding. Each array has an entry for each run of equal samples."""

    starts: np.ndarray
    levels: np.ndarray
    lengths: np.ndarray

    def with_levels(self, levels: np.ndarray) -> "Runs":
        """Return these runs with other levels. Neighbours that become equal are joined."""
        firsts = run_length_encode(levels).starts
        return Runs(self.starts[firsts], levels[firsts], np.add.reduceat(self.lengths, firsts))


def run_length_encode(values: np.ndarray) -> Runs:
    """Return the start, the level and the length of each run of equal samples."""
    starts = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))
    return Runs(starts, values[starts], np.diff(starts, append=len(values)))


def latest_true(mask: np.ndarray) -> np.ndarray:
    """Return, for each entry, the index of the latest True. Before any, it is the first True's."""
    return np.maximum.accumulate(np.where(mask, np.arange(len(mask)), mask.argmax()))
