"""Which sections a report has, and the one on the score."""

import pandas as pd

from analysis.dataset import Dataset
from analysis.decoding import Decoding, p_text, percent
from analysis.report import figures
from analysis.report.behaviour import behaviour
from analysis.report.movements import movement_sections
from analysis.report.page import Picture, Section, Table, seconds
from analysis.report.potentials import potential_sections
from analysis.report.quality import quality, timing, trial_counts
from analysis.report.rhythms import rhythm_sections
from analysis.trials import kept


def build_sections(dataset: Dataset, table: pd.DataFrame, decoding: Decoding) -> list[Section]:
    feature = dataset.contrast.feature
    return [
        quality(dataset, table),
        timing(dataset),
        trial_counts(dataset, table),
        *(movement_sections(dataset, table) or [behaviour(dataset, table)]),
        *(rhythm_sections(dataset, kept(table)) if feature != "erp" else []),
        *(potential_sections(dataset, kept(table)) if feature != "power" else []),
        _decoding(dataset, decoding),
    ]


def _decoding(dataset: Dataset, decoding: Decoding) -> Section:
    if not decoding.scores:
        return Section("Decoding", [decoding.verdict.evidence])
    headline = decoding.scores[0]
    text = [
        f"The decoder uses {decoding.summary}, over {seconds(dataset.contrast.window)} from "
        f"{dataset.contrast.zero}. "
        f"It is tested only on trials that it did not learn from: {headline.split}.",
        "A score above chance shows that the channels differ between classes, not that the "
        "brain is the source: eyes and muscles reach the electrodes too.",
    ]
    columns = ["Method", "Trials", "Accuracy", "Balanced", "95 % interval", "Chance", "Test"]
    rows = [
        [
            f"{score.method}, {score.evaluation}",
            score.n_trials,
            percent(score.accuracy),
            percent(score.balanced_accuracy),
            f"{100 * score.ci95[0]:.1f}–{percent(score.ci95[1])}",
            percent(score.chance),
            p_text(score.p_value),
        ]
        for score in decoding.scores
    ]
    caption = "What the held-out trials were taken for."
    if len(headline.null):
        caption += (
            f" Right: the score and its 95 % interval, against {len(headline.null):,} repeats of "
            "training and testing with the labels shuffled within each run."
        )
    picture = Picture(figures.evidence(headline, dataset.classes), caption)
    return Section("Decoding", text, [Table(columns, rows)], [picture])
