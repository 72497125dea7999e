"""The voluntary-series paper's decoders, and our reading of how it scored them."""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

from analysis.cleaning.bands import Band
from analysis.decoding.estimators.summaries import covariances
from analysis.papers.findings import Settings
from analysis.papers.parts import descriptors
from analysis.papers.parts.classifiers import SearchedLogistic
from analysis.papers.parts.selection import TRIAL, AgainstRest, CspEnergy
from analysis.papers.procedures import PaperMethod, Procedure, random_splits
from analysis.papers.voluntary_series.features import (
    Segments,
    has_whole_rest,
    log_powers,
    powers_and_band_signals,
    rest_and_trial_epochs,
    usable_bands,
)
from analysis.trials.dataset import Dataset

# The paper's.
_MOST_CSP_FILTERS = 9
_BEST_SEGMENT_S = 0.75

# Ours.
_CSP_BAND = Band(7, 30)
"""Mu and beta, from the lower edge of the paper's 7–10 Hz band."""


def csp_logistic(dataset: Dataset, settings: Settings) -> PaperMethod:
    """Return the paper's baseline decoder: logistic regression of CSP log energies.

    The number of CSP filters is chosen by cross-validation within the training trials.
    """

    def extract_features(trials: pd.DataFrame) -> np.ndarray:
        pairs = rest_and_trial_epochs(dataset, trials, _CSP_BAND)
        return covariances(pairs[:, TRIAL])  # The epochs of rest are not used.

    classifier = make_pipeline(
        CspEnergy(_MOST_CSP_FILTERS), SearchedLogistic(search_n_features=True)
    )
    return PaperMethod(
        name="csp-logistic",
        summary=f"1 to {_MOST_CSP_FILTERS} CSP filters at {_CSP_BAND}, with logistic regression",
        extract_features=extract_features,
        classifier=classifier,
        slow=True,
        published=random_splits(classifier, repeats=2, test_share=0.5),
    )


def frequency_lda(dataset: Dataset, settings: Settings) -> PaperMethod:
    """Return the unfitted decoder of log band powers.

    One LDA per class tells that class's trials from resting EEG, and logistic regression then
    classifies the LDAs' outputs.
    """
    n_bands = len(usable_bands(dataset))
    return PaperMethod(
        name="frequency-lda",
        summary=f"log power in {n_bands} bands, through one LDA a class against rest",
        extract_features=partial(log_powers, dataset),
        classifier=make_pipeline(AgainstRest(), SearchedLogistic()),
        keep=partial(has_whole_rest, dataset),
        slow=True,
        published=Procedure(
            "LDAs fitted on every trial, then two halves", _accuracy_of_ldas_on_all
        ),
    )


def segment_lda(dataset: Dataset, settings: Settings) -> PaperMethod:
    """Return the decoder of channel correlations, in each class's best band and time window."""
    segments = best_segments(dataset)
    return PaperMethod(
        name="segment-lda",
        summary="channel correlations in each class's strongest band and best "
        f"{1000 * _BEST_SEGMENT_S:.0f} ms segment",
        extract_features=partial(powers_and_band_signals, dataset),
        classifier=make_pipeline(segments, AgainstRest(), SearchedLogistic()),
        keep=partial(has_whole_rest, dataset),
        slow=True,
        published=Procedure(
            "an LDA for each epoch, under its own label, then two halves",
            partial(_accuracy_of_lda_per_epoch, segments, dataset.classes),
        ),
    )


def best_segments(dataset: Dataset) -> Segments:
    """Return an unfitted transformer for the features that did best in the paper.

    They are the correlations between channels, in sliding windows of ``_BEST_SEGMENT_S`` seconds.
    """
    return Segments(descriptors.correlations, _BEST_SEGMENT_S, dataset.rate)


def twofold_accuracy(features: np.ndarray, labels: np.ndarray, seed: int) -> float:
    """Return the balanced accuracy of logistic regression on (trials, features).

    As in the paper, it is the mean over two random splits into halves.
    """
    procedure = random_splits(SearchedLogistic(), repeats=2, test_share=0.5)
    return procedure.accuracy(features, labels, seed)


def _accuracy_of_ldas_on_all(pairs: np.ndarray, labels: np.ndarray, seed: int) -> float:
    """Return the balanced accuracy by the paper's procedure as we understand it, which leaks.

    ``pairs`` has shape (trials, 2, windows, features): an epoch of resting EEG, then the trial.
    The LDAs that tell each class from resting EEG are fitted to all trials and their labels, and
    only the logistic regression of their outputs is cross-validated.
    """
    return twofold_accuracy(AgainstRest().fit_transform(pairs, labels), labels, seed)


def _accuracy_of_lda_per_epoch(
    segments: Segments, classes: list[str], records: np.ndarray, labels: np.ndarray, seed: int
) -> float:
    """Return the balanced accuracy by the paper's procedure as we understand it, which leaks.

    Each trial gets a separate LDA, which is given that trial's true label. Only the logistic
    regression of the LDAs' scores is cross-validated.
    """
    return twofold_accuracy(lda_per_epoch(segments, classes, records, labels), labels, seed)


def lda_per_epoch(
    segments: Segments, classes: list[str], records: np.ndarray, labels: np.ndarray
) -> np.ndarray:
    """Fit one LDA per trial, to tell it from its epoch of resting EEG. Return scores: (trials, 1).

    This is our reading of the paper, and it leaks. The LDA is given the name of the trial's true
    class, so the sign of its score tells whether that name sorts before or after "rest".
    ``segments`` turns the trials' ``records`` into features of their sliding windows.
    """
    pairs = clone(segments).fit_transform(records, labels)
    scores = []
    for (rest, trial), label in zip(pairs, labels, strict=True):  # Each is (windows, features).
        # Subtracting each rest window in turn makes several examples out of a single epoch.
        examples = np.vstack([_less_each_window(trial, rest), _less_each_window(rest, rest)])
        names = np.repeat([classes[label], "rest"], len(rest))
        lda = LinearDiscriminantAnalysis().fit(examples, names)
        less_mean_rest = trial - rest.mean(axis=0)
        scores.append(lda.decision_function(less_mean_rest.reshape(1, -1)))
    return np.array(scores)


def _less_each_window(epoch: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """Subtract each window of ``rest`` in turn from all the windows of ``epoch``.

    Both have shape (windows, features). The result is (rest's windows, windows × features).
    """
    differences = epoch[np.newaxis] - rest[:, np.newaxis]
    return differences.reshape(len(rest), -1)
