"""The p-values of one participant's analysis.

For a dataset, each test adds one p-value with the true labels, and ``draws`` with random ones.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.decoding.clusters import between_classes
from analysis.decoding.controls.evidence import largest_difference
from analysis.decoding.controls.measures import Measures
from analysis.decoding.controls.signals import Signals
from analysis.decoding.cross_validation import Examples, predict_held_out, score_held_out
from analysis.decoding.defaults import headline_method
from analysis.decoding.folds import split_of
from analysis.decoding.method import Confound, Method
from analysis.decoding.over_time import SlidingWindows, decode_windows, sliding_windows
from analysis.papers.findings import Settings
from analysis.papers.reproduction import build
from analysis.papers.thumb_index import reaction_time_test
from analysis.physiology.survey import survey
from analysis.study.transfer import Vectors, adapted
from analysis.trials.dataset import Dataset
from benchmarks.null_rates.labels import (
    RNG,
    SHUFFLES,
    in_alternating_blocks,
    in_random_blocks,
    new_test,
    order_of_blocks,
    shuffled,
)
from benchmarks.null_rates.tally import DRAWS, PValue, Tally

# The slow tests get fewer shuffles.
_SHUFFLES_IF_REFITTED = 39
_SHUFFLES_OVER_TIME = 99

_OTHERS_OUTPUT = 0.2
"""What the stand-in for the other participants' decoder gives the class that it predicts."""

_TIMED_TRIALS = 100
_DRIFT_STEP_SD = 0.25
"""Of the reaction times' random walk. Their own spread has an SD of 1."""
_SPARE_DRAWS = 20
"""A few random orders of blocks are rightly refused a test."""


def decoders_and_controls(tally: Tally, dataset: Dataset, draws: int) -> None:
    """Test the default decoder, one that is refitted for each shuffle, and the controls."""

    def add(name: str, method: Method, shuffles: int = SHUFFLES) -> None:
        trials = dataset.trials
        features = method.extract_features(trials)
        tally.real[name].append(_p_held_out(method, trials, features, shuffles))
        for _ in range(draws):
            tally.null[name].append(_p_held_out(method, shuffled(trials), features, shuffles))

    add("participant", headline_method(dataset))
    add("a refitted method", build("energy-lda", dataset, Settings()), _SHUFFLES_IF_REFITTED)
    signals = Signals(dataset)
    for signal in [*map(signals.control, signals.confounds), signals.brain()]:
        add(f"decoded: {signal.method.name}", signal.method)
        name = f"largest difference: {signal.method.name}"
        tally.real[name].append(_p_largest_difference(signal.measures, dataset.trials))
        for _ in range(draws):
            p_value = _p_largest_difference(signal.measures, shuffled(dataset.trials))
            tally.null[name].append(p_value)


def _p_largest_difference(measures: Measures, trials: pd.DataFrame) -> PValue:
    difference = largest_difference(measures, new_test().true_and_shuffled_labels(trials))
    return difference.p_value if difference else None


def _p_held_out(
    method: Method, trials: pd.DataFrame, features: np.ndarray, shuffles: int = SHUFFLES
) -> PValue:
    examples = Examples(trials, features, split_of(trials))
    return score_held_out(method, examples, new_test(shuffles)).p_value


def block_designs(tally: Tally, dataset: Dataset, draws: int) -> None:
    """Test the default decoder, and a largest difference, where the classes come in blocks."""
    trials = dataset.trials
    method = headline_method(dataset)
    features = method.extract_features(trials)
    order = order_of_blocks(trials)
    fast = Signals(dataset).control(Confound.MUSCLE).measures  # It drifts the most.
    designs = {
        "blocks in random order": in_random_blocks,
        "alternating blocks": in_alternating_blocks,
    }
    for name, relabel in designs.items():
        tally.real[name].append(_p_held_out(method, trials.iloc[order], features[order]))
        for _ in range(draws):
            tally.null[name].append(_p_held_out(method, relabel(trials), features))
            p_value = _p_largest_difference(fast, relabel(trials))
            tally.null[f"largest difference: fast activity, {name}"].append(p_value)


def fixed_and_adapted_decoders(tally: Tally, dataset: Dataset, draws: int) -> None:
    """Test predictions that were made beforehand, as live or from other people, and adapted ones.

    The default decoder's held-out predictions stand in for them. They know the true classes, and
    not the random ones.
    """
    trials = dataset.trials
    method = headline_method(dataset)
    features = method.extract_features(trials)
    true_labels = trials["label"].to_numpy()
    (predicted,) = predict_held_out(method, features, true_labels[np.newaxis], split_of(trials))

    others_outputs = _OTHERS_OUTPUT * np.eye(2)[predicted]  # Shape (trials, classes).
    # With the true labels those outputs would give the answer away, so they are zero.
    tally.real["adapted"].append(_p_adapted(trials, features, np.zeros_like(others_outputs)))
    for _ in range(draws):
        tally.null["adapted"].append(_p_adapted(shuffled(trials), features, others_outputs))

    name = "online and transfer"
    tally.real[name].append(_p_fixed(trials, predicted))
    for _ in range(draws):
        tally.null[name].append(_p_fixed(shuffled(trials), predicted))

    name = "online and transfer, in blocks"
    order = order_of_blocks(trials)
    tally.real[name].append(_p_fixed(trials.iloc[order], predicted[order]))
    for _ in range(draws):
        tally.null[name].append(_p_fixed(in_random_blocks(trials), predicted))


def _p_adapted(trials: pd.DataFrame, features: np.ndarray, others_outputs: np.ndarray) -> PValue:
    vectors = Vectors(
        features=features / np.sqrt(features.var(axis=0).sum()),  # To a total variance of 1.
        labels=trials["label"].to_numpy(),
        runs=trials["group"].to_numpy(),
        sessions=trials["group"].to_numpy(),
        blocks=trials["block"].to_numpy(),
        spans=trials[["first", "last"]].to_numpy(),
    )
    return adapted(vectors, others_outputs, new_test()).p_value


def _p_fixed(trials: pd.DataFrame, predicted: np.ndarray) -> PValue:
    labels = trials["label"].to_numpy()
    score = new_test().score_fixed_predictions(
        method="", how="", labels=labels, split=split_of(trials), predicted=predicted
    )
    return score.p_value


def cluster_tests(tally: Tally, dataset: Dataset, draws: int) -> None:
    """Test decoding over time, power and potentials, each on the values that the report tests."""
    windows = sliding_windows(dataset)
    physiology = survey(dataset, new_test(shuffles=1))  # For its values, not its p-values.

    name = "clusters: decoding over time"
    tally.real[name].append(_p_over_time(windows, SHUFFLES))
    for _ in range(draws):
        relabelled = replace(windows, trials=shuffled(windows.trials))
        tally.null[name].append(_p_over_time(relabelled, _SHUFFLES_OVER_TIME))

    measures = {
        "clusters: power": physiology.time_frequency,
        "clusters: potentials": physiology.potentials,
    }
    for name, measure in measures.items():
        tally.real[name].append(_p_between_classes(measure.trials, measure.values))
        for _ in range(draws):
            tally.null[name].append(_p_between_classes(shuffled(measure.trials), measure.values))


def _p_over_time(windows: SlidingWindows, shuffles: int) -> PValue:
    clusters = decode_windows(windows, new_test(shuffles)).clusters
    return clusters.p_value if clusters else None


def _p_between_classes(trials: pd.DataFrame, values: np.ndarray) -> PValue:
    clusters = between_classes(values, new_test().true_and_shuffled_labels(trials))
    return clusters.p_value if clusters else None


def reaction_times(tally: Tally) -> None:
    """Test reaction times in blocks. No public set has them, so they are simulated, with drift."""
    name = "reaction times, in blocks"
    for _ in range(DRAWS + _SPARE_DRAWS):
        tally.null[name].append(_p_reaction_times(effect_sd=0))
    for _ in range(DRAWS + _SPARE_DRAWS):
        tally.real[name].append(_p_reaction_times(effect_sd=1))


def _p_reaction_times(effect_sd: float) -> PValue:
    one_run = pd.DataFrame({"group": 0, "block": 0}, index=range(_TIMED_TRIALS))
    trials = in_random_blocks(one_run)
    noise = RNG.normal(size=_TIMED_TRIALS)
    drift = np.cumsum(RNG.normal(0, _DRIFT_STEP_SD, _TIMED_TRIALS))
    timed = trials.assign(reaction_time=noise + drift + effect_sd * trials["label"])
    return reaction_time_test(timed, new_test())
