"""The report's section on what the participant did."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.report import figures
from analysis.report.page import Picture, Section, Table
from analysis.trials.dataset import Dataset


def behaviour(dataset: Dataset) -> Section:
    table = dataset.table
    trials = table[~table["behaviour"].isin(["", "practice", "cut short", "stopped"])]
    if trials.empty:
        return Section("Behaviour")
    rows, times = [], {}
    for name in dataset.classes:
        own = trials[trials["class"] == name]
        valid = own[own["behaviour"] == "valid"]
        times[name] = valid["reaction_time"].dropna().to_numpy()
        summary = ["–", "–"]
        if len(times[name]):
            low, median, high = 1000 * np.percentile(times[name], [25, 50, 75])
            summary = [f"{median:.0f} ms", f"{low:.0f}–{high:.0f} ms"]
        rows.append([name, f"{len(valid)} of {len(own)}", *summary])
    columns = ["Class", "Valid trials", "Median reaction time", "Middle half"]
    section = Section("Behaviour", tables=[Table(columns, rows)])
    if any(map(len, times.values())):
        section.pictures.append(Picture(figures.reaction_times(times), "Valid responses only."))
    else:
        section.tables = [Table(columns[:2], [row[:2] for row in rows])]
        section.text.append(
            "No trial has a valid response, so nothing here shows that the participant did the "
            "task. A trial that asks for none is valid unless something spoilt it."
        )
    moved = trials[[bool(outcome.get("path")) for outcome in trials["outcome"]]]
    if len(moved):
        section.tables.append(_outcomes(dataset, trials))
        caption = (
            "Each line is the stick's path in one trial, up to the end of the trial. Grey trials "
            "are invalid. A correction starts where the stick turns away from the first target."
        )
        section.pictures.append(Picture(_paths(dataset, moved), caption))
    return section


def _outcomes(dataset: Dataset, trials: pd.DataFrame) -> Table:
    results = pd.Series([outcome["response"] for outcome in trials["outcome"]], trials.index)
    counts = pd.crosstab(trials["class"], results).reindex(dataset.classes, fill_value=0)
    return Table(["Outcome", *counts.columns], [list(row) for row in counts.itertuples()])


def _paths(dataset: Dataset, trials: pd.DataFrame) -> Figure:
    figure, (row,) = figures.grid(1, len(dataset.classes) + 1, 2.8)
    for i, (axes, name) in enumerate(zip(row, dataset.classes, strict=False)):
        for outcome in trials.loc[trials["class"] == name, "outcome"]:
            _, x, y = np.transpose(outcome["path"])
            colour = figures.colour(i) if outcome["valid"] else figures.GREY
            axes.plot(x, y, color=colour, lw=0.7, alpha=0.5)
        axes.set(xlim=(-1, 1), ylim=(-0.1, 1.1), xlabel="Tilt to the right", aspect="equal")
        axes.set_title(figures.plain(name))
    row[0].set_ylabel("Tilt up")
    found = (outcome.get("correction_latency") for outcome in trials["outcome"])
    latencies = [1000 * latency for latency in found if latency is not None]
    edges = np.histogram_bin_edges(latencies, bins=12)
    figures.histogram(row[-1], np.array(latencies), edges, color=figures.colour(1), alpha=0.7)
    row[-1].set(xlabel="Correction latency (ms)", ylabel="Trials")
    row[-1].set_title(f"Median {np.median(latencies):.0f} ms" if latencies else "No corrections")
    return figure
