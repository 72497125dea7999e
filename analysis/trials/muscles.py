"""Find muscle activity in EMG: a rectified envelope against a threshold from rest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal, stats

from analysis.cleaning.filters import BUTTERWORTH_ORDER, MAINS_HZ
from analysis.reading import Recording
from analysis.reading.recording import stretches_of
from paradigms.contrast import Interval

# The detector's settings are choices of ours.
HIGH_PASS_HZ = 20.0
SMOOTHING_S = 0.05
TIMES_REST = 3.0
"""The threshold is at least this many times the envelope's median at rest."""
DEVIATIONS_ABOVE_REST = 6
"""It is also at least this many robust standard deviations above that median."""
SHORTEST_S = 0.1
LONGEST_DIP_S = 0.25
"""A shorter dip below the threshold does not end a burst."""
EDGE_SHARE = 0.2
"""A burst starts and ends at this share of its own level, if that is above the threshold."""
_LEAST_REST_S = 2.0
_PIECE_S = 0.5
"""The shortest stretch that gets an envelope, and the pieces in which the quietest are sought."""
_FEWEST_TO_FILTER = 16
"""Samples. SciPy's padding needs them."""
_FEWEST_TO_SMOOTH = 5
_SHORTEST_LINE_S = 0.25
"""A straight line that lasts this long is no EMG."""
_ROUNDING = 1e-12

_HARMONICS = 7
_LOWEST_LINE_HZ = 5
"""The high-pass has removed a line that folds back to below this."""
_LINE_STANDS_OUT = 4
"""A mains line has this many times the median power of the frequencies around it."""
_AROUND_LINE_HZ = 10
_SPECTRUM_STEP_HZ = 0.5


@dataclass(frozen=True)
class Burst:
    """One spell of activity. Times are seconds from the recording's first sample."""

    start: float
    end: float
    strength: float
    """The envelope's median, as a multiple of the threshold."""


@dataclass(frozen=True)
class Activity:
    """The envelope of one EMG channel, its threshold, and the bursts above that."""

    envelope: np.ndarray
    """Volts, one value per sample. NaN where samples were lost or the channel was flat."""
    threshold: float
    """Volts. NaN for a channel with no signal."""
    from_rest: bool
    """False if the quietest quarter of the recording stood in for rest."""
    bursts: list[Burst]


def find_channel(recording: Recording, name: str) -> str | None:
    """Return the recording's spelling of ``name``, or None. Amplifiers differ in their capitals."""
    labels = recording.raw.ch_names
    if name in labels:
        return name
    return next((label for label in labels if label.lower() == name.lower()), None)


def activity(recording: Recording, channel: str, rest: Interval | None = None) -> Activity:
    """Find the bursts in one EMG channel of a recording.

    ``rest`` is an interval without movement, in seconds, from which the threshold is set.
    """
    values = recording.raw.get_data([recording.raw.ch_names.index(channel)])[0]
    received = np.full_like(values, np.nan)
    for start, stop in recording.stretches:
        received[start:stop] = values[start:stop]
    return detect(received, recording.rate, rest)


def moved(
    recording: Recording,
    channels: Sequence[str],
    onsets: Sequence[float] | np.ndarray,
    interval: Interval,
) -> np.ndarray:
    """Tell for each onset whether any of the EMG ``channels`` has a burst in ``interval``.

    ``onsets`` are seconds in the recording, and ``interval`` is in seconds from each onset. A
    channel that the recording lacks shows no burst.
    """
    starts = np.asarray(onsets, dtype=float) + interval[0]
    ends = np.asarray(onsets, dtype=float) + interval[1]
    active = np.zeros(len(onsets), dtype=bool)
    for name in channels:
        if channel := find_channel(recording, name):
            for burst in activity(recording, channel).bursts:
                active |= (burst.start < ends) & (burst.end > starts)
    return active


def detect(values: np.ndarray, rate: float, rest: Interval | None = None) -> Activity:
    """Find the bursts in one EMG channel: volts, shape (samples,), with NaN for lost samples.

    The threshold comes from ``rest``, in seconds from the first sample. If that is not given, or
    holds too little signal, it comes from the quietest quarter of the recording.
    """
    envelope = np.full(len(values), np.nan)
    for start, stop in stretches_of(_has_signal(values, rate)):
        if stop - start >= max(_PIECE_S * rate, _FEWEST_TO_FILTER):
            envelope[start:stop] = _envelope(values[start:stop], rate)

    resting_envelope = np.empty(0)
    if rest:
        first, last = (max(0, round(time * rate)) for time in rest)
        at_rest = envelope[first:last]
        resting_envelope = at_rest[np.isfinite(at_rest)]
    from_rest = len(resting_envelope) >= _LEAST_REST_S * rate
    if not from_rest:
        resting_envelope = _quietest_quarter(envelope, rate)
    if len(resting_envelope) == 0:
        return Activity(envelope, threshold=np.nan, from_rest=False, bursts=[])

    # Medians, so that a fidget during the rest period does not raise the threshold.
    level = np.median(resting_envelope)
    spread = stats.median_abs_deviation(resting_envelope, scale="normal")
    threshold = float(max(TIMES_REST * level, level + DEVIATIONS_ABOVE_REST * spread))
    return Activity(envelope, threshold, from_rest, _bursts(envelope / threshold, rate))


def _has_signal(values: np.ndarray, rate: float) -> np.ndarray:
    """Flag the samples that are neither lost nor part of a long straight line.

    A straight line is a flat or railed channel, or a gap that the reader bridged.
    """
    has_signal = np.isfinite(values)
    if len(values) > 2 and has_signal.any():
        curvature = np.abs(np.diff(values, 2))
        is_straight = curvature <= _ROUNDING * np.abs(values[has_signal]).max()
        for start, stop in stretches_of(is_straight):
            if stop - start >= _SHORTEST_LINE_S * rate:
                has_signal[start : stop + 2] = False  # A second difference spans three samples.
    return has_signal


def _envelope(values: np.ndarray, rate: float) -> np.ndarray:
    """Return an unbroken stretch of EMG high-passed, cleared of mains, rectified and smoothed."""
    edge = min(HIGH_PASS_HZ, rate / 4)
    sections = signal.butter(BUTTERWORTH_ORDER, edge, "highpass", fs=rate, output="sos")
    emg = _without_mains_lines(signal.sosfiltfilt(sections, values), rate)
    size = _odd(max(_FEWEST_TO_SMOOTH, round(SMOOTHING_S * rate)))
    return ndimage.uniform_filter1d(np.abs(emg), size)


def _odd(size: int) -> int:
    """Round a window's size up to an odd number, so that it is centred and causes no delay."""
    return size if size % 2 else size + 1


def _without_mains_lines(values: np.ndarray, rate: float) -> np.ndarray:
    """Subtract each prominent mains sinusoid, fitted in a sliding window of one second.

    A notch filter would ring wherever samples were lost, and the ringing would pass for a burst.
    """
    window = signal.windows.hann(_odd(round(rate)))
    window_sums = signal.oaconvolve(np.ones(len(values)), window, "same")  # Less at the two ends.
    for frequency in _mains_lines(values, rate):
        # Complex demodulation: shift the line to 0 Hz, average, and shift it back.
        wave = np.exp(2j * np.pi * frequency / rate * np.arange(len(values)))
        amplitude = signal.oaconvolve(values / wave, window, "same") / window_sums
        line = (amplitude * wave).real
        # Half of a line lies at its negative frequency, except at Nyquist, where the two are one.
        if rate / 2 - frequency >= _SPECTRUM_STEP_HZ:
            line = 2 * line
        values = values - line
    return values


def _mains_lines(values: np.ndarray, rate: float) -> list[float]:
    """Return the frequencies in Hz at which the mains or a harmonic stands out of the spectrum."""
    segment_size = min(len(values), round(rate / _SPECTRUM_STEP_HZ))
    frequencies, power = signal.welch(values, rate, nperseg=segment_size, average="median")
    harmonics = [n * mains for mains in MAINS_HZ for n in range(1, _HARMONICS + 1)]
    # Harmonics above half the sampling rate appear at their aliased frequencies.
    candidates = {abs(harmonic - rate * round(harmonic / rate)) for harmonic in harmonics}
    lines = []
    for frequency in sorted(candidates):
        if frequency >= _LOWEST_LINE_HZ:
            distance = np.abs(frequencies - frequency)
            nearby_power = np.median(power[distance < _AROUND_LINE_HZ])
            if power[distance.argmin()] >= _LINE_STANDS_OUT * nearby_power:
                lines.append(frequency)
    return lines


def _quietest_quarter(envelope: np.ndarray, rate: float) -> np.ndarray:
    """Cut the envelope into short pieces, and return the values of the quietest quarter of them."""
    known = envelope[np.isfinite(envelope)]
    size = max(1, int(_PIECE_S * rate))
    n_pieces = len(known) // size
    pieces = known[: n_pieces * size].reshape(n_pieces, size)
    quietest_first = np.argsort(pieces.mean(axis=1))
    return pieces[quietest_first[: max(1, n_pieces // 4)]].ravel()


def _bursts(relative_envelope: np.ndarray, rate: float) -> list[Burst]:
    """Return the bursts of an envelope that has been divided by its threshold.

    Very brief excursions above 1 are ignored. Those that remain are merged across short dips, and a
    merged span that is still too short is dropped.
    """
    spans: list[tuple[int, int]] = []
    for start, stop in stretches_of(relative_envelope > 1):
        if stop - start < SMOOTHING_S * rate / 2:
            continue
        if spans:
            previous_start, previous_stop = spans[-1]
            if start - previous_stop < LONGEST_DIP_S * rate:
                spans[-1] = (previous_start, stop)
                continue
        spans.append((start, stop))

    bursts = []
    for start, stop in spans:
        if stop - start >= SHORTEST_S * rate:
            # Filters smear a strong burst, so the threshold alone would put its start too early.
            strength = float(np.nanmedian(relative_envelope[start:stop]))
            above = start + np.flatnonzero(
                relative_envelope[start:stop] > max(1, EDGE_SHARE * strength)
            )
            bursts.append(Burst(float(above[0] / rate), float((above[-1] + 1) / rate), strength))
    return bursts
