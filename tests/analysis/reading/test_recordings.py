import numpy as np
import pytest

import motorlab
from analysis.reading import read_recording
from analysis.reading.codes import marker_name


def noise(channels, seconds=30):
    return 10 * np.random.default_rng(0).standard_normal((seconds * 128, channels))


def test_events_land_on_their_pulses_after_a_loss(write_xdf):
    data = noise(1)
    onsets = [2, 9.5, 15, 27.25]
    data[[round(128 * onset) for onset in onsets]] = 5000
    path = write_xdf(data, [(t, "pulse") for t in onsets], labels=["C3"], lose=[(10, 12.5)])
    raw = motorlab.read(path)
    notes = raw.annotations
    samples = raw.time_as_index(notes.onset[notes.description == "pulse"], use_rounding=True)
    np.testing.assert_allclose(raw.get_data()[0, samples], [5e-3] * 4)
    (bad,) = [note for note in notes if note["description"].startswith("BAD_")]
    assert (bad["onset"], bad["duration"]) == (10, 2.5)


def test_samples_that_are_not_numbers_count_as_lost(write_xdf):
    data = noise(2)
    data[128:256, 0] = np.nan
    recording = read_recording(write_xdf(data, [], labels=["C3", "C4"]))
    assert recording.stretches == [(0, 128), (256, len(data))]
    assert np.isfinite(recording.raw.get_data()).all()


@pytest.mark.parametrize(
    ("unit", "size"), [("µV", 1), ("millivolts", 1e-3), ("V", 1e-6), ("", 1), ("", 1e-6)]
)
def test_data_come_in_volts(write_xdf, unit, size):
    raw = motorlab.read(write_xdf(noise(1) * size, [], labels=["C3"], unit=unit))
    np.testing.assert_allclose(raw.get_data().T, noise(1) * 1e-6)


def test_only_live_eeg_is_offered_to_a_decoder(write_xdf):
    data = noise(6)
    data[:, 1] = 7
    data[:, 2] = np.arange(len(data)) % 256
    data[:, 3] = np.arange(len(data)) // 500 % 2
    path = write_xdf(data, [], labels=["c3", "C4", "X1", "X2", "EMG1", "TRG"])
    assert read_recording(path).eeg_channels == ["C3"]


def test_channels_pick_by_label_or_name_the_first(write_xdf):
    picked = motorlab.read(write_xdf(noise(3), [], labels=["C3", "Cz", "C4"]), channels="C4,c3")
    assert picked.ch_names == ["C4", "C3"]
    np.testing.assert_allclose(picked.get_data().T, noise(3)[:, [2, 0]] * 1e-6)
    named = motorlab.read(write_xdf(noise(3), []), channels=["C4", "C3"])
    np.testing.assert_allclose(named.get_data().T, noise(3)[:, :2] * 1e-6)


def test_numbers_as_markers_have_one_spelling():
    spellings = ["2.000000000000000", 2, 2.0, "20", "100.0", "0.0", "1.50", " v1.0 "]
    assert list(map(marker_name, spellings)) == ["2", "2", "2", "20", "100", "0", "1.5", "v1.0"]


@pytest.mark.parametrize("content", [b"", b"not a recording", b"XDF:"])
def test_a_file_without_eeg_is_named(tmp_path, content):
    (tmp_path / "odd.xdf").write_bytes(content)
    with pytest.raises(motorlab.UserError, match=r"odd\.xdf"):
        motorlab.read(tmp_path / "odd.xdf")


def test_real_losses_are_marked_and_real_bursts_are_not(public_data):
    folder = public_data / "xdf-motor-imagery"
    assert read_recording(folder / "run-03.xdf").lost_seconds == 0
    # Counting samples at 125 Hz leaves this run about 3 s short of its stamps.
    assert read_recording(folder / "run-07.xdf").lost_seconds == pytest.approx(2.9, abs=0.3)


def test_awkward_real_files(public_data):
    folder = public_data / "xdf-field"
    assert "TRG" not in read_recording(folder / "dsi7_ssvep.xdf").eeg_channels
    assert any("damaged" in note for note in read_recording(folder / "openbci_truncated.xdf").notes)
    for name, message in [("dyad_two_32ch_headsets", "2 EEG streams"), ("markers_only", "no EEG")]:
        with pytest.raises(motorlab.UserError, match=message):
            motorlab.read(folder / f"{name}.xdf")
