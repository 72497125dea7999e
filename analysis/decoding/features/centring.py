"""Centre each run's trials on that run's mean, without removing the class differences.

A run's mean covariance drifts with electrodes and alertness. Trials that share a centre are a
"run" here: see ``centring_group_numbers``.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.decoding.estimators.tangents import centre_of, tangents, vector_size

FEWEST_TO_CENTRE = 8
"""Subtracting the mean of fewer trials would remove their class differences too."""
UNEQUAL_SHARES = 0.13
"""From here on, a run's own mean costs more accuracy than a centre from its rest does."""


class CentringGroup(NamedTuple):
    """Masks of one run's trials, and of the trials whose mean is its centre."""

    trials: np.ndarray
    centred_on: np.ndarray


def shares_differ(trials: pd.DataFrame) -> bool:
    """Tell whether the runs clearly differ in their class proportions.

    The measure is each run's largest difference from the overall proportions, as a root mean square
    over trials. It uses only each run's count of each class, which shuffling within runs does not
    change. Where blocks are shuffled between runs, the answer for the true labels is used for the
    shuffles too.
    """
    _, runs = np.unique(trials["group"], return_inverse=True)  # A resumed run is one "group".
    labels = trials["label"].to_numpy()
    counts = np.zeros((runs.max() + 1, labels.max() + 1))
    np.add.at(counts, (runs, labels), 1)
    run_sizes = counts.sum(axis=1)
    shares_in_runs = counts / run_sizes[:, np.newaxis]
    shares_overall = counts.sum(axis=0) / run_sizes.sum()
    differences = np.abs(shares_in_runs - shares_overall).max(axis=1)
    return bool(np.sqrt(np.average(differences**2, weights=run_sizes)) > UNEQUAL_SHARES)


def centring_group_numbers(trials: pd.DataFrame) -> np.ndarray:
    """Return a group number per trial. The trials of one group are centred together.

    Each run is a group, unless the runs differ in their class proportions. Subtracting a run's mean
    would then remove class differences too, so all trials form one group.
    """
    runs = trials["group"].to_numpy()
    return np.zeros_like(runs) if shares_differ(trials) else runs


def centre_in_words(trials: pd.DataFrame) -> str:
    """Say whose mean ``centring_group_numbers`` and ``group_masks`` give each run."""
    run_sizes = trials["group"].value_counts()
    if len(run_sizes) > 1 and (shares_differ(trials) or run_sizes.max() < FEWEST_TO_CENTRE):
        return "all runs' unlabelled trials"
    if len(run_sizes) > 1 and run_sizes.min() < FEWEST_TO_CENTRE:
        return f"its own unlabelled trials (or all runs', if it had under {FEWEST_TO_CENTRE})"
    return "its own unlabelled trials"


def group_masks(runs: np.ndarray) -> Iterator[CentringGroup]:
    """Yield two masks for each run: its trials, and the trials whose mean it is centred on.

    A run is centred on its own trials, or on all trials if it has too few. ``runs`` gives each
    trial's run.
    """
    for run in np.unique(runs):
        in_run = runs == run
        if in_run.sum() >= FEWEST_TO_CENTRE:
            yield CentringGroup(in_run, centred_on=in_run)
        else:
            yield CentringGroup(in_run, centred_on=np.ones_like(in_run))


def recentred(
    matrices: np.ndarray, weights: np.ndarray, runs: np.ndarray, rest: np.ndarray | None = None
) -> np.ndarray:
    """Return the tangent vectors of covariances around their run's centre: (trials, features).

    ``matrices`` has shape (trials, n, n), and ``weights`` (n, n) weights their entries. A run's
    centre is the Riemannian mean of its ``matrices``. If ``rest`` is given, which is the covariance
    of the resting EEG before each trial, the centre is the mean of those instead.
    """
    reference_matrices = matrices if rest is None else rest
    vectors = np.empty((len(matrices), vector_size(weights)))
    for group in group_masks(runs):
        centre = centre_of(reference_matrices[group.centred_on])
        vectors[group.trials] = tangents(matrices[group.trials], centre, weights)
    return vectors


def less_run_means(vectors: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """Return ``vectors`` (trials, features) minus the mean of each trial's run.

    For a run with very few trials, the mean of all trials is subtracted instead.
    """
    centred = np.empty_like(vectors)
    for group in group_masks(runs):
        centred[group.trials] = vectors[group.trials] - vectors[group.centred_on].mean(axis=0)
    return centred
