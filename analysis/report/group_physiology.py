"""The group report's grand averages."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import mode

import mne
import numpy as np

from analysis.cleaning.bands import RHYTHM_BANDS
from analysis.cleaning.cleaned import FEWEST_FOR_MAP
from analysis.decoding.evidence import SIGNIFICANCE_LEVEL
from analysis.physiology.averages import averages
from analysis.physiology.outline import (
    MOVEMENT,
    OVER_TIME,
    POTENTIALS,
    TIME_FREQUENCY,
    GrandAverage,
    map_name,
)
from analysis.report import figures, time_courses
from analysis.report.page import Picture, Section
from analysis.report.sections.clusters import cluster_text
from analysis.report.summaries import Summary
from analysis.trials.intervals import interval_text

_CAPTION_ON_LINES = "Thin lines are participants, and around their mean is its 95 % interval."
_ENOUGH_PEOPLE = 15
"""With fewer, even a single t-test finds a large effect in under four studies in five."""


def sections(
    grand_averages: Mapping[str, GrandAverage], people: Sequence[Summary]
) -> list[Section]:
    """Return the group's rhythms, potentials and decoding over time. A section may be empty.

    The classes, the event at 0 s, the decoding window and the chance level are taken from one of
    the ``people`` who has the commonest window.
    """
    windows = [person.outline.window for person in people]
    person = people[windows.index(mode(windows))]
    return [
        _rhythms(grand_averages, person),
        _potentials(grand_averages, person),
        _over_time(grand_averages.get(OVER_TIME), person),
    ]


def _row(label: str, average: GrandAverage, names: Sequence[str]) -> time_courses.Row:
    """Return a row of panels with each class's mean over the people, and each person's curve.

    ``label`` is for the y axis, and ``names`` are the classes' names in the legend.
    """
    people_by_class = list(average.values.swapaxes(0, 1))  # Each is (people, channels, times).
    means = averages(average.times, people_by_class)
    return time_courses.Row(label, means, names, people=average.values)


def _people_and_reference(average: GrandAverage) -> str:
    """Return words for a caption, such as "10 participants, with the average reference"."""
    return f"{len(average.values)} participants, with {average.measurement.reference}"


def _significant(average: GrandAverage) -> np.ndarray | None:
    """Return a mask (channels, ..., times) of the significant clusters, or None with no test."""
    return average.clusters.significant if average.clusters else None


def _test_in_words(average: GrandAverage, finding: str) -> list[str]:
    """Return a list of one paragraph, on whether the cluster test supports ``finding``.

    ``finding`` is a clause, such as "the classes differ". With no test, the list is empty.
    """
    if not average.clusters:
        return []
    frequencies = average.measurement.frequencies
    frequency_axis = np.array(frequencies) if frequencies else None
    clusters = average.clusters
    text = cluster_text(clusters, finding, average.channels, average.times, frequency_axis)
    n_people = len(average.values)
    found_nothing = clusters.could_be_significant and clusters.p_value >= SIGNIFICANCE_LEVEL
    if found_nothing and n_people < _ENOUGH_PEOPLE:
        text += (
            f" With {n_people} participants that says little: it would often miss a large effect."
        )
    return [text]


def _rhythms(grand_averages: Mapping[str, GrandAverage], person: Summary) -> Section:
    """Return the rhythms' time courses, their scalp maps, and the time-frequency maps."""
    section = Section("Rhythms")
    by_band = {band: grand_averages[band] for band in RHYTHM_BANDS if band in grand_averages}
    if by_band:
        section.pictures.append(_rhythm_curves(by_band, person))
    for band in RHYTHM_BANDS:
        scalp_map = grand_averages.get(map_name(band))
        if scalp_map and len(scalp_map.channels) >= FEWEST_FOR_MAP:
            section.pictures.append(_rhythm_maps(band, scalp_map, person))
    if time_frequency := grand_averages.get(TIME_FREQUENCY):
        section.text += _test_in_words(time_frequency, "the classes differ in power")
        section.pictures.append(_time_frequency_maps(time_frequency, person))
    return section


def _rhythm_curves(by_band: Mapping[str, GrandAverage], person: Summary) -> Picture:
    """Draw the % change in power over time, one row per band, with the decoding window shaded."""
    rows = [
        _row(f"{band}\nchange (%)", average, person.classes) for band, average in by_band.items()
    ]
    first = next(iter(by_band.values()))
    figure = time_courses.curves(rows, first.channels, person.outline.zero, [person.outline.window])
    caption = f"Power against the baseline in {_people_and_reference(first)}. {_CAPTION_ON_LINES}"
    return Picture(figure, caption, name="curves")


def _rhythm_maps(band: str, average: GrandAverage, person: Summary) -> Picture:
    """Draw a scalp map of each class's % change in a band and, with two classes, the difference.

    People are averaged by the geometric mean of their power ratios: alpha can rise by hundreds of
    per cent, and nothing can fall by more than 100.
    """
    percent_change = average.values[..., 0]  # A map has a single time.
    mean_log_ratio = np.log1p(percent_change / 100).mean(axis=0)
    class_means = 100 * np.expm1(mean_log_ratio)
    maps = {}
    for name, means in zip(person.classes, class_means, strict=True):
        maps[f"{figures.literal_text(name)}, {band}"] = means
    if len(person.classes) == 2:
        maps[time_courses.difference_name(person.classes)] = class_means[1] - class_means[0]
    figure = figures.topographies(maps, _info_with_positions(average), "Power change (%)")
    caption = (
        f"Geometric mean of the {band} change over {interval_text(person.outline.window)} in "
        f"{_people_and_reference(average)}, seen from above with the nose up. Blue is a fall."
    )
    return Picture(figure, caption, f"{band}-maps")


def _info_with_positions(average: GrandAverage) -> mne.Info:
    """Return an ``mne.Info`` with a scalp map's channel positions, and a dummy sampling rate."""
    positions = {channel: average.positions[channel] for channel in average.channels}
    montage = mne.channels.make_dig_montage(positions, coord_frame="head")
    info = mne.create_info(average.channels, sfreq=1.0, ch_types="eeg")
    return info.set_montage(montage, verbose="error")


def _time_frequency_maps(average: GrandAverage, person: Summary) -> Picture:
    """Draw the people's mean time-frequency maps, with any significant cluster outlined."""
    frequencies = np.array(average.measurement.frequencies)
    figure = time_courses.time_frequency(
        average.values.mean(axis=0),
        frequencies,
        average.times,
        person.classes,
        average.channels,
        _significant(average),
        person.outline.zero,
    )
    caption = (
        f"Mean Morlet power in {_people_and_reference(average)}. "
        f"Lines enclose any cluster with p < {SIGNIFICANCE_LEVEL:g}."
    )
    return Picture(figure, caption, name="time-frequency")


def _potentials(grand_averages: Mapping[str, GrandAverage], person: Summary) -> Section:
    """Return the classes' potentials with their test, and those around executed movements."""
    section = Section("Potentials")
    if potentials := grand_averages.get(POTENTIALS):
        section.text += _test_in_words(potentials, "the classes differ")
        section.pictures.append(_class_potentials(potentials, person))
    if movements := grand_averages.get(MOVEMENT):
        section.pictures.append(_movement_potentials(movements))
    return section


def _class_potentials(average: GrandAverage, person: Summary) -> Picture:
    """Draw each class's potential and, with two classes, their difference in a second row.

    The last row has bars under the significant clusters.
    """
    unit = average.measurement.unit
    rows = [_row(f"Amplitude ({unit})", average, person.classes)]
    if len(person.classes) == 2:
        # The difference is taken within each person, so that its interval is a paired one.
        differences = replace(average, values=np.diff(average.values, axis=1))
        label = f"{time_courses.difference_name(person.classes)}\n({unit})"
        rows.append(_row(label, differences, names=[]))
    rows[-1] = replace(rows[-1], significant=_significant(average))
    figure = time_courses.curves(rows, average.channels, person.outline.zero)
    caption = (
        f"Potentials in {_people_and_reference(average)}. {_CAPTION_ON_LINES} "
        f"A bar marks a cluster with p < {SIGNIFICANCE_LEVEL:g}."
    )
    return Picture(figure, caption, name="averages")


def _movement_potentials(average: GrandAverage) -> Picture:
    """Draw the potential around each kind of executed movement."""
    measurement = average.measurement
    row = _row(f"Amplitude ({measurement.unit})", average, measurement.movements)
    figure = time_courses.curves([row], average.channels, measurement.zero)
    caption = f"Around executed movements in {_people_and_reference(average)}. {_CAPTION_ON_LINES}"
    return Picture(figure, caption, name="movement")


def _over_time(average: GrandAverage | None, person: Summary) -> Section:
    """Return the score in sliding windows and its test against chance, or an empty section."""
    section = Section("Decoding over time")
    if average is None:
        return section
    section.text += _test_in_words(average, "the score rises above chance")
    row = _row("Balanced accuracy (%)", average, names=[])
    row = replace(row, significant=_significant(average), level=100 * person.headline.chance)
    untitled_panel = [""]
    figure = time_courses.curves(
        [row], untitled_panel, person.outline.zero, [person.outline.window]
    )
    caption = (
        f"Held out, in {len(average.values)} participants. {_CAPTION_ON_LINES} "
        "The grey line is chance."
    )
    section.pictures.append(Picture(figure, caption))
    return section
