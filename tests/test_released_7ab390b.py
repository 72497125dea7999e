"""Every kind of file that 7ab390b stored still opens. tests/samples/README.md lists them."""

import hashlib
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import motorlab
import paradigms
from analysis.live.decoder import LiveDecoder
from analysis.live.model import Model
from analysis.reading import read_recording
from experiments.console import memory
from experiments.console.run_state import RunState
from experiments.session.request import Request
from experiments.session.virtual_run import simulate
from motorlab.cli import main
from paradigms.contrast import contrast_from_json
from tests.support import SAMPLES, SAMPLES_7AB390B
from tests.support.live_decoding import feed
from tests.support.pins import differences, values_of_person, values_of_study
from tests.support.runs import description, streams

RELEASED = SAMPLES_7AB390B / "study"
MADE_IN = Path("/home/someone/lab-eeg/study")
NOTE = "Kappe geprüft"
USERS_FILES = ("notes.txt", "figures/poster.svg")


@pytest.fixture
def study(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "study")


ADDED_SINCE = r".*/(smallest_p|checks(/.*)?|posterior rhythms \(control\)): pinned 'absent'.*"
STUDYS_OWN_VERDICT = "/outcome: pinned 'absent'"


def changes(released, now):
    """Return the differences from the release's values, except for those that it did not have."""
    return [
        line
        for line in differences(released, now)
        if not re.fullmatch(ADDED_SINCE, line) and not line.startswith(STUDYS_OWN_VERDICT)
    ]


def recording_in(folder):
    (xdf,) = folder.rglob("*.xdf")
    return xdf


@pytest.mark.parametrize("name", paradigms.NAMES)
def test_its_protocols_and_rig_open(study, name):
    files = {"protocol": study / f"protocol-{name}.toml", "rig": study / "rig.toml"}
    plan = Request(name, "3", out=study / "data", **files).resolve()
    assert plan.protocol == plan.paradigm.protocol_type() and plan.rig == type(plan.rig)()


def test_its_measured_delays_open(study):
    plan = Request("arrow-cues", "3", rig=study / "rig-timed.toml", out=study / "data").resolve()
    assert (plan.rig.timing.photodiode_channel, plan.rig.timing.display_ms) == ("O1", 28.03)


def test_its_runner_scripts_are_the_first_releases_which_another_test_runs():
    scripts = list((SAMPLES / "study").glob("*.py"))
    assert len(scripts) == len(paradigms.NAMES) + 1
    for script in scripts:
        assert (RELEASED / script.name).read_bytes() == script.read_bytes()


def test_init_changes_no_file_of_its_folder(study):
    assert main(["init", str(study)]) == 0
    for file in RELEASED.glob("*.*"):
        assert (study / file.name).read_bytes() == file.read_bytes()


@pytest.mark.parametrize("name", paradigms.NAMES)
def test_a_headers_contrast_is_the_paradigms(name):
    file = next(SAMPLES_7AB390B.rglob(f"*_ses-01_task-{name.replace('-', '')}_*_run.json"))
    header = json.loads(file.read_bytes())
    paradigm = paradigms.get(name)
    protocol = paradigm.protocol_type.model_validate(header["protocol"])
    assert contrast_from_json(header["contrast"]) == paradigm.contrast(protocol)


def test_a_labs_paradigm_file_records_the_next_run(study):
    xdf = simulate(
        str(study / "word_cues.py"),
        study / "own-data",
        protocol=study / "protocol-word-cues.toml",
        settings=["trials=2"],
    )
    before = description(recording_in(RELEASED / "own-data"))
    after = description(xdf)
    assert (after["run"], after["status"]) == (2, "complete")
    assert after["paradigm_file"] == before["paradigm_file"]


def test_a_labs_recording_gives_its_trials_without_the_paradigm_file(study):
    (study / "word_cues.py").unlink()
    epochs = motorlab.epochs(study / "own-data")
    assert sorted(epochs.metadata["class"]) == ["left", "right"]


def test_its_export_opens_as_its_recording_does(study):
    exported = read_recording(next((study / "bids").rglob("*.vhdr")))
    original = read_recording(recording_in(study / "own-data"))
    np.testing.assert_allclose(
        exported.raw.get_data("eeg"), original.raw.get_data("eeg"), atol=1e-10
    )
    assert exported.header == original.header and exported.simulated
    assert [event.details for event in exported.events] == [
        event.details for event in original.events
    ]


def test_its_export_takes_another_participant(study):
    assert main(["export", str(study / "data/sub-02"), "--bids", str(study / "bids")]) == 0
    participants = (study / "bids/participants.tsv").read_text(encoding="utf-8")
    assert "sub-01" in participants and "sub-02" in participants


@pytest.mark.usefixtures("no_pictures")
def test_its_feedback_run_is_analysed_with_its_decisions_and_its_note(study):
    results = motorlab.analyze(study / "feedback-data", out=study / "out")
    assert results["trials"] == {"found": 4, "kept": 4, "rejected": {}}
    assert results["online"]["confusion"] == [[2, 0], [0, 2]]
    assert NOTE in Path(results["report"]).read_text(encoding="utf-8")


def test_its_model_gives_the_scores_that_it_gave_live(study):
    xdf = recording_in(study / "feedback-data")
    recording = read_recording(xdf)
    model = Model.load(study / "model.npz")
    cues = [event.onset for event in recording.events if event.name.startswith("cue/")]
    scores = feed(LiveDecoder(model), recording, model.channels, cues, 50)
    live = {int(row[0]): row[1:] for row in streams(xdf)["Decoder"]["time_series"] if row[0]}
    assert list(live) == [1, 2, 3, 4]
    for trial, given in live.items():
        np.testing.assert_allclose(scores[trial], given, atol=0.05)


def test_its_interrupted_run_is_read_from_the_spare_and_goes_on(study):
    folder = study / "power-cut-data"
    recording = read_recording(recording_in(folder))
    assert recording.raw.n_times == 2873
    assert recording.decisions == {1: "left", 2: "left", 3: "right"}
    plan = Request(
        "arrow-cues", "01", 2, simulate=True, resume=True, feedback=study / "model.npz", out=folder
    ).resolve()
    assert plan.continues == {"run": 1, "item": 4}
    assert (plan.seed, plan.protocol.imagery) == (3, True)


def test_the_console_recalls_its_choices_and_follows_its_run(tmp_path, monkeypatch):
    settings = shutil.copytree(SAMPLES_7AB390B / "settings", tmp_path / "settings")
    monkeypatch.setenv("MOTORLAB_CONFIG_DIR", str(settings))
    memory.remember(tmp_path, memory.Remembered(out="another study's"))
    choices = memory.recall(MADE_IN)
    assert (choices.paradigm, Path(choices.out)) == ("arrow-cues", MADE_IN / "data")

    run = RunState(next(settings.glob("runs/*")))
    run.update()
    assert (run.phase, run.error, run.tally) == ("ended", "", {"valid": 4})
    assert run.notes[0].startswith(NOTE)


def add_users_files(folder):
    for name in USERS_FILES:
        (folder / name).write_text("mine", encoding="utf-8")


def assert_nothing_is_lost(folder):
    """The user's files are as they were, beside a report, its methods and its scores."""
    for name in USERS_FILES:
        assert (folder / name).read_text(encoding="utf-8") == "mine"
    for name in ("report.html", "methods.txt", "scores.csv"):
        assert (folder / name).stat().st_size > 0


@pytest.mark.usefixtures("no_pictures")
def test_a_persons_results_are_replaced_by_the_same_numbers(study):
    out = study / "results"
    add_users_files(out)
    results = motorlab.analyze(study / "data/sub-01", out=out)
    assert changes(values_of_person(RELEASED / "results"), values_of_person(out)) == []
    assert results.keys() >= json.loads((RELEASED / "results/results.json").read_bytes()).keys()
    assert_nothing_is_lost(out)


def fingerprint_in_place(study, person):
    """Give a .done.json the fingerprint that 7ab390b would have, had the files lain in ``study``.

    The fingerprint covers paths and times of modification, which no copy keeps.
    """
    results = study / "study-results" / person
    stamps = [
        (str(path), path.stat().st_size, path.stat().st_mtime_ns)
        for path in sorted((study / "data" / person).glob("ses-01/eeg/*"))
    ]
    options = (SAMPLES_7AB390B / "fingerprinted-options.txt").read_text(encoding="utf-8").strip()
    versions = json.loads((results / "results.json").read_bytes())["versions"]
    done = json.loads((results / ".done.json").read_bytes())
    done["fingerprint"] = hashlib.sha256(
        f"(2, {stamps}, {options}, {versions})".encode()
    ).hexdigest()
    (results / ".done.json").write_text(json.dumps(done), encoding="utf-8")


@pytest.mark.usefixtures("no_pictures")
def test_a_studys_results_are_replaced_by_the_same_numbers(study):
    """sub-02 is redone. sub-01's summary and features are reused, if this release trusts them."""
    out = study / "study-results"
    fingerprint_in_place(study, "sub-01")
    folders = [out, out / "sub-01", out / "sub-02"]
    for folder in folders:
        add_users_files(folder)
    assert main(["study", str(study / "data"), "--out", str(out), "--jobs", "1"]) == 0
    assert changes(values_of_study(RELEASED / "study-results"), values_of_study(out)) == []
    for folder in folders:
        assert_nothing_is_lost(folder)
