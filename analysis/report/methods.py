"""A methods paragraph and its references, written from what was run."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from analysis.cleaning.bands import BETA, MU, Band
from analysis.cleaning.cleaned import EyeRemoval, ReferenceKind
from analysis.cleaning.filters import BUTTERWORTH_ORDER
from analysis.cleaning.references import Reference
from analysis.decoding.evidence import SIGNIFICANCE_LEVEL, Score
from analysis.decoding.method import Method
from analysis.decoding.over_time import PERMUTATIONS as OVER_TIME_PERMUTATIONS
from analysis.decoding.stage import Decoding
from analysis.decoding.wording import interval_text
from analysis.physiology.survey import Physiology
from analysis.physiology.time_frequency import SMOOTHING_S as TIME_FREQUENCY_SMOOTHING_S
from analysis.reading.channels import fault_notes
from analysis.report.citations import Citation, Passage
from analysis.report.page import Section
from analysis.trials import artefacts
from analysis.trials.dataset import Dataset
from paradigms.contrast import Contrast

_COUNT_AND_DURATION_ENDINGS = ("trials", "blocks", "seconds", "share", "_task", "_leg")
"""How the names of a protocol's counts and durations end, as in ``trials_per_leg``."""
_USUAL_REFRESH_HZ = 60
"""Stated for a recording whose header gives no refresh rate."""


def section(passages: Iterable[Passage], command: str) -> Section:
    """Return a report's last section: the passages as one paragraph, with what they cite.

    ``command`` is the command line that repeats the analysis.
    """
    whole = Passage()
    for passage in passages:
        whole.extend(passage)
    return Section("Methods", [whole.text], sources=whole.references, command=command)


def participant_methods(
    dataset: Dataset,
    physiology: Physiology,
    decoding: Decoding,
    scores: list[Score],
    versions: Mapping[str, str],
) -> dict[str, Passage]:
    """Return the parts of one participant's methods text, in order, by their keys in results.json.

    ``scores`` starts with the default decoder's, and ``versions`` gives each library's version.
    """
    return {
        "recording": _recording(dataset),
        "cleaning": _cleaning(dataset, physiology),
        "processing": _processing(dataset, physiology, decoding),
        "tests": _tests(physiology, decoding, scores),
        "software": _software(versions),
    }


def _recording(dataset: Dataset) -> Passage:
    """Describe the EEG, the task if motorlab presented it, and the classes."""
    passage = Passage()
    first = dataset.recordings[0]
    if first.simulated:
        origin = "The EEG was simulated"
    elif first.amplifier:
        origin = f"EEG was recorded with {first.amplifier}"
    else:
        origin = "EEG was recorded"
    n_channels = len(dataset.channels)
    passage.add(f"{origin} at {dataset.rate:g} Hz, and {n_channels} channels were analysed.")
    if first.header:  # Only motorlab's own recordings have one.
        settings = _protocol_settings(first.header["protocol"])
        refresh_hz = first.header.get("refresh_rate", _USUAL_REFRESH_HZ)
        passage.add(
            f"The task was motorlab's {first.header['paradigm']} ({settings}), presented with "
            f"PsychoPy {passage.cite(Citation.PEIRCE)} at {refresh_hz:.0f} Hz."
        )
    classes = [f"{name} ({marker})" for name, marker in dataset.contrast.classes.items()]
    n_runs = len(dataset.recordings)
    runs = "runs" if n_runs > 1 else "run"
    passage.add(f"The classes were {', '.join(classes)}, in {n_runs} {runs}.")
    return passage


def _protocol_settings(protocol: Mapping[str, Any]) -> str:
    """List a protocol's counts and durations, as in "trials 140, rest seconds 1.5–2.5"."""
    settings = []
    for name, value in protocol.items():
        if not name.endswith(_COUNT_AND_DURATION_ENDINGS):
            continue
        numbers = np.ravel(value)  # One number, or the two ends of a range.
        if numbers.dtype.kind in ("i", "f"):  # Integers or floats.
            written = "–".join(f"{number:g}" for number in numbers)
            settings.append(f"{name.replace('_', ' ')} {written}")
    return ", ".join(settings)


def _cleaning(dataset: Dataset, physiology: Physiology) -> Passage:
    """Describe the bad channels, the rule for artefacts, and how many trials were kept."""
    bad_channel_sentences = fault_notes(dataset.left_out)
    passage = Passage(bad_channel_sentences)
    passage.add(
        f"A trial counted as an artefact if a channel's {dataset.signal_kind.artefact_band} "
        f"amplitude was over {artefacts.LOUD:g} times its run's median and {artefacts.OUTLYING:g} "
        f"robust standard deviations above it, over {artefacts.ALWAYS_LOUD:g} times the median, "
        f"or under {artefacts.QUIET:g} times it."
    )
    counts = dataset.counts
    reasons = [f"{reason}: {count}" for reason, count in counts["rejected"].items()]
    in_brackets = f" ({'; '.join(reasons)})" if reasons else ""
    passage.add(f"Of {counts['found']} trials, {counts['kept']} were kept{in_brackets}.")
    interpolated = physiology.rhythm_reference.interpolated
    if interpolated:
        passage.add(f"Interpolated for maps: {', '.join(interpolated)}.")
    return passage


def _processing(dataset: Dataset, physiology: Physiology, decoding: Decoding) -> Passage:
    """Describe the filters, the measures of physiology and the default decoder.

    It names nothing that is particular to one participant, so that a study can quote it for all.
    """
    passage = Passage()
    passage.add(
        "The continuous EEG was filtered by zero-phase Butterworths of order "
        f"{BUTTERWORTH_ORDER}, unless stated."
    )
    if dataset.eye_removal:
        _add_eye_removal(passage, dataset.eye_removal)
    if physiology.rhythms:
        _add_rhythms(passage, dataset.contrast, physiology.rhythm_reference)
    if physiology.time_frequency:
        frequencies = physiology.time_frequency.frequencies
        passage.add(
            f"Time-frequency power at {Band(frequencies[0], frequencies[-1])} came from Morlet "
            "wavelets with half as many cycles as hertz, smoothed by a Gaussian of "
            f"{TIME_FREQUENCY_SMOOTHING_S:g} s."
        )
    if physiology.potentials:
        eog = " and what the EOG explained" if dataset.eog_channels else ""
        passage.add(
            f"Potentials were averaged at {physiology.potentials.band} with "
            f"{physiology.potential_reference.name}, less their mean over "
            f"{interval_text(dataset.contrast.baseline)}{eog}."
        )
    if decoding.method:
        _add_decoder(passage, dataset, decoding.method)
    return passage


def _add_eye_removal(passage: Passage, eyes: EyeRemoval) -> None:
    if eyes.method == "ica":
        how = f"independent component analysis {passage.cite(Citation.HYVARINEN)}"
    else:
        how = eyes.how
    passage.add(f"Eye activity was removed by {how}.")


def _add_rhythms(passage: Passage, contrast: Contrast, reference: Reference) -> None:
    """Add the sentence on how ERD/ERS was measured."""
    referenced = reference.name
    if reference.kind is ReferenceKind.LAPLACIAN:
        referenced += f" by spherical splines {passage.cite(Citation.PERRIN)}"
    passage.add(
        f"With {referenced}, mean mu ({MU}) and beta ({BETA}) power over "
        f"{interval_text(contrast.window)} from {contrast.zero} was expressed as a percentage "
        f"change from {interval_text(contrast.baseline)} {passage.cite(Citation.PFURTSCHELLER)}, "
        "after MNE's default FIR band-pass."
    )


def _add_decoder(passage: Passage, dataset: Dataset, method: Method) -> None:
    """Add the sentence on the default decoder's features, window and reference."""
    features = method.summary
    if method.in_tangent_space:  # The citation goes straight after the term.
        cited = f"tangent space {passage.cite(Citation.BARACHANT)}"
        features = features.replace("tangent space", cited, 1)
    passage.add(
        f"A ridge classifier used {features}, over {interval_text(dataset.contrast.window)}, with "
        f"{dataset.reference or 'the reference as recorded'}."
    )


def _tests(physiology: Physiology, decoding: Decoding, scores: list[Score]) -> Passage:
    """Describe the cross-validation and the statistical tests. With no score, say nothing."""
    passage = Passage()
    if not scores:
        return passage
    default_score = scores[0]
    n_permutations = len(default_score.null)
    passage.add(f"Balanced accuracy was measured on held-out trials ({default_score.split}).")
    if n_permutations:
        passage.add(
            f"It was tested against {n_permutations:,} repeats of training and testing with "
            f"labels shuffled as the design allowed {passage.cite(Citation.OJALA)}."
        )
    else:
        passage.add("Class was confounded with time, so nothing was tested.")
    if decoding.controls:
        names = [control.method for control in decoding.controls]
        passage.add(f"The controls were {', '.join(names)}.")
    _add_other_decoders(passage, scores[1:], tested=n_permutations > 0)
    _add_cluster_tests(passage, physiology)
    if decoding.over_time and decoding.over_time.clusters:
        passage.add(
            f"Decoding in sliding windows of {decoding.over_time.width:g} s was cluster-tested "
            f"with {min(OVER_TIME_PERMUTATIONS, n_permutations)} permutations."
        )
    return passage


def _add_other_decoders(passage: Passage, scores: list[Score], tested: bool) -> None:
    """Add a sentence that lists the held-out decoders among ``scores``, if there are any.

    ``tested`` says whether they have p-values.
    """
    decoders = [
        f"{score.method} ({score.summary})"
        for score in scores
        if score.kind == "decoder" and score.evaluation == "held-out"
    ]
    if not decoders:
        return
    correction = ""
    if tested and len(decoders) > 1:
        correction = f", with p-values corrected for their number {passage.cite(Citation.HOLM)}"
    passage.add(f"Also scored: {'; '.join(decoders)}{correction}.")


def _add_cluster_tests(passage: Passage, physiology: Physiology) -> None:
    """Add the sentence on the cluster tests of power and of potentials, if either was run."""
    measures = [
        measure for measure in (physiology.time_frequency, physiology.potentials) if measure
    ]
    if any(measure.clusters for measure in measures):
        passage.add(
            f"Classes were compared at {', '.join(measures[0].channels)} by cluster permutation "
            f"tests of summed F, with a threshold of p < {SIGNIFICANCE_LEVEL:g} "
            f"{passage.cite(Citation.MARIS)}."
        )


def _software(versions: Mapping[str, str]) -> Passage:
    passage = Passage()
    passage.add(
        f"The analysis used motorlab {versions['motorlab']} with MNE-Python {versions['mne']} "
        f"{passage.cite(Citation.GRAMFORT)}, pyRiemann {versions['pyriemann']} and scikit-learn "
        f"{versions['scikit-learn']} {passage.cite(Citation.PEDREGOSA)}."
    )
    return passage
