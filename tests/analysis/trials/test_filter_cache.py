"""The decoder's band is filtered once, and what is kept of it is never stale."""

from dataclasses import replace

import numpy as np
import pytest

from analysis.cleaning import filters
from analysis.cleaning.bands import MU_AND_BETA
from analysis.options import make_options
from analysis.pipeline import load, run_stages
from analysis.trials import filter_cache
from analysis.trials.epoching import Continuous

EVENTS = "left=2,right=3"


@pytest.fixture
def recording(write_xdf, two_classes):
    data, markers = two_classes()
    more = np.random.default_rng(1).normal(0, 10, data.shape)
    labels = ["C3", "C4", "Cz", "VEOG"]
    return write_xdf(np.hstack([data, more]), markers, labels=labels, lose=[(70, 70.5)])


def epochs_of(dataset, channels=()):
    eeg = Continuous(dataset).pick(channels).band_pass(MU_AND_BETA)
    return eeg.cut(dataset.trials, dataset.contrast.window)


def test_an_analysis_filters_each_stretch_once_in_the_decoders_band(recording, monkeypatch):
    bands = []
    band_pass = filters.band_pass

    def counting(data, band, *rest):
        bands.append(band)
        return band_pass(data, band, *rest)

    monkeypatch.setattr(filters, "band_pass", counting)
    stages = run_stages(recording, make_options(events=EVENTS, permutations=100))
    assert bands.count(MU_AND_BETA) == len(stages.dataset.recordings[0].stretches) == 2


@pytest.mark.parametrize("choice", [{}, {"reference": "average"}, {"eyes": "regression"}])
def test_kept_samples_equal_those_filtered_anew(choice, recording, monkeypatch):
    dataset = load(recording, make_options(events=EVENTS, **choice))
    picks = [(), ["Cz", "C3"], ["VEOG", "C4"]]
    from_cache = [epochs_of(dataset, channels) for channels in picks]
    monkeypatch.setattr(filter_cache, "_MOST_BYTES", 0)
    for channels, epochs in zip(picks, from_cache, strict=True):
        np.testing.assert_array_equal(epochs, epochs_of(replace(dataset), channels))
