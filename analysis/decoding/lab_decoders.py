"""A lab's own scikit-learn estimator, as a method."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

from analysis.decoding.cross_validation import quietly
from analysis.decoding.method import Method
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous


def lab_method(name: str, estimator: BaseEstimator, dataset: Dataset) -> Method:
    """Wrap a user's scikit-learn ``estimator`` as a method that decodes band-passed epochs.

    The epochs have the default decoder's band and window, and are in volts, shape (trials,
    channels, samples). A pipeline's leading steps that need no labels become the method's
    transformer, which is fitted once per fold and not again for each shuffle.
    """
    kind = dataset.signal_kind
    eeg = Continuous(dataset).band_pass(kind.decoder_band)
    if kind.regress_eog:
        eeg = eeg.regress_eog()
    epochs = eeg.cut(dataset.trials, dataset.contrast.window)

    # A subclass of Pipeline may do more than run its steps, so it stays whole.
    steps = [step for _, step in estimator.steps] if type(estimator) is Pipeline else [estimator]
    n_unsupervised = _count_unsupervised(steps[:-1], epochs, dataset.trials["label"].to_numpy())
    unsupervised = steps[:n_unsupervised]
    supervised = steps[n_unsupervised:]
    return Method(
        name=name,
        summary=f"your own estimator on the {kind.decoder_band} epochs, in volts",
        extract_features=lambda _: epochs,
        # All permutations share one input array, so it is copied in case a step modifies it.
        classifier=make_pipeline(FunctionTransformer(_copied), *supervised),
        transformer=make_pipeline(*unsupervised) if unsupervised else None,
        every_permutation=True,
    )


def _copied(values: Any) -> Any:
    return values.copy()


def _count_unsupervised(steps: list[Any], epochs: np.ndarray, labels: np.ndarray) -> int:
    """Count the leading steps of a pipeline whose output is the same with and without labels."""
    data = epochs
    for index, step in enumerate(steps):
        try:
            with quietly():
                without_labels = clone(step).fit_transform(data.copy(), None)
                with_labels = clone(step).fit_transform(data.copy(), labels)
        except Exception:  # It needs labels. If it is broken, its real fit will say how.
            return index
        is_array = isinstance(without_labels, np.ndarray)
        if not is_array or not np.array_equal(without_labels, with_labels):
            return index
        data = without_labels
    return len(steps)
