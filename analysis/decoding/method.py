"""What a decoding method is made of."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Literal

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

Kind = Literal["decoder", "control"]
"""A control decodes a signal that should not know the class."""


class Confound(Enum):
    """What a control looks for. The values stand in ``results.json``, and in the verdict."""

    DRIFT = "drift"
    EYES = "eye movements"
    MUSCLE = "muscle"
    ATTENTION = "attention"


@dataclass(frozen=True)
class Method:
    """A decoder in three steps, which differ in how often they run.

    ``extract_features`` runs once: it takes rows of the table of trials and returns an array with
    one row per trial, so it must not look at which trial has which label. ``transformer`` is fitted
    once per fold and is never given labels. Everything that needs labels belongs in ``classifier``,
    which is refitted for each permutation.

    A method is made for one dataset. One with no ``keep`` is only ever given all its kept
    trials, so its ``extract_features`` may return an array that was computed beforehand.
    """

    name: str
    summary: str
    """What it uses, in words for the report."""
    extract_features: Callable[[pd.DataFrame], np.ndarray]
    classifier: BaseEstimator
    transformer: BaseEstimator | None = None
    keep: Callable[[pd.DataFrame], np.ndarray] | None = None
    """A rejection rule of its own: a mask of the trials to use. It must not look at labels."""
    slow: bool = False
    """Whether a fit costs so much that it gets fewer folds and permutations."""
    every_permutation: bool = False
    """Whether it gets every permutation that was asked for, whatever that costs."""
    within_participant_features: int = 0
    """How many of its last features are not used between participants, to keep that affordable."""
    in_tangent_space: bool = False
    """Whether it uses the Riemannian tangent space, whose source the methods text then cites."""
    confound: Confound | None = None
    """For a control, what it looks for."""
