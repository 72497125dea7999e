"""What the default decoder and its controls show: an outcome, and the same in plain words."""

from dataclasses import dataclass
from enum import StrEnum

from analysis.decoding.evidence import (
    CONTROL_SIGNIFICANCE_LEVEL,
    SIGNIFICANCE_LEVEL,
    Score,
    control_is_significant,
)
from analysis.decoding.method import Confound
from analysis.decoding.wording import percent, score_sentence
from analysis.trials.dataset import Dataset
from paradigms.contrast import more_blocks

FEWEST_TO_CONCLUDE = 10
"""Trials in the smallest class."""
_RIVAL_SHARE = 0.8
"""A control explains the score if it has this share of the decoder's lead over chance."""


class VerdictOutcome(StrEnum):
    """What may be concluded. The values stand in ``results.json``."""

    ABOVE_CHANCE = "above chance"
    AT_CHANCE = "at chance"
    DOUBTFUL = "doubtful"
    TOO_FEW_TRIALS = "too few trials"
    UNTESTABLE = "untestable"


@dataclass(frozen=True)
class Verdict:
    """An outcome, with the sentences that head the report."""

    outcome: VerdictOutcome
    summary: str
    evidence: str
    trust: str = ""
    """What the controls say."""

    def to_json(self) -> dict[str, str]:
        """Return the verdict as ``results.json`` holds it."""
        return {
            "outcome": self.outcome.value,
            "summary": self.summary,
            "evidence": self.evidence,
            "trust": self.trust,
        }


def verdict_on(dataset: Dataset, decoder_score: Score, controls: list[Score]) -> Verdict:
    """Return the verdict on the default decoder's score, in the light of the controls' scores.

    A control decodes a confound, such as eye movements. If one is significant and scores nearly as
    well as the decoder (a rival), a score above chance becomes doubtful.
    """
    outcome = outcome_of(decoder_score)
    rivals = []
    if outcome in (VerdictOutcome.ABOVE_CHANCE, VerdictOutcome.AT_CHANCE):
        rivals = _rival_controls(decoder_score, controls)
    if rivals and outcome is VerdictOutcome.ABOVE_CHANCE:
        outcome = VerdictOutcome.DOUBTFUL
    return Verdict(
        outcome=outcome,
        summary=_summary(outcome, dataset, has_rival=bool(rivals)),
        evidence=_evidence_sentences(outcome, dataset, decoder_score, controls, rivals),
        trust=_controls_sentence(decoder_score, controls),
    )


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
    return VerdictOutcome.AT_CHANCE


def too_few_trials(dataset: Dataset) -> str:
    """Return a message that gives each class's number of usable trials, and how many are needed."""
    sizes = zip(dataset.class_sizes(dataset.trials), dataset.classes, strict=True)
    tally = ", ".join(f"{size} {name}" for size, name in sizes)
    return f"Usable trials: {tally}. A conclusion needs {FEWEST_TO_CONCLUDE} or more of each."


def control_for(confound: Confound, controls: list[Score]) -> Score | None:
    """Return the score of the control that looks for ``confound``, if it was run."""
    return next((control for control in controls if control.confound is confound), None)


def _rival_controls(decoder_score: Score, controls: list[Score]) -> list[Score]:
    """Return the controls that are significant, and nearly as far above chance as the decoder."""
    least_lead = _RIVAL_SHARE * (decoder_score.balanced_accuracy - decoder_score.chance)
    return [
        control
        for control in controls
        if control_is_significant(control.p_value)
        and control.balanced_accuracy - control.chance >= least_lead
    ]


def _summary(outcome: VerdictOutcome, dataset: Dataset, has_rival: bool) -> str:
    """Return the report's first sentence. ``has_rival`` says that a control scores as well."""
    classes = f"{', '.join(dataset.classes[:-1])} and {dataset.classes[-1]}"
    doubt = f"The score is not evidence of {dataset.signal_kind.claim}."
    if outcome is VerdictOutcome.TOO_FEW_TRIALS:
        return "Too few trials to conclude anything."
    if outcome is VerdictOutcome.UNTESTABLE:
        return "This design cannot separate class from time."
    if outcome is VerdictOutcome.DOUBTFUL:
        return doubt
    if outcome is VerdictOutcome.ABOVE_CHANCE:
        return f"The recording tells {classes} apart."
    no_evidence = f"No evidence that the recording tells {classes} apart."
    return f"{no_evidence} {doubt}" if has_rival else no_evidence


def _evidence_sentences(
    outcome: VerdictOutcome,
    dataset: Dataset,
    decoder_score: Score,
    controls: list[Score],
    rivals: list[Score],
) -> str:
    """Return the sentences that support a verdict, starting with the decoder's score.

    Without a p-value, they give the score before the cue for comparison. For an untestable design,
    they advise how to record more blocks. They also name each of ``rivals``: the controls that
    score well enough to explain the decoder's score.
    """
    sentences = [score_sentence(decoder_score)]
    before_cue = control_for(Confound.DRIFT, controls)
    if decoder_score.p_value is None and before_cue:
        score = percent(before_cue.balanced_accuracy)
        sentences.append(
            f"As a control, the resting EEG before the cue scores {score}, when there is no task "
            "to decode."
        )
    if outcome is VerdictOutcome.UNTESTABLE:
        sentences.append(more_blocks(dataset.contrast))
    for rival in rivals:
        sentences.append(
            f"The control, {rival.method}, does as well: {percent(rival.balanced_accuracy)}."
        )
    return " ".join(sentences)


def _controls_sentence(decoder_score: Score, controls: list[Score]) -> str:
    """Return a sentence on which controls tell the classes apart, or that none does."""
    if decoder_score.p_value is None or not controls:
        return "No control could be tested, so nothing rules out eyes, muscle or drift."
    significant = [
        f"{control.method} ({percent(control.balanced_accuracy)})"
        for control in controls
        if control_is_significant(control.p_value)
    ]
    if significant:
        return f"Take care: the classes also differ in {' and in '.join(significant)}."
    names = ", ".join(control.method for control in controls)
    text = f"No control reaches p < {CONTROL_SIGNIFICANCE_LEVEL:g}: {names}."
    if not control_for(Confound.EYES, controls):
        text += " No channel is known to be near the eyes, so they are not ruled out."
    return text
