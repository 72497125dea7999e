import pytest

from experiments.engine import Engine
from experiments.events import Sink
from experiments.frames import Devices
from experiments.request import Request
from experiments.simulation.participant import Hands
from hardware.display import VirtualDisplay
from hardware.keys import ScriptedKeys


class Heard(Sink):
    def __init__(self):
        self.all = []

    def events(self, events):
        self.all += events

    def named(self, name):
        return [event for event in self.all if event.name == name]

    def reasons(self):
        return [event.details["outcome"]["reason"] for event in self.named("trial/end")]


class Stalling(VirtualDisplay):
    """Loses ``frames`` once, at time ``at``."""

    def __init__(self, at, frames):
        super().__init__(60, 0)
        self.at, self.frames = at, frames

    def flip(self):
        while self.now >= self.at and self.frames:
            self.frames -= 1
            super().flip()
        return super().flip()


def play(tmp_path, *settings, presses=(), display=None):
    plan = Request("arrow-cues", "1", settings=settings, seed=1, out=tmp_path).resolve()
    display = display or VirtualDisplay(60, 0)
    keys, heard = ScriptedKeys(lambda: display.now), Heard()
    for name, time in presses:
        keys.plan(name, time, 0.1)
    status = Engine(plan, Devices(display, keys)).run({}, [heard, Hands(plan, keys)])
    return status, heard


def test_escape_ends_the_trial_and_the_run(tmp_path):
    status, heard = play(tmp_path, "trials=4", presses=[("escape", 14)])
    assert status == "stopped"
    assert heard.reasons() == [None, "stopped"]
    assert heard.all[-1].name == "run/end"
    assert heard.all[-1].time == pytest.approx(14, abs=0.04)


def test_pause_waits_for_the_trial_boundary(tmp_path):
    status, heard = play(tmp_path, "trials=3", presses=[("p", 5)])
    (pause,), (resumed,) = heard.named("run/pause"), heard.named("run/continue")
    starts = [event.time for event in heard.named("trial/start")]
    assert status == "complete"
    assert pause.time == pytest.approx(starts[0] + 8)
    assert starts[1:] == pytest.approx([resumed.time + 2, resumed.time + 10])


def test_practice_comes_first_and_rests_part_the_blocks(tmp_path):
    _, heard = play(tmp_path, "trials=4", "blocks=2", "practice_trials=1")
    rows = [event.details["outcome"] for event in heard.named("trial/end")]
    assert [row["block"] for row in rows] == [1, 2, 2, 3, 3]
    assert [row["practice"] for row in rows] == [True, False, False, False, False]
    assert len(heard.named("prompt")) == 3


def test_dropped_frames_are_counted_and_move_no_later_onset(tmp_path):
    _, heard = play(tmp_path, "trials=2", display=Stalling(at=5.0, frames=3))
    first, second = heard.named("trial/start")
    assert second.time - first.time == pytest.approx(8)
    assert heard.all[-1].details["timing"]["dropped_frames"] == 3


def test_a_long_stall_spoils_its_trial_only(tmp_path):
    _, heard = play(tmp_path, "trials=2", display=Stalling(at=4.5, frames=180))
    assert heard.reasons() == ["display stalled", None]
    assert heard.named("post")[0].time - heard.named("fixation")[0].time == pytest.approx(4.5)
