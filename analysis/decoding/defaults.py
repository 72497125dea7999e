"""The default decoders: for rhythms, for evoked potentials, and for both together."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from analysis.cleaning import scalp
from analysis.cleaning.bands import (
    BETA,
    EVOKED_BAND,
    MU_AND_BETA,
    SLOW_POTENTIAL_BAND,
    WIDE_MU,
    Band,
)
from analysis.decoding.estimators.ridge import EqualPriorRidge
from analysis.decoding.estimators.scaling import (
    Tangents,
    ViewScaler,
    WhitenedPotentials,
    side_by_side,
    step_for_each,
)
from analysis.decoding.estimators.summaries import step_ms
from analysis.decoding.estimators.tangents import RhythmFeatures
from analysis.decoding.features import centring, potentials, rhythms
from analysis.decoding.folds import split_of
from analysis.decoding.method import Method
from analysis.trials.baseline import recorded_baseline
from analysis.trials.dataset import Dataset
from analysis.trials.intervals import interval_text

# Ridge penalties, for features whose variances sum to 1. They are choices of ours, and are never
# tuned on a user's data.
RHYTHM_PENALTY = 1.5
STRONG_PENALTY = 4.0
"""For potentials, for the controls, and for covariances relative to their baseline."""
COMBINED_PENALTY = 8.0
"""For rhythms and potentials side by side, each of which has a variance of 1."""


def headline_method(dataset: Dataset) -> Method:
    """Return the default decoder, whose score heads the report.

    It is chosen from the kind of signal and the design, never from a score. Its
    ``extract_features`` ignores its argument and returns the features of all kept trials: they are
    computed once here, since the topographies and a group study use them again.
    """
    kind = dataset.signal_kind
    if not kind.decodes_rhythms:
        method = erp_ridge(dataset)
    elif not kind.decodes_potentials:
        method = _rhythm_method(dataset)
    else:
        method = _with_slow_potentials(_rhythm_method(dataset), dataset)
    features = method.extract_features(dataset.trials)
    return replace(method, extract_features=lambda _: features)


def _rhythm_method(dataset: Dataset) -> Method:
    """Return the default decoder of rhythms.

    If class is confounded with time, and the baselines were recorded, it is a variant that
    subtracts each trial's baseline to cancel slow drift.
    """
    trials = dataset.trials
    if split_of(trials).confounded and rhythms.rest_covariances(dataset, trials) is not None:
        return _tangent_space_minus_baseline(dataset)
    return tangent_space(dataset)


def tangent_space(dataset: Dataset) -> Method:
    """Return the default decoder of rhythms: a ridge classifier of tangent-space covariances.

    Each trial gives several covariances, called views, which differ in band, interval or channels.
    """
    extractor = RhythmFeatures(dataset.channels, dataset.rate)
    size_by_view = {view: view.n_features(extractor) for view in rhythms.VIEWS}
    if rest := rhythms.rest_to_centre_on(dataset, dataset.trials):
        centre = f"the EEG over {interval_text(rest.interval)} of its trials"
    else:
        centre = f"the mean of {centring.centre_in_words(dataset.trials)}"
    return Method(
        name="tangent-space",
        summary=f"covariances at {MU_AND_BETA} (plain and time-delayed), {WIDE_MU} and {BETA} in "
        f"the Riemannian tangent space, with each run centred on {centre}",
        extract_features=partial(rhythms.rhythm_vectors, dataset, extractor),
        transformer=ViewScaler(
            sizes=list(size_by_view.values()), shares=[view.weight for view in rhythms.VIEWS]
        ),
        classifier=EqualPriorRidge(RHYTHM_PENALTY),
        # The number of features, at the end, that decoding across participants leaves out.
        within_participant_features=sum(
            size for view, size in size_by_view.items() if not view.between_participants
        ),
        in_tangent_space=True,
    )


def _tangent_space_minus_baseline(dataset: Dataset) -> Method:
    """Return a decoder of each trial's tangent vector minus that of the baseline before it."""
    recorded = recorded_baseline(dataset.contrast, dataset.whole_span) or dataset.contrast.baseline
    return Method(
        name="tangent-space",
        summary=f"{MU_AND_BETA} covariances, less each trial's over {interval_text(recorded)}, "
        "in the Riemannian tangent space",
        extract_features=partial(rhythms.rest_and_trial_covariances, dataset),
        transformer=Tangents(scalp.pair_weights(dataset.channels)),
        classifier=EqualPriorRidge(STRONG_PENALTY),
        in_tangent_space=True,
    )


def erp_ridge(dataset: Dataset) -> Method:
    """Return the default decoder of evoked potentials: a ridge classifier of their amplitudes."""
    amplitudes = _amplitudes_in_words(dataset, EVOKED_BAND, potentials.EVOKED_RATE_HZ)
    return Method(
        name="erp-ridge",
        summary=f"{amplitudes}, and their covariances, with each run whitened by "
        f"{centring.centre_in_words(dataset.trials)}",
        extract_features=partial(potentials.evoked_vectors, dataset),
        transformer=ViewScaler(),
        classifier=EqualPriorRidge(STRONG_PENALTY),
    )


def _amplitudes_in_words(dataset: Dataset, band: Band, new_rate: float) -> str:
    """Describe what ``potentials.weighted_epochs`` gives, downsampled towards ``new_rate`` Hz."""
    text = f"{band} amplitudes in {step_ms(dataset.rate, new_rate):.0f} ms steps"
    if dataset.eog_channels:
        text += ", less what the EOG explains"
    if dataset.paradigm:  # Channels are weighted only in motorlab's own recordings.
        text += ", mainly at central and parietal channels"
    return text


def _with_slow_potentials(method: Method, dataset: Dataset) -> Method:
    """Return a decoder of the features of a rhythm ``method`` together with slow potentials."""

    def extract_features(trials: pd.DataFrame) -> np.ndarray:
        return side_by_side(
            rhythms=method.extract_features(trials),
            potentials=potentials.slow_potentials(dataset, trials),
        )

    amplitudes = _amplitudes_in_words(dataset, SLOW_POTENTIAL_BAND, potentials.SLOW_RATE_HZ)
    return replace(
        method,
        name="tangent-space+potentials",
        summary=f"{method.summary}, and {amplitudes}",
        extract_features=extract_features,
        # The rhythms come last, as ``within_participant_features`` counts from the end.
        transformer=step_for_each(potentials=WhitenedPotentials(), rhythms=method.transformer),
        classifier=EqualPriorRidge(COMBINED_PENALTY),
    )
