"""Classifiers of single time points, and the vote that makes a trial's decision of them.

Epochs here have shape (trials, times, features), and labels count from 0.
"""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin, clone
from sklearn.metrics.pairwise import rbf_kernel

_MOST_TRAINING_POINTS = 2000
"""A choice of ours that keeps a fit quick. The leg-imagery paper's SVM has as many vectors."""
_RIDGE = 1e-4
"""A choice of ours: this share of the mean variance lets dependent features be inverted."""


def as_points(epochs: np.ndarray) -> np.ndarray:
    """Turn (trials, times, features) into one row per time point: (trials × times, features)."""
    return epochs.reshape(-1, epochs.shape[-1])


class EachPoint(TransformerMixin, BaseEstimator):
    """Applies a ``transformer`` to every time point of (trials, times, features)."""

    def __init__(self, transformer: BaseEstimator) -> None:
        self.transformer = transformer

    def fit(self, epochs: np.ndarray, labels: object = None) -> Self:
        """Fit the transformer to the time points of all the trials, without their labels."""
        self.transformer_ = clone(self.transformer).fit(as_points(epochs))
        return self

    def transform(self, epochs: np.ndarray) -> np.ndarray:
        """Transform each time point, and return (trials, times, new features)."""
        n_trials, n_times, _ = epochs.shape
        return self.transformer_.transform(as_points(epochs)).reshape(n_trials, n_times, -1)


class RadialUnits(TransformerMixin, BaseEstimator):
    """The hidden layer of an RBF network: Gaussians around points drawn from the training set."""

    def __init__(self, n_units: int, seed: int = 0) -> None:
        self.n_units = n_units
        self.seed = seed

    def fit(self, points: np.ndarray, labels: object = None) -> Self:
        """Pick random rows of (points, features) as the centres of the Gaussian units.

        Every unit's variance is the total variance of the points.
        """
        rng = np.random.default_rng(self.seed)
        self.centres_ = rng.choice(points, min(self.n_units, len(points)), replace=False)
        total_variance = points.var(axis=0).sum()
        self.gamma_ = 0.5 / total_variance  # A Gaussian's γ is 1 / (2 × its variance).
        return self

    def transform(self, points: np.ndarray) -> np.ndarray:
        """Return each unit's response to (points, features), from 0 to 1: (points, units)."""
        return rbf_kernel(points, self.centres_, self.gamma_)


def _majority(votes: np.ndarray, n_classes: int) -> np.ndarray:
    """Return the commonest label along the last axis of ``votes``. A tie goes to the lowest."""
    counts = [np.count_nonzero(votes == label, axis=-1) for label in range(n_classes)]
    return np.argmax(counts, axis=0)


class Vote(ClassifierMixin, BaseEstimator):
    """Gives a trial the class that a ``classifier`` of single time points gives most of them."""

    def __init__(self, classifier: BaseEstimator, seed: int = 0) -> None:
        self.classifier = classifier
        self.seed = seed

    def fit(self, epochs: np.ndarray, labels: np.ndarray) -> Self:
        """Fit to random time points of (trials, times, features), equally many of each class."""
        self.classes_ = np.unique(labels)
        points_by_class = [as_points(epochs[labels == label]) for label in self.classes_]
        fewest_points = min(len(points) for points in points_by_class)
        per_class = min(_MOST_TRAINING_POINTS // len(self.classes_), fewest_points)
        rng = np.random.default_rng(self.seed)
        drawn = [rng.choice(points, per_class, replace=False) for points in points_by_class]
        point_labels = np.repeat(self.classes_, per_class)
        self.classifier_ = clone(self.classifier).fit(np.vstack(drawn), point_labels)
        return self

    def predict(self, epochs: np.ndarray) -> np.ndarray:
        """Return the label that most time points get, for each of (trials, times, features)."""
        votes = self.classifier_.predict(as_points(epochs)).reshape(len(epochs), -1)
        return _majority(votes, n_classes=self.classes_.max() + 1)


class LinearVote(ClassifierMixin, BaseEstimator):
    """A linear output layer, fitted to every time point by least squares; then a vote."""

    def fit(self, epochs: np.ndarray, labels: np.ndarray) -> Self:
        """Keep the training (trials, times, features). The fit itself is made on predicting."""
        self.train_epochs_ = epochs
        self.train_labels_ = labels
        self.classes_ = np.unique(labels)
        return self

    def predict(self, epochs: np.ndarray) -> np.ndarray:
        """Return the label that most time points get, for each of (trials, times, features)."""
        one_labeling = self.train_labels_[np.newaxis]
        return self.fit_predict_each(self.train_epochs_, one_labeling, epochs)[0]

    def fit_predict_each(
        self, train_epochs: np.ndarray, labelings: np.ndarray, test_epochs: np.ndarray
    ) -> np.ndarray:
        """Fit a linear classifier of time points under each labeling, and predict the test trials.

        Each row of ``labelings`` labels all the training trials, as one permutation does. Epochs
        have shape (trials, times, features). A test trial gets the label that most of its time
        points get, and the result has shape (labelings, test trials).

        With the classes weighted equally, a class's least-squares weights are its mean, minus the
        mean of all the class means, times the points' inverse covariance. That inverse depends on
        no label, so all labelings share it.
        """
        grand_mean = as_points(train_epochs).mean(axis=0)
        covariance = _invertible_covariance(as_points(train_epochs) - grand_mean)
        trial_means = train_epochs.mean(axis=1) - grand_mean
        class_means = _class_means(trial_means, labelings)  # (labelings, classes, features)
        midpoint = class_means.mean(axis=1, keepdims=True)  # The mean of the class means.
        weights = (class_means - midpoint) @ np.linalg.inv(covariance)
        # Subtracting this makes every class's output 0 at the midpoint, so it is the intercept.
        output_at_midpoint = np.sum(weights * (midpoint + grand_mean), axis=2, keepdims=True)

        predicted = []
        for epoch in test_epochs:
            outputs = weights @ epoch.T - output_at_midpoint  # (labelings, classes, times)
            votes = outputs.argmax(axis=1)
            predicted.append(_majority(votes, n_classes=outputs.shape[1]))
        return np.transpose(predicted)


def _invertible_covariance(centred_points: np.ndarray) -> np.ndarray:
    """Return the covariance of centred (points, features), with a little added to its diagonal."""
    n_points, n_features = centred_points.shape
    covariance = centred_points.T @ centred_points / n_points
    return covariance + _RIDGE * np.trace(covariance) / n_features * np.eye(n_features)


def _class_means(values: np.ndarray, labelings: np.ndarray) -> np.ndarray:
    """Average (trials, features) by class, once for each row of labels in ``labelings``.

    Return (labelings, classes, features). A class with no trial gets zeros.
    """
    classes = np.arange(labelings.max() + 1)
    # Shape (labelings, classes, trials).
    is_member = labelings[:, np.newaxis, :] == classes[:, np.newaxis]
    class_sizes = np.count_nonzero(is_member, axis=2, keepdims=True)
    trial_weights = np.where(is_member, 1 / np.maximum(class_sizes, 1), 0.0)
    return trial_weights @ values
