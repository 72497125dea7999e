"""Judge from its samples whether a channel is flat, railed or a counter.

Only excerpts are looked at, so that a long recording costs no more than a short one. The
thresholds are choices of ours.
"""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_MOST_EXCERPTS = 200
_EXCERPT_SAMPLES = 200
_MOST_CHANGES = 2000
"""The median of this many is near enough, and much quicker than that of all."""

_WORKING_FALLING_SHARE = 0.1
"""In an excerpt of real EEG, more than this share of the steps go down."""
_WORKING_AT_MAXIMUM_SHARE = 0.1
"""In an excerpt of real EEG, less than this share of the samples sit at its maximum."""

_FLAT_FINITE_SHARE = 0.5
"""A channel is flat if less than this share of its samples are numbers."""
_FLAT_CHANGING_SHARE = 0.1
"""It is also flat if at most this share of its samples differ from the previous sample."""
_RAILED_SHARE = 0.2
"""A channel is railed if more than this share of its samples are its minimum or its maximum."""
_RAILED_FEWEST_SAMPLES = 100
"""With no more samples than this, such a share can come by chance."""
_COUNTER_RISING_SHARE = 0.97
"""A channel is a counter if more than this share of its changes go up. The rest are wraps."""
_COUNTER_FEWEST_CHANGES = 30
"""EEG may rise this often in a row."""


class Behaviour(Enum):
    """What a channel's samples do. The value is the word that the user reads."""

    NORMAL = "normal"
    FLAT = "flat"
    """A dead electrode, or a trigger line."""
    RAILED = "railed"
    """Stuck at the limits of the amplifier's range."""
    COUNTER = "counts"
    """A sample counter or a clock."""


class Activity(NamedTuple):
    """What a channel's excerpts show. Sizes are in the file's units, and 0 if it is constant."""

    behaviour: Behaviour
    step: float
    """The median size of the changes from one sample to the next."""
    spread: float
    """The median standard deviation of an excerpt."""


def take_excerpts(values: np.ndarray) -> np.ndarray:
    """Return (excerpts, samples): short runs of a channel's samples, spread evenly over it."""
    length = min(_EXCERPT_SAMPLES, len(values))
    count = min(_MOST_EXCERPTS, math.ceil(len(values) / length))
    starts = np.linspace(0, len(values) - length, count).astype(int)
    with np.errstate(all="ignore"):  # Damage can put any bits in a sample.
        return sliding_window_view(values, length)[starts].astype(float, copy=False)


def working_excerpts(eeg: list[np.ndarray]) -> np.ndarray | slice:
    """Return an index of the excerpts in which any channel looks like EEG.

    ``eeg`` holds each EEG channel's (excerpts, samples). An excerpt looks like EEG if it often
    falls and is seldom at its maximum. In the other excerpts the amplifier was not working, which
    is no fault of any one channel. If no excerpt looks like EEG, all are selected.
    """
    looks_like_eeg = []
    for excerpts in eeg:
        if excerpts.shape[1] > 1:
            with np.errstate(all="ignore"):
                falling = np.mean(np.diff(excerpts) < 0, axis=1)
                at_maximum = np.mean(excerpts == excerpts.max(axis=1, keepdims=True), axis=1)
            looks_like_eeg.append(
                (falling > _WORKING_FALLING_SHARE) & (at_maximum < _WORKING_AT_MAXIMUM_SHARE)
            )
    if not np.any(looks_like_eeg):
        return slice(None)
    return np.any(looks_like_eeg, axis=0)


def measure_activity(excerpts: np.ndarray) -> Activity:
    """Return whether a channel is flat, railed, a counter or normal, and its typical amplitude.

    ``excerpts`` are short pieces of the channel, of shape (excerpts, samples).
    """
    with np.errstate(all="ignore"):
        steps = np.diff(excerpts).ravel()
        spreads = excerpts.std(axis=1)
    steps = _finite(steps)
    changes = steps[steps != 0]
    changes = np.abs(changes[:: 1 + len(changes) // _MOST_CHANGES])
    spreads = spreads[np.isfinite(spreads) & (spreads > 0)]
    return Activity(
        behaviour=_behaviour(excerpts, steps),
        step=float(np.median(changes)) if len(changes) else 0.0,
        spread=float(np.median(spreads)) if len(spreads) else 0.0,
    )


def _finite(values: np.ndarray) -> np.ndarray:
    """Return the finite values in one dimension, without a copy if those are all."""
    is_finite = np.isfinite(values)
    return values.ravel() if is_finite.all() else values[is_finite]


def _behaviour(excerpts: np.ndarray, steps: np.ndarray) -> Behaviour:
    """Classify a channel. ``steps`` are the finite differences between its successive samples."""
    finite = _finite(excerpts)
    n_changes = np.count_nonzero(steps)
    mostly_missing = len(finite) < _FLAT_FINITE_SHARE * excerpts.size
    if mostly_missing or n_changes <= _FLAT_CHANGING_SHARE * len(steps):
        return Behaviour.FLAT
    if len(finite) > _RAILED_FEWEST_SAMPLES:
        at_a_limit = (finite == finite.max()) | (finite == finite.min())
        if np.mean(at_a_limit) > _RAILED_SHARE:
            return Behaviour.RAILED
    mostly_rises = np.count_nonzero(steps > 0) > _COUNTER_RISING_SHARE * n_changes
    if mostly_rises and n_changes > _COUNTER_FEWEST_CHANGES:
        return Behaviour.COUNTER
    return Behaviour.NORMAL
