"""What the simulated head records besides its brain. Every size and time is a choice of ours."""

from collections.abc import Sequence

import numpy as np

from hardware.errors import HardwareError
from hardware.simulated.anatomy import Anatomy
from hardware.simulated.signals import Noise, Plateaus, design_band_pass

_BLINKS_PER_SECOND = 0.2
_BLINK_RAMP_SECONDS = 0.15
_BLINK_UV = 140
_BLINK_SPREAD_M = 0.045
_GLANCES_PER_SECOND = 0.05
_GLANCE_SECONDS = (0.3, 1)
_GLANCE_RAMP_SECONDS = 0.04
_GLANCE_UV = 25
_GLANCE_SPREAD_M = 0.04
# What a blink adds to the vertical EOG, and a glance of size 1 to the horizontal.
_VEOG_UV = 300
_HEOG_UV = 100
_EOG_NOISE_UV = 3

# Muscle activity is noise from a low edge to just under half the sampling rate.
_MUSCLE_HIGH_EDGE_SHARE = 0.45
_RESTING_MUSCLE_UV = 3
_EMG_LOW_EDGE_HZ = 20
_EMG_BURST_UV = 60
_EMG_RAMP_SECONDS = 0.08
_EMG_CROSS_TALK = 0.02
_JAW_LOW_EDGE_HZ = 15
_JAW_RAMP_SECONDS = 0.1
_JAW_SPREAD_M = 0.06

_LOOSE_ELECTRODE_UV = 300


class Eyes:
    """Blinks and sideways glances, at random and on request, sampled at ``rate`` Hz."""

    def __init__(self, anatomy: Anatomy, rate: float, rng: np.random.Generator) -> None:
        self._rate = rate
        self._rng = rng
        self._activity = Plateaus(columns=2)  # Blinks, and glances.
        self._closed_from = self._closed_until = 0.0
        blink = anatomy.topography("Fpz", _BLINK_SPREAD_M)
        right = anatomy.topography("AF8", _GLANCE_SPREAD_M)
        left = anatomy.topography("AF7", _GLANCE_SPREAD_M)
        self.mixing = np.array([_BLINK_UV * blink, _GLANCE_UV * (right - left)])
        """µV that a blink, and a glance to the right, add to each electrode: (2, electrode)."""

    def keep_closed(self, start: float, end: float) -> None:
        """Stop blinking from ``start`` to ``end`` (s)."""
        self._closed_from = start
        self._closed_until = end

    def glance(self, start: float, end: float, size: float) -> None:
        """Schedule a sideways glance from ``start`` to ``end`` (s); ``size`` < 0 is to the left."""
        blink_and_glance = np.array([0.0, size])
        self._activity.add(start, end, _GLANCE_RAMP_SECONDS, blink_and_glance)

    def _blink(self, start: float) -> None:
        """Schedule one blink that begins at ``start`` (s). The columns are blink and glance."""
        peak = start + _BLINK_RAMP_SECONDS
        self._activity.add(start, peak, _BLINK_RAMP_SECONDS, np.array([1.0, 0.0]))

    def activity(self, times: np.ndarray) -> np.ndarray:
        """Add random blinks and glances, and return what the eyes do at the next ``times``.

        The shape is (time, 2): the blink, which peaks at 1, and the glance to the right.
        """
        closed = (times > self._closed_from) & (times < self._closed_until)
        blink_starts = self._rng.random(len(times)) < _BLINKS_PER_SECOND / self._rate
        for start in times[blink_starts & ~closed]:
            self._blink(start)
        glance_starts = self._rng.random(len(times)) < _GLANCES_PER_SECOND / self._rate
        for start in times[glance_starts]:
            end = start + self._rng.uniform(*_GLANCE_SECONDS)
            self.glance(start, end, size=self._rng.normal())
        return self._activity.at(times)

    def eog(self, label: str, activity: np.ndarray) -> np.ndarray:
        """Return the channel "VEOG" or "HEOG" in µV. ``activity`` is (time, 2): blink, glance."""
        blink, glance = activity.T
        noiseless = {"VEOG": _VEOG_UV * blink, "HEOG": _HEOG_UV * glance}[label]
        return noiseless + self._rng.normal(0, _EOG_NOISE_UV, len(activity))


class LimbMuscles:
    """One EMG channel over each of the body ``parts``, sampled at ``rate`` Hz."""

    def __init__(self, parts: Sequence[str], rate: float, rng: np.random.Generator) -> None:
        self._parts = parts
        self._bursts_uv = Plateaus(columns=len(parts))
        band_hz = (_EMG_LOW_EDGE_HZ, _MUSCLE_HIGH_EDGE_SHARE * rate)
        self._noise = Noise(design_band_pass(band_hz, rate), len(parts), rng)

    def contract(self, part: str, start: float, end: float, vigour: float) -> None:
        """Schedule an EMG burst in a body part's channel from ``start`` to ``end`` (s).

        ``vigour`` scales its amplitude, and is 1 for a typical burst. The other channels get a
        small fraction of it, as cross-talk.
        """
        shares = np.array([1.0 if other == part else _EMG_CROSS_TALK for other in self._parts])
        burst_uv = _EMG_BURST_UV * vigour * shares
        self._bursts_uv.add(start, end - _EMG_RAMP_SECONDS, _EMG_RAMP_SECONDS, burst_uv)

    def render(self, times: np.ndarray) -> np.ndarray:
        """Return the EMG at the next ``times``: µV, shape (time, part)."""
        rms_uv = _RESTING_MUSCLE_UV + self._bursts_uv.at(times)
        return rms_uv * self._noise.draw(len(times))


class JawMuscles:
    """The muscles at the left and right temple, whose EMG reaches the EEG electrodes."""

    def __init__(self, anatomy: Anatomy, rate: float, rng: np.random.Generator) -> None:
        temples = ("FT7", "FT8")
        # Each side's EMG is noise, with an amplitude that rises to a plateau during a clench.
        self._bursts_uv = Plateaus(columns=len(temples))
        band_hz = (_JAW_LOW_EDGE_HZ, _MUSCLE_HIGH_EDGE_SHARE * rate)
        self._noise = Noise(design_band_pass(band_hz, rate), len(temples), rng)
        self._mixing = np.array([anatomy.topography(site, _JAW_SPREAD_M) for site in temples])

    def clench(self, start: float, end: float, side: float, rms_uv: float) -> None:
        """Schedule jaw EMG on one side from ``start`` to ``end`` (s).

        A negative ``side`` is the left and a positive one the right. The burst's RMS in µV is
        ``rms_uv * abs(side)``.
        """
        left_and_right = np.maximum([-side, side], 0)
        self._bursts_uv.add(start, end, _JAW_RAMP_SECONDS, rms_uv * left_and_right)

    def render(self, times: np.ndarray) -> np.ndarray:
        """Return what the muscles add to the EEG at the next ``times``: µV, (time, electrode)."""
        rms_uv = _RESTING_MUSCLE_UV + self._bursts_uv.at(times)
        return (rms_uv * self._noise.draw(len(times))) @ self._mixing


class LooseElectrodes:
    """The ``loose`` ones among ``electrodes``, which pick up large noise while out of contact."""

    def __init__(
        self, loose: Sequence[str], electrodes: Sequence[str], rng: np.random.Generator
    ) -> None:
        if unknown := set(loose) - set(electrodes):
            raise HardwareError(
                f"simulation.bad_electrodes names {min(unknown)!r}. "
                f"Choose from {', '.join(electrodes)}."
            )
        self._is_loose = np.isin(electrodes, loose)
        self._rng = rng

    def add_noise(self, eeg: np.ndarray, times: np.ndarray) -> None:
        """Add the loose electrodes' noise, in place, to ``eeg`` (time, electrode) in µV.

        ``times`` are the samples' times in seconds.
        """
        if not self._is_loose.any():
            return
        # Two slow waves of unrelated periods: their sum exceeds 0.4 at irregular intervals, and
        # for about a third of the time.
        out_of_contact = np.sin(times / 7) + np.sin(times / 2.3) > 0.4
        noise = self._rng.normal(0, _LOOSE_ELECTRODE_UV, len(times))
        eeg[np.ix_(out_of_contact, self._is_loose)] += noise[out_of_contact, np.newaxis]
