"""The default decoders' classifier."""

from typing import NamedTuple, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin


class EqualPriorRidge(ClassifierMixin, BaseEstimator):
    """A ridge classifier whose boundary lies midway between the classes' held-out scores.

    The usual intercept favours the commoner training class, and so does the midpoint of the
    training scores, since a rare class is overfitted more. Leave-one-out scores have neither
    fault, and ridge gives them without refitting. ``alpha`` is the penalty.
    """

    def __init__(self, alpha: float = 1.0) -> None:
        self.alpha = alpha

    def fit(self, features: np.ndarray, labels: np.ndarray) -> Self:
        """Fit a regression of each class against the others, to (trials, features)."""
        self.classes_, class_indices = np.unique(labels, return_inverse=True)
        mean = features.mean(axis=0)
        centred = features - mean
        duals, midpoints = self._solve(centred, class_indices[np.newaxis])
        self.coef_ = duals[0] @ centred
        self.intercept_ = -midpoints[0] - self.coef_ @ mean
        return self

    def decision_function(self, features: np.ndarray) -> np.ndarray:
        """Return a score for each class, shape (trials, classes)."""
        return features @ self.coef_.T + self.intercept_

    def predict(self, features: np.ndarray) -> np.ndarray:
        """Return each trial's class: the one with the highest score."""
        return self.classes_[np.argmax(self.decision_function(features), axis=1)]

    def fit_predict_each(
        self, x_train: np.ndarray, labelings: np.ndarray, x_test: np.ndarray
    ) -> np.ndarray:
        """Return what ``fit`` and ``predict`` would give for each labeling, from one solve.

        ``labelings`` has shape (labelings, training trials), the result (labelings, test trials).
        """
        mean = x_train.mean(axis=0)
        centred = x_train - mean
        duals, midpoints = self._solve(centred, labelings)
        n_labelings, n_classes, n_train = duals.shape
        scores = np.linalg.multi_dot([duals.reshape(-1, n_train), centred, (x_test - mean).T])
        scores = scores.reshape(n_labelings, n_classes, len(x_test))
        return np.argmax(scores - midpoints[:, :, np.newaxis], axis=1)

    def _solve(self, centred: np.ndarray, labelings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Regress ±1 for each class on ``centred`` (trials, features), under each labeling.

        Return the dual weights, shape (labelings, classes, trials), and each regression's
        boundary, shape (labelings, classes): the mean of the classes' mean leave-one-out scores.
        """
        n_trials = len(centred)
        in_class = class_masks(labelings)
        targets = np.where(in_class, 1.0, -1.0)
        targets -= targets.mean(axis=2, keepdims=True)
        duals, inverse_diagonal = dual_weights(centred, targets, self.alpha)

        # A trial's leave-one-out error is its training error over 1 less its leverage, of which
        # the intercept has 1 / n. Leaving it out also moves the mean that the targets lost.
        training_errors = self.alpha * duals
        one_less_leverage = self.alpha * inverse_diagonal - 1 / n_trials
        held_out = targets * n_trials / (n_trials - 1) - training_errors / one_less_leverage

        # These weights make every class count alike, however many trials it has.
        class_sizes = np.maximum(in_class.sum(axis=2, keepdims=True), 1)
        trial_weights = (in_class / class_sizes).mean(axis=1)
        midpoints = np.einsum("lct,lt->lc", held_out, trial_weights)
        return duals, midpoints


def class_masks(labelings: np.ndarray) -> np.ndarray:
    """Turn labels (labelings, trials) into a mask a class, shape (labelings, classes, trials)."""
    classes = np.arange(labelings.max() + 1)
    return labelings[:, np.newaxis, :] == classes[:, np.newaxis]


class DualSolution(NamedTuple):
    """A ridge regression in its dual form, for features X and the kernel K = XXᵀ + alpha I."""

    weights: np.ndarray
    """The targets times K⁻¹. Multiplied by X, they are the usual coefficients."""
    inverse_diagonal: np.ndarray
    """The diagonal of K⁻¹, shape (trials,), from which leave-one-out errors follow."""


def dual_weights(centred: np.ndarray, targets: np.ndarray, alpha: float) -> DualSolution:
    """Solve a ridge regression of each row of ``targets`` (..., trials) on (trials, features)."""
    n_trials, n_features = centred.shape
    rows = targets.reshape(-1, n_trials)
    if n_trials <= 2 * n_features:
        inverse = np.linalg.inv(centred @ centred.T + alpha * np.eye(n_trials))
        return DualSolution((rows @ inverse).reshape(targets.shape), np.diag(inverse))
    # With many trials, Woodbury's identity gives the same from a system the size of the features:
    # K⁻¹ = (I − X (XᵀX + alpha I)⁻¹ Xᵀ) / alpha.
    to_coefficients = np.linalg.solve(centred.T @ centred + alpha * np.eye(n_features), centred.T)
    weights = (rows - rows @ centred @ to_coefficients).reshape(targets.shape) / alpha
    leverages = np.einsum("tf,ft->t", centred, to_coefficients)
    return DualSolution(weights, (1 - leverages) / alpha)
