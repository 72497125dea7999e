"""The physiology stage: everything that the report shows of the signals themselves."""

from dataclasses import dataclass

import numpy as np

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
from analysis.physiology.rhythms import PowerChange, TimeFrequency, power_change, time_frequency
from analysis.physiology.spectra import spectrum
from analysis.trials.dataset import Dataset
from analysis.trials.muscles import Activity
from analysis.trials.self_paced import muscle_activity


@dataclass(frozen=True)
class Physiology:
    spectrum: tuple[np.ndarray, np.ndarray] | None
    rhythms: list[PowerChange]
    time_frequency: TimeFrequency | None
    rhythm_reference: Reference
    potentials: Potentials | None
    movements: MovementPotentials | None
    potential_reference: Reference
    loopbacks: list[list[Latency]]
    """Of each run."""
    muscles: list[dict[str, Activity]]
    """Of each run, where EMG gives the trials."""


def survey(dataset: Dataset, test: PermutationTest) -> Physiology:
    feature, plan = dataset.contrast.feature, dataset.contrast.self_paced
    sharp, broad = (best_reference(dataset, for_rhythms) for for_rhythms in (True, False))
    changes = (power_change(dataset, name, sharp) for name in RHYTHM_BANDS if feature != "erp")
    return Physiology(
        spectrum(dataset),
        [change for change in changes if change],
        time_frequency(dataset, sharp, test) if feature != "erp" else None,
        sharp,
        potentials(dataset, broad, test),
        movement_potentials(dataset, broad),
        broad,
        [measure_loopbacks(run) for run in dataset.recordings],
        [muscle_activity(run, plan) if plan and plan.muscles else {} for run in dataset.recordings],
    )
