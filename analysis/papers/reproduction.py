"""The papers' stage: score the methods that were named, and work out a paper's tables."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from analysis.decoding import defaults
from analysis.decoding.cross_validation import examples, held_out
from analysis.decoding.evidence import PermutationTest, Score
from analysis.decoding.method import Method
from analysis.decoding.stage import Decoding
from analysis.omissions import Omission
from analysis.papers.catalogue import BY_HOME, DEFAULTS, HOMES, PAPER
from analysis.papers.findings import Finding, Settings
from analysis.papers.procedures import PaperMethod, as_published, inflated, meaning
from analysis.trials.dataset import Dataset
from analysis.work import progress, surviving


@dataclass(frozen=True)
class Reproduction:
    scores: list[Score] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    published: dict[str, str] = field(default_factory=dict)
    """The paper's own figure for each method, if the whole paper was asked for."""
    findings: list[Finding] = field(default_factory=list)

    @property
    def measures(self) -> dict[str, Any]:
        return {key: value for each in self.findings for key, value in each.measures().items()}


def reproduce(
    dataset: Dataset,
    decoding: Decoding,
    test: PermutationTest,
    names: Sequence[str],
    also_published: bool,
    time_zero: str,
) -> Reproduction:
    found, settings = Reproduction(), Settings(test.seed, time_zero, also_published)
    if not decoding.scores:
        return found
    for name in _spelt_out(names or [PAPER] * also_published, dataset, found.warnings):
        if name == decoding.scores[0].method:
            continue
        progress(f"{name}...")
        with surviving(name, found.warnings):
            method = build(name, dataset, settings)
            found.scores.append(held_out(method, examples(method, dataset), test))
            if also_published and isinstance(method, PaperMethod):
                found.scores.append(score := as_published(method, dataset, test.seed))
                found.warnings.extend([meaning(score)] if inflated(score) else [])
    if also_published and not any(score.evaluation == "as-published" for score in found.scores):
        found.warnings.append("--as-published adds nothing: no method from a paper was scored.")
    if PAPER in names and dataset.paradigm and dataset.paradigm in BY_HOME:
        paper = _paper(dataset.paradigm)
        found.published.update(paper.PUBLISHED)
        for part in paper.PARTS:
            what = f"The paper's {part.__name__.replace('_', ' ')}"
            progress(f"{what}...")
            with surviving(what, found.warnings):
                found.findings.append(part(dataset, settings))
    return found


def build(name: str, dataset: Dataset, settings: Settings) -> Method:
    function = name.replace("-", "_")
    if HOMES[name] == DEFAULTS:
        return getattr(defaults, function)(dataset)
    return getattr(_paper(HOMES[name]), function)(dataset, settings)


def _paper(paradigm: str) -> ModuleType:
    return importlib.import_module(f"{__package__}.{paradigm.replace('-', '_')}")


def _spelt_out(names: Sequence[str], dataset: Dataset, warnings: list[str]) -> list[str]:
    spelt = []
    for name in names:
        if name != PAPER:
            spelt.append(name)
        elif dataset.paradigm and dataset.paradigm in BY_HOME:
            spelt += BY_HOME[dataset.paradigm]
        else:
            warnings.append(
                Omission(
                    "The paper's analysis is left out: this is no recording of one of the five "
                    "paradigms. Name the methods instead, as in --method csp-lda."
                )
            )
    return list(dict.fromkeys(spelt))
