"""The report's section on the movements of a run with no cues."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from analysis.reading import Recording
from analysis.reading.recording import Event
from analysis.report.figures import COLOURS, GREY, INK, WIDTH
from analysis.report.page import Picture, Section, Table
from analysis.trials import muscles, self_paced
from analysis.trials.dataset import Dataset
from paradigms.contrast import Interval, SelfPaced

_MOST_VECTOR_POINTS = 10_000
"""About four minutes of EMG. A longer trace is stored as pixels, or it would take megabytes."""


def movement_sections(dataset: Dataset, emg: list[dict[str, muscles.Activity]]) -> list[Section]:
    """Count the movements, and draw them for the analyst to check. Cued runs get no section."""
    plan = dataset.contrast.self_paced
    if plan is None:
        return []
    section = Section("Movements", [_method(plan)], [_counts(dataset, plan)])
    for run, recording in enumerate(dataset.recordings):
        spans = [
            (title, span)
            for series, title in _titles(plan).items()
            for span in self_paced.periods(recording, series)
            if span[1] > span[0]
        ]
        if spans:
            trials = dataset.table[dataset.table["run"] == run]
            figure = _detections(recording, plan, spans, trials, emg[run])
            section.pictures.append(Picture(figure, _caption(recording, plan)))
    return [section]


def _titles(plan: SelfPaced) -> dict[str, str]:
    return {
        plan.executed: "Move",
        plan.imagery_after: "Move, then imagine",
        plan.imagery_before: "Imagine, then move",
    }


def _method(plan: SelfPaced) -> str:
    how = (
        "A movement is a burst in the rectified, smoothed EMG, above a threshold that is set at "
        f"rest: at least {muscles.TIMES_REST:g} times the resting level."
        if plan.muscles
        else "A movement is the time for which its key was held."
    )
    return (
        f"No cue marks the trials. {how} Imagery is taken to fill the {plan.seconds:g} s after or "
        "before it, as instructed: nothing measures whether it did."
    )


def _caption(recording: Recording, plan: SelfPaced) -> str:
    check = (
        "Each row is one channel's EMG envelope on a logarithmic scale, with its threshold "
        "dotted. Check that every burst is coloured, and that nothing else is."
        if plan.muscles
        else "Each row shows when one limb's key was held."
    )
    return f"{check} From {recording.path.name}."


def _movements(recording: Recording) -> list[Event]:
    return [
        event
        for event in recording.events
        if event.name.startswith(self_paced.MOVEMENT) and event.details.get("found")
    ]


def _counts(dataset: Dataset, plan: SelfPaced) -> Table:
    names = list(plan.muscles or plan.keys)
    found = [event.details for recording in dataset.recordings for event in _movements(recording)]
    rows = []
    for series, title in _titles(plan).items():
        own = [movement for movement in found if movement["series"] == series]
        counts = [sum(movement["class"] == name for movement in own) for name in names]
        length = f"{np.median([movement['seconds'] for movement in own]):.1f} s" if own else "–"
        rows.append([title, *counts, len(own), length])
    return Table(["Series", *names, "All", "Median length"], rows)


def _detections(
    recording: Recording,
    plan: SelfPaced,
    spans: list[tuple[str, Interval]],
    trials: pd.DataFrame,
    emg: dict[str, muscles.Activity],
) -> Figure:
    names = list(plan.muscles or plan.keys)
    figure = Figure(figsize=(WIDTH, 0.7 + 0.6 * len(names) * len(spans)), layout="constrained")
    grid = figure.subplots(len(spans), squeeze=False)[:, 0]
    for axes, (title, span) in zip(grid, spans, strict=True):
        for row, name in enumerate(names):
            floor, colour = -row - 1, COLOURS[row % len(COLOURS)]
            bars = [
                (event.onset, event.details["seconds"])
                for event in _movements(recording)
                if event.details["class"] == name
            ]
            axes.broken_barh(bars, (floor, 0.9), color=colour, alpha=0.35, lw=0)
            for trial in trials.to_dict("records"):
                if trial["class"] == name and trial["rejected"]:
                    axes.plot(trial["onset"] + plan.seconds / 2, floor + 0.8, "x", color=INK, ms=5)
                elif trial["class"] == name:
                    bar = [(trial["onset"], plan.seconds)]
                    axes.broken_barh(bar, (floor + 0.73, 0.14), color=colour, lw=0)
            if name in emg:
                _trace(axes, emg[name], recording.rate, span, floor)
        labels = [_label(name, emg.get(name)) for name in names]
        axes.set_yticks(-0.55 - np.arange(len(names)), labels, parse_math=False)
        axes.set(xlim=span, ylim=(-len(names) - 0.05, 0))
        axes.set_title(title, loc="left", fontsize=10)
        axes.spines[["top", "right", "left"]].set_visible(False)
        axes.spines["bottom"].set_color(GREY)
        axes.tick_params(color=GREY, labelsize=9, left=False)
    grid[-1].set_xlabel("Time in the recording (s)")
    handles = [
        Patch(color=INK, alpha=0.25, lw=0, label="Movement"),
        Line2D([], [], color=INK, lw=4, label="Imagery, kept"),
        Line2D([], [], color=INK, marker="x", ls="", label="Imagery, left out"),
    ]
    figure.legend(handles=handles, loc="outside upper right", ncols=3, frameon=False, fontsize=9)
    return figure


def _label(name: str, channel: muscles.Activity | None) -> str:
    if channel is None:
        return name
    return f"{name}\n" + (
        "flat" if np.isnan(channel.threshold) else f"{channel.threshold * 1e6:.1f} µV"
    )


def _trace(axes: Axes, channel: muscles.Activity, rate: float, span: Interval, floor: int) -> None:
    """Draw from a sixth of the threshold to 36 times it, in a row that is 0.9 high."""
    if np.isnan(channel.threshold):
        return
    last = min(len(channel.envelope), round(span[1] * rate))
    step = max(1, round(muscles.SMOOTHING_S * rate / 2))
    samples = np.arange(max(0, round(span[0] * rate)), last, step)
    height = np.log(np.clip(channel.envelope[samples] / channel.threshold, 1 / 6, 36)) / np.log(6)
    as_pixels = len(samples) > _MOST_VECTOR_POINTS
    axes.plot(samples / rate, floor + 0.3 * (1 + height), color=INK, lw=0.4, rasterized=as_pixels)
    axes.axhline(floor + 0.3, color=INK, lw=0.6, ls=":")
