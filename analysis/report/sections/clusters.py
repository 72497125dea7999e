"""A cluster test in words."""

import numpy as np

from analysis.cleaning.bands import Band
from analysis.decoding.clusters import Clusters
from analysis.decoding.evidence import SIGNIFICANCE_LEVEL
from analysis.decoding.wording import listed, p_number, p_text
from analysis.trials.intervals import interval_text

_MOST_LISTED = 4


def cluster_text(
    clusters: Clusters | None,
    finding: str,
    channels: list[str],
    times: np.ndarray,
    frequencies: np.ndarray | None = None,
) -> str:
    """Say whether a cluster test supports ``finding``, and where its largest clusters lie.

    ``finding`` is a clause, such as "the classes differ". ``clusters`` is None if no test was
    possible. Its axes are ``channels``, any ``frequencies`` (Hz), and ``times`` (s).
    """
    if clusters is None:
        return "This design allows no test between the classes."
    if not clusters.could_be_significant:
        return (
            f"Whether {finding} could not be checked: the cluster permutation test cannot give p "
            f"under {p_number(clusters.smallest_p)} here. It needs more trials, blocks or people."
        )
    largest = []
    for index in np.argsort(clusters.p_values, kind="stable")[:_MOST_LISTED]:
        p_value = clusters.p_values[index]
        if p_value < SIGNIFICANCE_LEVEL:
            in_cluster = clusters.numbers == index + 1  # Clusters are numbered from 1.
            extent = _extent_in_words(in_cluster, channels, times, frequencies)
            largest.append(f"{extent} ({p_text(p_value)})")
    if not largest:
        where = f" at {listed(channels)}" if any(channels) else ""
        return f"A cluster permutation test finds no evidence that {finding}{where}."
    return (
        f"A cluster permutation test finds that {finding}. The largest clusters: "
        f"{'; '.join(largest)}. The test does not show exactly where a cluster starts or ends."
    )


def _extent_in_words(
    in_cluster: np.ndarray, channels: list[str], times: np.ndarray, frequencies: np.ndarray | None
) -> str:
    """Say where one cluster lies, as in "C3, 0.5 to 2 s, 8–12 Hz".

    ``in_cluster`` is a mask of shape (channels, times) or (channels, frequencies, times).
    A cluster never spans channels. An empty channel name is left out of the text.
    """
    indices = np.nonzero(in_cluster)
    channel = channels[indices[0][0]]
    parts = [channel] if channel else []
    cluster_times = np.round(times[indices[-1]], 2) + 0.0  # Adding 0 turns −0 into 0.
    parts.append(interval_text((cluster_times.min(), cluster_times.max())))
    if frequencies is not None:
        cluster_frequencies = frequencies[indices[1]]
        parts.append(str(Band(cluster_frequencies.min(), cluster_frequencies.max())))
    return ", ".join(parts)
