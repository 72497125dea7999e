"""What the default decoder goes by: each channel's power against the decoder's output."""

from typing import NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from analysis.cleaning.bands import BETA, MUSCLE_BAND, WIDE_MU, Band
from analysis.decoding.controls.measures import log_power
from analysis.decoding.controls.signals import Signals
from analysis.decoding.method import Method
from analysis.trials.dataset import Dataset


class Pattern(NamedTuple):
    """The correlation of each channel's power in one band with the decoder's output for a class."""

    label: int
    name: str
    """The band's name."""
    band: Band
    correlations: np.ndarray
    """Shape (channels,)."""


def patterns(dataset: Dataset, method: Method, signals: Signals) -> list[Pattern]:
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

    bands = {"mu": WIDE_MU, "beta": BETA}
    if signals.has_muscle_band:
        bands["fast"] = MUSCLE_BAND
    powers = {name: log_power(signals.covariances(band), trials) for name, band in bands.items()}

    # With two classes, the second's output is just the negative of the first's.
    labels = range(len(dataset.classes)) if len(dataset.classes) > 2 else [0]
    return [
        Pattern(label, name, bands[name], np.corrcoef(outputs[:, label], power.T)[0, 1:])
        for label in labels
        for name, power in powers.items()
    ]
