"""Neuroscan's .cnt, whose header often fails to tell the size or the number of its samples."""

import numpy as np
import pytest

from analysis.reading import read_recording
from tests.support.any_format import EEG, EVENTS, RATE, Truth, events_of

MICROVOLTS_PER_STEP = 0.1


def write_cnt(path, dtype, stated_samples, n_junk_samples):
    def put(block, offset, kind, value):
        packed = np.array(value, kind).tobytes()
        block[offset : offset + len(packed)] = packed

    steps = np.round(Truth().data.T / MICROVOLTS_PER_STEP).astype(dtype)
    samples = steps.tobytes() + b"\x55" * (n_junk_samples * steps[0].nbytes)
    header = bytearray(900 + 75 * len(EEG))
    header[:11] = b"Version 3.0"
    header[225:247] = b"03/12/98\0\x0014:05:44\0\0\0\0"
    put(header, 370, "<u2", len(EEG))
    put(header, 376, "<u2", RATE)
    put(header, 864, "<i4", stated_samples)
    put(header, 886, "<i4", len(header) + len(samples))  # Where the events are.
    for index, name in enumerate(EEG):
        start = 900 + 75 * index
        header[start : start + len(name)] = name.encode()
        put(header, start + 19, "<f4", [10 * index, index**2])  # Its place on the screen.
        put(header, start + 59, "<f4", 204.8)  # With the next, its scale.
        put(header, start + 71, "<f4", MICROVOLTS_PER_STEP)
    events = bytearray(9 + 8 * len(EVENTS))
    events[0] = 1
    put(events, 1, "<i4", 8 * len(EVENTS))
    for index, (code, onset) in enumerate(EVENTS):
        put(events, 9 + 8 * index, "<u2", int(code))
        put(events, 13 + 8 * index, "<i4", len(header) + (onset * RATE + 1) * steps[0].nbytes)
    path.write_bytes(header + samples + events)
    return path


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
@pytest.mark.parametrize(("stated", "junk"), [(2560, 0), (0, 0), (2700, 0), (2560, 700)])
def test_the_samples_and_events_come_back(dtype, stated, junk, tmp_path):
    read = read_recording(write_cnt(tmp_path / "a.cnt", dtype, stated, junk))
    np.testing.assert_allclose(1e6 * read.raw.get_data(), Truth().data, atol=0.051)
    assert (read.eeg_channels, events_of(read), read.started) == (EEG, EVENTS, "1998-03-12T14:05")


def test_only_its_flag_makes_a_channel_bad(tmp_path):
    content = bytearray(write_cnt(tmp_path / "a.cnt", "<i2", 2560, 0).read_bytes())
    content[900:905] = b"FCC3h"
    content[900 + 75 + 14] = 1  # The second channel's flag.
    (tmp_path / "a.cnt").write_bytes(content)
    raw = read_recording(tmp_path / "a.cnt").raw
    assert (raw.ch_names[0], raw.info["bads"]) == ("FCC3h", [EEG[1]])
