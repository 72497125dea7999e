"""Each fault, injected into real processes."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest
from pylsl import local_clock

import motorlab
from analysis.reading import read_recording
from tests.support.faults import TRIALS, audit, children, start, wait_until_gone
from tests.support.runs import (
    UNICORN,
    amplifier,
    description,
    eventually,
    press,
    streams,
    table,
    unicorn,
)
from tests.support.trigger_box import TriggerBox

ALL = set(range(1, TRIALS + 1))

pytestmark = pytest.mark.usefixtures("no_pictures")


def during_trial_3(run):
    """Wait until the run is in its third trial, and return the LSL time."""
    run.wait_for("Trial 2/")
    time.sleep(1.1)
    return local_clock()


def assert_nothing_lost(out, fault_time, reason, parts):
    """The trial under way at the fault is marked and repeated, and the run reaches its end."""
    trials, safe = audit(out, fault_time)
    files = sorted(out.rglob("*_eeg.xdf"))
    rows = [row for file in files for row in table(file, "trials").itertuples()]
    marked = {row.trial for row in rows if row.reason == reason}
    assert {1, 2} <= safe and marked == ({3} if reason else set())
    assert set(trials["trial"]) == ALL and reason not in set(trials["rejected"])
    assert len(files) == parts and description(files[-1])["status"] == "complete"
    assert not list(out.rglob("*.spare"))
    return files


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT], ids=["kill -9", "Ctrl-C"])
def test_a_killed_run_leaves_no_child_and_resumes(screen, tmp_path, how):
    with closing(TriggerBox(tmp_path / "box")) as box:
        levels = ["rig.triggers.device=serial", f"rig.triggers.level_port={box.link}"]
        with start(tmp_path, "--simulate", settings=levels, start_new_session=True) as run:
            fault_time = during_trial_3(run)
            family = children(run)
            os.killpg(run.process.pid, how)
            assert run.finish() == (0 if how == signal.SIGINT else -how), run.output
        wait_until_gone(family)
        assert [level for _, level in box.history][:5] == [0, 2, 3, 1, 0]
        assert box.history[-1][1] == 0
        audit(tmp_path, fault_time)
        with start(tmp_path, "--simulate", "--resume") as run:
            assert run.finish() == 0, run.output
    first, second = assert_nothing_lost(tmp_path, fault_time, None, parts=2)
    assert description(first)["seed"] == description(second)["seed"]


def test_a_dead_recorder_is_replaced(screen, tmp_path):
    with start(tmp_path, "--simulate") as run:
        fault_time = during_trial_3(run)
        next(child for child in children(run) if "LabRecorder" in child.name()).kill()
        with start(tmp_path, "--simulate") as rival:
            assert rival.finish() == 2 and "Another run is recording" in rival.output
        assert run.finish() == 0, run.output
    assert "PAUSED: recorder died" in run.output
    assert_nothing_lost(tmp_path, fault_time, "recorder died", parts=2)


def test_eeg_is_lost_and_comes_back(screen, tmp_path):
    with ExitStack() as first:
        source_id = first.enter_context(amplifier())
        with start(tmp_path, settings=[f"rig.eeg.stream={source_id}"]) as run:
            run.wait_for("The participant is reading")
            press("space")
            fault_time = during_trial_3(run)
            first.close()
            run.wait_for("PAUSED: EEG stopped")
            with amplifier(source_id):
                run.wait_for("The participant is reading")
                press("space")
                assert run.finish() == 0, run.output
    assert_nothing_lost(tmp_path, fault_time, "EEG stopped", parts=2)


@pytest.fixture
def small_disk(tmp_path):
    """A folder on a 20 MB disk of its own."""
    mount = ["mount", "-t", "tmpfs", "-o", "size=20m", "tmpfs", tmp_path]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("a disk small enough to fill needs the right to mount one")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def test_the_disk_fills_and_is_cleared(screen, small_disk):
    with start(small_disk, "--simulate", settings=["rig.recorder.min_free_mb=0"]) as run:
        fault_time = during_trial_3(run)
        with pytest.raises(OSError, match="No space"):
            (small_disk / "film").write_bytes(bytes(30_000_000))
        run.wait_for("PAUSED: disk full")
        run.wait_for("Still paused: The disk has 0 MB free")
        (small_disk / "film").unlink()
        assert run.finish() == 0, run.output
    assert_nothing_lost(small_disk, fault_time, "disk full", parts=2)


def test_the_trigger_box_is_unplugged_and_plugged_in(screen, tmp_path):
    with closing(TriggerBox(tmp_path / "box")) as box:
        codes = ["rig.triggers.device=serial", f"rig.triggers.port={box.link}"]
        with start(tmp_path, "--simulate", settings=codes) as run:
            fault_time = during_trial_3(run)
            box.close()
            run.wait_for("PAUSED: trigger device removed")
            box.plug_in()
            assert run.finish() == 0, run.output
        eventually(lambda: [value for _, value in box.history[-3:]] == [202, 0, 0])
    (xdf,) = assert_nothing_lost(tmp_path, fault_time, "trigger device removed", parts=1)
    events = table(xdf, "events")
    sent = [value for time, value in box.history if value and time < fault_time - 0.3]
    assert sorted(sent) == sorted(events.value[: len(sent)]) and len(sent) >= 14


def test_an_unlabelled_amplifier_that_sends_zeros_a_frozen_value_and_nan(screen, tmp_path):
    """The rig alone names its channels. One key channel fails too, for good."""
    fault = {}

    def shape(eeg, times):
        eeg[times > fault.get("C4", np.inf), 3] = 0
        eeg[times > fault.get("since", np.inf)] = fault.get("value", 0)
        return eeg

    with unicorn(shape=shape) as source_id:
        rig = [f"rig.eeg.stream={source_id}", f"rig.eeg.labels={','.join(UNICORN)}"]
        imagery = ["rig.eeg.unit=uV", "imagery=true", "trials=8", "post_seconds=0.8"]
        with start(tmp_path, settings=[*rig, *imagery]) as run:
            run.wait_for("The participant is reading")
            assert "all 8 look good" in run.output and "warn  channels" not in run.output
            press("space")
            began = []
            for trial, value in ((1, 0), (3, 1234.5), (5, np.nan)):
                run.wait_for(f"Trial {trial}/")
                began.append(local_clock() + 0.7 + 0.6 * len(began))
                fault.update(since=began[-1], value=value)
                run.wait_for("PAUSED: no EEG signal")
                time.sleep(1.5)
                fault.clear()
                run.wait_for("Paused. The space key")
                press("space")
            fault["C4"] = local_clock()
            run.wait_for("WARNING: C4 is flat")
            assert run.finish() == 0, run.output

    (xdf,) = tmp_path.rglob("*.xdf")
    events = table(xdf, "events")
    rows = table(xdf, "trials")
    pauses = events.lsl_time[events.trial_type == "run/pause"].to_numpy()[::2]
    assert ((pauses - began > 0) & (pauses - began < 2)).all(), pauses - began
    assert list(rows.trial[rows.valid]) == list(range(1, 9))
    assert set(rows.reason.dropna()) == {"no EEG signal"}
    assert streams(xdf)["EEG"]["time_series"].shape[1] == 17

    recording = read_recording(xdf)
    assert recording.raw.ch_names[:8] == list(UNICORN) and len(recording.stretches) == 4
    results = motorlab.analyze(xdf, out=tmp_path / "out")
    assert results["channels"] == [name for name in UNICORN if name != "C4"]
    assert results["trials"] == {"found": 8, "kept": 8, "rejected": {}}
    assert any("C4 (flat" in warning for warning in results["warnings"])
    assert "Blue is ERD" in Path(results["report"]).read_text(encoding="utf-8")
