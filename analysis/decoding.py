"""Run the methods on the kept trials, and say in plain words what the headline shows."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from analysis.dataset import Dataset
from analysis.methods import METHODS, Method, default_method, rest_covariances, tangent_space
from analysis.options import Options
from analysis.scoring import Score, evaluate
from analysis.splitting import choose_split

FEWEST_TO_SCORE = 3
FEWEST_TO_CONCLUDE = 10
"""Trials in the smallest class."""
ALPHA = 0.05


@dataclass(frozen=True)
class Verdict:
    outcome: str
    """``above chance``, ``at chance``, ``too few trials`` or ``untestable``."""
    summary: str
    evidence: str


@dataclass(frozen=True)
class Decoding:
    verdict: Verdict
    scores: list[Score] = field(default_factory=list)
    """The headline first. Empty when there are too few trials to score."""
    warnings: list[str] = field(default_factory=list)
    summary: str = ""
    """What the headline's decoder uses."""


def decode(dataset: Dataset, trials: pd.DataFrame, options: Options) -> Decoding:
    labels, runs = trials["label"].to_numpy(), trials["group"].to_numpy()
    counts = np.bincount(labels, minlength=len(dataset.classes))
    tally = ", ".join(f"{n} {name}" for n, name in zip(counts, dataset.classes, strict=True))
    too_few = f"Usable trials: {tally}. A conclusion needs {FEWEST_TO_CONCLUDE} or more of each."
    if counts.min() < FEWEST_TO_SCORE:
        verdict = Verdict("too few trials", "Too few trials to decode.", too_few)
        return Decoding(verdict, warnings=[f"There is no score. {too_few}"])

    split = choose_split(labels, runs)

    def score(method: Method, described: np.ndarray) -> Score:
        # The matrices are small: threads cost more than they save, most of all on a busy machine.
        with threadpool_limits(1):
            return evaluate(
                method, described, labels, runs, split, options.permutations, options.seed
            )

    rest = rest_covariances(dataset, trials) if split.confounded else None
    default = default_method(dataset, against_rest=rest is not None)
    named = [name for name in dict.fromkeys(options.methods) if name != default.name]
    methods = [default, *(METHODS[name](dataset) for name in named)]
    scores = [score(method, method.describe(dataset, trials)) for method in methods]
    evidence, warnings = _evidence(scores[0]), []
    if split.confounded:
        warnings.append(
            "The classes come in blocks, so slow changes in the EEG could explain the score. "
            "No permutation of trials is valid, and there is no p-value."
        )
        if rest is not None:
            control = score(tangent_space(dataset), rest)
            scores.append(replace(control, method=f"{control.method} before the cue (control)"))
            evidence += (
                f" As a control, the rest before the cue scores "
                f"{percent(control.balanced_accuracy)}, when there is no task to decode."
            )

    names = f"{', '.join(dataset.classes[:-1])} and {dataset.classes[-1]}"
    p_value = scores[0].p_value
    if counts.min() < FEWEST_TO_CONCLUDE:
        warnings.append(too_few)
        outcome, summary = "too few trials", "Too few trials to conclude anything."
    elif p_value is None:
        outcome, summary = "untestable", "This design cannot separate class from time."
    elif p_value < ALPHA and scores[0].balanced_accuracy > scores[0].chance:
        outcome, summary = "above chance", f"The recording tells {names} apart."
    else:
        outcome, summary = "at chance", f"No evidence that the recording tells {names} apart."
    return Decoding(Verdict(outcome, summary, evidence), scores, warnings, default.summary)


def percent(share: float) -> str:
    return f"{100 * share:.1f} %"


def p_text(p_value: float | None) -> str:
    if p_value is None:
        return "no valid test"
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def _evidence(score: Score) -> str:
    low, high = score.ci95
    return (
        f"On {score.n_trials} held-out trials the balanced accuracy is "
        f"{percent(score.balanced_accuracy)} (95 % interval {100 * low:.1f}–{percent(high)}; "
        f"chance {percent(score.chance)}; {p_text(score.p_value)})."
    )
