"""The wording and drawing of single sections."""

import numpy as np

from analysis.decoding.clusters import Clusters
from analysis.report import figures
from analysis.report.page import Picture
from analysis.report.sections import movements
from analysis.report.sections.clusters import cluster_text
from analysis.trials.muscles import Activity


def test_significant_clusters_are_listed_with_their_extent_and_the_largest_first():
    numbers = np.zeros((2, 3, 4), dtype=int)
    numbers[0, 0, 0] = 1
    numbers[0, 2, 2:] = 2
    numbers[1, :2, 1:3] = 3
    clusters = Clusters(
        numbers, np.array([0.5, 0.04, 0.002]), n_permutations=1000, smallest_p=0.001
    )
    times, frequencies = np.array([-0.5, -1e-9, 0.5, 1]), np.array([8.0, 10, 12])
    text = cluster_text(clusters, "they differ", ["C3", "C4"], times, frequencies)
    assert ": C4, 0 to 0.5 s, 8–10 Hz (p = 0.002); C3, 0.5 to 1 s, 12–12 Hz (p = 0.040)." in text


def test_an_hour_of_emg_makes_a_small_figure():
    rate, seconds = 200, 3600
    envelope = np.random.default_rng(0).lognormal(size=rate * seconds)
    figure, axes = figures.single_panel(1.0)
    emg = Activity(envelope, threshold=1.0, from_rest=True, bursts=[])
    movements._draw_emg(axes, emg, rate, (0, seconds), bottom=-1)
    assert len(Picture(figure, "").svg) < 200_000
