"""The methods text on what was recorded, and what of it was kept."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from analysis.decoding.wording import kept_sentence, listed
from analysis.physiology.survey import Physiology
from analysis.reading.channels import fault_notes
from analysis.reading.parts import run_groups
from analysis.report.citations import Citation, Passage
from analysis.trials import artefacts
from analysis.trials.dataset import Dataset
from analysis.trials.intervals import interval_text

_COUNT_AND_DURATION_ENDINGS = ("trials", "blocks", "seconds", "share", "_task", "_leg")
"""How the names of a protocol's counts and durations end, as in ``trials_per_leg``."""


def recording(dataset: Dataset) -> Passage:
    """Describe the EEG, the task if motorlab ran it, and the classes."""
    passage = Passage()
    recordings = dataset.recordings
    amplifiers = _distinct(run.amplifier for run in recordings if run.amplifier)
    if recordings[0].simulated:
        origin = "The EEG was simulated"
    elif amplifiers:
        origin = f"EEG was recorded with {listed(amplifiers)}"
    else:
        origin = "EEG was recorded"
    n_channels = len(dataset.channels)
    channels = "1 channel was" if n_channels == 1 else f"{n_channels} channels were"
    passage.add(f"{origin} at {dataset.rate:g} Hz, and {channels} analysed.")
    if recordings[0].header:  # Only motorlab's own recordings have one.
        _add_task(passage, dataset)
    if epoch := recordings[0].epoch:
        passage.add(f"It was stored as epochs of {interval_text(epoch)}.")

    classes = [
        name if name == marker else f"{name} ({marker})"
        for name, marker in dataset.contrast.classes.items()
    ]
    n_runs = len(set(run_groups(recordings)))  # The files of a resumed run are one run.
    runs = "1 run" if n_runs == 1 else f"{n_runs} runs"
    passage.add(f"The classes were {listed(classes)}, in {runs}.")
    return passage


def _add_task(passage: Passage, dataset: Dataset) -> None:
    """Add the sentence on motorlab's own paradigm, with every protocol that the runs had."""
    headers = [run.header for run in dataset.recordings]
    protocols = _distinct(_protocol_settings(header["protocol"]) for header in headers)
    task = f"The task was motorlab's {dataset.paradigm} ({'; in other runs, '.join(protocols)})"
    if dataset.recordings[0].simulated:  # A simulation may never have opened a window.
        passage.add(f"{task}, with a simulated participant.")
        return
    rates = _distinct(
        f"{header['refresh_rate']:.0f}" for header in headers if "refresh_rate" in header
    )
    at_rates = f" at {listed(rates)} Hz" if rates else ""
    passage.add(f"{task}, presented with PsychoPy {passage.cite(Citation.PEIRCE)}{at_rates}.")


def _distinct(texts: Iterable[str]) -> list[str]:
    """Return each text once, in the order of first appearance."""
    return list(dict.fromkeys(texts))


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


def artefact_rule(dataset: Dataset) -> Passage:
    """Describe how artefacts were found."""
    kind = dataset.signal_kind
    eog = ", less what the EOG explained," if kind.regress_eog and dataset.eog_channels else ""
    passage = Passage()
    passage.add(
        f"A trial counted as an artefact if, as recorded, a channel's {kind.artefact_band} "
        f"amplitude{eog} (its standard deviation over {interval_text(dataset.contrast.window)}) "
        f"was over {artefacts.LOUD:g} times that channel's median over the run's trials and "
        f"{artefacts.OUTLYING:g} robust standard deviations (from the median absolute deviation of "
        f"the logarithm) above it, over {artefacts.ALWAYS_LOUD:g} times the median, or under "
        f"{artefacts.QUIET:g} times it."
    )
    return passage


def what_was_kept(dataset: Dataset, physiology: Physiology) -> Passage:
    """Describe this participant's bad channels and trials, and what each measure was left with."""
    bad_channel_sentences = fault_notes(dataset.left_out)
    passage = Passage(bad_channel_sentences)
    interpolated = physiology.rhythm_reference.interpolated
    if interpolated:
        passage.add(
            f"Interpolated by spherical splines, but not decoded: {', '.join(interpolated)}."
        )
    passage.add(kept_sentence(**dataset.counts))
    uses = []
    for change in physiology.rhythms:
        n_trials = sum(change.in_window.counts)
        uses.append(f"{n_trials} for {change.name} ERD/ERS ({sum(change.curves.counts)} in curves)")
    if physiology.time_frequency:
        uses.append(f"{len(physiology.time_frequency.trials)} for time-frequency power")
    if physiology.potentials:
        uses.append(f"{len(physiology.potentials.trials)} for potentials")
    if uses:
        passage.add(f"Of the kept trials, the physiology used {listed(uses)}.")
    eyes = dataset.eye_removal
    if eyes and eyes.method == "ica":
        passage.add(f"The number of eye components was {len(eyes.patterns)}.")
    return passage
