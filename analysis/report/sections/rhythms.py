"""The report's section on mu and beta rhythms."""

from analysis.cleaning.cleaned import Placed
from analysis.cleaning.references import Reference
from analysis.decoding.evidence import SIGNIFICANCE_LEVEL
from analysis.decoding.wording import signed
from analysis.physiology.places import MotorPair, motor_pair
from analysis.physiology.rhythms import PowerChange
from analysis.physiology.survey import Physiology
from analysis.physiology.time_frequency import TimeFrequency
from analysis.report import figures, time_courses
from analysis.report.page import Picture, Section, Table
from analysis.report.sections.clusters import cluster_text
from analysis.trials.dataset import Dataset
from analysis.trials.intervals import interval_text
from paradigms.contrast import Interval


def rhythm_section(dataset: Dataset, physiology: Physiology) -> Section:
    """Return ERD/ERS over time, over the scalp, over frequency, and between the hemispheres.

    It is empty if no rhythm was measured.
    """
    section = Section("Rhythms")
    changes = physiology.rhythms
    if not changes:
        return section
    reference = physiology.rhythm_reference
    pair = motor_pair(dataset)  # The channels at or near C3 and C4, if there are both.
    where = f": {pair.left} for the right hand, {pair.right} for the left" if pair else ""
    section.text.append(
        "Moving a hand, or imagining it, usually lowers mu and beta power over the opposite "
        f"hemisphere{where}. The legs' areas are near the midline. A fall is desynchronisation "
        "(ERD), and a rise synchronisation (ERS)."
    )
    section.pictures.append(_curve_picture(dataset, changes, reference))
    placed = dataset.placed_channels(reference.channels)
    if placed.info is not None:  # Enough channels have a position for a scalp map.
        section.pictures.append(_map_picture(dataset, changes, reference, placed))
    if physiology.time_frequency:
        _add_time_frequency(section, dataset, physiology.time_frequency, reference)
    if pair:
        section.tables.append(_lateralisation_table(dataset, changes, pair))
    return section


def _curve_picture(dataset: Dataset, changes: list[PowerChange], reference: Reference) -> Picture:
    """Draw each class's power change over time: one row per rhythm, one column per channel."""
    contrast = dataset.contrast
    rows = [
        time_courses.Row(f"{_rhythm_name(change)}\nchange (%)", change.curves, dataset.classes)
        for change in changes
    ]
    figure = time_courses.curves(rows, changes[0].channels, contrast.zero, [contrast.window])
    caption = (
        f"Power {_against(changes[0].baseline, reference)}, in {sum(changes[0].curves.counts)} "
        "trials. Around each line is its 95 % interval. The decoder sees the grey part."
    )
    return Picture(figure, caption, name="curves")


def _map_picture(
    dataset: Dataset, changes: list[PowerChange], reference: Reference, placed: Placed
) -> Picture:
    """Draw a scalp map of the power change over the decoding window, for each rhythm and class."""
    maps = {}
    for change in changes:
        for label, name in enumerate(dataset.classes):
            title = f"{figures.literal_text(name)}\n{_rhythm_name(change)}"
            maps[title] = change.in_window.means[label, placed.rows]
    figure = figures.topographies(maps, placed.info, "Power change (%)", reference.interpolated)
    caption = (
        f"Power over {interval_text(changes[0].window)} "
        f"{_against(changes[0].baseline, reference)}, "
        "seen from above with the nose up. Blue is ERD. Only the dots are measured."
    )
    if reference.interpolated:
        caption += f" Crosses were left out and interpolated: {', '.join(reference.interpolated)}."
    return Picture(figure, caption, name="maps")


def _add_time_frequency(
    section: Section, dataset: Dataset, power: TimeFrequency, reference: Reference
) -> None:
    """Add a paragraph on the cluster test of time-frequency power, and a figure of that power."""
    finding = "the classes differ in power"
    section.text.append(
        cluster_text(power.clusters, finding, power.channels, power.times, power.frequencies)
    )
    figure = time_courses.time_frequency(
        power.change,
        power.frequencies,
        power.times,
        dataset.classes,
        power.channels,
        power.clusters.significant if power.clusters else None,
        dataset.contrast.zero,
    )
    caption = f"Morlet power {_against(power.baseline, reference)}."
    if power.clusters:
        caption += f" Lines enclose any cluster with p < {SIGNIFICANCE_LEVEL:g}."
    section.pictures.append(Picture(figure, caption, name="time-frequency"))


def _lateralisation_table(dataset: Dataset, changes: list[PowerChange], pair: MotorPair) -> Table:
    """Tabulate the power change by rhythm and class: at each hand area, and left minus right."""
    rows = []
    for change in changes:
        if change.sides is None:  # A hand area has no channel.
            continue
        columns = (change.sides.left, change.sides.right, change.sides.left_less_right)
        for label, name in enumerate(dataset.classes):
            cells = [
                f"{signed(column.means[label])} ± {column.margins[label]:.1f} %"
                for column in columns
            ]
            rows.append([f"{change.name}, {name}", *cells])
    difference = f"{pair.left} − {pair.right}"
    return Table(["Change, with its 95 % interval", pair.left, pair.right, difference], rows)


def _rhythm_name(change: PowerChange) -> str:
    """Name a rhythm with its band, as in "mu, 8–12 Hz"."""
    return f"{change.name}, {change.band}"


def _against(baseline: Interval, reference: Reference) -> str:
    """Return the words of a caption that give the baseline and the reference."""
    return f"against the baseline ({interval_text(baseline)}), with {reference.name}"
