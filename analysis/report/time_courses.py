"""Figures with time along their bottom edge, for one participant and for a group."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.physiology.averages import Averages
from analysis.reading.recording import stretches_of
from analysis.report.figures import GREY, INK, SHADE, colour, grid, literal_text
from paradigms.contrast import Interval

_SHOWN_PERCENTILES = (1, 99)
"""Of a group's values. A choice of ours: one outlying participant must not flatten the mean."""
_COLOUR_LIMIT_PERCENTILE = 97
_COLOUR_LIMIT_RANGE = (20, 100)
"""Choices of ours for time-frequency maps, the range in % change: a few outlying cells do not set
the scale, small changes stay pale, and no fall can pass 100 %."""
_MOST_PEOPLE_AS_VECTORS = 30
"""With more, the participants' thin lines are stored as pixels, or a figure would keep growing."""


@dataclass(frozen=True)
class Row:
    """What one row of panels shows. A panel is usually a channel."""

    label: str
    """Of the y axis."""
    curves: Averages
    """Shape (curves, panels, times)."""
    names: Sequence[str]
    """Of the curves. With no names there is one curve, in black."""
    significant: np.ndarray | None = None
    """True where a bar is drawn, shape (panels, times)."""
    people: np.ndarray | None = None
    """Each participant's own curves, shape (people, curves, panels, times)."""
    level: float = 0.0
    """The height of a grey line, such as zero or chance."""


def curves(
    rows: Sequence[Row], panels: Sequence[str], zero: str, shaded: Sequence[Interval] = ()
) -> Figure:
    """Draw a grid of mean time courses with 95 % intervals, and bars under significant times.

    ``panels`` are the columns' titles, ``zero`` names the event at 0 s, and the ``shaded``
    intervals, in seconds, get a grey background.
    """
    figure, axes_rows = grid(len(rows), len(panels), 0.7 + 2.0 * len(rows), share=True)
    for row, axes_row in zip(rows, axes_rows, strict=True):
        for column, axes in enumerate(axes_row):
            _curves_panel(axes, row, column, shaded)
        axes_row[0].set_ylabel(row.label)
        if row.people is not None:
            low, high = np.percentile(row.people, _SHOWN_PERCENTILES)
            margin = 0.1 * (high - low)
            axes_row[0].set_ylim(low - margin, high + margin + 1e-9)  # Limits must not be equal.
    _label_columns(axes_rows, panels, zero)
    if rows[0].names:
        handles, names = axes_rows[0][0].get_legend_handles_labels()
        figure.legend(handles, names, loc="outside upper right", ncols=6, frameon=False)
    return figure


def _curves_panel(axes: Axes, row: Row, column: int, shaded: Sequence[Interval]) -> None:
    """Draw the panel at ``column`` of a row: means, 95 % intervals and any participants' curves."""
    times = row.curves.times
    for start, stop in shaded:
        axes.axvspan(start, stop, facecolor=SHADE, edgecolor="white", lw=2)
    axes.axhline(row.level, color=GREY, lw=0.8)  # Zero, or chance.
    axes.axvline(0, color=GREY, lw=0.8)
    for index, name in enumerate(row.names or [""]):  # With no names there is a single curve.
        ink = colour(index) if row.names else INK
        if row.people is not None:
            _draw_participants(axes, times, row.people[:, index, column], ink)
        mean = row.curves.means[index, column]
        margin = row.curves.margins[index, column]
        axes.fill_between(times, mean - margin, mean + margin, color=ink, alpha=0.17, lw=0)
        axes.plot(times, mean, color=ink, lw=1.7, label=literal_text(name))
    if row.significant is not None:
        significance_bars(axes, times, row.significant[column])
    axes.set_xlim(times[0], times[-1])


def _draw_participants(axes: Axes, times: np.ndarray, values: np.ndarray, ink: str) -> None:
    """Draw a thin line per row of ``values``, shape (people, times). Many lines are rasterised."""
    lines = axes.plot(times, values.T, color=ink, lw=0.5, alpha=0.3)
    if len(lines) > _MOST_PEOPLE_AS_VECTORS:
        for line in lines:
            # Matplotlib merges rasterised lines of one zorder into one image. This zorder lies
            # between those of the shaded confidence intervals (1) and of the means (2).
            line.set(rasterized=True, zorder=1.5)
            # Without antialiasing the image is much smaller, but lines come out a pixel wider.
            line.set(antialiased=False, linewidth=0.15)


def significance_bars(axes: Axes, times: np.ndarray, significant: np.ndarray) -> None:
    """Draw a bar along the bottom wherever ``significant``, shape (times,), is true."""
    half_step = (times[1] - times[0]) / 2
    for start, stop in stretches_of(significant):
        left = times[start] - half_step
        right = times[stop - 1] + half_step
        axes.axvspan(left, right, ymin=0, ymax=0.03, color=INK, lw=0)


def _label_columns(axes_rows: list[list[Axes]], titles: Sequence[str], zero: str) -> None:
    """Title each column of panels, and label its time axis. ``zero`` names the event at 0 s."""
    for top, bottom, title in zip(axes_rows[0], axes_rows[-1], titles, strict=True):
        top.set_title(literal_text(title))
        bottom.set_xlabel(f"Time from {zero} (s)")


def time_frequency(
    change: np.ndarray,
    frequencies: np.ndarray,
    times: np.ndarray,
    classes: Sequence[str],
    channels: Sequence[str],
    significant: np.ndarray | None,
    zero: str,
) -> Figure:
    """Draw a time-frequency map per class and channel and, with two classes, their difference.

    Parameters
    ----------
    change
        Power change in per cent, shape (classes, channels, frequencies, times).
    frequencies, times
        The frequencies in Hz and the times in seconds, each evenly spaced.
    significant
        True where the classes differ, shape (channels, frequencies, times). It is outlined on
        the difference or, with more than two classes, on every class.
    zero
        Names the event at 0 s.
    """
    maps = {literal_text(name): values for name, values in zip(classes, change, strict=False)}
    if len(classes) == 2:
        maps[difference_name(classes)] = change[1] - change[0]
    figure, axes_rows = grid(len(maps), len(channels), 0.7 + 1.55 * len(maps), share=True)
    large_change = np.percentile(np.abs(change), _COLOUR_LIMIT_PERCENTILE)
    limit = float(np.clip(large_change, *_COLOUR_LIMIT_RANGE))
    for (name, channel_maps), axes_row in zip(maps.items(), axes_rows, strict=True):
        axes_row[0].set_ylabel(f"{name}\n(Hz)")
        for column, axes in enumerate(axes_row):
            image = axes.imshow(
                channel_maps[column],
                cmap="RdBu_r",
                vmin=-limit,
                vmax=limit,
                extent=(*_outer_edges(times), *_outer_edges(frequencies)),
                origin="lower",
                aspect="auto",
                interpolation="nearest",  # With "none", an SVG editor may blur the cells.
            )
            axes.axvline(0, color=INK, lw=0.7)
    if significant is not None:
        outlined_rows = axes_rows if len(classes) > 2 else axes_rows[-1:]
        for axes_row in outlined_rows:
            _outline_clusters(axes_row, times, frequencies, significant)
    _label_columns(axes_rows, channels, zero)
    all_axes = [axes for axes_row in axes_rows for axes in axes_row]
    figure.colorbar(image, ax=all_axes, shrink=0.5, label="Power change (%)")
    return figure


def _outline_clusters(
    axes_row: list[Axes], times: np.ndarray, frequencies: np.ndarray, significant: np.ndarray
) -> None:
    """Outline the ``significant`` cells, a mask (panels, frequencies, times), in each panel."""
    for axes, cells in zip(axes_row, significant, strict=True):
        if cells.any():
            # A white edge keeps the dark line visible on the darkest cells.
            axes.contour(times, frequencies, cells, levels=[0.5], colors="white", linewidths=2.5)
            axes.contour(times, frequencies, cells, levels=[0.5], colors=INK, linewidths=1)


def _outer_edges(centres: np.ndarray) -> tuple[float, float]:
    """Return where a row of evenly spaced cells starts and ends."""
    half_step = (centres[1] - centres[0]) / 2
    return centres[0] - half_step, centres[-1] + half_step


def difference_name(classes: Sequence[str]) -> str:
    """Return the label for the second class minus the first, such as "right − left"."""
    return f"{literal_text(classes[1])} − {literal_text(classes[0])}"
