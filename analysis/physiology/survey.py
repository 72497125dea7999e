"""The physiology stage: everything that the report shows of the signals themselves."""

from dataclasses import dataclass

from analysis.cleaning.bands import RHYTHM_BANDS
from analysis.cleaning.references import Reference, best_reference
from analysis.decoding.evidence import PermutationTest
from analysis.physiology.loopbacks import Latency, measure_loopbacks
from analysis.physiology.potentials import (
    MovementPotentials,
    Potentials,
    movement_potentials,
    potentials,
)
from analysis.physiology.rhythms import PowerChange, power_change
from analysis.physiology.spectra import Spectrum, spectrum
from analysis.physiology.time_frequency import TimeFrequency, time_frequency
from analysis.reading import Recording
from analysis.trials.dataset import Dataset
from analysis.trials.muscles import Activity
from analysis.trials.self_paced import muscle_activity


@dataclass(frozen=True)
class Physiology:
    """All that the physiology stage measured. What the data do not allow is None or empty."""

    spectrum: Spectrum | None
    rhythms: list[PowerChange]
    time_frequency: TimeFrequency | None
    rhythm_reference: Reference
    potentials: Potentials | None
    movements: MovementPotentials | None
    potential_reference: Reference
    loopbacks: list[list[Latency]]
    """Of each run."""
    muscles: list[dict[str, Activity]]
    """Of each run, by class, where EMG gives the trials."""


def survey(dataset: Dataset, test: PermutationTest) -> Physiology:
    """Measure a dataset's spectra, rhythms, potentials, timing and EMG.

    ``test`` gives the shuffles of the cluster tests. Evoked designs get no measures of rhythms.
    """
    rhythm_reference = best_reference(dataset, for_rhythms=True)
    potential_reference = best_reference(dataset, for_rhythms=False)
    rhythms = []
    power_over_time = None
    if dataset.signal_kind.decodes_rhythms:
        changes = [power_change(dataset, name, rhythm_reference) for name in RHYTHM_BANDS]
        rhythms = [change for change in changes if change is not None]
        power_over_time = time_frequency(dataset, rhythm_reference, test)
    return Physiology(
        spectrum=spectrum(dataset),
        rhythms=rhythms,
        time_frequency=power_over_time,
        rhythm_reference=rhythm_reference,
        potentials=potentials(dataset, potential_reference, test),
        movements=movement_potentials(dataset, potential_reference),
        potential_reference=potential_reference,
        loopbacks=[measure_loopbacks(recording) for recording in dataset.recordings],
        muscles=[_emg_of_classes(recording, dataset) for recording in dataset.recordings],
    )


def _emg_of_classes(recording: Recording, dataset: Dataset) -> dict[str, Activity]:
    """Return each class's EMG activity. Empty unless the trials are self-paced and found by EMG."""
    plan = dataset.contrast.self_paced
    return muscle_activity(recording, plan) if plan and plan.muscles else {}
