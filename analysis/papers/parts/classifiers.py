"""The papers' classifiers that tune their hyperparameters, and the thumb-index network.

Each takes features of shape (trials, features), and labels that count from 0.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self, TypeVar

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LogisticRegression
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.neural_network import MLPRegressor
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from analysis.decoding.folds import held_out_masks, within_each_class

Setting = TypeVar("Setting")

_TIE_DECIMALS = 9
"""Scores that agree to this many decimals are a tie, so that rounding errors choose nothing."""

# The thumb-index paper searches a grid. Its values are ours.
_SVM_COSTS = (1.0, 10.0, 100.0)
_SVM_GAMMA_FACTORS = (0.1, 1.0)
"""γ is one of these over the number of features."""

_LOGISTIC_COSTS = (1.0, 0.1, 10.0, 0.01, 0.001)
"""The voluntary-series paper's values of C. The order is ours: a tie goes to the earlier."""

# The thumb-index paper has two tanh layers. Their sizes and their training are ours.
_HIDDEN_UNITS = (20, 10)
_WEIGHT_PENALTY = 3.0
_TRAINING_ITERATIONS = 60


def _best_setting(
    settings: Sequence[Setting],
    fit_predict: Callable[[Setting, np.ndarray, np.ndarray], np.ndarray],
    labels: np.ndarray,
) -> Setting:
    """Return the first of the settings with the best balanced accuracy in twofold validation.

    ``fit_predict(setting, train, test)`` takes two masks of the trials, and returns the test
    trials' predicted labels. GridSearchCV does the same but is several times slower, and the
    search is repeated for each permutation of the labels.
    """
    test_masks = held_out_masks(within_each_class(labels, 2))
    if any(len(np.unique(labels[~test])) < 2 for test in test_masks):
        return settings[0]  # A fold would have only one class to train on.
    trial_weights = 1 / np.bincount(labels)[labels]  # They sum to 1 within each class.

    def sum_of_recalls(setting: Setting) -> float:
        """Return the setting's balanced accuracy over both folds, times the number of classes."""
        total = 0.0
        for test in test_masks:
            is_correct = fit_predict(setting, ~test, test) == labels[test]
            total += trial_weights[test] @ is_correct.astype(float)
        return round(total, _TIE_DECIMALS)

    return max(settings, key=sum_of_recalls)


class _SvmSetting(NamedTuple):
    cost: float
    gamma: float


class SearchedSvm(ClassifierMixin, BaseEstimator):
    """An RBF-SVM, one against one, with C and γ from a grid search."""

    def fit(self, features: np.ndarray, labels: np.ndarray) -> Self:
        """Choose C and γ by twofold cross-validation, and fit to all of (trials, features)."""
        self.classes_ = np.unique(labels)
        gammas = np.array(_SVM_GAMMA_FACTORS) / features.shape[1]
        # The kernel of every pair of trials is worked out once, for all folds and values of C.
        squared_distances = euclidean_distances(features, squared=True)
        kernels = {gamma: np.exp(-gamma * squared_distances) for gamma in gammas}

        def fit_predict(setting: _SvmSetting, train: np.ndarray, test: np.ndarray) -> np.ndarray:
            """Fit an SVM to the trials of the mask ``train``, and predict those of ``test``."""
            kernel = kernels[setting.gamma]
            svm = SVC(C=setting.cost, kernel="precomputed", class_weight="balanced")
            svm.fit(kernel[train][:, train], labels[train])
            return svm.predict(kernel[test][:, train])

        grid = [_SvmSetting(cost, gamma) for cost in _SVM_COSTS for gamma in gammas]
        best = _best_setting(grid, fit_predict, labels)
        self.svm_ = SVC(C=best.cost, gamma=best.gamma, class_weight="balanced")
        self.svm_.fit(features, labels)
        return self

    def predict(self, features: np.ndarray) -> np.ndarray:
        """Return a label for each row of (trials, features)."""
        return self.svm_.predict(features)


class _LogisticSetting(NamedTuple):
    cost: float
    n_features: int
    """How many of the first features are used."""


class SearchedLogistic(ClassifierMixin, BaseEstimator):
    """L2 logistic regression of z-scores, with C chosen by twofold cross-validation.

    ``search_n_features`` is for features that come best first, as CSP's do. How many of them to
    use is then chosen too, before C.
    """

    def __init__(self, search_n_features: bool = False) -> None:
        self.search_n_features = search_n_features

    def fit(self, features: np.ndarray, labels: np.ndarray) -> Self:
        """Choose the settings by twofold cross-validation, and fit to all of (trials, features)."""
        self.classes_ = np.unique(labels)
        self.scaler_ = StandardScaler().fit(features)
        z_scores = self.scaler_.transform(features)

        def fit_predict(
            setting: _LogisticSetting, train: np.ndarray, test: np.ndarray
        ) -> np.ndarray:
            """Fit to the trials of the mask ``train``, and predict those of ``test``."""
            model = LogisticRegression(C=setting.cost, class_weight="balanced")
            model.fit(z_scores[train, : setting.n_features], labels[train])
            return model.predict(z_scores[test, : setting.n_features])

        n_features = features.shape[1]
        if self.search_n_features:  # The features come best first, so only the first n are tried.
            grid = [_LogisticSetting(cost=1.0, n_features=n) for n in range(1, n_features + 1)]
            n_features = _best_setting(grid, fit_predict, labels).n_features
        grid = [_LogisticSetting(cost, n_features) for cost in _LOGISTIC_COSTS]
        best = _best_setting(grid, fit_predict, labels)

        self.n_features_ = n_features
        self.model_ = LogisticRegression(C=best.cost, class_weight="balanced")
        self.model_.fit(z_scores[:, :n_features], labels)
        return self

    def predict_proba(self, features: np.ndarray) -> np.ndarray:
        """Return each class's probability for (trials, features), shape (trials, classes)."""
        z_scores = self.scaler_.transform(features)
        return self.model_.predict_proba(z_scores[:, : self.n_features_])

    def predict(self, features: np.ndarray) -> np.ndarray:
        """Return the most probable label for each row of (trials, features)."""
        return self.classes_[self.predict_proba(features).argmax(axis=1)]


class TanhNetwork(ClassifierMixin, BaseEstimator):
    """Two tanh hidden layers and a linear output for each class."""

    def __init__(self, seed: int = 0) -> None:
        self.seed = seed

    def fit(self, features: np.ndarray, labels: np.ndarray) -> Self:
        """Regress each class's indicator (1 in its trials, else 0) on (trials, features).

        The indicators are centred, so that a larger class has no higher output on average.
        """
        self.classes_ = np.unique(labels)
        indicators = np.where(labels[:, np.newaxis] == self.classes_, 1.0, 0.0)
        self.network_ = MLPRegressor(
            hidden_layer_sizes=_HIDDEN_UNITS,
            activation="tanh",
            solver="lbfgs",
            alpha=_WEIGHT_PENALTY,
            max_iter=_TRAINING_ITERATIONS,
            random_state=self.seed,
        )
        self.network_.fit(features, indicators - indicators.mean(axis=0))
        return self

    def predict(self, features: np.ndarray) -> np.ndarray:
        """Return the label with the highest output for each row of (trials, features)."""
        return self.classes_[self.network_.predict(features).argmax(axis=1)]
