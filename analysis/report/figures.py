"""The report's figures. They avoid pyplot, so no display is needed and no window opens."""

from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.decoding.evidence import Score

WIDTH = 10.0
COLOURS = ("#d1495b", "#2a72b5", "#e0a030", "#2f9e77", "#8661b5", "#5b6775")
INK, GREY, SHADE = "#1d2733", "#a9b3be", "#eef1f5"


def spectra(frequencies: np.ndarray, power: np.ndarray, channels: Sequence[str]) -> Figure:
    """Draw (channels, frequencies) in V²/Hz."""
    figure, ((axes,),) = grid(1, 1, 2.9)
    named = len(channels) <= 12
    for i, (name, row) in enumerate(zip(channels, power, strict=True)):
        ink, dashes = (f"C{i}", "-" if i < 10 else "--") if named else (GREY, "-")
        decibels = 10 * np.log10(row * 1e12 + 1e-12)
        axes.plot(frequencies, decibels, color=ink, ls=dashes, lw=1, label=plain(name))
    axes.set(xlabel="Frequency (Hz)", ylabel="Power (dB re 1 µV²/Hz)", xlim=(0, frequencies[-1]))
    if named:
        figure.legend(loc="outside right upper", frameon=False, fontsize=8)
    return figure


def reaction_times(seconds: Mapping[str, np.ndarray]) -> Figure:
    figure, ((axes,),) = grid(1, 1, 2.4)
    edges = np.histogram_bin_edges(1000 * np.concatenate(list(seconds.values())), bins=20)
    for i, (name, values) in enumerate(seconds.items()):
        if len(values):
            histogram(axes, 1000 * values, edges, color=colour(i), alpha=0.55, label=plain(name))
    axes.set(xlabel="Reaction time (ms)", ylabel="Trials")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.legend(frameon=False)
    return figure


def topographies(
    maps: Mapping[str, np.ndarray], info: mne.Info, unit: str, hollow: Sequence[str] = ()
) -> Figure:
    """Draw a value a channel under each title, all on one scale. Crosses mark ``hollow``."""
    columns = len(maps) if len(maps) <= 6 else -(-len(maps) // 2)
    rows = -(-len(maps) // columns)
    figure, panels = grid(rows, columns, rows * min(2.7, 0.6 + 8.5 / columns))
    every = [axes for row in panels for axes in row]
    # One odd channel at the rim must not wash out the rest.
    limit = np.percentile(np.abs(list(maps.values())), 98) or 1.0
    for axes, (title, values) in zip(every, maps.items(), strict=False):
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
                mask=np.isin(info.ch_names, hollow) if hollow else None,
                mask_params={"marker": "x", "markersize": 5},
                show=False,
            )
        image.set_interpolation("none")  # The SVG then holds the map once, not an enlarged copy.
        axes.set_axis_off()
        axes.set_title(title, fontsize=10 if columns < 6 else 8)
    for axes in every[len(maps) :]:
        axes.set_visible(False)
    figure.colorbar(image, ax=every, shrink=0.7 / rows, label=unit)
    return figure


def evidence(score: Score, classes: Sequence[str]) -> Figure:
    """Draw the confusion matrix and, where there is one, the permutation distribution."""
    figure, (row,) = grid(1, 2 if len(score.null) else 1, 3.3)
    shares = score.confusion / score.confusion.sum(axis=1, keepdims=True)
    row[0].imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (true, column), count in np.ndenumerate(score.confusion):
        ink = "white" if shares[true, column] > 0.6 else INK
        label = f"{count}\n{100 * shares[true, column]:.0f} %"
        row[0].text(column, true, label, ha="center", va="center", color=ink)
    row[0].set_xticks(range(len(classes)), [plain(name).replace("/", "\n") for name in classes])
    row[0].set_yticks(range(len(classes)), map(plain, classes))
    row[0].set(xlabel="Predicted", ylabel="True")
    row[0].spines[:].set_visible(False)
    if len(score.null):
        axes = row[1]
        # Scores move in steps of one trial, and bins out of step with them look like a comb.
        step = 100 / score.n_trials * max(1, round(score.n_trials / 60))
        edges = np.arange(-50 / score.n_trials, 100 + step, step)
        heights = histogram(axes, 100 * score.null, edges, color=GREY, label="Shuffled labels")
        axes.axvspan(*(100 * np.array(score.ci95)), color=COLOURS[3], alpha=0.15, lw=0)
        axes.axvline(100 * score.balanced_accuracy, color=COLOURS[3], lw=2, label="True labels")
        axes.set(xlabel="Balanced accuracy (%)", ylabel="Permutations", xlim=(0, 101))
        axes.set_ylim(0, 1.3 * np.max(heights))
        axes.legend(frameon=False, loc="upper left", fontsize=9)
    return figure


def histogram(axes: Axes, values: np.ndarray, edges: np.ndarray, **style: Any) -> np.ndarray:
    """Draw a histogram, and return the count in each bin.

    It is one shape, since a browser shows seams between separate bars.
    """
    counts, _ = np.histogram(values, edges)
    axes.stairs(counts, edges, fill=True, **style)
    return counts


def grid(
    rows: int, columns: int, height: float, share: bool = False
) -> tuple[Figure, list[list[Axes]]]:
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    panels = figure.subplots(
        rows, columns, squeeze=False, sharex=share, sharey="row" if share else False
    )
    for axes in panels.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(GREY)
        axes.tick_params(color=GREY, labelsize=9)
        axes.set_title("", y=1)  # Finding a title's height would measure the ticks again.
    if share:  # Inner axes show no numbers, so the layout need not measure them.
        for axes in panels[:-1].flat:
            axes.xaxis.set_in_layout(False)
        for axes in panels[:, 1:].flat:
            axes.yaxis.set_in_layout(False)
    return figure, panels.tolist()


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def plain(name: str) -> str:
    """Keep Matplotlib from reading a user's name as mathematics, or as one to hide."""
    return name.replace("$", r"\$").lstrip("_")[:30]
