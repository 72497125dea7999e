"""The double-step paper's sections."""

from analysis.papers.double_step.findings import ClusterPotential, TimeZeros
from analysis.papers.double_step.methods import TIME_ZEROS
from analysis.report import time_courses
from analysis.report.page import Picture, Section
from analysis.report.papers.tables import NO_TEST, SectionMakers, grid_table
from analysis.trials.dataset import Dataset
from analysis.trials.signal_kinds import PEAKS


def time_zeros(finding: TimeZeros, dataset: Dataset) -> Section:
    """Return the section that compares epochs locked to the first target and to movement onset."""
    text = (
        "The paper counts from the first target. The target jumps only at movement onset, so "
        f"peaks that follow the jump fall in the paper's windows only from there. {NO_TEST}"
    )
    return Section("Time zero", [text], [grid_table("Time zero", finding.grid)])


def cluster_potential(finding: ClusterPotential, dataset: Dataset) -> Section:
    """Return the section that draws each class's mean ERP, with one panel per locking event."""
    row = time_courses.Row("Amplitude (µV)", finding.averages, dataset.classes)
    titles = [f"From {event}" for event in TIME_ZEROS.values()]
    figure = time_courses.curves([row], titles, zero="that event", shaded=list(PEAKS.values()))
    caption = (
        f"The mean of {len(finding.channels)} central and parietal channels, with its 95 % "
        "interval. The N1 and P300 windows are shaded. The paper finds a P300 in jump trials only."
    )
    return Section("Central and parietal ERP", pictures=[Picture(figure, caption)])


SECTIONS: SectionMakers = {TimeZeros: time_zeros, ClusterPotential: cluster_potential}
