"""The codes that an experiment sent as the levels of a trigger channel.

The thresholds are choices of ours.
"""

import numpy as np

from analysis.reading.triggers.analog import analog_edges
from analysis.reading.triggers.digital import Codes, digital_codes
from analysis.reading.triggers.runs import Edge, Runs, run_length_encode

__all__ = ["Codes", "Edge", "blanks_at_rest", "edges", "looks_like_codes", "read_codes"]

_LARGEST_EXACT = 2**53
"""Up to this, a float64 holds every whole number."""

# A digital line has few levels, and all are near whole numbers.
_MOST_CODES = 1024
_WHOLE_TOLERANCE = 0.05
_SCALES = (1e-6, 1, 1e6)
"""A writer may take the codes for volts and store microvolts, or the other way round."""

# An analog input may be in whole numbers too. Its noise gives many levels that lie close together.
_NOISE_FEWEST_LEVELS = 33
_NOISE_MOST_SPREAD = 0.1
"""The levels' median deviation, as a share of their median."""
_NOISE_FALLING_SHARE = 0.3
"""Noise falls as often as it rises, unlike a count of trials."""
_NOISE_EVEN_SHARE = 0.8
"""An input is polled evenly, so this share of its levels last equally long, to within a sample."""
_NOISE_LONGEST_S = 1
"""No input is polled more slowly."""

# A channel without a trigger's name is one if it repeats a few small codes.
_UNNAMED_CODE_LIMIT = 2**16
_UNNAMED_FEWEST_PULSES = 4
_UNNAMED_LEVEL_LIMIT = 64


def read_codes(values: np.ndarray, rate: float | None = None) -> Codes:
    """Return the first sample and the code of each pulse, or of each level that is held.

    ``values`` is a trigger channel, of shape (samples,). NaN and values too large to be exact
    integers are ignored. Its ``rate`` in Hz, where that is known, helps to tell codes from noise.
    """
    with np.errstate(all="ignore"):
        valid = np.flatnonzero(np.abs(values) < _LARGEST_EXACT)
    if not len(valid):
        return Codes([], [])
    values = np.asarray(values)[valid].astype(float)
    runs = run_length_encode(values)
    integers = _as_integers(values, np.unique(runs.levels))
    if integers is None:
        codes = Codes(analog_edges(values), [])
    elif _is_noise(runs, rate):
        codes = Codes(analog_edges(values), [], is_noisy=True)
    else:
        codes = digital_codes(integers)

    def in_whole_channel(found: list[Edge]) -> list[Edge]:
        return [Edge(int(valid[edge.sample]), edge.code) for edge in found]

    return codes._replace(
        sent=in_whole_channel(codes.sent), other_inputs=in_whole_channel(codes.other_inputs)
    )


def edges(values: np.ndarray, rate: float | None = None) -> list[Edge]:
    """Return the experiment's codes on a trigger channel, without those of other inputs."""
    return read_codes(values, rate).sent


def blanks_at_rest(values: np.ndarray) -> np.ndarray:
    """Return a channel with 0 for NaN if it is mostly NaN, since it then has values only at events.

    This is for files in which NaN does not stand for lost samples.
    """
    blank = np.isnan(values)
    return np.where(blank, 0, values) if np.count_nonzero(blank) > len(values) / 2 else values


def looks_like_codes(values: np.ndarray) -> bool:
    """Tell whether a mostly flat channel is a trigger line, and not a dead electrode.

    A trigger line has few distinct values, and its pulses are small integers that each occur at
    least twice on average.
    """
    codes = [edge.code for edge in edges(values)]
    small = all(code.isdigit() and int(code) < _UNNAMED_CODE_LIMIT for code in codes)
    repeated = len(codes) >= max(_UNNAMED_FEWEST_PULSES, 2 * len(set(codes)))
    return small and repeated and len(np.unique(values)) < _UNNAMED_LEVEL_LIMIT


def _as_integers(values: np.ndarray, levels: np.ndarray) -> np.ndarray | None:
    """Return a trigger channel as integers, or None unless its ``levels`` are few and near such."""
    if len(levels) > _MOST_CODES:
        return None
    for scale in _SCALES:
        rounded = np.round(scale * levels)
        nearly_whole = np.abs(scale * levels - rounded).max() < _WHOLE_TOLERANCE
        # A scale that makes two levels one is the wrong scale, unless they differ only by rounding.
        keeps_levels = scale == 1 or len(np.unique(rounded)) == len(levels)
        if nearly_whole and keeps_levels and 0 < np.abs(rounded).max() < _LARGEST_EXACT:
            return np.round(scale * values).astype(np.int64)
    return None


def _is_noise(runs: Runs, rate: float | None) -> bool:
    """Tell whether a channel's successive levels wander about an offset, and return to no rest."""
    levels, visits = np.unique(runs.levels, return_counts=True)
    if len(levels) < _NOISE_FEWEST_LEVELS or visits.max() >= len(runs.levels) // 4:
        return False
    usual_length = np.median(runs.lengths)
    is_even = np.mean(np.abs(runs.lengths - usual_length) <= 1) > _NOISE_EVEN_SHARE
    if not is_even or (rate and usual_length - 1 > _NOISE_LONGEST_S * rate):
        return False
    offset = np.median(runs.levels)
    close_together = np.median(np.abs(runs.levels - offset)) < _NOISE_MOST_SPREAD * abs(offset)
    return bool(close_together and np.mean(np.diff(runs.levels) < 0) > _NOISE_FALLING_SHARE)
