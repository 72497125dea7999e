"""What holds in every format that can have it."""

import json

import numpy as np
import pytest

from analysis.reading import Choices, read_recording
from tests.support.any_format import EEG, EVENTS, UNNAMED, WRITERS, Truth, events_of, write

NAMED = [name for name in WRITERS if name not in UNNAMED]
WITH_UNITS = [name for name in NAMED if name != "a.csv"]


@pytest.mark.parametrize("name", WRITERS)
def test_the_same_recording_comes_back(name, tmp_path):
    read = read_recording(write(tmp_path, name), Choices(channels=EEG if name in UNNAMED else None))
    assert (read.eeg_channels, read.rate, read.lost_seconds) == (EEG, 128, 0)
    np.testing.assert_allclose(1e6 * read.raw.get_data(EEG), Truth().data, atol=0.01)
    assert events_of(read) == EVENTS


@pytest.mark.parametrize("name", NAMED)
def test_other_signals_are_named_and_not_decoded_unless_the_user_says(name, tmp_path):
    truth = Truth()
    rng = np.random.default_rng(1)
    others = ["Left EMG", "LOC", "EOG-left", "ECG II", "Pulse", "SpO2", "AUX1", "EXG3", "Chin1"]
    truth.channels |= {label: rng.normal(0, 15, 2560) for label in others}
    path = write(tmp_path, name, truth)
    read = read_recording(path)
    assert read.eeg_channels == EEG and all(label in "".join(read.notes) for label in others)
    told = Choices(types={"aux1": "eeg", "Pz": "emg"})
    assert read_recording(path, told).eeg_channels == [*EEG[:3], "AUX1"]


@pytest.mark.parametrize("label", ["TRIGGER", "X9"])
@pytest.mark.parametrize("name", [name for name in NAMED if name != "v73.set"])
def test_a_trigger_line_among_the_eeg_gives_the_codes_that_were_sent(name, label, tmp_path):
    line = Truth().line(rest=192)
    line[[639, 1407, 1791]] = 193  # Code 3 settles through 1.
    truth = Truth(Truth().channels | {label: line}, [])
    path = write(tmp_path, name, truth)
    for picked in (None, EEG):
        read = read_recording(path, Choices(picked))
        assert (read.eeg_channels, events_of(read)) == (EEG, EVENTS)


@pytest.mark.parametrize("factor", [1e-3, 1e3])
@pytest.mark.parametrize("name", [name for name in WITH_UNITS if name != "a.gdf"])
def test_one_channel_in_the_wrong_unit_is_named(name, factor, tmp_path):
    truth = Truth()
    truth.channels["Cz"] *= factor
    notes = read_recording(write(tmp_path, name, truth)).notes
    assert any("at Cz" in note and "--unit" in note for note in notes)


@pytest.mark.parametrize("name", ["a.vhdr", "a.set", "a.xdf"])
def test_volts_that_are_called_microvolts_are_put_right(name, tmp_path):
    truth = Truth({label: 1e-6 * values for label, values in Truth().channels.items()})
    read = read_recording(write(tmp_path, name, truth))
    assert read.raw.get_data().std() == pytest.approx(15e-6, rel=0.05) and "--unit" in read.notes[0]


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a.vhdr", "a.xdf", "a.csv"])
def test_a_label_that_is_there_twice_keeps_both_channels(name, tmp_path):
    path = write(tmp_path, name)
    path.write_bytes(path.read_bytes().replace(b"Pz", b"C3", 1))
    assert read_recording(path).eeg_channels == ["C3", "Cz", "C4", "C3-2"]


def test_the_public_cases_read_as_expected(public_data):
    folder = public_data / "reader-cases"
    cases = json.loads((folder / "expected.json").read_bytes())
    assert len(cases) == 18
    for name, case in cases.items():
        read = read_recording(folder / case["file"])
        assert (read.rate, read.eeg_channels) == (case["sfreq"], case["channels"]), name
        assert [[e.name, round(e.onset, 3)] for e in read.events] == case["events"], name
        first, *_, last = read.raw.get_data(read.eeg_channels[:3])
        if name == "edf_wrong_unit":
            assert "--unit" in read.notes[0]
        else:
            whole = np.concatenate([last[start:stop] for start, stop in read.stretches])
            assert 1e6 * whole.std() == pytest.approx(case["amplitude_uv_rms"], rel=0.1), name
        spikes = first[[round(onset * read.rate) for _, onset in case["events"][:6]]]
        assert "sparse" in name or (spikes > 3 * last.std()).all(), name
        assert (
            [[a / 128, b / 128] for a, b in read.losses] == [case["gap"]]
            if "gap" in case
            else not read.losses
        )
        assert all(any(a == 128 * at for a, _ in read.stretches) for at in case.get("breaks", []))
        assert "damaged" not in "".join(read.notes), name
