"""The report's sections on the scores: held out, as published, and online."""

from analysis.decoding.evidence import Score
from analysis.decoding.over_time import OverTime
from analysis.decoding.wording import evidence, p_text, percent, seconds
from analysis.papers.procedures import inflated, meaning
from analysis.report import figures, time_courses
from analysis.report.page import Picture, Section, Table
from analysis.report.sections.clusters import cluster_text
from analysis.trials.dataset import Dataset


def held_out_section(dataset: Dataset, scores: list[Score]) -> Section:
    if not scores:
        return Section("Decoding")
    headline = scores[0]
    text = [
        f"The decoder uses {headline.summary}, over "
        f"{seconds(dataset.contrast.window)} from {dataset.contrast.zero}. "
        f"It is tested only on trials that it did not learn from: {headline.split}.",
        "A score above chance shows that the channels differ between classes, not that the "
        "brain is the source: eyes and muscles reach the electrodes too.",
    ]
    columns = [
        "Method, held out",
        "Trials",
        "Accuracy",
        "Balanced",
        "95 % interval",
        "Chance",
        *["AUC"] * bool(headline.auc),
        "Test",
    ]
    rows = [
        [
            score.label,
            score.n_trials,
            percent(score.accuracy),
            percent(score.balanced_accuracy),
            f"{100 * score.ci95[0]:.1f}–{percent(score.ci95[1])}",
            percent(score.chance),
            *[f"{score.auc:.2f}" if score.auc else "–"] * bool(headline.auc),
            p_text(score.p_corrected or score.p_value),
        ]
        for score in scores
        if score.evaluation == "held-out"
    ]
    text += [
        f"{s.method} uses {s.summary}." for s in scores[1:] if s.summary and s.kind == "decoder"
    ]
    if len({len(score.null) for score in scores} - {0}) > 1:
        text.append("Slower methods get fewer permutations, so their p-values cannot be as small.")
    if sum(score.p_corrected is not None for score in scores) > 1:
        text.append("The p-values below the headline's are corrected for their number (Holm).")
    caption = "What the held-out trials were taken for."
    if len(headline.null):
        caption += (
            f" Right: the score and its 95 % interval, against {len(headline.null):,} repeats of "
            "training and testing with the labels shuffled as the design allows."
        )
    picture = Picture(figures.evidence(headline, dataset.classes), caption, "evidence")
    return Section("Decoding", text, [Table(columns, rows)], [picture])


def over_time_section(dataset: Dataset, found: OverTime | None) -> Section:
    if found is None:
        return Section("Decoding over time")
    figure, ((axes,),) = figures.grid(1, 1, 2.6)
    ink = figures.colour(3)
    axes.axvspan(*dataset.contrast.window, color=figures.SHADE, lw=0)
    axes.axhline(100 * found.chance, color=figures.GREY, lw=1)
    axes.axvline(0, color=figures.GREY, lw=0.8)
    axes.fill_between(found.times, *(100 * found.intervals.T), color=ink, alpha=0.17, lw=0)
    axes.plot(found.times, 100 * found.scores, "o-", color=ink, lw=1.7, ms=3)
    if found.clusters:
        time_courses.significance_bars(axes, found.times, found.clusters.significant[0])
    axes.set(xlabel=f"Time from {dataset.contrast.zero} (s)", ylabel="Balanced accuracy (%)")
    axes.margins(x=0)
    caption = (
        f"A simpler decoder, of {found.summary} in the {found.width:g} s around each moment, held "
        "out, with 95 % intervals. The line is chance, the headline's window is shaded, and a bar "
        "marks a cluster with p < 0.05. Windows and filters blur the onset, to earlier too."
    )
    said = cluster_text(found.clusters, "the score rises above chance", [""], found.times)
    return Section("Decoding over time", [said], pictures=[Picture(figure, caption)])


def published_sections(every: list[Score]) -> list[Section]:
    scores = [score for score in every if score.evaluation == "as-published"]
    held_out = {s.method: s.balanced_accuracy for s in every if s.evaluation == "held-out"}
    rows = [
        [
            score.method,
            score.split,
            *map(percent, (score.accuracy, score.shuffled_accuracy or 0, held_out[score.method])),
            "INFLATED" if inflated(score) else "",
        ]
        for score in scores
    ]
    text = [
        "These are the papers' procedures as we read them, which may not be what the authors' "
        "code did. A sound procedure scores chance when the labels are shuffled.",
        *(meaning(score) for score in scores if inflated(score)),
    ]
    if sound := [score.method for score in scores if not inflated(score)]:
        text.append(
            f"Shuffled, the score is near chance for {', '.join(sound)}: no labels leak. Any gain "
            "over the held-out score comes from luck, summed trials or slow changes over time."
        )
    columns = ["Method", "Procedure", "As published", "Labels shuffled", "Held out", ""]
    return [Section("As published", text, [Table(columns, rows)])] if scores else []


def online_sections(dataset: Dataset, score: Score | None) -> list[Section]:
    if not (runs := [run for run in dataset.recordings if run.header.get("feedback")]):
        return []
    text = [
        evidence(score, "trials decoded live")
        if score
        else "Too few trials were decoded live for an online accuracy.",
        "The participant saw a bar that follows the decoder. Looking at it can itself differ by "
        "class, so check the controls before you credit imagery with either score.",
    ]
    text += [
        f"The decoder stopped during {run.path.name}." for run in runs if run.named("feedback/lost")
    ]
    return [Section("Online accuracy", text)]
