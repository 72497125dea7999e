import mne
import numpy as np
import pandas as pd
import pytest

import motorlab
import paradigms
from analysis.reading import read_recording
from experiments.session.virtual_run import simulate
from motorlab.cli import main
from tests.conftest import SHORT
from tests.support import SAMPLES
from tests.support.shared import results_in
from tests.support.validator import errors_in


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a.vhdr", "a_raw.fif", "a.set"])
def test_each_format_gives_volts_events_and_bad_spans(tmp_path, name):
    volts = np.random.default_rng(0).normal(0, 1e-5, (2, 2000))
    raw = mne.io.RawArray(volts, mne.create_info(["C3..", "t4"], 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([5, 9], [0, 2], ["go", "BAD_cable"]))
    path = tmp_path / "données 1" / name
    path.parent.mkdir()
    (raw.save if name.endswith("fif") else raw.export)(path, verbose="error")
    read = motorlab.read(path)
    assert read.ch_names == ["C3", "T8"]
    np.testing.assert_allclose(read.get_data(), volts, atol=2e-8)
    stored = mne.io.read_raw(path, verbose="error").annotations.duration.max().round(1)
    found = [(n["onset"], round(n["duration"], 1), n["description"]) for n in read.annotations]
    assert [(onset, seconds) for onset, seconds, _ in found] == [(5, 0), (9, stored)]
    assert found[0][2].endswith("go") and found[1][2] == "BAD_cable"
    path.write_bytes(b"not a recording")
    with pytest.raises(motorlab.UserError, match="cannot be read"):
        motorlab.read(path)


def test_a_bids_participant_is_analysed_in_the_right_unit(public_data, public_results):
    folder = public_data / "ds003810" / "sub-02"
    edf = next(folder.rglob("*run-1_eeg.edf"))
    stored = mne.io.read_raw_edf(edf, verbose="error").get_data()
    np.testing.assert_allclose(motorlab.read(edf).get_data(), stored * 1e-6)
    results = results_in(public_results("ds003810") / "sub-02")
    assert (results["participant"], len(results["files"])) == ("02", 4)
    assert results["verdict"]["outcome"] == "above chance"


@pytest.mark.usefixtures("no_pictures")
def test_every_paradigms_export_is_valid_and_scores_the_same(tmp_path):
    root = tmp_path / "bids"
    for number, name in enumerate(paradigms.NAMES, 1):
        more = ["movements_from=keys"] if name == "voluntary-series" else []
        xdf = simulate(name, tmp_path, participant=str(number), seed=1, settings=SHORT[name] + more)
        assert main(["export", str(xdf), "--bids", str(root), "--mains", "50"]) == 0
        before, after = (
            motorlab.analyze(path, out=tmp_path / "out", permutations=100)
            for path in (xdf, root / f"sub-0{number}")
        )
        for key in ("scores", "trials", "simulated", "channels"):
            assert before[key] == after[key], (name, key)
    assert main(["export", str(xdf), "--bids", str(root)]) == 2
    channels = pd.read_csv(next(root.rglob("*thumb*_channels.tsv")), sep="\t")
    assert channels.type.value_counts().to_dict() == {"EEG": 19, "EMG": 2, "MISC": 1}
    assert len(pd.read_csv(next(root.rglob("*arrow*_beh.tsv")), sep="\t").response_time) == 20

    assert errors_in(root) == []


def test_lost_samples_survive_an_export(write_xdf, two_classes, tmp_path):
    path = write_xdf(*two_classes(), labels=["C3", "C4"], lose=[(10, 10.5)])
    assert main(["export", str(path), "--bids", str(tmp_path / "bids")]) == 0
    before = motorlab.read(path)
    after = motorlab.read(next(tmp_path.rglob("*.vhdr")))
    assert list(after.annotations.description) == list(before.annotations.description)
    np.testing.assert_allclose(after.annotations.onset, before.annotations.onset, atol=1e-6)
    assert after.annotations.duration.max() == 0.5


def test_a_released_export_opens_as_its_recording_does():
    exported = read_recording(next((SAMPLES / "bids").rglob("*.vhdr")))
    original = read_recording(SAMPLES / "arrow-cues_eeg.xdf")
    np.testing.assert_allclose(
        exported.raw.get_data("eeg"), original.raw.get_data("eeg"), atol=1e-10
    )
    assert exported.header == original.header and exported.simulated
    assert [event.details for event in exported.events] == [
        event.details for event in original.events
    ]
