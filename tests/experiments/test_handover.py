"""The Runner scripts, started as the Runner starts them."""

import json
import os
import subprocess
import sys

import psutil
import pytest
import pyxdf

from hardware.screen.xvfb import ensure_display
from motorlab.cli import main
from tests.support.runs import eventually


@pytest.fixture
def study(tmp_path):
    """A new study folder, with a space and an accent in its name."""
    folder = tmp_path / "my étude"
    assert main(["init", str(folder)]) == 0
    return folder


@pytest.fixture(scope="module")
def display():
    with ensure_display():
        yield


def start(python, script, *args, **env):
    """Start a script as the Runner does, with `env` added to the environment."""
    return subprocess.Popen(
        [python, "-u", script, *args],
        cwd=script.parent,
        env={**os.environ, "PYTHONIOENCODING": "utf-8", **env},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )


def finish(process):
    """Wait for a process, and return its exit status and its output."""
    with process:
        output = process.communicate()[0]
    return process.returncode, output


def test_a_pilot_is_recorded_from_an_interpreter_without_our_packages(study, bare_python, tmp_path):
    runner_libraries = tmp_path / "runner"
    runner_libraries.mkdir()
    for trap in (runner_libraries / "numpy.py", study / "hardware.py", study / "analysis.py"):
        trap.write_text("raise SystemExit(f'{__file__} was imported')")
    args = ["--pilot", "--participant", "07", "--simulate", "--set", "trials=2"]
    for key in ("reference_seconds", "cross_seconds", "arrow_seconds", "post_seconds"):
        args += ["--set", f"{key}={1 if key == 'arrow_seconds' else 0.2}"]
    script = study / "arrow_cues.py"
    status, output = finish(start(bare_python, script, *args, PYTHONPATH=str(runner_libraries)))
    assert status == 0, output
    (xdf,) = study.glob("data/**/sub-07_*_eeg.xdf")
    assert xdf.name in output
    run = json.loads(next(xdf.parent.glob("*_run.json")).read_text("utf-8"))
    assert (run["status"], run["pilot"]) == ("complete", True)
    (markers,), _ = pyxdf.load_xdf(xdf, select_streams=[{"type": "Markers"}])
    assert markers["time_series"][-1] == ["run/end"]


@pytest.mark.parametrize("how", ["this system's way", "as on Windows"])
def test_the_runners_stop_leaves_nothing_running(how, study, bare_python, display, gone):
    script = study / "arrow_cues.py"
    if how == "as on Windows":
        script.write_text(
            "from motorlab_handover import find_python, run_as_child\n"
            "run_as_child([find_python(), '-m', 'motorlab', 'start', 'arrow-cues'])"
        )

    def family_with_console():
        try:
            family = psutil.Process(process.pid).children(recursive=True)
            has_console = any("experiments.console.window" in child.cmdline() for child in family)
        except psutil.NoSuchProcess:
            return None
        return family if has_console else None

    with start(bare_python, script) as process:
        try:
            assert "console" in process.stdout.readline()
            family = eventually(family_with_console)
        finally:
            process.kill()
    eventually(lambda: all(map(gone, family)))


def test_a_script_in_the_checkout_finds_the_checkouts_environment(bare_python, checkout):
    if not (checkout / ".venv").is_dir():
        pytest.skip("this checkout has no .venv")
    status, output = finish(start(bare_python, checkout / "experiments/arrow_cues.py", "--help"))
    assert status == 0, output
    assert "motorlab start" in output


def test_the_runners_own_interpreter_serves_only_if_it_has_motorlab(study, bare_python):
    (study / "motorlab-python.txt").unlink()
    assert finish(start(sys.executable, study / "arrow_cues.py", "--help"))[0] == 0
    status, output = finish(start(bare_python, study / "arrow_cues.py"))
    assert status == 2
    assert "run.py init" in output
    assert "Traceback" not in output


def test_a_wrong_interpreter_is_named_and_not_passed_over(study, bare_python):
    script = study / "arrow_cues.py"
    status, output = finish(start(sys.executable, script, MOTORLAB_PYTHON=str(bare_python)))
    assert status == 2
    assert f"MOTORLAB_PYTHON names {bare_python}" in output
    (study / "motorlab-python.txt").write_text("moved-away")
    status, output = finish(start(sys.executable, script))
    assert status == 2
    assert "motorlab-python.txt names moved-away" in output


def test_the_studys_protocol_is_used_and_its_errors_reach_the_runner(study, bare_python):
    (study / "protocol-arrow-cues.toml").write_text("trails = 4\n")
    status, output = finish(start(bare_python, study / "arrow_cues.py", "--simulate"))
    assert status == 2
    assert all(word in output for word in ("protocol-arrow-cues.toml", "trails", "trials"))
    assert not (study / "data").exists()
