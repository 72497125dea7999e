import mne
import numpy as np
import pytest
from scipy import stats

from analysis.decoding.clusters import between_classes, within_people
from analysis.decoding.design import permute
from analysis.decoding.evidence import PermutationTest
from analysis.decoding.over_time import over_time
from analysis.options import make_options
from analysis.pipeline import load

QUIET = {"n_permutations": 2000, "out_type": "mask", "verbose": "error"}


def test_clusters_between_classes_are_mnes():
    rng, labels = np.random.default_rng(0), np.arange(30) % 2
    values = rng.normal(size=(30, 1, 8, 20))
    values[labels == 1, 0, 2:4, 5:8] += 0.8
    ours = between_classes(values, np.vstack([labels, permute(labels, 0 * labels, 2000, 0)]))
    groups = [values[labels == label, 0] for label in (0, 1)]
    _, masks, p_values, _ = mne.stats.permutation_cluster_test(groups, **QUIET)
    assert len(masks) == len(ours.p_values)
    for mask, p_value in zip(masks, p_values, strict=True):
        (number,) = np.unique(ours.numbers[0][mask])
        assert ours.p_values[number - 1] == pytest.approx(p_value, abs=0.05)


def test_clusters_within_people_are_mnes():
    values = np.random.default_rng(1).normal(size=(10, 2, 1, 6, 15))
    values[:, 1, 0, 2:4, 5:8] += 1

    def squared(differences):
        return stats.ttest_1samp(differences, 0).statistic ** 2

    *_, p_values, _ = mne.stats.permutation_cluster_1samp_test(
        np.diff(values, axis=1)[:, 0, 0], stats.f.isf(0.05, 1, 9), tail=1, stat_fun=squared, **QUIET
    )
    ours = np.sort(within_people(values, 4000, 0).p_values)
    np.testing.assert_allclose(ours, np.sort(p_values), atol=0.03)


def test_decoding_over_time_starts_with_the_effect(write_xdf, two_classes):
    path = write_xdf(*two_classes(trials=60), labels=["C3", "C4"])
    found = over_time(load(path, make_options(events="a=2,b=3")), PermutationTest())
    significant = found.clusters.significant[0]
    assert significant[(found.times > 0.4) & (found.times < 3.6)].all()
    assert found.scores[found.times < -0.5].mean() < 0.62
