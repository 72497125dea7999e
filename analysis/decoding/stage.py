"""The decoding stage: the default decoder, its controls, a user's own decoders, and the verdict."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sklearn.base import BaseEstimator

from analysis.decoding.controls.patterns import Pattern, patterns
from analysis.decoding.controls.signals import Signals
from analysis.decoding.controls.stage import Controls, run_controls
from analysis.decoding.controls.wording import control_warnings
from analysis.decoding.cross_validation import FEWEST_TO_SCORE, prepare_examples, score_held_out
from analysis.decoding.defaults import headline_method
from analysis.decoding.design import Design
from analysis.decoding.evidence import PermutationTest, Score
from analysis.decoding.lab_decoders import lab_method
from analysis.decoding.method import Confound, Method
from analysis.decoding.online import online_score
from analysis.decoding.over_time import OverTime, over_time
from analysis.decoding.verdict import (
    Verdict,
    VerdictOutcome,
    too_few_trials,
    verdict_on,
    verdict_without_score,
)
from analysis.trials.dataset import Dataset
from analysis.work import failure_as_warning, progress
from paradigms.contrast import more_blocks


@dataclass(frozen=True)
class Decoding:
    """All that the decoding stage found."""

    verdict: Verdict
    online: Score | None = None
    """The live decoder's score, in runs with feedback."""
    scores: list[Score] = field(default_factory=list)
    """The default decoder's first. Empty when there are too few trials to score."""
    warnings: list[str] = field(default_factory=list)
    controls: Controls = field(default_factory=Controls)
    patterns: list[Pattern] = field(default_factory=list)
    method: Method | None = None
    """The default decoder."""
    design: Design | None = None
    """How its labels were shuffled."""
    over_time: OverTime | None = None


def decode(
    dataset: Dataset, test: PermutationTest, decoders: Mapping[str, BaseEstimator] | None = None
) -> Decoding:
    """Score the default decoder and its controls on a dataset's kept trials, and judge the result.

    The controls decode signals of drift, eyes, muscle and attention, which should not differ.
    ``decoders`` are the user's own scikit-learn estimators by name, to score beside the default.
    """
    live_score = online_score(dataset, test)
    if dataset.class_sizes(dataset.trials).min() < FEWEST_TO_SCORE:
        warning = f"There is no score. {too_few_trials(dataset)}"
        return Decoding(verdict_without_score(dataset), live_score, warnings=[warning])

    warnings: list[str] = []
    default_method = headline_method(dataset)
    data = prepare_examples(default_method, dataset)
    default_score = score_held_out(default_method, data, test)
    signals = Signals(dataset)
    controls = run_controls(dataset, signals, data, default_score, test, warnings)
    warnings += control_warnings(dataset, controls.checks)

    scores = [default_score]
    if data.split.confounded:
        warnings.append(
            "The classes come in too few blocks, or change with time, so slow changes in the EEG "
            f"could explain a score, and there is no p-value. {more_blocks(dataset.contrast)}"
        )
        # With no p-value, the only comparison left is the score of the baseline before the cue.
        if before_cue := controls.score_of(Confound.DRIFT):
            scores.append(before_cue)
    scores += _score_lab_decoders(decoders or {}, dataset, test, warnings)

    verdict = verdict_on(dataset, default_score, controls)
    if verdict.outcome is VerdictOutcome.TOO_FEW_TRIALS:
        warnings.append(too_few_trials(dataset))
    scores_over_time = None
    with failure_as_warning("Decoding over time", warnings):
        scores_over_time = over_time(dataset, test)
    decoder_patterns = []
    with failure_as_warning("The map of what the decoder uses", warnings):
        decoder_patterns = patterns(dataset, default_method, signals)
    return Decoding(
        verdict=verdict,
        online=live_score,
        scores=scores,
        warnings=warnings,
        controls=controls,
        patterns=decoder_patterns,
        method=default_method,
        design=data.split.design,
        over_time=scores_over_time,
    )


def _score_lab_decoders(
    decoders: Mapping[str, BaseEstimator],
    dataset: Dataset,
    test: PermutationTest,
    warnings: list[str],
) -> list[Score]:
    """Return the scores of the user's own estimators. One that fails adds a warning instead."""
    scores = []
    for name, estimator in decoders.items():
        progress(f"{name}...")
        with failure_as_warning(name, warnings):
            method = lab_method(name, estimator, dataset)
            scores.append(score_held_out(method, prepare_examples(method, dataset), test))
    return scores
