"""What the formats allow, and what people do to their files."""

import json
import re
import shlex

import mne
import numpy as np
import pandas as pd
import pytest

import motorlab
from analysis.reading import read_recording
from motorlab.cli import main
from tests.support import xdf_files
from tests.support.any_format import EEG, EVENTS, RATE, Truth, eeglab, events_of, write


@pytest.mark.parametrize("flag", [b"+D", b"+C"])
@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_a_pause_between_records_is_a_gap(name, flag, tmp_path):
    path = write(tmp_path, name)
    content = path.read_bytes().replace(b"DF+C", b"DF" + flag)
    for second in range(19, 9, -1):
        content = re.sub(rb"\+%d(?=[\x14\x15])" % second, b"+%d" % (second + 30), content)
    path.write_bytes(content)
    read = read_recording(path)
    assert read.losses == [(10 * RATE, 40 * RATE)]
    assert events_of(read) == [
        (code, onset + 30 if onset > 10 else onset) for code, onset in EVENTS
    ]
    np.testing.assert_allclose(
        1e6 * read.raw.get_data()[:, -RATE:], Truth().data[:, -RATE:], atol=0.01
    )


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_an_unknown_length_is_no_damage_but_a_cut_is(name, tmp_path):
    path = write(tmp_path, name)
    content = path.read_bytes()
    path.write_bytes(content[:236] + b"-1      " + content[244:])
    assert not read_recording(path).notes
    path.write_bytes(content[:-100])
    assert "cut short" in read_recording(path).notes[0]


@pytest.mark.parametrize("name", ["a.vhdr", "a.set", "a_raw.fif", "a.edf"])
def test_a_break_costs_no_sample_and_only_the_trial_across_it(name, tmp_path):
    path = write(tmp_path, name, Truth(events=[*EVENTS, ("boundary", 9.0)]))
    read = read_recording(path)
    assert read.stretches == [(0, 9 * RATE), (9 * RATE, 20 * RATE)] and not read.lost_seconds
    classes = {event.name[-1]: event.name for event in read.events}
    assert len(motorlab.epochs(path, events=classes, window=(0, 2))) == 5


@pytest.mark.parametrize(("name", "other"), [("a.bdf", "a.bdf"), ("a.vhdr", "a.vmrk")])
def test_latin_1_is_read(name, other, tmp_path):
    path = write(tmp_path, name, Truth(events=[("Xffnen", 1.0)]))
    (tmp_path / other).write_bytes((tmp_path / other).read_bytes().replace(b"Xff", b"\xd6ff"))
    assert read_recording(path).events[0].name == "Öffnen"


def test_renamed_files_are_found_and_a_missing_one_is_named(tmp_path):
    write(tmp_path, "a.vhdr")
    eeglab(Truth(), tmp_path / "a.set", data="a.fdt")
    Truth().data.T.astype("<f4").tofile(tmp_path / "a.fdt")
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_stem("new"))
    for header, part in (("new.vhdr", "eeg"), ("new.set", "fdt")):
        read = read_recording(tmp_path / header)
        np.testing.assert_allclose(1e6 * read.raw.get_data(), Truth().data, atol=0.01)
        assert events_of(read) == EVENTS
        (tmp_path / f"new.{part}").unlink()
        with pytest.raises(motorlab.UserError, match=f"a.{part}', which is not beside it"):
            read_recording(tmp_path / header)


def test_brainvision_text_with_decimal_commas(tmp_path):
    path = write(tmp_path, "a.vhdr")
    header = path.read_text("utf-8").replace("=BINARY", "=ASCII").replace(",0.1,", ",1,")
    path.write_text(header + "\n[ASCII Infos]\nDecimalSymbol=,\nSkipLines=1\n", "utf-8")
    rows = (" ".join(f"{value:.3f}" for value in row) for row in Truth().data.T)
    (tmp_path / "a.eeg").write_text("\n".join([" ".join(EEG), *rows]).replace(".", ","))
    np.testing.assert_allclose(1e6 * motorlab.read(path).get_data(), Truth().data, atol=0.001)


@pytest.mark.parametrize("name", ["a-epo.fif", "a.set"])
def test_epochs_are_laid_end_to_end_and_the_window_fits_them(name, tmp_path):
    with mne.use_log_level("error"):
        epochs = mne.Epochs(Truth().raw(), tmin=-1, tmax=2 - 1 / RATE, baseline=None, preload=True)
        epochs.set_annotations(None)
        (epochs.save if name.endswith("fif") else epochs.export)(tmp_path / name)
    assert events_of(read_recording(tmp_path / name)) == [
        (c, 1 + 3 * i) for i, (c, _) in enumerate(EVENTS)
    ]
    ours = motorlab.epochs(tmp_path / name, events="a=1,b=3").get_data()
    np.testing.assert_allclose(ours, epochs.get_data(tmin=0.5)[..., : ours.shape[-1]], atol=1e-10)


@pytest.mark.parametrize("rate", [1, 128])
def test_sparse_markers_that_declare_a_rate_are_each_an_event(rate, tmp_path):
    eeg = xdf_files.Made("EEG", 100 + np.arange(2560) / RATE, Truth().data.T, RATE, tuple(EEG))
    markers = xdf_files.Made("Markers", 101.0 + np.arange(18), [7] * 18, rate)
    assert len(read_recording(xdf_files.write(tmp_path / "a.xdf", eeg, markers)).events) == 18


def bids(tmp_path, name="a.vhdr"):
    """Write a recording in the format of ``name`` under BIDS's names, and return its path."""
    folder = tmp_path / "sub-01" / "eeg"
    folder.mkdir(parents=True)
    write(folder, name)
    for file in list(folder.iterdir()):
        file.rename(file.with_stem("sub-01_task-mi_run-1_eeg"))
    return folder / f"sub-01_task-mi_run-1_eeg{name[1:]}"


SAVED = {
    "clean": lambda text: text.encode(),
    "Excel, Unicode": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "Excel, German": lambda text: text.replace("\t", ";").replace(".", ",").encode("cp1252"),
    "commas": lambda text: text.replace("\t", ",").encode("utf-8-sig"),
    "a title": lambda text: ("My table\t\t\n\t\t\n" + text.replace("\n", "\t\n\n")).encode(),
    "quoted": lambda text: "\n".join(
        '"' + r.replace("\t", '"\t"') + '"' for r in text.splitlines()
    ).encode(),
}


@pytest.mark.parametrize("saved", SAVED)
def test_inherited_tables_in_any_saved_form(saved, tmp_path):
    path = bids(tmp_path)
    channels = "Name\ttype\tunits\tstatus\nCz\tEOG\tµV\tgood\nPz\tEEG\tµV\tBad\n"
    (tmp_path / "task-mi_channels.tsv").write_bytes(SAVED[saved](channels))
    (tmp_path / "task-other_channels.tsv").write_text("name\ttype\nC3\tEMG\n")
    events = "onset\tduration\ttrial_type\n1.5\tn/a\tleft\n4.25\t0.5\tright\n"
    path.with_name("sub-01_task-mi_events.tsv").write_bytes(SAVED[saved](events))
    read = read_recording(path)
    assert (read.eeg_channels, events_of(read)) == (["C3", "C4"], [("left", 1.5), ("right", 4.25)])


@pytest.mark.parametrize("kind", ["events.tsv", "EEGLAB"])
@pytest.mark.usefixtures("no_pictures")
def test_classes_in_another_column_are_reached_by_inspects_command(kind, tmp_path, capsys):
    rows = [(onset, "cue", "left" if code == "1" else "right") for code, onset in EVENTS]
    if kind == "EEGLAB":
        fields = [(name, object) for name in ("latency", "type", "hand")]
        events = np.array([(onset * RATE + 1, *rest) for onset, *rest in rows], fields)
        path = tmp_path / "a.set"
        eeglab(Truth(), path, event=events)
    else:
        lines = ["onset\ttrial_type\thand", *("\t".join(map(str, row)) for row in rows)]
        path = bids(tmp_path, "a.edf")
        path.with_name("sub-01_task-mi_run-1_events.tsv").write_text("\n".join(lines))
    assert main(["inspect", str(path), "--json"]) == 0
    command = shlex.split(json.loads(capsys.readouterr().out)["analyze"])
    assert command[-1].endswith("=hand/right" if kind == "EEGLAB" else "=cue/right")
    assert main([*command[1:], "--window", "0", "2", "--out", str(tmp_path / "out")]) == 0
    assert "Kept 6 of 6" in capsys.readouterr().out


@pytest.mark.parametrize("saved", SAVED)
def test_a_text_recording_in_any_saved_form_with_its_loss(saved, tmp_path):
    table = Truth().table().drop(range(1200, 1300))
    (tmp_path / "a.csv").write_bytes(SAVED[saved](table.to_csv(sep="\t", index=False)))
    read = read_recording(tmp_path / "a.csv")
    assert (read.eeg_channels, events_of(read), read.losses) == (EEG, EVENTS, [(1200, 1300)])
    np.testing.assert_allclose(
        1e6 * read.raw.get_data()[:, 1300:], Truth().data[:, 1300:], atol=0.001
    )


@pytest.mark.parametrize("name", ["OpenBCI-RAW.txt", "BrainFlow-RAW.csv"])
def test_a_boards_counter_shows_one_lost_sample(name, tmp_path):
    path = write(tmp_path, name)
    lines = path.read_text().splitlines()
    del lines[-1000]
    path.write_text("\n".join(lines))
    assert read_recording(path).losses == [(1560, 1561)]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.edf", "version https://git-lfs.github.com/spec/v1", "Git LFS"),
        ("a.csv", "C3,C4\n" + "1.5,2\n" * 50, "no sampling rate.*--rate"),
        ("a.csv", "time,C3,C4\n" + "1.49E+09,1.5,2\n" * 50, "spreadsheet may have rounded"),
        ("a.csv", "time,C3,C4\n" + "1,25,1,5,2,5\n" * 50, "commas both in and between"),
        ("a.txt", "%OpenBCI\n%Sample Rate = 9000000000\n" + "1,2,3,4,5\n" * 50, "limits are"),
        ("a.doc", "notes", "no format that motorlab reads"),
    ],
)
def test_a_refusal_gives_the_true_cause(name, content, cause, tmp_path):
    (tmp_path / name).write_text(content)
    with pytest.raises(motorlab.UserError, match=cause):
        motorlab.read(tmp_path / name)


def test_a_type_with_several_values_is_a_class_as_a_whole_too(tmp_path):
    rows = (f"{t}\t{'left' if c == '1' else 'right'}\t{n % 2}" for n, (c, t) in enumerate(EVENTS))
    path = bids(tmp_path, "a.edf")
    path.with_name("sub-01_events.tsv").write_text("\n".join(["onset\ttrial_type\tvalue", *rows]))
    assert len(motorlab.epochs(path, events="a=left,b=right", window=(0, 1))) == 6
    assert len(motorlab.epochs(path, events="a=left/0,b=left/1", window=(0, 1))) == 3


HANDS = ["left" if code == "1" else "right" for code, _ in EVENTS]
NUMBERS = ["1", "2", "3", "4", "5", "6"]


@pytest.mark.parametrize(
    ("columns", "prefix"),
    [
        ({"hand": HANDS}, ""),
        ({"trial_type": ["n/a"] * 6, "value": ["7"] * 6, "hand": HANDS}, ""),
        ({"value": NUMBERS, "hand": HANDS}, ""),
        (
            {"trial_type": ["cue"] * 6, "trial": NUMBERS, "response": "aabbab", "hand": HANDS},
            "cue/",
        ),
        ({"trial_type": ["cue"] * 6, "number": NUMBERS, "block": HANDS}, "cue/"),
        ({"trial_type": ["cue"] * 6, "response_time": "121212", "sentiment": HANDS}, "cue/"),
    ],
)
def test_any_column_names_the_classes_where_the_type_does_not(columns, prefix, tmp_path):
    path = bids(tmp_path, "a.edf")
    table = {"onset": [onset for _, onset in EVENTS], "duration": 2}
    table |= {name: list(cells) for name, cells in columns.items()}
    pd.DataFrame(table).to_csv(path.with_name("sub-01_events.tsv"), sep="\t", index=False)
    column = list(columns)[-1]
    annotations = motorlab.read(path).annotations
    assert annotations.description.tolist() == [prefix + hand for hand in HANDS]
    assert [extras[column] for extras in annotations.extras] == HANDS
    by_column = motorlab.epochs(path, events=f"a={column}/left,b={column}/right", window=(0, 1))
    assert by_column.metadata["class"].tolist() == ["a" if h == "left" else "b" for h in HANDS]


def test_a_plain_name_still_chooses_its_events_and_a_measurement_names_none(tmp_path):
    path = bids(tmp_path, "a.edf")
    table = pd.DataFrame({"onset": [onset for _, onset in EVENTS], "value": 7, "hand": HANDS})
    table.to_csv(path.with_name("sub-01_events.tsv"), sep="\t", index=False)
    assert [event.name for event in read_recording(path).other_events].count("7") == 6
    table = table.drop(columns="hand").assign(trial_type="go", lag=[0.4, 0.5] * 3, file=NUMBERS)
    table.to_csv(path.with_name("sub-01_events.tsv"), sep="\t", index=False)
    assert set(motorlab.read(path).annotations.description) == {"go"}


def test_a_date_that_fif_cannot_hold_does_not_stop_a_save(tmp_path):
    content = write(tmp_path, "a.edf").read_bytes()
    (tmp_path / "a.edf").write_bytes(content[:168] + b"01.01.50" + content[176:])
    motorlab.read(tmp_path / "a.edf").save(tmp_path / "a_raw.fif", verbose="error")
    assert read_recording(tmp_path / "a.edf").started == "2050-01-01T00:00"


def test_the_events_of_a_cropped_fif_keep_their_time_of_day(tmp_path):
    theirs = mne.io.read_raw(write(tmp_path, "a_raw.fif"), verbose="error")
    theirs.set_meas_date(1_600_000_000).crop(tmin=5).save(tmp_path / "b_raw.fif", verbose="error")
    ours = motorlab.read(tmp_path / "b_raw.fif")
    assert ours.info["meas_date"].timestamp() == 1_600_000_005
    assert len(ours.annotations) > 2
    pd.testing.assert_frame_equal(
        ours.annotations.to_data_frame(), theirs.annotations.to_data_frame()
    )


def test_frozen_samples_beside_a_bad_span_are_lost(tmp_path):
    raw = mne.io.read_raw(write(tmp_path, "a_raw.fif"), preload=True, verbose="error")
    raw[:, 1000:1300] = 0
    raw.annotations.append(1005 / RATE, 290 / RATE, "BAD_flat")
    raw.save(tmp_path / "b_raw.fif", verbose="error")
    assert read_recording(tmp_path / "b_raw.fif").stretches == [(0, 1000), (1300, 2560)]
