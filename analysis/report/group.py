"""The group report's sections."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.decoding.controls.checks import Finding
from analysis.decoding.wording import p_text, percent
from analysis.report import figures, group_physiology
from analysis.report.page import Link, Picture, Section, Table
from analysis.report.sections.controls import TITLE as CONTROLS_TITLE
from analysis.report.sections.controls import checks_section
from analysis.report.summaries import (
    ADAPTED_SPLIT,
    LARGE_EFFECT,
    GroupResults,
    GroupTest,
    GroupVerdict,
    PooledScores,
    StoredScore,
    Summary,
    in_group_means,
    measure_by_participant,
)

_SCORE_COLUMNS = ["Balanced", "95 % interval", "Test"]
_MOST_NAMES_ON_AXIS = 30
"""With more participants, the names of some are skipped, so that the rest can be read."""


def sections(results: GroupResults) -> list[Section]:
    """Return the group report's sections in order, except for the methods and empty ones."""
    people = results.people
    if not people:
        return []
    all_sections = [
        _participants(people),
        _controls(results.verdict),
        *group_physiology.sections(results.grand_averages, in_group_means(people)),
        _decoders(results.accuracies, people),
        _transfer(people),
        _across_participants(results.tests, people),
        _pooled(results.pooled),
    ]
    return [section for section in all_sections if not section.is_empty]


def _score_cells(score: StoredScore) -> list[str]:
    """Return a score's balanced accuracy, 95 % interval and p-value, as a table's cells."""
    low, high = score.ci95
    interval = f"{100 * low:.1f}–{percent(high)}"
    return [percent(score.balanced_accuracy), interval, p_text(score.p_value, score.smallest_p)]


def _percent_cells(shares: Iterable[float | None]) -> list[str]:
    """Write shares from 0 to 1 in per cent, with a dash for each that is None or NaN."""
    return ["–" if share is None or np.isnan(share) else percent(share) for share in shares]


def _participants(people: Sequence[Summary]) -> Section:
    """Return a table and a figure of the default decoder's scores, with links to each report.

    The last column says what the controls (for drift, eyes, muscle and attention) found.
    """
    columns = ["Participant", "Trials", *_SCORE_COLUMNS, "Verdict", "Controls"]
    rows = []
    for person in people:
        folder = f"sub-{person.participant}"
        rows.append(
            [
                Link(folder, f"{folder}/report.html"),
                f"{person.trials.kept} of {person.trials.found}",
                *_score_cells(person.headline),
                person.verdict.outcome.value,
                _controls_cell(person),
            ]
        )
    caption = "The default decoder on held-out trials, with 95 % intervals. The line is chance."
    picture = Picture(_scores_by_participant(people), caption)
    return Section(
        "Participants", tables=[Table(columns, rows, ends_in_text=True)], pictures=[picture]
    )


def _controls_cell(person: Summary) -> str:
    """Name a participant's controls by their finding, or say that none of them found anything."""
    confounds_by_finding = {
        Finding.OBJECTS: [c.confound for c in person.checks if c.finding is Finding.OBJECTS],
        Finding.DIFFERS: [c.confound for c in person.checks if c.finding is Finding.DIFFERS],
        Finding.UNCHECKED: [c.confound for c in person.checks if c.open_obstacle],
    }
    parts = []
    for finding, confounds in confounds_by_finding.items():
        if finding is Finding.UNCHECKED and len(confounds) == len(person.checks):
            parts.append(finding.value)
        elif confounds:
            parts.append(f"{finding.value}: {', '.join(confound.value for confound in confounds)}")
    return "; ".join(parts) or Finding.CLEAR.value


def _controls(verdict: GroupVerdict) -> Section:
    """Return what the controls show across participants. It is empty without a group test."""
    if not verdict.checks:
        return Section(CONTROLS_TITLE)
    section = checks_section(verdict.checks, verdict.brain)
    section.text.insert(
        1,
        "These are means over participants, named by the channel that adds most. Scores "
        "are tested by one-sided t-tests, and differences by Fisher's method, uncorrected.",
    )
    return section


def _mean_label(people: Sequence[Summary]) -> str:
    """Return the title of a table's row of means, which leave out those who enter no test."""
    return "Mean" if len(in_group_means(people)) == len(people) else "Mean of those tested"


def _scores_by_participant(people: Sequence[Summary]) -> Figure:
    """Draw each participant's score with the default decoder (``headline``).

    Beside it go their scores with a decoder that was trained on the other participants, both
    after adapting it to them (``adapted``) and without (``left_out``).
    """
    figure, axes = figures.single_panel(3.0)
    for x, person in enumerate(people):
        _draw_score(axes, x - 0.18, person.headline, figures.GREEN, "Trained on their own trials")
        if person.adapted:
            _draw_score(axes, x, person.adapted, figures.PURPLE, "On the others, then adapted")
        if person.left_out:
            _draw_score(axes, x + 0.18, person.left_out, figures.BLUE, "On the others alone")
    axes.axhline(100 * people[0].headline.chance, color=figures.GREY, lw=1)

    step = 1 + len(people) // _MOST_NAMES_ON_AXIS  # In a large group, only some are named.
    names = [figures.literal_text(person.participant) for person in people[::step]]
    axes.set_xticks(range(0, len(people), step), names)
    axes.set(
        ylim=(0, 101),
        xlim=(-0.6, len(people) - 0.4),
        xlabel="Participant",
        ylabel="Balanced accuracy (%)",
    )
    handles, labels = axes.get_legend_handles_labels()
    one_per_label = dict(zip(labels, handles, strict=True))  # Every participant repeats them.
    axes.legend(
        one_per_label.values(),
        one_per_label.keys(),
        frameon=False,
        loc="lower right",
        ncols=3,
        fontsize=9,
    )
    return figure


def _draw_score(axes: Axes, x: float, score: StoredScore, colour: str, label: str) -> None:
    """Draw a balanced accuracy in per cent as a dot, on a vertical line for its 95 % interval."""
    axes.plot([x, x], 100 * np.array(score.ci95), color=colour, lw=1.2)
    axes.plot(x, 100 * score.balanced_accuracy, "o", color=colour, ms=5, label=label)


def _decoders(accuracies: pd.DataFrame, people: Sequence[Summary]) -> Section:
    """Return a section that compares the decoding methods. It is empty if there is only one.

    ``accuracies`` has one row per participant and one column per method. Its values are from 0
    to 1.
    """
    section = Section("Decoders")
    if len(accuracies.columns) < 2:
        return section
    rows = [[participant, *_percent_cells(row)] for participant, row in accuracies.iterrows()]
    counted = accuracies.loc[[person.participant for person in in_group_means(people)]]
    rows.append([_mean_label(people), *_percent_cells(counted.mean())])
    rows.append(["SD", *_percent_cells(counted.std())])
    section.tables.append(Table(["Participant", *accuracies.columns], rows))
    caption = "Held out. A line is a participant, and a large dot is the mean."
    section.pictures.append(Picture(_scores_by_method(counted, people[0].headline.chance), caption))
    return section


def _scores_by_method(accuracies: pd.DataFrame, chance: float) -> Figure:
    """Draw a line for each participant (row) across the methods (columns), and their means."""
    n_methods = len(accuracies.columns)
    figure, axes = figures.single_panel(3.0)
    axes.plot(100 * accuracies.to_numpy().T, "o-", color=figures.GREY, lw=0.7, ms=3)
    axes.plot(100 * accuracies.mean().to_numpy(), "o", color=figures.GREEN, ms=8)
    axes.axhline(100 * chance, color=figures.GREY, lw=1)
    # "tangent-space before the cue" is too wide for one line.
    names = [name.replace(" before", "\nbefore") for name in accuracies.columns]
    axes.set_xticks(range(n_methods), names)
    axes.set(xlim=(-0.5, n_methods - 0.5), ylabel="Balanced accuracy (%)")
    return figure


class _TransferRow(NamedTuple):
    """One row of a table of transfer scores."""

    participant: str
    split: str
    """What the decoder was trained and tested on, in a few words."""
    score: StoredScore


def _transfer(people: Sequence[Summary]) -> Section:
    """Return a table of scores for each kind of transfer learning that was run.

    The kinds are: from one session to the next, from the other participants (``left_out``), and
    from the other participants followed by adaptation (``adapted``).
    """
    between_sessions = []
    left_out = []
    adapted = []
    for person in people:
        name = person.participant
        for score in person.sessions:
            between_sessions.append(_TransferRow(name, score.split, score))
        if person.left_out:
            left_out.append(_TransferRow(name, person.left_out.split, person.left_out))
        if person.adapted:
            adapted.append(_TransferRow(name, ADAPTED_SPLIT, person.adapted))
    tables = [
        _transfer_table(rows, people) for rows in (between_sessions, left_out, adapted) if rows
    ]
    section = Section("Transfer", tables=tables)
    if tables:
        section.text.append(
            "A ridge classifier of the default decoder's features (of rhythms, only the plain and "
            "the time-delayed covariance), with the test data centred on its own unlabelled trials."
        )
    return section


def _transfer_table(rows: Sequence[_TransferRow], people: Sequence[Summary]) -> Table:
    """Return a table of transfer scores, with their mean in its last row."""
    cells = [[row.participant, row.split, *_score_cells(row.score)] for row in rows]
    counted = {person.participant for person in in_group_means(people)}
    scores = [row.score.balanced_accuracy for row in rows if row.participant in counted]
    if scores:
        cells.append([_mean_label(people), "", percent(float(np.mean(scores))), "", ""])
    return Table(["Participant", "Split", *_SCORE_COLUMNS], cells)


def _across_participants(tests: Sequence[GroupTest], people: Sequence[Summary]) -> Section:
    """Return the tests across participants, or why there is none, and any pooled ROC curves."""
    section = Section("Across participants")
    if tests:
        section.text.append(
            "Paired t-tests and analyses of variance, in which each participant counts once. "
            "Each p-value is corrected for the tests of its family (Holm)."
        )
        if any(test.is_inconclusive for test in tests):
            section.text.append(
                "A test that is marked inconclusive says little about whether there is an effect: "
                "with so few participants, or so many tests, it would often miss a large one. Its "
                f"power is its chance of finding one of {LARGE_EFFECT:g} standard deviations."
            )
        section.tables.append(_test_table(tests))
    else:
        section.text.append(
            "Tests need three participants whose scores differ, and a design that allows them."
        )
    ran_paper_methods = any(person.measures for person in people)
    if people[0].paradigm and not ran_paper_methods:
        section.text.append("Add --method paper for the paper's own statistics.")
    if picture := _pooled_roc(people):
        section.pictures.append(picture)
    return section


def _test_table(tests: Sequence[GroupTest]) -> Table:
    """Return a table with a row for each test across participants."""
    rows = []
    for test in tests:
        statistic = _on_one_line(test.statistic)
        p_value = _on_one_line(p_text(test.p_value, test.smallest_p))
        if test.is_inconclusive:
            p_value += f", inconclusive (power {100 * test.power:.0f}\u00a0%)"
        rows.append([test.question, statistic, test.effect_size, p_value, test.family])
    return Table(["Question", "Result", "Effect", "Test", "Family"], rows)


def _on_one_line(text: str) -> str:
    """Put no-break spaces around "=" and "<", so that a cell does not wrap within "p = 0.01"."""
    return text.replace(" = ", "\u00a0=\u00a0").replace(" < ", "\u00a0<\u00a0")


def _pooled_roc(people: Sequence[Summary]) -> Picture | None:
    """Draw ROC curves of all participants' held-out trials, pooled, for the method segment-lda.

    Return None if that method, from the voluntary-series paper, was not run.
    """
    stored = measure_by_participant(people, "segment-lda trials").values()
    if not stored:
        return None
    # The papers' libraries load slowly.
    from analysis.papers.voluntary_series import HeldOutOutputs
    from analysis.report.papers.voluntary_series import roc_and_scatter

    outputs = HeldOutOutputs(
        labels=np.concatenate([trials["labels"] for trials in stored]),
        probabilities=np.concatenate([trials["probabilities"] for trials in stored]),
        projections=np.concatenate([trials["projections"] for trials in stored]),
    )
    return roc_and_scatter(people[0].classes, outputs)


def _pooled(pooled: Sequence[PooledScores]) -> Section:
    """Return the scores of the methods that pool everyone's trials, or an empty section."""
    section = Section("Pooled trials")
    if not pooled:
        return section
    section.text.append(
        "The paper pools its participants' trials and splits them at random, so a test trial's own "
        "person is in training. The last column is the mean for a person whom the classifier "
        "never saw. Add --as-published for the paper's procedure; it is sound only if it scores "
        "chance with the labels shuffled."
    )
    if any(scores.method == "segment-lda" for scores in pooled):
        section.text.append(
            "segment-lda's LDAs are each person's own, and only its last step is shared."
        )
    columns = ["Method", "The paper", "As published", "Labels shuffled", "One person left out"]
    rows = []
    for scores in pooled:
        our_scores = [scores.as_published, scores.shuffled_accuracy, scores.left_out_mean]
        rows.append([scores.method, scores.paper, *_percent_cells(our_scores)])
    section.tables.append(Table(columns, rows))
    return section
