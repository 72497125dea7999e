"""Run every control on one participant's trials."""

from dataclasses import dataclass, field

import numpy as np

from analysis.decoding.controls.checks import CLEAR_LEVEL, Check, Claim, check
from analysis.decoding.controls.evidence import Decoded, Difference, Evidence, largest_difference
from analysis.decoding.controls.signals import SIGNAL_NAMES, Obstacle, Signal, Signals
from analysis.decoding.cross_validation import Examples, score_held_out
from analysis.decoding.design import Design, Unit
from analysis.decoding.evidence import FEWEST_TO_CONCLUDE, PermutationTest, Score
from analysis.decoding.method import Confound
from analysis.decoding.wording import p_number
from analysis.trials.dataset import Dataset
from analysis.work import failure_as_warning
from paradigms.contrast import more_blocks

_ENOUGH_BLOCKS = 10
"""Of each class. Two classes then have 512 arrangements, which is well past ``CLEAR_LEVEL``."""
_FAILED = Obstacle("the control failed", "The warnings say how.")


@dataclass(frozen=True)
class Controls:
    """All that the controls found. It is empty if there were too few trials to run them."""

    checks: list[Check] = field(default_factory=list)
    """One for each confound that the design has, whether or not it could be checked."""
    scores: list[Score] = field(default_factory=list)
    """Of the controls' decoders, where those could be run."""
    brain: Evidence = field(default_factory=Evidence)
    """What the signal that the design is about shows by itself."""
    sensorimotor_score: Score | None = None
    """Of a decoder of the sensorimotor channels alone."""
    rhythms: Difference | None = None
    """Where on the whole head mu or beta power differs most."""

    def score_of(self, confound: Confound) -> Score | None:
        """Return the score of the control that looks for ``confound``, if it was run."""
        return next((score for score in self.scores if score.confound is confound), None)


def run_controls(
    dataset: Dataset,
    signals: Signals,
    data: Examples,
    headline: Score,
    test: PermutationTest,
    warnings: list[str],
) -> Controls:
    """Test each confound's signal as the default decoder was tested, and judge what it shows.

    ``data`` and ``headline`` are that decoder's trials and score. A control that fails is
    unchecked, and adds to ``warnings``.
    """
    labelings = test.labelings(data.labels, data.split)
    sensorimotor_score = None
    brain = Evidence()
    rhythms = None
    with failure_as_warning("The controls' comparison with the brain signal", warnings):
        sensorimotor_score, brain = _test_signal(
            signals.brain_name, signals.brain(), data, labelings, test
        )
        if dataset.signal_kind.decodes_rhythms:
            rhythms = largest_difference(signals.rhythms_everywhere(), labelings)
    claim = Claim(Decoded.of(headline), brain, rhythms)
    design_obstacle = _design_obstacle(dataset, data, headline)

    checks = []
    scores = []
    for confound in signals.confounds:
        name = SIGNAL_NAMES[confound]
        evidence = Evidence(name)
        obstacle: Obstacle | None = _FAILED
        with failure_as_warning(f"The control for {confound.value}", warnings):
            signal = signals.control(confound)
            score, evidence = _test_signal(name, signal, data, labelings, test)
            obstacle = signal.obstacle
            if score:
                scores.append(score)
        checks.append(check(confound, evidence, obstacle or design_obstacle, claim))
    return Controls(checks, scores, brain, sensorimotor_score, rhythms)


def _test_signal(
    name: str, signal: Signal, data: Examples, labelings: np.ndarray, test: PermutationTest
) -> tuple[Score | None, Evidence]:
    """Return the score of a signal's decoder, in the folds of ``data``, and all its evidence."""
    score = None
    if signal.method:
        examples = data._replace(features=signal.method.extract_features(data.trials))
        score = score_held_out(signal.method, examples, test)
    difference = largest_difference(signal.measures, labelings) if signal.measures else None
    return score, Evidence(name, Decoded.of(score) if score else None, difference)


def _design_obstacle(dataset: Dataset, data: Examples, headline: Score) -> Obstacle | None:
    """Return why this design cannot give any control a clear answer, or None if it can."""
    if dataset.class_sizes(data.trials).min() < FEWEST_TO_CONCLUDE:
        remedy = f"Record {FEWEST_TO_CONCLUDE} or more usable trials of each class."
        return Obstacle("there are too few trials", remedy)
    if headline.smallest_p is None:
        return Obstacle("the design allows no test", more_blocks(dataset.contrast))
    if headline.smallest_p < CLEAR_LEVEL:
        return None
    reason = (
        f"the design allows no p-value under {p_number(headline.smallest_p)}, and a control needs "
        f"{CLEAR_LEVEL:g}"
    )
    remedy = for_smaller_p(data.split.design, headline)
    return Obstacle(reason, remedy, few_blocks=data.split.design.kind is Unit.BLOCK)


def for_smaller_p(design: Design, score: Score) -> str:
    """Return a sentence on what would let a score's test give a smaller p-value."""
    remedy = "Record more trials of each class in each run"
    if design.kind is Unit.BLOCK:
        remedy = f"Mix the classes at random, or give each {_ENOUGH_BLOCKS} or more blocks"
    if len(score.null) < PermutationTest.count:
        return f"{remedy}; more --permutations may help too."
    return f"{remedy}."
