"""Going on with a run, on the virtual clock."""

import json
import shutil
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

import motorlab
import paradigms
from experiments.engine.frames import FrameLoop
from experiments.engine.player import Engine
from experiments.session.request import Request
from experiments.session.virtual_run import simulate
from experiments.simulation.rehearsal import virtual_devices
from hardware.errors import Trouble
from hardware.lsl.outlets import Channel, StreamSpec
from hardware.recording.spare import spare_of, use_spare_unless_whole
from hardware.recording.xdf_writer import XdfWriter
from hardware.simulated.twins import VirtualDisplay
from tests.support.runs import QUICK_ARROWS, beside, description, table
from tests.support.virtual_runs import Heard


@pytest.mark.parametrize("name", paradigms.NAMES)
@pytest.mark.parametrize("moment", [0.5, 2.5, 9, 21, 40])
def test_after_a_fault_at_any_moment_each_trial_is_played_through_once(name, moment):
    plan = Request(name, "1", short=True, seed=1, out=Path("nowhere")).resolve()
    display = VirtualDisplay(60, 0)
    devices, hands = virtual_devices(display, plan)
    engine = Engine(plan, devices)
    heard = Heard()
    sinks = [heard, hands]
    trouble = Trouble("EEG stopped", "", ends_file=True, since=moment - 1.5)
    engine.loop.recording_trouble = lambda: trouble if display.now > moment else None
    assert engine.run({}, sinks) == "interrupted" and display.now < moment + 0.1
    before = len(heard.all)
    engine.loop.recording_trouble = lambda: None
    assert engine.run({}, sinks) == "complete"

    items = [trial for block in plan.schedule() for trial in block.trials]
    ends = [event for event in heard.all if event.name in ("trial/end", "period/end")]
    spoilt = {event.details["item"] for event in heard.named("trial/repeat")}
    first_file = [e for e in ends if e.number < before]
    assert spoilt >= {e.details["item"] for e in first_file if e.trial and e.time > moment - 1.4}
    done = [e for e in ends if e.number >= before or e.details["item"] not in spoilt]
    assert [e.details["outcome"]["condition"] for e in done] == [item.condition for item in items]
    assert heard.all[before + 1].name in ("prompt", "run/pause")


@pytest.mark.parametrize("noticed", [22, 28.1])
def test_a_fault_in_or_just_after_the_last_trial_is_announced_and_repeated(
    tmp_path, monkeypatch, noticed
):
    def fault(loop):
        now = loop.now - 1000
        if noticed < now < noticed + 5:
            return Trouble("no EEG signal", "Mend it.", since=1000 + noticed - 1)

    monkeypatch.setattr(FrameLoop, "fault", fault)
    xdf = simulate("arrow-cues", tmp_path, seed=1, settings=["trials=3"])
    rows = table(xdf, "trials")
    events = table(xdf, "events")
    assert list(rows.trial) == [1, 2, 3, 3] and list(rows.trial[~rows.valid]) == [3]
    assert rows.reason[2] == "no EEG signal" and "run/pause" in set(events.trial_type)
    kept = motorlab.epochs(xdf).metadata
    assert len(kept) == 3 and kept["onset"][2] > noticed + 5


@pytest.fixture(scope="module")
def complete_run(tmp_path_factory):
    """A data folder with one run of six trials. A test changes only its own copy."""
    out = tmp_path_factory.mktemp("complete")
    simulate("arrow-cues", out, seed=5, settings=[*QUICK_ARROWS, "trials=6"])
    return out


@pytest.fixture
def killed(complete_run, tmp_path):
    """A request to resume a run whose journal ends in the middle of a line, during trial 3."""
    shutil.copytree(complete_run, tmp_path, dirs_exist_ok=True)
    (xdf,) = tmp_path.rglob("*.xdf")
    beside(xdf, "run.json").write_text(json.dumps(description(xdf) | {"status": "interrupted"}))
    journal = beside(xdf, "events.tsv").read_text().split("trial/end")
    beside(xdf, "events.tsv").write_text("trial/end".join(journal[:3]) + "trial/end\t205")
    return Request("arrow-cues", "1", simulate=True, resume=True, out=tmp_path)


def test_resume_takes_the_runs_own_settings_and_its_first_unfinished_trial(killed):
    plan = replace(killed, settings=("trials=6", "rig.display.screen=1")).resolve()
    assert (plan.seed, plan.protocol.post_seconds, plan.rig.display.screen) == (5, 0.4, 1)
    assert plan.continues == {"run": 1, "item": 3}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 6}, "seed = 5, not 6"),
        ({"settings": ("trials=8",)}, "trials = 6, not 8"),
        ({"session": 2}, "no simulated run"),
        ({"simulate": False}, "no run"),
    ],
)
def test_resume_refuses_another_schedule(killed, change, message):
    with pytest.raises(motorlab.UserError, match=message):
        replace(killed, **change).resolve()


def test_a_complete_run_is_not_resumed(tmp_path):
    simulate("arrow-cues", tmp_path, settings=["trials=1"])
    with pytest.raises(motorlab.UserError, match="is complete"):
        Request("arrow-cues", "1", simulate=True, resume=True, out=tmp_path).resolve()


@pytest.mark.parametrize(("held", "closed", "kept"), [(9, True, 9), (4, True, 5), (9, False, 5)])
def test_the_spare_takes_the_recordings_place_unless_that_is_whole(tmp_path, held, closed, kept):
    xdf = tmp_path / "a.xdf"
    sizes = {}
    header = StreamSpec("a", "Markers", "a", [Channel("a")]).info().as_xml()
    for path, count in ((xdf, held), (spare_of(xdf), 5)):
        with closing(XdfWriter(path)) as writer:
            stream = writer.add(header.replace("<uid></uid>", "<uid>a</uid>"), "string")
            for time in range(count):
                stream.push(["x"], time)
            unclosed = path.read_bytes()
        if path == xdf and not closed:
            path.write_bytes(unclosed)
        sizes[count] = path.stat().st_size
    use_spare_unless_whole(xdf)
    assert xdf.stat().st_size == sizes[kept] and not spare_of(xdf).exists()
    assert (tmp_path / "a.xdf.damaged").exists() == (kept == 5)


def test_after_a_power_cut_the_spare_is_read(tmp_path):
    xdf = simulate("arrow-cues", tmp_path, settings=["trials=2"])
    whole = motorlab.read(xdf).n_times
    shutil.move(xdf, spare_of(xdf))
    xdf.touch()
    assert motorlab.read(xdf).n_times == whole


def test_resume_goes_back_to_a_trial_that_was_to_be_repeated(killed):
    (journal,) = killed.out.rglob("*_events.tsv")
    whole_lines = journal.read_text().rpartition("\n")[0]
    journal.write_text(f"{whole_lines}\n9\t0\ttrial/repeat\t212\tn/a\t9\t2\tEEG stopped\n")
    assert killed.resolve().continues == {"run": 1, "item": 2}
