"""The report's figures, and the parts that they share.

They avoid pyplot, so no display is needed and no window opens.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from analysis.decoding.evidence import Score

WIDTH = 10.0
"""Of every figure, in inches."""
RED = "#d1495b"
BLUE = "#2a72b5"
AMBER = "#e0a030"
GREEN = "#2f9e77"
PURPLE = "#8661b5"
SLATE = "#5b6775"
COLOURS = (RED, BLUE, AMBER, GREEN, PURPLE, SLATE)
"""Of the classes, in their order."""
INK = "#1d2733"
GREY = "#a9b3be"
SHADE = "#eef1f5"

_LONGEST_NAME = 30
"""Characters of a user's name that a figure shows."""
_MOST_NAMED_CHANNELS = 12
"""With more, a legend cannot be read, and every spectrum is grey."""
_DEFAULT_COLOURS = 10
"""Matplotlib's colours C0, C1, ... repeat after this many."""
_MOST_MAPS_IN_ONE_ROW = 6
_MAP_LIMIT_PERCENTILE = 98
"""A choice of ours: one outlying channel at the rim must not wash out the rest."""
_DARK_CELL_SHARE = 0.6
"""Above this, a cell of the confusion matrix is too dark for black text."""
_NULL_BINS = 60
"""Roughly how many bins from 0 to 100 % a permutation distribution gets."""


def spectra(frequencies: np.ndarray, power: np.ndarray, channels: Sequence[str]) -> Figure:
    """Draw each channel's spectrum in decibels. ``power`` is (channels, frequencies) in V²/Hz."""
    figure, axes = single_panel(2.9)
    has_legend = len(channels) <= _MOST_NAMED_CHANNELS
    power_uv = power * 1e12  # In µV²/Hz.
    decibels = 10 * np.log10(power_uv + 1e-12)  # A flat channel's 0 has no logarithm.
    for index, (name, spectrum) in enumerate(zip(channels, decibels, strict=True)):
        ink = f"C{index}" if has_legend else GREY
        dashes = "--" if has_legend and index >= _DEFAULT_COLOURS else "-"
        axes.plot(frequencies, spectrum, color=ink, ls=dashes, lw=1, label=literal_text(name))
    axes.set(xlabel="Frequency (Hz)", ylabel="Power (dB re 1 µV²/Hz)", xlim=(0, frequencies[-1]))
    if has_legend:
        figure.legend(loc="outside right upper", frameon=False, fontsize=8)
    return figure


def reaction_times(seconds_by_class: Mapping[str, np.ndarray]) -> Figure:
    """Draw a histogram of each class's reaction times, in milliseconds and on shared bins."""
    figure, axes = single_panel(2.4)
    all_ms = 1000 * np.concatenate(list(seconds_by_class.values()))
    edges = np.histogram_bin_edges(all_ms, bins=20)
    for class_index, (name, seconds) in enumerate(seconds_by_class.items()):
        if len(seconds):
            ink = colour(class_index)
            histogram(axes, 1000 * seconds, edges, color=ink, alpha=0.55, label=literal_text(name))
    axes.set(xlabel="Reaction time (ms)", ylabel="Trials")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.legend(frameon=False)
    return figure


def topographies(
    maps: Mapping[str, np.ndarray], info: mne.Info, unit: str, interpolated: Sequence[str] = ()
) -> Figure:
    """Draw scalp maps side by side, all on one colour scale that is centred on 0.

    ``maps`` has, under each map's title, one value per channel of ``info``. ``unit`` labels the
    colour bar. Crosses mark the ``interpolated`` channels.
    """
    rows = 1 if len(maps) <= _MOST_MAPS_IN_ONE_ROW else 2
    columns = math.ceil(len(maps) / rows)
    row_height = min(2.7, 0.6 + 8.5 / columns)  # Room for a title, and a head as wide as fits.
    figure, panels = grid(rows, columns, rows * row_height)
    all_axes = [axes for row in panels for axes in row]
    large_value = float(np.percentile(np.abs(list(maps.values())), _MAP_LIMIT_PERCENTILE))
    limit = large_value or 1.0  # Maps of zeros still need a colour range.
    for axes, (title, values) in zip(all_axes, maps.items(), strict=False):
        image = _topography(axes, values, info, limit, interpolated)
        axes.set_title(title, fontsize=10 if columns < 6 else 8)
    for unused in all_axes[len(maps) :]:
        unused.set_visible(False)
    figure.colorbar(image, ax=all_axes, shrink=0.7 / rows, label=unit)
    return figure


def _topography(
    axes: Axes, values: np.ndarray, info: mne.Info, limit: float, crossed: Sequence[str]
) -> AxesImage:
    """Draw one scalp map, from blue at ``-limit`` to red at ``limit``.

    The channels named in ``crossed`` are marked with a cross.
    """
    with mne.use_log_level("error"):
        image, _ = mne.viz.plot_topomap(
            values,
            info,
            axes=axes,
            cmap="RdBu_r",
            vlim=(-limit, limit),
            contours=0,
            extrapolate="head",
            image_interp="linear",  # Cubic overshoots, and invents ERS between electrodes.
            res=128,
            mask=np.isin(info.ch_names, crossed) if crossed else None,
            mask_params={"marker": "x", "markersize": 5},
            show=False,
        )
    axes.set_axis_off()
    return image


def confusion_and_null(score: Score, classes: Sequence[str]) -> Figure:
    """Draw a score's confusion matrix and, if it was tested, its permutation distribution."""
    tested = len(score.null) > 0  # ``null`` holds the scores with shuffled labels.
    figure, (panels,) = grid(1, 2 if tested else 1, height=3.3)
    _confusion_matrix(panels[0], score.confusion, classes)
    if tested:
        _permutation_distribution(panels[1], score)
    return figure


def _confusion_matrix(axes: Axes, counts: np.ndarray, classes: Sequence[str]) -> None:
    """Draw (true, predicted) counts of trials, each shaded by its share of the true class."""
    shares = counts / counts.sum(axis=1, keepdims=True)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (true, predicted), count in np.ndenumerate(counts):
        share = shares[true, predicted]
        ink = "white" if share > _DARK_CELL_SHARE else INK
        text = f"{count}\n{100 * share:.0f} %"
        axes.text(predicted, true, text, ha="center", va="center", color=ink)
    names = [literal_text(name) for name in classes]
    axes.set_xticks(range(len(names)), [name.replace("/", "\n") for name in names])
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="Predicted", ylabel="True")
    axes.spines[:].set_visible(False)


def _permutation_distribution(axes: Axes, score: Score) -> None:
    """Draw the scores with shuffled labels, and over them the true score and its 95 % interval."""
    # Scores move in steps of one trial, and bins out of step with them look like a comb.
    percent_per_trial = 100 / score.n_trials
    bin_width = percent_per_trial * max(1, round(score.n_trials / _NULL_BINS))
    edges = np.arange(-percent_per_trial / 2, 100 + bin_width, bin_width)
    counts = histogram(axes, 100 * score.null, edges, color=GREY, label="Shuffled labels")
    low, high = score.ci95
    axes.axvspan(100 * low, 100 * high, color=GREEN, alpha=0.15, lw=0)
    axes.axvline(100 * score.balanced_accuracy, color=GREEN, lw=2, label="True labels")
    axes.set(xlabel="Balanced accuracy (%)", ylabel="Permutations", xlim=(0, 101))
    axes.set_ylim(0, 1.3 * counts.max())  # The legend goes above the bars.
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.legend(frameon=False, loc="upper left", fontsize=9)


def histogram(axes: Axes, values: np.ndarray, edges: np.ndarray, **style: Any) -> np.ndarray:
    """Draw a histogram, and return the count in each bin.

    It is drawn as one filled outline, since a browser shows seams between separate bars.
    """
    counts, _ = np.histogram(values, edges)
    axes.stairs(counts, edges, fill=True, **style)
    return counts


def single_panel(height: float) -> tuple[Figure, Axes]:
    """Return an empty figure of ``height`` inches in the report's style, and its one panel."""
    figure, panels = grid(1, 1, height)
    return figure, panels[0][0]


def grid(
    rows: int, columns: int, height: float, share: bool = False
) -> tuple[Figure, list[list[Axes]]]:
    """Return an empty figure of ``height`` inches in the report's style, and its rows of panels.

    With ``share``, all panels have one x scale, and those of a row have one y scale.
    """
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    panels = figure.subplots(
        rows, columns, squeeze=False, sharex=share, sharey="row" if share else False
    )
    for axes in panels.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(GREY)
        axes.tick_params(color=GREY, labelsize=9)
        axes.set_title("", y=1)  # Otherwise Matplotlib searches, slowly, for a title's height.
    if share:  # Inner axes show no numbers, so the layout need not measure them.
        for axes in panels[:-1].flat:
            axes.xaxis.set_in_layout(False)
        for axes in panels[:, 1:].flat:
            axes.yaxis.set_in_layout(False)
    return figure, panels.tolist()


def colour(index: int) -> str:
    """Return the colour of the class or curve at ``index``. The colours repeat cyclically."""
    return COLOURS[index % len(COLOURS)]


def literal_text(name: str) -> str:
    """Return a user's name for a class or channel, made safe and short enough for a label.

    Matplotlib reads ``$...$`` as mathematics, and a legend hides what starts with ``_``.
    """
    return name.replace("$", r"\$").lstrip("_")[:_LONGEST_NAME]
