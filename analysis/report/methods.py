"""A methods paragraph and its references, written from what was run."""

from typing import Any

import numpy as np

from analysis.decoding.evidence import Score
from analysis.decoding.over_time import PERMUTATIONS
from analysis.decoding.stage import Decoding
from analysis.decoding.wording import seconds
from analysis.physiology.survey import Physiology
from analysis.reading.channels import fault_notes
from analysis.report.page import Section
from analysis.trials import artefacts
from analysis.trials.dataset import Dataset

_SOURCES = {
    "Barachant et al., 2012": "Barachant, Bonnet, Congedo and Jutten (2012). Multiclass "
    "brain–computer interface classification by Riemannian geometry. IEEE Transactions on "
    "Biomedical Engineering 59(4), 920–928.",
    "Gramfort et al., 2013": "Gramfort et al. (2013). MEG and EEG data analysis with MNE-Python. "
    "Frontiers in Neuroscience 7, 267.",
    "Holm, 1979": "Holm (1979). A simple sequentially rejective multiple test procedure. "
    "Scandinavian Journal of Statistics 6(2), 65–70.",
    "Hyvärinen, 1999": "Hyvärinen (1999). Fast and robust fixed-point algorithms for independent "
    "component analysis. IEEE Transactions on Neural Networks 10(3), 626–634.",
    "Maris and Oostenveld, 2007": "Maris and Oostenveld (2007). Nonparametric statistical testing "
    "of EEG- and MEG-data. Journal of Neuroscience Methods 164(1), 177–190.",
    "Ojala and Garriga, 2010": "Ojala and Garriga (2010). Permutation tests for studying "
    "classifier performance. Journal of Machine Learning Research 11, 1833–1863.",
    "Pedregosa et al., 2011": "Pedregosa et al. (2011). Scikit-learn: machine learning in Python. "
    "Journal of Machine Learning Research 12, 2825–2830.",
    "Peirce et al., 2019": "Peirce et al. (2019). PsychoPy2: experiments in behavior made easy. "
    "Behavior Research Methods 51, 195–203.",
    "Perrin et al., 1989": "Perrin, Pernier, Bertrand and Echallier (1989). Spherical splines for "
    "scalp potential and current density mapping. Electroencephalography and Clinical "
    "Neurophysiology 72(2), 184–187.",
    "Pfurtscheller and Lopes da Silva, 1999": "Pfurtscheller and Lopes da Silva (1999). "
    "Event-related EEG/MEG synchronization and desynchronization: basic principles. Clinical "
    "Neurophysiology 110(11), 1842–1857.",
}


def methods_section(paragraph: str, command: str) -> Section:
    cited = [source for key, source in _SOURCES.items() if key in paragraph]
    return Section("Methods", [paragraph], sources=cited, command=command)


def recording_text(dataset: Dataset) -> str:
    first, count = dataset.recordings[0], len(dataset.recordings)
    said = "The EEG was simulated" if first.simulated else "EEG was recorded"
    said += f" with {first.amplifier}" * bool(first.amplifier and not first.simulated)
    said += f" at {dataset.rate:g} Hz, and {len(dataset.channels)} channels were analysed."
    if header := first.header:
        settings = ", ".join(
            f"{name.replace('_', ' ')} {'–'.join(f'{each:g}' for each in np.ravel(value))}"
            for name, value in header["protocol"].items()
            if name.endswith(("trials", "blocks", "seconds", "share", "_task", "_leg"))
            if np.asarray(value).dtype.kind in "if"
        )
        said += (
            f" The task was motorlab's {header['paradigm']} ({settings}), presented with PsychoPy "
            f"(Peirce et al., 2019) at {header.get('refresh_rate', 60):.0f} Hz."
        )
    marks = ", ".join(f"{name} ({marker})" for name, marker in dataset.contrast.classes.items())
    return f"{said} The classes were {marks}, in {count} run{'s' * (count > 1)}."


def _cleaning(dataset: Dataset) -> list[str]:
    counts, band = dataset.counts, dataset.signal_kind.artefact_band
    reasons = "; ".join(f"{reason}: {count}" for reason, count in counts["rejected"].items())
    listed = f" ({reasons})" * bool(reasons)
    return [
        *fault_notes(dataset.left_out),
        f"A trial counted as an artefact if a channel's {band[0]:g}–{band[1]:g} Hz amplitude was "
        f"over {artefacts.LOUD:g} times its run's median and {artefacts.OUTLYING:g} robust "
        f"standard deviations above it, over {artefacts.ALWAYS_LOUD:g} times the median, or under "
        f"{artefacts.QUIET:g} times it.",
        f"Of {counts['found']} trials, {counts['kept']} were kept{listed}.",
    ]


def processing_text(dataset: Dataset, physiology: Physiology, decoding: Decoding) -> str:
    """Return what holds for every participant of a study."""
    contrast, sharp = dataset.contrast, physiology.rhythm_reference
    said = ["The continuous EEG was filtered by zero-phase Butterworths of order 4, unless stated."]
    if dataset.eyes:
        ica = "independent component analysis (Hyvärinen, 1999)"
        said.append(
            f"Eye activity was removed by {ica if 'ICA' in dataset.eyes.how else dataset.eyes.how}."
        )
    if physiology.rhythms:
        splines = " by spherical splines (Perrin et al., 1989)" * ("Laplacian" in sharp.name)
        said.append(
            f"With {sharp.name}{splines}, mean mu (8–12 Hz) and beta (13–30 Hz) power over "
            f"{seconds(contrast.window)} from {contrast.zero} was expressed as a percentage change "
            f"from {seconds(contrast.baseline)} (Pfurtscheller and Lopes da Silva, 1999), "
            "after MNE's default FIR band-pass."
        )
    if maps := physiology.time_frequency:
        said.append(
            f"Time-frequency power at {maps.frequencies[0]:g}–{maps.frequencies[-1]:g} Hz came "
            "from Morlet wavelets with half as many cycles as hertz, smoothed by a Gaussian "
            "of 0.15 s."
        )
    if found := physiology.potentials:
        eog = " and what the EOG explained" * bool(dataset.eog_channels)
        said.append(
            f"Potentials were averaged at {found.band[0]:g}–{found.band[1]:g} Hz with "
            f"{physiology.potential_reference.name}, less their mean over "
            f"{seconds(contrast.baseline)}{eog}."
        )
    if decoding.scores:
        summary = decoding.scores[0].summary
        summary = summary.replace("tangent space", "tangent space (Barachant et al., 2012)", 1)
        said.append(
            f"A ridge classifier used {summary}, over {seconds(contrast.window)}, with "
            f"{dataset.reference or 'the reference as recorded'}."
        )
    return " ".join(said)


def _tests(physiology: Physiology, decoding: Decoding, scores: list[Score]) -> list[str]:
    if not scores:
        return []
    headline, tested = scores[0], bool(len(scores[0].null))
    said = [f"Balanced accuracy was measured on held-out trials ({headline.split})."]
    if not tested:
        said.append("Class was confounded with time, so nothing was tested.")
    else:
        said.append(
            f"It was tested against {len(headline.null):,} repeats of training and testing with "
            "labels shuffled as the design allowed (Ojala and Garriga, 2010)."
        )
    if decoding.controls:
        said.append(f"The controls were {', '.join(each.method for each in decoding.controls)}.")
    if others := [s for s in scores[1:] if s.kind == "decoder" and s.evaluation == "held-out"]:
        holm = ", with p-values corrected for their number (Holm, 1979)" * (
            tested and len(others) > 1
        )
        said.append(f"Also scored: {'; '.join(f'{s.method} ({s.summary})' for s in others)}{holm}.")
    parts = [part for part in (physiology.time_frequency, physiology.potentials) if part]
    if any(part.clusters for part in parts):
        said.append(
            f"Classes were compared at {', '.join(parts[0].channels)} by cluster permutation tests "
            "of summed F, with a threshold of p < 0.05 (Maris and Oostenveld, 2007)."
        )
    if decoding.over_time and decoding.over_time.clusters:
        said.append(
            f"Decoding in sliding windows of {decoding.over_time.width:g} s was cluster-tested "
            f"with {min(PERMUTATIONS, len(headline.null))} permutations."
        )
    return said


def software_text(versions: dict[str, Any]) -> str:
    return (
        f"The analysis used motorlab {versions['motorlab']} with MNE-Python {versions['mne']} "
        f"(Gramfort et al., 2013), pyRiemann {versions['pyriemann']} and scikit-learn "
        f"{versions['scikit-learn']} (Pedregosa et al., 2011)."
    )


def participant_methods(
    dataset: Dataset, physiology: Physiology, decoding: Decoding, scores: list[Score]
) -> dict[str, str]:
    filled = physiology.rhythm_reference.interpolated
    return {
        "recording": recording_text(dataset),
        "cleaning": " ".join(
            _cleaning(dataset) + [f"Interpolated for maps: {', '.join(filled)}."] * bool(filled)
        ),
        "processing": processing_text(dataset, physiology, decoding),
        "tests": " ".join(_tests(physiology, decoding, scores)),
    }
