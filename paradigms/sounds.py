"""Sounds, made in code as mono samples from -1 to 1."""

import numpy as np

RATE = 48_000
"""Samples a second."""

# The sounds are choices of ours. Each fades in so quickly that its onset is clear.
_FADE_IN_SECONDS = 0.003

_WHISTLE_HZ = 2600
_WHISTLE_OCTAVE_SHARE = 0.12
_WHISTLE_FADE_OUT_SECONDS = 0.04
_WARBLES_PER_SECOND = 32
_WARBLE_DEPTH_HZ = 110
_WARBLE_LOUDNESS_SHARE = 0.15

_CHIME_LOW_HZ = 660
_CHIME_HIGH_HZ = 990
_CHIME_HIGH_SHARE = 0.3
_CHIME_DECAY_PER_SECOND = 4
_CHIME_FADE_OUT_SECONDS = 0.05


def _faded(wave: np.ndarray, fade_out_seconds: float) -> np.ndarray:
    """Ramp a sound up from silence at its start, and down at its end, so that it does not click."""
    seconds_since_start = np.arange(len(wave)) / RATE
    seconds_until_end = seconds_since_start[::-1]
    ramps = np.minimum(seconds_since_start / _FADE_IN_SECONDS, seconds_until_end / fade_out_seconds)
    return wave * np.minimum(1, ramps)


def whistle(seconds: float, volume: float) -> np.ndarray:
    """Return a pea whistle, a high tone that warbles in pitch and loudness, as mono samples.

    ``volume`` is from 0 to 1. It starts abruptly, so its onset is clear.
    """
    times = np.arange(round(seconds * RATE)) / RATE
    warble = np.sin(2 * np.pi * _WARBLES_PER_SECOND * times)
    pitch_hz = _WHISTLE_HZ + _WARBLE_DEPTH_HZ * warble
    phase = 2 * np.pi * np.cumsum(pitch_hz) / RATE
    tone = (1 - _WHISTLE_OCTAVE_SHARE) * np.sin(phase) + _WHISTLE_OCTAVE_SHARE * np.sin(2 * phase)
    loudness = (1 - _WARBLE_LOUDNESS_SHARE) + _WARBLE_LOUDNESS_SHARE * warble
    return volume * _faded(tone * loudness, _WHISTLE_FADE_OUT_SECONDS)


def chime(volume: float) -> np.ndarray:
    """Return a soft chime of 1 s, as mono samples. ``volume`` is from 0 to 1.

    It tells the participant to open their eyes, so it is unlike the whistle.
    """
    times = np.arange(RATE) / RATE
    low = np.sin(2 * np.pi * _CHIME_LOW_HZ * times)
    high = np.sin(2 * np.pi * _CHIME_HIGH_HZ * times)
    chord = (1 - _CHIME_HIGH_SHARE) * low + _CHIME_HIGH_SHARE * high
    decay = np.exp(-_CHIME_DECAY_PER_SECOND * times)
    return volume * _faded(chord * decay, _CHIME_FADE_OUT_SECONDS)
