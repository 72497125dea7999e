"""A text recording's sampling rate: the user's, the file's, the board's, or else an estimate."""

import re
from pathlib import Path

import numpy as np

from analysis.reading.formats.text.estimate import CRYSTAL_ERROR, Estimate
from analysis.reading.formats.text.writers import Board
from analysis.reading.limits import HIGHEST_RATE, LOWEST_RATE, require_rate
from paradigms.errors import UserError

_RATE_NUMBER = r"(?P<number>\d+(?:\.\d+)?)\s*(?P<kilo>khz)?"
_STATED_RATES = [
    re.compile(rf"(?i)sampl\w*[ _]?(?:rate|freq\w*)[^\d\n]{{0,8}}{_RATE_NUMBER}"),
    re.compile(rf"(?i)\bsampling: ?(?:eeg_)?{_RATE_NUMBER}"),  # Emotiv's.
    re.compile(rf"(?i)^time:{_RATE_NUMBER}hz", re.MULTILINE),  # OpenViBE's.
    re.compile(rf"(?im)^\W*(?:srate|sfreq|fs) *[=:,] *{_RATE_NUMBER}(?:hz)?\W*$"),
]
"""The clearest first."""
_USUAL_RATES_HZ = tuple(np.outer([1, 2, 4, 8, 16, 32], [100, 125, 128, 150, 160, 220]).ravel())
_REMEDY = "If that is wrong, give the true rate with --rate."


def stated_rate(text: str) -> float | None:
    """Return the rate in Hz that a file's comments or heading state, as ``Sample Rate = 250``."""
    for pattern in _STATED_RATES:
        if match := pattern.search(text):
            return float(match["number"]) * (1000 if match["kilo"] else 1)
    return None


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
    if given:
        return _with_any_doubt(given, estimate, notes)
    if stated:
        claim = f"The EEG declares {require_rate(path, stated):g} Hz"
        return _checked(stated, claim, board, estimate, notes)
    if estimate:
        _require_eeg_rate(estimate, path)
    if board.rates_hz and board.is_sure:
        usual = float(board.rates_hz[0])
        claim = f"A {board.name} mostly has {usual:g} Hz"
        if estimate is None and len(board.rates_hz) > 1:
            notes.append(f"{claim}, which is used, as the file gives no rate. {_REMEDY}")
        return _checked(usual, claim, board, estimate, notes)
    if estimate is None:
        raise UserError(
            f"{path} states no sampling rate, and no column is known to hold its times. Give the "
            "rate with --rate, as in --rate 250, or name that column Time."
        )
    return _estimated(estimate, board, notes)


def _checked(
    expected: float, claim: str, board: Board, estimate: Estimate | None, notes: list[str]
) -> float:
    """Return the expected rate, unless the times are far from it and fit another real rate.

    ``claim`` says why it was expected, for the note.
    """
    if estimate and not estimate.is_near(expected):
        other = _nearest(board.rates_hz, estimate)
        if other is None and estimate.is_steady:
            other = _nearest(_USUAL_RATES_HZ, estimate)
        if other:
            notes.append(f"{claim}, but its rows arrived at {other:g} Hz, which is used. {_REMEDY}")
            return other
    return _with_any_doubt(expected, estimate, notes)


def _with_any_doubt(rate: float, estimate: Estimate | None, notes: list[str]) -> float:
    """Return the rate, with a note if the rows arrived at another."""
    if estimate and abs(estimate.hertz / rate - 1) > 2 * CRYSTAL_ERROR + estimate.error:
        notes.append(
            f"It is read at {rate:g} Hz, although its rows arrived at about "
            f"{estimate.hertz:.0f} Hz. {_REMEDY}"
        )
    return rate


def _estimated(estimate: Estimate, board: Board, notes: list[str]) -> float:
    """Return the rate that the times show, with a note unless they only confirm the board's."""
    of_board = _nearest(board.rates_hz, estimate)
    n_rivals = len([rate for rate in board.rates_hz if estimate.is_near(rate)])
    if of_board and of_board == board.rates_hz[0] and n_rivals == 1:
        return of_board
    rate = of_board or _nearest(_USUAL_RATES_HZ, estimate) or round(estimate.hertz, 1)
    notes.append(f"The file states no rate. From its times it is read at {rate:g} Hz. {_REMEDY}")
    return rate


def _require_eeg_rate(estimate: Estimate, path: Path) -> None:
    """Raise a UserError if the rows come too slowly or too quickly to be EEG."""
    if estimate.hertz < LOWEST_RATE:
        raise UserError(
            f"By its times, {path} has a row only every {1 / estimate.hertz:.2g} s, which is no "
            "raw EEG. Set the recording program to save every sample. If it did, give --rate."
        )
    if estimate.hertz > HIGHEST_RATE:
        raise UserError(
            f"By its times, {path} has {estimate.hertz:,.0f} rows a second. Check that its time "
            "column holds seconds or milliseconds, or give --rate."
        )


def is_usual(rate: float) -> bool:
    """Tell whether amplifiers have such a rate in Hz."""
    return rate in _USUAL_RATES_HZ


def _nearest(rates_hz: tuple[float, ...], estimate: Estimate) -> float | None:
    """Return the nearest of the rates that the estimate fits, or None."""
    fitting = [float(rate) for rate in rates_hz if estimate.fits(rate)]
    return min(fitting, key=lambda rate: abs(estimate.hertz / rate - 1), default=None)
