"""The default decoders: one for rhythms, and one for evoked potentials."""

from functools import partial

import numpy as np
import pandas as pd
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.mean import mean_riemann

from analysis import scalp
from analysis.classifiers import EqualPriorRidge
from analysis.dataset import Dataset
from analysis.epoching import cut
from analysis.features import Tangents, WhitenedPotentials, each_view, side_by_side
from analysis.filters import Band
from analysis.method import Method
from analysis.options import Options
from analysis.rejection import BANDS
from analysis.signal_features import bin_means, covariances

SHORTEST_REST_S = 0.25


def _covariances(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    return covariances(cut(dataset, trials, dataset.contrast.window, BANDS["power"]))


def _recentred(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    found, runs = _covariances(dataset, trials), trials["group"].to_numpy()
    for run in np.unique(runs):
        whitener = invsqrtm(mean_riemann(found[runs == run], tol=1e-4))
        found[runs == run] = whitener @ found[runs == run] @ whitener
    return found


def _rest_covariances(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray | None:
    """Return the covariances of the baseline, or None if too little of it was recorded."""
    epochs = cut(dataset, trials, dataset.contrast.baseline, BANDS["power"])
    whole = [epoch[:, np.isfinite(epoch[0])] for epoch in epochs]
    usable = np.flatnonzero([part.shape[1] >= SHORTEST_REST_S * dataset.rate for part in whole])
    if len(usable) < len(trials) / 2:
        return None
    # A trial that lost its own baseline borrows the nearest one.
    nearest_usable = usable[np.abs(np.arange(len(trials))[:, None] - usable).argmin(axis=1)]
    return np.array([covariances(whole[index]) for index in nearest_usable])


def _potentials(dataset: Dataset, trials: pd.DataFrame, band: Band = BANDS["erp"]) -> np.ndarray:
    epochs = cut(dataset, trials, dataset.contrast.window, band, without_eyes=True)
    weights = 0.1 + 0.9 * scalp.nearness(dataset.channels, scalp.CENTROPARIETAL, 0.025)
    return bin_means(epochs, max(1, round(dataset.rate / 20))) * weights[:, None]


def rest_control(dataset: Dataset, trials: pd.DataFrame) -> Method | None:
    """Return a decoder of the rest before the cue, if enough of that was recorded."""
    if (rest := _rest_covariances(dataset, trials)) is None:
        return None
    tangents = Tangents(scalp.pair_weights(dataset.channels))
    name = "tangent-space before the cue (control)"
    return Method(name, "", lambda _: rest, EqualPriorRidge(4.0), tangents)


def _with_rest(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    rest = _rest_covariances(dataset, trials)
    assert rest is not None
    return np.stack([rest, _covariances(dataset, trials)], axis=1)


def tangent_space(dataset: Dataset, options: Options, against_rest: bool = False) -> Method:
    what = (
        "less those of the rest before each trial"
        if against_rest
        else "each run re-centred on the mean of its own unlabelled trials"
    )
    return Method(
        name="tangent-space",
        summary=f"8–30 Hz covariances, {what}, in the Riemannian tangent space",
        describe=partial(_with_rest if against_rest else _recentred, dataset),
        classifier=EqualPriorRidge(4.0),
        features=Tangents(scalp.pair_weights(dataset.channels)),
    )


def erp_ridge(dataset: Dataset, options: Options) -> Method:
    return Method(
        name="erp-ridge",
        summary="0.5–20 Hz amplitudes in 50 ms steps, mainly at central and parietal channels",
        describe=partial(_potentials, dataset),
        classifier=EqualPriorRidge(4.0),
        features=WhitenedPotentials(),
    )


def default_method(dataset: Dataset, options: Options, against_rest: bool) -> Method:
    """Return the headline's decoder, which follows from the design and never from a score."""
    if dataset.contrast.feature == "erp":
        return erp_ridge(dataset, options)
    rhythms = tangent_space(dataset, options, against_rest)
    if dataset.contrast.feature == "power":
        return rhythms
    return Method(
        name="tangent-space+potentials",
        summary=f"{rhythms.summary}, and the slow potentials at central and parietal channels",
        describe=lambda trials: side_by_side(
            rhythms=rhythms.describe(trials), potentials=_potentials(dataset, trials, (0.1, 20.0))
        ),
        classifier=EqualPriorRidge(8.0),
        features=each_view(rhythms=rhythms.features, potentials=WhitenedPotentials()),
    )
