"""The report's section on potentials."""

from collections.abc import Sequence

from analysis.cleaning.cleaned import Placed
from analysis.cleaning.references import Reference
from analysis.decoding.evidence import SIGNIFICANCE_LEVEL
from analysis.physiology.potentials import BEFORE_MOVEMENT, MovementPotentials, Potentials
from analysis.physiology.survey import Physiology
from analysis.report import figures, time_courses
from analysis.report.page import Picture, Section
from analysis.report.sections.clusters import cluster_text
from analysis.trials.dataset import Dataset
from analysis.trials.intervals import interval_text


def potential_section(dataset: Dataset, physiology: Physiology) -> Section:
    """Return the classes' potentials with their test and maps, and those around movements.

    Anything that was not measured is left out.
    """
    section = Section("Potentials")
    reference = physiology.potential_reference
    potentials = physiology.potentials
    if potentials:
        times = potentials.curves.times
        section.text.append(
            cluster_text(potentials.clusters, "the classes differ", potentials.channels, times)
        )
        section.pictures.append(_class_picture(dataset, potentials, reference))
        placed = dataset.placed_channels(reference.channels)
        can_draw_maps = placed.info is not None
        if can_draw_maps and potentials.peaks:
            section.pictures.append(_peak_picture(dataset, potentials, reference, placed))
    if physiology.movements:
        section.pictures.append(_movement_picture(dataset, physiology.movements, reference))
    return section


def _class_picture(dataset: Dataset, potentials: Potentials, reference: Reference) -> Picture:
    """Draw each class's mean potential and, with two classes, their difference in a second row.

    The last row has bars under the significant clusters.
    """
    contrast = dataset.contrast
    curves = potentials.curves
    names = _with_counts(dataset.classes, curves.counts)
    significant = potentials.clusters.significant if potentials.clusters else None
    amplitude_label = f"Amplitude ({reference.unit})"
    if len(dataset.classes) == 2:
        difference_label = f"{time_courses.difference_name(dataset.classes)}\n({reference.unit})"
        rows = [
            time_courses.Row(amplitude_label, curves, names),
            time_courses.Row(
                difference_label, curves.difference(), names=[], significant=significant
            ),
        ]
    else:
        rows = [time_courses.Row(amplitude_label, curves, names, significant)]
    shaded = [contrast.window] if dataset.signal_kind.decodes_potentials else []
    figure = time_courses.curves(rows, potentials.channels, contrast.zero, shaded)
    against = "with no baseline"
    if potentials.baseline:
        against = f"against the baseline ({interval_text(potentials.baseline)})"
    caption = f"Means at {potentials.band} {against}, {_caption_ending(dataset, reference)}"
    if potentials.clusters:
        caption += f" A bar marks a cluster with p < {SIGNIFICANCE_LEVEL:g}."
    return Picture(figure, caption, name="averages")


def _peak_picture(
    dataset: Dataset, potentials: Potentials, reference: Reference, placed: Placed
) -> Picture:
    """Draw a scalp map of the classes' difference at each ERP peak, titled with its window."""
    maps = {
        interval_text(potentials.peak_windows[name]): values[placed.rows]
        for name, values in potentials.peaks.items()
    }
    figure = figures.topographies(maps, placed.info, reference.unit, reference.interpolated)
    caption = (
        f"{dataset.classes[-1]} less {dataset.classes[0]}, with {reference.name}, seen "
        f"from above where the {' and the '.join(potentials.peaks)} usually lie."
    )
    return Picture(figure, caption, name="maps")


def _movement_picture(
    dataset: Dataset, movements: MovementPotentials, reference: Reference
) -> Picture:
    """Draw the mean potential around each kind of executed movement."""
    names = _with_counts(movements.names, movements.curves.counts)
    row = time_courses.Row(f"Amplitude ({reference.unit})", movements.curves, names)
    figure = time_courses.curves([row], movements.channels, movements.zero)
    caption = (
        f"Around executed movements, at {movements.band} against "
        f"{interval_text(BEFORE_MOVEMENT)}, {_caption_ending(dataset, reference)}"
    )
    return Picture(figure, caption, name="movement")


def _with_counts(names: Sequence[str], counts: Sequence[int]) -> list[str]:
    """Return names for a legend, each with its number of trials, as in "left (21)"."""
    return [f"{name} ({count})" for name, count in zip(names, counts, strict=True)]


def _caption_ending(dataset: Dataset, reference: Reference) -> str:
    """Return the end of a caption: the reference, the 95 % intervals, and any eye correction."""
    if dataset.eye_removal:
        eyes = "--eyes has subtracted some eye activity, and some may remain."
    elif dataset.eog_channels:
        eyes = "What the EOG explains is subtracted."
    else:
        eyes = "Eye movements are still in the EEG."
    return f"with {reference.name}. Around each line is its 95 % interval. {eyes}"
