"""The leg-imagery paper's decoders. Each classifies single time points, which then vote."""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from analysis.decoding.cross_validation import quietly
from analysis.papers.findings import Settings
from analysis.papers.parts.time_points import EachPoint, LinearVote, RadialUnits, Vote, as_points
from analysis.papers.procedures import PaperMethod, Procedure
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from analysis.trials.intervals import offsets

# The paper's.
_RADIAL_UNITS = 251
_TANH_UNITS = 15
_TRIALS_PER_CLASS = 8
_TRAIN_SHARE = 0.5

# Ours.
_SVM_GAMMA = 0.03
"""Within the paper's 0.01 to 0.1."""
_TRAINING_ITERATIONS = 60
_BASELINE_S = 0.5
_POINTS_PER_SECOND = 64


def rbf_network(dataset: Dataset, settings: Settings) -> PaperMethod:
    """Return the RBF network: Gaussian hidden units, and a least-squares linear output."""
    return _voting_method(
        dataset,
        name="rbf-network",
        in_words=f"{_RADIAL_UNITS} radial units",
        vote=LinearVote(),
        hidden_layer=RadialUnits(_RADIAL_UNITS, settings.seed),
    )


def mlp_network(dataset: Dataset, settings: Settings) -> PaperMethod:
    """Return the perceptron: one hidden layer of tanh units, and a logistic output."""
    network = MLPClassifier(
        hidden_layer_sizes=(_TANH_UNITS,),
        activation="tanh",
        solver="lbfgs",
        max_iter=_TRAINING_ITERATIONS,
        random_state=settings.seed,
    )
    return _voting_method(
        dataset,
        name="mlp-network",
        in_words=f"{_TANH_UNITS} tanh units",
        vote=Vote(network, settings.seed),
        slow=True,
    )


def points_svm(dataset: Dataset, settings: Settings) -> PaperMethod:
    """Return the RBF-SVM of single time points."""
    return _voting_method(
        dataset,
        name="points-svm",
        in_words=f"an RBF-SVM with γ = {_SVM_GAMMA}",
        vote=Vote(SVC(gamma=_SVM_GAMMA), settings.seed),
        slow=True,
    )


def linear_network(dataset: Dataset, settings: Settings) -> PaperMethod:
    """Return the linear network: a least-squares output, with no hidden layer."""
    return _voting_method(
        dataset, name="linear-network", in_words="a linear layer", vote=LinearVote()
    )


def _voting_method(
    dataset: Dataset,
    name: str,
    in_words: str,
    vote: BaseEstimator,
    hidden_layer: BaseEstimator | None = None,
    slow: bool = False,
) -> PaperMethod:
    """Return a method that z-scores each time point, and lets ``vote`` decide the trial from them.

    Any ``hidden_layer`` transforms the z-scores before the vote, and learns without labels.
    ``in_words`` names the network in the report. A ``slow`` method gets fewer folds and
    permutations.
    """
    if hidden_layer is None:
        features = EachPoint(make_pipeline(StandardScaler()))
    else:
        features = EachPoint(make_pipeline(StandardScaler(), hidden_layer))
    return PaperMethod(
        name=name,
        summary=f"the channels' values at single time points, through {in_words}, "
        "and then their vote",
        extract_features=partial(time_points, dataset),
        classifier=vote,
        transformer=features,
        slow=slow,
        published=Procedure(
            description="raw time points of eight trials a class, split in half at random",
            accuracy=partial(_accuracy_on_split_points, make_pipeline(features, vote)),
            extract_features=partial(_raw_time_points, dataset),
        ),
    )


def time_points(
    dataset: Dataset, trials: pd.DataFrame, low_pass_hz: float | None = None
) -> np.ndarray:
    """Return the decoding window in volts, minus a baseline: shape (trials, times, channels).

    The baseline is each channel's mean just before the cue or, if that was not recorded, the
    window's first sample. Without it, an electrode's offset and drift swamp a time point.
    Neighbouring samples are nearly equal, so the result is decimated.
    """
    eeg = Continuous(dataset)
    if low_pass_hz:
        eeg = eeg.band_pass((0.0, low_pass_hz))
    start, end = dataset.contrast.window
    epochs = eeg.cut(trials, (min(start, 0) - _BASELINE_S, end))

    n_window = len(offsets((start, end), dataset.rate))
    n_baseline = round(_BASELINE_S * dataset.rate)
    window = epochs[..., -n_window:]
    baselines = epochs[..., :n_baseline].mean(axis=-1, keepdims=True)
    corrected = window - np.where(np.isfinite(baselines), baselines, window[..., :1])
    step = max(1, round(dataset.rate / _POINTS_PER_SECOND))
    return corrected[..., ::step].swapaxes(1, 2)


def _raw_time_points(dataset: Dataset, trials: pd.DataFrame) -> np.ndarray:
    """Return every sample of the decoding window in volts, shape (trials, times, channels)."""
    return Continuous(dataset).cut(trials, dataset.contrast.window).swapaxes(1, 2)


def _accuracy_on_split_points(
    estimator: BaseEstimator, epochs: np.ndarray, labels: np.ndarray, seed: int
) -> float:
    """Return the balanced accuracy of single time points, by the paper's procedure.

    ``epochs`` has shape (trials, times, channels). The time points of each class's first eight
    trials are split at random into training and test points. That leaks: a test point has nearly
    identical neighbours from the same trial among the training points.
    """
    chosen_by_class = [
        np.flatnonzero(labels == label)[:_TRIALS_PER_CLASS] for label in np.unique(labels)
    ]
    chosen = np.concatenate(chosen_by_class)
    points = as_points(epochs[chosen])[:, np.newaxis]  # Each point becomes a one-sample trial.
    point_labels = np.repeat(labels[chosen], epochs.shape[1])

    train = np.random.default_rng(seed).random(len(points)) < _TRAIN_SHARE
    with quietly():
        fitted = clone(estimator).fit(points[train], point_labels[train])
        predicted = fitted.predict(points[~train])
    test_labels = point_labels[~train]
    recalls = [np.mean(predicted[test_labels == label] == label) for label in np.unique(labels)]
    return float(np.mean(recalls))
