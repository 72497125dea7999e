"""Every test knows the smallest p-value that it can give, and says so if that is too large."""

import numpy as np
import pytest

from analysis.decoding.clusters import within_people
from analysis.decoding.design import permute
from analysis.decoding.evidence import score_predictions, smallest_p_of, with_holm_correction
from analysis.decoding.wording import p_text
from analysis.report.sections.clusters import cluster_text


@pytest.mark.parametrize(
    ("labels", "arrangements", "renamings"),
    [([0, 0, 0, 1, 1, 1], 20, 2), ([0, 0, 1, 1, 1], 10, 1), ([0, 0, 1, 1, 2, 2], 90, 6)],
)
def test_the_smallest_p_is_the_share_of_arrangements_that_tie(labels, arrangements, renamings):
    labelings = np.vstack([labels, permute(np.array(labels), np.zeros(len(labels)), 40_000, 0)])
    assert smallest_p_of(labelings) == pytest.approx(renamings / arrangements, rel=0.1)
    assert smallest_p_of(labelings, names_matter=True) == pytest.approx(1 / arrangements, rel=0.15)


@pytest.mark.parametrize(("n_people", "could"), [(3, False), (5, False), (6, True)])
def test_a_group_cluster_test_of_too_few_people_could_not_be_checked(n_people, could):
    values = np.random.default_rng(0).normal(size=(n_people, 2, 1, 10))
    values[:, 0] += 100
    clusters = within_people(values, count=2000, seed=0)
    assert clusters.p_value == clusters.smallest_p == pytest.approx(2 / 2**n_people, rel=0.25)
    text = cluster_text(clusters, "they differ", ["C3"], np.arange(10.0))
    assert ("could not be checked" in text) != could and "no evidence" not in text


def test_two_slow_methods_could_never_pass_their_correction():
    labels = np.arange(40) % 2
    labelings = np.vstack([labels, permute(labels, np.zeros(40), 39, seed=0)])
    perfect = score_predictions("slow", "", labelings, np.broadcast_to(labels, labelings.shape))
    _, alone = with_holm_correction([perfect, perfect])
    _, one_of_two, _ = with_holm_correction([perfect, perfect, perfect])
    assert p_text(alone.p_corrected, alone.smallest_p) == "p = 0.025"
    assert p_text(one_of_two.p_corrected, one_of_two.smallest_p).startswith("could not be checked")


@pytest.mark.parametrize(
    ("p_value", "text"),
    [
        (1 / 101, "0.0099"),
        (50 / 1001, "0.04995"),
        (0.05, "0.050"),
        (0.0504, "0.050"),
        (0.2, "0.200"),
    ],
)
def test_rounding_never_takes_a_p_value_across_a_level(p_value, text):
    assert p_text(p_value) == f"p = {text}"
