"""The physiology in numbers: for the report's first screen, for tables, and for a study."""

from typing import Any

from analysis.decoding.clusters import Clusters
from analysis.decoding.evidence import SIGNIFICANCE_LEVEL
from analysis.decoding.wording import listed, p_text, sentence, signed
from analysis.physiology.averages import inside
from analysis.physiology.places import motor_pair, sided_classes
from analysis.physiology.potentials import Potentials
from analysis.physiology.rhythms import PowerChange
from analysis.physiology.survey import Physiology
from analysis.trials.dataset import Dataset


def erd_rows(dataset: Dataset, physiology: Physiology) -> list[dict[str, Any]]:
    """Return the rows of ``erd.csv``: the per cent change for each band, class and channel.

    Interpolated channels get no rows. In the arrays they follow the measured ``dataset.channels``.
    """
    rows = []
    for change in physiology.rhythms:
        margins = change.in_window.margins
        for label, name in enumerate(dataset.classes):
            for index, channel in enumerate(dataset.channels):
                mean = change.in_window.means[label, index]
                rows.append(
                    {
                        "class": name,
                        "channel": channel,
                        "band": change.name,
                        "percent": mean,
                        "ci95_low": mean - margins[label, index],
                        "ci95_high": mean + margins[label, index],
                        "n_trials": change.in_window.counts[label],
                        "reference": physiology.rhythm_reference.name,
                    }
                )
    return rows


def numbers(dataset: Dataset, physiology: Physiology) -> dict[str, float]:
    """Return the ``physiology`` of ``results.json``: power changes, peaks and cluster p-values."""
    measures: dict[str, float] = {}
    for change in physiology.rhythms:
        measures |= _by_side(dataset, change)
        measures |= _by_channel(dataset, change)
    if physiology.potentials:
        measures |= _peak_amplitudes(dataset, physiology.potentials)
    if physiology.time_frequency and physiology.time_frequency.clusters:
        measures["rhythms_cluster_p"] = physiology.time_frequency.clusters.p_value
    if physiology.potentials and physiology.potentials.clusters:
        measures["potentials_cluster_p"] = physiology.potentials.clusters.p_value
    return {name: float(value) for name, value in measures.items()}


def _by_side(dataset: Dataset, change: PowerChange) -> dict[str, float]:
    """Return a rhythm's per cent change contralateral and ipsilateral to the cued side.

    Each is the mean over the left and the right class. The result is empty without two such
    classes, or without a channel over each hand area.
    """
    classes = sided_classes(dataset.classes)
    if not change.sides or not classes:
        return {}
    left_hemisphere = change.sides.left.means
    right_hemisphere = change.sides.right.means
    opposite = (right_hemisphere[classes.left] + left_hemisphere[classes.right]) / 2
    same_side = (left_hemisphere[classes.left] + right_hemisphere[classes.right]) / 2
    return {f"{change.name}_opposite": opposite, f"{change.name}_same_side": same_side}


def _by_channel(dataset: Dataset, change: PowerChange) -> dict[str, float]:
    """Return a rhythm's per cent change for each drawn channel and class, as ``mu_C3_left``."""
    measures = {}
    for channel in change.channels:
        means = change.in_window.means[:, dataset.channels.index(channel)]
        for name, mean in zip(dataset.classes, means, strict=True):
            measures[f"{change.name}_{channel}_{name}"] = mean
    return measures


def _peak_amplitudes(dataset: Dataset, potentials: Potentials) -> dict[str, float]:
    """Return the mean amplitude in each peak's window, by channel and class: ``P300_Pz_target``."""
    measures = {}
    for peak in potentials.peaks:
        in_peak = inside(potentials.curves.times, dataset.signal_kind.potentials.peaks[peak])
        means = potentials.curves.means[..., in_peak].mean(axis=-1)
        for label, name in enumerate(dataset.classes):
            for index, channel in enumerate(potentials.channels):
                measures[f"{peak}_{channel}_{name}"] = means[label, index]
    return measures


def finding_sentences(dataset: Dataset, physiology: Physiology) -> list[str]:
    """Return sentences on the main results: mu power by hemisphere, and the cluster tests."""
    measures = numbers(dataset, physiology)
    sentences = []
    pair = motor_pair(dataset)
    if pair and "mu_opposite" in measures:
        sentences.append(
            f"Mu power changes by {signed(measures['mu_opposite'])} % opposite the cued side, and "
            f"by {signed(measures['mu_same_side'])} % on the same side (at {listed(pair)})."
        )
    tested = {"rhythms": physiology.time_frequency, "potentials": physiology.potentials}
    for name, measure in tested.items():
        if measure and measure.clusters:
            sentences.append(_cluster_sentence(name, measure.clusters, measure.channels, dataset))
    return sentences


def _cluster_sentence(name: str, clusters: Clusters, channels: list[str], dataset: Dataset) -> str:
    """Say whether the classes' rhythms or potentials differ at the tested ``channels``."""
    where = f"at {listed(channels)}, the classes' {name}"
    test = p_text(clusters.p_value, clusters.smallest_p)
    if not clusters.could_be_significant:
        return sentence([f"{where} {test}"])
    if clusters.p_value < SIGNIFICANCE_LEVEL:
        return sentence([f"{where} differ ({test})"])
    clauses = [f"{where} show no clear difference ({test})"]
    if len(channels) < len(dataset.channels):
        clauses.append(
            f"that test saw only {len(channels)} of the {len(dataset.channels)} channels"
        )
    return sentence(clauses)
