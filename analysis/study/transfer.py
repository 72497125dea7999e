"""Does a decoder carry over to the next session, or to another person?"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from analysis.decoding.cross_validation import FEWEST_TO_SCORE
from analysis.decoding.defaults import RHYTHM_PENALTY
from analysis.decoding.estimators.ridge import EqualPriorRidge, dual_weights
from analysis.decoding.evidence import PermutationTest, Score, score_predictions
from analysis.decoding.folds import Split, choose_split


class Vectors(NamedTuple):
    """The default decoder's features, which were made without labels."""

    features: np.ndarray
    labels: np.ndarray
    runs: np.ndarray
    sessions: np.ndarray
    blocks: np.ndarray
    spans: np.ndarray

    def split(self, own: np.ndarray | slice = slice(None)) -> Split:
        split = choose_split(self.labels[own], self.runs[own], None, self.blocks[own])
        return replace(split, spans=self.spans[own])

    @classmethod
    def load(cls, path: Path) -> "Vectors":
        with np.load(path) as stored:
            return cls(**stored)


def between_sessions(vectors: Vectors, shuffles: PermutationTest) -> list[dict[str, Any]]:
    features, labels, sessions = vectors.features, vectors.labels, vectors.sessions
    scores = []
    for first, second in pairwise(sorted(set(sessions), key=lambda name: name.zfill(9))):
        train, test = sessions == first, sessions == second
        counts = [np.bincount(labels[side], minlength=labels.max() + 1) for side in (train, test)]
        if np.min(counts) >= FEWEST_TO_SCORE:
            known, unknown = (
                features[side] - features[side].mean(axis=0, dtype=float) for side in (train, test)
            )
            predicted = EqualPriorRidge(RHYTHM_PENALTY).fit(known, labels[train]).predict(unknown)
            split = f"session {first} → {second}"
            score = shuffles.of_fixed(
                "default", split, labels[test], vectors.split(test), predicted
            )
            scores.append(score.to_json())
    return scores


def leave_one_out(
    files: Mapping[str, Path], shuffles: PermutationTest
) -> Iterator[tuple[str, dict[str, Any], dict[str, Any]]]:
    """Test each participant with a ridge classifier of all the others, as it is and adapted.

    Only sums are kept, so time grows in step with the participants and memory does not grow.
    """

    def sums(vectors: Vectors) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        members = vectors.labels[:, None] == np.arange(vectors.labels.max() + 1)
        centred = vectors.features - vectors.features.mean(axis=0, dtype=float)
        return centred, centred.T @ centred, centred.T @ (members - members.mean(axis=0))

    scatter: Any = 0.0
    pull: Any = 0.0
    for path in files.values():
        _, own_scatter, own_pull = sums(Vectors.load(path))
        scatter, pull = scatter + own_scatter, pull + own_pull
    penalty = RHYTHM_PENALTY * (len(files) - 1) * np.eye(len(scatter))
    for name, path in files.items():
        centred, own_scatter, own_pull = sums(vectors := Vectors.load(path))
        weights = linalg.solve(scatter - own_scatter + penalty, pull - own_pull, assume_a="pos")
        predicted = np.argmax(centred @ weights, axis=1)
        split = "trained on the other participants"
        score = shuffles.of_fixed("default", split, vectors.labels, vectors.split(), predicted)
        yield name, score.to_json(), adapted(vectors, centred @ weights, shuffles).to_json()


def adapted(vectors: Vectors, others: np.ndarray, shuffles: PermutationTest) -> Score:
    """Start from the ``others``' outputs, and learn what they get wrong from one's own trials."""
    split = vectors.split()
    labelings = replace(shuffles, count=min(shuffles.count, 2000)).labelings(vectors.labels, split)
    predicted, features = np.empty_like(labelings), vectors.features.astype(float)
    for train, test in split.sides():
        members = labelings[:, None, train] == np.arange(labelings.max() + 1)[:, None]
        errors, mean = members - others[train].T, features[train].mean(axis=0)
        duals, _ = dual_weights(
            features[train] - mean, errors - errors.mean(2, keepdims=True), RHYTHM_PENALTY
        )
        own = duals @ ((features[train] - mean) @ (features[test] - mean).T)
        predicted[:, test] = np.argmax(others[test].T + own, axis=1)
    how = f"the others' decoder, adapted; {split.description}"
    return score_predictions("default", how, labelings, predicted)
