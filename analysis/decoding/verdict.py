"""What the default decoder and its controls show: an outcome, and the same in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from analysis.decoding.controls import wording
from analysis.decoding.controls.checks import RIVAL_SHARE, Check, Finding, is_under, lies_elsewhere
from analysis.decoding.controls.evidence import Difference, Evidence
from analysis.decoding.controls.stage import Controls, for_smaller_p
from analysis.decoding.evidence import FEWEST_TO_CONCLUDE, SIGNIFICANCE_LEVEL, Score
from analysis.decoding.folds import split_of
from analysis.decoding.method import Confound
from analysis.decoding.wording import listed, percent, score_sentence, sentence
from analysis.trials.dataset import Dataset
from paradigms.contrast import more_blocks


class VerdictOutcome(StrEnum):
    """What may be concluded. The values stand in ``results.json`` and ``study.json``."""

    ABOVE_CHANCE = "above chance"
    AT_CHANCE = "at chance"
    DOUBTFUL = "doubtful"
    TOO_FEW_TRIALS = "too few trials"
    TOO_FEW_PARTICIPANTS = "too few participants"
    UNTESTABLE = "untestable"


@dataclass(frozen=True)
class Verdict:
    """An outcome, with the three or four sentences that head the report."""

    outcome: VerdictOutcome
    summary: str
    evidence: str
    trust: str = ""
    """What the controls say, and which could not be checked."""

    def to_json(self) -> dict[str, str]:
        """Return the verdict as ``results.json`` holds it."""
        return {
            "outcome": self.outcome.value,
            "summary": self.summary,
            "evidence": self.evidence,
            "trust": self.trust,
        }


@dataclass(frozen=True)
class ScoreInWords:
    """A score that has a p-value, in the words that a verdict on it needs."""

    is_significant: bool
    what: str
    """What the test asks, as in "the recording tells left and right apart"."""
    claim: str
    """What a good score is evidence of."""
    score_sentence: str
    brain: Evidence
    """What the signal that the design is about shows by itself."""
    rhythms: Difference | None = None
    """Where on the whole head mu or beta power differs most."""


def verdict_on(dataset: Dataset, score: Score, controls: Controls) -> Verdict:
    """Return the verdict on one participant's default decoder, in the light of the controls."""
    outcome = outcome_of(score)
    unchecked = wording.unchecked(controls.checks)
    if outcome is VerdictOutcome.TOO_FEW_TRIALS:
        summary = "Too few trials to conclude anything."
        return Verdict(outcome, summary, score_sentence(score), sentence(unchecked))
    if outcome is VerdictOutcome.UNTESTABLE and score.p_value is not None:
        summary = "This test could not have found anything, however good the score."
        advice = for_smaller_p(split_of(dataset.trials).design, score)
        return Verdict(outcome, summary, f"{score_sentence(score)} {advice}", sentence(unchecked))
    if outcome is VerdictOutcome.UNTESTABLE:
        summary = "This design cannot separate class from time."
        evidence = f"{score_sentence(score)} {more_blocks(dataset.contrast)}"
        return Verdict(
            outcome, summary, evidence, sentence(_untested_scores(score, controls) + unchecked)
        )
    tested = ScoreInWords(
        is_significant=outcome is VerdictOutcome.ABOVE_CHANCE,
        what=f"the recording tells {listed(dataset.classes)} apart",
        claim=dataset.signal_kind.claim,
        score_sentence=score_sentence(score),
        brain=controls.brain,
        rhythms=controls.rhythms,
    )
    return verdict_on_test(tested, controls.checks)


def _untested_scores(score: Score, controls: Controls) -> list[str]:
    """Return clauses on the controls' scores that matter where no score has a p-value.

    They are the score before the cue, and any other that rivals the default decoder's ``score``.
    """
    least_rival = score.chance + RIVAL_SHARE * (score.balanced_accuracy - score.chance)
    clauses = []
    for control in controls.scores:
        accuracy = percent(control.balanced_accuracy)
        if control.confound is Confound.DRIFT:
            clauses.append(f"the EEG before the cue scores {accuracy}, with no task to decode")
        elif control.balanced_accuracy >= least_rival > score.chance:
            clauses.append(f"the control, {control.method}, scores {accuracy}")
    return clauses


def verdict_on_test(score: ScoreInWords, checks: Sequence[Check]) -> Verdict:
    """Return the verdict on a participant's or a study's tested score, given its checks.

    A score above chance becomes doubtful if any control could explain it, or if it comes from
    outside the sensorimotor channels.
    """
    if not score.is_significant:
        return _at_chance(score, checks)
    where = wording.where_it_lies(score.brain.decoded, score.rhythms)
    not_evidence = f"The score is not evidence of {score.claim}"
    if causes := wording.causes(checks, Finding.OBJECTS):
        if is_under(score.brain.decoded, SIGNIFICANCE_LEVEL):
            where[0] += ", but a confound can reach them too"
        return Verdict(
            VerdictOutcome.DOUBTFUL,
            summary=f"{not_evidence}: {causes} could explain it.",
            evidence=f"{score.score_sentence} {wording.objections(checks, score.brain)}",
            trust=sentence(where + wording.unchecked(checks)),
        )
    trust = _without_objections(where + wording.lesser_differences(checks, has_score=True), checks)
    if lies_elsewhere(score.brain, score.rhythms):
        summary = f"{not_evidence}: it comes from outside the sensorimotor channels."
        return Verdict(VerdictOutcome.DOUBTFUL, summary, score.score_sentence, trust)
    return Verdict(VerdictOutcome.ABOVE_CHANCE, sentence([score.what]), score.score_sentence, trust)


def _at_chance(score: ScoreInWords, checks: Sequence[Check]) -> Verdict:
    """Return the verdict on a score that is not significant. A control may differ all the same."""
    causes = wording.causes(checks, Finding.OBJECTS)
    if not causes:
        summary = f"No evidence that {score.what}."
        trust = _without_objections(wording.lesser_differences(checks, has_score=False), checks)
        return Verdict(VerdictOutcome.AT_CHANCE, summary, score.score_sentence, trust)
    caveat = f"a difference in the figures may come from {causes}"
    not_evidence = f"what differs is not evidence of {score.claim}"
    return Verdict(
        VerdictOutcome.AT_CHANCE,
        summary=f"No evidence that {score.what}, and {not_evidence}.",
        evidence=f"{score.score_sentence} {wording.objections(checks, score.brain)}",
        trust=sentence([caveat, *wording.unchecked(checks)]),
    )


def _without_objections(what_differs: list[str], checks: Sequence[Check]) -> str:
    """Return a sentence of the clauses on what differs, and one on what was checked."""
    what_was_checked = sentence(wording.reassurance(checks) + wording.unchecked(checks))
    return f"{sentence(what_differs)} {what_was_checked}".strip()


def verdict_without_score(dataset: Dataset) -> Verdict:
    """Return the verdict on a dataset that has too few trials to be decoded at all."""
    return Verdict(
        VerdictOutcome.TOO_FEW_TRIALS, "Too few trials to decode.", too_few_trials(dataset)
    )


def outcome_of(score: Score) -> VerdictOutcome:
    """Return what a score shows by itself, before any control is looked at."""
    class_sizes = score.confusion.sum(axis=1)
    if class_sizes.min() < FEWEST_TO_CONCLUDE:
        return VerdictOutcome.TOO_FEW_TRIALS
    if score.p_value is None:
        return VerdictOutcome.UNTESTABLE
    if score.p_value < SIGNIFICANCE_LEVEL and score.balanced_accuracy > score.chance:
        return VerdictOutcome.ABOVE_CHANCE
    if score.smallest_p is not None and score.smallest_p >= SIGNIFICANCE_LEVEL:
        return VerdictOutcome.UNTESTABLE
    return VerdictOutcome.AT_CHANCE


def too_few_trials(dataset: Dataset) -> str:
    """Return a message that gives each class's number of usable trials, and how many are needed."""
    sizes = zip(dataset.class_sizes(dataset.trials), dataset.classes, strict=True)
    tally = ", ".join(f"{size} {name}" for size, name in sizes)
    return f"Usable trials: {tally}. A conclusion needs {FEWEST_TO_CONCLUDE} or more of each."
