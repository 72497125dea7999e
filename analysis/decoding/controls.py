"""Could eyes or muscle explain the score? The same test, where the task's rhythms are not."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from analysis.cleaning import scalp
from analysis.cleaning.bands import RHYTHM_BANDS, Band
from analysis.decoding.centring import centring_runs, less_run_means
from analysis.decoding.defaults import rest_covariances
from analysis.decoding.estimators.ridge import EqualPriorRidge
from analysis.decoding.estimators.scaling import Tangents, UnitViews, WhitenedPotentials
from analysis.decoding.estimators.summaries import bin_means
from analysis.decoding.method import Method
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import cut

SLOW_BAND = (0.5, 4.0)


def fast_band(dataset: Dataset) -> Band | None:
    """Above beta and below the mains, where scalp EEG is mostly muscle."""
    return (35.0, 47.0) if dataset.rate > 100 else None


def log_power(dataset: Dataset, band: Band, trials: pd.DataFrame) -> np.ndarray:
    """Return (trials, channels), less each run's mean."""
    power = np.log(cut(dataset, trials, dataset.contrast.window, band).var(axis=-1) + 1e-30)
    return less_run_means(power, centring_runs(trials))


def _slow(dataset: Dataset, channels: list[str], trials: pd.DataFrame) -> np.ndarray:
    start, end = dataset.contrast.window
    epochs = cut(dataset, trials, (min(start, 0.0), end), SLOW_BAND, channels=channels)
    return bin_means(np.nan_to_num(epochs), max(1, round(dataset.rate / 5)))


def _control(name: str, summary: str, describe: Any, features: Any, doubt: str) -> Method:
    ridge = EqualPriorRidge(4.0)
    return Method(name, summary, describe, ridge, features, kind="control", doubt=doubt)


def rest_control(dataset: Dataset) -> Method | None:
    """Return a decoder of the rest before the cue, if enough of that was recorded."""
    if (rest := rest_covariances(dataset, dataset.trials)) is None:
        return None
    # Its centre comes from every trial's unlabelled rest, and so is found once.
    vectors = Tangents(scalp.pair_weights(dataset.channels)).fit_transform(rest)
    start, end = dataset.contrast.baseline
    return _control(
        "tangent-space before the cue",
        f"8–30 Hz covariances from {start:g} to {end:g} s".replace("-", "−"),
        lambda _: vectors,
        None,
        "The classes differ before there is a task, so something else may carry the score: "
        "their order, an earlier cue, or drift.",
    )


def artefact_controls(dataset: Dataset) -> Iterator[Method]:
    if frontal := dataset.eog_channels + scalp.most_frontal(dataset.channels):
        yield _control(
            "slow frontal activity",
            f"0.5–4 Hz at {', '.join(frontal)}",
            partial(_slow, dataset, frontal),
            WhitenedPotentials(),
            "The eyes may move with the class. The decoder's band leaves out most of that, but "
            "not the muscles that move with them.",
        )
    if band := fast_band(dataset):
        yield _control(
            "fast activity",
            f"each channel's power at {band[0]:g}–{band[1]:g} Hz",
            partial(log_power, dataset, band),
            UnitViews(),
            "Muscles may tense with the class, and their activity reaches into the decoder's band.",
        )


class Pattern(NamedTuple):
    """How each channel's power in one band goes with the decoder's output for one class."""

    label: int
    name: str
    band: Band
    correlations: np.ndarray


def patterns(dataset: Dataset, method: Method) -> list[Pattern]:
    """Weights cannot be read as sources, but each channel's bond with the output can."""
    if dataset.scalp()[0] is None or dataset.contrast.feature == "erp":
        return []
    trials = dataset.trials
    described, labels = method.describe(trials), trials["label"].to_numpy()
    decoder = clone(make_pipeline(method.features, method.classifier)).fit(described, labels)
    outputs, bands = decoder.decision_function(described), dict(RHYTHM_BANDS)
    if band := fast_band(dataset):
        bands["fast"] = band
    powers = {name: log_power(dataset, band, trials) for name, band in bands.items()}
    return [
        Pattern(label, name, bands[name], np.corrcoef(outputs[:, label], power.T)[0, 1:])
        for label in range(len(dataset.classes) if len(dataset.classes) > 2 else 1)
        for name, power in powers.items()
    ]
