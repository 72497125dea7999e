import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware.errors import HardwareError
from hardware.rig import SoundSettings
from hardware.sound.card import Mixer, ScheduledSound, SoundCard


@given(st.integers(0, 3000), st.lists(st.integers(1, 700), min_size=1, max_size=8))
def test_a_sound_starts_on_its_sample_whatever_the_buffer_sizes(first, sizes):
    mixer = Mixer(1000)
    sound = np.linspace(0.1, 0.9, 900, dtype="f4")
    mixer.waiting.append(ScheduledSound(50 + first / 1000, sound))
    heard = np.zeros(0)
    while len(heard) < 4000:
        size = sizes[len(heard) % len(sizes)]
        heard = np.append(heard, mixer.fill(size, 50 + len(heard) / 1000))
    assert np.array_equal(heard, np.pad(sound, (first, len(heard) - first - 900)))
    assert max(mixer.lateness) < 0.001


def test_a_sound_asked_for_too_late_plays_whole_and_is_reported():
    mixer = Mixer(1000)
    mixer.waiting.append(ScheduledSound(9.9, np.full(3, 0.5, "f4")))
    assert list(mixer.fill(4, 10.0)) == [0.5, 0.5, 0.5, 0]
    assert list(mixer.lateness) == [pytest.approx(0.1)]


def test_a_missing_output_is_refused_with_a_remedy():
    with pytest.raises(HardwareError, match=r"sound\.device"):
        SoundCard(SoundSettings(device="no such speaker"))
