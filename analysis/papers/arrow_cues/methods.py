"""The arrow-cues paper's decoders: three kinds of feature, each with LDA or naive Bayes."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

from analysis.cleaning.bands import MU, MU_AND_BETA, Band
from analysis.decoding.estimators.summaries import covariances
from analysis.papers.findings import Settings
from analysis.papers.parts import descriptors
from analysis.papers.parts.selection import CspEnergy, MostLateralised
from analysis.papers.procedures import PaperMethod, random_splits
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from paradigms.contrast import Interval

# The paper's.
CENTRAL = ["C3", "C4"]
CENTRAL_AND_PARIETAL = ["C3", "C4", "P3", "P4"]
CLASSIFIERS = {"lda": LinearDiscriminantAnalysis(), "nb": GaussianNB()}
WELCH_BAND = Band(8.0, 24.0)
_WELCH_LENGTH_S = 2
_SPLITS = 100
_TEST_SHARE = 0.1

# Ours.
_CSP_FILTERS = 6
"""The field's usual number."""
_WELCH_COMPONENTS = 4
"""The middle one of the paper's 2, 4 and 10."""
_SHRINKAGE = 1e-6
"""Just enough for CSP to work on dependent channels."""
_HALF_BIN_HZ = 0.5
"""Welch's 1 s segments give bins 1 Hz apart, which need not fall on a band's very edges."""


def csp_method(classifier_name: str, dataset: Dataset, settings: Settings) -> PaperMethod:
    """Return the "lda" or "nb" decoder of CSP log energies, from all channels in mu and beta."""
    window = dataset.contrast.window
    return paper_method(
        feature_name="csp",
        classifier_name=classifier_name,
        extract_features=partial(band_covariances, dataset, dataset.channels, MU_AND_BETA, window),
        transformer=CspEnergy(_CSP_FILTERS),
        summary=f"the log energy of up to six CSP filters at {MU_AND_BETA}",
    )


def energy_method(classifier_name: str, dataset: Dataset, settings: Settings) -> PaperMethod:
    """Return the "lda" or "nb" decoder of the log mu energy at C3 and C4, with no CSP."""
    channels = dataset.require_channels(CENTRAL)

    def extract_features(trials: pd.DataFrame) -> np.ndarray:
        return log_energy(band_covariances(dataset, channels, MU, dataset.contrast.window, trials))

    return paper_method(
        feature_name="energy",
        classifier_name=classifier_name,
        extract_features=extract_features,
        summary=f"the log energy at {MU} of {' and '.join(channels)}",
    )


def welch_method(classifier_name: str, dataset: Dataset, settings: Settings) -> PaperMethod:
    """Return the "lda" or "nb" decoder of log power at the most lateralised frequencies."""
    channels = paired_channels(dataset)
    names = ", ".join(channels)
    return paper_method(
        feature_name="welch",
        classifier_name=classifier_name,
        extract_features=partial(welch_spectra, dataset, channels),
        transformer=MostLateralised(_WELCH_COMPONENTS),
        summary=f"the {_WELCH_COMPONENTS} most lateralised Welch components of {names}",
    )


def paper_method(
    feature_name: str,
    classifier_name: str,
    extract_features: Callable[[pd.DataFrame], np.ndarray],
    transformer: BaseEstimator | None = None,
    summary: str = "",
) -> PaperMethod:
    """Return a decoder with a name such as "csp-lda", and the paper's random splits to score it.

    ``extract_features`` turns rows of the table of trials into an array. That goes through any
    ``transformer``, which learns from labels, and then to one of the ``CLASSIFIERS``.
    """
    classifier = CLASSIFIERS[classifier_name]
    if transformer is None:
        pipeline = make_pipeline(classifier)
    else:
        pipeline = make_pipeline(transformer, classifier)
    return PaperMethod(
        name=f"{feature_name}-{classifier_name}",
        summary=summary,
        extract_features=extract_features,
        classifier=pipeline,
        published=random_splits(pipeline, _SPLITS, _TEST_SHARE),
    )


def has_parietal_pair(dataset: Dataset) -> bool:
    """Tell whether P3 and P4 are usable, as well as C3 and C4."""
    return len(dataset.usable_among(CENTRAL_AND_PARIETAL)) == len(CENTRAL_AND_PARIETAL)


def paired_channels(dataset: Dataset) -> list[str]:
    """Return C3 and C4, then P3 and P4 if both are usable. Raise if C3 or C4 is not."""
    return dataset.require_channels(CENTRAL_AND_PARIETAL if has_parietal_pair(dataset) else CENTRAL)


def band_covariances(
    dataset: Dataset, channels: Sequence[str], band: Band, window: Interval, trials: pd.DataFrame
) -> np.ndarray:
    """Return covariances in V², shape (trials, channels, channels), in a band and a time window.

    Samples of the window that were not recorded count as 0.
    """
    epochs = Continuous(dataset).pick(channels).band_pass(band).cut(trials, window)
    return covariances(np.nan_to_num(epochs), _SHRINKAGE)


def log_energy(matrices: np.ndarray) -> np.ndarray:
    """Return each channel's log variance, (trials, channels), from the trials' covariances."""
    return np.log(np.diagonal(matrices, axis1=1, axis2=2))


def welch_spectra(dataset: Dataset, channels: Sequence[str], trials: pd.DataFrame) -> np.ndarray:
    """Return power in V²/Hz at each hertz of ``WELCH_BAND``: (trials, channels, frequencies).

    Welch's method is applied to the decoding window's first 2 s, in three untapered 1 s segments.
    """
    start, end = dataset.contrast.window
    interval = (start, min(end, start + _WELCH_LENGTH_S))
    epochs = Continuous(dataset).pick(channels).band_pass(WELCH_BAND).cut(trials, interval)
    frequencies, density = descriptors.welch(epochs, dataset.rate, "boxcar")
    above_low = frequencies > WELCH_BAND.low - _HALF_BIN_HZ
    below_high = frequencies < WELCH_BAND.high + _HALF_BIN_HZ
    return density[..., above_low & below_high]
