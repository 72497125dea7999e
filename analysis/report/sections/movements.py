"""The report's section on the movements of a run with no cues."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from analysis.reading import Recording
from analysis.reading.recording import Event
from analysis.report.figures import INK, colour, grid
from analysis.report.page import Picture, Section, Table
from analysis.trials import muscles, self_paced
from analysis.trials.dataset import Dataset
from paradigms.contrast import Interval, SelfPaced

_EMG_STEP_FACTOR = 6
"""The EMG's logarithmic scale has three steps of this factor: one under the threshold, two over."""
_MOST_VECTOR_POINTS = 10_000
"""About four minutes of EMG. A longer trace is stored as pixels, or it would take megabytes."""


class _Period(NamedTuple):
    """One series as it was recorded. It gets a panel."""

    title: str
    span: Interval
    """Seconds in the recording."""


def movement_section(
    dataset: Dataset, plan: SelfPaced, emg: list[dict[str, muscles.Activity]]
) -> Section:
    """Count the movements that were detected, and draw them per run for the analyst to check.

    ``emg`` has each run's EMG by class. Its dictionaries are empty where keys stood in for EMG.
    """
    section = Section("Movements", [_how_detected(plan)], [_count_table(dataset, plan)])
    for run, recording in enumerate(dataset.recordings):
        periods = _periods(recording, plan)
        if periods:
            trials = dataset.table[dataset.table["run"] == run]
            figure = _detection_figure(recording, plan, periods, trials, emg[run])
            section.pictures.append(Picture(figure, _caption(recording, plan)))
    return section


def _series_titles(plan: SelfPaced) -> dict[str, str]:
    """Return the title of each series of self-paced movements, by the event that starts it."""
    return {
        plan.executed: "Move",
        plan.imagery_after: "Move, then imagine",
        plan.imagery_before: "Imagine, then move",
    }


def _limbs(plan: SelfPaced) -> list[str]:
    """Return the classes' names. Each is a limb, with an EMG channel or else with keys."""
    return list(plan.muscles or plan.keys)


def _periods(recording: Recording, plan: SelfPaced) -> list[_Period]:
    """Return the title and time span of each series of movements in a recording, unless empty."""
    periods = []
    for series, title in _series_titles(plan).items():
        for start, stop in self_paced.periods(recording, series):
            if stop > start:
                periods.append(_Period(title, (start, stop)))
    return periods


def _how_detected(plan: SelfPaced) -> str:
    """Return the paragraph on what counts as a movement, and as imagery."""
    if plan.muscles:
        movement = (
            "A movement is a burst in the rectified, smoothed EMG, above a threshold that is set "
            f"at rest: at least {muscles.TIMES_REST:g} times the resting level."
        )
    else:
        movement = "A movement is the time for which its key was held."
    return (
        f"No cue marks the trials. {movement} Imagery is taken to fill the {plan.seconds:g} s "
        "after or before it, as instructed: nothing measures whether it did."
    )


def _caption(recording: Recording, plan: SelfPaced) -> str:
    """Return the caption for one run's figure of detected movements."""
    if plan.muscles:
        rows = (
            "Each row is one channel's EMG envelope on a logarithmic scale, with its threshold "
            "dotted. Check that every burst is coloured, and that nothing else is."
        )
    else:
        rows = "Each row shows when one limb's key was held."
    return f"{rows} From {recording.path.name}."


def _detected_movements(recording: Recording) -> list[Event]:
    """Return the movements that the analysis detected, which it marks with ``found``.

    Movement events that the paradigm sent during the run are left out.
    """
    return [
        event
        for event in recording.events
        if event.name.startswith(self_paced.MOVEMENT) and event.details.get("found")
    ]


def _count_table(dataset: Dataset, plan: SelfPaced) -> Table:
    """Count each limb's movements in each series, over all runs, and give their median length."""
    limbs = _limbs(plan)
    movements = []
    for recording in dataset.recordings:
        movements += [event.details for event in _detected_movements(recording)]
    rows = []
    for series, title in _series_titles(plan).items():
        in_series = [movement for movement in movements if movement["series"] == series]
        moved_limbs = [movement["class"] for movement in in_series]
        lengths = [movement["seconds"] for movement in in_series]
        counts = [moved_limbs.count(limb) for limb in limbs]
        median_length = f"{np.median(lengths):.1f} s" if lengths else "–"
        rows.append([title, *counts, len(in_series), median_length])
    return Table(["Series", *limbs, "All", "Median length"], rows)


def _detection_figure(
    recording: Recording,
    plan: SelfPaced,
    periods: list[_Period],
    trials: pd.DataFrame,
    emg: dict[str, muscles.Activity],
) -> Figure:
    """Draw one run's movements, imagery ``trials`` and EMG.

    There is one panel per period, with one row per limb. Rows are one unit of y apart, and go
    down from 0.
    """
    limbs = _limbs(plan)
    movements = _detected_movements(recording)
    row_labels = [_row_label(limb, emg.get(limb)) for limb in limbs]
    figure, panels = grid(len(periods), 1, 0.7 + 0.6 * len(limbs) * len(periods))
    for (axes,), period in zip(panels, periods, strict=True):
        for row, limb in enumerate(limbs):
            bottom = -row - 1
            of_limb = [event for event in movements if event.details["class"] == limb]
            _draw_movements(axes, of_limb, bottom, colour(row))
            _draw_imagery(axes, trials[trials["class"] == limb], plan.seconds, bottom, colour(row))
            if limb in emg:
                _draw_emg(axes, emg[limb], recording.rate, period.span, bottom)
        _label_panel(axes, period, row_labels)
    panels[-1][0].set_xlabel("Time in the recording (s)")
    handles = [
        Patch(color=INK, alpha=0.25, lw=0, label="Movement"),
        Line2D([], [], color=INK, lw=4, label="Imagery, kept"),
        Line2D([], [], color=INK, marker="x", ls="", label="Imagery, left out"),
    ]
    figure.legend(handles=handles, loc="outside upper right", ncols=3, frameon=False, fontsize=9)
    return figure


def _row_label(limb: str, emg: muscles.Activity | None) -> str:
    """Return a limb's name and, if it has EMG, a second line: the threshold, or "flat"."""
    if emg is None:
        return limb
    if np.isnan(emg.threshold):
        return f"{limb}\nflat"
    return f"{limb}\n{emg.threshold * 1e6:.1f} µV"


def _label_panel(axes: Axes, period: _Period, row_labels: list[str]) -> None:
    """Fit a panel to its period, and name its rows, which go down from y = 0 in steps of 1."""
    row_middles = -0.55 - np.arange(len(row_labels))
    axes.set_yticks(row_middles, row_labels, parse_math=False)
    axes.set(xlim=period.span, ylim=(-len(row_labels) - 0.05, 0))
    axes.set_title(period.title, loc="left", fontsize=10)
    axes.spines["left"].set_visible(False)
    axes.tick_params(left=False)


def _draw_movements(axes: Axes, movements: list[Event], bottom: int, ink: str) -> None:
    """Draw a bar over each movement's duration, from y = ``bottom`` to ``bottom`` + 0.9."""
    bars = [(event.onset, event.details["seconds"]) for event in movements]
    axes.broken_barh(bars, (bottom, 0.9), color=ink, alpha=0.35, lw=0)


def _draw_imagery(axes: Axes, trials: pd.DataFrame, seconds: float, bottom: int, ink: str) -> None:
    """Mark each trial along the top of a row: a bar of ``seconds`` if it is kept, else a cross."""
    for onset, rejected in zip(trials["onset"], trials["rejected"], strict=True):
        if rejected:
            axes.plot(onset + seconds / 2, bottom + 0.8, "x", color=INK, ms=5)
        else:
            axes.broken_barh([(onset, seconds)], (bottom + 0.73, 0.14), color=ink, lw=0)


def _draw_emg(axes: Axes, emg: muscles.Activity, rate: float, span: Interval, bottom: int) -> None:
    """Draw an EMG envelope during ``span`` on a logarithmic scale, with its threshold dotted.

    Its row starts at y = ``bottom`` and is 0.9 high. A channel with no signal is not drawn.
    """
    if np.isnan(emg.threshold):
        return
    first = max(0, round(span[0] * rate))
    stop = min(len(emg.envelope), round(span[1] * rate))
    # The envelope is smoothed, so two points per smoothing window are enough to draw it.
    decimation = max(1, round(muscles.SMOOTHING_S * rate / 2))
    samples = np.arange(first, stop, decimation)
    # The scale's unit, a step, is a factor of _EMG_STEP_FACTOR in amplitude.
    ratios = np.clip(
        emg.envelope[samples] / emg.threshold, 1 / _EMG_STEP_FACTOR, _EMG_STEP_FACTOR**2
    )
    steps = np.log(ratios) / np.log(_EMG_STEP_FACTOR)  # From −1 to 2, with the threshold at 0.
    step_height = 0.3
    threshold_y = bottom + step_height
    y = threshold_y + step_height * steps
    axes.plot(samples / rate, y, color=INK, lw=0.4, rasterized=len(samples) > _MOST_VECTOR_POINTS)
    axes.axhline(threshold_y, color=INK, lw=0.6, ls=":")
