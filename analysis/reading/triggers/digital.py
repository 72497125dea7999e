"""The codes on a trigger channel of integers.

The thresholds are choices of ours.
"""

from typing import NamedTuple

import numpy as np

from analysis.reading.triggers import held_bits
from analysis.reading.triggers.runs import Edge, Runs, latest_true, run_length_encode
from analysis.reading.triggers.settling import settled

_ALL_LINES_HIGH = 255
_NO_CHANGE = -1
"""Brain Products' LSL connectors send this in every sample in which the port did not change."""
_MOST_REPEATS_SHARE = 0.1
"""It may seem to repeat a value where samples were lost."""
_CODE_TO_IDLE = 0.8
"""On a port, a code lasts less than this share of the time between codes."""
_MOST_PRESSED_SHARE = 0.5
"""Presses within a code last less than this share of the time that the code has by itself."""
_REST_TO_PULSE = 4
"""A negative level is the rest if it lasts this many times as long as the shorter codes."""

_STRAY_ZEROS = 2
"""A line may be at 0 this often without resting there, as before and after the experiment."""
_REST_SHARE = 0.6
"""A level is the resting one if the line spends over this share of its time there."""
_REST_SHARE_AGAINST_ZERO = 0.8
"""The same, for a line that also keeps returning to 0."""


class Codes(NamedTuple):
    """What a trigger channel carries."""

    sent: list[Edge]
    """The experiment's codes."""
    other_inputs: list[Edge]
    """Each rise of a bit above the port's eight that is no part of the codes, such as a button."""
    removed_bits: int = 0
    """The inputs that were held across a code, and were taken out of it."""
    n_resumed: int = 0
    """How often a code went on after a press within it, and was not counted again."""
    is_noisy: bool = False
    """Whether its whole numbers were taken for an analog input's noise, and not for codes."""

    def notes(self, channel: str) -> list[str]:
        """Return sentences for the user, where the codes on this channel are not its levels."""
        notes = []
        if self.removed_bits:
            places = range(self.removed_bits.bit_length())
            values = ", ".join(str(2**place) for place in places if self.removed_bits & 2**place)
            notes.append(
                f"On {channel}, inputs are held while codes come, as by a button. Their values "
                f"({values}) are taken out of those codes."
            )
        if self.n_resumed:
            notes.append(
                f"On {channel}, bits come and go within a long code ({self.n_resumed:,} ×), as "
                "from a button. That code counts once."
            )
        if self.is_noisy:
            notes.append(
                f"On {channel}, many levels lie close together, as noise does. They are no events: "
                "only pulses that stand out from them are."
            )
        return notes


def digital_codes(values: np.ndarray) -> Codes:
    """Return the codes on a trigger channel of integers, of shape (samples,)."""
    runs = _without_negative_rest(_as_port_levels(run_length_encode(values)))
    runs = runs.with_levels(runs.levels & ~held_bits.amplifier_bits(runs))
    beside = held_bits.bits_beside_the_port(runs)
    other_inputs = _rises(runs.with_levels(runs.levels & beside & held_bits.INPUT_BITS))
    runs = runs.with_levels(runs.levels & ~beside)
    runs = settled(runs)
    # A hold on one of the port's own lines may be a long code, so it is an event like the others.
    held = held_bits.held_on_the_port(runs)
    pulses, n_resumed = _pulses(runs.with_levels(runs.levels ^ held))
    sent = sorted(pulses + _rises(runs.with_levels(held)))
    removed_bits = int(np.bitwise_or.reduce(held))
    for edge in other_inputs:
        removed_bits |= int(edge.code)
    return Codes(sent, other_inputs, removed_bits, n_resumed)


def _as_port_levels(runs: Runs) -> Runs:
    """Return the port's own levels, if the channel gives only their changes. Else return ``runs``.

    Such a channel is ``_NO_CHANGE`` but for single samples, and these often say that the port is
    back at 0, or at 255 if it idles high.
    """
    is_change = runs.levels != _NO_CHANGE
    changes = runs.levels[is_change]
    if not len(changes) or (changes < 0).any() or (runs.lengths[is_change] > 1).any():
        return runs
    # Labels between blanks of -1 look alike, but they often repeat, which a change never does.
    if np.count_nonzero(changes[1:] == changes[:-1]) > _MOST_REPEATS_SHARE * len(changes):
        return runs
    until_next = np.diff(runs.starts[is_change])
    for idle in (0, _ALL_LINES_HIGH):
        is_idle = changes[:-1] == idle
        if np.count_nonzero(changes == idle) < max(2, len(changes) // 4) or is_idle.all():
            continue
        # A port is idle for longer than it has a code, and a label 0 lasts as long as the others.
        if np.median(until_next[~is_idle]) < _CODE_TO_IDLE * np.median(until_next[is_idle]):
            levels = runs.levels[latest_true(is_change)]
            levels[: is_change.argmax()] = idle  # Before the first change.
            return runs.with_levels(levels)
    return runs


def _without_negative_rest(runs: Runs) -> Runs:
    """Move a negative resting level to 0, where it is an offset or stands for "no code"."""
    is_negative = runs.levels < 0
    if is_negative.all():
        rests_at_its_lowest = runs.levels[runs.lengths.argmax()] == runs.levels.min()
        return runs.with_levels(runs.levels - runs.levels.min()) if rests_at_its_lowest else runs
    is_positive = runs.levels > 0
    if len(np.unique(runs.levels[is_negative])) != 1 or not is_positive.any():
        return runs
    if np.count_nonzero(is_negative[:-1] & (runs.levels[1:] == 0)) > _STRAY_ZEROS:
        return runs  # The line goes from it straight to 0, so 0 is a code or the rest.
    # The negative level may also be a code, as on a line that holds -1 or 1 for each trial.
    pauses = np.median(runs.lengths[is_negative])
    if pauses > _REST_TO_PULSE * np.quantile(runs.lengths[is_positive], 0.25):
        return runs.with_levels(np.where(is_negative, 0, runs.levels))
    return runs


def _rises(runs: Runs) -> list[Edge]:
    """Return an edge wherever bits go up. Its code is those bits."""
    risen = runs.levels[1:] & ~runs.levels[:-1]
    changes = zip(runs.starts[1:], risen, strict=True)
    return [Edge(int(start), str(bits)) for start, bits in changes if bits]


def _pulses(runs: Runs) -> tuple[list[Edge], int]:
    """Return an edge for each run that is not at rest, and how many runs only resumed a code."""
    rest = _resting_level(runs)
    resumes = np.zeros(len(runs.levels), dtype=bool)
    if rest is None:  # Each code is held until the next. The first began before the recording.
        is_pulse = np.ones(len(runs.levels), dtype=bool)
        is_pulse[0] = False
    else:
        resumes = _resumes(runs.levels ^ rest, runs.lengths)
        is_pulse = (runs.levels != rest) & ~resumes
        # The first level is a pulse only if it is not 0, and is no longer than the later pulses.
        longest_later = runs.lengths[1:][is_pulse[1:]].max(initial=1)
        if runs.levels[0] == 0 or runs.lengths[0] > longest_later:
            is_pulse[0] = False
    starts = runs.starts[is_pulse]
    sent = _codes_as_sent(runs.levels[is_pulse], rest)
    found = [Edge(int(start), str(code)) for start, code in zip(starts, sent, strict=True)]
    return found, int(resumes.sum())


def _resumes(bits: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return, for each run, whether it is only a code going on after a press within it.

    ``bits`` are those in which each run differs from the rest. In 0, 1, 17, 1, 0 the code 1 comes
    once, if 17 is brief and the bit 16 is in no code of its own.
    """
    resumes = np.zeros(len(bits), dtype=bool)
    at_rest = np.flatnonzero(bits == 0)
    if len(at_rest) <= _STRAY_ZEROS:
        return resumes
    from_rest = np.unique(bits[at_rest[:-1] + 1])
    replaces_a_code = ((bits[:-1] & ~bits[1:]) != 0) & ((bits[1:] & ~bits[:-1]) != 0)
    bits_of_replacements = np.bitwise_or.reduce(bits[1:][replaces_a_code])
    for index in np.flatnonzero(np.diff(at_rest) > 3):  # At least three runs between two rests.
        span = slice(at_rest[index] + 1, at_rest[index + 1])
        code = bits[span.start]
        is_code = bits[span] == code
        added = np.bitwise_or.reduce(bits[span] ^ code)
        is_brief = (
            lengths[span][~is_code].sum() < _MOST_PRESSED_SHARE * lengths[span][is_code].sum()
        )
        not_taps = from_rest[(from_rest & ~added) != 0]  # Of that button by itself.
        in_other_codes = added & (np.bitwise_or.reduce(not_taps) | bits_of_replacements)
        if is_code[-1] and is_brief and not in_other_codes:
            resumes[span] = is_code
            resumes[span.start] = False
    return resumes


def _resting_level(runs: Runs) -> int | None:
    """Return the level at which a trigger idles, or None if each code is held until the next.

    It is the level at which most time is spent, if that level dominates and keeps recurring.
    Otherwise it is 0, if the channel is ever 0, or 255, if it keeps returning to that.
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
    if visits_to_zero:
        return 0
    idles_high = np.count_nonzero(runs.levels == _ALL_LINES_HIGH) >= max(2, n_runs // 3)
    return _ALL_LINES_HIGH if idles_high else None


def _codes_as_sent(levels: np.ndarray, rest: int | None) -> np.ndarray:
    """Return the code of each pulse, from its level and the line's resting level.

    If the pulses only add bits to those set at rest, the code is the added bits. If they only
    clear bits (a line that idles high), it is the cleared bits, provided that this gives smaller
    codes or that a level is 0. Otherwise the level itself is the code, as it always is where only
    the rest is negative.
    """
    if not rest or not len(levels):
        return levels
    if rest < 0 <= levels.min():
        return levels
    changed_bits = levels ^ rest
    only_adds_bits = ((levels & rest) == rest).all()
    only_clears_bits = ((levels & ~rest) == 0).all()
    smaller = np.abs(changed_bits).max() < np.abs(levels).max()
    if only_adds_bits or (only_clears_bits and (smaller or (levels == 0).any())):
        return changed_bits
    return levels
