"""A participant's curves and maps as a study stores them, and those of a group put together."""

from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from analysis.cleaning.references import Reference
from analysis.decoding.clusters import Clusters
from analysis.decoding.over_time import OverTime
from analysis.physiology.rhythms import PowerChange
from analysis.physiology.survey import Physiology
from analysis.trials.dataset import Dataset
from paradigms.contrast import Interval

# The names of an outline's curves, beside each rhythm's own name and its ``map_name``.
TIME_FREQUENCY = "time-frequency"
POTENTIALS = "potentials"
MOVEMENT = "movement"
OVER_TIME = "over time"

_DECIMALS = 4
"""Rounding keeps the stored numbers short, and lets participants' times be matched exactly."""

_StoredArray = Annotated[
    np.ndarray,
    PlainValidator(lambda lists: np.array(lists, dtype=float)),
    PlainSerializer(lambda array: array.tolist()),
]
"""An array that pydantic stores as nested lists. A null in them is read back as NaN."""


@dataclass(frozen=True)
class Measurement:
    """How some curves were measured. Only those that were measured alike can be averaged.

    A field that does not apply to them is empty.
    """

    reference: str = ""
    """In words."""
    unit: str = ""
    """Of potentials. All other curves are in per cent."""
    frequencies: tuple[float, ...] = ()
    """Of a time-frequency map, in Hz."""
    movements: tuple[str, ...] = ()
    """For potentials around executed movements: their names, which stand in for the classes."""
    zero: str = ""
    """For those potentials: the event at 0 s."""


@dataclass(frozen=True)
class Curves:
    """One participant's class means of one quantity. A scalp map is a curve with a single time."""

    values: _StoredArray
    """Shape (classes, channels, times), or (classes, channels, frequencies, times)."""
    channels: list[str]
    times: list[float]
    """Seconds from time zero."""
    measurement: Measurement
    positions: dict[str, list[float]] = field(default_factory=dict)
    """For a scalp map: each channel's x, y and z in metres, in MNE's head frame."""


@dataclass(frozen=True)
class Outline:
    """All of one participant's curves and maps that a study averages."""

    curves: dict[str, Curves]
    """By name. It has only those that the data allowed."""
    zero: str
    """The event at 0 s."""
    window: Interval
    """The decoding window, in seconds."""


@dataclass(frozen=True)
class GrandAverage:
    """One kind of curve or map, for each participant of a study who has it."""

    values: np.ndarray
    """Shape (people, classes, channels, ..., times)."""
    channels: list[str]
    times: np.ndarray
    """Seconds from time zero."""
    measurement: Measurement
    positions: dict[str, list[float]]
    """For a scalp map: the first participant's channel positions, as in ``Curves``."""
    clusters: Clusters | None
    """The test across participants, if there was one."""


def map_name(rhythm: str) -> str:
    """Return the key under which a rhythm's scalp map is stored, such as "mu map"."""
    return f"{rhythm} map"


def outline(dataset: Dataset, physiology: Physiology, over_time: OverTime | None) -> Outline:
    """Gather the curves and maps of a participant that a study averages: their "outline".

    They are the rhythms, the potentials and decoding over time, wherever those were measured.
    """
    by_name = _rhythm_curves(dataset, physiology) | _potential_curves(physiology)
    if over_time:
        # ``Curves`` start with axes for classes and channels, so the score is stored as one class
        # at one nameless channel.
        percent_correct = 100 * over_time.scores[np.newaxis, np.newaxis]
        by_name[OVER_TIME] = _curves(percent_correct, [""], over_time.times, Measurement())
    return Outline(by_name, dataset.contrast.zero, dataset.contrast.window)


def _rhythm_curves(dataset: Dataset, physiology: Physiology) -> dict[str, Curves]:
    """Return each rhythm's time course and scalp map, and the time-frequency map, in % change."""
    reference = physiology.rhythm_reference
    by_name = {}
    for change in physiology.rhythms:
        by_name[change.name] = _curves(
            change.curves.means, change.channels, change.curves.times, Measurement(reference.name)
        )
        if scalp_map := _scalp_map(dataset, change, reference):
            by_name[map_name(change.name)] = scalp_map
    if maps := physiology.time_frequency:
        measurement = Measurement(reference.name, frequencies=tuple(maps.frequencies.tolist()))
        by_name[TIME_FREQUENCY] = _curves(maps.change, maps.channels, maps.times, measurement)
    return by_name


def _scalp_map(dataset: Dataset, change: PowerChange, reference: Reference) -> Curves | None:
    """Return a rhythm's % change in the decoding window, at each channel that has a position.

    Return None if too few channels have a position to draw a map.
    """
    placed = dataset.placed_channels(reference.channels)
    if placed.info is None:
        return None
    positions = {channel["ch_name"]: channel["loc"][:3].tolist() for channel in placed.info["chs"]}
    return Curves(  # A map is stored as curves with a single time point.
        values=_rounded(change.in_window.means[:, placed.rows, np.newaxis]),
        channels=list(positions),
        times=[0.0],
        measurement=Measurement(reference.name),
        positions=positions,
    )


def _potential_curves(physiology: Physiology) -> dict[str, Curves]:
    """Return the classes' potentials and those around executed movements, where measured."""
    reference = physiology.potential_reference
    by_name = {}
    if potentials := physiology.potentials:
        measurement = Measurement(reference.name, reference.unit)
        by_name[POTENTIALS] = _curves(
            potentials.curves.means, potentials.channels, potentials.curves.times, measurement
        )
    if movements := physiology.movements:
        measurement = Measurement(
            reference.name, reference.unit, movements=tuple(movements.names), zero=movements.zero
        )
        by_name[MOVEMENT] = _curves(
            movements.curves.means, movements.channels, movements.curves.times, measurement
        )
    return by_name


def _curves(
    values: np.ndarray, channels: list[str], times: np.ndarray, measurement: Measurement
) -> Curves:
    """Return ``Curves`` with the values and the times rounded for storing."""
    return Curves(_rounded(values), channels, _rounded(times).tolist(), measurement)


def _rounded(values: np.ndarray) -> np.ndarray:
    """Round an array for storing, and convert it to float64, as it will be when read back."""
    return np.round(values, _DECIMALS).astype(np.float64)
