"""The kinds of signal that can tell classes apart, each with all that depends on it."""

from dataclasses import dataclass, replace

from analysis.cleaning import bands
from analysis.cleaning.bands import Band
from paradigms.contrast import Contrast, Interval

MOTOR_CHANNELS = ("C3", "Cz", "C4")


@dataclass(frozen=True)
class PotentialSettings:
    """How the report averages potentials."""

    band: Band
    places: tuple[str, ...]
    """Where the curves are drawn, as 10–20 names."""
    step_s: float
    """The time between the curves' points."""
    peaks: dict[str, Interval]
    """The components that get a topography, with their usual windows in seconds."""


@dataclass(frozen=True)
class SignalKind:
    """What the classes differ in, and how each stage treats that."""

    decodes_rhythms: bool
    """Whether mu and beta power is decoded, and its ERD reported."""
    decodes_potentials: bool
    """Whether amplitudes are decoded."""
    artefact_band: Band
    """Artefacts are judged in this band only, so a blink does not reject a trial of rhythms."""
    decoder_band: Band
    """All that the default decoder sees. A lab's own decoder is given this band."""
    regress_eog: bool
    """Whether the EOG is regressed out before artefacts are judged, and for a lab's decoder."""
    trials_may_overlap: bool
    """Rhythms outlast a cue. Evoked trials may overlap, since folds keep their samples apart."""
    sliding_window_s: float
    """The length of the windows in which decoding over time looks."""
    sliding_step_s: float
    potentials: PotentialSettings
    claim: str
    """What a good score is evidence of, in the verdict's words."""


PEAKS = {"N1": (0.1, 0.2), "P300": (0.2, 0.4)}

RHYTHMS = SignalKind(
    decodes_rhythms=True,
    decodes_potentials=False,
    artefact_band=bands.MU_AND_BETA,
    decoder_band=bands.MU_AND_BETA,
    regress_eog=False,
    trials_may_overlap=False,
    sliding_window_s=0.75,
    sliding_step_s=0.25,
    potentials=PotentialSettings(bands.MOVEMENT_BAND, MOTOR_CHANNELS, step_s=0.05, peaks={}),
    claim="imagery or motor activity",
)
EVOKED = SignalKind(
    decodes_rhythms=False,
    decodes_potentials=True,
    artefact_band=bands.EVOKED_BAND,
    decoder_band=bands.EVOKED_BAND,
    regress_eog=True,
    trials_may_overlap=True,
    sliding_window_s=0.1,
    sliding_step_s=0.05,
    potentials=PotentialSettings(
        bands.EVOKED_BAND, ("Fz", "Cz", "Pz", "Oz"), step_s=0.01, peaks=PEAKS
    ),
    claim="a brain response",
)
RHYTHMS_AND_POTENTIALS = replace(RHYTHMS, decodes_potentials=True, decoder_band=bands.COMBINED_BAND)

_BY_FEATURE = {"power": RHYTHMS, "erp": EVOKED, "both": RHYTHMS_AND_POTENTIALS}


def signal_kind_of(contrast: Contrast) -> SignalKind:
    """Return the kind of signal that a contrast names in its ``feature``."""
    return _BY_FEATURE[contrast.feature]
