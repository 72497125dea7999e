"""Each paper's tables and figures: a section of the report for each of its findings."""

from analysis.decoding.wording import percent
from analysis.papers.reproduction import Reproduction
from analysis.report.page import Section, Table
from analysis.report.papers import (
    arrow_cues,
    double_step,
    leg_imagery,
    thumb_index,
    voluntary_series,
)
from analysis.trials.dataset import Dataset

_SECTIONS = {
    **arrow_cues.SECTIONS,
    **double_step.SECTIONS,
    **leg_imagery.SECTIONS,
    **thumb_index.SECTIONS,
    **voluntary_series.SECTIONS,
}


def paper_sections(dataset: Dataset, paper: Reproduction) -> list[Section]:
    """Return a section with our scores beside the paper's, then one per reported finding."""
    sections = [_beside_the_paper(paper)]
    for finding in paper.findings:
        make_section = _SECTIONS.get(type(finding))
        if make_section:  # Some findings have no section: they only feed the group's statistics.
            sections.append(make_section(finding, dataset))
    return sections


def _beside_the_paper(paper: Reproduction) -> Section:
    """Return the table of each method's published score and its held-out score here."""
    ours = {
        score.method: percent(score.balanced_accuracy)
        for score in paper.scores
        if score.evaluation == "held-out"
    }
    rows = [[name, theirs, ours.get(name, "left out")] for name, theirs in paper.published.items()]
    table = Table(["Method", "The paper's participants", "This recording's trials, held out"], rows)
    return Section("Beside the paper", tables=[table])
