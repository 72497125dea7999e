"""Other labs' XDF files: their time, their streams, and their damage."""

import gzip
import json

import numpy as np
import pytest
import pyxdf

import motorlab
from analysis.omissions import Omission
from analysis.reading import read_recording
from analysis.reading.xdf.streams import load_streams
from motorlab.cli import main
from tests.support import SAMPLES
from tests.support.xdf_files import PULSE_RATE, Made, pulse_errors, write, write_pulses

SAMPLE = SAMPLES / "arrow-cues_eeg.xdf"
TIMES = 100 + np.arange(3000) / 100

pytestmark = pytest.mark.usefixtures("no_pictures")


def eeg(labels=("C3", "C4"), seed=0, **more):
    noise = np.random.default_rng(seed).normal(0, 10, (len(TIMES), len(labels)))
    return Made(
        **{"type": "EEG", "stamps": TIMES, "samples": noise, "rate": 100, "labels": labels, **more}
    )


def events(path, **options):
    notes = motorlab.read(path, **options).annotations
    return [(round(note["onset"], 2), note["description"]) for note in notes]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("jitter", "limit"), [(0, 1 / PULSE_RATE), (0.02, 0.02)])
def test_events_land_on_their_pulses(tmp_path, seed, jitter, limit):
    raw = motorlab.read(write_pulses(tmp_path / "a.xdf", seed, jitter, losses=seed))
    errors = pulse_errors(raw)
    assert len(errors) > 320 and np.abs(errors).max() <= limit
    assert ("BAD_ACQ_SKIP" in raw.annotations.description) == (seed > 0)


def test_the_formats_own_files_give_their_documented_values(public_data):
    folder = public_data / "xdf-format"
    minimal = motorlab.read(folder / "minimal.xdf")
    assert np.round(1e6 * minimal.get_data()[:, :2].T).tolist() == [[192, 255, 238], [12, 22, 32]]
    assert list(minimal.annotations.description[1:]) == ["Hello", "World", "from", "LSL"] * 2
    np.testing.assert_allclose(minimal.annotations.onset, np.arange(1, 10) / 10, atol=1e-6)
    for name in ("clock_resets", "data_with_clock_resets"):
        recording = read_recording(folder / f"{name}.xdf")
        assert (len(recording.events), len(recording.stretches)) == (175, 2)
        assert sum(stop - start for start, stop in recording.stretches) == 27_815
    assert motorlab.read(folder / "empty_streams.xdf").get_data().tolist() == [list(range(10))]
    assert events(folder / "twochannel_string_marker.xdf") == [(0, "Marker 0A"), (0, "Marker 0B")]


def test_samples_and_synchronised_stamps_are_pyxdfs(public_data):
    for path in sorted(public_data.glob("xdf-f*/*.xdf")):
        # Of these two, pyxdf drops samples that are whole.
        if path.stem not in ("openbci_truncated", "data_with_clock_resets"):
            theirs = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
            for ours, other in zip(load_streams(path)[0], theirs, strict=True):
                assert np.ravel(other["time_series"]).tolist() == ours.samples.ravel().tolist()
                np.testing.assert_allclose(ours.stamps, other["time_stamps"], rtol=0, atol=5e-4)


def test_inspect_explains_every_field_recording(public_data, capsys):
    expected = {
        "dsi7_ssvep": '"TRG": "stim"',
        "dyad_two_32ch_headsets": "2 EEG streams",
        "gusbamp_miswitch_run2": "--events a=switch,3,0,2,b=",
        "gusbamp_p300_aborted": "no footer",
        "gusbamp_switch_nofooter": "no footer",
        "markers_only": "no EEG samples",
        "openbci_emg_gestures": "no labels",
        "openbci_floatstring_markers": "Left out as flat: Ch2, Ch3.",
        "openbci_rate125_really50": "declares 125 Hz but arrived at 50.",
        "openbci_truncated": "cut short",
        "openbci_zero_samples": "no EEG samples",
    }
    for path in (public_data / "xdf-field").glob("*.xdf"):
        assert main(["inspect", str(path), "--json"]) == 0
        printed = capsys.readouterr().out
        assert expected.pop(path.stem) in printed and json.loads(printed)["streams"]
        assert main(["inspect", str(path)]) == 0 and "Streams" in capsys.readouterr().out
    assert not expected


def test_a_cut_file_gives_every_whole_sample(tmp_path):
    content = write(tmp_path / "whole.xdf", eeg()).read_bytes()
    (whole,), _ = load_streams(tmp_path / "whole.xdf")
    first = content.index(b"</desc></info>") + 30
    for size in np.random.default_rng(0).integers(first, first + 17 * 250, 30):
        (tmp_path / "cut.xdf").write_bytes(content[:size])
        (stream,), (note,) = load_streams(tmp_path / "cut.xdf")
        np.testing.assert_array_equal(stream.samples, whole.samples[: (size - first) // 17])
        assert "cut short" in note


def test_damage_anywhere_gives_data_or_a_message(tmp_path):
    content = SAMPLE.read_bytes()
    rng = np.random.default_rng(0)
    outcomes = []
    whole = read_recording(SAMPLE).raw.n_times
    for case in range(400):
        damaged = bytearray(content)
        for _ in range(rng.integers(1, 4)):
            # The structure is densest near the start.
            at = int(len(damaged) * rng.random() ** rng.choice([1, 4]))
            size = int(rng.choice([1, 1, 4, 300]))
            filling = [rng.bytes(size), bytes(size), b"\xff" * size, b""][case % 4]
            damaged[at : at + size] = filling
        path = tmp_path / f"{case}.xdf"
        path.write_bytes(damaged[: rng.integers(len(damaged))] if case % 5 == 0 else damaged)
        try:
            outcomes.append(motorlab.read(path).n_times > 0.8 * whole)
        except motorlab.UserError as error:
            assert path.name in str(error)
            outcomes.append(False)
        path.unlink()
    assert np.mean(outcomes) > 0.5


def test_compressed_files_open_even_when_cut(tmp_path):
    packed = gzip.compress(SAMPLE.read_bytes())
    (tmp_path / "a.xdfz").write_bytes(packed)
    (tmp_path / "b.xdfz").write_bytes(packed[: len(packed) * 3 // 4])
    whole = motorlab.read(SAMPLE)
    np.testing.assert_array_equal(motorlab.read(tmp_path / "a.xdfz").get_data(), whole.get_data())
    cut = motorlab.read(tmp_path / "b.xdfz")
    assert 0.5 < cut.n_times / whole.n_times < 0.8 and "cut short" in cut.info["description"]


def test_absurd_sizes_are_refused(tmp_path):
    content = write(tmp_path / "a.xdf", eeg(name="x" * 10)).read_bytes()
    claim = content.replace(b"x" * 10, b"x").replace(b"count>2<", b"count>2000000000<", 1)
    (tmp_path / "a.xdf").write_bytes(claim)
    with pytest.raises(motorlab.UserError, match="2,000,000,000 channels"):
        motorlab.read(tmp_path / "a.xdf")


@pytest.mark.parametrize(
    "markers",
    [
        [Made("Markers", [105, 110], [7, 8])],
        [Made("Markers", [105, 105.001, 108, 110], ["7.000", "7.000", "", "8"])],
        [
            Made("Markers", [105.04, 110.03], ["7", "8"], name="echo"),
            Made("Markers", [105, 110], [7, 8]),
        ],
        [Made("Markers", [105], ["7"], name="a"), Made("Markers", [110], ["8"], name="b")],
        [Made("Markers", [105, 110], ["7", "8"], rate=50)],
        [Made("Markers", TIMES, np.repeat([0, 7, 0, 8], [500, 5, 495, 2000]), rate=100)],
        [Made("Markers", [5, 10], ["7", "8"], offsets=[(0, 100), (5, 100), (10, 100), (15, 9e9)])],
        [
            Made(
                "Markers",
                [105.5, 110.5],
                ["7", "8"],
                desc="<synchronization><offset_mean>0.5</offset_mean></synchronization>",
            )
        ],
    ],
)
def test_markers_come_once_at_their_time(tmp_path, markers):
    assert events(write(tmp_path / "a.xdf", eeg(), *markers)) == [(5, "7"), (10, "8")]


def test_a_trigger_channels_edges_are_events(tmp_path):
    stream = eeg(("EEG C3-Ref", "c4..", "T3", "Trigger"), type="Data")
    stream.samples[:, 3] = 0
    stream.samples[500:503, 3] = 7
    stream.samples[1000:1200, 3] = 8
    path = write(tmp_path / "a.xdf", stream)
    assert events(path) == [(5, "7"), (10, "8")]
    assert read_recording(path).eeg_channels == ["C3", "C4", "T7"]
    assert motorlab.read(path, channels="t3,C3").ch_names == ["T7", "C3"]


def test_two_headsets_or_two_marker_streams_are_never_guessed_between(tmp_path):
    markers = [
        Made("Markers", [t, t + 9], ["7", "7"], name=name) for t, name in ((105, "A"), (107, "B"))
    ]
    path = write(tmp_path / "a.xdf", eeg(name="Ann"), eeg(("Cz",), 1, name="Bo"), *markers)
    with pytest.raises(motorlab.UserError, match=r"'Ann'.*'Bo'.*--eeg-stream"):
        motorlab.read(path)
    with pytest.raises(motorlab.UserError, match=r"'7'.*'A'.*'B'.*--marker-stream"):
        motorlab.read(path, eeg_stream="Bo")
    assert events(path, eeg_stream="#2", marker_stream="B") == [(7, "7"), (16, "7")]


def test_a_stream_recorded_twice_counts_once_and_a_restarted_one_is_joined(tmp_path):
    path = write(tmp_path / "a.xdf", eeg(), eeg(), eeg(seed=1, stamps=TIMES + 32))
    assert read_recording(path).stretches == [(0, 3000), (3200, 6200)]


def test_a_clock_that_restarts_without_offsets_keeps_its_events(tmp_path):
    stamps = np.where(TIMES < 115, TIMES, TIMES - 114)
    path = write(tmp_path / "a.xdf", eeg(stamps=stamps), Made("Markers", [105, 6], ["7", "8"]))
    raw = motorlab.read(path)
    at = raw.time_as_index(raw.annotations.onset[[0, 2]], use_rounding=True)
    np.testing.assert_allclose(1e6 * raw.get_data()[:, at].T, eeg().samples[[500, 2000]], rtol=1e-6)
    (note,) = [note for note in read_recording(path).notes if "clock was reset" in note]
    assert not isinstance(note, Omission)  # Nothing is left out, so a study does not repeat it.


def test_markers_on_another_clock_are_explained(tmp_path):
    path = write(tmp_path / "a.xdf", eeg(), Made("Markers", [1.7e9, 1.7e9 + 5], ["7", "8"]))
    with pytest.raises(motorlab.UserError, match="another clock"):
        motorlab.analyze(path, events="a=7,b=8", out=tmp_path)


def test_eeg_that_ends_before_the_first_marker_is_not_blamed_on_the_clock_alone(tmp_path):
    path = write(tmp_path / "a.xdf", eeg(), Made("Markers", TIMES[-1] + [2, 7], ["7", "8"]))
    with pytest.raises(motorlab.UserError, match=r"30\.0 s of EEG.*\+32\.0 s.*cut short"):
        motorlab.analyze(path, events="a=7,b=8", out=tmp_path)


def test_emg_at_another_rate_joins_the_eeg(tmp_path):
    times = 99.5 + np.arange(31_000) / 1000
    slow, aliasing = (np.sin(2 * np.pi * hertz * times) for hertz in (7, 95))
    emg = Made("EMG", times, 50 * (slow + aliasing), 1000, ("arm",))
    raw = motorlab.read(write(tmp_path / "a.xdf", eeg(), emg))
    assert raw.get_channel_types() == ["eeg", "eeg", "emg"]
    np.testing.assert_allclose(
        raw.get_data("arm")[0], 50e-6 * np.sin(2 * np.pi * 7 * TIMES), atol=1e-6
    )


def test_the_unit_can_be_overridden_and_markers_may_hold_commas(tmp_path):
    path = write(tmp_path / "a.xdf", eeg(), Made("Markers", [105, 110], ["go,1,2", "go,2,2"]))
    epochs = motorlab.epochs(path, events="a=go,1,2,b=go,2,2", unit="mV", window=(0, 1))
    np.testing.assert_allclose(
        epochs["b"].get_data()[0].T, eeg().samples[1000:1100] / 1e3, rtol=1e-6
    )
