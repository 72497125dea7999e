"""The double-step paper's sections."""

from analysis.papers import double_step as paper
from analysis.report import time_courses
from analysis.report.page import Picture, Section
from analysis.report.papers.tables import NO_TEST, grid_table, section
from analysis.trials.dataset import Dataset
from analysis.trials.signal_kinds import PEAKS


@section.register
def time_zeros(found: paper.TimeZeros, dataset: Dataset) -> Section:
    text = (
        "The paper counts from the first target. The target jumps only at movement onset, so "
        f"peaks that follow the jump fall in the paper's windows only from there. {NO_TEST}"
    )
    return Section("Time zero", [text], [grid_table("Time zero", found.grid)])


@section.register
def cluster_potential(found: paper.ClusterPotential, dataset: Dataset) -> Section:
    row = time_courses.Row("Amplitude (µV)", found.averages, dataset.classes)
    panels = [f"From {name}" for name in paper.ZEROS.values()]
    figure = time_courses.curves([row], panels, "that event", list(PEAKS.values()))
    caption = (
        f"The mean of {len(found.channels)} central and parietal channels, with its 95 % "
        "interval. The N1 and P300 windows are shaded. The paper finds a P300 in jump trials only."
    )
    return Section("Central and parietal ERP", pictures=[Picture(figure, caption)])
