"""What a few seconds of EEG say about each electrode."""

from typing import NamedTuple

import numpy as np

# Every limit here is a choice of ours. docs/running.md gives the operator the main ones.
_FLAT_UV = 0.1
"""A channel with a smaller SD does not move."""
_FINITE_SHARE = 0.5
"""A channel with a smaller share of finite samples counts as flat."""
_RAILED_UV = 500
"""A channel that does not move is railed, and not just flat, if it is further than this from 0."""
_RAILED_SHARE = 0.2
"""A channel that moves is railed if it is at its extremes for over this share of the time."""
_COUNTER_SHARE = 0.9
"""A channel is a counter if over this share of its steps are one and the same step up."""

_MAINS_HZ = (50, 60)
_MAINS_HALF_WIDTH_HZ = 2
_MAINS_UV = 30.0
"""The RMS of too much mains."""
_MAINS_PEAK_RATIO = 3
"""Mains is a spectral line if its power per hertz is over this many times the EEG band's."""
_EEG_LOW_HZ = 3
_EEG_HIGH_HZ = 40
_NOISY_UV = 100.0
"""The RMS, in the EEG band, of too much noise."""
# Two electrodes are bridged if the RMS of their difference is under this, and under this share of
# the electrode's own RMS.
_BRIDGE_UV = 0.7
_BRIDGE_SHARE = 0.05

ADVICE = {
    "flat": "Check that the electrode is plugged in.",
    "railed": "Add gel, or lower the gain.",
    "a counter": "It is no EEG: leave it out with eeg.labels or eeg.ignore in the rig.",
    "mains": "Lower the impedance, check the ground, and move power cables away.",
    "noisy": "Reseat the electrode, and let the participant relax.",
    "bridged": "Gel joins it to a neighbour. Wipe the gel away between them.",
}
"""What the operator should do, for each verdict other than "good"."""
LIFELESS = ("flat", "railed", "a counter")
"""The verdicts on a channel that carries no EEG at all."""


class Layout(NamedTuple):
    """Which of a stream's channels are EEG. Each list has an entry for each of those."""

    columns: list[int]
    labels: list[str]
    volts: list[float]
    """How many volts one unit of the channel's numbers is."""

    def microvolts(self, samples: np.ndarray) -> np.ndarray:
        """Take a stream's samples, shape (time, channel), and return its EEG columns in µV."""
        microvolts_per_unit = 1e6 * np.array(self.volts)
        return samples[:, self.columns] * microvolts_per_unit


def signs_of_life(microvolts: np.ndarray) -> np.ndarray:
    """Classify each channel of ``microvolts``, shape (time, channel), by whether it has a signal.

    Return one word per channel: "flat" (constant, or mostly NaN or infinite), "railed" (stuck far
    from 0, or clipped), "a counter" (rising by a fixed step), or else "good".
    """
    mostly_missing = np.mean(np.isfinite(microvolts), axis=0) < _FINITE_SHARE
    values = np.nan_to_num(microvolts.astype(float), posinf=0.0, neginf=0.0)
    constant = values.std(axis=0) < _FLAT_UV
    railed = np.where(constant, np.abs(values[0]) > _RAILED_UV, _is_clipped(values))
    # The first condition that holds gives the verdict.
    return np.select(
        [mostly_missing, railed, constant, _is_counter(values)],
        ["flat", "railed", "flat", "a counter"],
        default="good",
    )


def _is_clipped(values: np.ndarray) -> np.ndarray:
    """Return whether each channel of (time, channel) is often at its maximum or minimum."""
    at_extreme = (values == values.max(axis=0)) | (values == values.min(axis=0))
    unavoidable_share = 2 / len(values)  # Any signal has one highest and one lowest sample.
    return np.mean(at_extreme, axis=0) > _RAILED_SHARE + unavoidable_share


def _is_counter(values: np.ndarray) -> np.ndarray:
    """Return, for each channel of (time, channel), whether it mostly rises by one fixed step."""
    steps = np.diff(values, axis=0)
    usual_step = np.median(steps, axis=0)
    return (usual_step > 0) & (np.mean(steps == usual_step, axis=0) > _COUNTER_SHARE)


def judge(microvolts: np.ndarray, rate: float) -> list[str]:
    """Return a verdict on the signal quality of each channel of ``microvolts`` (time, channel).

    A verdict is "good", "flat", "railed", "a counter", "mains" (line noise), "noisy" or "bridged".
    ``rate`` is the sampling rate in Hz.
    """
    spectrum = _spectrum(microvolts)
    power = np.abs(spectrum) ** 2
    hertz = np.fft.rfftfreq(len(microvolts), 1 / rate)
    in_eeg_band = (hertz >= _EEG_LOW_HZ) & (hertz <= _EEG_HIGH_HZ)
    eeg_rms = np.sqrt(power[in_eeg_band].sum(axis=0))

    basic_verdicts = signs_of_life(microvolts)  # "good", "flat", "railed" or "a counter".
    has_mains = _has_mains(power, hertz, eeg_rms)
    bridged = _bridged(spectrum[in_eeg_band], alive=basic_verdicts == "good")
    # The first condition that holds gives the verdict.
    return np.select(
        [basic_verdicts != "good", has_mains, eeg_rms > _NOISY_UV, bridged],
        [basic_verdicts, "mains", "noisy", "bridged"],
        default="good",
    ).tolist()


def _spectrum(microvolts: np.ndarray) -> np.ndarray:
    """Return the complex spectrum (frequency, channel) of (time, channel), under a Hann window.

    It is scaled so that its squared magnitudes over a band sum to the band's mean square in µV².
    Each channel's mean is taken out, and samples that are not finite count as that mean.
    """
    finite = np.isfinite(microvolts)
    mean = np.where(finite, microvolts, 0).sum(axis=0) / np.maximum(finite.sum(axis=0), 1)
    centred = np.where(finite, microvolts - mean, 0)
    window = np.hanning(len(centred))[:, np.newaxis]
    scale = np.sqrt(2 / len(centred) / np.sum(window**2))
    return np.fft.rfft(centred * window, axis=0) * scale


def _has_mains(power: np.ndarray, hertz: np.ndarray, eeg_rms: np.ndarray) -> np.ndarray:
    """Return, for each channel, whether it has a strong spectral line at 50 or 60 Hz.

    ``power`` is in µV², shape (frequency, channel), at the frequencies ``hertz``. ``eeg_rms`` is
    each channel's RMS in the EEG band, in µV. Broadband noise is strong at 50 Hz too, so a line
    must also have several times the EEG band's power per hertz.
    """
    line_powers = [
        power[abs(hertz - line) <= _MAINS_HALF_WIDTH_HZ].sum(axis=0) for line in _MAINS_HZ
    ]
    mains_rms = np.sqrt(np.max(line_powers, axis=0))
    mains_per_hertz = mains_rms**2 / (2 * _MAINS_HALF_WIDTH_HZ)
    line_threshold = _MAINS_PEAK_RATIO * eeg_rms**2 / (_EEG_HIGH_HZ - _EEG_LOW_HZ)
    return (mains_rms > _MAINS_UV) & (mains_per_hertz > line_threshold)


def _bridged(spectrum: np.ndarray, alive: np.ndarray) -> np.ndarray:
    """Return, for each channel, whether another channel has nearly the same signal.

    Two electrodes that are bridged by gel differ by little more than the amplifier's noise.
    ``spectrum`` is complex, shape (frequency, channel), in µV. ``alive`` is a mask of the channels
    to compare.
    """
    # By Parseval's theorem, this is the channels' covariance within the spectrum's band.
    covariance = (spectrum.conj().T @ spectrum).real
    variance = np.diag(covariance)
    variance_of_difference = variance[:, np.newaxis] + variance - 2 * covariance
    np.fill_diagonal(variance_of_difference, np.inf)  # No channel is bridged to itself.
    alike = variance_of_difference < np.minimum(_BRIDGE_UV**2, _BRIDGE_SHARE**2 * variance)
    both_alive = alive & alive[:, np.newaxis]
    return (alike & both_alive).any(axis=0)
