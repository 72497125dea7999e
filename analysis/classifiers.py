"""Classifiers that scikit-learn lacks."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import Ridge


class EqualPriorRidge(ClassifierMixin, BaseEstimator):
    """A ridge classifier whose boundary lies midway between the class means.

    The usual intercept favours the commoner training class. In cross-validation that is the rarer
    test class, which drags a short run's scores far below chance.
    """

    def __init__(self, alpha: float = 1.0) -> None:
        self.alpha = alpha

    def fit(self, features: np.ndarray, labels: np.ndarray) -> Self:
        self.classes_, codes = np.unique(labels, return_inverse=True)
        self.coef_, self.intercept_ = (part[0] for part in self._solve(features, codes[None]))
        return self

    def predict(self, features: np.ndarray) -> np.ndarray:
        return self.classes_[np.argmax(features @ self.coef_.T + self.intercept_, axis=1)]

    def fit_predict_each(
        self, known: np.ndarray, labelings: np.ndarray, unknown: np.ndarray
    ) -> np.ndarray:
        """Predict ``unknown`` under each row of (labelings, trials), all in one solve."""
        weights, intercepts = self._solve(known, labelings)
        return np.argmax(weights @ unknown.T + intercepts[:, :, None], axis=1)

    def _solve(self, features: np.ndarray, labelings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return weights (labelings, classes, features) and intercepts (labelings, classes)."""
        members = labelings[:, None, :] == np.arange(labelings.max() + 1)[:, None]
        targets = np.where(members, 1.0, -1.0).reshape(-1, len(features)).T
        weights = Ridge(self.alpha).fit(features, targets).coef_.reshape(*members.shape[:2], -1)
        midpoints = (members / members.sum(axis=2, keepdims=True)).mean(axis=1) @ features
        return weights, -np.einsum("lcf,lf->lc", weights, midpoints)
