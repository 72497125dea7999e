import numpy as np
from scipy import signal

from analysis.cleaning.bands import MU_AND_BETA
from analysis.cleaning.filters import band_pass


def test_many_channels_at_once_are_filtered_as_each_alone():
    data = np.random.default_rng(0).normal(size=(2, 7, 60_000))
    sections = signal.butter(4, MU_AND_BETA, "bandpass", fs=250, output="sos")
    filtered = band_pass(data, MU_AND_BETA, 250)
    for index in np.ndindex(2, 7):
        alone = signal.sosfiltfilt(sections, data[index], padlen=250)
        np.testing.assert_array_equal(filtered[index], alone)
