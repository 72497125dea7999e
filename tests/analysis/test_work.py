"""Threads change no number. The tests themselves run on one core, so this one asks for more."""

import numpy as np

from analysis import work
from analysis.cleaning import filters
from analysis.decoding.defaults import tangent_space
from analysis.decoding.over_time import sliding_windows
from analysis.options import make_options
from analysis.pipeline import load


def test_features_are_the_same_in_threads_as_on_one_core(write_xdf, two_classes, monkeypatch):
    recording = write_xdf(*two_classes())
    monkeypatch.setattr(filters, "_VALUES_AT_ONCE", 1)  # A thread for each channel.

    def features_on(n_cores):
        monkeypatch.setattr(work, "_cores", lambda: n_cores)
        dataset = load(recording, make_options(events="left=2,right=3"))
        of_the_decoder = tangent_space(dataset).extract_features(dataset.trials)
        return [of_the_decoder, *sliding_windows(dataset).features]

    for alone, in_threads in zip(features_on(1), features_on(3), strict=True):
        assert np.isfinite(alone).all()
        np.testing.assert_array_equal(in_threads, alone)
