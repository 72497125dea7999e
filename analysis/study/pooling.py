"""Two papers pool their participants' trials. This compares that with leaving one person out."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.metrics import balanced_accuracy_score

from analysis.decoding.cross_validation import quietly
from analysis.papers.procedures import true_and_shuffled
from analysis.report.summaries import PooledScores, Summary, measure_by_participant

_PUBLISHED_POOLED_SEGMENT_LDA = "68 %"


class _Trials(NamedTuple):
    """Labels, shape (trials,), and their features, shape (trials, features)."""

    labels: np.ndarray
    features: np.ndarray


class _PaperMethod(NamedTuple):
    """A method that a paper applied to everyone's trials together."""

    name: str
    published: str
    """The accuracy that the paper reports, in words."""
    classifier: BaseEstimator
    procedure: Callable[[np.ndarray, np.ndarray, int], float]
    """The paper's own evaluation: from features, labels and a seed to an accuracy."""


def pooled_analyses(people: Sequence[Summary], as_published: bool, seed: int) -> list[PooledScores]:
    """Score the methods that their papers applied to all participants' trials together.

    A method is scored if two or more participants have stored their features for it. With
    ``as_published``, the paper's own procedure is run as well, on true and shuffled labels.
    """
    results = []
    double_step = measure_by_participant(people, "trial features")
    if len(double_step) > 1:
        results += _double_step(double_step, as_published, seed)
    voluntary_series = measure_by_participant(people, "segment-lda trials")
    if len(voluntary_series) > 1:
        results.append(_voluntary_series(voluntary_series, seed))
    return results


def _double_step(measures: Mapping[str, Any], as_published: bool, seed: int) -> list[PooledScores]:
    """Score the double-step paper's SVMs on the participants' pooled trials.

    ``measures`` has, per participant, the trials' ``labels`` and each method's features. With
    ``as_published``, the paper's own procedure is run too.
    """
    from analysis.papers import double_step as paper  # The papers' libraries load slowly.

    results = []
    for name, published_accuracy in paper.PUBLISHED.items():
        by_person = {
            participant: _Trials(np.array(stored["labels"]), np.array(stored[name]))
            for participant, stored in measures.items()
        }
        true_then_shuffled = []
        if as_published:
            pooled = _joined(list(by_person.values()))
            for labels in true_and_shuffled(pooled.labels, seed):
                true_then_shuffled.append(_Trials(labels, pooled.features))
        method = _PaperMethod(
            name, published_accuracy, paper.CLASSIFIER, paper.AS_PUBLISHED.accuracy
        )
        results.append(_scores(method, by_person, true_then_shuffled, seed))
    return results


def _voluntary_series(measures: Mapping[str, Any], seed: int) -> PooledScores:
    """Score segment-lda's last step, a logistic regression, on each person's own LDA outputs.

    ``measures`` is by participant. Its entry ``published`` lists pairs of labels and LDA outputs:
    first for the true labels and then for each shuffle, since the LDAs depend on the labels. That
    list is empty without ``--as-published``.
    """
    # The papers' libraries load slowly.
    from analysis.papers.parts.classifiers import SearchedLogistic
    from analysis.papers.voluntary_series import twofold_accuracy

    by_person = {
        participant: _Trials(np.array(stored["labels"]), np.array(stored["projections"]))
        for participant, stored in measures.items()
    }
    published = [stored["published"] for stored in measures.values()]
    true_then_shuffled = []
    for one_labeling in zip(*published, strict=False):  # It has one pair per participant.
        true_then_shuffled.append(
            _joined([_Trials(labels, outputs) for labels, outputs in one_labeling])
        )
    method = _PaperMethod(
        "segment-lda", _PUBLISHED_POOLED_SEGMENT_LDA, SearchedLogistic(), twofold_accuracy
    )
    return _scores(method, by_person, true_then_shuffled, seed)


def _joined(parts: Sequence[_Trials]) -> _Trials:
    """Return several people's trials as one set, in the order given."""
    labels = np.concatenate([part.labels for part in parts])
    features = np.concatenate([part.features for part in parts])
    return _Trials(labels, features)


def _scores(
    method: _PaperMethod,
    by_person: Mapping[str, _Trials],
    true_then_shuffled: Sequence[_Trials],
    seed: int,
) -> PooledScores:
    """Score a method with each person left out in turn, and by the paper's own procedure.

    ``true_then_shuffled`` has the pooled trials under the true labels and then under each shuffle.
    If it is empty, the paper's procedure is not run.
    """
    left_out = _leave_each_out(method.classifier, by_person)
    accuracies = [
        method.procedure(trials.features, trials.labels, seed) for trials in true_then_shuffled
    ]
    return PooledScores(
        method=method.name,
        paper=method.published,
        as_published=accuracies[0] if accuracies else None,
        shuffled_accuracy=float(np.mean(accuracies[1:])) if accuracies else None,
        left_out=left_out,
        left_out_mean=float(np.mean(list(left_out.values()))),
    )


def _leave_each_out(
    classifier: BaseEstimator, by_person: Mapping[str, _Trials]
) -> dict[str, float]:
    """Return each person's balanced accuracy, with the classifier trained on all the others."""
    accuracies = {}
    for name, test in by_person.items():
        train = _joined([trials for other, trials in by_person.items() if other != name])
        with quietly():
            predicted = clone(classifier).fit(train.features, train.labels).predict(test.features)
        accuracies[name] = float(balanced_accuracy_score(test.labels, predicted))
    return accuracies
