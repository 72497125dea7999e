"""Figures with time along their bottom edge, for one participant and for a group."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.physiology.averages import Averages
from analysis.reading.recording import stretches_of
from analysis.report.figures import GREY, INK, SHADE, colour, grid, plain
from paradigms.contrast import Interval


@dataclass(frozen=True)
class Row:
    """One row of panels."""

    label: str
    curves: Averages
    names: Sequence[str]
    """Of the curves. With none, there is one, in black."""
    significant: np.ndarray | None = None
    """Shape (panels, times)."""
    people: np.ndarray | None = None
    """Shape (people, curves, panels, times)."""
    level: float = 0.0


def curves(
    rows: Sequence[Row], panels: Sequence[str], zero: str, shaded: Sequence[Interval] = ()
) -> Figure:
    """Draw each mean with its 95 % interval, and a bar under what is significant."""
    figure, table = grid(len(rows), len(panels), 0.7 + 2.0 * len(rows), share=True)
    for row, line in zip(rows, table, strict=True):
        times = row.curves.times
        for place, axes in enumerate(line):
            for span in shaded:
                axes.axvspan(*span, facecolor=SHADE, edgecolor="white", lw=2)
            axes.axhline(row.level, color=GREY, lw=0.8)
            axes.axvline(0, color=GREY, lw=0.8)
            for i, name in enumerate(row.names or [""]):
                ink = colour(i) if row.names else INK
                mean, margin = row.curves.means[i, place], row.curves.margins[i, place]
                if row.people is not None:
                    axes.plot(times, row.people[:, i, place].T, color=ink, lw=0.5, alpha=0.3)
                axes.fill_between(times, mean - margin, mean + margin, color=ink, alpha=0.17, lw=0)
                axes.plot(times, mean, color=ink, lw=1.7, label=plain(name))
            if row.significant is not None:
                bars(axes, times, row.significant[place])
            axes.set_xlim(times[0], times[-1])
        line[0].set_ylabel(row.label)
        if row.people is not None:  # One wild participant must not flatten the mean.
            low, high = np.percentile(row.people, [1, 99])
            line[0].set_ylim(low - 0.1 * (high - low), high + 0.1 * (high - low) + 1e-9)
    _label(table, panels, zero)
    if rows[0].names:
        handles, names = table[0][0].get_legend_handles_labels()
        figure.legend(handles, names, loc="outside upper right", ncols=6, frameon=False)
    return figure


def bars(axes: Axes, times: np.ndarray, significant: np.ndarray) -> None:
    half = (times[1] - times[0]) / 2
    for start, stop in stretches_of(significant):
        axes.axvspan(times[start] - half, times[stop - 1] + half, 0, 0.03, color=INK, lw=0)


def _label(table: list[list[Axes]], panels: Sequence[str], zero: str) -> None:
    for top, bottom, name in zip(table[0], table[-1], panels, strict=True):
        top.set_title(plain(name))
        bottom.set_xlabel(f"Time from {zero} (s)")


def time_frequency(
    change: np.ndarray,
    axes_values: tuple[np.ndarray, np.ndarray],
    classes: Sequence[str],
    channels: Sequence[str],
    significant: np.ndarray | None,
    zero: str,
) -> Figure:
    """Draw (classes, channels, frequencies, times), and of two classes their difference."""
    (frequencies, times), rows = axes_values, dict(zip(map(plain, classes), change, strict=False))
    if len(classes) == 2:
        rows[f"{plain(classes[1])} − {plain(classes[0])}"] = change[1] - change[0]
    figure, table = grid(len(rows), len(channels), 0.7 + 1.55 * len(rows), share=True)
    limit = float(np.clip(np.percentile(np.abs(change), 97), 20, 100))
    for (name, maps), line in zip(rows.items(), table, strict=True):
        for place, axes in enumerate(line):
            image = axes.imshow(
                maps[place],
                cmap="RdBu_r",
                vmin=-limit,
                vmax=limit,
                extent=(*_outer_edges(times), *_outer_edges(frequencies)),
                origin="lower",
                aspect="auto",
                interpolation="none",
            )
            axes.axvline(0, color=INK, lw=0.7)
            outlined = len(classes) > 2 or line is table[-1]
            if outlined and significant is not None and significant[place].any():
                axes.contour(
                    times, frequencies, significant[place], [0.5], colors=INK, linewidths=1
                )
        line[0].set_ylabel(f"{name}\n(Hz)")
    _label(table, channels, zero)
    every = [axes for line in table for axes in line]
    figure.colorbar(image, ax=every, shrink=0.5, label="Power change (%)")
    return figure


def _outer_edges(centres: np.ndarray) -> tuple[float, float]:
    """Return where a row of evenly spaced cells starts and ends."""
    half_step = (centres[1] - centres[0]) / 2
    return centres[0] - half_step, centres[-1] + half_step
