"""The double-step paper's decoders: an SVM of statistics, with and without ERP peaks."""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from analysis.cleaning.bands import Band
from analysis.papers.findings import Settings
from analysis.papers.parts import descriptors
from analysis.papers.procedures import PaperMethod, random_splits
from analysis.physiology.averages import all_finite
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from analysis.trials.intervals import offsets
from analysis.trials.signal_kinds import PEAKS

# The paper's.
_ERP_BAND = Band(0.5, 40.0)
_CHANNELS = ["Cz", "CPz", "Pz"]
_AUTOREGRESSION_ORDER = 4

# Ours, in seconds from time zero.
_BASELINE = (-0.2, 0.0)
_EPOCH = (0.0, 0.8)
BASELINE_AND_EPOCH = (_BASELINE[0], _EPOCH[1])

TIME_ZEROS = {"target": "the first target", "movement": "movement onset"}
"""The events that an epoch can count from, in words. The paper counts from the first target."""
CLASSIFIER = make_pipeline(StandardScaler(), SVC(class_weight="balanced"))
"""The paper has an SVM. Its settings are ours."""
AS_PUBLISHED = random_splits(CLASSIFIER, repeats=5, test_share=0.2, equal_classes=True)
"""The paper's procedure."""


def erp_svm(dataset: Dataset, settings: Settings) -> PaperMethod:
    """Return the SVM of each trial's statistics together with its N1 and P300 peaks."""
    return _svm("erp-svm", dataset, settings.time_zero, with_peaks=True)


def stats_svm(dataset: Dataset, settings: Settings) -> PaperMethod:
    """Return the SVM of each trial's statistics alone, with no ERP peaks."""
    return _svm("stats-svm", dataset, settings.time_zero, with_peaks=False)


def _svm(name: str, dataset: Dataset, time_zero: str, with_peaks: bool) -> PaperMethod:
    """Return an SVM of statistics of the EEG after the event ``time_zero``.

    With ``with_peaks``, the amplitudes and latencies of the N1 and P300 are features too.
    """
    features = "the mean, SD, energy, correlations and AR coefficients"
    if with_peaks:
        features += ", and the N1 and P300 peaks,"
    return PaperMethod(
        name=name,
        summary=f"{features} of Cz, CPz and Pz after {TIME_ZEROS[time_zero]}",
        extract_features=partial(_features, dataset, time_zero, with_peaks),
        classifier=CLASSIFIER,
        keep=partial(_is_whole, dataset, time_zero),
        published=AS_PUBLISHED,
    )


def erp_epochs(
    dataset: Dataset, channels: list[str], time_zero: str, trials: pd.DataFrame
) -> np.ndarray:
    """Return µV over ``BASELINE_AND_EPOCH``, shape (trials, channels, samples).

    Epochs are locked to the event ``time_zero``: "target" or "movement". The EEG is band-passed,
    the EOG is regressed out, and each epoch's baseline mean is subtracted.
    """
    # Epochs are cut around ``sample``, which in this paradigm is at movement onset.
    if time_zero == "target":
        trials = trials.assign(sample=trials["cue_sample"])
    eeg = Continuous(dataset).pick(channels).band_pass(_ERP_BAND).regress_eog()
    epochs = 1e6 * eeg.cut(trials, BASELINE_AND_EPOCH)
    n_baseline = len(offsets(_BASELINE, dataset.rate))
    return epochs - epochs[..., :n_baseline].mean(axis=-1, keepdims=True)


def _features(
    dataset: Dataset, time_zero: str, with_peaks: bool, trials: pd.DataFrame
) -> np.ndarray:
    """Return the paper's features of Cz, CPz and Pz after time zero, shape (trials, features)."""
    times = offsets(_EPOCH, dataset.rate) / dataset.rate
    with_baseline = erp_epochs(dataset, dataset.require_channels(_CHANNELS), time_zero, trials)
    epochs = with_baseline[..., -len(times) :]
    features = [
        epochs.mean(axis=-1),
        epochs.std(axis=-1),
        descriptors.spectral_energy(epochs),
        descriptors.correlations(epochs),
        descriptors.autoregression(epochs, _AUTOREGRESSION_ORDER),
    ]
    if with_peaks:
        features.append(descriptors.peaks(epochs, times, PEAKS["N1"], polarity=-1))
        features.append(descriptors.peaks(epochs, times, PEAKS["P300"], polarity=+1))
    return descriptors.flat(*features)


def _is_whole(dataset: Dataset, time_zero: str, trials: pd.DataFrame) -> np.ndarray:
    """Flag the trials that have no missing samples in their baseline or epoch."""
    return all_finite(erp_epochs(dataset, dataset.require_channels(_CHANNELS), time_zero, trials))
