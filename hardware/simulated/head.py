"""EEG from a model head, made chunk by chunk so that it can react to a running experiment.

Every size and time is a choice of ours. The parts draw from one generator, so the samples that a
seed gives depend on the order in which the parts are rendered.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from hardware.lsl.outlets import Channel
from hardware.rig import SimulationSettings
from hardware.simulated.anatomy import BODY_PARTS, EVOKED_PEAKS, Anatomy
from hardware.simulated.artefacts import Eyes, JawMuscles, LimbMuscles, LooseElectrodes
from hardware.simulated.rhythms import Rhythms
from hardware.simulated.signals import PINK, Noise, Plateaus, design_low_pass

_MOTOR_POTENTIAL_SPREAD_M = 0.05
_MOTOR_POTENTIAL_RAMP_SECONDS = 0.4
_EVOKED_SPREAD_M = 0.07

# What the faults simulation.eyes = 1 and simulation.muscle = 1 add to a task.
_TASK_GLANCE_SIZE = 4
_TASK_CLENCH_UV = 15
# The eyes and the jaw react to a surprise between these times after it.
_REACTION_FROM_SECONDS = 0.15
_REACTION_TO_SECONDS = 0.6

_MAINS_HZ = 50
_EEG_MAINS_UV = (1, 5)
"""Each electrode's mains amplitude is drawn from this range."""
_EMG_MAINS_UV = 4
# Each electrode has a constant offset, pink noise and a slow drift of its own.
_OFFSET_SD_UV = 200
_ELECTRODE_NOISE_UV = 3
_DRIFT_UV = 25
_DRIFT_SECONDS = 30


class SimulatedHead:
    """A simulated participant's EEG, EMG and EOG. Tell it what they do, then ``render`` samples.

    Times are in seconds. A ``vigour`` scales one response, and is 1 for a usual one.

    Parameters
    ----------
    eeg
        The electrodes, by their 10-10 names.
    rate
        The sampling rate in Hz.
    effect
        Scales all that the task does to the EEG; noise and artefacts ignore it.
    person
        The seed of what stays the same in all of a person's runs: their sources and frequencies.
    seed
        The seed of this run's noise.
    emg
        Each EMG channel's label, and the body part that it lies on.
    eog
        "VEOG", "HEOG", both or neither.
    faults
        Artefacts that follow the task, and loose electrodes.
    """

    def __init__(
        self,
        eeg: Sequence[str],
        rate: float,
        effect: float,
        person: int,
        seed: Sequence[int],
        emg: Mapping[str, str] | None = None,
        eog: Sequence[str] = (),
        faults: SimulationSettings | None = None,
    ) -> None:
        emg = emg or {}
        self.channels = [
            *(Channel(label, "EEG", "microvolts") for label in eeg),
            *(Channel(label, "EMG", "microvolts") for label in emg),
            *(Channel(label, "EOG", "microvolts") for label in eog),
            Channel("Counter", "Misc", "samples"),
        ]
        self._eog_labels = eog
        self._effect = effect
        self._faults = faults or SimulationSettings()
        self._samples_rendered = 0
        self._rng = rng = np.random.default_rng(seed)

        self._anatomy = anatomy = Anatomy(eeg, person)
        self._background = Noise(PINK, len(anatomy.background_mixing), rng)
        self._rhythms = Rhythms(anatomy, rate, rng)
        self._potentials = Plateaus(columns=len(eeg))
        self._eyes = Eyes(anatomy, rate, rng)
        self._limbs = LimbMuscles(list(emg.values()), rate, rng)

        self._mains_uv = rng.uniform(*_EEG_MAINS_UV, len(eeg))
        self._offsets_uv = rng.normal(0, _OFFSET_SD_UV, len(eeg))
        self._electrode_noise = Noise(PINK, len(eeg), rng)
        self._drift = Noise(design_low_pass(_DRIFT_SECONDS, rate), len(eeg), rng)

        # Faults use a separate random generator, so that they leave the rest of the signal as is.
        fault_rng = np.random.default_rng([*seed, 1])
        self._jaw = JawMuscles(anatomy, rate, fault_rng)
        self._loose_electrodes = LooseElectrodes(self._faults.bad_electrodes, eeg, fault_rng)

    def move(self, part: str, start: float, end: float, vigour: float) -> None:
        """Schedule the EEG of a real or imagined movement, from ``start`` to ``end`` (s).

        The body part's mu and beta rhythms drop, and there is a slow negative potential. ``vigour``
        scales both, and is 1 for a typical movement.
        """
        body_part = BODY_PARTS[part]
        self._rhythms.desynchronise(body_part, start, end, vigour, self._effect)
        topography = self._anatomy.topography(body_part.potential_site, _MOTOR_POTENTIAL_SPREAD_M)
        potential_uv = body_part.potential_uv * vigour * self._effect * topography
        self._potentials.add(start, end, _MOTOR_POTENTIAL_RAMP_SECONDS, potential_uv)
        self._add_task_artefacts(body_part.side * vigour, start, end)

    def contract(self, part: str, start: float, end: float, vigour: float) -> None:
        """Schedule a burst in a body part's EMG channel, with a little cross-talk in the others.

        Times are in seconds. ``vigour`` scales the burst, and is 1 for a typical one.
        """
        self._limbs.contract(part, start, end, vigour)

    def evoke(self, kind: str, start: float, vigour: float) -> None:
        """Schedule the potential evoked by a "visual" stimulus or a "surprise" at ``start`` (s).

        ``vigour`` scales it, and is 1 for a typical response. The simulation's effect size scales
        only a surprise, since the visual response is the same in every class.
        """
        scale = vigour if kind == "visual" else vigour * self._effect
        if kind == "surprise":
            self._add_task_artefacts(
                vigour, start + _REACTION_FROM_SECONDS, start + _REACTION_TO_SECONDS
            )
        for peak in EVOKED_PEAKS[kind]:
            topography = self._anatomy.topography(peak.site, _EVOKED_SPREAD_M)
            peak_time = start + peak.latency_seconds
            ramp = peak.half_width_seconds
            peak_uv = scale * peak.amplitude_uv * topography
            self._potentials.add(peak_time - ramp, peak_time, ramp, peak_uv)

    def _add_task_artefacts(self, side: float, start: float, end: float) -> None:
        """Schedule a glance and a jaw clench to one side, if the simulation settings enable them.

        These artefacts are correlated with the task, whatever the size of the brain's response.
        ``side`` is negative for the left, and its magnitude scales them.
        """
        if self._faults.eyes:
            self._eyes.glance(start, end, _TASK_GLANCE_SIZE * side * self._faults.eyes)
        if self._faults.muscle:
            self._jaw.clench(start, end, side, _TASK_CLENCH_UV * self._faults.muscle)

    def close_eyes(self, start: float, end: float) -> None:
        """Plan closed eyes from ``start`` to ``end``: alpha doubles, and blinks stop."""
        self._eyes.keep_closed(start, end)
        self._rhythms.double_alpha(start, end)

    def render(self, times: np.ndarray) -> np.ndarray:
        """Return the samples at ``times`` (s), which must follow on from those of the last call.

        The shape is (time, channel): the EEG, EMG and EOG in µV, then a count of the samples.
        """
        rhythms = self._rhythms.render(times)
        eye_activity = self._eyes.activity(times)
        mains = np.sin(2 * np.pi * _MAINS_HZ * times)[:, np.newaxis]
        eeg = self._render_eeg(times, rhythms, eye_activity, mains)
        emg = self._limbs.render(times) + _EMG_MAINS_UV * mains
        eog = [self._eyes.eog(label, eye_activity) for label in self._eog_labels]
        counter = self._samples_rendered + np.arange(len(times))
        self._samples_rendered += len(times)
        return np.column_stack([eeg, emg, *eog, counter])

    def _render_eeg(
        self, times: np.ndarray, rhythms: np.ndarray, eye_activity: np.ndarray, mains: np.ndarray
    ) -> np.ndarray:
        """Return the sum of brain, eyes, noise and faults: µV, shape (time, electrode).

        ``rhythms`` has that shape and unit too. ``eye_activity`` is (time, 2), blinks and glances,
        and ``mains`` is (time, 1), a sine of amplitude 1.
        """
        count = len(times)
        eeg = self._background.draw(count) @ self._anatomy.background_mixing
        eeg += rhythms
        eeg += self._potentials.at(times)
        eeg += eye_activity @ self._eyes.mixing
        eeg += mains * self._mains_uv
        eeg += _ELECTRODE_NOISE_UV * self._electrode_noise.draw(count)
        eeg += _DRIFT_UV * self._drift.draw(count)
        eeg += self._rng.standard_normal(eeg.shape)  # The amplifier's white noise, 1 µV RMS.
        eeg += self._offsets_uv
        if self._faults.muscle:
            eeg += self._jaw.render(times)
        self._loose_electrodes.add_noise(eeg, times)
        return eeg
