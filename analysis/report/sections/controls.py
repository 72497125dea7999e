"""The report's section on whether drift, eyes, muscle or attention could explain the score."""

from collections.abc import Sequence

from analysis.decoding.controls import wording
from analysis.decoding.controls.checks import CLEAR_LEVEL, SUSPECT_LEVEL, Check
from analysis.decoding.controls.evidence import Evidence
from analysis.decoding.controls.patterns import Pattern
from analysis.decoding.stage import Decoding
from analysis.decoding.wording import p_text, sentence
from analysis.report import figures
from analysis.report.page import Picture, Section, Table
from analysis.trials.dataset import Dataset

TITLE = "Controls"


def control_section(dataset: Dataset, decoding: Decoding) -> Section:
    """Return what each control found, and scalp maps of what the default decoder uses.

    A control tests a signal that should not differ by class. With no score, the section is empty.
    """
    controls = decoding.controls
    if not controls.checks:
        return Section(TITLE)
    section = checks_section(controls.checks, controls.brain)
    section.pictures = _pattern_pictures(dataset, decoding.patterns)
    return section


def checks_section(checks: Sequence[Check], brain: Evidence) -> Section:
    """Return a participant's or a study's checks: how to read them, their table, and any remedies.

    ``brain`` is what the signal that the design is about shows by itself.
    """
    text = [
        "A control is a signal that should not know the class. Each is decoded, and its largest "
        "single difference is tested (Cohen's f, less what shuffled labels give). It could explain "
        "the score if its decoder rivals the default one, or if that difference is as large as the "
        f"expected signal's (where the score has no clear source, p < {SUSPECT_LEVEL:g} is "
        "enough). A control that finds nothing is no proof, and counts only if it could have "
        f"reached p < {CLEAR_LEVEL:g}."
    ]
    for remedy, unchecked in _unchecked_by_remedy(checks).items():
        text.append(f"{sentence(wording.unchecked(unchecked))} {remedy}")

    rows = []
    for check in checks:
        name = f"{check.confound.value.capitalize()}: {check.evidence.signal}"
        rows.append(
            [name, *_evidence_cells(check.evidence), f"{check.finding.value} {check.scope}".strip()]
        )
    if brain.decoded or brain.difference:
        rows.append([f"Expected: {brain.signal}", *_evidence_cells(brain), ""])
    table = Table(["Signal", "Decoded alone", "Largest difference", "Finding"], rows)
    return Section(TITLE, text, [table])


def _unchecked_by_remedy(checks: Sequence[Check]) -> dict[str, list[Check]]:
    """Return the controls that could not be checked, by what would make that possible."""
    by_remedy: dict[str, list[Check]] = {}
    for check in checks:
        if obstacle := check.open_obstacle:
            by_remedy.setdefault(obstacle.remedy, []).append(check)
    return by_remedy


def _evidence_cells(evidence: Evidence) -> list[str]:
    """Return a signal's score and its largest difference, with a dash for one that it lacks."""
    score = wording.score_text(evidence.decoded) if evidence.decoded else "–"
    largest = "–"
    if difference := evidence.difference:
        excess = f"{difference.excess:z.2f}".replace("-", "−")
        largest = f"{excess} at {difference.channel} ({p_text(difference.p_value)})"
    return [score, largest]


def _pattern_pictures(dataset: Dataset, patterns: list[Pattern]) -> list[Picture]:
    """Return one picture per class that has patterns, with one scalp map per frequency band.

    A pattern is the correlation of each channel's power with the decoder's output.
    """
    placed = dataset.placed_channels()  # Those with a position on the scalp.
    pictures = []
    for label, class_name in enumerate(dataset.classes):
        maps = {
            f"{pattern.name}, {pattern.band}": pattern.correlations[placed.rows]
            for pattern in patterns
            if pattern.label == label
        }
        if not maps:
            continue
        figure = figures.topographies(maps, placed.info, "Correlation")
        figure.set_figheight(2.3)
        caption = (
            f"What the decoder takes for {class_name}: how each channel's power correlates "
            "with its output. Movement shows as a blue patch over the motor strip. "
            "Muscle shows at the rim, and in the fast band too."
        )
        pictures.append(Picture(figure, caption, name="pattern"))
    return pictures
