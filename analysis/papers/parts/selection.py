"""Features that are learnt from labels, as scikit-learn transformers. They belong inside folds."""

from typing import Self

import numpy as np
from scipy import linalg
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.preprocessing import StandardScaler

# The places along the second axis of an array that pairs each trial with an epoch of rest.
REST = 0
TRIAL = 1

_LDA_SHRINKAGE = 0.5
"""A choice of ours. Features far outnumber trials, and an unshrunk LDA then learns only noise."""


class CspEnergy(TransformerMixin, BaseEstimator):
    """Log energy of up to ``n_filters`` common spatial patterns (CSP), from covariances.

    Classes take turns to give their next best filter against the others, so the most telling come
    first. Unlike the libraries' joint diagonalisation for several classes, that is quick enough to
    repeat for each permutation.
    """

    def __init__(self, n_filters: int) -> None:
        self.n_filters = n_filters

    def fit(self, covariances: np.ndarray, labels: np.ndarray) -> Self:
        """Learn CSP ``filters_``, shape (channels, filters), from (trials, channels, channels).

        Each class's best filter comes first, then each class's second best, and so on.
        """
        class_means = [covariances[labels == label].mean(axis=0) for label in np.unique(labels)]
        total = sum(class_means)
        # Each column of eigh's vectors is a filter, from the class's least share of power to most.
        if len(class_means) == 2:  # Where one class's share is least, the other's is greatest.
            _, filters = linalg.eigh(class_means[0], total)
            best_first_by_class = [filters[:, ::-1], filters]
        else:  # Movement lowers power, so a class's best filters are those where it has least.
            best_first_by_class = []
            for class_mean in class_means:
                _, filters = linalg.eigh(class_mean, total)
                best_first_by_class.append(filters)
        n_channels = covariances.shape[-1]
        classes_in_turn = np.stack(best_first_by_class, axis=2).reshape(n_channels, -1)
        self.filters_ = classes_in_turn[:, : min(self.n_filters, n_channels)]
        return self

    def transform(self, covariances: np.ndarray) -> np.ndarray:
        """Return the log variance, wᵀCw, that each filter w gives: shape (trials, filters)."""
        variances = np.sum((covariances @ self.filters_) * self.filters_, axis=1)
        return np.log(variances)


class MostLateralised(TransformerMixin, BaseEstimator):
    """Log power at the frequencies whose balance between hemispheres differs most by class.

    Takes (trials, channels, frequencies), with left and right channels in turn. The arrow-cues
    paper calls each frequency a component.
    """

    def __init__(self, n_components: int) -> None:
        self.n_components = n_components

    def fit(self, power: np.ndarray, labels: np.ndarray) -> Self:
        """Choose the frequencies of (trials, channels, frequencies) that are most lateralised."""
        strongest_first = np.argsort(-np.abs(lateralisation(power, labels)))
        self.chosen_ = strongest_first[: self.n_components]
        return self

    def transform(self, power: np.ndarray) -> np.ndarray:
        """Return the log power at the chosen frequencies, shape (trials, channels × chosen)."""
        return np.log(power[:, :, self.chosen_]).reshape(len(power), -1)


def lateralisation(energy: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return the lateralisation index, shape (...), of (trials, channels, ...).

    The channels alternate between the left and right hemispheres. With two classes, the left and
    then the right hand, the index is ipsilateral minus contralateral energy, averaged over both, so
    contralateral ERD is positive. With more classes it is half the range, across classes, of left
    minus right energy.
    """
    left = energy[:, 0::2].mean(axis=1)
    right = energy[:, 1::2].mean(axis=1)
    left_less_right = left - right
    class_means = np.array(
        [left_less_right[labels == label].mean(axis=0) for label in np.unique(labels)]
    )
    if len(class_means) == 2:
        return (class_means[0] - class_means[1]) / 2
    return np.ptp(class_means, axis=0) / 2


class AgainstRest(TransformerMixin, BaseEstimator):
    """One LDA per class, which tells that class's trials from resting EEG (not one-versus-rest).

    Takes (trials, 2, windows, features): each trial's rest epoch, then the trial. Each LDA gives
    one output feature: its highest score over the trial's windows.
    """

    def fit(self, pairs: np.ndarray, labels: np.ndarray) -> Self:
        """Fit one LDA per class, to tell that class's trials from their epochs of resting EEG.

        ``pairs`` has shape (trials, 2, windows, features): a rest epoch, then the trial. Each
        window is one example. The LDAs' coefficients become ``weights_``, (classes, features).
        """
        n_features = pairs.shape[-1]
        self.scaler_ = StandardScaler().fit(pairs.reshape(-1, n_features))
        z_scores = self._z_scores(pairs)
        weights = []
        for label in np.unique(labels):
            class_pairs = z_scores[labels == label]
            rest_or_trial = np.full(class_pairs.shape[:-1], REST)
            rest_or_trial[:, TRIAL] = TRIAL
            lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=_LDA_SHRINKAGE)
            lda.fit(class_pairs.reshape(-1, n_features), rest_or_trial.ravel())
            weights.append(lda.coef_[0])
        self.weights_ = np.array(weights)
        return self

    def transform(self, pairs: np.ndarray) -> np.ndarray:
        """Return each class's highest LDA score over a trial's windows, shape (trials, classes).

        ``pairs`` has shape (trials, 2, windows, features): a rest epoch, which is not used here,
        then the trial.
        """
        window_scores = self._z_scores(pairs[:, TRIAL]) @ self.weights_.T
        return window_scores.max(axis=1)

    def _z_scores(self, features: np.ndarray) -> np.ndarray:
        """Standardise (..., features), since the scaler's own transform takes only two axes."""
        return (features - self.scaler_.mean_) / self.scaler_.scale_
