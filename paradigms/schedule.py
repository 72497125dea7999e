"""Blocks and trials, and the ways in which paradigms order them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


@dataclass(frozen=True)
class Trial:
    condition: str
    seconds: float
    """How long it should take, for the time left."""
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
    trials: Sequence[Trial]
    prompt: str = ""
    """Text that waits for the go-on key before the block starts."""
    practice: bool = False


def balanced(conditions: Sequence[T], count: int, rng: np.random.Generator) -> list[T]:
    """Return ``count`` conditions in random order, as equal in number as ``count`` allows."""
    rounds, extra = divmod(count, len(conditions))
    picks = [*range(len(conditions))] * rounds + [*rng.permutation(len(conditions))[:extra]]
    return [conditions[pick] for pick in rng.permutation(np.array(picks, dtype=int))]


def latin_row(conditions: Sequence[T], row: int) -> list[T]:
    """A row of a Williams square. Over as many rows as an even number of conditions, each
    condition takes each place once and follows each other condition once."""
    count = len(conditions)
    zigzag = ((step + 1) // 2 if step % 2 else -step // 2 for step in range(count))
    return [conditions[(start + row) % count] for start in zigzag]


def split(trials: Sequence[T], parts: int) -> list[Sequence[T]]:
    """Cut trials into consecutive parts of nearly equal length, none of them empty."""
    edges = [len(trials) * part // parts for part in range(parts + 1)]
    return [trials[edges[i] : edges[i + 1]] for i in range(parts) if edges[i] < edges[i + 1]]
