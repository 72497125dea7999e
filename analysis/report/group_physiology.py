"""The group report's grand averages."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from analysis.cleaning.bands import RHYTHM_BANDS
from analysis.decoding.wording import seconds
from analysis.physiology.averages import GrandAverage, averages
from analysis.report import figures, time_courses
from analysis.report.page import Picture, Section
from analysis.report.sections.clusters import cluster_text

Found = Mapping[str, GrandAverage]
_LINES = "A thin line is a participant, and a band is the 95 % interval of their mean."


def sections(found: Found, first: Mapping[str, Any]) -> list[Section]:
    """``first`` is any participant's summary."""
    return [part(found, first) for part in (_rhythms, _potentials, _over_time) if found]


def _row(label: str, found: GrandAverage, names: Sequence[str], **more: Any) -> time_courses.Row:
    means = averages(found.times, list(found.values.swapaxes(0, 1)))
    return time_courses.Row(label, means, names, people=found.values, **more)


def _whose(found: GrandAverage) -> str:
    return f"{len(found.people)} participants, with {found.about['reference']}"


def _tested(found: GrandAverage, finding: str, frequencies: Any = None) -> list[str]:
    said = cluster_text(found.clusters, finding, found.channels, found.times, frequencies)
    return [said] * bool(found.clusters)


def _rhythms(found: Found, first: Mapping[str, Any]) -> Section:
    section, classes, about = Section("Rhythms"), first["classes"], first["outline"]
    if bands := [name for name in RHYTHM_BANDS if name in found]:
        rows = [_row(f"{name}\nchange (%)", found[name], classes) for name in bands]
        mu = found[bands[0]]
        figure = time_courses.curves(rows, mu.channels, about["zero"], [about["window"]])
        caption = f"Power against the baseline in {_whose(mu)}. {_LINES}"
        section.pictures.append(Picture(figure, caption, "curves"))
    for band in RHYTHM_BANDS:
        if (one := found.get(f"{band} map")) and len(one.channels) >= 4:
            places = {name: one.about["places"][name] for name in one.channels}
            montage = mne.channels.make_dig_montage(places, coord_frame="head")
            info = mne.create_info(one.channels, 1.0, "eeg").set_montage(montage, verbose="error")
            # Alpha can rise by hundreds of per cent, and nothing can fall by more than 100.
            means = 100 * np.expm1(np.log1p(one.values[..., 0] / 100).mean(axis=0))
            maps = {f"{figures.plain(c)}, {band}": m for c, m in zip(classes, means, strict=True)}
            if len(classes) == 2:
                maps[" − ".join(map(figures.plain, classes[::-1]))] = means[1] - means[0]
            caption = (
                f"Geometric mean of the {band} change over {seconds(about['window'])} in "
                f"{_whose(one)}, seen from above with the nose up. Blue is a fall."
            )
            figure = figures.topographies(maps, info, "Power change (%)")
            section.pictures.append(Picture(figure, caption, f"{band}-maps"))
    if one := found.get("time-frequency"):
        hertz = np.array(one.about["frequencies"])
        section.text += _tested(one, "the classes differ in power", hertz)
        outline = one.clusters.significant if one.clusters else None
        figure = time_courses.time_frequency(
            one.values.mean(axis=0),
            (hertz, one.times),
            classes,
            one.channels,
            outline,
            about["zero"],
        )
        caption = f"Mean Morlet power in {_whose(one)}. Lines enclose any cluster with p < 0.05."
        section.pictures.append(Picture(figure, caption, "time-frequency"))
    return section


def _potentials(found: Found, first: Mapping[str, Any]) -> Section:
    section, classes = Section("Potentials"), first["classes"]
    if one := found.get("potentials"):
        section.text += _tested(one, "the classes differ")
        bars, unit = one.clusters.significant if one.clusters else None, one.about["unit"]
        two = len(classes) == 2
        rows = [_row(f"Amplitude ({unit})", one, classes, significant=None if two else bars)]
        if two:
            label = f"{' − '.join(map(figures.plain, classes[::-1]))}\n({unit})"
            difference = replace(one, values=np.diff(one.values, axis=1))
            rows.append(_row(label, difference, [], significant=bars))
        figure = time_courses.curves(rows, one.channels, first["outline"]["zero"])
        caption = f"Potentials in {_whose(one)}. {_LINES} A bar marks a cluster with p < 0.05."
        section.pictures.append(Picture(figure, caption, "averages"))
    if one := found.get("movement"):
        row = _row(f"Amplitude ({one.about['unit']})", one, one.about["names"])
        figure = time_courses.curves([row], one.channels, one.about["zero"])
        caption = f"Around executed movements in {_whose(one)}. {_LINES}"
        section.pictures.append(Picture(figure, caption, "movement"))
    return section


def _over_time(found: Found, first: Mapping[str, Any]) -> Section:
    section, about = Section("Decoding over time"), first["outline"]
    if one := found.get("over time"):
        section.text += _tested(one, "the score rises above chance")
        bars, chance = (
            one.clusters.significant if one.clusters else None,
            first["headline"]["chance"],
        )
        row = _row("Balanced accuracy (%)", one, [], significant=bars, level=100 * chance)
        figure = time_courses.curves([row], [""], about["zero"], [about["window"]])
        caption = f"Held out, in {len(one.people)} participants. {_LINES} The grey line is chance."
        section.pictures.append(Picture(figure, caption))
    return section
