"""The codes that an experiment sent: as a marker's text, or as the levels of a trigger channel.

The thresholds are choices of ours.
"""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

_LARGEST_EXACT = 2**53
"""Up to this, a float64 holds every whole number."""
_CODE_BITS = 0xFF
"""The eight lines of a trigger port. An amplifier may use higher bits for its own status."""
_SETTLING_SAMPLES = 2
"""How long a line may take to get from one level to the next."""

# A digital line has few levels, and all are near whole numbers.
_MOST_CODES = 1024
_WHOLE_TOLERANCE = 0.05

# A channel without a trigger's name is one if it repeats a few small codes.
_UNNAMED_CODE_LIMIT = 2**16
_UNNAMED_FEWEST_PULSES = 4
_UNNAMED_LEVEL_LIMIT = 64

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

_STRAY_ZEROS = 2
"""A line may be at 0 this often without resting there, as before and after the experiment."""
_REST_SHARE = 0.6
"""A level is the resting one if the line spends over this share of its time there."""
_REST_SHARE_AGAINST_ZERO = 0.8
"""The same, for a line that also keeps returning to 0."""


class Edge(NamedTuple):
    """The start of a code on a trigger channel."""

    sample: int
    code: str


class _Runs(NamedTuple):
    """A run-length encoding. Each array has an entry for each run of equal samples."""

    starts: np.ndarray
    levels: np.ndarray
    lengths: np.ndarray


class _Pulse(NamedTuple):
    start: int
    heights: np.ndarray
    """Each sample's distance from the line's resting level."""


def marker_name(value: object) -> str:
    """Return a marker's text, with ``2``, ``2.0`` and ``2.000000`` all spelt ``2``."""
    name = str(value).replace("\0", "").strip()
    if re.fullmatch(r"-?\d\.\d+e[+]?\d\d?", name):  # Such as 2.0e+01.
        name = f"{float(name):f}"
    if re.fullmatch(r"-?\d+\.\d*", name):
        name = name.rstrip("0").removesuffix(".")
    return name


def edges(values: np.ndarray) -> list[Edge]:
    """Return the first sample and the code of each pulse, or of each level that is held.

    ``values`` is a trigger channel, of shape (samples,). NaN and values too large to be exact
    integers are ignored.
    """
    with np.errstate(all="ignore"):
        valid = np.flatnonzero(np.abs(values) < _LARGEST_EXACT)
    if not len(valid):
        return []
    values = np.asarray(values)[valid].astype(float)
    codes = _as_integers(values)
    valid_edges = _analog_edges(values) if codes is None else _digital_edges(codes)
    # Their indices count only the valid samples, so map them back to the whole channel.
    return [Edge(int(valid[edge.sample]), edge.code) for edge in valid_edges]


def looks_like_codes(values: np.ndarray) -> bool:
    """Tell whether a mostly flat channel is a trigger line, and not a dead electrode.

    A trigger line has few distinct values, and its pulses are small integers that each occur at
    least twice on average.
    """
    codes = [edge.code for edge in edges(values)]
    small = all(code.isdigit() and int(code) < _UNNAMED_CODE_LIMIT for code in codes)
    repeated = len(codes) >= max(_UNNAMED_FEWEST_PULSES, 2 * len(set(codes)))
    return small and repeated and len(np.unique(values)) < _UNNAMED_LEVEL_LIMIT


def _run_length_encode(values: np.ndarray) -> _Runs:
    """Return the start, the level and the length of each run of equal samples."""
    starts = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))
    return _Runs(starts, values[starts], np.diff(starts, append=len(values)))


def _as_integers(values: np.ndarray) -> np.ndarray | None:
    """Return a trigger channel as integers, or None unless it has few levels, all near integers.

    A file may have quantised the codes, or taken them for microvolts and stored them in volts, so a
    scale of 1e6 is tried too.
    """
    levels = np.unique(values)
    if len(levels) > _MOST_CODES:
        return None
    for scale in (1, 1e6):
        rounded = np.round(scale * levels)
        nearly_whole = np.abs(scale * levels - rounded).max() < _WHOLE_TOLERANCE
        if nearly_whole and rounded.any() and np.abs(rounded).max() < _LARGEST_EXACT:
            return np.round(scale * values).astype(np.int64)
    return None


def _digital_edges(codes: np.ndarray) -> list[Edge]:
    """Return the first sample and the code of each pulse on a trigger channel of integers.

    A pulse is any level other than the resting level, at which the channel idles.
    """
    runs = _run_length_encode(_without_status_bits(codes))
    # Encode again without the brief levels that appear while the port's bits are switching.
    runs = _run_length_encode(np.repeat(_settled_levels(runs), runs.lengths))
    rest = _resting_level(runs)
    if rest is None:  # Each code is held until the next. The first began before the recording.
        is_pulse = np.ones(len(runs.levels), dtype=bool)
        is_pulse[0] = False
    else:
        is_pulse = runs.levels != rest
        # The first level is a pulse only if it is not 0, and is no longer than the later pulses.
        longest_later = runs.lengths[1:][is_pulse[1:]].max(initial=1)
        if runs.levels[0] == 0 or runs.lengths[0] > longest_later:
            is_pulse[0] = False
    starts = runs.starts[is_pulse]
    sent = _codes_as_sent(runs.levels[is_pulse], rest)
    return [Edge(int(start), str(code)) for start, code in zip(starts, sent, strict=True)]


def _without_status_bits(codes: np.ndarray) -> np.ndarray:
    """Clear the amplifier's status bits, such as a battery warning, from integer trigger samples.

    Status bits are those above the lowest eight that are set both just before a code and during it.
    """
    runs = _run_length_encode(codes)
    low_byte = runs.levels & _CODE_BITS
    usual_low_byte = np.bincount(low_byte, weights=runs.lengths).argmax()
    at_rest = (low_byte == usual_low_byte) & (runs.lengths > _SETTLING_SAMPLES)
    code_comes_next = at_rest[:-1] & (low_byte[1:] != low_byte[:-1])
    bits_shared_with_next = runs.levels[:-1] & runs.levels[1:]
    status_bits = np.bitwise_or.reduce(bits_shared_with_next[code_comes_next]) & ~_CODE_BITS
    return codes & ~status_bits


def _settled_levels(runs: _Runs) -> np.ndarray:
    """Return the level of each run of equal trigger samples, with transitional levels replaced.

    A port's bits do not all switch in the same sample, so brief false levels appear between steady
    ones. Each is replaced by the steady level before it, so that a code starts when all of its bits
    have switched.
    """
    settled = runs.levels.copy()
    steady = np.flatnonzero(runs.lengths > _SETTLING_SAMPLES)
    rest = runs.levels[runs.lengths.argmax()]
    for previous, following in pairwise(steady):
        if following == previous + 1:
            continue
        between = slice(previous + 1, following)
        passing = runs.levels[between]
        before = runs.levels[previous]
        after = runs.levels[following]
        if before != after:
            brief = runs.lengths[between].sum() <= _SETTLING_SAMPLES
            if brief and _are_transitional(passing, before, after):
                settled[between] = before
        elif before == rest and (passing != rest).all():
            # A pulse too short to count as steady. Its true level is the one in which all the
            # changing bits differ from the resting level. Its other levels are transitional.
            changed_bits = passing ^ rest
            all_changed_bits = np.bitwise_or.reduce(changed_bits)
            if all_changed_bits in changed_bits:
                settled[between] = np.where(changed_bits == all_changed_bits, passing, rest)
    return settled


def _are_transitional(levels: np.ndarray, before: int, after: int) -> bool:
    """Tell whether all ``levels`` could occur while a trigger goes from ``before`` to ``after``.

    Each must either be a mixture of the two codes' bits, or lie numerically between them.
    """
    no_foreign_bit = (levels & ~(before | after)) == 0
    common_bits = before & after
    keeps_common_bits = (levels & common_bits) == common_bits
    between_in_size = (min(before, after) < levels) & (levels < max(before, after))
    return bool(((no_foreign_bit & keeps_common_bits) | between_in_size).all())


def _resting_level(runs: _Runs) -> int | None:
    """Return the level at which a trigger idles, or None if each code is held until the next.

    It is the level at which most time is spent, if that level dominates and keeps recurring.
    Otherwise it is 0, if the channel is ever 0.
    """
    levels, level_of_run, visits = np.unique(runs.levels, return_inverse=True, return_counts=True)
    time_shares = np.bincount(level_of_run, weights=runs.lengths) / runs.lengths.sum()
    usual = time_shares.argmax()
    n_runs = len(runs.levels)
    visits_to_zero = np.count_nonzero(runs.levels == 0)

    if visits_to_zero > _STRAY_ZEROS:
        dominates = time_shares[usual] > _REST_SHARE_AGAINST_ZERO
    else:
        # A level that takes every second run separates the codes, however briefly it is held.
        between_all_codes = len(levels) > 2 and visits[usual] >= n_runs // 2
        dominates = time_shares[usual] > _REST_SHARE or between_all_codes
    # Only a third of the runs is required, since one code may directly follow another.
    returned_to = visits[usual] >= max(2, n_runs // 3)
    if returned_to and dominates:
        return int(levels[usual])
    return 0 if visits_to_zero else None


def _codes_as_sent(levels: np.ndarray, rest: int | None) -> np.ndarray:
    """Return the code of each pulse, from its level and the line's resting level.

    If the pulses only add bits to those set at rest, the code is the added bits. If they only
    clear bits (a line that idles high), it is the cleared bits, provided that this gives smaller
    codes or that a level is 0. Otherwise the level itself is the code.
    """
    if not rest or not len(levels):
        return levels
    changed_bits = levels ^ rest
    only_adds_bits = ((levels & rest) == rest).all()
    only_clears_bits = ((levels & ~rest) == 0).all()
    smaller = np.abs(changed_bits).max() < np.abs(levels).max()
    if only_adds_bits or (only_clears_bits and (smaller or (levels == 0).any())):
        return changed_bits
    return levels


def _analog_edges(values: np.ndarray) -> list[Edge]:
    """Return the pulses of a trigger channel that is not in integers: resampled, noisy or in volts.

    There are none unless the peak stands out from the noise. On a noise-free channel with few
    levels, each level is a code.
    """
    rest = np.median(values)
    heights = np.abs(values - rest)
    if heights.max() <= _ANALOG_PEAK_TO_NOISE * np.median(heights):
        return []
    runs = _run_length_encode(values)
    few_levels = len(np.unique(runs.levels)) <= _ANALOG_MOST_LEVELS
    if few_levels and np.median(runs.lengths) > _SETTLING_SAMPLES:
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
        for start, above, length in zip(*_run_length_encode(heights > threshold), strict=True)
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
