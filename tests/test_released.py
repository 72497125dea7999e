"""A study folder as the first release made it, with its Runner scripts and a recording."""

import shutil
import subprocess
import sys

import pytest

import motorlab
import paradigms
from experiments.session.request import Request
from tests.support import SAMPLES
from tests.support.runs import QUICK_ARROWS, SMALL_WINDOW, description, sets


@pytest.fixture
def study(tmp_path):
    folder = shutil.copytree(SAMPLES / "study", tmp_path / "study")
    (folder / "motorlab-python.txt").write_text(sys.executable, encoding="utf-8")
    return folder


@pytest.mark.parametrize("name", paradigms.NAMES)
def test_its_protocols_and_rig_open(study, name):
    files = {"protocol": study / f"protocol-{name}.toml", "rig": study / "rig.toml"}
    plan = Request(name, "2", out=study / "data", **files).resolve()
    assert plan.protocol == plan.paradigm.protocol_type() and plan.rig == type(plan.rig)()


@pytest.mark.usefixtures("no_pictures")
def test_its_recording_is_analysed_as_it_was(study):
    results = motorlab.analyze(study / "data", out=study / "results")
    assert results["trials"] == {"found": 8, "kept": 8, "rejected": {}}
    assert results["headline"]["confusion"] == [[3, 1], [1, 3]]
    assert results["headline"]["p_value"] == pytest.approx(213 / 1001)


def test_its_script_records_the_next_run(study, bare_python):
    options = ["--simulate", "--participant", "01", *sets("trials=2", *QUICK_ARROWS, *SMALL_WINDOW)]
    command = [bare_python, "-u", "arrow_cues.py", *options]
    done = subprocess.run(command, cwd=study, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert description(next(study.rglob("*run-02_eeg.xdf")))["status"] == "complete"


def test_the_module_of_its_guide_runs_as_a_file(tmp_path):
    plan = Request(str(SAMPLES / "hand_feet.py"), "1", out=tmp_path).resolve()
    assert (plan.name, plan.trial_count()) == ("hand-feet", 60)
