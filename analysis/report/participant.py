"""Which sections one participant's report has."""

from analysis.decoding.evidence import Score
from analysis.decoding.stage import Decoding
from analysis.papers.reproduction import Reproduction
from analysis.physiology.survey import Physiology
from analysis.report.page import Section
from analysis.report.sections import scores as scoring
from analysis.report.sections.behaviour import behaviour
from analysis.report.sections.cleaning import cleaning
from analysis.report.sections.controls import control_sections
from analysis.report.sections.movements import movement_sections
from analysis.report.sections.notes import note_sections
from analysis.report.sections.potentials import potential_section
from analysis.report.sections.quality import quality, timing, trial_counts
from analysis.report.sections.rhythms import rhythm_section
from analysis.trials.dataset import Dataset


def sections(
    dataset: Dataset,
    physiology: Physiology,
    decoding: Decoding,
    scores: list[Score],
    paper: Reproduction,
) -> list[Section]:
    """What was found comes first, and then how the data were. Empty sections are left out."""
    found = [
        *scoring.online_sections(dataset, decoding.online),
        *note_sections(dataset),
        rhythm_section(dataset, physiology),
        potential_section(dataset, physiology),
        scoring.held_out_section(dataset, scores),
        scoring.over_time_section(dataset, decoding.over_time),
        *control_sections(dataset, decoding),
        *scoring.published_sections(scores),
    ]
    if paper.published:
        from analysis.report.papers import paper_sections  # The papers' libraries load slowly.

        found += paper_sections(dataset, paper)
    found += [
        *(movement_sections(dataset, physiology.muscles) or [behaviour(dataset)]),
        trial_counts(dataset),
        quality(dataset, physiology),
        cleaning(dataset),
        timing(dataset, physiology),
    ]
    return [section for section in found if section.text or section.tables or section.pictures]
