"""Whatever is read from a file comes back from its export, and the export is valid BIDS."""

import json
import warnings

import mne_bids
import numpy as np
import pandas as pd
import pytest

from analysis.export import bids_path, export
from analysis.reading import Choices, read_recording
from paradigms.errors import UserError
from tests.support import xdf_files
from tests.support.any_format import EEG, EVENTS, RATE, WRITERS, Truth, write
from tests.support.real_files import BINARY, TEXT
from tests.support.trigger_lines import HIGH_BUTTON, trigger_line
from tests.support.validator import errors_in


def exported(recording, root, number=1):
    target = bids_path(recording, root, number)
    export(recording, target, None)
    return target


def assert_same_events(after, before):
    assert [(e.name, e.fields) for e in after] == [(e.name, e.fields) for e in before]
    times = ([(e.onset, e.seconds) for e in events] for events in (after, before))
    np.testing.assert_allclose(*times, rtol=1e-8, atol=1e-9)


def assert_same(after, before):
    name = before.path.name
    assert after.raw.ch_names == before.raw.ch_names, name
    assert after.raw.get_channel_types() == before.raw.get_channel_types(), name
    # BrainVision's floats have seven digits.
    np.testing.assert_allclose(after.raw.get_data(), before.raw.get_data(), 2e-7, 1e-30, True, name)
    assert_same_events(after.events, before.events)
    assert_same_events(after.other_inputs, before.other_inputs)
    assert after.raw.annotations.description.tolist() == before.raw.annotations.description.tolist()
    for key in ("rate", "stretches", "damage", "faults", "notes", "labelled", "epoch", "started"):
        assert getattr(after, key) == getattr(before, key), (name, key)
    assert after.amplifier == before.amplifier, name
    assert after.measured_positions == before.measured_positions, name
    for key in ("meas_date", "highpass", "lowpass", "line_freq"):
        assert after.raw.info[key] == before.raw.info[key], (name, key)
    positions = ([ch["loc"][:3] for ch in read.raw.info["chs"]] for read in (after, before))
    np.testing.assert_allclose(*positions, atol=1e-9, err_msg=name)


@pytest.mark.slow
def test_every_format_and_every_real_file_comes_back_and_is_valid(public_data, tmp_path):
    cases = json.loads((public_data / "reader-cases/expected.json").read_bytes())
    paths = [public_data / "real-files" / name for name in BINARY + TEXT]
    paths += [public_data / "reader-cases" / case["file"] for case in cases.values()]
    paths += [
        public_data / "xdf-motor-imagery/run-07.xdf",
        public_data / "xdf-field/dsi7_ssvep.xdf",
    ]
    line = trigger_line(np.random.default_rng(0), "at zero", HIGH_BUTTON)
    for name in WRITERS:
        (tmp_path / f"{name}-folder").mkdir()
        paths.append(write(tmp_path / f"{name}-folder", name, Truth(trigger=line.values)))
    for number, path in enumerate(paths, 1):
        before = read_recording(path, Choices(types={"ECG": "eeg"} if "1ch" in path.name else None))
        target = bids_path(before, tmp_path / "bids", number).update(subject=str(number))
        export(before, target, None)
        assert_same(read_recording(target.fpath), before)
    assert errors_in(tmp_path / "bids") == []


def test_a_file_without_eeg_is_refused_with_the_remedy(real_files, tmp_path):
    with pytest.raises(UserError, match=r"no EEG channel.*--types 'ECG=eeg'"):
        exported(read_recording(real_files / "gdf/test_1ch.gdf"), tmp_path)


def test_other_programs_see_the_breaks_and_the_date(real_files, tmp_path):
    before = read_recording(real_files / "brainvision/test_CA_208_start_stop.vhdr")
    target = exported(before, tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        by_mne_bids = mne_bids.read_raw_bids(target, verbose="error")
    marks = by_mne_bids.annotations
    assert marks.onset[marks.description == "BAD_boundary"].tolist() == [3.827, 7.655]
    assert by_mne_bids.info["meas_date"] == before.raw.info["meas_date"]
    markers = target.fpath.with_suffix(".vmrk").read_text("utf-8")
    assert "New Segment,,3828," in markers and "New Segment,,7656," in markers
    sidecar = json.loads(target.fpath.with_suffix(".json").read_bytes())
    assert (sidecar["RecordingType"], sidecar["Manufacturer"]) == ("discontinuous", "n/a")


def test_awkward_markers_and_the_users_types_come_back(tmp_path):
    names = ["n/a", "1,5", 'say "go"', "two\tcells", "bad trial", "boundary", "#1", "naïve\nline"]
    channels = Truth().channels | {"AUX1": Truth().data[0] + Truth().data[1]}
    samples = np.transpose(list(channels.values()))
    eeg = xdf_files.Made("EEG", 100 + np.arange(2560) / RATE, samples, RATE, tuple(channels))
    markers = xdf_files.Made("Markers", 99.0 + 3 * np.arange(len(names)), names)
    path = xdf_files.write(tmp_path / "a.xdf", eeg, markers)
    before = read_recording(path, Choices(types={"AUX1": "eeg", "Pz": "emg"}))
    assert [event.name for event in before.events] == names
    assert_same(read_recording(exported(before, tmp_path / "bids").fpath), before)


def test_the_other_columns_of_events_are_columns_of_the_export(tmp_path):
    path = write(tmp_path, "a.edf")
    rows = (f"{t}\t4\tcue\t{'left' if code == '1' else 'right'}" for code, t in EVENTS)
    (tmp_path / "a_events.tsv").write_text("\n".join(["onset\tduration\ttrial_type\thand", *rows]))
    before = read_recording(path)
    target = exported(before, tmp_path / "bids")
    assert_same(read_recording(target.fpath), before)
    table = pd.read_csv(next(tmp_path.rglob("sub*_events.tsv")), sep="\t")
    assert table.hand.tolist()[:2] == ["left", "right"] and set(table.duration) == {4}


def test_unlabelled_channels_can_still_be_named_after_an_export(tmp_path):
    before = read_recording(write(tmp_path, "BrainFlow-RAW.csv"))
    after = read_recording(exported(before, tmp_path / "bids").fpath, Choices(channels=EEG))
    assert after.eeg_channels == EEG and "no labels" not in "".join(after.notes)


def test_a_loss_at_either_end_does_not_grow(tmp_path):
    eeg = Truth().data.copy()
    eeg[:, :40] = eeg[:, 2500:] = np.nan
    before = read_recording(write(tmp_path, "a_raw.fif", Truth(dict(zip(EEG, eeg, strict=True)))))
    assert before.losses == [(0, 40), (2500, 2560)]
    assert_same(read_recording(exported(before, tmp_path / "bids").fpath), before)
