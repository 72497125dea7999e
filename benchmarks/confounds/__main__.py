"""Judge every draw, and print the verdicts on those whose score is significant."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from analysis import work
from analysis.decoding.controls.checks import Check, Finding
from analysis.decoding.controls.signals import Signals
from analysis.decoding.controls.stage import Controls, run_controls
from analysis.decoding.cross_validation import prepare_examples, score_held_out
from analysis.decoding.defaults import headline_method
from analysis.decoding.evidence import PermutationTest, Score
from analysis.decoding.method import Confound
from analysis.decoding.verdict import VerdictOutcome, outcome_of, verdict_on
from analysis.study.group_verdict import group_verdict
from analysis.trials.dataset import Dataset
from benchmarks.confounds.draws import Setting, draw_scene, draw_setting
from tests.support.planted import PLANTS

_FIRST_SEED = 20_000
_DRAWS_BY_PEOPLE = {1: 400, 10: 40}
"""For each cause."""
_STRENGTHS = (0.0, 0.25, 0.5, 0.75, 1.0)
_CONFOUNDS = {
    "muscle": Confound.MUSCLE,
    "eyes": Confound.EYES,
    "posterior alpha": Confound.ATTENTION,
}
_SIGNIFICANT = (VerdictOutcome.ABOVE_CHANCE, VerdictOutcome.DOUBTFUL)


def draw(cause: str, n_people: int, strength: float, seed: int) -> dict[str, object]:
    """Plant a cause in one person or in a study, and return the setting and the result."""
    rng = np.random.default_rng(seed)
    setting = draw_setting(rng)
    first_person = rng.integers(10)
    with work.one_thread(), work.on_one_core():
        datasets = (
            _planted(cause, strength, setting, first_person + number, rng)
            for number in range(n_people)
        )
        outcome, checks = _judge_one(next(datasets)) if n_people == 1 else _judge_study(datasets)
    return {
        "cause": cause,
        "people": n_people,
        "strength": strength,
        "design": "blocks" if setting.blocks_per_class else "random trials",
        **setting._asdict(),
        "result": _result(cause, outcome, checks),
    }


def _planted(
    cause: str, strength: float, setting: Setting, person: int, rng: np.random.Generator
) -> Dataset:
    scene = draw_scene(setting, person, rng)
    PLANTS[cause](scene, strength)
    return scene.dataset()


def _decode(dataset: Dataset, always_controls: bool) -> tuple[Score, Controls]:
    """Return the headline and its controls, as ``decode`` does before its slower steps."""
    test = PermutationTest()
    method = headline_method(dataset)
    data = prepare_examples(method, dataset)
    score = score_held_out(method, data, test)
    if not always_controls and outcome_of(score) not in _SIGNIFICANT:
        return score, Controls()
    failures: list[str] = []
    controls = run_controls(dataset, Signals(dataset), data, score, test, failures)
    assert not failures, failures
    return score, controls


def _judge_one(dataset: Dataset) -> tuple[VerdictOutcome, list[Check]]:
    score, controls = _decode(dataset, always_controls=False)
    return verdict_on(dataset, score, controls).outcome, controls.checks


def _judge_study(datasets) -> tuple[VerdictOutcome, list[Check]]:
    people = []
    for dataset in datasets:
        score, controls = _decode(dataset, always_controls=True)
        # The little of a participant's ``Summary`` that the study's verdict reads.
        summary = SimpleNamespace(
            headline=score,
            is_testable=score.p_value is not None,
            checks=controls.checks,
            brain=controls.brain,
            rhythms=controls.rhythms,
            verdict=verdict_on(dataset, score, controls),
            classes=dataset.classes,
            claim=dataset.signal_kind.claim,
        )
        people.append(summary)
    judged = group_verdict(people)
    return judged.verdict.outcome, judged.checks


def _result(cause: str, outcome: VerdictOutcome, checks: list[Check]) -> str:
    """Return what the verdict made of the cause that was planted."""
    if outcome not in _SIGNIFICANT:
        return "not significant"
    if cause not in _CONFOUNDS:
        return "doubted" if outcome is VerdictOutcome.DOUBTFUL else "believed"
    (check,) = [check for check in checks if check.confound is _CONFOUNDS[cause]]
    if check.finding is Finding.OBJECTS:
        return "named"
    if check.open_obstacle:
        return "could not be checked"
    return "doubted for another reason" if outcome is VerdictOutcome.DOUBTFUL else "believed"


def main() -> None:
    plans = []
    for n_people, n_draws in _DRAWS_BY_PEOPLE.items():
        for cause in PLANTS:
            strengths = np.resize(_STRENGTHS, n_draws)
            plans += [(cause, n_people, strength) for strength in strengths]
    jobs = (delayed(draw)(*plan, seed) for seed, plan in enumerate(plans, start=_FIRST_SEED))
    table = pd.DataFrame(Parallel(n_jobs=-1)(jobs))
    for by in ([], ["strength"], ["design"], ["background"], ["cap"], ["rate"]):
        counts = pd.crosstab([table[key] for key in ("people", "cause", *by)], table["result"])
        print(counts.to_string(), end="\n\n")


if __name__ == "__main__":
    main()
