import mne
import numpy as np
import pytest
from scipy import signal

from analysis import work
from analysis.cleaning.bands import BETA, MU, MU_AND_BETA
from analysis.cleaning.filters import band_pass, fir_band_pass


@pytest.mark.parametrize("band", [MU, BETA])
@pytest.mark.parametrize(
    ("rate", "n_samples"), [(160, 20_000), (62.5, 700), (1000, 300_001), (500, 90), (125, 1)]
)
def test_the_fir_filter_is_mnes_even_at_the_edges(band, rate, n_samples):
    data = 1000 + np.random.default_rng(0).normal(size=(3, n_samples))
    expected = mne.filter.filter_data(data, rate, band.low, band.high, verbose="error")
    np.testing.assert_allclose(fir_band_pass(data, rate, band), expected, atol=1e-9)


@pytest.mark.parametrize("cores", [1, 3])
def test_many_channels_at_once_are_filtered_as_each_alone(cores, monkeypatch):
    monkeypatch.setattr(work, "_cores", lambda: cores)
    data = np.random.default_rng(0).normal(size=(2, 7, 60_000))
    sections = signal.butter(4, MU_AND_BETA, "bandpass", fs=250, output="sos")
    filtered = band_pass(data, MU_AND_BETA, 250)
    for index in np.ndindex(2, 7):
        alone = signal.sosfiltfilt(sections, data[index], padlen=250)
        np.testing.assert_array_equal(filtered[index], alone)
