"""The physiology in numbers: for the report's first screen, for tables, and for a study."""

from typing import Any

from analysis.decoding.evidence import SIGNIFICANCE_LEVEL
from analysis.decoding.wording import p_text, signed
from analysis.physiology.averages import inside
from analysis.physiology.places import sided_classes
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


def finding_sentences(measures: dict[str, float]) -> list[str]:
    """Return sentences on the main results: mu power by hemisphere, and the cluster tests.

    ``measures`` is the ``physiology`` part of ``results.json``, as ``numbers`` returns it.
    """
    sentences = []
    if "mu_opposite" in measures:
        sentences.append(
            f"Mu power changes by {signed(measures['mu_opposite'])} % opposite the cued side, and "
            f"by {signed(measures['mu_same_side'])} % on the same side."
        )
    tests = []
    for name in ("rhythms", "potentials"):
        p_value = measures.get(f"{name}_cluster_p")
        if p_value is not None:
            result = "differ" if p_value < SIGNIFICANCE_LEVEL else "show no clear difference"
            tests.append(f"{name} {result} ({p_text(p_value)})")
    if tests:
        sentences.append(f"Between the classes, {' and '.join(tests)}.")
    return sentences
