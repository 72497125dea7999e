"""Turns a stream's samples into what the console draws: traces, spectra and quality."""

import numpy as np
from scipy import signal

from experiments.console.helpers.messages import QualityAndSpectra, pack
from hardware.amplifiers.signal_quality import Layout, judge, signs_of_life

_HIGH_PASS_HZ = 1.0
"""A choice of ours: it takes out the drift that would carry a trace off its row."""
_HIGH_PASS_ORDER = 2
_LOWEST_FILTER_RATE_HZ = 3
"""A slower stream is filtered as if it had this rate, since the cut-off must be below Nyquist."""

_TOTAL_POINTS_PER_SECOND = 3200
"""Of all traces together, so that drawing costs the same for any cap."""
_MIN_POINTS_PER_SECOND = 40
_MAX_POINTS_PER_SECOND = 260
"""Of one trace. Choices of ours: a few channels at 250 or 256 Hz are drawn sample by sample."""

_RHYTHMS_LOW_HZ = 2
_RHYTHMS_HIGH_HZ = 40
"""A choice of ours: amplitude is measured above drift and below mains."""
_SPECTRUM_LOW_HZ = 1
_SPECTRUM_HIGH_HZ = 70
"""A choice of ours: the spectrum takes in mains at both 50 and 60 Hz."""
_SPECTRUM_SHARE_OF_RATE = 0.48
"""The spectrum of a slow stream stops just short of the Nyquist frequency."""
_POWER_FLOOR = 1e-6
"""In µV²/Hz. It keeps the logarithm of a flat channel's power finite."""
_LEAST_DEVIATION = 1e-12
"""In the stream's unit. It keeps a flat channel from being divided by 0."""
_MICROVOLTS_PER_VOLT = 1e6


def _zero_where_not_finite(values: np.ndarray) -> np.ndarray:
    return np.nan_to_num(values, posinf=0, neginf=0)


class HighPass:
    """A causal Butterworth high-pass filter that carries on from one chunk to the next."""

    def __init__(self, rate: float, offsets: np.ndarray) -> None:
        """``rate`` is in Hz. ``offsets`` has each channel's present value, which is subtracted
        from all samples so that the filter does not begin with a step."""
        self._offsets = _zero_where_not_finite(offsets)
        self._sections = signal.butter(
            _HIGH_PASS_ORDER,
            _HIGH_PASS_HZ,
            "highpass",
            fs=max(rate, _LOWEST_FILTER_RATE_HZ),
            output="sos",
        )
        self._state = np.zeros((len(self._sections), 2, len(offsets)))

    def filter(self, microvolts: np.ndarray) -> np.ndarray:
        """Return the next chunk, shape (time, channel), filtered. NaN and infinity enter as 0."""
        centred = _zero_where_not_finite(microvolts - self._offsets)
        if not centred.size:
            return centred
        filtered, self._state = signal.sosfilt(self._sections, centred, axis=0, zi=self._state)
        return filtered


class Decimator:
    """Thins traces for drawing. It keeps each bin's minimum and maximum, so no spike is hidden."""

    def __init__(self, rate: float, n_channels: int) -> None:
        """Choose how many samples go into a bin, for a stream at ``rate`` Hz.

        All traces share one budget of points per second, so more channels mean larger bins.
        """
        budget_per_trace = _TOTAL_POINTS_PER_SECOND / max(1, n_channels)
        max_point_rate = np.clip(budget_per_trace, _MIN_POINTS_PER_SECOND, _MAX_POINTS_PER_SECOND)
        if rate <= max_point_rate:
            self._bin_samples = 1
            self.points_per_second = rate
        else:
            # Never rounded down, so that the points stay within the budget.
            samples_per_point = round(rate / max_point_rate + 0.5)
            self._bin_samples = 2 * samples_per_point  # A bin gives its minimum and its maximum.
            self.points_per_second = 2 * rate / self._bin_samples
        self._left_over = np.empty((0, n_channels))

    def decimate(self, samples: np.ndarray) -> np.ndarray:
        """Return the points to draw, (point, channel), for the next samples, (time, channel).

        Each bin of samples gives two points, its minimum and its maximum. Samples that do not fill
        a bin wait for the next call.
        """
        if self._bin_samples == 1 or not samples.size:
            return samples
        waiting = np.concatenate([self._left_over, samples])
        n_channels = samples.shape[1]
        n_bins = len(waiting) // self._bin_samples
        n_binned = n_bins * self._bin_samples
        self._left_over = waiting[n_binned:]
        bins = waiting[:n_binned].reshape(n_bins, self._bin_samples, n_channels)
        extremes = np.stack([bins.min(axis=1), bins.max(axis=1)], axis=1)
        return extremes.reshape(2 * n_bins, n_channels)


def judge_channels(samples: np.ndarray, layout: Layout, rate: float) -> QualityAndSpectra:
    """Return each channel's amplitude and whether it is dead, with EEG quality and spectra.

    ``samples`` has all of a stream's channels in the stream's unit, shape (time, channel), and
    ``layout`` says which are EEG. ``rate`` is in Hz.
    """
    raw = samples.astype(float)
    finite = _zero_where_not_finite(raw)
    segment_samples = min(len(raw), round(rate))  # 1 s, if there is that much.
    hertz, density = signal.welch(finite, rate, nperseg=segment_samples, detrend="linear", axis=0)

    in_rhythms = (hertz >= _RHYTHMS_LOW_HZ) & (hertz <= _RHYTHMS_HIGH_HZ)
    bin_width_hz = hertz[1]
    amplitudes = np.sqrt(density[in_rhythms].sum(axis=0) * bin_width_hz)

    highest_hz = min(_SPECTRUM_HIGH_HZ, _SPECTRUM_SHARE_OF_RATE * rate)
    in_spectrum = (hertz >= _SPECTRUM_LOW_HZ) & (hertz <= highest_hz)
    microvolts_per_unit = _MICROVOLTS_PER_VOLT * np.array(layout.volts)
    eeg_power = density[in_spectrum][:, layout.columns] * microvolts_per_unit**2

    # Scaled to unit variance: whatever its unit turns out to be, a channel that moves is not flat.
    scaled = (raw - finite[0]) / np.maximum(finite.std(axis=0), _LEAST_DEVIATION)
    eeg_microvolts = layout.microvolts(samples)
    return QualityAndSpectra(
        quality=judge(eeg_microvolts, rate) if eeg_microvolts.size else [],
        amplitudes=amplitudes.tolist(),
        signs_of_life=signs_of_life(scaled).tolist(),
        hertz=hertz[in_spectrum].tolist(),
        packed_decibels=pack(10 * np.log10(eeg_power + _POWER_FLOOR)),
    )
