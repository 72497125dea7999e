"""Each filter and feature, against an independent reference or a known answer."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.geometry.mean import mean_riemann
from pyriemann.geometry.tangentspace import tangent_space
from pyriemann.spatialfilters import CSP
from scipy import signal
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, PredefinedSplit
from sklearn.svm import SVC

from analysis.cleaning.filters import band_pass, regress_out, without_mains
from analysis.cleaning.scalp import pair_weights, weighted_average_reference
from analysis.decoding.estimators.summaries import covariances
from analysis.decoding.estimators.tangents import RhythmFeatures, centre_of
from analysis.papers.leg_imagery.findings import morlet_energy
from analysis.papers.parts import descriptors
from analysis.papers.parts.classifiers import SearchedSvm
from analysis.papers.parts.curve_fits import sum_of_sines, symbolic_regression
from analysis.papers.parts.selection import (
    TRIAL,
    AgainstRest,
    CspEnergy,
    MostLateralised,
    lateralisation,
)
from analysis.papers.parts.time_points import LinearVote, RadialUnits, as_points
from paradigms.errors import UserError

RATE = 250
TIMES = np.arange(8 * RATE) / RATE
MIDDLE = slice(2 * RATE, -2 * RATE)


def sine(hertz):
    return np.sin(2 * np.pi * hertz * TIMES)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


@pytest.mark.parametrize(
    ("band", "order"), [((8, 12), 4), ((7, 10), 5), ((0, 15), 4), ((3, None), 4)]
)
def test_filters_are_mnes_butterworths(band, order):
    values = noise(len(TIMES))
    low, high = band
    design = {"order": order, "ftype": "butter", "output": "sos"}
    theirs = mne.filter.filter_data(
        values, RATE, low or None, high, method="iir", iir_params=design, verbose="error"
    )
    np.testing.assert_allclose(
        band_pass(values, band, RATE, order)[MIDDLE], theirs[MIDDLE], atol=2e-3
    )


def test_a_band_above_nyquist_is_named():
    with pytest.raises(UserError, match="90–130 Hz band needs a sampling rate above 260"):
        band_pass(sine(1), (90, 130), RATE)


def test_the_notch_and_the_regression_remove_only_their_own():
    cleaned = without_mains(sine(20) + sine(50) + sine(60), RATE)
    np.testing.assert_allclose(cleaned[MIDDLE], sine(20)[MIDDLE], atol=0.01)
    eyes = np.array([sine(1), sine(2)])
    np.testing.assert_allclose(
        regress_out(sine(10) + [[3, -2]] @ eyes, eyes)[0], sine(10), atol=1e-9
    )


def test_the_weighted_reference_removes_what_is_common_and_trusts_neighbours():
    matrix = weighted_average_reference(["C3", "Cz", "C4", "unknown"])
    np.testing.assert_allclose(matrix @ np.ones(4), [0, 0, 0, 1], atol=1e-12)
    assert matrix[0, 1] < matrix[0, 2] < matrix[0, 3] == 0


def test_the_papers_window_gives_38_areas():
    ramp = np.broadcast_to((np.arange(800) + 0.5) / 500, (1, 2, 800))
    areas = descriptors.flat(descriptors.areas(ramp, 500, 0.16, 0.08))
    np.testing.assert_allclose(areas[0], np.tile(0.16 * 0.08 * np.arange(1, 20), 2))


@given(st.sampled_from([125, 250, 256, 500]), st.sampled_from([0.5, 0.75, 1.0, 2.0]))
def test_windows_step_through_two_seconds(rate, seconds):
    parts = descriptors.windows(np.arange(2.0 * rate)[None] / rate, rate, seconds, 0.1)
    expected = np.arange(0, 2.001 - seconds, 0.1)
    np.testing.assert_allclose(parts[:, 0, 0], expected, atol=1 / rate)


def test_spectra_of_a_sine():
    hertz, density = descriptors.welch(2 * sine(11)[: 2 * RATE], RATE, "boxcar")
    np.testing.assert_allclose(density, np.where(hertz == 11, 2.0, 0.0), atol=1e-9)
    powers = descriptors.band_powers(2 * sine(20), RATE, [(7, 13), (13, 25)])
    np.testing.assert_allclose(powers, [0, 2], atol=1e-9)
    assert descriptors.spectral_energy(sine(5)) == pytest.approx(np.sum(sine(5) ** 2))


def test_hjorth_correlation_autoregression_and_peaks():
    expected = [0.5, 2 * np.sin(np.pi * 10 / RATE), 1]
    np.testing.assert_allclose(descriptors.hjorth(sine(10)), expected, rtol=0.002)
    values = noise(3, 100)
    np.testing.assert_allclose(
        descriptors.correlations(values), np.corrcoef(values)[[0, 0, 1], [1, 2, 2]]
    )
    np.testing.assert_allclose(covariances(values, 0), np.cov(values, bias=True))
    process = signal.lfilter([1], [1, -0.5, 0.3, -0.2, 0.1], noise(20_000))
    np.testing.assert_allclose(
        descriptors.autoregression(process, 4), [0.5, -0.3, 0.2, -0.1], atol=0.02
    )
    np.testing.assert_allclose(descriptors.peaks(sine(1.25), TIMES, (0.4, 0.8), -1), [-1, 0.6])


def test_morlet_energy_is_the_papers_integral():
    values = noise(len(TIMES))
    frequency = 10.0
    middle = 1000
    scale = 1 / frequency
    eta = (TIMES - TIMES[middle]) * frequency
    wavelet = np.pi**-0.25 * np.exp(2j * np.pi * eta - eta**2 / 2)
    expected = abs(values @ wavelet.conj() / RATE / np.sqrt(scale)) ** 2
    energy = morlet_energy(values[None, None], RATE, np.array([frequency]), step=1)
    assert energy[0, 0, middle] == pytest.approx(expected, rel=1e-3)


def test_csp_has_pyriemanns_filters():
    labels = np.arange(40) % 2
    epochs = noise(40, 4, 200)
    epochs[np.arange(40), labels] *= 3
    matrices = covariances(noise(4, 4, seed=1) @ epochs)
    ours = CspEnergy(2).fit_transform(matrices, labels)
    theirs = CSP(2, metric="euclid").fit_transform(matrices, labels)
    np.testing.assert_allclose(np.sort(ours.std(axis=0)), np.sort(theirs.std(axis=0)))


def test_the_lateralised_component_is_chosen():
    labels = np.arange(10) % 2
    power = np.ones((10, 2, 5))
    power[np.arange(10), 1 - labels, 3] = 0.4  # The left hand lowers C4, and the right hand C3.
    np.testing.assert_allclose(lateralisation(power, labels), [0, 0, 0, 0.6, 0])
    assert MostLateralised(1).fit(power, labels).chosen_ == [3]


def test_each_lda_finds_its_class_in_whichever_window_it_is():
    trials = np.arange(90)
    labels = trials % 3
    telling_window = trials % 4
    pairs = 0.3 * noise(90, 2, 4, 5)
    pairs[trials, TRIAL, telling_window, labels] += 5
    step = AgainstRest().fit(pairs, labels)
    assert list(step.weights_.argmax(axis=1)) == [0, 1, 2]
    assert list(step.transform(pairs).argmax(axis=1)) == list(labels)


def test_the_linear_vote_is_least_squares_and_the_units_are_gaussians():
    labels = np.arange(10) % 2
    known = noise(10, 9, 3)
    unknown = noise(50, 9, 3, seed=1)
    line = LinearRegression().fit(as_points(known), np.repeat(labels, 9))
    votes = line.predict(as_points(unknown)).reshape(50, 9) > 0.5
    expected = np.mean(votes, axis=1) > 0.5
    np.testing.assert_array_equal(LinearVote().fit(known, labels).predict(unknown), expected)
    units = RadialUnits(2).fit(np.array([[-1.0], [1.0]]))
    np.testing.assert_allclose(units.transform(np.zeros((1, 1))), np.exp([[-0.5, -0.5]]))


def test_the_grid_search_is_scikit_learns():
    values = noise(80, 2)
    radii = np.hypot(*values.T)
    labels = np.where(radii > np.median(radii), 1, 0)
    in_later_half = [np.sum(labels[:i] == label) >= 20 for i, label in enumerate(labels)]
    grid = {"C": [1.0, 10.0, 100.0], "gamma": [0.05, 0.5]}
    theirs = GridSearchCV(SVC(), grid, cv=PredefinedSplit(in_later_half)).fit(values, labels)
    ours = SearchedSvm().fit(values, labels).svm_
    assert {"C": ours.C, "gamma": ours.gamma} == theirs.best_params_


def test_curve_fits_recover_their_own_kind_of_curve():
    times = TIMES[:400:2]
    waves = 2 * np.sin(2 * np.pi * 3.3 * times + 1) + np.sin(2 * np.pi * 7.9 * times)
    np.testing.assert_allclose(sum_of_sines(times, waves, 2), waves, atol=1e-4)
    fitted, formula = symbolic_regression(times, 3 * times**2 - 1, seed=0)
    np.testing.assert_allclose(fitted, 3 * times**2 - 1, atol=0.2)
    assert "t" in formula


def test_rhythm_vectors_are_pyriemanns_tangent_vectors_weighted():
    channels = ["C3", "Cz", "O1"]
    epochs = noise(3, 3, seed=1) @ noise(30, 3, 300)
    features = RhythmFeatures(channels, RATE)
    views = features.covariances(epochs)
    centres = [centre_of(view) for view in views]
    np.testing.assert_allclose(centres[1], mean_riemann(views[1]), rtol=1e-4, atol=1e-6)
    np.testing.assert_allclose(
        views[1][0, 0, 3], np.cov(epochs[0, 0, :-8], epochs[0, 0, 8:], bias=True)[0, 1], rtol=1e-3
    )
    expected = tangent_space(0.9 * views[0] + 0.1 * centres[0], centres[0])
    weights = pair_weights(channels)[np.triu_indices(3)]
    np.testing.assert_allclose(
        features.vectors(views, centres)[:, :6], expected * weights, atol=1e-9
    )
    assert weights[0] == 1 > weights[1] > weights[2]
