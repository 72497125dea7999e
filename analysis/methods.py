"""The decoders that ``--method`` can name."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline, make_pipeline

from analysis.classifiers import EqualPriorRidge
from analysis.dataset import Dataset
from analysis.epoching import cut
from analysis.features import ChangeFromRest, WhitenedPotentials, bin_means
from analysis.rejection import BANDS
from paradigms.errors import UserError, nearest

SHORTEST_REST_S = 0.25


@dataclass(frozen=True)
class Method:
    """A decoder in three steps, which differ in how often they run.

    ``describe`` runs once and returns a row a trial, so it must not look at labels. ``features``
    is fitted once a fold and is never given labels. Everything that needs labels belongs in
    ``classifier``, which is refitted for each permutation.
    """

    name: str
    summary: str
    describe: Callable[[Dataset, pd.DataFrame], np.ndarray]
    features: Callable[[], BaseEstimator]
    classifier: Callable[[], BaseEstimator]

    def estimator(self) -> Pipeline:
        """Return the steps that learn, for use with scikit-learn's own tools."""
        return make_pipeline(self.features(), self.classifier())


def _covariances(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    epochs = cut(dataset, trials, dataset.contrast.window, BANDS["power"])
    return Covariances("oas").fit_transform(epochs)


def rest_covariances(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray | None:
    """Return the covariances of the baseline, or None if too little of it was recorded."""
    epochs = cut(dataset, trials, dataset.contrast.baseline, BANDS["power"])
    whole = [epoch[:, np.isfinite(epoch[0])] for epoch in epochs]
    usable = np.array([part.shape[1] >= SHORTEST_REST_S * dataset.rate for part in whole])
    if usable.mean() < 0.5:
        return None
    found = [Covariances("oas").fit_transform(whole[i][None])[0] for i in np.flatnonzero(usable)]
    # A trial that lost its own baseline borrows the nearest one.
    distances = np.abs(np.arange(len(trials))[:, None] - np.flatnonzero(usable))
    return np.array(found)[distances.argmin(axis=1)]


def _with_rest(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    rest = rest_covariances(dataset, trials)
    assert rest is not None
    return np.stack([rest, _covariances(dataset, trials)], axis=1)


def _potentials(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    epochs = cut(dataset, trials, dataset.contrast.window, BANDS["erp"], without_eyes=True)
    return bin_means(epochs, max(1, round(dataset.rate / 25)))


DEFAULT = Method(
    name="tangent-space",
    summary="8–30 Hz covariances in the Riemannian tangent space, with a ridge classifier",
    describe=_covariances,
    features=TangentSpace,
    # Ridge fits every permutation in one solve. Near the decision boundary, alpha=4 is the
    # same penalty as logistic regression's usual C=1.
    classifier=lambda: EqualPriorRidge(alpha=4.0),
)
AGAINST_REST = Method(
    name=DEFAULT.name,
    summary="the change in 8–30 Hz covariance from the rest before each trial, in the Riemannian "
    "tangent space, with a ridge classifier",
    describe=_with_rest,
    features=ChangeFromRest,
    classifier=DEFAULT.classifier,
)
ERP = Method(
    name="erp-ridge",
    summary="0.5–20 Hz amplitudes in 40 ms steps, less what the EOG explains, whitened over "
    "channels and time, with a ridge classifier",
    describe=_potentials,
    features=WhitenedPotentials,
    classifier=lambda: EqualPriorRidge(alpha=4.0),
)

METHODS = {method.name: method for method in [DEFAULT, ERP]}


def choose_methods(names: Iterable[str]) -> list[Method]:
    for name in names:
        if name not in METHODS:
            raise UserError(
                f"--method {name!r} is not known. Did you mean {nearest(name, METHODS)!r}? "
                f"The methods are: {', '.join(METHODS)}."
            )
    return [METHODS[name] for name in dict.fromkeys(names)]
