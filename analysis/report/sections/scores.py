"""The report's sections on the scores: held out, over time, as published, and online."""

from matplotlib.figure import Figure

from analysis.decoding.evidence import SIGNIFICANCE_LEVEL, Score
from analysis.decoding.over_time import OverTime
from analysis.decoding.wording import p_text, percent, score_sentence
from analysis.papers.procedures import inflation_warning, is_inflated
from analysis.report import figures, time_courses
from analysis.report.page import Picture, Section, Table
from analysis.report.sections.clusters import cluster_text
from analysis.trials.dataset import Dataset
from analysis.trials.intervals import interval_text
from paradigms.contrast import Contrast


def held_out_section(dataset: Dataset, scores: list[Score]) -> Section:
    """Return all held-out scores, and the default decoder's confusion matrix and permutation test.

    ``scores`` starts with the default decoder's. With no scores the section is empty.
    """
    if not scores:
        return Section("Decoding")
    default_score = scores[0]
    n_permutations = len(default_score.null)
    caption = "How the held-out trials were classified."
    if n_permutations:
        caption += (
            f" Right: the score and its 95 % interval, against {n_permutations:,} repeats of "
            "training and testing with the labels shuffled as the design allows."
        )
    picture = Picture(
        figures.confusion_and_null(default_score, dataset.classes), caption, name="evidence"
    )
    text = _held_out_text(dataset.contrast, scores)
    return Section("Decoding", text, [_held_out_table(scores)], [picture])


def _held_out_text(contrast: Contrast, scores: list[Score]) -> list[str]:
    """Return paragraphs on what each decoder uses, and on how to read the scores and p-values."""
    default_score, *others = scores
    text = [
        f"The decoder uses {default_score.summary}, over {interval_text(contrast.window)} from "
        f"{contrast.zero}. It is tested only on trials that it did not learn from: "
        f"{default_score.split}.",
        "A score above chance shows that the channels differ between classes, not that the "
        "brain is the source: eyes and muscles reach the electrodes too.",
    ]
    for score in others:
        if score.summary and score.kind == "decoder":
            text.append(f"{score.method} uses {score.summary}.")
    permutation_counts = {len(score.null) for score in scores if len(score.null)}
    if len(permutation_counts) > 1:
        text.append("Slower methods get fewer permutations, so their p-values cannot be as small.")
    corrected = [score for score in scores if score.p_corrected is not None]
    if len(corrected) > 1:
        text.append("The other decoders' p-values are corrected for multiple comparisons (Holm).")
    if any(score.smallest_p and score.smallest_p >= SIGNIFICANCE_LEVEL for score in scores):
        text.append(
            "Where p cannot fall far enough, even a perfect score would not be significant. Name "
            "fewer methods, raise --permutations, or record more trials or blocks."
        )
    return text


def _held_out_table(scores: list[Score]) -> Table:
    """Tabulate the held-out scores. There is an AUC column if the first score has an AUC."""
    with_auc = bool(scores[0].auc)
    columns = ["Method, held out", "Trials", "Accuracy", "Balanced", "95 % interval", "Chance"]
    if with_auc:
        columns.append("AUC")
    columns.append("Test")
    rows = []
    for score in scores:
        if score.evaluation != "held-out":
            continue
        low, high = score.ci95
        row = [
            score.label,
            score.n_trials,
            percent(score.accuracy),
            percent(score.balanced_accuracy),
            f"{100 * low:.1f}–{percent(high)}",
            percent(score.chance),
        ]
        if with_auc:
            row.append(f"{score.auc:.2f}" if score.auc else "–")
        row.append(p_text(score.p_corrected or score.p_value, score.smallest_p))
        rows.append(row)
    return Table(columns, rows)


def over_time_section(dataset: Dataset, over_time: OverTime | None) -> Section:
    """Return the scores in sliding windows, with their cluster test. Empty if there are none."""
    if over_time is None:
        return Section("Decoding over time")
    no_channel = [""]
    finding = "the score rises above chance"
    text = cluster_text(over_time.clusters, finding, no_channel, over_time.times)
    caption = (
        f"A simpler decoder, of {over_time.summary} in the {over_time.width:g} s around each "
        "moment, held out, with 95 % intervals. The line is chance, and the decoding window is "
        "shaded. Windows and filters spread an effect over time, so it can seem to start early."
    )
    if over_time.clusters:
        caption += f" A bar marks a cluster with p < {SIGNIFICANCE_LEVEL:g}."
    picture = Picture(_over_time_figure(over_time, dataset.contrast), caption)
    return Section("Decoding over time", [text], pictures=[picture])


def _over_time_figure(over_time: OverTime, contrast: Contrast) -> Figure:
    """Draw each sliding window's score and 95 % interval, with chance and the decoding window."""
    figure, axes = figures.single_panel(2.6)
    axes.axvspan(*contrast.window, color=figures.SHADE, lw=0)
    axes.axhline(100 * over_time.chance, color=figures.GREY, lw=1)
    axes.axvline(0, color=figures.GREY, lw=0.8)
    low, high = 100 * over_time.intervals.T
    axes.fill_between(over_time.times, low, high, color=figures.GREEN, alpha=0.17, lw=0)
    axes.plot(over_time.times, 100 * over_time.scores, "o-", color=figures.GREEN, lw=1.7, ms=3)
    if over_time.clusters:
        (significant,) = over_time.clusters.significant  # The scores count as one channel.
        time_courses.significance_bars(axes, over_time.times, significant)
    axes.set(xlabel=f"Time from {contrast.zero} (s)", ylabel="Balanced accuracy (%)")
    axes.margins(x=0)
    return figure


def published_section(scores: list[Score]) -> Section:
    """Return the section on scores from a paper's own procedure ("as published").

    Each is shown beside the same procedure's score with shuffled labels, and the same method's
    held-out score. With no as-published score among ``scores``, the section is empty.
    """
    published = [score for score in scores if score.evaluation == "as-published"]
    if not published:
        return Section("As published")
    text = [
        "These are the papers' procedures as we read them, which may not be what the authors' "
        "code did. A sound procedure scores chance when the labels are shuffled."
    ]
    text += [inflation_warning(score) for score in published if is_inflated(score)]
    sound = [score.method for score in published if not is_inflated(score)]
    if sound:
        text.append(
            f"Shuffled, the score is near chance for {', '.join(sound)}: no labels leak. Any gain "
            "over the held-out score comes from luck, from adding several trials into one less "
            "noisy example, or from slow changes over time."
        )
    held_out = {score.method: score for score in scores if score.evaluation == "held-out"}
    rows = []
    for score in published:
        assert score.shuffled_accuracy is not None  # Every paper's procedure is also run shuffled.
        rows.append(
            [
                score.method,
                score.split,
                percent(score.accuracy),
                percent(score.shuffled_accuracy),
                percent(held_out[score.method].balanced_accuracy),
                "INFLATED" if is_inflated(score) else "",
            ]
        )
    columns = ["Method", "Procedure", "As published", "Labels shuffled", "Held out", ""]
    return Section("As published", text, [Table(columns, rows)])


def online_section(dataset: Dataset, score: Score | None) -> Section:
    """Return the section on the live decoder. It is empty if no run gave feedback.

    ``score`` is that decoder's score, or None if it decoded too few trials.
    """
    section = Section("Online accuracy")
    with_feedback = [run for run in dataset.recordings if run.header.get("feedback")]
    if not with_feedback:
        return section
    if score:
        section.text.append(score_sentence(score, "trials decoded live"))
    else:
        section.text.append("Too few trials were decoded live for an online accuracy.")
    section.text.append(
        "The participant saw a bar that follows the decoder. Looking at it can itself differ by "
        "class, so check the controls before you credit imagery with either score."
    )
    for run in with_feedback:
        if run.own_events("feedback/lost"):
            section.text.append(f"The decoder stopped during {run.path.name}.")
    return section
