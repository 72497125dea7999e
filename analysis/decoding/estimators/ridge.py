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
        """Fit a one-versus-rest ridge regression per class, on an array (trials, features)."""
        self.classes_, class_indices = np.unique(labels, return_inverse=True)
        mean = features.mean(axis=0)
        centred = features - mean
        # ``_solve`` takes a stack of labelings, here of one. For each class it gives the dual
        # weights, one per trial, and the score at which the decision boundary lies.
        duals, boundaries = self._solve(centred, class_indices[np.newaxis])
        self.coef_ = duals[0] @ centred
        self.intercept_ = -boundaries[0] - self.coef_ @ mean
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
        # Per labeling and class: a dual weight for each training trial, and the decision boundary.
        duals, boundaries = self._solve(centred, labelings)
        n_labelings, n_classes, n_train = duals.shape
        # duals @ centred are the coefficients, and those times the test features are the scores.
        scores = np.linalg.multi_dot([duals.reshape(-1, n_train), centred, (x_test - mean).T])
        scores = scores.reshape(n_labelings, n_classes, len(x_test))
        return np.argmax(scores - boundaries[:, :, np.newaxis], axis=1)

    def _solve(self, centred: np.ndarray, labelings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fit a one-versus-rest ridge regression of ±1 targets, for each labeling and class.

        ``centred`` has shape (trials, features), and ``labelings`` (labelings, trials). Return the
        dual weights, shape (labelings, classes, trials), which give the coefficients when
        multiplied by ``centred``; and each regression's decision boundary, shape (labelings,
        classes), which is the mean over classes of their mean leave-one-out scores.
        """
        n_trials = len(centred)
        in_class = class_masks(labelings)
        targets = np.where(in_class, 1.0, -1.0)
        targets -= targets.mean(axis=2, keepdims=True)
        duals, inverse_diagonal = dual_weights(centred, targets, self.alpha)

        # A trial's leave-one-out error is its training error / (1 - leverage), where the intercept
        # adds 1 / n to the leverage. The factor n / (n - 1) centres the trial's target on the mean
        # of the other trials' targets.
        training_errors = self.alpha * duals
        one_minus_leverage = self.alpha * inverse_diagonal - 1 / n_trials
        leave_one_out_scores = (
            targets * n_trials / (n_trials - 1) - training_errors / one_minus_leverage
        )

        # These weights make every class count alike, however many trials it has.
        class_sizes = np.maximum(in_class.sum(axis=2, keepdims=True), 1)
        trial_weights = (in_class / class_sizes).mean(axis=1)
        boundaries = np.einsum("lct,lt->lc", leave_one_out_scores, trial_weights)
        return duals, boundaries


def class_masks(labelings: np.ndarray) -> np.ndarray:
    """Turn labels (labelings, trials) into one mask per class: (labelings, classes, trials)."""
    classes = np.arange(labelings.max() + 1)
    return labelings[:, np.newaxis, :] == classes[:, np.newaxis]


class DualSolution(NamedTuple):
    """A ridge regression in its dual form, for features X and the kernel K = XXᵀ + alpha I."""

    weights: np.ndarray
    """The targets times K⁻¹. Multiplied by X, they are the usual coefficients."""
    inverse_diagonal: np.ndarray
    """The diagonal of K⁻¹, shape (trials,), from which leave-one-out errors follow."""


def dual_weights(centred: np.ndarray, targets: np.ndarray, alpha: float) -> DualSolution:
    """Solve a ridge regression in its dual form, for each row of ``targets`` (..., trials).

    ``centred`` is X, shape (trials, features). With K = XXᵀ + alpha I, return the dual weights
    ``targets @ K⁻¹``, and the diagonal of K⁻¹, from which leave-one-out errors follow.
    """
    n_trials, n_features = centred.shape
    rows = targets.reshape(-1, n_trials)
    if n_trials <= 2 * n_features:
        inverse = np.linalg.inv(centred @ centred.T + alpha * np.eye(n_trials))
        return DualSolution((rows @ inverse).reshape(targets.shape), np.diag(inverse))
    # With many trials, Woodbury's identity gives the same from a system the size of the features:
    # K⁻¹ = (I − X (XᵀX + alpha I)⁻¹ Xᵀ) / alpha.
    to_coefficients = np.linalg.solve(centred.T @ centred + alpha * np.eye(n_features), centred.T)
    fitted = rows @ centred @ to_coefficients
    weights = (rows - fitted).reshape(targets.shape) / alpha
    leverages = np.einsum("tf,ft->t", centred, to_coefficients)
    return DualSolution(weights, (1 - leverages) / alpha)
