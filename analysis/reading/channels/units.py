"""Each channel's factor to volts, and whether the result can be EEG.

A channel's size is the standard deviation of a short excerpt. The limits are choices of ours.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paradigms.channels import guess_unit_in_volts, unit_in_volts

_MICROVOLT = 1e-6
_UNIT_NAMES = {_MICROVOLT: "microvolts", 1e-3: "millivolts", 1.0: "volts"}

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
    is_good_eeg: bool
    from_other_stream: bool
    """Whether it comes from another XDF stream than the EEG."""
    step: float
    """The typical change between samples."""
    spread: float
    """The typical standard deviation."""


def find_scales(signals: Sequence[Signal], user_unit: float | None, notes: list[str]) -> np.ndarray:
    """Return the factors from the file's values to volts, of shape (channels,).

    ``user_unit`` is such a factor, from --unit. A unit that is unknown or impossible is guessed
    from the signal's amplitude, once for the EEG's XDF stream and once for all other streams
    together. Each guess is reported in ``notes``.
    """
    believable = _stated_units_are_possible(signals)
    scales = np.array([_known_scale(signal, user_unit, believable) for signal in signals], float)
    for other_streams in (False, True):
        in_group = np.array([signal.from_other_stream == other_streams for signal in signals])
        unknown = np.flatnonzero(in_group & np.isnan(scales)).tolist()
        guess = _guess_scale([signals[index] for index in unknown])
        if guess is None:
            scales[unknown] = _MICROVOLT
            continue
        scales[unknown] = guess
        if other_streams:
            reason = "gives no known unit for its other signals"
        elif believable:
            reason = "gives no known unit"
        else:
            reason = "states a unit in which this cannot be EEG"
        notes.append(
            f"The file {reason}. From the signal's size it is read as {_UNIT_NAMES[guess]}; "
            "--unit says otherwise."
        )
    return scales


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
            where = "every channel"
        else:
            where = ", ".join(signals[index].name for index in wrong)
        notes.append(
            f"The EEG at {where} is about {1e6 * np.median(volts[wrong]):.3g} µV, which is "
            f"too {word} to be plausible. If the file's unit is wrong, give the true one "
            "with --unit."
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
    """Tell whether the stated units give the median EEG channel a physically possible amplitude.

    Return True if no good EEG channel states a unit of voltage.
    """
    sizes_v = []
    for signal in signals:
        scale = unit_in_volts(signal.unit)
        if signal.is_good_eeg and scale:
            sizes_v.append(signal.spread * scale)
    if not sizes_v:
        return True
    return bool(_LEAST_POSSIBLE_V < np.median(sizes_v) < _MOST_POSSIBLE_V)


def _known_scale(signal: Signal, user_unit: float | None, believable: bool) -> float:
    """Return a channel's factor to volts as the user or the file gives it, or else NaN.

    ``user_unit``, and whether the file's units are ``believable``, concern only the EEG's stream.
    """
    if not signal.is_voltage:
        return 1.0
    stated = unit_in_volts(signal.unit) or np.nan
    if signal.from_other_stream:
        return stated
    if user_unit:
        return user_unit
    return stated if believable else np.nan


def _guess_scale(signals: list[Signal]) -> float | None:
    """Guess one factor to volts from the typical change between successive samples.

    The good EEG channels are used, or else all that vary. Return None if there are neither.
    """
    steps = [signal.step for signal in signals if signal.is_good_eeg]
    if not steps:
        steps = [signal.step for signal in signals if signal.step > 0]
    return guess_unit_in_volts(float(np.median(steps))) if steps else None
