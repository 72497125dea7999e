"""The methods text on filters, references, the measures of physiology and the default decoder."""

from analysis.cleaning.bands import EYE_REMOVAL_BAND, Band
from analysis.cleaning.cleaned import EyeRemoval, ReferenceKind
from analysis.cleaning.eyes import LEAST_CORRELATION
from analysis.cleaning.filters import BUTTERWORTH_ORDER
from analysis.cleaning.references import Reference
from analysis.decoding.method import Method
from analysis.decoding.stage import Decoding
from analysis.decoding.wording import listed
from analysis.physiology import rhythms, time_frequency
from analysis.physiology.places import sided_classes
from analysis.physiology.potentials import BEFORE_MOVEMENT, MovementPotentials, Potentials
from analysis.physiology.rhythms import PowerChange
from analysis.physiology.survey import Physiology
from analysis.physiology.time_frequency import TimeFrequency
from analysis.report.citations import Citation, Passage
from analysis.trials.artefacts import ALWAYS_LOUD
from analysis.trials.dataset import Dataset
from analysis.trials.intervals import interval_text


def processing(dataset: Dataset, physiology: Physiology, decoding: Decoding) -> Passage:
    """Describe each step that was taken between the kept trials and the tests."""
    passage = Passage()
    passage.add(
        f"Unless stated, filters were Butterworths of order {BUTTERWORTH_ORDER}, run forwards and "
        "backwards over each run, or each part of one between gaps. Intervals exclude "
        "their end."
    )
    if dataset.eye_removal:
        _add_eye_removal(passage, dataset.eye_removal)
    if physiology.rhythms:
        _add_rhythms(passage, dataset, physiology.rhythms, physiology.rhythm_reference)
    elif dataset.signal_kind.decodes_rhythms:
        passage.add("ERD/ERS was not measured, for lack of trials with a usable baseline.")
    if physiology.time_frequency:
        _add_time_frequency(passage, physiology.time_frequency, physiology.rhythm_reference)
    if physiology.potentials:
        _add_potentials(passage, physiology.potentials, physiology.potential_reference)
    if physiology.movements:
        _add_movements(passage, physiology.movements)
    if decoding.method:
        _add_decoder(passage, dataset, decoding.method)
    return passage


def _add_eye_removal(passage: Passage, eyes: EyeRemoval) -> None:
    """Say what was subtracted. Whether that took the eyes away is for the eye control to show."""
    if eyes.method == "ica":
        passage.add(
            f"To reduce eye activity, FastICA {passage.cite(Citation.HYVARINEN)} was fitted at "
            f"{EYE_REMOVAL_BAND}, and for each eye signal the component that correlated best with "
            f"it was subtracted, if that correlation was over {LEAST_CORRELATION:g}."
        )
    else:
        passage.add(
            "To reduce eye activity, each channel's least-squares fit to "
            f"{listed(list(eyes.patterns))} at {EYE_REMOVAL_BAND} was subtracted."
        )


def _add_rhythms(
    passage: Passage, dataset: Dataset, changes: list[PowerChange], reference: Reference
) -> None:
    """Add the sentences on how ERD/ERS was measured, in enough detail to measure it again."""
    referenced = reference.name
    if reference.kind is ReferenceKind.LAPLACIAN:
        referenced += (
            f" by spherical splines {passage.cite(Citation.PERRIN)}, from MNE's "
            f"compute_current_source_density with its defaults, {reference.head_model}"
        )
    bands = listed([f"{change.name} ({change.band})" for change in changes])
    first = changes[0]  # The rhythms have the same intervals and channels.
    passage.add(
        f"For ERD/ERS, the otherwise unfiltered EEG was taken with {referenced}; each run was "
        f"then filtered to {bands} by MNE's default FIR band-pass, and squared."
    )
    passage.add(
        "For each class and channel, the mean over all runs' trials and over "
        f"{interval_text(first.window)} from {dataset.contrast.zero} was expressed as a percentage "
        f"change from the same trials' mean over {interval_text(first.baseline)} "
        f"{passage.cite(Citation.PFURTSCHELLER)}."
    )
    passage.add(
        "A trial was left out of this if its baseline was not recorded or reached into the task of "
        "the trial before, or if any channel's root mean square in that band and baseline was over "
        f"{ALWAYS_LOUD:g} times that channel's median over all the kept trials."
    )
    if first.sides and sided_classes(dataset.classes):
        pair = first.sides.channels
        passage.add(
            f"The change opposite the cued side is the mean of the right class's at {pair.left} "
            f"and the left class's at {pair.right}, and that on the same side is the reverse."
        )
    passage.add(
        f"For the ERD/ERS curves, each trial's power over {interval_text(first.span)} was averaged "
        f"in bins of {rhythms.STEP_S:g} s centred on the multiples of that step (so the end bins "
        f"may be partial), and smoothed by a Gaussian with an SD of {rhythms.SMOOTHING_S:g} s, "
        "reflected at the ends; each class's mean was then expressed against the same trials' mean "
        "baseline power before binning."
    )
    passage.add(
        "The curves also left out a trial that was not recorded throughout, or whose smoothed "
        f"peak at one of {listed(first.channels)} had a square root over {ALWAYS_LOUD:g} times "
        "that channel's median over all trials."
    )


def _add_time_frequency(passage: Passage, power: TimeFrequency, reference: Reference) -> None:
    band = Band(power.frequencies[0], power.frequencies[-1])
    passage.add(
        f"Time-frequency power at {band}, with {reference.name} and a "
        f"{time_frequency.HIGH_PASS_HZ:g} Hz high-pass, came from Morlet wavelets with half as "
        "many cycles as hertz, was smoothed by a Gaussian with an SD of "
        f"{time_frequency.SMOOTHING_S:g} s, and is shown against {interval_text(power.baseline)}."
    )


def _add_potentials(passage: Passage, potentials: Potentials, reference: Reference) -> None:
    subtracted = []
    if potentials.baseline:
        subtracted.append(f"their mean over {interval_text(potentials.baseline)}")
    if potentials.eog_channels:
        subtracted.append("what the EOG explained")
    less = f", less {listed(subtracted)}" if subtracted else ""
    if not potentials.baseline:
        less += ", with no baseline correction"
    passage.add(f"Potentials were averaged at {potentials.band} with {reference.name}{less}.")


def _add_movements(passage: Passage, movements: MovementPotentials) -> None:
    passage.add(
        f"Those around {movements.zero} were averaged at {movements.band}, less their mean over "
        f"{interval_text(BEFORE_MOVEMENT)}."
    )


def _add_decoder(passage: Passage, dataset: Dataset, method: Method) -> None:
    """Add the sentence on the default decoder's features, window and reference."""
    features = method.summary
    if method.in_tangent_space:  # The citation goes straight after the term.
        cited = f"tangent space {passage.cite(Citation.BARACHANT)}"
        features = features.replace("tangent space", cited, 1)
    passage.add(
        f"Over {interval_text(dataset.contrast.window)}, and with "
        f"{dataset.reference or 'the reference as recorded'}, a ridge classifier used {features}."
    )
