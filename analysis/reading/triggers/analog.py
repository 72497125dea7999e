"""Pulses on a trigger channel that is not in integers: resampled, noisy or in volts.

The thresholds are choices of ours.
"""

from typing import NamedTuple

import numpy as np

from analysis.reading.triggers.runs import SETTLING_SAMPLES, Edge, run_length_encode

_ANALOG_PEAK_TO_NOISE = 10
"""An analog line has pulses if its peak is over this many times its median deviation."""
_ANALOG_MOST_LEVELS = 32
"""With no more levels than this, an analog line is free of noise, and each level is a code."""
_QUIET_NOISE = 0.02
"""With a median deviation below this, in codes, a pulse's height can be rounded to its code."""
_QUIET_MOST_PEAK = 256
"""A higher pulse is no 8-bit code."""
_QUIET_LEAST_PEAK = 1.5
"""The peak must round to 2 or more. Otherwise there is only one code to tell."""
_RINGING_HEIGHT = 0.3
"""A pulse of at most this share of a neighbour's height is that neighbour's ringing."""
_RINGING_PULSES = 4
_RINGING_SAMPLES = 8
"""Neighbours are up to this many pulses away, and this many samples beyond a pulse's length."""


class _Pulse(NamedTuple):
    start: int
    heights: np.ndarray
    """Each sample's distance from the line's resting level."""


def analog_edges(values: np.ndarray) -> list[Edge]:
    """Return the first sample and the code of each pulse. ``values`` has shape (samples,).

    There are none unless the peak stands out from the noise. On a noise-free channel with few
    levels, each level is a code.
    """
    rest = np.median(values)
    heights = np.abs(values - rest)
    if heights.max() <= _ANALOG_PEAK_TO_NOISE * np.median(heights):
        return []
    runs = run_length_encode(values)
    few_levels = len(np.unique(runs.levels)) <= _ANALOG_MOST_LEVELS
    if few_levels and np.median(runs.lengths) > SETTLING_SAMPLES:
        changes = zip(runs.starts[1:], runs.levels[1:], strict=True)
        return [Edge(int(start), f"{level:g}") for start, level in changes if level != rest]
    return _noisy_edges(heights)


def _noisy_edges(heights: np.ndarray) -> list[Edge]:
    """Return the sample at which each pulse passes half its height, and the pulse's code.

    ``heights`` is each sample's distance from the trigger channel's resting level. If the noise is
    low enough, a pulse's code is its rounded height. Otherwise every code is 1.
    """
    peak = heights.max()
    quiet = np.median(heights) < _QUIET_NOISE and _QUIET_LEAST_PEAK < peak < _QUIET_MOST_PEAK
    threshold = 0.5 if quiet else peak / 2  # Half of code 1, or half of the only code.
    pulses = [
        _Pulse(start, heights[start : start + length])
        for start, above, length in zip(*run_length_encode(heights > threshold), strict=True)
        if above and start > 0
    ]
    onsets = []
    for index, pulse in enumerate(pulses):
        if not _is_ringing(pulses, index):
            top = pulse.heights > pulse.heights.max() / 2
            code = round(np.median(pulse.heights[top])) if quiet else 1
            onsets.append(Edge(int(pulse.start + top.argmax()), str(code)))
    return onsets


def _is_ringing(pulses: list[_Pulse], index: int) -> bool:
    """Tell whether ``pulses[index]`` is only a filter's ringing beside a much larger pulse."""
    pulse = pulses[index]
    nearby_peaks = []  # The pulse itself is among them.
    for other in pulses[max(0, index - _RINGING_PULSES) : index + _RINGING_PULSES + 1]:
        reach = _RINGING_SAMPLES + max(len(other.heights), len(pulse.heights))
        if abs(other.start - pulse.start) < reach:
            nearby_peaks.append(other.heights.max())
    return bool(pulse.heights.max() <= _RINGING_HEIGHT * max(nearby_peaks))
