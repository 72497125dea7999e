"""Number a text recording's rows by the board's counter, which skips where samples were lost.

The thresholds are choices of ours.
"""

from statistics import mode

import numpy as np

from analysis.reading.formats.text.writers import GANGLION, Board
from analysis.reading.triggers.runs import latest_true, run_length_encode

_FEWEST_ROWS = 10
_COUNTER_LIMIT = 2**32
_REGULAR_SHARE = 0.6
"""A column is a counter if this share of its steps are the same."""
_MOST_ROWS_PER_PACKET = 32
_BACKWARD_SHARE = 1 / 8
"""A step that leaves out all but this share of the counter's cycle is a step back."""
_GANGLION_CYCLE = 100
"""A Ganglion's packets count to 100, or from 100 to 200, by how their samples are compressed."""


def rows_advanced(counter: np.ndarray, board: Board) -> np.ndarray | None:
    """Return by how many samples each row follows the one before it: 1, or more after a loss.

    The result has an entry for each row but the first, which is 0 where the counter steps back. The
    counter may wrap around, and may count packets of several rows. Return None if it is too
    irregular to be a counter.
    """
    is_count = np.abs(counter) < _COUNTER_LIMIT
    if len(counter) < _FEWEST_ROWS or np.mean(is_count) < _REGULAR_SHARE:
        return None
    counts = counter[latest_true(is_count)].astype(np.int64)
    runs = run_length_encode(counts)
    rows_per_packet = mode(runs.lengths.tolist())
    if rows_per_packet == 1:
        return _packets_advanced(counts, board.counter_wraps)
    if rows_per_packet > _MOST_ROWS_PER_PACKET:  # It counts something else, such as trials.
        return None
    is_ganglion = board.name == GANGLION.name
    packets: np.ndarray | None
    if is_ganglion:
        packets = _ganglion_advanced(runs.levels)
    else:
        packets = _packets_advanced(runs.levels, board.counter_wraps)
    if packets is None or not len(packets) or mode(packets.tolist()) != 1:
        return None
    advances = np.ones(len(counter) - 1, int)
    advances[runs.starts[1:] - 1] = np.maximum(0, 1 + (packets - 1) * rows_per_packet)
    # A packet that lacks a row lost it in the file. The first and the last may only be cut.
    missing_rows = (rows_per_packet - runs.lengths[1:-1]).clip(0)
    if is_ganglion:
        missing_rows[runs.levels[1:-1] == 0] = 0
    elif np.mean(runs.lengths == rows_per_packet) < _REGULAR_SHARE:
        return None
    advances[runs.starts[2:] - 1] += missing_rows
    return advances


def _ganglion_advanced(counts: np.ndarray) -> np.ndarray:
    """Return by how many packets each of a Ganglion's packets follows the one before it."""
    in_cycle = counts % _GANGLION_CYCLE
    # Firmware 2 puts a packet 0 with one sample after packet 100 or 200, which is no loss.
    advances = np.maximum(1, np.diff(in_cycle) % _GANGLION_CYCLE)
    # In recordings of firmware 3, the first cycle ends at 98.
    first_wrap = np.flatnonzero(np.diff(in_cycle) < 0)[:1]
    advances[first_wrap[(in_cycle[first_wrap] == 98) & (advances[first_wrap] == 2)]] = 1
    return advances


def _packets_advanced(counts: np.ndarray, may_wrap: bool) -> np.ndarray | None:
    """Return what ``rows_advanced`` does, in packets, for a counter with one count a packet."""
    steps = np.diff(counts)
    usual_step = mode(steps.tolist()) if len(steps) else 0
    if usual_step < 1 or np.mean(steps == usual_step) < _REGULAR_SHARE:
        return None
    # One wrong count between two right ones is no loss. A Daisy gives 142, 142, 146.
    counts = counts.copy()
    between = np.flatnonzero(counts[2:] - counts[:-2] == 2 * usual_step) + 1
    counts[between] = counts[between - 1] + usual_step
    steps = np.diff(counts)
    if not may_wrap:
        return (steps // usual_step).clip(0)
    modulus = int(np.ptp(counts)) + usual_step
    advances = (steps % modulus) // usual_step
    # A board whose counter starts again at 1 and not 0 has lost nothing there.
    wraps = steps < -modulus / 2
    if np.count_nonzero(wraps) > 2:
        advances[wraps] -= max(0, int(np.median(advances[wraps])) - 1)
    advances = np.maximum(1, advances)
    # A radio that is failing sends old counts again, which is no loss of almost a whole cycle.
    advances[steps % modulus > (1 - _BACKWARD_SHARE) * modulus] = 0
    return advances
