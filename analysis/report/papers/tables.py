"""What the papers' sections share."""

from collections.abc import Callable
from typing import Any

from analysis.decoding.wording import percent
from analysis.papers.findings import Finding, Grid
from analysis.report.page import Section, Table
from analysis.trials.dataset import Dataset

SectionMakers = dict[type[Finding], Callable[[Any, Dataset], Section]]
"""For each class of finding, the function that makes a section of one."""

NO_TEST = (
    "Cells are held-out balanced accuracies, from five folds and with no test. The best of many "
    "is high by luck, so choose settings before you look."
)


def grid_table(first_heading: str, grid: Grid) -> Table:
    """Return a grid's accuracies in per cent. ``first_heading`` stands over the rows' names."""
    rows = []
    for name, accuracies in zip(grid.rows, grid.accuracies, strict=True):
        cells = [percent(accuracy) for accuracy in accuracies]
        rows.append([name, *cells])
    return Table([first_heading, *grid.columns], rows)
