"""Formulas that describe one signal. Times are in seconds and evenly spaced, one per value."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

# Choices of ours, for the sum of sines.
_ZERO_PADDING = 8
"""The signal is padded to this many times its length, to find a sine's starting frequency."""
_MOST_EVALUATIONS = 20
"""The limit on evaluations of the fit, each time that the frequencies are refined."""
_SINGULAR_CUTOFF = 1e-6
"""Keeps the amplitudes finite when two sines have nearly the same frequency."""

_GENETIC_SEARCH = {
    "function_set": ("add", "sub", "mul", "sin", "sqrt"),
    "population_size": 300,
    "generations": 10,
    "const_range": (-20, 20),
    "init_depth": (2, 4),
    "stopping_criteria": 0.999,
    "parsimony_coefficient": 0.003,
}
"""gplearn's settings. The thumb-index paper's formulas have these functions; the rest is ours."""


def sum_of_sines(times: np.ndarray, values: np.ndarray, n_sines: int) -> np.ndarray:
    """Fit ``n_sines`` sines of free frequency, amplitude and phase. Return their sum at ``times``.

    They are added one by one. Each starts at the strongest frequency that is still unexplained,
    and then all the frequencies are refined together.
    """
    n_padded = _ZERO_PADDING * len(times)
    spectrum_frequencies = np.fft.rfftfreq(n_padded, times[1] - times[0])

    def errors(frequencies: np.ndarray) -> np.ndarray:
        return _sines_at(frequencies, times, values) - values

    frequencies = np.empty(0)
    residual = values
    for _ in range(n_sines):
        amplitudes = np.abs(np.fft.rfft(residual, n_padded))
        frequencies = np.append(frequencies, spectrum_frequencies[amplitudes.argmax()])
        frequencies = optimize.least_squares(errors, frequencies, max_nfev=_MOST_EVALUATIONS).x
        residual = values - _sines_at(frequencies, times, values)
    return _sines_at(frequencies, times, values)


def _sines_at(frequencies: np.ndarray, times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the least-squares fit to ``values`` of sines with these fixed frequencies in Hz."""
    phases = 2 * np.pi * np.outer(times, frequencies)
    # A weighted sum of a sine and a cosine is a sine of any amplitude and phase.
    waves = np.hstack([np.sin(phases), np.cos(phases)])
    coefficients, *_ = np.linalg.lstsq(waves, values, rcond=_SINGULAR_CUTOFF)
    return waves @ coefficients


class Formula(NamedTuple):
    """A function of time that was fitted to a signal."""

    values: np.ndarray
    """The function's values at the signal's times."""
    text: str


def symbolic_regression(times: np.ndarray, values: np.ndarray, seed: int) -> Formula:
    """Evolve a formula of time that fits ``values``, by genetic programming.

    Formulas compete by their correlation with the values. The winner's scale and offset are then
    found by least squares. This is a simplification of the thumb-index paper's method, which fits
    a weight to each term of a formula and selects formulas by their mean squared residual.
    """
    from gplearn.genetic import SymbolicRegressor  # It is slow to load.

    search = SymbolicRegressor(
        metric="pearson", feature_names=["t"], random_state=seed, **_GENETIC_SEARCH
    )
    time_column = times[:, np.newaxis]
    curve = search.fit(time_column, values).predict(time_column)
    regressors = np.column_stack([curve, np.ones_like(curve)])
    (scale, offset), *_ = np.linalg.lstsq(regressors, values)
    # A fitted SymbolicRegressor prints as its best formula.
    return Formula(scale * curve + offset, f"{offset:.3g} {scale:+.3g} × {search}")
