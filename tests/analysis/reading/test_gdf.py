"""The GDF files that MNE refuses. Each is made from one that it reads."""

import mne
import numpy as np
import pytest

import motorlab
from analysis.reading import read_recording
from tests.support.any_format import EEG, RATE, Truth, write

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
    ("stated", "stored", "is_cut"), [(20, 20, False), (20, 7.5, True), (-1, 7.5, True)]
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
