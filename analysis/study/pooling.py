"""Two papers pool their participants' trials. Here that stands beside leaving one person out."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.metrics import balanced_accuracy_score

from analysis.decoding.cross_validation import quietly
from analysis.decoding.design import permute
from analysis.papers.procedures import SHUFFLES

Summary = Mapping[str, Any]
Trials = tuple[np.ndarray, np.ndarray]
"""Labels and features."""


def pooled_analyses(
    people: Sequence[Summary], as_published: bool, seed: int
) -> list[dict[str, Any]]:
    def each(key: str) -> dict[str, Any]:
        found = {p["participant"]: p["measures"][key] for p in people if key in p["measures"]}
        return found if len(found) > 1 else {}

    rows = []
    if found := each("trial features"):
        from analysis.papers import double_step as paper

        for method, figure in paper.PUBLISHED.items():
            own = {name: (np.array(m["labels"]), np.array(m[method])) for name, m in found.items()}
            labels, features = _joined(own.values())
            shuffles = permute(labels, 0 * labels, SHUFFLES, seed)
            draws = [(y, features) for y in (labels, *shuffles)] * as_published
            rows.append(
                _row(
                    method, figure, own, paper.CLASSIFIER, paper.AS_PUBLISHED.accuracy, draws, seed
                )
            )
    if found := each("segment-lda trials"):
        from analysis.papers.parts.classifiers import SearchedLogistic
        from analysis.papers.voluntary_series import twofold

        own = {n: (np.array(m["labels"]), np.array(m["projections"])) for n, m in found.items()}
        draws = [
            _joined(draw) for draw in zip(*(m["published"] for m in found.values()), strict=False)
        ]
        rows.append(_row("segment-lda", "68 %", own, SearchedLogistic(), twofold, draws, seed))
    return rows


def _joined(parts: Any) -> Trials:
    labels, features = zip(*parts, strict=True)
    return np.concatenate(labels), np.concatenate(features)


def _row(
    method: str,
    figure: str,
    own: Mapping[str, Trials],
    classifier: BaseEstimator,
    procedure: Callable[[np.ndarray, np.ndarray, int], float],
    draws: Sequence[Trials],
    seed: int,
) -> dict[str, Any]:
    """``draws`` are the pooled trials under the true labels and then under shuffles, or nothing."""
    left_out = {}
    for name, (labels, features) in own.items():
        known_labels, known = _joined(trials for other, trials in own.items() if other != name)
        with quietly():
            predicted = clone(classifier).fit(known, known_labels).predict(features)
        left_out[name] = float(balanced_accuracy_score(labels, predicted))
    scores = [procedure(features, labels, seed) for labels, features in draws]
    return {
        "method": method,
        "paper": figure,
        "as_published": scores[0] if scores else None,
        "shuffled_accuracy": float(np.mean(scores[1:])) if scores else None,
        "left_out": left_out,
        "left_out_mean": float(np.mean(list(left_out.values()))),
    }
