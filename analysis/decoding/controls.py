"""Could drift, eyes or muscle explain the score? The same test, on signals of those alone."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from analysis.cleaning import scalp
from analysis.cleaning.bands import EYE_MOVEMENT_BAND, MU_AND_BETA, MUSCLE_BAND, RHYTHM_BANDS, Band
from analysis.decoding.defaults import STRONG_PENALTY
from analysis.decoding.estimators.ridge import EqualPriorRidge
from analysis.decoding.estimators.scaling import Tangents, ViewScaler, WhitenedPotentials
from analysis.decoding.estimators.summaries import downsampled
from analysis.decoding.features.centring import centring_group_numbers, less_run_means
from analysis.decoding.features.rhythms import rest_covariances
from analysis.decoding.method import Confound, Method
from analysis.decoding.wording import interval_text
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous

_MUSCLE_NEEDS_RATE_HZ = 100
"""Only a higher sampling rate leaves the filter room above the muscle band."""
_EYE_RATE_HZ = 5
_TINY_POWER = 1e-30


def control_methods(dataset: Dataset, muscle_power: np.ndarray | None) -> list[Method]:
    """Return the control decoders for drift, eyes and muscle that the recording allows.

    A control decodes a signal that should not differ between the classes. ``muscle_power`` is what
    ``log_muscle_power`` gives for the dataset.
    """
    controls = [_drift_control(dataset), _eye_control(dataset), _muscle_control(muscle_power)]
    return [control for control in controls if control is not None]


def _drift_control(dataset: Dataset) -> Method | None:
    """Return a decoder of the baseline before the cue, or None if too little was recorded.

    There is no task yet in the baseline, so a score above chance points to a confound such as
    drift.
    """
    baseline_covariances = rest_covariances(dataset, dataset.trials)
    if baseline_covariances is None:
        return None
    # The tangent space's reference point uses no labels, so it is fitted once, on all trials.
    vectors = Tangents(scalp.pair_weights(dataset.channels)).fit_transform(baseline_covariances)
    return Method(
        name="tangent-space before the cue",
        summary=f"{MU_AND_BETA} covariances from {interval_text(dataset.contrast.baseline)}",
        extract_features=lambda _: vectors,
        classifier=EqualPriorRidge(STRONG_PENALTY),
        confound=Confound.DRIFT,
    )


def _eye_control(dataset: Dataset) -> Method | None:
    """Return a decoder of slow waves at the EOG and frontal channels, or None if there are none."""
    channels = dataset.eog_channels + scalp.most_frontal(dataset.channels)
    if not channels:
        return None
    return Method(
        name="slow frontal activity",
        summary=f"{EYE_MOVEMENT_BAND} at {', '.join(channels)}",
        extract_features=partial(_slow_waves, dataset, channels),
        transformer=WhitenedPotentials(),
        classifier=EqualPriorRidge(STRONG_PENALTY),
        confound=Confound.EYES,
    )


def _slow_waves(dataset: Dataset, channels: list[str], trials: pd.DataFrame) -> np.ndarray:
    """Return volts in the eyes' band in steps of about 0.2 s, shape (trials, channels, times).

    They start at time zero if the window starts later, since a glance follows its cue at once.
    """
    start, end = dataset.contrast.window
    eeg = Continuous(dataset).pick(channels).band_pass(EYE_MOVEMENT_BAND)
    epochs = eeg.cut(trials, (min(start, 0.0), end))
    # The part before the window may not have been recorded, and then counts as 0 V.
    return downsampled(np.nan_to_num(epochs), dataset.rate, _EYE_RATE_HZ)


def _muscle_control(muscle_power: np.ndarray | None) -> Method | None:
    """Return a decoder of each channel's power in the muscle band, or None without that power."""
    if muscle_power is None:
        return None
    return Method(
        name="fast activity",
        summary=f"each channel's power at {MUSCLE_BAND}",
        extract_features=lambda _: muscle_power,
        transformer=ViewScaler(),
        classifier=EqualPriorRidge(STRONG_PENALTY),
        confound=Confound.MUSCLE,
    )


def log_power(dataset: Dataset, band: Band, trials: pd.DataFrame) -> np.ndarray:
    """Return each trial's log power in ``band`` over the decoding window: (trials, channels).

    The mean of the trial's run is subtracted. The mean of all trials is used instead if that run is
    very short, or if the runs differ in their class proportions.
    """
    epochs = Continuous(dataset).band_pass(band).cut(trials, dataset.contrast.window)
    return less_run_means(np.log(epochs.var(axis=-1) + _TINY_POWER), centring_group_numbers(trials))


def log_muscle_power(dataset: Dataset) -> np.ndarray | None:
    """Return the kept trials' ``log_power`` in the muscle band, or None if the rate is too low."""
    if dataset.rate <= _MUSCLE_NEEDS_RATE_HZ:
        return None
    return log_power(dataset, MUSCLE_BAND, dataset.trials)


class Pattern(NamedTuple):
    """The correlation of each channel's power in one band with the decoder's output for a class."""

    label: int
    name: str
    """The band's name."""
    band: Band
    correlations: np.ndarray
    """Shape (channels,)."""


def patterns(dataset: Dataset, method: Method, muscle_power: np.ndarray | None) -> list[Pattern]:
    """Correlate each channel's mu, beta and muscle-band power with a decoder's output.

    A decoder's weights cannot be read as sources, but these correlations can. The decoder is
    fitted to all trials. The list is empty for evoked designs, or without electrode positions.
    """
    if dataset.placed_channels().info is None or not dataset.signal_kind.decodes_rhythms:
        return []
    trials = dataset.trials
    features = method.extract_features(trials)
    decoder = clone(make_pipeline(method.transformer, method.classifier))
    outputs = decoder.fit(features, trials["label"].to_numpy()).decision_function(features)

    bands = dict(RHYTHM_BANDS)
    powers = {name: log_power(dataset, band, trials) for name, band in bands.items()}
    if muscle_power is not None:
        bands["fast"] = MUSCLE_BAND
        powers["fast"] = muscle_power

    # With two classes, the second's output is just the negative of the first's.
    labels = range(len(dataset.classes)) if len(dataset.classes) > 2 else [0]
    return [
        Pattern(label, name, bands[name], np.corrcoef(outputs[:, label], power.T)[0, 1:])
        for label in labels
        for name, power in powers.items()
    ]
