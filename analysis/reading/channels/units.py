"""Each channel's factor to volts, and whether the result can be EEG.

A channel's size is the standard deviation of a short excerpt. The limits are choices of ours.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paradigms.channels import guess_unit_in_volts, unit_in_volts

_MICROVOLT = 1e-6
_UNIT_NAMES = {_MICROVOLT: "microvolts", 1e-3: "millivolts", 1.0: "volts"}

# Why a unit is guessed. Each follows "The file".
_UNKNOWN = "gives no known unit"
_UNKNOWN_BESIDE = "gives no known unit for its other signals"
_IMPOSSIBLE = "states a unit in which this cannot be EEG"

_LEAST_PLAUSIBLE_V = 2e-7
_MOST_PLAUSIBLE_V = 1.5e-3
"""EEG that is read a thousand times too small or too large lies outside these two."""
_LEAST_POSSIBLE_V = 1e-9
_MOST_POSSIBLE_V = 0.3
"""Outside these the stated unit is certainly wrong: no amplifier has that noise or that range."""
_ALMOST_FLAT_V = 10 * _LEAST_PLAUSIBLE_V
_ALMOST_FLAT_STEP_RATIO = 200
"""An almost flat channel's steps are this many times smaller than the median channel's."""


class Signal(NamedTuple):
    """A channel's stated unit, and the size of its signal in the file's units."""

    name: str
    unit: str
    is_voltage: bool
    is_eeg: bool
    is_good_eeg: bool
    unit_is_certain: bool
    from_other_stream: bool
    """Whether it comes from another XDF stream than the EEG."""
    step: float
    """The typical change between samples."""
    spread: float
    """The typical standard deviation."""


def find_scales(signals: Sequence[Signal], user_unit: float | None, notes: list[str]) -> np.ndarray:
    """Return the factors from the file's values to volts, of shape (channels,).

    Each channel has its own unit. ``user_unit`` is such a factor, from --unit. It applies to the
    EEG, and to what is recorded with it in the same unit or in none. A unit that is unknown or
    impossible is guessed from the signals' amplitude, which is reported in ``notes``.
    """
    believable = _stated_units_are_possible(signals)
    eeg_units = {unit_in_volts(signal.unit) for signal in signals if signal.is_eeg}
    scales = np.ones(len(signals))
    to_guess: dict[tuple[str, str], list[int]] = {}  # By the reason, and the unit as it is stated.
    for index, signal in enumerate(signals):
        if not signal.is_voltage:
            continue
        stated = unit_in_volts(signal.unit)
        goes_with_eeg = not signal.from_other_stream and (
            stated is None or stated in eeg_units or not eeg_units
        )
        if user_unit and goes_with_eeg:
            scales[index] = user_unit
        elif stated and (believable or not goes_with_eeg):
            scales[index] = stated
        elif stated:
            to_guess.setdefault((_IMPOSSIBLE, str(stated)), []).append(index)
        else:
            reason = _UNKNOWN_BESIDE if signal.from_other_stream else _UNKNOWN
            to_guess.setdefault((reason, signal.unit.lower()), []).append(index)
    for (reason, _), indices in to_guess.items():
        guess = _guess_scale([signals[index] for index in indices])
        scales[indices] = guess or _MICROVOLT
        if guess:
            notes.append(_guess_note(reason, guess, signals, indices))
    return scales


def _guess_note(reason: str, guess: float, signals: Sequence[Signal], indices: list[int]) -> str:
    """Say which unit was guessed for the channels at ``indices``, naming them unless it is all."""
    of_the_eeg = {index for index, signal in enumerate(signals) if signal.is_eeg}
    if reason != _UNKNOWN_BESIDE and not of_the_eeg <= set(indices):
        reason += f" for {', '.join(signals[index].name for index in indices)}"
    return (
        f"The file {reason}. From the signal's size it is read as {_UNIT_NAMES[guess]}; "
        "--unit says otherwise."
    )


def implausible_size_notes(signals: Sequence[Signal], scales: np.ndarray) -> list[str]:
    """Return notes on EEG channels that are too small or too large, once scaled to volts."""
    is_eeg = np.array([signal.is_good_eeg for signal in signals])
    volts = np.array([signal.spread for signal in signals]) * scales
    beyond_limits = {"small": volts < _LEAST_PLAUSIBLE_V, "large": volts > _MOST_PLAUSIBLE_V}
    notes = []
    for word, beyond_limit in beyond_limits.items():
        wrong = np.flatnonzero(is_eeg & beyond_limit).tolist()
        if not wrong:
            continue
        if len(wrong) == np.count_nonzero(is_eeg):
            where = "every usable channel"
        else:
            where = ", ".join(signals[index].name for index in wrong)
        size_uv = 1e6 * np.median(volts[wrong])
        size = f"{size_uv:,.0f}" if word == "large" else f"{size_uv:.3g}"
        other_causes = " Mains hum or poor contact can cause that." if word == "large" else ""
        notes.append(
            f"The EEG at {where} is about {size} µV, which is too {word} to be plausible."
            f"{other_causes} If the file's unit is wrong, give the true one with --unit."
        )
    return notes


def almost_flat(signals: Sequence[Signal], scales: np.ndarray) -> list[str]:
    """Return the names of EEG channels that have a tiny amplitude, and vary far less than the rest.

    An example is an accelerometer among unlabelled channels. ``scales`` are the factors to volts.
    """
    is_eeg = np.array([signal.is_good_eeg for signal in signals])
    if not is_eeg.any():
        return []
    spreads_v = np.array([signal.spread for signal in signals]) * scales
    steps_v = np.array([signal.step for signal in signals]) * scales
    hardly_moves = steps_v < np.median(steps_v[is_eeg]) / _ALMOST_FLAT_STEP_RATIO
    flat = is_eeg & hardly_moves & (spreads_v < _ALMOST_FLAT_V)
    return [signals[index].name for index in np.flatnonzero(flat).tolist()]


def _stated_units_are_possible(signals: Sequence[Signal]) -> bool:
    """Tell whether any stated unit gives its median EEG channel a physically possible amplitude.

    A program that gets one unit right is believed on the others. Return True if no good EEG channel
    states a unit of voltage.
    """
    sizes_v: dict[float, list[float]] = {}  # By the unit's size in volts.
    for signal in signals:
        scale = unit_in_volts(signal.unit)
        if signal.is_good_eeg and scale and not signal.unit_is_certain:
            sizes_v.setdefault(scale, []).append(signal.spread * scale)
    medians_v = [np.median(sizes) for sizes in sizes_v.values()]
    return not medians_v or any(_LEAST_POSSIBLE_V < size < _MOST_POSSIBLE_V for size in medians_v)


def _guess_scale(signals: list[Signal]) -> float | None:
    """Guess one factor to volts from the typical change between successive samples.

    The good EEG channels are used, or else all that vary. Return None if there are neither.
    """
    steps = [signal.step for signal in signals if signal.is_good_eeg]
    if not steps:
        steps = [signal.step for signal in signals if signal.step > 0]
    return guess_unit_in_volts(float(np.median(steps))) if steps else None
