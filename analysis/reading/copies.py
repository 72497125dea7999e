"""Find trials that two files both hold, as when a processed copy lies beside its original.

Markers suggest how two files line up, and the signal decides: runs with one schedule have the same
markers, but only copies are coherent. Filters and references leave coherence as it was.

The thresholds are choices of ours.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from analysis.omissions import Omission
from analysis.reading.recording import Recording

_PROCESSED_SUFFIXES = (".fif", ".gz", ".set")
"""MNE and EEGLAB save these. No amplifier does."""
_OVERLAP_MARGIN_S = 1
"""A copy's events this near to the original's span count as the original's."""

# How much is compared, so that many long files stay quick.
_MOST_MARKERS = 400
_MOST_ALIGNMENTS = 12
_CHANNELS = 4
_WINDOWS = 24

_TOLERANCE_S = 0.04
"""How far resampling or a format's rounding may have moved a marker, either way."""
_END_MARGIN_S = 1.1
"""A marker needs room after it for a window of one second."""
_SPAN_MARGIN_S = 0.1
"""A marker this near to the other file's first or last marker lies where the files overlap."""
_FEWEST_MATCHES = 4
_MATCHING_SHARE = 0.8
"""Of the markers where two files overlap, this share must match."""

_FREQUENCIES_HZ = np.arange(2, 41)
_FEWEST_WINDOWS = 4
_LEAST_COHERENCE = 0.5
_CHANCE_LEVEL = 1e-3
"""The share of frequencies at which unrelated windows may pass for coherent."""
_COHERENCE_MARGIN = 0.3
"""By how much the matching windows must be more coherent than mismatched ones."""
_COHERENT_FREQUENCIES = 6
"""A signal is the same in both files if this many frequencies are: a copy may be band-passed."""
_COHERENT_SIGNAL_SHARE = 0.4
"""A file is a copy if this share of its signals are the same: a reference changes the others."""


@dataclass
class _File:
    """A recording, and what remains of it while the files are compared."""

    recording: Recording
    left_out: bool = False
    _signals: dict[str, np.ndarray] = field(default_factory=dict)

    def signal(self, channel: str) -> np.ndarray:
        """Return one channel's (samples,), which are fetched only once."""
        if channel not in self._signals:
            self._signals[channel] = self.recording.raw.get_data([channel])[0].astype(np.float32)
        return self._signals[channel]


class _Markers(NamedTuple):
    onsets: np.ndarray
    codes: np.ndarray
    """A number for each marker's name."""


class _Pairs(NamedTuple):
    """Pairs of markers, as their onsets in seconds in the first file and in the second."""

    first: np.ndarray
    second: np.ndarray


def without_copies(recordings: list[Recording], warnings: list[str]) -> list[Recording]:
    """Return the recordings without the trials that are duplicated from one file in another.

    Of two files with the same trials, the likelier original keeps them. The copy loses the shared
    events, or is dropped if it has no others. Either adds a sentence to ``warnings``.
    """
    files = [_File(recording) for recording in recordings]
    originals_first = sorted(files, key=lambda file: _original_first(file.recording))
    for original, other in combinations(originals_first, 2):
        if original.left_out or other.left_out:
            continue
        start = _start_in_copy(original, other)
        if start is None:
            continue
        remainder = _without_shared_events(other.recording, original.recording, start, warnings)
        if remainder is None:
            other.left_out = True
        else:
            other.recording = remainder
    return [file.recording for file in files if not file.left_out]


def _original_first(recording: Recording) -> tuple[object, ...]:
    """Return a sort key that puts the likeliest original before its copies.

    It prefers motorlab's own files, then amplifiers' formats, more events, and shorter names.
    """
    from_another_program = not recording.header
    processed = recording.path.suffix.lower() in _PROCESSED_SUFFIXES
    name = recording.path.name
    return from_another_program, processed, -len(recording.events), len(name), name


def _start_in_copy(original: _File, other: _File) -> float | None:
    """Return the time in ``other``, in seconds, at which ``original`` begins.

    The markers suggest how the files line up, and the coherence of a few channels must confirm it.
    Return None if the files share no EEG.
    """
    in_other = set(other.recording.eeg_channels)
    shared = [name for name in original.recording.eeg_channels if name in in_other]
    if not shared:
        return None
    stride = max(1, len(shared) // _CHANNELS)
    channels = shared[::stride][:_CHANNELS]
    for pairs in _alignments(original.recording, other.recording):
        original_spectra = _spectra(original, channels, pairs.first)
        other_spectra = _spectra(other, channels, pairs.second)
        if _coherent(original_spectra, other_spectra):
            return float(np.median(pairs.second - pairs.first))
    return None


def _without_shared_events(
    copy: Recording, original: Recording, start: float, warnings: list[str]
) -> Recording | None:
    """Return the copy with only the events that lie outside the original's time span.

    ``start`` is the time in the copy, in seconds, at which the original begins. Return None if no
    remaining event lies within the copy's EEG. Either way, a warning is added.
    """
    end = original.seconds + _OVERLAP_MARGIN_S
    remaining = [e for e in copy.events if not -_OVERLAP_MARGIN_S <= e.onset - start <= end]
    if not any(0 <= event.onset <= copy.seconds for event in remaining):
        warnings.append(
            Omission(
                f"{copy.path.name} is left out: it holds the same trials as {original.path.name}, "
                "which is used."
            )
        )
        return None
    warnings.append(
        Omission(
            f"Part of {copy.path.name} is left out: it holds the same trials as "
            f"{original.path.name}, which is used."
        )
    )
    return replace(copy, events=remaining)


def _alignments(first: Recording, second: Recording) -> Iterator[_Pairs]:
    """Yield the pairs of markers that match under a time shift, trying the best shifts first.

    Every pair of markers with the same name, one from each recording, votes for the shift between
    them. A shift is accepted if most markers match where the shifted recordings overlap.
    """
    names = {event.name for event in first.events} & {event.name for event in second.events}
    codes = {name: code for code, name in enumerate(sorted(names))}
    in_first = _markers(first, codes)
    in_second = _markers(second, codes)
    n_second = len(in_second.onsets)
    sampled = np.unique(np.linspace(0, n_second - 1, min(n_second, _MOST_MARKERS)).astype(int))
    voters = _Markers(in_second.onsets[sampled], in_second.codes[sampled])
    pairs = _pairs_by_shift(in_first, voters)
    shifts = pairs.second - pairs.first
    if not len(shifts):
        return
    # For each shift, count the shifts within the tolerance above it. They are sorted.
    votes = np.searchsorted(shifts, shifts + 2 * _TOLERANCE_S) - np.arange(len(shifts))

    for _ in range(_MOST_ALIGNMENTS):
        best = votes.argmax()
        if votes[best] < _FEWEST_MATCHES:
            return
        shift = shifts[best]
        second_in_overlap = _count_within(voters.onsets - shift, in_first.onsets)
        first_in_overlap = _count_within(in_first.onsets + shift, in_second.onsets)
        # The votes of a perfect match. Only a sample of the second recording's markers votes.
        most_possible = min(second_in_overlap, first_in_overlap * len(sampled) / n_second)
        if votes[best] >= _MATCHING_SHARE * most_possible:
            matching = slice(best, best + votes[best])
            yield _spread_out(_Pairs(pairs.first[matching], pairs.second[matching]))
        already_tried = np.abs(shifts - shift) < 4 * _TOLERANCE_S  # Twice the width of a vote.
        votes[already_tried] = 0


def _markers(recording: Recording, codes: dict[str, int]) -> _Markers:
    """Return the onsets and codes of the events whose name is in ``codes``.

    Events near the recording's end are left out, since the EEG after each is compared later.
    """
    latest = recording.seconds - _END_MARGIN_S
    events = [e for e in recording.events if e.name in codes and 0 <= e.onset < latest]
    return _Markers(
        onsets=np.array([event.onset for event in events], float),
        codes=np.array([codes[event.name] for event in events], int),
    )


def _pairs_by_shift(first: _Markers, second: _Markers) -> _Pairs:
    """Return every pair of markers with the same name, sorted by second minus first onset."""
    in_first, in_second = np.nonzero(first.codes[:, None] == second.codes)
    first_onsets = first.onsets[in_first]
    second_onsets = second.onsets[in_second]
    order = np.argsort(second_onsets - first_onsets)
    return _Pairs(first_onsets[order], second_onsets[order])


def _count_within(times: np.ndarray, onsets: np.ndarray) -> int:
    """Count the ``times`` that lie between the first and the last of ``onsets``, in seconds."""
    within = (times >= onsets[0] - _SPAN_MARGIN_S) & (times <= onsets[-1] + _SPAN_MARGIN_S)
    return int(np.count_nonzero(within))


def _spread_out(pairs: _Pairs) -> _Pairs:
    """Keep at most one marker pair per second, then thin them evenly to about ``_WINDOWS``."""
    _, one_per_second = np.unique(np.floor(pairs.first), return_index=True)
    chosen = one_per_second[:: max(1, len(one_per_second) // _WINDOWS)]
    return _Pairs(pairs.first[chosen], pairs.second[chosen])


def _spectra(file: _File, channels: list[str], onsets: np.ndarray) -> np.ndarray:
    """Return complex spectra (windows, signals, frequencies) of the second after each onset.

    The signals are the channels, and the differences between successive channels, which are the
    same under any reference.
    """
    rate = file.recording.rate
    offsets = np.arange(int(rate))
    samples = np.round(onsets * rate).astype(int)[:, None] + offsets
    monopolar = np.array([file.signal(name)[samples] for name in channels])
    bipolar = np.diff(monopolar, axis=0)
    signals = np.concatenate([monopolar, bipolar]).astype(float)  # (signals, windows, samples)
    slopes = np.diff(signals, axis=2)  # This flattens the spectrum, so that drift does not leak.
    slopes = slopes - slopes.mean(axis=2, keepdims=True)
    # A Fourier transform at whole hertz, whatever the file's rate.
    waves = np.exp(-2j * np.pi * np.outer(offsets[1:] / rate, _FREQUENCIES_HZ))
    tapered_waves = waves * np.hanning(len(offsets) - 1)[:, None]
    spectra = slopes @ tapered_waves  # (signals, windows, frequencies)
    return spectra.swapaxes(0, 1)


def _coherent(first: np.ndarray, second: np.ndarray) -> bool:
    """Tell whether two files' spectra (windows, signals, frequencies) are of the same EEG.

    Evoked responses and tones are coherent between any two windows. So a frequency counts only if
    it is much less coherent once each window is paired with the wrong one.
    """
    n_windows = len(first)
    if n_windows < _FEWEST_WINDOWS:
        return False
    matched = _coherence(first, second)
    mismatched = _coherence(first, np.roll(second, 1, axis=0))
    # Unrelated windows exceed a coherence of c with probability (1 - c) ** (n_windows - 1).
    by_chance = 1 - _CHANCE_LEVEL ** (1 / (n_windows - 1))
    high = matched > max(_LEAST_COHERENCE, by_chance)
    specific = mismatched < matched - _COHERENCE_MARGIN
    same_signal = np.count_nonzero(high & specific, axis=1) >= _COHERENT_FREQUENCIES
    return bool(np.mean(same_signal) >= _COHERENT_SIGNAL_SHARE)


def _coherence(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the magnitude-squared coherence of two sets of spectra, over their first axis."""
    cross_power = np.abs(np.sum(first * second.conj(), axis=0)) ** 2
    power = np.sum(np.abs(first) ** 2, axis=0) * np.sum(np.abs(second) ** 2, axis=0)
    return cross_power / (power + 1e-300)  # A flat signal gives 0, and not 0 / 0.
