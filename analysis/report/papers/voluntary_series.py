"""The voluntary-series paper's sections."""

from matplotlib.axes import Axes

from analysis.papers.voluntary_series.findings import (
    FrequencySearch,
    HeldOutOutputs,
    SegmentOutputs,
    SegmentSearch,
)
from analysis.report import figures
from analysis.report.page import Picture, Section, Table
from analysis.report.papers.tables import NO_TEST, SectionMakers, grid_table
from analysis.trials.dataset import Dataset


def segment_search(finding: SegmentSearch, dataset: Dataset) -> Section:
    """Return the section with the accuracy by feature and window length, ours and the paper's."""
    tables = [
        grid_table("This recording", finding.ours),
        grid_table("The paper's participants", finding.theirs),
    ]
    return Section("Segment search", [NO_TEST], tables)


def frequency_search(finding: FrequencySearch, dataset: Dataset) -> Section:
    """Return the section with the band and channel where each class is least like resting EEG."""
    rows = [
        [name, str(strongest.band), strongest.channel]
        for name, strongest in zip(dataset.classes, finding.strongest, strict=True)
    ]
    table = Table(["Class", "Strongest band, over all trials", "At"], rows)
    return Section("Frequency search", tables=[table])


def segment_outputs(finding: SegmentOutputs, dataset: Dataset) -> Section:
    """Return the section with the ROC curves and the scatter plots of ``segment-lda``."""
    return Section("ROC curves", pictures=[roc_and_scatter(dataset.classes, finding.outputs)])


def roc_and_scatter(classes: list[str], outputs: HeldOutOutputs) -> Picture:
    """Draw each class's ROC curve, and beside them the trials' LDA outputs as scatter plots.

    Each class has one LDA. The first class's output is plotted against the second's and, if there
    is a third class, against the third's.
    """
    names = [figures.literal_text(name) for name in classes]
    n_scatters = 2 if len(classes) > 2 else 1
    figure, (panels,) = figures.grid(1, 1 + n_scatters, 3.2)
    roc_panel, *scatter_panels = panels
    _draw_roc_curves(roc_panel, names, outputs)
    for y_class, axes in enumerate(scatter_panels, start=1):
        _draw_lda_outputs(axes, names, outputs, y_class)
    caption = (
        "segment-lda on held-out trials: each class against the others, and the LDAs' outputs."
    )
    return Picture(figure, caption)


def _draw_roc_curves(axes: Axes, names: list[str], outputs: HeldOutOutputs) -> None:
    """Draw the ROC curve of each named class against the others, and the diagonal of chance."""
    for label, name in enumerate(names):
        curve = outputs.roc(label)
        axes.plot(
            curve.false_positive_rates,
            curve.true_positive_rates,
            color=figures.colour(label),
            label=f"{name} {curve.area:.2f}",
        )
    axes.plot([0, 1], [0, 1], color=figures.GREY, lw=0.8)
    axes.set(xlabel="False positive rate", ylabel="True positive rate")
    axes.legend(title="Area", frameon=False, loc="lower right", fontsize=9)


def _draw_lda_outputs(axes: Axes, names: list[str], outputs: HeldOutOutputs, y_class: int) -> None:
    """Draw one dot per trial, in its class's colour.

    The x axis is the output of the first class's LDA, and the y axis that of class ``y_class``.
    """
    for label in range(len(names)):
        points = outputs.projections[outputs.labels == label]
        axes.scatter(points[:, 0], points[:, y_class], s=14, color=figures.colour(label), alpha=0.7)
    axes.set(xlabel=f"LDA of {names[0]}", ylabel=f"LDA of {names[y_class]}")


SECTIONS: SectionMakers = {
    SegmentSearch: segment_search,
    FrequencySearch: frequency_search,
    SegmentOutputs: segment_outputs,
}
