"""The papers' stage: score the methods that were named, and work out a paper's tables."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from analysis.decoding import defaults
from analysis.decoding.cross_validation import prepare_examples, score_held_out
from analysis.decoding.evidence import PermutationTest, Score
from analysis.decoding.method import Method
from analysis.decoding.stage import Decoding
from analysis.omissions import Omission
from analysis.papers.catalogue import METHODS_BY_SOURCE, PAPER, SOURCE_BY_METHOD
from analysis.papers.findings import Finding, Settings
from analysis.papers.procedures import PaperMethod, as_published, inflation_warning, is_inflated
from analysis.trials.dataset import Dataset
from analysis.work import failure_as_warning, progress

_DEFAULT_METHODS = {"tangent-space": defaults.tangent_space, "erp-ridge": defaults.erp_ridge}
_PAPER_PACKAGES = {
    "arrow-cues": "analysis.papers.arrow_cues",
    "thumb-index": "analysis.papers.thumb_index",
    "double-step": "analysis.papers.double_step",
    "leg-imagery": "analysis.papers.leg_imagery",
    "voluntary-series": "analysis.papers.voluntary_series",
}


@dataclass(frozen=True)
class Reproduction:
    """All that ``--method`` and ``--as-published`` add to an analysis."""

    scores: list[Score] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    published: dict[str, str] = field(default_factory=dict)
    """The score that the paper reports for each method, if the whole paper was asked for."""
    findings: list[Finding] = field(default_factory=list)

    @property
    def measures(self) -> dict[str, Any]:
        """The findings' values for statistics across participants, as in ``results.json``."""
        measures: dict[str, Any] = {}
        for finding in self.findings:
            measures.update(finding.measures())
        return measures


def reproduce(
    dataset: Dataset,
    decoding: Decoding,
    test: PermutationTest,
    names: Sequence[str],
    also_published: bool,
    time_zero: str,
) -> Reproduction:
    """Score the decoding methods in ``names``, and return their scores and warnings.

    The name "paper" adds every method, table and figure of the paper whose paradigm was recorded.
    With ``also_published``, a paper's methods are scored by that paper's procedure too.
    ``time_zero`` is the event that the double-step paradigm's epochs count from. A step that fails
    becomes a warning. Nothing is done if ``decoding``, the default decoder's result, has no score.
    """
    result = Reproduction()
    if not decoding.scores:
        return result
    settings = Settings(test.seed, time_zero, also_published)
    wants_whole_paper = PAPER in names
    if also_published and not names:
        names = [PAPER]

    already_scored = decoding.scores[0].method  # The default decoder.
    for name in _method_names(names, dataset, result.warnings):
        if name != already_scored:
            progress(f"{name}...")
            with failure_as_warning(name, result.warnings):
                _add_scores(result, name, dataset, settings, test)
    if also_published and not any(score.evaluation == "as-published" for score in result.scores):
        result.warnings.append("--as-published adds nothing: no method from a paper was scored.")
    if wants_whole_paper and dataset.paradigm in _PAPER_PACKAGES:
        _add_findings(result, _import_paper(dataset.paradigm), dataset, settings)
    return result


def build(name: str, dataset: Dataset, settings: Settings) -> Method:
    """Return the method that ``--method`` calls ``name``, set up for this dataset."""
    if name in _DEFAULT_METHODS:
        return _DEFAULT_METHODS[name](dataset)
    paradigm_of_paper = SOURCE_BY_METHOD[name]
    paper = _import_paper(paradigm_of_paper)
    return paper.METHODS[name](dataset, settings)


def _import_paper(paradigm: str) -> ModuleType:
    """Import the package of a paradigm's paper. It is done late, as its libraries load slowly."""
    return importlib.import_module(_PAPER_PACKAGES[paradigm])


def _method_names(names: Sequence[str], dataset: Dataset, warnings: list[str]) -> list[str]:
    """Return ``names`` without repeats, and with "paper" replaced by the names of its methods.

    The paper is that of the dataset's paradigm. If there is none, a line is added to ``warnings``.
    """
    expanded = []
    for name in names:
        if name != PAPER:
            expanded.append(name)
        elif dataset.paradigm in _PAPER_PACKAGES:
            methods_of_paper = METHODS_BY_SOURCE[dataset.paradigm]
            expanded.extend(methods_of_paper)
        else:
            warnings.append(
                Omission(
                    "The paper's analysis is left out: this is no recording of one of the five "
                    "paradigms. Name the methods instead, as in --method csp-lda."
                )
            )
    return list(dict.fromkeys(expanded))


def _add_scores(
    result: Reproduction, name: str, dataset: Dataset, settings: Settings, test: PermutationTest
) -> None:
    """Add to ``result`` a method's held-out score and, if wanted, one by its paper's procedure."""
    method = build(name, dataset, settings)
    data = prepare_examples(method, dataset)
    result.scores.append(score_held_out(method, data, test))
    if settings.as_published and isinstance(method, PaperMethod):
        score = as_published(method, data, settings.seed)
        result.scores.append(score)
        if is_inflated(score):
            result.warnings.append(inflation_warning(score))


def _add_findings(
    result: Reproduction, paper: ModuleType, dataset: Dataset, settings: Settings
) -> None:
    """Add to ``result`` a paper's published scores, and the numbers of its tables and figures."""
    result.published.update(paper.PUBLISHED)
    for name, compute_finding in paper.FINDINGS.items():
        step = f"The paper's {name}"
        progress(f"{step}...")
        with failure_as_warning(step, result.warnings):
            result.findings.append(compute_finding(dataset, settings))
