"""Fit a method on some trials and test it on the others, with true and with shuffled labels."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import roc_auc_score

from analysis.decoding.evidence import PermutationTest, Score, balanced_accuracy, score_predictions
from analysis.decoding.folds import Fold, Split, split_of
from analysis.decoding.method import Method
from analysis.trials.dataset import Dataset
from analysis.work import run_jobs
from paradigms.errors import UserError

FEWEST_TO_SCORE = 3
FEWEST_FOR_SLOW = 6
"""Trials in the smallest class. Slow methods split their training trials again."""
SLOW_FOLDS = 5
SLOW_PERMUTATIONS = 39
"""With the true labels these are 40 labelings, so p can be as low as 0.025."""
REFITTED_PERMUTATIONS = 199
"""For any other classifier that is refitted for each shuffle. Then p can be as low as 0.005."""
_LABELINGS_PER_JOB = 10
"""Few, so that the cores share slow work evenly."""
_LABELINGS_PER_SOLVE = 2000
"""Labelings that a ridge solves together. More would take too much memory."""


class Examples(NamedTuple):
    """The trials that a method keeps, the features that it extracts from them, and their folds."""

    trials: pd.DataFrame
    features: np.ndarray
    """One row per trial."""
    split: Split

    @property
    def labels(self) -> np.ndarray:
        return self.trials["label"].to_numpy()


class Predictions(NamedTuple):
    """What a method made of each trial while that trial was held out."""

    labels: np.ndarray
    """Shape (labelings, trials)."""
    outputs: np.ndarray
    """Shape (trials,): the evidence for the second class, under the first labeling; or NaN."""


def prepare_examples(method: Method, dataset: Dataset, few_folds: bool = False) -> Examples:
    """Extract the features of the trials that a method keeps, and split them into folds.

    Raise ``UserError`` if a class has too few trials.
    """
    trials = dataset.trials
    if method.keep:  # The method's own rejection rule, which returns a mask of trials.
        trials = trials[method.keep(trials)]
    require_trials(dataset, trials, "It", FEWEST_FOR_SLOW if method.slow else FEWEST_TO_SCORE)
    most_folds = SLOW_FOLDS if method.slow or few_folds else None
    return Examples(trials, method.extract_features(trials), split_of(trials, most_folds))


def require_trials(
    dataset: Dataset, trials: pd.DataFrame, who: str, fewest: int = FEWEST_TO_SCORE
) -> None:
    """Raise ``UserError`` unless ``trials`` has at least ``fewest`` of each class.

    ``who`` names what needs them, as the subject of the error message.
    """
    sizes = dataset.class_sizes(trials)
    if sizes.min() < fewest:
        raise UserError(
            f"{who} needs {fewest} trials of each class, and "
            f"{dataset.classes[sizes.argmin()]} has {sizes.min()}. Record more trials."
        )


def score_held_out(method: Method, data: Examples, test: PermutationTest) -> Score:
    """Score a method on held-out trials, and repeat all training and testing for each shuffle.

    A method that is costly to refit gets fewer shuffles than ``test`` asks for.
    """
    if method.slow:
        test = test.at_most(SLOW_PERMUTATIONS)
    elif not (method.every_permutation or _solves_many_at_once(method.classifier)):
        test = test.at_most(REFITTED_PERMUTATIONS)
    labelings = test.labelings(data.labels, data.split)
    with_outputs = data.labels.max() == 1  # An ROC curve needs two classes.
    predictions = _cross_validate(method, data.features, labelings, data.split, with_outputs)

    score = score_predictions(
        method.name, data.split.description, labelings, predictions.labels, refitted=True
    )
    auc = None
    if np.isfinite(predictions.outputs).all():
        auc = float(roc_auc_score(data.labels, predictions.outputs))
    columns = {
        "predicted": predictions.labels[0],
        "fold": data.split.folds + 1,
        "output": predictions.outputs,
    }
    return replace(
        score,
        confound=method.confound,
        summary=method.summary,
        auc=auc,
        predictions=pd.DataFrame(columns, index=data.trials.index),
    )


def held_out_accuracy(method: Method, dataset: Dataset) -> float:
    """Return a method's cross-validated balanced accuracy, with few folds and no permutations."""
    data = prepare_examples(method, dataset, few_folds=True)
    true_labels_only = data.labels[np.newaxis]
    predicted = predict_held_out(method, data.features, true_labels_only, data.split)
    return float(balanced_accuracy(true_labels_only, predicted)[0])


def predict_held_out(
    method: Method, features: np.ndarray, labelings: np.ndarray, split: Split
) -> np.ndarray:
    """Predict each trial's label from the other folds, once for each row of ``labelings``.

    ``features`` has one row per trial. ``labelings`` and the result have shape (labelings, trials).
    """
    return _cross_validate(method, features, labelings, split, with_outputs=False).labels


def _cross_validate(
    method: Method, features: np.ndarray, labelings: np.ndarray, split: Split, with_outputs: bool
) -> Predictions:
    """Fit the method on each fold's training trials, and predict that fold's test trials.

    ``labelings`` has shape (labelings, trials): the true labels, then any shuffles. The transformer
    is fitted once per fold, and the classifier once per fold and labeling. The work is cut into
    parallel jobs of one fold and one batch of labelings. ``with_outputs`` also asks for the
    classifier's continuous outputs under the true labels, which are otherwise NaN.
    """
    folds = split.train_test_masks()
    batch_size = (
        _LABELINGS_PER_SOLVE if _solves_many_at_once(method.classifier) else _LABELINGS_PER_JOB
    )
    batches = np.array_split(labelings, math.ceil(len(labelings) / batch_size))
    outputs = np.full(len(features), np.nan)

    # A generator, so that only the folds in progress have their features in memory. As a side
    # effect, it fills in each fold's ``outputs`` while it has those features.
    def jobs() -> Iterator[tuple[BaseEstimator, np.ndarray, np.ndarray, np.ndarray]]:
        for fold in folds:
            x_train, x_test = _transform_fold(method, features, fold)
            if with_outputs:
                y_train = labelings[0, fold.train]
                outputs[fold.test] = _continuous_output(method.classifier, x_train, y_train, x_test)
            for batch in batches:
                yield method.classifier, x_train, batch[:, fold.train], x_test

    results = run_jobs(_fit_and_predict, jobs(), len(folds) * len(batches), method.name)
    predicted = np.empty_like(labelings)
    for number, fold in enumerate(folds):
        fold_predictions = np.vstack(results[number * len(batches) : (number + 1) * len(batches)])
        _require_valid_predictions(fold_predictions, labelings, fold)
        predicted[:, fold.test] = fold_predictions
    return Predictions(predicted, outputs)


def _transform_fold(
    method: Method, features: np.ndarray, fold: Fold
) -> tuple[np.ndarray, np.ndarray]:
    """Return a fold's training and test features, through a transformer fitted on the former."""
    x_train = features[fold.train]
    x_test = features[fold.test]
    if method.transformer is None:
        return x_train, x_test
    transformer = clone(method.transformer)
    with mne.use_log_level("error"):
        return transformer.fit_transform(x_train), transformer.transform(x_test)


def _require_valid_predictions(predicted: np.ndarray, labelings: np.ndarray, fold: Fold) -> None:
    """Raise ``UserError`` unless ``predicted`` has a valid label per labeling and test trial.

    An estimator that the user supplied may return something else, as a regressor does.
    """
    expected_shape = (len(labelings), fold.test.sum())
    if predicted.shape != expected_shape or not np.isin(predicted, labelings).all():
        raise UserError(
            f"Its predict() gave {predicted.ravel()[:3].tolist()} and so on. It must give one "
            "of the labels that it was fitted on for each trial: end it in a classifier."
        )


def _solves_many_at_once(classifier: BaseEstimator) -> bool:
    """Tell whether a classifier can be fitted to many labelings in one call, as our ridge can."""
    return hasattr(classifier, "fit_predict_each")


def _continuous_output(
    classifier: BaseEstimator, x_train: np.ndarray, y_train: np.ndarray, x_test: np.ndarray
) -> np.ndarray:
    """Fit a classifier, and return its evidence for the last class in each test trial.

    That is its decision function, or else its probability. It is NaN if the classifier has
    neither, or if there is only one class to train on.
    """
    has_decision_function = hasattr(classifier, "decision_function")
    has_output = has_decision_function or hasattr(classifier, "predict_proba")
    if not has_output or len(np.unique(y_train)) < 2:
        return np.full(len(x_test), np.nan)
    with quietly():
        fitted = clone(classifier).fit(x_train, y_train)
        output_of = fitted.decision_function if has_decision_function else fitted.predict_proba
        outputs = np.asarray(output_of(x_test))
    return outputs[:, -1] if outputs.ndim == 2 else outputs


def _fit_and_predict(
    classifier: BaseEstimator, x_train: np.ndarray, labelings: np.ndarray, x_test: np.ndarray
) -> np.ndarray:
    """Fit a classifier to each row of (labelings, training trials), and predict the test trials.

    Return the predicted labels, shape (labelings, test trials).
    """
    if _solves_many_at_once(classifier):
        return classifier.fit_predict_each(x_train, labelings, x_test)
    predicted = []
    with quietly():
        for y_train in labelings:
            if len(np.unique(y_train)) == 1:  # Shuffling very few trials can leave one class.
                predicted.append(np.full(len(x_test), y_train[0]))
            else:
                predicted.append(clone(classifier).fit(x_train, y_train).predict(x_test))
    return np.array(predicted)


@contextmanager
def quietly() -> Iterator[None]:
    """Silence logs and convergence warnings, and skip scikit-learn's checks of parameters.

    It is for many small fits, in which the checks would take most of the time. Convergence warnings
    are expected, since neural networks are stopped early on purpose.
    """
    with (
        warnings.catch_warnings(),
        config_context(skip_parameter_validation=True),
        mne.use_log_level("error"),
    ):
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield
