import json

import numpy as np
import pytest

import motorlab
from experiments.engine.events import Event, Streams
from experiments.session.files.read_back import verify
from experiments.session.virtual_run import simulate
from hardware.lsl.outlets import Channel, StreamSpec
from hardware.recording.xdf_writer import XdfWriter
from tests.support import SAMPLES
from tests.support.runs import description, streams, table, texts


def test_the_xdf_alone_holds_the_run(tmp_path):
    xdf = simulate("arrow-cues", tmp_path, seed=5, settings=["trials=4"])
    name = "sub-01/ses-01/eeg/sub-01_ses-01_task-arrowcues_run-01_eeg.xdf"
    assert xdf == tmp_path / name
    held = streams(xdf)
    details = [json.loads(text) for text in texts(held["MotorlabDetails"])]
    assert texts(held["Markers"]) == list(table(xdf, "events").trial_type)
    assert details[0]["run"].items() <= description(xdf).items()
    assert (details[0]["run"]["seed"], details[0]["run"]["simulated"]) == (5, True)
    outcomes = [d["outcome"]["condition"] for d in details if d["event"] == "trial/end"]
    assert outcomes == list(table(xdf, "trials").condition)
    assert texts(held["Keys"]) == list(table(xdf, "keys").key)


def test_a_second_run_overwrites_nothing_and_a_seed_repeats(tmp_path):
    first = simulate("arrow-cues", tmp_path / "a", seed=5, settings=["trials=2"])
    before = {path: path.read_bytes() for path in first.parent.iterdir()}
    second = simulate("arrow-cues", tmp_path / "a", seed=5, settings=["trials=2"])
    twin = simulate("arrow-cues", tmp_path / "b", seed=5, settings=["trials=2"])
    assert "run-02" in second.name
    assert all(path.read_bytes() == content for path, content in before.items())
    eeg = [streams(xdf)["EEG"]["time_series"] for xdf in (first, second, twin)]
    assert np.array_equal(eeg[0], eeg[2])
    assert not np.array_equal(eeg[0], eeg[1])


@pytest.mark.parametrize(
    ("events_kept", "lost", "label", "problem"),
    [
        (2, slice(0), "Counter", None),
        (1, slice(0), "Counter", "lacks 1 of 2 events"),
        (2, slice(500, 503), "Counter", "3 lost EEG samples"),
        (2, slice(500, 599), "C3", "stops for 1.0 s"),
        (2, slice(701, None), "C3", "ends 2.0 s before"),
        (2, slice(None, None, 2), "C3", "came at 50.0 Hz"),
        (2, slice(None), "C3", "no EEG"),
    ],
)
def test_reading_back_finds_each_kind_of_loss(events_kept, lost, label, problem, tmp_path):
    journal = [Event(n, t, 0, 1, None, 0, {}) for n, t in (("run/start", 1.0), ("run/end", 9.0))]
    writer = XdfWriter(tmp_path / "a.xdf")
    Streams(writer.outlet, "t").events(journal[:events_kept])
    numbers = np.delete(np.arange(1000), lost)
    eeg = writer.outlet(StreamSpec("amp", "EEG", "id", [Channel(label)], 100, "float32"))
    eeg.push_many(numbers[:, None], numbers / 100)
    writer.close()
    problems = verify(tmp_path / "a.xdf", journal, "id").problems
    if problem:
        assert problem in problems[0]
    else:
        assert problems == []


def test_a_format_1_recording_still_opens():
    raw = motorlab.read(SAMPLES / "arrow-cues_eeg.xdf")
    assert raw.ch_names[:6] == ["F3", "F4", "C3", "C4", "P3", "P4"]
    assert sum(name.startswith("cue/") for name in raw.annotations.description) == 2
