"""Draw the setting of a planted recording at random: its background, cap, rate and design."""

import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

import motorlab
from tests.support import planted

BACKGROUNDS = ("white noise", "1/f noise", "eegmmidb", "ds003810")
_RATES_HZ = (125, 160, 250, 500)
_BLOCKS_PER_CLASS = (4, 5, 6, 7, 8, 10, 12)
_MOST_TRIALS = 72
"""An eegmmidb person has six minutes of EEG."""
_PEOPLE = {"eegmmidb": 10, "ds003810": 5}


class Setting(NamedTuple):
    """What the people of one draw have in common."""

    background: str
    cap: str
    rate: int
    blocks_per_class: int
    """0 for trials in random order."""


def draw_setting(rng: np.random.Generator) -> Setting:
    """Return a random setting. Half of them have trials in random order."""
    background = str(rng.choice(BACKGROUNDS))
    cap = str(rng.choice(list(planted.CAPS)))
    if background == "ds003810":  # It has no more channels than these.
        cap = str(rng.choice(["8 motor", "15"]))
    blocks_per_class = int(rng.choice(_BLOCKS_PER_CLASS)) if rng.random() < 0.5 else 0
    return Setting(background, cap, int(rng.choice(_RATES_HZ)), blocks_per_class)


def draw_scene(setting: Setting, person: int, rng: np.random.Generator) -> planted.Scene:
    """Return a recording with nothing planted yet. ``person`` chooses among the real ones."""
    if setting.blocks_per_class:
        trials_per_block = min(6, _MOST_TRIALS // (2 * setting.blocks_per_class))
        labels = planted.alternating_blocks(setting.blocks_per_class, trials_per_block)
    else:
        labels = planted.random_trials(rng.choice([40, 56, _MOST_TRIALS]), rng)
    channels = planted.CAPS[setting.cap].split()
    if setting.background == "white noise":
        return planted.white_noise(channels, setting.rate, labels, rng)
    if setting.background == "1/f noise":
        return planted.pink_noise(channels, setting.rate, labels, rng)
    raw = _real_person(setting.background, person % _PEOPLE[setting.background])
    return planted.real_eeg(raw, channels, setting.rate, labels, rng)


@cache
def _real_person(name: str, person: int) -> mne.io.BaseRaw:
    """Return all the runs of one person of a public set, end to end and without their offsets."""
    folder = sorted(Path(os.environ["MOTORLAB_TEST_DATA"], name).glob("sub-*"))[person]
    runs = [motorlab.read(file) for file in sorted(folder.rglob("*.edf"))]
    for run in runs:
        run.filter(0.1, None, verbose="error")
    eeg = np.hstack([run.get_data() for run in runs])
    return mne.io.RawArray(eeg, runs[0].info, verbose="error")
