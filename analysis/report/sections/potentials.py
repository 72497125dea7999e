"""The report's section on potentials."""

from analysis.cleaning.bands import MOVEMENT_POTENTIALS
from analysis.decoding.wording import seconds
from analysis.physiology.potentials import BEFORE_MOVEMENT, Potentials
from analysis.physiology.survey import Physiology
from analysis.report import figures, time_courses
from analysis.report.page import Picture, Section
from analysis.report.sections.clusters import cluster_text
from analysis.trials.dataset import Dataset
from analysis.trials.signal_kinds import PEAKS


def potential_section(dataset: Dataset, physiology: Physiology) -> Section:
    section, reference = Section("Potentials"), physiology.potential_reference
    eyes = "Eye movements are still in the EEG."
    if dataset.eyes or dataset.eog_channels:
        eyes = "The eyes are removed." if dataset.eyes else "What the EOG explains is subtracted."
    how = f"with {reference.name}. The bands are 95 % intervals. {eyes}"
    if found := physiology.potentials:
        said = cluster_text(
            found.clusters, "the classes differ", found.channels, found.curves.times
        )
        section.text.append(said)
        section.pictures.append(_averages(dataset, found, reference.unit, how))
        placed, rows = dataset.scalp(reference.channels)
        if placed is not None and found.peaks:
            maps = {seconds(PEAKS[name]): values[rows] for name, values in found.peaks.items()}
            caption = (
                f"{dataset.classes[-1]} less {dataset.classes[0]}, with {reference.name}, seen "
                "from above in the usual windows of the N1 and the P300."
            )
            figure = figures.topographies(maps, placed, reference.unit, reference.interpolated)
            section.pictures.append(Picture(figure, caption, "maps"))
    if moved := physiology.movements:
        names = [
            f"{n} ({count})" for n, count in zip(moved.names, moved.curves.counts, strict=True)
        ]
        row = time_courses.Row(f"Amplitude ({reference.unit})", moved.curves, names)
        caption = (
            f"Around executed movements, at {MOVEMENT_POTENTIALS} against "
            f"{seconds(BEFORE_MOVEMENT)}, {how}"
        )
        figure = time_courses.curves([row], moved.channels, moved.zero)
        section.pictures.append(Picture(figure, caption, "movement"))
    return section


def _averages(dataset: Dataset, found: Potentials, unit: str, how: str) -> Picture:
    contrast, classes = dataset.contrast, dataset.classes
    names = [f"{name} ({count})" for name, count in zip(classes, found.curves.counts, strict=True)]
    bars = found.clusters.significant if found.clusters else None
    two = len(classes) == 2
    rows = [time_courses.Row(f"Amplitude ({unit})", found.curves, names, None if two else bars)]
    if two:
        label = f"{figures.plain(classes[1])} − {figures.plain(classes[0])}\n({unit})"
        rows.append(time_courses.Row(label, found.curves.difference(), [], bars))
    shaded = [contrast.window] if dataset.signal_kind.has_potentials else []
    caption = (
        f"Means at {found.band[0]:g}–{found.band[1]:g} Hz against the baseline "
        f"({seconds(contrast.baseline)}), {how} A bar marks a cluster with p < 0.05."
    )
    figure = time_courses.curves(rows, found.channels, contrast.zero, shaded)
    return Picture(figure, caption, "averages")
