"""The report's section on what the participant did."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from analysis.report import figures
from analysis.report.page import Picture, Section, Table
from analysis.trials.dataset import Dataset

_NOT_JUDGED = ("", "practice", "cut short", "stopped")
"""Values of a trial's ``behaviour`` that say nothing of how well the task was done."""


def behaviour_section(dataset: Dataset) -> Section:
    """Return each class's valid trials and reaction times, and any paths of the gamepad's stick.

    It is empty if the recordings do not say how the participant responded.
    """
    section = Section("Behaviour")
    trials = dataset.table[~dataset.table["behaviour"].isin(_NOT_JUDGED)]
    if trials.empty:
        return section
    valid = trials[trials["behaviour"] == "valid"]
    reaction_times = {
        name: valid.loc[valid["class"] == name, "reaction_time"].dropna().to_numpy()
        for name in dataset.classes
    }
    if valid["reaction_time"].notna().any():
        section.tables.append(_reaction_time_table(trials, reaction_times))
        figure = figures.reaction_times(reaction_times)
        section.pictures.append(Picture(figure, "Valid responses only."))
    else:
        rows = [[name, _valid_count_text(trials, name)] for name in dataset.classes]
        section.tables.append(Table(["Class", "Valid trials"], rows))
        section.text.append(
            "No trial has a valid response, so nothing here shows that the participant did the "
            "task. A trial that asks for none is valid unless something spoilt it."
        )
    has_path = [bool(outcome.get("path")) for outcome in trials["outcome"]]
    if any(has_path):
        section.tables.append(_response_table(trials, dataset.classes))
        section.pictures.append(_stick_picture(trials[has_path], dataset.classes))
    return section


def _valid_count_text(trials: pd.DataFrame, class_name: str) -> str:
    """Say how many of a class's trials were valid, as in "18 of 20"."""
    behaviour = trials.loc[trials["class"] == class_name, "behaviour"]
    return f"{(behaviour == 'valid').sum()} of {len(behaviour)}"


def _reaction_time_table(trials: pd.DataFrame, seconds_by_class: Mapping[str, np.ndarray]) -> Table:
    """Tabulate each class's count of valid trials, and the quartiles of its reaction times."""
    rows = []
    for name, seconds in seconds_by_class.items():
        quartiles = ["–", "–"]
        if len(seconds):
            low, median, high = 1000 * np.percentile(seconds, [25, 50, 75])
            quartiles = [f"{median:.0f} ms", f"{low:.0f}–{high:.0f} ms"]
        rows.append([name, _valid_count_text(trials, name), *quartiles])
    return Table(["Class", "Valid trials", "Median reaction time", "Interquartile range"], rows)


def _response_table(trials: pd.DataFrame, classes: list[str]) -> Table:
    """Count the trials by class (rows) and by the kind of response that ended them (columns)."""
    responses = pd.Series([outcome["response"] for outcome in trials["outcome"]], trials.index)
    counts = pd.crosstab(trials["class"], responses).reindex(classes, fill_value=0)
    return Table(["Outcome", *counts.columns], [list(row) for row in counts.itertuples()])


def _stick_picture(trials: pd.DataFrame, classes: list[str]) -> Picture:
    """Draw the gamepad stick's paths, one panel per class, and then the correction latencies."""
    figure, (panels,) = figures.grid(1, len(classes) + 1, 2.8)
    for class_index, name in enumerate(classes):
        axes = panels[class_index]
        for outcome in trials.loc[trials["class"] == name, "outcome"]:
            _times, x, y = np.transpose(outcome["path"])
            ink = figures.colour(class_index) if outcome["valid"] else figures.GREY
            axes.plot(x, y, color=ink, lw=0.7, alpha=0.5)
        axes.set(xlim=(-1, 1), ylim=(-0.1, 1.1), xlabel="Tilt to the right", aspect="equal")
        axes.set_title(figures.literal_text(name))
    panels[0].set_ylabel("Tilt up")
    _draw_correction_latencies(panels[-1], trials)
    caption = (
        "Each line is the stick's path in one trial, up to the end of the trial. Grey trials "
        "are invalid. A correction starts where the stick turns away from the first target."
    )
    return Picture(figure, caption)


def _draw_correction_latencies(axes: Axes, trials: pd.DataFrame) -> None:
    """Draw a histogram of how soon the gamepad stick changed course, in trials where it did."""
    seconds = [outcome.get("correction_latency") for outcome in trials["outcome"]]
    latencies_ms = 1000 * np.array([latency for latency in seconds if latency is not None])
    edges = np.histogram_bin_edges(latencies_ms, bins=12)
    figures.histogram(axes, latencies_ms, edges, color=figures.BLUE, alpha=0.7)
    axes.set(xlabel="Correction latency (ms)", ylabel="Trials")
    if len(latencies_ms):
        axes.set_title(f"Median {np.median(latencies_ms):.0f} ms")
    else:
        axes.set_title("No corrections")
