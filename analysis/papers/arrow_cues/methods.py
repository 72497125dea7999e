"""Machado and Balbinot 2014 (10.3390/mi5041082): CSP and Welch features, LDA and naive Bayes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage
from sklearn.base import BaseEstimator
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

from analysis.cleaning.bands import MU_AND_BETA, Band
from analysis.decoding.estimators.summaries import covariances
from analysis.papers.findings import Finding, Grid, Settings, sweep
from analysis.papers.parts import descriptors as features
from analysis.papers.parts.selection import CspEnergy, MostLateralised, lateralisation
from analysis.papers.procedures import PaperMethod, random_splits
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from analysis.trials.intervals import offsets
from paradigms.contrast import Interval

MU, BETA, WELCH_BAND = Band(8.0, 12.0), Band(13.0, 30.0), Band(8.0, 24.0)
CENTRAL, BOTH = ["C3", "C4"], ["C3", "C4", "P3", "P4"]
WINDOWS = [(start, start + length) for start in (0.0, 0.5, 1.0) for length in (1.0, 2.0)]
SMOOTHING_S = 63 / 256
CLASSIFIERS = {"lda": LinearDiscriminantAnalysis(), "nb": GaussianNB()}
PUBLISHED = {f"{a}-{b}": "up to 70 %" for a in ("csp", "energy", "welch") for b in CLASSIFIERS}


def _pairs(dataset: Dataset) -> list[str]:
    return dataset.require(BOTH if len(dataset.present(BOTH)) == 4 else CENTRAL)


def _method(name: str, summary: str, describe: partial, *steps: BaseEstimator) -> PaperMethod:
    classifier = make_pipeline(*steps, CLASSIFIERS[name.partition("-")[2]])
    return PaperMethod(
        name, summary, describe, classifier, published=random_splits(classifier, 100, 0.1)
    )


def _covariances(
    dataset: Dataset, channels: Sequence[str], band: Band, window: Interval, trials: pd.DataFrame
) -> np.ndarray:
    epochs = Continuous(dataset).pick(channels).band_pass(band).cut(trials, window)
    return covariances(np.nan_to_num(epochs), 1e-6)


def _csp(kind: str, dataset: Dataset, settings: Settings) -> PaperMethod:
    describe = partial(
        _covariances, dataset, dataset.channels, MU_AND_BETA, dataset.contrast.window
    )
    summary = "the log energy of up to six CSP filters at 8–30 Hz"
    return _method(f"csp-{kind}", summary, describe, CspEnergy(6))


def _log_energy(dataset: Dataset, window: Interval, trials: pd.DataFrame) -> np.ndarray:
    return np.log(
        np.einsum("tii->ti", _covariances(dataset, dataset.require(CENTRAL), MU, window, trials))
    )


def _energy(kind: str, dataset: Dataset, settings: Settings) -> PaperMethod:
    summary = f"the log energy at 8–12 Hz of {' and '.join(dataset.require(CENTRAL))}"
    describe = partial(_log_energy, dataset, dataset.contrast.window)
    return _method(f"energy-{kind}", summary, describe)


def _spectra(dataset: Dataset, channels: Sequence[str], trials: pd.DataFrame) -> np.ndarray:
    """Return power at each hertz from 8 to 24, from the first 2 s of the window."""
    start, end = dataset.contrast.window
    epochs = (
        Continuous(dataset)
        .pick(channels)
        .band_pass(WELCH_BAND)
        .cut(trials, (start, min(end, start + 2)))
    )
    hertz, power = features.welch(epochs, dataset.rate, "boxcar")
    return power[..., (hertz > WELCH_BAND[0] - 0.5) & (hertz < WELCH_BAND[1] + 0.5)]


def _welch(
    kind: str, dataset: Dataset, settings: Settings, channels: Sequence[str] = (), count: int = 4
) -> PaperMethod:
    channels = dataset.require(channels) or _pairs(dataset)
    summary = f"the {count} most lateralised Welch components of {', '.join(channels)}"
    describe = partial(_spectra, dataset, channels)
    return _method(f"welch-{kind}", summary, describe, MostLateralised(count))


csp_lda, csp_nb = partial(_csp, "lda"), partial(_csp, "nb")
energy_lda, energy_nb = partial(_energy, "lda"), partial(_energy, "nb")
welch_lda, welch_nb = partial(_welch, "lda"), partial(_welch, "nb")


@dataclass(frozen=True)
class EnergyOverTime(Finding):
    channels: list[str]
    times: np.ndarray
    changes: dict[Band, np.ndarray]
    """Per cent of the reference, shape (classes, channels, times)."""
    indices: dict[Band, np.ndarray]
    """The lateralisation index, shape (pairs, times)."""
    by_frequency: np.ndarray
    """The same in µV²/Hz over ``WELCH_BAND``, shape (pairs, frequencies)."""
    mu_by_session: list[dict[str, Any]]

    def measures(self) -> dict[str, Any]:
        return {"mu change (%)": self.mu_by_session}


def energy_over_time(dataset: Dataset, settings: Settings) -> EnergyOverTime:
    trials, contrast, channels = dataset.trials, dataset.contrast, _pairs(dataset)
    times = offsets(contrast.span, dataset.rate) / dataset.rate
    before, during = ((times >= a) & (times < b) for a, b in (contrast.baseline, contrast.window))

    def by_pair(energy: np.ndarray, labels: np.ndarray) -> np.ndarray:
        pairs = np.split(energy, len(channels) // 2, axis=1)
        return np.array([lateralisation(pair, labels) for pair in pairs])

    changes, indices, by_session = {}, {}, []
    for band in (MU, BETA):
        energy = Continuous(dataset).pick(channels).band_pass(band).cut(trials, contrast.span) ** 2
        whole = np.isfinite(energy).all(axis=(1, 2))
        energy, labels = energy[whole], trials["label"].to_numpy()[whole]
        energy = ndimage.uniform_filter1d(energy, round(SMOOTHING_S * dataset.rate))
        energy /= energy[..., before].mean(axis=(0, 2))[:, None]
        means = np.array([energy[labels == i].mean(axis=0) for i in range(len(dataset.classes))])
        changes[band] = 100 * (means / means[..., before].mean(axis=-1, keepdims=True) - 1)
        indices[band] = by_pair(energy, labels)
        if band == MU:
            sessions = np.array([dataset.recordings[run].session for run in trials["run"][whole]])
            by_session = [
                {
                    "session": session,
                    "hand": dataset.classes[label],
                    "electrode": name,
                    "change": 100 * float(own[:, during].mean() / own[:, before].mean() - 1),
                }
                for session, label in sorted(set(zip(sessions.tolist(), labels, strict=True)))
                for name, own in zip(
                    channels,
                    energy[(sessions == session) & (labels == label)].swapaxes(0, 1),
                    strict=True,
                )
            ]
    by_frequency = by_pair(1e12 * _spectra(dataset, channels, trials), trials["label"].to_numpy())
    return EnergyOverTime(channels, times, changes, indices, by_frequency, by_session)


@dataclass(frozen=True)
class EnergyByWindow(Finding):
    grid: Grid
    """A row for each of ``WINDOWS``."""


def energy_table(dataset: Dataset, settings: Settings) -> EnergyByWindow:
    sets = [(dataset.require(CENTRAL), 2), *[(BOTH, 4), (BOTH, 2)] * (len(_pairs(dataset)) == 4)]
    methods = []
    for window, kind in product(WINDOWS, CLASSIFIERS):
        methods.append(_method(f"energy-{kind}", "", partial(_log_energy, dataset, window)))
        for channels, outputs in sets:
            describe = partial(_covariances, dataset, channels, MU, window)
            methods.append(_method(f"csp-{kind}", "", describe, CspEnergy(outputs)))
    filters = ["no CSP", *(f"{outputs} of {len(channels)}" for channels, outputs in sets)]
    columns = [f"{kind.upper()}, {name}" for kind, name in product(CLASSIFIERS, filters)]
    rows = [f"W{number}" for number, _ in enumerate(WINDOWS, 1)]
    return EnergyByWindow(sweep(dataset, rows, columns, methods))


@dataclass(frozen=True)
class WelchComponents(Finding):
    grid: Grid


def welch_table(dataset: Dataset, settings: Settings) -> WelchComponents:
    counts = (2, 4, 10)
    kinds = list(product(CLASSIFIERS, [CENTRAL, BOTH][: len(_pairs(dataset)) // 2]))
    methods = [
        _welch(kind, dataset, settings, channels, count)
        for count, (kind, channels) in product(counts, kinds)
    ]
    columns = [f"{kind.upper()}, {len(channels)} channels" for kind, channels in kinds]
    return WelchComponents(sweep(dataset, list(map(str, counts)), columns, methods))


PARTS = [energy_over_time, energy_table, welch_table]
