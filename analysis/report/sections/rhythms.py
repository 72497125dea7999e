"""The report's section on mu and beta rhythms."""

from analysis.decoding.wording import seconds, signed
from analysis.physiology.places import MotorPair, motor_pair
from analysis.physiology.rhythms import PowerChange
from analysis.physiology.survey import Physiology
from analysis.report import figures, time_courses
from analysis.report.page import Picture, Section, Table
from analysis.report.sections.clusters import cluster_text
from analysis.trials.dataset import Dataset


def band_name(change: PowerChange) -> str:
    return f"{change.name}, {change.band[0]:g}–{change.band[1]:g} Hz"


def rhythm_section(dataset: Dataset, physiology: Physiology) -> Section:
    section, changes, contrast = Section("Rhythms"), physiology.rhythms, dataset.contrast
    if not changes:
        return section
    reference, pair = physiology.rhythm_reference, motor_pair(dataset)
    where = f": {pair[0]} for the right hand, {pair[1]} for the left" if pair else ""
    section.text.append(
        "Moving a hand, or imagining it, usually lowers mu and beta power over the opposite "
        f"hemisphere{where}. A fall is desynchronisation (ERD), and a rise synchronisation (ERS)."
    )
    against = f"against the baseline ({seconds(contrast.baseline)}), with {reference.name}"
    rows = [
        time_courses.Row(f"{band_name(c)}\nchange (%)", c.curves, dataset.classes) for c in changes
    ]
    figure = time_courses.curves(rows, changes[0].channels, contrast.zero, [contrast.window])
    caption = (
        f"Power {against}. The bands are 95 % intervals over {sum(changes[0].curves.counts)} "
        "trials. The decoder sees the shaded part."
    )
    section.pictures.append(Picture(figure, caption, "curves"))
    placed, mapped = dataset.scalp(reference.channels)
    if placed is not None:
        maps = {
            f"{figures.plain(name)}\n{band_name(change)}": change.in_window.means[label, mapped]
            for change in changes
            for label, name in enumerate(dataset.classes)
        }
        filled = reference.interpolated
        crosses = f" Crosses are bad channels, interpolated: {', '.join(filled)}." * bool(filled)
        caption = (
            f"Power over {seconds(contrast.window)} {against}, seen from above with the nose up. "
            f"Blue is ERD. Only the dots are measured.{crosses}"
        )
        figure = figures.topographies(maps, placed, "Power change (%)", filled)
        section.pictures.append(Picture(figure, caption, "maps"))
    if found := physiology.time_frequency:
        clusters, axes = found.clusters, (found.frequencies, found.times)
        said = cluster_text(clusters, "the classes differ in power", found.channels, *axes[::-1])
        figure = time_courses.time_frequency(
            found.change,
            axes,
            dataset.classes,
            found.channels,
            clusters.significant if clusters else None,
            contrast.zero,
        )
        caption = f"Morlet power {against}. Lines enclose any cluster with p < 0.05."
        section.text.append(said)
        section.pictures.append(Picture(figure, caption, "time-frequency"))
    if pair:
        section.tables.append(_lateralisation(dataset, changes, pair))
    return section


def _lateralisation(dataset: Dataset, changes: list[PowerChange], pair: MotorPair) -> Table:
    rows = []
    for change in changes:
        if change.sides is None:
            continue
        columns = (change.sides.left, change.sides.right, change.sides.left_less_right)
        for label, name in enumerate(dataset.classes):
            cells = [f"{signed(c.means[label])} ± {c.margins[label]:.1f} %" for c in columns]
            rows.append([f"{change.name}, {name}", *cells])
    return Table(["Change, with its 95 % interval", *pair, f"{pair.left} − {pair.right}"], rows)
