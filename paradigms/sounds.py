"""Sounds, made in code as mono samples from -1 to 1."""

import numpy as np

RATE = 48_000


def _eased(wave: np.ndarray, attack: float, release: float) -> np.ndarray:
    times = np.arange(len(wave)) / RATE
    return wave * np.minimum(1, np.minimum(times / attack, times[::-1] / release))


def whistle(seconds: float, volume: float) -> np.ndarray:
    """A pea whistle: a high tone that warbles. The attack is sharp, so its onset is clear."""
    times = np.arange(round(seconds * RATE)) / RATE
    warble = np.sin(2 * np.pi * 32 * times)
    phase = 2 * np.pi * np.cumsum(2600 + 110 * warble) / RATE
    wave = (0.88 * np.sin(phase) + 0.12 * np.sin(2 * phase)) * (0.85 + 0.15 * warble)
    return volume * _eased(wave, 0.003, 0.04)


def chime(volume: float) -> np.ndarray:
    """A soft chime, unlike the whistle, that tells the participant to open their eyes."""
    times = np.arange(RATE) / RATE
    wave = 0.7 * np.sin(2 * np.pi * 660 * times) + 0.3 * np.sin(2 * np.pi * 990 * times)
    return volume * _eased(wave * np.exp(-4 * times), 0.003, 0.05)
