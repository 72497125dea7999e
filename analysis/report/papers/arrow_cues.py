"""The arrow-cues paper's sections."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from analysis.papers.arrow_cues.findings import (
    WINDOWS,
    EnergyByWindow,
    EnergyOverTime,
    WelchComponents,
)
from analysis.papers.arrow_cues.methods import WELCH_BAND
from analysis.report import figures
from analysis.report.page import Picture, Section
from analysis.report.papers.tables import NO_TEST, SectionMakers, grid_table
from analysis.trials.dataset import Dataset
from analysis.trials.intervals import interval_text

_PAIR_COLOURS = (figures.AMBER, figures.GREEN)
"""The colours of C3/C4 and of P3/P4. They differ from the two hands' colours."""


def energy_over_time(finding: EnergyOverTime, dataset: Dataset) -> Section:
    """Return the section with the figures of ERD and ERS, and of the lateralisation index."""
    reference = interval_text(dataset.contrast.baseline)
    energy = Picture(
        _energy_figure(finding, dataset.classes),
        f"Against the reference, {reference}, and smoothed.",
    )
    lateralisation = Picture(
        _lateralisation_figure(finding),
        "Energy on the hand's own side less the opposite side, as a share of the reference. "
        "It is positive when the opposite hemisphere desynchronises.",
    )
    return Section("Energy and lateralisation", pictures=[energy, lateralisation])


def _energy_figure(finding: EnergyOverTime, classes: list[str]) -> Figure:
    """Draw each class's change of energy over time, one row per band, one column per channel."""
    figure, rows = figures.grid(len(finding.changes), len(finding.channels), 4.4, share=True)
    for row, (band, changes) in zip(rows, finding.changes.items(), strict=True):
        for channel, axes in enumerate(row):
            for label, name in enumerate(classes):
                curve = changes[label, channel]
                ink = figures.colour(label)
                axes.plot(finding.times, curve, color=ink, label=figures.literal_text(name))
            axes.axhline(0, color=figures.GREY, lw=0.8)
        row[0].set_ylabel(f"{band}\nenergy change (%)")
    for top, bottom, name in zip(rows[0], rows[-1], finding.channels, strict=True):
        top.set_title(name)
        bottom.set_xlabel("Time from the cue (s)")
    class_curves = rows[0][0].lines[: len(classes)]
    figure.legend(handles=class_curves, loc="outside right upper", frameon=False)
    return figure


def _lateralisation_figure(finding: EnergyOverTime) -> Figure:
    """Draw each pair of channels' lateralisation: over time in both bands, and by frequency."""
    figure, (panels,) = figures.grid(1, 3, 2.7)
    *time_panels, frequency_panel = panels
    over_time = finding.lateralisation_over_time
    for axes, (band, curves) in zip(time_panels, over_time.items(), strict=True):
        for pair, curve in enumerate(curves):
            axes.plot(finding.times, curve, color=_PAIR_COLOURS[pair])
        axes.set(title=str(band), xlabel="Time from the cue (s)")

    for pair, curve in enumerate(finding.lateralisation_by_frequency):
        frequencies = np.linspace(WELCH_BAND.low, WELCH_BAND.high, len(curve))
        left, right = finding.channels[2 * pair : 2 * pair + 2]
        frequency_panel.plot(frequencies, curve, color=_PAIR_COLOURS[pair], label=f"{left}/{right}")
    frequency_panel.set(title="By frequency (µV²/Hz)", xlabel="Frequency (Hz)")
    frequency_panel.legend(frameon=False)

    panels[0].set_ylabel("Lateralisation index")
    for axes in panels:
        axes.axhline(0, color=figures.GREY, lw=0.8)
    return figure


def energy_by_window(finding: EnergyByWindow, dataset: Dataset) -> Section:
    """Return the section with the accuracy of mu energy in each window, with and without CSP."""
    rows_with_times = [f"{name}: {interval_text(WINDOWS[name])}" for name in finding.grid.rows]
    table = grid_table("Window", replace(finding.grid, rows=rows_with_times))
    text = (
        "Energy at 8–12 Hz: of C3 and C4 with no CSP, and of so many CSP outputs of C3 and C4, or "
        f"of those with P3 and P4. The paper's main tables use 4 of 4. {NO_TEST}"
    )
    return Section("Energy, by window", [text], [table])


def welch_components(finding: WelchComponents, dataset: Dataset) -> Section:
    """Return the section with the accuracy by the number of Welch components (frequencies) used."""
    return Section("Welch components", [NO_TEST], [grid_table("Components", finding.grid)])


SECTIONS: SectionMakers = {
    EnergyOverTime: energy_over_time,
    EnergyByWindow: energy_by_window,
    WelchComponents: welch_components,
}
