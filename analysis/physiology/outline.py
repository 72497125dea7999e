"""A participant's curves and maps, as a study averages them."""

from typing import Any

import numpy as np

from analysis.decoding.over_time import OverTime
from analysis.physiology.survey import Physiology
from analysis.trials.dataset import Dataset


def outline(dataset: Dataset, physiology: Physiology, timeline: OverTime | None) -> dict[str, Any]:
    """Return what a study averages. Each part's values are (classes, channels, ..., times)."""
    for_rhythms = physiology.rhythm_reference
    for_potentials = physiology.potential_reference
    parts: dict[str, Any] = {}

    def add(name: str, values: np.ndarray, channels: list[str], times: Any, **about: Any) -> None:
        parts[name] = {"values": np.round(values, 4).tolist(), "channels": channels} | about
        parts[name] |= {"times": np.round(times, 4).tolist()}

    placed, rows = dataset.scalp(for_rhythms.channels)
    places = {c["ch_name"]: c["loc"][:3].tolist() for c in placed["chs"]} if placed else {}
    for change in physiology.rhythms:
        curves, over = change.curves, change.in_window.means[:, rows, np.newaxis]
        add(change.name, curves.means, change.channels, curves.times, reference=for_rhythms.name)
        if places:
            add(
                f"{change.name} map",
                over,
                [*places],
                [0],
                reference=for_rhythms.name,
                places=places,
            )
    if found := physiology.time_frequency:
        about = {"reference": for_rhythms.name, "frequencies": found.frequencies.tolist()}
        add("time-frequency", found.change, found.channels, found.times, **about)
    if evoked := physiology.potentials:
        about = {"reference": for_potentials.name, "unit": for_potentials.unit}
        add("potentials", evoked.curves.means, evoked.channels, evoked.curves.times, **about)
    if moved := physiology.movements:
        about = {
            "reference": for_potentials.name,
            "unit": for_potentials.unit,
            "names": moved.names,
        }
        add(
            "movement",
            moved.curves.means,
            moved.channels,
            moved.curves.times,
            **about,
            zero=moved.zero,
        )
    if timeline:
        add("over time", 100 * timeline.scores[None, None], [""], timeline.times)
    return {"parts": parts, "zero": dataset.contrast.zero, "window": [*dataset.contrast.window]}
