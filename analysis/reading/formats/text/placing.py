"""Give each row of a text recording its place in time, and so find the rows that were lost.

The thresholds are choices of ours.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.reading.formats.text.clock import epoch_starts
from analysis.reading.formats.text.counter import rows_advanced
from analysis.reading.formats.text.estimate import Estimate, estimate_rate, rounding_error
from analysis.reading.formats.text.rate import choose_rate, is_usual
from analysis.reading.formats.text.writers import Board
from analysis.reading.timebase import fit_known_rate, fit_time_base
from analysis.reading.xdf import clocks
from paradigms.errors import UserError

_ASSUMED_RATE_HZ = 2000
"""For judging whether times change often enough, where the rate is not known."""
_FEWEST_TIMES = 3
_ENOUGH_TIMES_SHARE = 0.1
"""A column with more different times than this share of the rows was not rounded."""
_LEAST_UNCOUNTED_LOSS = 100
"""Samples. A board's counter misses only whole cycles, and the shortest has 128."""
_LONGEST_COUNTED_LOSS = 150_000
"""Samples: ten minutes at 250 Hz."""
_MOST_GROWTH = 4
"""A counter by which there were over this many samples for each row is not believed."""
_MOST_RATE_FACTOR = 10
"""Times that differ from the rate by a larger factor say nothing about the period."""
_LONGEST_EPOCH_S = 60
"""Times that start again later are those of another recording, or of the same one twice."""
_PLAIN_GAP_PERIODS = 4
_LONGEST_PLAIN_GAP_S = 1
_CATCHING_UP_PERIODS = 0.7
"""A row that follows the one before by less than this had been waiting."""
_REFUTABLE_S = 0.2
_REFUTING_WINDOW_S = 10
"""A counter's jump of over the first of these is checked against so many seconds on each side."""


class Clues(NamedTuple):
    """What a file says about when its rows were sampled."""

    times: Iterator[np.ndarray]
    """Each time column in seconds, which is parsed only when it is asked for."""
    counter: np.ndarray | None
    board: Board
    stated_rate: float | None
    given_rate: float | None
    """From --rate."""

    @property
    def expected_rate(self) -> float | None:
        """The rate in Hz that the user, the file or its board suggests, if any does."""
        return self.given_rate or self.stated_rate or next(iter(self.board.rates_hz), None)


class PlacedRows(NamedTuple):
    """Where the rows of a text recording lie on an even grid of samples."""

    rate: float
    """In Hz."""
    kept: np.ndarray
    """For each row, whether it has a usable time."""
    positions: np.ndarray
    """For each row that is kept, its index on the grid."""
    breaks: np.ndarray
    """The indices on the grid before which the recording was interrupted for an unknown time."""
    resolution: float
    """The shortest loss that would be seen, in seconds. NaN if that is not known."""


def place_rows(clues: Clues, n_rows: int, path: Path, notes: list[str]) -> PlacedRows:
    """Find the rate, and put the rows on a grid with room for the lost ones.

    Warnings for the user are appended to ``notes``.
    """
    times = _finest(clues.times)
    starts_epoch = np.zeros(n_rows, bool)
    if times is not None:
        times, starts_epoch = _laid_end_to_end(times, notes)
    kept, stamps = _usable_stamps(times, clues.expected_rate, n_rows, path)
    advances = None
    if clues.counter is not None:
        advances = rows_advanced(clues.counter[kept], clues.board)
    is_counted = advances is not None and clues.board.counts_packets
    if advances is None:
        advances = np.diff(np.flatnonzero(kept))  # A row without a time keeps its place.
    restarts = _restarts(advances, is_counted) | starts_epoch[kept][1:]
    advances[restarts] = 1

    estimate = None
    if stamps is not None:
        estimate = estimate_rate(stamps, np.cumsum([0, *advances]), clues.expected_rate)
    rate = choose_rate(clues.given_rate, clues.stated_rate, clues.board, estimate, path, notes)
    if stamps is None or estimate is None:
        if not is_counted or clues.board.counter_wraps:
            notes.append("The file has no usable times, so a long loss of samples would go unseen.")
        positions = np.cumsum([0, *advances])
        return PlacedRows(rate, kept, positions, positions[1:][restarts], np.nan)

    refuted = _refuted_jumps(stamps, advances, rate)
    advances[refuted] = 1
    if estimate.is_even and not is_counted:
        advances = np.maximum(advances, _plain_gaps(stamps, 1 / estimate.hertz))
    numbers = np.cumsum([0, *advances])
    # Samples that the counter shows to be lost get stamps too, so that the fit finds only the rest.
    filled = np.interp(np.arange(numbers[-1] + 1), numbers, stamps)
    if clues.expected_rate or is_usual(rate):
        least_loss_s = max(_wait_in_burst(stamps, rate), rounding_error(stamps))
        if is_counted:
            least_loss_s = max(least_loss_s, _LEAST_UNCOUNTED_LOSS / rate)
        base = fit_known_rate(filled, rate, _period(estimate, rate), least_loss_s)
    else:  # No crystal has such a rate, so a program paced the rows.
        base = fit_time_base(filled, declared_rate=0)
    positions = base.positions[numbers]
    resolution = 1 / rate if is_counted else base.resolution
    return PlacedRows(rate, kept, positions, positions[1:][restarts | refuted], resolution)


def _laid_end_to_end(times: np.ndarray, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return times in seconds that go on where an epoch starts, and for each row whether one does.

    The first epoch starts at 0. That the file holds epochs is reported in ``notes``.
    """
    starts_epoch = np.zeros(len(times), bool)
    starts = epoch_starts(times)
    last_times = times[starts - 1]
    if not len(starts) or last_times.max() > _LONGEST_EPOCH_S:
        return times, starts_epoch
    starts_epoch[starts] = True
    period = last_times[0] / (starts[0] - 1)
    jumps = np.zeros(len(times))
    jumps[starts] = last_times + period
    notes.append(f"Its times start again, so it is read as {len(starts) + 1:,} epochs end to end.")
    return times + np.cumsum(jumps), starts_epoch


def _usable_stamps(
    stamps: np.ndarray | None, known_rate: float | None, n_rows: int, path: Path
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return which rows have a time, and their times in seconds. Without times, all rows are kept.

    Raise a UserError if the times go backwards, or were rounded away and are needed for the rate.
    """
    every_row = np.ones(n_rows, bool)
    if stamps is None:
        return every_row, None
    kept = np.abs(stamps) < clocks.ABSURD_S
    duration_s = n_rows / (known_rate or _ASSUMED_RATE_HZ)
    # To be of use, the time must change at least every two seconds.
    if len(np.unique(stamps[kept])) < max(_FEWEST_TIMES, duration_s / 2):
        if known_rate:
            return every_row, None
        raise UserError(
            f"The times in {path} hardly change from row to row, so the sampling rate is not "
            "known. A spreadsheet may have rounded them: use the file as it was recorded, or give "
            "the rate with --rate."
        )
    stamps = clocks.without_outliers(stamps[kept], regular=True)
    if len(clocks.restarts(stamps)) or stamps[-1] <= stamps[0]:
        raise UserError(
            f"The times in {path} go backwards. It may have been sorted, or hold several "
            "recordings. Give each recording as its own file, with its rows in order."
        )
    return kept, stamps


def _finest(times: Iterator[np.ndarray]) -> np.ndarray | None:
    """Return the time column with the most different values, or the first that has enough."""
    finest = None
    most_values = 0
    for column in times:
        n_values = len(np.unique(column))
        if n_values > most_values:
            finest = column
            most_values = n_values
        if n_values > _ENOUGH_TIMES_SHARE * len(column):
            break
    return finest


def _restarts(advances: np.ndarray, is_counted: bool) -> np.ndarray:
    """Return, for each of the counter's advances, whether it says nothing of a loss.

    That is so where the counter steps back, or skips more than the file could have lost. One that
    ``is_counted`` on the board is believed further.
    """
    longest_loss = _LONGEST_COUNTED_LOSS if is_counted else len(advances)
    is_absurd = advances > longest_loss
    if advances[~is_absurd].sum() > _MOST_GROWTH * len(advances) + longest_loss:
        is_absurd = advances > 1
    return (advances == 0) | is_absurd


def _refuted_jumps(stamps: np.ndarray, advances: np.ndarray, rate: float) -> np.ndarray:
    """Return, for each of the counter's advances, whether the stamps leave no time for that loss.

    This happens after the rows that a board still held from before the recording. The lag is a
    stamp less the time that counting gives it. Its minimum is that of rows that came at once.
    """
    refuted = np.zeros(len(advances), bool)
    lag = stamps - np.cumsum([0, *advances]) / rate
    window = round(_REFUTING_WINDOW_S * rate)
    jumps = np.flatnonzero(advances > 1 + _REFUTABLE_S * rate)
    for jump, next_jump in zip(jumps, [*jumps[1:], len(advances)], strict=False):
        lost_s = (advances[jump] - 1) / rate
        before = lag[max(0, jump - window) : jump + 1].min()
        after = lag[jump + 1 : min(jump + window, next_jump) + 1].min()
        if after - before < -lost_s / 2:
            refuted[jump] = True
            lag[jump + 1 :] += lost_s
    return refuted


def _plain_gaps(stamps: np.ndarray, period: float) -> np.ndarray:
    """Return the samples from each evenly stamped row to the next: 1, unless there is a plain gap.

    That is a long step after which the rows do not catch up. Frequent gaps would pass for jitter if
    they were left to the fit of the time base.
    """
    steps = np.diff(stamps) / period
    is_gap = (steps > _PLAIN_GAP_PERIODS) & (steps * period < _LONGEST_PLAIN_GAP_S)
    is_gap[:-1] &= steps[1:] > _CATCHING_UP_PERIODS
    return np.where(is_gap, np.round(steps), 1).astype(int)


def _wait_in_burst(stamps: np.ndarray, rate: float) -> float:
    """Return how many seconds a burst's first sample usually waited. It is 0 without bursts."""
    steps = np.diff(stamps)
    between_bursts = steps[steps > 0.5 / rate]
    return float(np.median(between_bursts)) - 1 / rate if len(between_bursts) else 0.0


def _period(estimate: Estimate, rate: float) -> float:
    """Return the seconds between samples on the computer's clock, by which losses are found."""
    is_near = np.isfinite(estimate.error) and estimate.is_near(rate)
    is_possible = 1 / _MOST_RATE_FACTOR < estimate.hertz / rate < _MOST_RATE_FACTOR
    is_believable = is_near or (estimate.is_steady and is_possible)
    return 1 / estimate.hertz if is_believable else 1 / rate
