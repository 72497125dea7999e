"""The thumb-index paper's sections."""

from matplotlib.figure import Figure

from analysis.decoding.wording import p_text
from analysis.papers.thumb_index.findings import ReactionTimes, Regression, SummedTrials, WindowScan
from analysis.papers.thumb_index.methods import REPEATS
from analysis.report import figures
from analysis.report.page import Picture, Section, Table
from analysis.report.papers.tables import SectionMakers, grid_table
from analysis.trials.dataset import Dataset


def summed_trials(finding: SummedTrials, dataset: Dataset) -> Section:
    """Return the section with the accuracy by trials summed, and by session."""
    tables = [grid_table("Trials summed", finding.by_sum)]
    if finding.by_session:
        tables.append(grid_table("", finding.by_session))
    text = (
        f"{finding.n_trials} trials pass the paper's amplitude limits. Each of {REPEATS} "
        "repeats tests on one stretch of 40 % of each class. Sums share their trials, so their "
        "scores vary far more than single trials'. They have no test."
    )
    return Section("Summed trials", [text], tables)


def window_scan(finding: WindowScan, dataset: Dataset) -> Section:
    """Return the section with the accuracy from each short part of the decoding window."""
    text = "Four 80 ms windows at a time, held out, with no test. The best cell is high by luck."
    return Section("Narrow windows", [text], [grid_table("From the cue", finding.grid)])


def reaction_times(finding: ReactionTimes, dataset: Dataset) -> Section:
    """Return the section that compares two classes' reaction times, or says why it cannot."""
    if finding.stable is None:  # No test could be run.
        return Section("Reaction times", ["The test needs two classes with key presses."])
    rows = [
        [name, len(times), f"{times.mean():.0f} ms", f"{times.std():.0f} ms"]
        for name, times in finding.milliseconds.items()
    ]
    # The thumb-index paper calls a participant stable if Wilcoxon's test finds no difference.
    # ``p_value`` is from another test, ours, which shuffles whole blocks.
    group = "stable" if finding.stable else "unstable"
    text = (
        f"The difference, by shuffling blocks: {p_text(finding.p_value)}. By the paper's rule, "
        f"which ignores the blocks, this participant is {group}."
    )
    return Section("Reaction times", [text], [Table(["Class", "Trials", "Mean", "SD"], rows)])


def regression(finding: Regression, dataset: Dataset) -> Section:
    """Return the section with the curves that were fitted to each class's mean, and their R²."""
    rows = []
    for name, fit in zip(dataset.classes, finding.fits, strict=True):
        of_sines = fit.r_squared(fit.sines)
        of_formula = fit.r_squared(fit.evolved.values)
        rows.append([name, f"{of_sines:.2f}", f"{of_formula:.2f}", fit.evolved.text])
    table = Table(["Class", "R², sines", "R², formula", "Formula of time t"], rows)
    picture = Picture(_fits_figure(finding, dataset.classes), "Each class's mean and fits.")
    text = "These fits describe each class's mean. They would fit noise too, and are no evidence."
    return Section("Regression", [text], [table], [picture])


def _fits_figure(finding: Regression, classes: list[str]) -> Figure:
    """Draw each class's mean at C3 in a separate panel, with both fitted curves over it."""
    figure, (panels,) = figures.grid(1, len(finding.fits), 2.8, share=True)
    times = finding.times
    for axes, name, fit in zip(panels, classes, finding.fits, strict=True):
        axes.plot(times, fit.mean, color=figures.GREY, label="Mean at C3")
        axes.plot(times, fit.sines, color=figures.BLUE, lw=1.2, label="Eight sines")
        axes.plot(times, fit.evolved.values, color=figures.RED, lw=1.2, label="Evolved formula")
        axes.set(title=figures.literal_text(name), xlabel="Time from the cue (s)")
    panels[0].set_ylabel("Amplitude (µV)")
    figure.legend(handles=panels[0].lines, loc="outside upper right", ncols=3, frameon=False)
    return figure


SECTIONS: SectionMakers = {
    SummedTrials: summed_trials,
    WindowScan: window_scan,
    ReactionTimes: reaction_times,
    Regression: regression,
}
