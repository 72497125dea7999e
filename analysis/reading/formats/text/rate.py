"""A text recording's sampling rate: the user's, the file's, the board's, or else an estimate.

Rows reach the computer in bursts, the first of which may hold all that the board had buffered. So
their times are the last resort. The thresholds are choices of ours.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.reading.formats.text.writers import Board
from analysis.reading.limits import HIGHEST_RATE, LOWEST_RATE, require_rate
from paradigms.errors import UserError

_STATED_RATE = re.compile(
    r"(?i)(?:sampl\w*[ _]?(?:rate|freq\w*)|sampling:|\b(?:srate|sfreq|fs)\b|\btime:(?=\d+hz))"
    r"[^\d\n]{0,8}(?P<number>\d+(?:\.\d+)?)\s*(?P<kilo>khz)?"
)
_USUAL_RATES_HZ = tuple(np.outer([1, 2, 4, 8, 16, 32], [100, 125, 128, 150, 160, 220]).ravel())
_CRYSTAL_ERROR = 0.006
"""How far a board's true rate may be from its nominal one. A Ganglion's is 0.5 % lower."""
_MOST_ERROR = 0.05
"""However rough an estimate is, it is not rounded by more than this."""
_STEADY_ERROR = 0.01
_CONTRADICTION = 0.1
"""Times that differ from the expected rate by less than this never overrule it."""

# The rate is measured between rows that are up to a quarter of the recording apart, within these.
_NEAREST_S = 1.5
_FARTHEST_S = 10
_FEWEST_BURSTS = 3
_BURST_JITTER_S = 0.02
_INLIER_SPREADS = 3
_LEAST_INLIER_SHARE = 0.01

_REMEDY = "If that is wrong, give the true rate with --rate."


class Estimate(NamedTuple):
    """The rate at which a file's rows arrived."""

    hertz: float
    error: float
    """As a share of the rate."""

    @property
    def is_steady(self) -> bool:
        """Whether the rows came so evenly that the estimate is believed before anything else."""
        return self.error < _STEADY_ERROR

    def fits(self, rate: float) -> bool:
        """Tell whether a board with this nominal rate in Hz could have given the rows."""
        return abs(self.hertz / rate - 1) <= min(_CRYSTAL_ERROR + self.error, _MOST_ERROR)

    def is_near(self, rate: float) -> bool:
        """Tell whether it differs too little from a rate in Hz to overrule it."""
        return abs(self.hertz / rate - 1) <= _CONTRADICTION + self.error


def stated_rate(text: str) -> float | None:
    """Return the rate in Hz that a file's comments or heading state, as ``Sample Rate = 250``."""
    match = _STATED_RATE.search(text)
    if not match:
        return None
    return float(match["number"]) * (1000 if match["kilo"] else 1)


def estimate_rate(stamps: np.ndarray, numbers: np.ndarray) -> Estimate:
    """Measure the rate of rows with these stamps in seconds and these sample numbers.

    Only the last row of each burst is used, since it was stamped as soon as it was sampled. Of the
    periods between such rows the commonest is taken, so that losses and stalls do not count.
    """
    seconds = stamps[-1] - stamps[0]
    mean_period = seconds / numbers[-1]
    burst_ends = np.flatnonzero(np.diff(stamps) > mean_period / 2)[1:]  # The first is backlog.
    times = stamps[burst_ends]
    samples = numbers[burst_ends]
    farthest = np.clip(seconds / 4, _NEAREST_S, _FARTHEST_S) / mean_period
    distances = np.array([1 / 3, 2 / 3, 1]) * farthest
    later = np.searchsorted(samples, samples[:, None] + distances)  # (bursts, distances)
    earlier, _ = np.nonzero(later < len(samples))
    later = later[later < len(samples)]
    elapsed = times[later] - times[earlier]
    counted = samples[later] - samples[earlier]
    if len(elapsed) < _FEWEST_BURSTS or np.median(elapsed) <= 0:
        return Estimate(1 / mean_period, np.inf)

    periods = elapsed / counted
    usual, spread = _densest_half(periods)
    inliers = np.abs(periods - usual) <= max(_INLIER_SPREADS * spread, _LEAST_INLIER_SHARE * usual)
    if usual <= 0 or elapsed[inliers].sum() <= 0:
        return Estimate(1 / mean_period, np.inf)
    error = spread / usual
    if len(burst_ends) < len(stamps) / 2:  # A few bursts say too little of their own jitter.
        error += _BURST_JITTER_S / (times[-1] - times[0])
    return Estimate(float(counted[inliers].sum() / elapsed[inliers].sum()), float(error))


def _densest_half(values: np.ndarray) -> tuple[float, float]:
    """Return the middle value and half the range of the half of the values that lie closest."""
    ordered = np.sort(values)
    half = len(ordered) // 2
    ranges = ordered[half:] - ordered[: len(ordered) - half]
    first = int(ranges.argmin())
    return float(ordered[first + half // 2]), float(ranges[first] / 2)


def choose_rate(
    given: float | None,
    stated: float | None,
    board: Board,
    estimate: Estimate | None,
    path: Path,
    notes: list[str],
) -> float:
    """Return the rate in Hz. Raise a UserError if nothing gives one.

    ``given`` is the user's, ``stated`` the file's, and ``estimate`` that of its times, if it has
    any. Whatever had to be estimated, or is contradicted by the times, is reported in ``notes``.
    """
    if estimate and not (given or stated):
        _require_eeg_rate(estimate, path)
    expected = given or stated or (board.rates_hz[0] if board.rates_hz else None)
    if expected is None:
        if estimate is None:
            raise UserError(
                f"{path} states no sampling rate, and has no times that show it. Give the "
                "amplifier's rate with --rate, as in --rate 250."
            )
        return _estimated(_rounded(estimate), notes)
    rate = float(require_rate(path, expected))
    if not (given or stated or board.is_sure):
        if estimate is None:
            notes.append(f"The file states no rate, so it is read at {rate:g} Hz. {_REMEDY}")
            return rate
        return _estimated(_nearest(board.rates_hz, estimate) or _rounded(estimate), notes)
    if estimate is None or abs(estimate.hertz / rate - 1) <= 2 * _CRYSTAL_ERROR + estimate.error:
        return rate

    other = _nearest(board.rates_hz, estimate) if board.rates_hz else None
    if other is None and estimate.is_steady:
        other = _nearest(_USUAL_RATES_HZ, estimate)
    if other and not given and not estimate.is_near(rate):
        claim = (
            f"The EEG declares {rate:g} Hz" if stated else f"A {board.name} mostly has {rate:g} Hz"
        )
        notes.append(f"{claim}, but its rows arrived at {other:g} Hz, which is used. {_REMEDY}")
        return other
    notes.append(
        f"It is read at {rate:g} Hz, although its rows arrived at about {estimate.hertz:.0f} Hz. "
        f"{_REMEDY}"
    )
    return rate


def _require_eeg_rate(estimate: Estimate, path: Path) -> None:
    """Raise a UserError if the rows come too slowly or too quickly to be EEG."""
    if estimate.hertz < LOWEST_RATE:
        raise UserError(
            f"By its times, {path} has only {estimate.hertz:.2g} rows a second, which is no raw "
            "EEG. Set the recording program to save every sample. If it did, give --rate."
        )
    if estimate.hertz > HIGHEST_RATE:
        raise UserError(
            f"By its times, {path} has {estimate.hertz:,.0f} rows a second. Check that its time "
            "column holds seconds or milliseconds, or give --rate."
        )


def _estimated(rate: float, notes: list[str]) -> float:
    notes.append(f"The file states no rate. From its times it is read at {rate:g} Hz. {_REMEDY}")
    return rate


def _nearest(rates_hz: tuple[float, ...], estimate: Estimate) -> float | None:
    """Return the nearest of the rates, or None if the estimate does not fit even that."""
    nearest = min(rates_hz, key=lambda rate: abs(estimate.hertz / rate - 1))
    return float(nearest) if estimate.fits(nearest) else None


def _rounded(estimate: Estimate) -> float:
    """Return the usual rate that an estimate fits, or else the estimate to a tenth of a hertz."""
    return _nearest(_USUAL_RATES_HZ, estimate) or round(estimate.hertz, 1)
