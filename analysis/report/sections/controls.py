"""The report's section on whether eyes or muscle could explain the score."""

from analysis.decoding.controls import Pattern
from analysis.decoding.stage import Decoding
from analysis.decoding.wording import p_text, percent
from analysis.report import figures
from analysis.report.page import Picture, Section, Table
from analysis.trials.dataset import Dataset


def control_section(dataset: Dataset, decoding: Decoding) -> Section:
    """Return the control analyses' scores, and scalp maps of what the default decoder uses.

    A control decodes signals that should not differ by class. With none, the section is empty.
    """
    if not decoding.controls:
        return Section("Eyes and muscle")
    text = (
        "The same held-out test, on signals that should not know the class. Chance is "
        f"{percent(decoding.scores[0].chance)}. A control that scores nearly as well as the "
        "decoder is a reason to doubt that the decoder reads the brain. Controls at chance are "
        "reassuring, but no proof."
    )
    rows = [
        [score.method, score.summary, percent(score.balanced_accuracy), p_text(score.p_value)]
        for score in decoding.controls
    ]
    table = Table(["Control", "Uses", "Balanced", "Test"], rows)
    pictures = _pattern_pictures(dataset, decoding.patterns)
    return Section("Eyes and muscle", [text], [table], pictures)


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
