"""What a lab does on Windows. `.ci/windows` runs it under Wine."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pylsl import local_clock

import motorlab
from experiments.session.files.run_files import RunFiles
from experiments.session.virtual_run import simulate
from hardware.lsl import loopback
from hardware.responses.keys import queue_key_names
from hardware.screen.awake import kept_awake
from motorlab.cli import main
from paradigms.spelling.keys import KEY_NAMES
from tests.support.faults import audit, children, start, wait_until_gone
from tests.support.runs import QUICK_ARROWS, SMALL_WINDOW, Command, description, sets, streams

BRIEF = {
    "thumb-index": ["trials=1"],
    "double-step": ["trials=3", "grey_seconds=0.3"],
    "leg-imagery": [
        *(f"{rest}_seconds=0.3" for rest in ("eyes_open", "eyes_closed", "free", "final")),
        *("real_trials_per_leg=0", "imagined_trials_per_leg=1", "task_seconds=0.5"),
        "imagined_pause_seconds=1,1",
    ],
    "voluntary-series": [
        *(f"{period}_seconds=0.5" for period in ("eyes_open", "instructions", "break")),
        "series_seconds=1",
    ],
}


@pytest.fixture
def folder(tmp_path):
    (path := tmp_path / "моё исследование 实验").mkdir()
    return path


def assert_whole(xdf):
    described = description(xdf)
    assert (described["status"], described["verification"]["problems"]) == ("complete", [])
    assert set(np.diff(streams(xdf)["EEG"]["time_series"][:, -1])) == {1}
    assert not list(xdf.parent.glob("*.xdf.*"))


@pytest.mark.parametrize("paradigm", BRIEF)
def test_a_paradigm_is_recorded_whole(paradigm, folder):
    options = ("--participant", 1, "--simulate", "--out", folder)
    with Command("run", paradigm, *options, *sets(*BRIEF[paradigm], *SMALL_WINDOW)) as run:
        assert run.finish() == 0, run.output
    assert_whole(next(folder.rglob("*.xdf")))


def test_a_run_with_feedback_is_recorded_whole(folder):
    imagery = [*QUICK_ARROWS, "imagery=true", "arrow_seconds=2"]
    calibration = simulate("arrow-cues", folder / "first", settings=[*imagery, "trials=20"])
    assert main(["train", str(calibration), "--out", str(folder / "model.npz")]) == 0
    options = ("--simulate", "--feedback", folder / "model.npz")
    with start(folder, *options, settings=[*imagery, "trials=3"]) as run:
        assert run.finish() == 0, run.output
    assert_whole(xdf := next(folder.glob("sub-01/**/*.xdf")))
    assert np.count_nonzero(streams(xdf)["Decoder"]["time_series"][:, 0]) == 3


def test_a_runner_script_hands_over_is_stopped_outright_and_resumes(folder):
    assert main(["init", str(folder)]) == 0
    bare, script = Path(sys.base_prefix, "python.exe"), folder / "arrow_cues.py"
    options = ["--simulate", "--participant", "1"]
    settings = sets(*QUICK_ARROWS, *SMALL_WINDOW, "trials=5")
    with Command(*options, *settings, python=bare, program=("-u", script), cwd=folder) as run:
        run.wait_for("Trial 2/")
        fault_time, family = local_clock(), children(run)
        run.process.kill()
    wait_until_gone(family)
    with Command(
        *options, "--resume", *sets(*SMALL_WINDOW), python=bare, program=("-u", script)
    ) as run:
        assert run.finish() == 0, run.output
    assert folder.name in run.output
    assert set(audit(folder / "data", fault_time)[0]["trial"]) == {1, 2, 3, 4, 5}
    assert_whole(next(folder.rglob("*run-02_eeg.xdf")))


def test_the_console_opens_on_a_signal(folder):
    code = (
        "import sys, pathlib; from tests.support.console import *; app = make_application()\n"
        "with console(pathlib.Path(sys.argv[1])) as window:\n"
        "    pick(window.amplifier.sources, 'Simulated'); click(window.amplifier.save)\n"
        "    reads(window, 'are good')"
    )
    with Command(folder, program=("-c", code)) as opened:
        assert opened.finish() == 0, opened.output
    assert (folder / "rig.toml").exists()


def test_the_scores_are_those_of_another_system(folder):
    if not (other := os.environ.get("MOTORLAB_OTHER_SYSTEM")):
        pytest.skip("MOTORLAB_OTHER_SYSTEM does not name a folder with data and results")
    theirs = json.loads(Path(other, "results", "results.json").read_bytes())
    ours = motorlab.analyze(Path(other, "data"), out=folder, methods="csp-lda")
    assert len(ours["scores"]) == 2 and ours["trials"] == theirs["trials"]
    for a, b in zip(
        ours["scores"] + ours["controls"], theirs["scores"] + theirs["controls"], strict=True
    ):
        assert (a["confusion"], a["p_value"]) == (b["confusion"], b["p_value"])


def test_a_file_that_a_reader_holds_is_replaced_once_it_lets_go(folder):
    files = RunFiles(folder, "run-", 1)
    files.write_run_json({"status": "interrupted"})
    hold = "import sys, time; file = open(sys.argv[1]); print(flush=True); time.sleep(1)"
    command = [sys.executable, "-c", hold, files.path("run.json")]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as reader:
        reader.stdout.readline()
        files.write_run_json({"status": "complete"})
    assert description(files.xdf) == {"status": "complete"}


def test_lsl_reads_our_settings_wherever_motorlab_is_installed(folder, monkeypatch):
    ours = Path(loopback.__file__).with_name("loopback.cfg").read_text()
    (folder / "loopback.cfg").write_text(ours.replace("[lab]", "[lab]\nSessionID = ours"))
    monkeypatch.setattr(loopback, "__file__", str(folder / "loopback.py"))
    monkeypatch.setattr(loopback.tempfile, "tempdir", str(folder.parent))
    monkeypatch.setenv("LSLAPICFG", "")
    loopback.keep_lsl_local()
    ask = "import pylsl as p; print(p.StreamOutlet(p.StreamInfo('a')).get_info().session_id())"
    assert subprocess.check_output([sys.executable, "-c", ask]).split()[-1] == b"ours"


@pytest.mark.filterwarnings("ignore")  # PsychoPy's, as it loads.
def test_every_key_that_we_offer_has_its_name_and_the_screen_stays_on():
    assert set(KEY_NAMES) <= set(queue_key_names().values())
    with kept_awake() as held:
        assert held
