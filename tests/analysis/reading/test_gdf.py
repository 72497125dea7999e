"""The GDF files that MNE refuses or misreads. Each is made from one that it reads."""

import struct

import mne
import numpy as np
import pytest

import motorlab
from analysis.reading import read_recording
from tests.support.any_format import EEG, EVENTS, RATE, Truth, events_of, write

HEADER_BYTES = 256 * (1 + len(EEG))
RECORD_BYTES = 4 * RATE * len(EEG)


@pytest.mark.parametrize("name", ["test_1ch.gdf", "graz_sample.gdf"])
def test_tags_after_the_channels_change_nothing(name, real_files, tmp_path):
    theirs = mne.io.read_raw(real_files / "gdf" / name, verbose="error")
    content = bytearray(theirs.filenames[0].read_bytes())
    header_bytes = 256 * (1 + len(theirs.ch_names))
    content[header_bytes:header_bytes] = b"\3\6\0\0BioSig".ljust(256, b"\0")
    # One more block. Version 1 counts the header's bytes, and version 2 its blocks.
    content[185 if content.startswith(b"GDF 1") else 184] += 1
    (tmp_path / "a.gdf").write_bytes(content)
    ours = motorlab.read(tmp_path / "a.gdf")
    np.testing.assert_array_equal(ours.get_data(), motorlab.read(theirs.filenames[0]).get_data())
    assert ours.annotations == theirs.annotations


@pytest.mark.parametrize(
    ("stated", "stored", "is_cut"),
    [(20, 20, False), (20, 7.5, True), (-1, 7.5, True), (5, 7.5, True)],
)
def test_without_its_table_of_events_it_gives_each_whole_record(stated, stored, is_cut, tmp_path):
    content = bytearray(write(tmp_path, "a.gdf").read_bytes())
    content[236:244] = stated.to_bytes(8, "little", signed=True)
    (tmp_path / "a.gdf").write_bytes(content[: HEADER_BYTES + int(stored * RECORD_BYTES)])
    read = read_recording(tmp_path / "a.gdf")
    expected = Truth().data[:, : int(stored) * RATE]
    np.testing.assert_allclose(1e6 * read.raw.get_data(), expected, atol=0.001)
    assert not read.events
    assert ["cut short" in note for note in read.notes] == ([True] if is_cut else [])


@pytest.mark.parametrize(
    ("n_bytes", "cause"), [(300, "header that is damaged"), (HEADER_BYTES + 9, "no samples")]
)
def test_a_file_that_ends_before_its_samples_says_so(n_bytes, cause, tmp_path):
    path = write(tmp_path, "a.gdf")
    path.write_bytes(path.read_bytes()[:n_bytes])
    with pytest.raises(motorlab.UserError, match=cause):
        motorlab.read(path)


def test_samples_of_24_bits_are_named_as_the_cause(tmp_path):
    content = bytearray(write(tmp_path, "a.gdf").read_bytes())
    first_type = 256 + 220 * len(EEG)
    content[first_type : first_type + 4] = (279).to_bytes(4, "little")
    (tmp_path / "a.gdf").write_bytes(content)
    with pytest.raises(motorlab.UserError, match="GDF's type 279"):
        motorlab.read(tmp_path / "a.gdf")


@pytest.mark.parametrize(("version", "rate"), [(b"1.99", 150), (b"2.51", 256), (b"2.51", 4800)])
def test_each_version_has_its_own_layout(version, rate, real_files, tmp_path):
    original = real_files / "gdf/test_1ch.gdf"  # It is of version 2.10, with one sample a record.
    content = bytearray(original.read_bytes())
    content[4:8] = version
    if version == b"2.51":
        content[244:252] = struct.pack("<d", 1 / rate)
    (tmp_path / "a.gdf").write_bytes(content)
    ours = motorlab.read(tmp_path / "a.gdf")
    assert ours.info["sfreq"] == rate
    np.testing.assert_allclose(ours.get_data(), mne.io.read_raw(original, verbose=0).get_data())


def test_events_with_a_time_of_day_keep_their_durations(real_files, tmp_path):
    content = bytearray((real_files / "gdf/test_1ch.gdf").read_bytes()[: 512 + 4500 * 4])
    content[4:8] = b"2.51"
    content[244:252] = struct.pack("<d", 1 / 150)
    # The mode, the count, the rate, and one event's sample, code, channel, duration and time.
    content += struct.pack("<B3sfIHHIQ", 7, b"\1\0\0", 150, 301, 769, 0, 600, 0)
    (tmp_path / "a.gdf").write_bytes(content)
    (event,) = read_recording(tmp_path / "a.gdf").events
    assert (event.name, event.onset, event.seconds) == ("769", 2, 4)


@pytest.mark.parametrize("stated", [-1, 0, 19, 21, 30])
def test_the_table_of_events_shows_where_miscounted_records_end(stated, tmp_path):
    content = bytearray(write(tmp_path, "a.gdf").read_bytes())
    content[236:244] = stated.to_bytes(8, "little", signed=True)
    (tmp_path / "a.gdf").write_bytes(content)
    read = read_recording(tmp_path / "a.gdf")
    assert (read.seconds, events_of(read), read.notes) == (20, EVENTS, [])


def test_a_cut_table_of_events_is_not_taken_for_samples(real_files, tmp_path):
    (tmp_path / "a.gdf").write_bytes((real_files / "gdf/graz_sample.gdf").read_bytes()[:-2])
    read = read_recording(tmp_path / "a.gdf")
    assert (read.raw.n_times, read.events) == (97_419, []) and "cut short" in read.notes[0]
