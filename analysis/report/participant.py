"""Which sections one participant's report has."""

from analysis.decoding.evidence import Score
from analysis.decoding.stage import Decoding
from analysis.papers.reproduction import Reproduction
from analysis.physiology.survey import Physiology
from analysis.report.page import Section
from analysis.report.sections.behaviour import behaviour_section
from analysis.report.sections.cleaning import cleaning_section
from analysis.report.sections.controls import control_section
from analysis.report.sections.movements import movement_section
from analysis.report.sections.notes import note_section
from analysis.report.sections.potentials import potential_section
from analysis.report.sections.quality import quality_section, timing_section, trial_section
from analysis.report.sections.rhythms import rhythm_section
from analysis.report.sections.scores import (
    held_out_section,
    online_section,
    over_time_section,
    published_section,
)
from analysis.trials.dataset import Dataset


def sections(
    dataset: Dataset,
    physiology: Physiology,
    decoding: Decoding,
    scores: list[Score],
    paper: Reproduction,
) -> list[Section]:
    """Return the report's sections in order: what was found, and then how good the data were.

    ``scores`` starts with the default decoder's. ``paper`` is what was reproduced of the
    paradigm's paper, if anything. A section with nothing to show is left out.
    """
    ordered = [
        online_section(dataset, decoding.online),
        note_section(dataset),
        rhythm_section(dataset, physiology),
        potential_section(dataset, physiology),
        held_out_section(dataset, scores),
        over_time_section(dataset, decoding.over_time),
        control_section(dataset, decoding),
        published_section(scores),
    ]
    if paper.published:
        from analysis.report.papers import paper_sections  # The papers' libraries load slowly.

        ordered += paper_sections(dataset, paper)
    plan = dataset.contrast.self_paced
    if plan is None:  # Cues announced the trials.
        ordered.append(behaviour_section(dataset))
    else:
        ordered.append(movement_section(dataset, plan, physiology.muscles))
    ordered += [
        trial_section(dataset),
        quality_section(dataset, physiology),
        cleaning_section(dataset, decoding.controls),
        timing_section(dataset, physiology),
    ]
    return [section for section in ordered if not section.is_empty]
