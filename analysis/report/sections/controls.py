"""The report's section on whether eyes or muscle could explain the score."""

from itertools import groupby

from analysis.decoding.stage import Decoding
from analysis.decoding.wording import p_text, percent
from analysis.report import figures
from analysis.report.page import Picture, Section, Table
from analysis.trials.dataset import Dataset


def control_sections(dataset: Dataset, decoding: Decoding) -> list[Section]:
    if not decoding.controls:
        return []
    rows = [
        [
            score.method,
            score.summary,
            percent(score.balanced_accuracy),
            p_text(score.p_value),
        ]
        for score in decoding.controls
    ]
    text = (
        "The same held-out test, on signals that should not know the class. Chance is "
        f"{percent(decoding.scores[0].chance)}. A control near the headline is a reason to doubt "
        "that the brain is its source. Controls at chance are reassuring, but no proof."
    )
    table = Table(["Control", "Uses", "Balanced", "Test"], rows)
    return [Section("Eyes and muscle", [text], [table], _patterns(dataset, decoding))]


def _patterns(dataset: Dataset, decoding: Decoding) -> list[Picture]:
    (placed, rows), pictures = dataset.scalp(), []
    for label, own in groupby(decoding.patterns, lambda pattern: pattern.label):
        maps = {f"{p.name}, {p.band[0]:g}–{p.band[1]:g} Hz": p.correlations[rows] for p in own}
        caption = (
            f"What the decoder takes for {dataset.classes[label]}: how each channel's power goes "
            "with its output. Movement shows as a blue patch over the motor strip. "
            "Muscle shows at the rim, and in the fast band too."
        )
        figure = figures.topographies(maps, placed, "Correlation")
        figure.set_figheight(2.3)
        pictures.append(Picture(figure, caption, "pattern"))
    return pictures
