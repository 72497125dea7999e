"""Blocks and trials, and the ways in which paradigms order them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


@dataclass(frozen=True)
class Trial:
    """A trial as the schedule plans it, before it is played."""

    condition: str
    seconds: float
    """How long it should take. The operator's estimate of the time left is made from this."""
    plan: Mapping[str, Any] = field(default_factory=dict)
    """What chance decided beforehand, such as a delay."""
    gap: float = 0.0
    """Seconds of blank screen before the next trial."""
    sound: str | None = None
    """A sound that starts with the trial's first flip."""
    period: bool = False
    """A rest or a free series, which is not counted or listed among the trials."""


@dataclass(frozen=True)
class Block:
    """Trials that are played one after another, with no prompt between them."""

    trials: Sequence[Trial]
    prompt: str = ""
    """Text that waits for the go key before the block starts."""
    practice: bool = False


def balanced(conditions: Sequence[T], count: int, rng: np.random.Generator) -> list[T]:
    """Return ``count`` conditions in random order, as equal in number as ``count`` allows."""
    repeats, remainder = divmod(count, len(conditions))
    indices = list(range(len(conditions))) * repeats
    # Chance decides which conditions come once more than the others.
    indices.extend(rng.permutation(len(conditions))[:remainder])
    shuffled = rng.permutation(np.array(indices, dtype=int))
    return [conditions[index] for index in shuffled]


def latin_row(conditions: Sequence[T], row: int) -> list[T]:
    """Return the conditions in the order of one row of a balanced Latin (Williams) square.

    For an even number n of conditions, over n consecutive rows, each condition appears once in each
    position and directly follows each other condition once.
    """
    count = len(conditions)
    order = []
    for place in range(count):
        # From the row's first condition, the offsets go 0, +1, -1, +2, -2...
        distance = math.ceil(place / 2)
        offset = distance if place % 2 == 1 else -distance
        order.append(conditions[(row + offset) % count])
    return order


def split(trials: Sequence[T], parts: int) -> list[Sequence[T]]:
    """Cut trials into consecutive parts of nearly equal length, none of them empty."""
    edges = [len(trials) * part // parts for part in range(parts + 1)]
    return [trials[start:stop] for start, stop in pairwise(edges) if start < stop]
