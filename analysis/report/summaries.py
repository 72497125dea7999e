"""What a study keeps of each participant, and what it finds across them.

``analysis.study`` makes these values, and the group report shows them.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.decoding.controls.checks import Check
from analysis.decoding.controls.evidence import Difference, Evidence
from analysis.decoding.evidence import SIGNIFICANCE_LEVEL, Score
from analysis.decoding.method import Kind
from analysis.decoding.verdict import Verdict
from analysis.physiology.outline import GrandAverage, Outline
from analysis.report.citations import Passage

ADAPTED_SPLIT = "the others' decoder, adapted"
"""How an adapted score was held out. Its ``split`` goes on to describe the person's own folds."""
LARGE_EFFECT = 0.8
"""In standard deviations between participants, by Cohen's convention."""
ENOUGH_POWER = 0.8
"""A test that finds a large effect less often than this says little when it finds none."""


@dataclass(frozen=True)
class StoredScore:
    """A ``Score`` without its arrays. The fields are those of a score in ``results.json``."""

    method: str
    """The method's name, with "(control)" after it if it is one."""
    evaluation: str
    split: str
    n_trials: int
    accuracy: float
    balanced_accuracy: float
    ci95: list[float]
    chance: float
    p_value: float | None
    confusion: list[list[int]]
    shuffled_accuracy: float | None
    kind: Kind
    p_corrected: float | None
    summary: str
    auc: float | None
    name: str
    """The method's name alone."""
    n_permutations: int
    smallest_p: float | None = None

    @classmethod
    def of(cls, score: Score) -> "StoredScore":
        """Return a ``Score`` without its arrays, for storing."""
        return cls(**score.to_json())

    def to_json(self) -> dict[str, Any]:
        """Return the score as ``results.json`` holds it."""
        return asdict(self)


@dataclass(frozen=True)
class TrialCounts:
    """How many trials a participant had, and what became of them."""

    found: int
    kept: int
    rejected: dict[str, int]
    """By the reason."""


@dataclass(frozen=True)
class Summary:
    """All that a study needs of one participant. Most fields are as in their ``results.json``."""

    participant: str
    paradigm: str | None
    simulated: bool
    pilot: bool
    classes: list[str]
    channels: list[str]
    trials: TrialCounts
    verdict: Verdict
    scores: list[StoredScore]
    """The default decoder's comes first. Empty if there were too few trials to decode."""
    controls: list[StoredScore]
    physiology: dict[str, float]
    """Power changes, peak amplitudes and cluster p-values, by names such as ``mu_opposite``."""
    measures: dict[str, Any]
    """What the papers' statistics across participants need, under each finding's own key."""
    warnings: list[str]
    omissions: list[str]
    """Those of the warnings that say that a file, a channel or a step was left out."""
    methods: dict[str, Passage]
    """The parts of the methods text."""
    outline: Outline
    checks: list[Check]
    """What each control found."""
    brain: Evidence
    """What the signal that the design is about shows by itself."""
    claim: str
    """What a good score is evidence of, in the verdict's words."""
    rhythms: Difference | None = None
    """Where on the whole head mu or beta power differs most."""
    left_out_channels: list[str] = field(default_factory=list)
    sessions: list[StoredScore] = field(default_factory=list)
    """Of a decoder that was trained on each session and tested on the next."""
    left_out: StoredScore | None = None
    """Of a decoder that was trained on the other participants alone."""
    adapted: StoredScore | None = None
    """Of that decoder, after it was adapted on this participant's own training trials."""

    @property
    def headline(self) -> StoredScore:
        """The default decoder's held-out score. Only a participant with scores has one."""
        return self.scores[0]

    @property
    def is_testable(self) -> bool:
        """Whether the default decoder has a p-value: not if class is confounded with time."""
        return self.headline.p_value is not None

    @property
    def held_out_scores(self) -> list[StoredScore]:
        """The scores on held-out trials, starting with the default decoder's."""
        return [score for score in self.scores if score.evaluation == "held-out"]

    def to_json(self) -> dict[str, Any]:
        """Return the participant as ``study.json`` lists them."""
        listed = {
            "participant": self.participant,
            "paradigm": self.paradigm,
            "simulated": self.simulated,
            "pilot": self.pilot,
            "classes": self.classes,
            "channels": self.channels,
            "trials": asdict(self.trials),
            "verdict": self.verdict.to_json(),
            "headline": self.headline.to_json(),
            "scores": [score.to_json() for score in self.scores],
            "controls": [score.to_json() for score in self.controls],
            "checks": [check.to_json() for check in self.checks],
            "physiology": self.physiology,
            "warnings": self.warnings,
            "sessions": [score.to_json() for score in self.sessions],
        }
        if self.left_out:
            listed["left_out"] = self.left_out.to_json()
        if self.adapted:
            listed["adapted"] = self.adapted.to_json()
        return listed


def in_group_means(people: Sequence[Summary]) -> list[Summary]:
    """Return the participants whom a study's means are of: the same as enter its tests.

    If nobody's design allows a test, there is no test to disagree with, and everyone counts.
    """
    return [person for person in people if person.is_testable] or list(people)


def measure_by_participant(people: Sequence[Summary], key: str) -> dict[str, Any]:
    """Return the value that a paper's analysis stored under ``key``, by participant id.

    Participants who have no such value are left out.
    """
    return {person.participant: person.measures[key] for person in people if key in person.measures}


@dataclass(frozen=True)
class Failure:
    """Stands in for the ``Summary`` of a participant who could not be analysed."""

    participant: str
    error: str
    """Why, as a sentence."""


class Sensitivity(NamedTuple):
    """How a test's F, or the square of its t, is distributed if there is a large effect."""

    df_effect: float
    df_error: float
    noncentrality: float
    one_sided: bool = False


class GroupTest(NamedTuple):
    """The result of one test across participants."""

    question: str
    statistic: str
    """In words, as in "t(9) = 2.31"."""
    effect_size: str
    p_value: float
    """Corrected for the tests of its family, once it has joined one."""
    sensitivity: Sensitivity
    p_uncorrected: float = np.nan
    family: str = ""
    power: float = np.nan
    """Its chance of finding a large effect, after that correction."""
    smallest_p: float = 0.0
    """The least that its p-value could have been, corrected likewise. A t or an F has no limit."""

    @property
    def is_inconclusive(self) -> bool:
        """Whether it found nothing, and would often have missed even a large effect."""
        return self.p_value >= SIGNIFICANCE_LEVEL and self.power < ENOUGH_POWER

    def to_json(self) -> dict[str, Any]:
        """Return the test as ``study.json`` holds it."""
        stored = self._asdict() | {"inconclusive": self.is_inconclusive}
        del stored["sensitivity"]
        return stored


@dataclass(frozen=True)
class GroupVerdict:
    """A study's verdict, and the evidence of its controls. Without a group test it has none."""

    verdict: Verdict
    checks: list[Check] = field(default_factory=list)
    brain: Evidence = field(default_factory=Evidence)
    """What the signal that the design is about shows by itself."""


class PooledScores(NamedTuple):
    """How a paper's method does on everyone's trials together. Scores are shares from 0 to 1."""

    method: str
    paper: str
    """The accuracy that the paper reports, in words."""
    as_published: float | None
    """By the paper's own procedure, if that was asked for."""
    shuffled_accuracy: float | None
    """The mean of the same procedure with the labels shuffled."""
    left_out: dict[str, float]
    """Each participant's balanced accuracy, with the classifier trained on all the others."""
    left_out_mean: float


@dataclass(frozen=True)
class GroupResults:
    """All that a study found."""

    people: Sequence[Summary]
    """Those who entered it. Each has a score, and all have the same classes."""
    accuracies: pd.DataFrame
    """Held-out balanced accuracies, one row per participant and one column per method."""
    tests: list[GroupTest]
    grand_averages: dict[str, GrandAverage]
    """By the names of the outlines' curves."""
    pooled: list[PooledScores]
    verdict: GroupVerdict
