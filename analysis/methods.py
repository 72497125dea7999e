"""The decoders that ``--method`` can name."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.mean import mean_riemann
from sklearn.base import BaseEstimator
from sklearn.covariance import shrunk_covariance
from sklearn.pipeline import Pipeline, make_pipeline

from analysis import scalp
from analysis.classifiers import EqualPriorRidge
from analysis.dataset import Dataset
from analysis.epoching import cut
from analysis.features import Tangents, WhitenedPotentials, bin_means, each_view, side_by_side
from analysis.filters import Band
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


def _covariance(epoch: np.ndarray) -> np.ndarray:
    # Just enough shrinkage for channels that depend on each other, as after re-referencing.
    return shrunk_covariance(np.atleast_2d(np.cov(epoch)), 1e-3)


def _covariances(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    epochs = cut(dataset, trials, dataset.contrast.window, BANDS["power"])
    return np.array([_covariance(epoch) for epoch in epochs])


def _recentred(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    covariances, runs = _covariances(dataset, trials), trials["group"].to_numpy()
    for run in np.unique(runs):
        whitener = invsqrtm(mean_riemann(covariances[runs == run], tol=1e-4))
        covariances[runs == run] = whitener @ covariances[runs == run] @ whitener
    return covariances


def rest_covariances(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray | None:
    """Return the covariances of the baseline, or None if too little of it was recorded."""
    epochs = cut(dataset, trials, dataset.contrast.baseline, BANDS["power"])
    whole = [epoch[:, np.isfinite(epoch[0])] for epoch in epochs]
    usable = np.flatnonzero([part.shape[1] >= SHORTEST_REST_S * dataset.rate for part in whole])
    if len(usable) < len(trials) / 2:
        return None
    # A trial that lost its own baseline borrows the nearest one.
    nearest_usable = usable[np.abs(np.arange(len(trials))[:, None] - usable).argmin(axis=1)]
    return np.array([_covariance(whole[index]) for index in nearest_usable])


def _potentials(dataset: Dataset, trials: pd.DataFrame, band: Band = BANDS["erp"]) -> np.ndarray:
    epochs = cut(dataset, trials, dataset.contrast.window, band, without_eyes=True)
    weights = 0.1 + 0.9 * scalp.nearness(dataset.channels, scalp.CENTROPARIETAL, 0.025)
    return bin_means(epochs, max(1, round(dataset.rate / 20))) * weights[:, None]


def _ridge() -> BaseEstimator:
    return EqualPriorRidge(alpha=4.0)  # Ridge fits every permutation in one solve.


def tangent_space(dataset: Dataset, against_rest: bool = False) -> Method:
    def with_rest(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
        rest = rest_covariances(dataset, trials)
        assert rest is not None
        return np.stack([rest, _covariances(dataset, trials)], axis=1)

    what = (
        ", less those of the rest before each trial,"
        if against_rest
        else ", each run re-centred on the mean of its own unlabelled trials,"
    )
    return Method(
        name="tangent-space",
        summary=f"8–30 Hz covariances{what} in the Riemannian tangent space",
        describe=with_rest if against_rest else _recentred,
        features=lambda: Tangents(scalp.pair_weights(dataset.channels)),
        classifier=_ridge,
    )


def erp_ridge(dataset: Dataset) -> Method:
    return Method(
        name="erp-ridge",
        summary="0.5–20 Hz amplitudes in 50 ms steps, mainly at central and parietal channels",
        describe=_potentials,
        features=WhitenedPotentials,
        classifier=_ridge,
    )


def default_method(dataset: Dataset, against_rest: bool) -> Method:
    """Return the headline's decoder, which follows from the design and never from a score."""
    if dataset.contrast.feature == "erp":
        return erp_ridge(dataset)
    rhythms = tangent_space(dataset, against_rest)
    if dataset.contrast.feature == "power":
        return rhythms
    return Method(
        name="tangent-space+potentials",
        summary=f"{rhythms.summary}, and the slow potentials at central and parietal channels",
        describe=lambda data, trials: side_by_side(
            rhythms=rhythms.describe(data, trials),
            potentials=_potentials(data, trials, band=(0.1, 20.0)),
        ),
        features=lambda: each_view(rhythms=rhythms.features(), potentials=WhitenedPotentials()),
        classifier=lambda: EqualPriorRidge(alpha=8.0),
    )


METHODS: dict[str, Callable[[Dataset], Method]] = {
    "tangent-space": tangent_space,
    "erp-ridge": erp_ridge,
}


def check_names(names: Iterable[str]) -> None:
    for name in names:
        if name not in METHODS:
            raise UserError(
                f"--method {name!r} is not known. Did you mean {nearest(name, METHODS)!r}? "
                f"The methods are: {', '.join(METHODS)}."
            )
