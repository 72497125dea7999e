"""Does a decoder carry over to the next session, or to another person?"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import blas
from sklearn.base import clone

from analysis.decoding.cross_validation import FEWEST_TO_SCORE
from analysis.decoding.defaults import RHYTHM_PENALTY
from analysis.decoding.estimators.ridge import EqualPriorRidge, class_masks, dual_weights
from analysis.decoding.evidence import PermutationTest, Score, score_predictions
from analysis.decoding.folds import Split, choose_split
from analysis.decoding.method import Method
from analysis.report.summaries import ADAPTED_SPLIT, StoredScore
from analysis.trials.dataset import Dataset

_METHOD_NAME = "default"
_MOST_ADAPTED_PERMUTATIONS = 2000
"""They are all solved at once, and more would take too much memory."""
_LONGEST_SESSION_NAME = 9
"""Characters to which a name is padded with zeros for sorting, so that 2 comes before 10."""


class Vectors(NamedTuple):
    """One participant's features for the default decoder. Every array has one row per trial."""

    features: np.ndarray
    """Shape (trials, features). They were made without labels."""
    labels: np.ndarray
    runs: np.ndarray
    sessions: np.ndarray
    """The sessions' names."""
    blocks: np.ndarray
    spans: np.ndarray
    """Shape (trials, 2): each trial's first and last sample."""

    def of_session(self, name: str) -> "Vectors":
        """Return the trials of one session."""
        in_session = self.sessions == name
        return Vectors(*(array[in_session] for array in self))

    def centred(self) -> np.ndarray:
        """Return the features minus their mean over the trials, in double precision."""
        return self.features - self.features.mean(axis=0, dtype=float)

    def split(self) -> Split:
        """Return the cross-validation folds, and the rule for shuffling labels in a test."""
        split = choose_split(self.labels, self.runs, blocks=self.blocks)
        return replace(split, spans=self.spans)

    def save(self, path: Path) -> None:
        """Write the arrays to an ``.npz`` file."""
        np.savez(path, **self._asdict())

    @classmethod
    def load(cls, path: Path) -> "Vectors":
        """Read what ``save`` wrote."""
        with np.load(path) as stored:
            return cls(**stored)


def vectors_of(dataset: Dataset, method: Method) -> Vectors:
    """Return the kept trials' features under ``method``, scaled to a total variance of 1.

    The method's last features are used only within a participant, so those columns are dropped.
    """
    trials = dataset.trials
    assert method.transformer is not None
    all_features = clone(method.transformer).fit_transform(method.extract_features(trials))
    n_kept = all_features.shape[1] - method.within_participant_features
    features = all_features[:, :n_kept]
    total_variance = features.var(axis=0).sum()
    return Vectors(
        features=(features / np.sqrt(total_variance)).astype(np.float32),
        labels=trials["label"].to_numpy(),
        runs=trials["group"].to_numpy(),
        sessions=np.array([dataset.recordings[run].session for run in trials["run"]]),
        blocks=trials["block"].to_numpy(),
        spans=trials[["first", "last"]].to_numpy(),
    )


def between_sessions(vectors: Vectors, test: PermutationTest) -> list[Score]:
    """Train a ridge classifier on each session, and score it on the next.

    Each session is centred on its own mean. A pair of sessions is skipped if either has too few
    trials of a class.
    """
    names = sorted(set(vectors.sessions), key=lambda name: name.zfill(_LONGEST_SESSION_NAME))
    n_classes = vectors.labels.max() + 1
    scores = []
    for earlier_name, later_name in pairwise(names):
        earlier = vectors.of_session(earlier_name)
        later = vectors.of_session(later_name)
        class_sizes = [np.bincount(side.labels, minlength=n_classes) for side in (earlier, later)]
        if np.min(class_sizes) < FEWEST_TO_SCORE:
            continue
        classifier = EqualPriorRidge(RHYTHM_PENALTY).fit(earlier.centred(), earlier.labels)
        predicted = classifier.predict(later.centred())
        split_text = f"session {earlier_name} → {later_name}"
        scores.append(
            test.score_fixed_predictions(
                _METHOD_NAME, split_text, later.labels, later.split(), predicted
            )
        )
    return scores


class FromOthers(NamedTuple):
    """One participant's scores with a decoder that was trained on all the others."""

    left_out: StoredScore
    """With that decoder as it is."""
    adapted: StoredScore
    """After it was adapted on the participant's own training trials."""


def leave_one_out(files: Mapping[str, Path], test: PermutationTest) -> dict[str, FromOthers] | None:
    """Test each participant with a ridge classifier of all the others, as it is and adapted.

    Adapted means corrected by a further fit to the participant's own training trials. ``files``
    has each participant's saved features, by name. They are read one at a time, so that memory
    does not grow with the group. Return None if the participants' numbers of features differ.
    """
    n_others = len(files) - 1
    everyone = _ridge_of_everyone(list(files.values()), penalty=RHYTHM_PENALTY * n_others)
    if everyone is None:
        return None
    scores = {}
    for name, path in files.items():
        vectors = Vectors.load(path)
        outputs = _outputs_when_left_out(everyone, vectors)
        predicted = np.argmax(outputs, axis=1)
        split_text = "trained on the other participants"
        as_it_is = test.score_fixed_predictions(
            _METHOD_NAME, split_text, vectors.labels, vectors.split(), predicted
        )
        after_adapting = adapted(vectors, outputs, test)
        scores[name] = FromOthers(StoredScore.of(as_it_is), StoredScore.of(after_adapting))
    return scores


class _GroupRidge(NamedTuple):
    """A ridge regression of everyone's class indicators Y on their centred features X."""

    cholesky: np.ndarray
    """The lower triangular L for which LLᵀ = XᵀX + penalty × I, shape (features, features)."""
    weights: np.ndarray
    """Shape (features, classes)."""


def _ridge_of_everyone(files: Sequence[Path], penalty: float) -> _GroupRidge | None:
    """Fit one ridge regression to the ``Vectors`` in all the files, by summing XᵀX and XᵀY.

    X is a participant's centred features, and Y their centred one-hot labels. Return None if the
    participants' numbers of features differ.
    """
    first = Vectors.load(files[0])
    n_features = first.features.shape[1]
    scatter = penalty * np.eye(n_features, order="F")  # BLAS works in place in Fortran's order.
    cross_products = np.zeros((n_features, first.labels.max() + 1))
    for path in files:
        vectors = Vectors.load(path)
        features = vectors.centred()
        if features.shape[1] != n_features:
            return None
        # This adds XᵀX to the lower triangle, with no second matrix: one is 75 MB at 64 channels.
        scatter = blas.dsyrk(1, features.T, beta=1, c=scatter, lower=True, overwrite_c=True)
        cross_products += features.T @ _centred_indicators(vectors.labels)
    cholesky = linalg.cholesky(scatter, lower=True, overwrite_a=True)
    return _GroupRidge(cholesky, linalg.cho_solve((cholesky, True), cross_products))


def _centred_indicators(labels: np.ndarray) -> np.ndarray:
    """Return (trials, classes): one-hot labels, minus each column's mean."""
    one_hot = np.eye(labels.max() + 1)[labels]
    return one_hot - one_hot.mean(axis=0)


def _outputs_when_left_out(everyone: _GroupRidge, vectors: Vectors) -> np.ndarray:
    """Return what a ridge regression fitted without one participant would output for their trials.

    ``everyone`` is the fit to all participants, and ``vectors`` are this participant's trials. The
    result has shape (trials, classes). No refit is needed: the left-out errors are (I − H)⁻¹ times
    the participant's errors in the full fit, where H is their block of its hat matrix.
    """
    features = vectors.centred()
    targets = _centred_indicators(vectors.labels)
    training_errors = targets - features @ everyone.weights
    whitened = linalg.solve_triangular(everyone.cholesky, features.T, lower=True).T  # H = WWᵀ
    n_trials, n_features = features.shape
    if n_trials <= n_features:
        errors = np.linalg.solve(np.eye(n_trials) - whitened @ whitened.T, training_errors)
    else:
        # With many trials, Woodbury's identity gives the same from a smaller system:
        # (I − WWᵀ)⁻¹ = I + W (I − WᵀW)⁻¹ Wᵀ.
        system = np.eye(n_features) - whitened.T @ whitened
        errors = training_errors + whitened @ np.linalg.solve(system, whitened.T @ training_errors)
    return targets - errors


def adapted(vectors: Vectors, others_outputs: np.ndarray, test: PermutationTest) -> Score:
    """Adapt a decoder that was trained on other people to one participant, and cross-validate it.

    ``others_outputs`` is that decoder's output for the participant's trials, shape (trials,
    classes). In each fold, a ridge regression learns the decoder's errors on the training trials,
    and its predictions are added to the decoder's outputs on the test trials. This is done for the
    true labels and for each permutation of ``test``.
    """
    split = vectors.split()
    labelings = test.at_most(_MOST_ADAPTED_PERMUTATIONS).labelings(vectors.labels, split)
    targets = class_masks(labelings)  # One-hot, shape (labelings, classes, trials).
    features = vectors.features.astype(float)
    predicted = np.empty_like(labelings)
    for fold in split.train_test_masks():
        mean = features[fold.train].mean(axis=0)
        x_train = features[fold.train] - mean
        x_test = features[fold.test] - mean
        errors = targets[:, :, fold.train] - others_outputs[fold.train].T
        errors -= errors.mean(axis=2, keepdims=True)
        # In its dual form, a ridge regression has one weight per training trial.
        trial_weights = dual_weights(x_train, errors, RHYTHM_PENALTY).weights
        train_test_kernel = x_train @ x_test.T
        corrections = trial_weights @ train_test_kernel  # Shape (labelings, classes, test trials).
        predicted[:, fold.test] = np.argmax(others_outputs[fold.test].T + corrections, axis=1)
    split_text = f"{ADAPTED_SPLIT}; {split.description}"
    return score_predictions(_METHOD_NAME, split_text, labelings, predicted)
