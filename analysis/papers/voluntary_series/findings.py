"""The numbers behind the voluntary-series paper's searches, ROC curves and scatter plots."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.metrics import auc, roc_curve
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from analysis.cleaning.bands import Band
from analysis.decoding.cross_validation import Examples, prepare_examples
from analysis.decoding.method import Method
from analysis.papers.findings import Finding, Grid, Settings, precomputed, score_grid
from analysis.papers.parts import descriptors
from analysis.papers.parts.classifiers import SearchedLogistic
from analysis.papers.parts.filters import DRIFT_HIGH_PASS
from analysis.papers.parts.selection import AgainstRest
from analysis.papers.procedures import true_and_shuffled
from analysis.papers.voluntary_series.features import (
    Segments,
    log_hjorth,
    log_powers_in_windows,
    rest_and_trial_epochs,
    usable_bands,
    used_channels,
)
from analysis.papers.voluntary_series.methods import (
    best_segments,
    frequency_lda,
    lda_per_epoch,
    segment_lda,
)
from analysis.trials.dataset import Dataset

# The paper's Table 2.
_WINDOW_LENGTHS_S = {"500 ms": 0.5, "750 ms": 0.75, "1000 ms": 1.0, "2000 ms": 2.0}
_PUBLISHED_SEARCH = Grid(
    rows=["Band power", "Hjorth parameters", "Correlations"],
    columns=list(_WINDOW_LENGTHS_S),
    accuracies=np.array(
        [
            [0.598, 0.579, 0.543, 0.648],
            [0.679, 0.686, 0.689, 0.540],
            [0.688, 0.716, 0.685, 0.539],
        ]
    ),
)

_STORED_DECIMALS = 4
"""A choice of ours, which keeps ``results.json`` small."""


@dataclass(frozen=True)
class SegmentSearch(Finding):
    """Our accuracies and the paper's, by kind of feature (rows) and window length (columns)."""

    ours: Grid
    theirs: Grid


def segment_table(dataset: Dataset, settings: Settings) -> SegmentSearch:
    """Score band power, Hjorth parameters and correlations, in sliding windows of each length.

    Return a table of those scores, with the paper's own table beside it.
    """
    base_method = segment_lda(dataset, settings)
    # ``records`` has one row per trial, with two fields: its band powers, by which ``Segments``
    # chooses bands, and its band-passed signals. Those powers are of the whole decoding window, so
    # the powers in sliding windows are computed here, from ``broadband``.
    trials, records, _ = prepare_examples(base_method, dataset)
    broadband = rest_and_trial_epochs(dataset, trials, DRIFT_HIGH_PASS)

    def variant(features: np.ndarray, *first_steps: BaseEstimator) -> Method:
        """Return a decoder: ``first_steps``, class-versus-resting LDAs, logistic regression."""
        return Method(
            name="",  # Only its score is shown, in a cell of the table.
            summary="",
            extract_features=precomputed(features),
            classifier=make_pipeline(*first_steps, AgainstRest(), SearchedLogistic()),
            keep=base_method.keep,
            slow=True,
        )

    methods: dict[str, dict[str, Method]] = {row: {} for row in _PUBLISHED_SEARCH.rows}
    for column, length_s in _WINDOW_LENGTHS_S.items():
        powers = log_powers_in_windows(dataset, broadband, length_s)
        hjorth = Segments(log_hjorth, length_s, dataset.rate)
        correlations = Segments(descriptors.correlations, length_s, dataset.rate)
        methods["Band power"][column] = variant(powers)
        methods["Hjorth parameters"][column] = variant(records, hjorth)
        methods["Correlations"][column] = variant(records, correlations)
    return SegmentSearch(ours=score_grid(dataset, methods), theirs=_PUBLISHED_SEARCH)


class ChannelAndBand(NamedTuple):
    """What one feature of ``frequency-lda`` is the power of."""

    channel: str
    band: Band


@dataclass(frozen=True)
class FrequencySearch(Finding):
    """The channel and band in which each class differs most from resting EEG."""

    strongest: list[ChannelAndBand]
    """One per class, found from all trials."""


def frequency_search(dataset: Dataset, settings: Settings) -> FrequencySearch:
    """Find the channel and band in which each class differs most from resting EEG.

    For each class, an LDA is fitted to tell that class's trials from the epochs of rest near them,
    by their log band powers. The result is the channel and band of its largest absolute weight.
    """
    # This is an unfitted decoder. Only its choice of trials and its features are used here.
    band_power_method = frequency_lda(dataset, settings)
    data = prepare_examples(band_power_method, dataset)
    weights = AgainstRest().fit(data.features, data.labels).weights_  # (classes, channels × bands)
    channel_and_band_by_column = [
        ChannelAndBand(channel, band)
        for channel in used_channels(dataset)
        for band in usable_bands(dataset)
    ]
    strongest_columns = np.abs(weights).argmax(axis=1)
    return FrequencySearch([channel_and_band_by_column[column] for column in strongest_columns])


class RocCurve(NamedTuple):
    """A receiver operating characteristic, and the area under it."""

    false_positive_rates: np.ndarray
    true_positive_rates: np.ndarray
    area: float


@dataclass(frozen=True)
class HeldOutOutputs:
    """What ``segment-lda`` made of each trial while that trial was held out."""

    labels: np.ndarray
    """The true ones, shape (trials,)."""
    probabilities: np.ndarray
    """Shape (trials, classes)."""
    projections: np.ndarray
    """The output of each class's LDA, z-scored by the training trials: (trials, classes)."""

    def roc(self, label: int) -> RocCurve:
        """Return the ROC curve of one class against all the others."""
        false_rates, true_rates, _ = roc_curve(self.labels == label, self.probabilities[:, label])
        return RocCurve(false_rates, true_rates, float(auc(false_rates, true_rates)))


class PublishedFeatures(NamedTuple):
    """One label per trial, and the paper's features, (trials, 1), which depend on those labels."""

    labels: np.ndarray
    features: np.ndarray


@dataclass(frozen=True)
class SegmentOutputs(Finding):
    """What the paper draws its ROC curves from, and pools between participants."""

    outputs: HeldOutOutputs
    published: list[PublishedFeatures]
    """Under the true labels first, and then under shuffles. Empty without ``--as-published``."""

    def measures(self) -> dict[str, Any]:
        """Return each trial's label and outputs, for a study to pool between participants."""
        trials = {
            "labels": self.outputs.labels.tolist(),
            "probabilities": np.round(self.outputs.probabilities, _STORED_DECIMALS).tolist(),
            "projections": np.round(self.outputs.projections, _STORED_DECIMALS).tolist(),
            "published": [
                [labels.tolist(), features.tolist()] for labels, features in self.published
            ],
        }
        return {"segment-lda trials": trials}


def segment_outputs(dataset: Dataset, settings: Settings) -> SegmentOutputs:
    """Return the outputs of the ``segment-lda`` decoder for each trial, while it was held out.

    With ``settings.as_published``, also return the features that the paper's procedure gives each
    trial, under the true labels and under shuffled ones.
    """
    method = segment_lda(dataset, settings)
    data = prepare_examples(method, dataset)
    outputs = _held_out_outputs(method.classifier, data, len(dataset.classes))
    published = []
    if settings.as_published:
        segments = best_segments(dataset)
        for labels in true_and_shuffled(data.labels, settings.seed):
            features = lda_per_epoch(segments, dataset.classes, data.features, labels)
            published.append(PublishedFeatures(labels, features))
    return SegmentOutputs(outputs, published)


def _held_out_outputs(pipeline: Pipeline, data: Examples, n_classes: int) -> HeldOutOutputs:
    """Cross-validate a pipeline, and return each test trial's probabilities and LDA outputs.

    The pipeline's last step classifies the outputs of one LDA per class. Those outputs are
    returned as z-scores, by the mean and SD of the fold's training trials.
    """
    probabilities = np.empty((len(data.labels), n_classes))
    projections = np.empty((len(data.labels), n_classes))
    for train, test in data.split.train_test_masks():
        x_train = data.features[train]
        fitted = clone(pipeline).fit(x_train, data.labels[train])
        up_to_ldas = fitted[:-1]
        last_step = fitted[-1]
        scaler = StandardScaler().fit(up_to_ldas.transform(x_train))
        lda_outputs = up_to_ldas.transform(data.features[test])
        projections[test] = scaler.transform(lda_outputs)
        probabilities[test] = last_step.predict_proba(lda_outputs)
    return HeldOutOutputs(data.labels, probabilities, projections)
