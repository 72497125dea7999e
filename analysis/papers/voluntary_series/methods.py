"""Lazurenko et al. 2022 (10.3390/app12052736): the most telling bands and segments."""

from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import auc, roc_curve
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from analysis.cleaning.bands import Band
from analysis.cleaning.filters import without_mains
from analysis.decoding.cross_validation import examples
from analysis.decoding.design import permute
from analysis.decoding.estimators.scaling import side_by_side
from analysis.decoding.estimators.summaries import covariances
from analysis.decoding.folds import held_out_masks
from analysis.decoding.method import Method
from analysis.papers.findings import Finding, Grid, Settings, sweep
from analysis.papers.parts import descriptors as features
from analysis.papers.parts.classifiers import SearchedLogistic
from analysis.papers.parts.selection import AgainstRest, CspEnergy
from analysis.papers.procedures import SHUFFLES, PaperMethod, Procedure, random_splits
from analysis.trials import self_paced
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from paradigms.tasks.voluntary_series import VoluntarySeries

BANDS = [
    Band(1, 3),
    Band(3, 7),
    Band(7, 10),
    Band(10, 13),
    Band(13, 25),
    Band(25, 45),
    Band(55, 70),
    Band(70, 90),
    Band(90, 110),
]
CHANNELS = VoluntarySeries.montage.eeg
LENGTHS_S, STEP_S = (0.5, 0.75, 1.0, 2.0), 0.1
KINDS = {"power": "Band power", "hjorth": "Hjorth parameters", "correlation": "Correlations"}
PUBLISHED = {"csp-logistic": "51.1 %", "frequency-lda": "65.4 %", "segment-lda": "71.6 %"}
PUBLISHED_SEGMENTS = (
    np.array([[598, 579, 543, 648], [679, 686, 689, 540], [688, 716, 685, 539]]) / 1e3
)


def _bands(dataset: Dataset) -> list[Band]:
    return [band for band in BANDS if band[1] < dataset.rate / 2]


def _channels(dataset: Dataset) -> list[str]:
    own = dataset.present(CHANNELS)
    return own if len(dataset.channels) > 20 and len(own) > 2 else dataset.channels


def _rests(dataset: Dataset, trials: pd.DataFrame) -> pd.DataFrame:
    """Move each trial to the nearest time at which its window holds only rest."""
    contrast, samples = dataset.contrast, trials["sample"].to_numpy().copy()
    if not contrast.self_paced:
        lead = round((contrast.window[1] - contrast.baseline[1]) * dataset.rate)
        return trials.assign(sample=samples - lead)
    for run, recording in enumerate(dataset.recordings):
        free = np.round(self_paced.rest_onsets(recording, contrast) * dataset.rate)
        if len(free):
            own = (trials["run"] == run).to_numpy()
            samples[own] = free[np.abs(samples[own, None] - free).argmin(axis=1)]
    return trials.assign(sample=samples)


def _pairs(dataset: Dataset, trials: pd.DataFrame, band: tuple[float, float | None]) -> np.ndarray:
    """Return µV, shape (trials, 2, channels, samples): a rest epoch, then the trial."""
    both = pd.concat([_rests(dataset, trials), trials])
    eeg = Continuous(dataset).pick(_channels(dataset)).band_pass(band, order=5)
    epochs = 1e6 * eeg.filter(without_mains).regress_eog().cut(both, dataset.contrast.window)
    return np.stack(np.split(epochs, 2), axis=1)


def _whole(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    epochs = Continuous(dataset).cut(_rests(dataset, trials), dataset.contrast.window)
    return np.isfinite(epochs).all(axis=(1, 2))


def _log_powers(dataset: Dataset, trials: pd.DataFrame, seconds: float = np.inf) -> np.ndarray:
    """Return (trials, 2, windows, channels × bands)."""
    pairs = _pairs(dataset, trials, (0.5, None))
    parts = features.windows(pairs, dataset.rate, min(seconds, 60), STEP_S)
    power = np.log(features.band_powers(parts, dataset.rate, _bands(dataset)))
    return power.reshape(*power.shape[:3], -1)


class Segments(TransformerMixin, BaseEstimator):
    """Finds each class's strongest band, keeps those bands, and describes each window.

    Returns (trials, 2, windows, features).
    """

    def __init__(self, kind: str, seconds: float, rate: float) -> None:
        self.kind, self.seconds, self.rate = kind, seconds, rate

    def fit(self, views: np.ndarray, labels: np.ndarray) -> Self:
        weights = AgainstRest().fit(views["powers"], labels).weights_
        self.bands_ = np.unique(np.abs(weights).argmax(axis=1) % views["by_band"].shape[2])
        return self

    def transform(self, views: np.ndarray) -> np.ndarray:
        filtered = views["by_band"][:, :, self.bands_].sum(axis=2)
        parts = features.windows(filtered, self.rate, self.seconds, STEP_S)
        if self.kind == "correlation":
            return features.correlations(parts)
        return np.log(features.hjorth(parts)).reshape(*parts.shape[:3], -1)


def _by_band(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    signals = [_pairs(dataset, trials, band).astype(np.float32) for band in _bands(dataset)]
    return side_by_side(powers=_log_powers(dataset, trials), by_band=np.stack(signals, axis=2))


def twofold(described: np.ndarray, labels: np.ndarray, seed: int) -> float:
    return random_splits(SearchedLogistic(), 2, 0.5).accuracy(described, labels, seed)


def _fitted_on_all(pairs: np.ndarray, labels: np.ndarray, seed: int) -> float:
    """As we read the paper: the LDAs see every trial, and only the last step is cross-validated."""
    return twofold(AgainstRest().fit_transform(pairs, labels), labels, seed)


def _fitted_on_each(
    segments: Segments, names: list[str], views: np.ndarray, labels: np.ndarray, seed: int
) -> float:
    return twofold(_each_by_its_own(segments, names, views, labels), labels, seed)


def _each_by_its_own(
    segments: Segments, names: list[str], views: np.ndarray, labels: np.ndarray
) -> np.ndarray:
    """As we read the paper: each epoch gets an LDA of its own, fitted under its own label."""
    projected = []
    for (rest, trial), label in zip(
        clone(segments).fit_transform(views, labels), labels, strict=True
    ):
        examples = [(part[None] - rest[:, None]).reshape(len(rest), -1) for part in (trial, rest)]
        lda = LinearDiscriminantAnalysis().fit(
            np.vstack(examples), np.repeat([names[label], "rest"], len(rest))
        )
        projected.append(lda.decision_function((trial - rest.mean(axis=0)).reshape(1, -1)))
    return np.array(projected)


def csp_logistic(dataset: Dataset, settings: Settings) -> PaperMethod:
    classifier = make_pipeline(CspEnergy(9), SearchedLogistic(prefixes=True))
    return PaperMethod(
        name="csp-logistic",
        summary="1 to 9 CSP filters at 7–30 Hz, with logistic regression",
        describe=lambda trials: covariances(_pairs(dataset, trials, (7, 30))[:, 1]),
        classifier=classifier,
        slow=True,
        published=random_splits(classifier, 2, 0.5),
    )


def frequency_lda(dataset: Dataset, settings: Settings) -> PaperMethod:
    return PaperMethod(
        name="frequency-lda",
        summary=f"log power in {len(_bands(dataset))} bands, through one LDA a class against rest",
        describe=partial(_log_powers, dataset),
        classifier=make_pipeline(AgainstRest(), SearchedLogistic()),
        keep=partial(_whole, dataset),
        slow=True,
        published=Procedure("LDAs fitted on every trial, then two halves", _fitted_on_all),
    )


def segment_lda(dataset: Dataset, settings: Settings) -> PaperMethod:
    segments = Segments("correlation", 0.75, dataset.rate)
    return PaperMethod(
        name="segment-lda",
        summary="channel correlations in each class's strongest band and best 750 ms segment",
        describe=partial(_by_band, dataset),
        classifier=make_pipeline(segments, AgainstRest(), SearchedLogistic()),
        keep=partial(_whole, dataset),
        slow=True,
        published=Procedure(
            "an LDA for each epoch, under its own label, then two halves",
            partial(_fitted_on_each, segments, dataset.classes),
        ),
    )


@dataclass(frozen=True)
class SegmentSearch(Finding):
    ours: Grid
    theirs: Grid


def segment_table(dataset: Dataset, settings: Settings) -> SegmentSearch:
    method = segment_lda(dataset, settings)
    views, methods = examples(method, dataset).described, []
    for kind, length in product(KINDS, LENGTHS_S):
        first = [] if kind == "power" else [Segments(kind, length, dataset.rate)]
        describe = (lambda _: views) if first else partial(_log_powers, dataset, seconds=length)
        classifier = make_pipeline(*first, AgainstRest(), SearchedLogistic())
        methods.append(Method("", "", describe, classifier, keep=method.keep, slow=True))
    rows, columns = list(KINDS.values()), [f"{1000 * length:g} ms" for length in LENGTHS_S]
    return SegmentSearch(
        sweep(dataset, rows, columns, methods), Grid(rows, columns, PUBLISHED_SEGMENTS)
    )


@dataclass(frozen=True)
class HeldOutOutputs:
    """Each trial's class, and shape (trials, classes) for the rest."""

    labels: np.ndarray
    probabilities: np.ndarray
    projections: np.ndarray

    def roc(self, label: int) -> tuple[np.ndarray, np.ndarray, float]:
        """Return false and true positive rates against the other classes, and the area."""
        false, true, _ = roc_curve(self.labels == label, self.probabilities[:, label])
        return false, true, float(auc(false, true))


@dataclass(frozen=True)
class FrequencySearch(Finding):
    strongest: list[tuple[str, Band]]
    """Each class's channel and band, over all trials."""


def frequency_search(dataset: Dataset, settings: Settings) -> FrequencySearch:
    data = examples(frequency_lda(dataset, settings), dataset)
    weights = AgainstRest().fit(data.described, data.labels).weights_
    places = list(product(_channels(dataset), _bands(dataset)))
    return FrequencySearch([places[index] for index in np.abs(weights).argmax(axis=1)])


@dataclass(frozen=True)
class SegmentOutputs(Finding):
    """What the paper draws its ROC curves from, and pools between participants."""

    outputs: HeldOutOutputs
    published: list[tuple[np.ndarray, np.ndarray]]
    """Labels and the paper's own features under them: the true labels first, then shuffles."""

    def measures(self) -> dict[str, Any]:
        outputs = {key: np.round(values, 4).tolist() for key, values in vars(self.outputs).items()}
        published = [[part.tolist() for part in pair] for pair in self.published]
        return {"segment-lda trials": outputs | {"published": published}}


def segment_outputs(dataset: Dataset, settings: Settings) -> SegmentOutputs:
    method = segment_lda(dataset, settings)
    trials, views, split = examples(method, dataset)
    labels = trials["label"].to_numpy()
    projected, chances = np.empty((2, len(labels), len(dataset.classes)))
    for test in held_out_masks(split.folds):
        fitted: Pipeline = clone(method.classifier).fit(views[~test], labels[~test])
        scaler = StandardScaler().fit(fitted[:-1].transform(views[~test]))
        projected[test] = scaler.transform(fitted[:-1].transform(views[test]))
        chances[test] = fitted.predict_proba(views[test])
    labelings = [labels, *permute(labels, 0 * labels, SHUFFLES, settings.seed)]
    published = [
        (each, _each_by_its_own(method.classifier[0], dataset.classes, views, each))
        for each in labelings * settings.as_published
    ]
    return SegmentOutputs(HeldOutOutputs(labels, chances, projected), published)


PARTS = [segment_table, frequency_search, segment_outputs]
