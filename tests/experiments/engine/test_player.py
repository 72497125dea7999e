import pytest

from experiments.engine.events import Triggers
from hardware.simulated.twins import VirtualDisplay, VirtualSpeaker
from tests.support.virtual_runs import play


class Stalling(VirtualDisplay):
    """Loses ``frames`` once, at time ``at``."""

    def __init__(self, at, frames):
        super().__init__(60, 0)
        self.at = at
        self.frames = frames

    def flip(self):
        while self.now >= self.at and self.frames:
            self.frames -= 1
            super().flip()
        return super().flip()


def test_escape_asks_once_more_and_then_ends_the_trial_and_the_run():
    presses = [("escape", at) for at in (5, 13, 14)]
    status, heard = play("arrow-cues", "trials=4", presses=presses)
    assert status == "stopped"
    assert heard.reasons() == [None, "stopped"]
    assert [e.time for e in heard.named("stop/asked")] == pytest.approx([5, 13], abs=0.04)
    assert heard.all[-1].name == "run/end"
    assert heard.all[-1].time == pytest.approx(14, abs=0.04)


def test_a_lost_foreground_is_recorded_only_during_trials():
    class Covered(VirtualDisplay):
        @property
        def in_front(self):
            covered_during_prompt = 0.2 < self.now < 1
            covered_during_trial = 6 < self.now < 7
            return not (covered_during_prompt or covered_during_trial)

    _, heard = play("arrow-cues", "trials=1", display=Covered(60, 0))
    (lost,) = heard.named("focus/lost")
    (back,) = heard.named("focus/back")
    assert (lost.time, back.time, lost.trial) == pytest.approx((6, 7, 1), abs=0.04)


@pytest.mark.parametrize(
    ("paradigm", "class_event", "event_on_time"),
    [
        ("double-step", "move/onset", "target/jump"),
        ("leg-imagery", "cue/imagined/left", "cue/imagined/left"),
    ],
)
def test_the_pulse_that_the_analysis_needs_is_the_first_of_its_flip(
    paradigm, class_event, event_on_time
):
    class Wire:
        def send(self, pulses, level):
            first_pulses.add((min(pulses).code, display.now))
            codes.extend(pulse.code for pulse in pulses)

    first_pulses = set()
    codes = []
    display = VirtualDisplay(60, 0)
    triggers = Triggers(Wire(), {}, [class_event])
    _, heard = play(paradigm, display=display, sinks=[triggers], short=True)
    events = heard.named(event_on_time)
    assert events and {(event.code, event.time) for event in events} <= first_pulses
    assert sorted(codes) == sorted(event.code for event in heard.all)


def test_pause_waits_for_the_trial_boundary():
    status, heard = play("arrow-cues", "trials=3", presses=[("p", 5)])
    (pause,) = heard.named("run/pause")
    (resumed,) = heard.named("run/continue")
    starts = [event.time for event in heard.named("trial/start")]
    assert status == "complete"
    assert pause.time == pytest.approx(starts[0] + 8)
    assert starts[1:] == pytest.approx([resumed.time + 2, resumed.time + 10])


def test_practice_comes_first_and_rests_part_the_blocks():
    _, heard = play("arrow-cues", "trials=4", "blocks=2", "practice_trials=1")
    rows = heard.outcomes()
    assert [row["block"] for row in rows] == [1, 2, 2, 3, 3]
    assert [row["practice"] for row in rows] == [True, False, False, False, False]
    assert len(heard.named("prompt")) == 3


def test_dropped_frames_are_counted_and_move_no_later_onset():
    _, heard = play("arrow-cues", "trials=2", display=Stalling(at=5.0, frames=3))
    first, second = heard.named("trial/start")
    assert second.time - first.time == pytest.approx(8)
    assert heard.all[-1].details["timing"]["dropped_frames"] == 3


def test_a_long_stall_spoils_its_trial_only():
    _, heard = play("arrow-cues", "trials=2", display=Stalling(at=4.5, frames=180))
    assert heard.reasons() == ["display stalled", None]
    assert heard.named("post")[0].time - heard.named("fixation")[0].time == pytest.approx(4.5)


def test_an_unplugged_pad_marks_the_trial_and_pauses_until_it_is_back():
    class Unplugging(VirtualDisplay):
        stick = None

        def flip(self):
            if self.stick:
                self.stick.connected = not 4.5 < self.now < 30
            return super().flip()

    def act(event, devices):
        devices.display.stick = devices.stick

    status, heard = play("double-step", "trials=2", display=Unplugging(60, 0), act=act)
    assert (status, heard.reasons()) == ("complete", ["gamepad unplugged", *["no response"] * 2])
    assert heard.named("run/pause")[0].time == pytest.approx(4.5, abs=0.06)
    assert heard.named("run/continue")[0].time == pytest.approx(30, abs=0.06)


@pytest.mark.parametrize(("lead", "pause"), [(0.02, 3), (0.4, 3), (0.4, 0.1)])
def test_a_sound_is_asked_for_in_time_and_starts_at_its_flip(lead, pause):
    class Speaker(VirtualSpeaker):
        def play(self, name, at):
            onsets.append(at)
            seconds_ahead.append(at - display.now)
            return at

    onsets = []
    seconds_ahead = []
    display = VirtualDisplay(60, 0)
    speaker = Speaker()
    speaker.lead = lead
    rests = [f"{rest}_seconds=2" for rest in ("eyes_open", "eyes_closed", "free", "final")]
    counts = ["real_trials_per_leg=0", "imagined_trials_per_leg=2"]
    pauses = f"imagined_pause_seconds={pause},{pause}"
    _, heard = play("leg-imagery", *rests, *counts, pauses, display=display, speaker=speaker)
    sounds = [event.time for event in heard.all if event.name.startswith("sound/")]
    flips = [event.time for event in heard.named("rest/free") + heard.named("trial/start")]
    assert sounds == onsets == pytest.approx(flips)
    assert min(seconds_ahead) >= lead
