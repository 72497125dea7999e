from collections import Counter
from contextlib import closing
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware.rig import GamepadSettings
from hardware.simulated.gamepad import SimulatedGamepad
from hardware.simulated.twins import VirtualDisplay
from paradigms.tasks.double_step import PARADIGM, DoubleStepProtocol
from tests.support.virtual_runs import RealTimeDisplay, play

AIM = {"left": (-0.38, 0.82), "right": (0.38, 0.82)}
ONE_JUMP = ("trials=1", "jump_share=0.9")
ONE_STATIC = ("trials=1", "jump_share=0.1")


@given(st.integers(0, 2**31), st.integers(1, 400), st.floats(0.01, 0.99), st.integers(1, 5))
def test_jumps_are_exact_and_sides_balanced(seed, count, share, blocks):
    protocol = DoubleStepProtocol(trials=count, jump_share=share, blocks=blocks)
    schedule = PARADIGM.schedule(protocol, np.random.default_rng(seed), 0)
    trials = [trial for block in schedule for trial in block.trials]
    assert len(trials) == count
    assert sum(trial.condition == "jump" for trial in trials) == round(count * share)
    for conditions in (["jump"], ["static"], ["jump", "static"]):
        sides = Counter(t.plan["side"] for t in trials if t.condition in conditions)
        assert abs(sides["left"] - sides["right"]) <= 1
    assert all(1 <= trial.plan["wait"] <= 1.5 for trial in trials)


def thumb(early=None, first=None, correction=None):
    """Return a script for the stick, with a reach after the start, the target or the jump.

    Each reach is given as its delay after that event and its duration, in seconds.
    """

    def act(event, devices):
        if event.name == "start" and early:
            devices.stick.plan(event.time + early[0], early[1], *AIM["left"])
        elif event.name.startswith("cue/") and first:
            devices.stick.plan(event.time + first[0], first[1], *AIM[event.name[4:]])
        elif event.name == "target/jump" and correction:
            aim = AIM[event.details["side"]]
            devices.stick.plan(event.time + correction[0], correction[1], *aim)

    return act


@pytest.mark.parametrize(
    ("settings", "act", "result"),
    [
        (ONE_STATIC, thumb(first=(0.25, 0.15)), "hit"),
        (ONE_STATIC, thumb(first=(0.1, 1.0)), "too slow"),
        (ONE_JUMP, thumb(first=(0.25, 0.15), correction=(0.14, 0.12)), "corrected"),
        (ONE_JUMP, thumb(first=(0.25, 0.15), correction=(0.35, 0.12)), "too slow"),
        (ONE_JUMP, thumb(first=(0.25, 0.15)), "not corrected"),
        (ONE_JUMP, thumb(early=(0.5, 0.15)), "false start"),
        (ONE_JUMP, thumb(), "no response"),
    ],
)
def test_each_outcome(settings, act, result):
    _, heard = play("double-step", *settings, act=act)
    (outcome,) = heard.outcomes()
    assert outcome["response"] == result
    assert outcome["valid"] == (result in ("hit", "corrected"))
    assert len(heard.named("target/jump")) == (settings == ONE_JUMP and "path" in outcome)
    if result == "corrected":
        # A minimum-jerk reach of 0.9 passes 0.15 after 31 % of its 0.15 s.
        assert outcome["reaction_time"] == pytest.approx(0.25 + 0.31 * 0.15, abs=0.004)
        assert 0.14 < outcome["correction_latency"] < 0.19
        assert outcome["path"][-1][1] == pytest.approx(-AIM[outcome["side"]][0])


@pytest.mark.slow
def test_each_outcome_and_an_unplugging_with_a_pad_read_through_sdl():
    reach = (0.2, 0.1)
    late = (1.0, 0.1)
    scripts = {
        "static": [(thumb(first=reach), "hit"), (thumb(), "no response")],
        "jump": [
            (thumb(first=reach, correction=(0.1, 0.1)), "corrected"),
            (thumb(first=reach, correction=late), "too slow"),
            (thumb(first=reach), "not corrected"),
            (thumb(early=(0.0, 0.1)), "false start"),
            (lambda event, _: event.name == "start" and pad.plug(False), "gamepad unplugged"),
            (thumb(), "no response"),  # Its repeat.
        ],
    }
    played = []

    def act(event, devices):
        if event.name == "trial/start":
            pad.plan(event.time, 0.01, 0, 0)
            played.append(scripts[event.details["condition"]].pop(0))
        elif event.name == "run/pause":
            pad.plug(True)
        elif played:
            script, _ = played[-1]
            script(event, devices)

    slack = ("grey_seconds=0.1", "start_seconds=0.6,0.6", "reach_seconds=0.9")
    with closing(SimulatedGamepad(GamepadSettings(), "outcomes")) as pad:
        status, heard = play(
            *("double-step", "trials=7", "jump_share=0.7", "movement_seconds=1.8", *slack),
            display=RealTimeDisplay(),
            act=act,
            stick=pad,
        )
    assert status == "complete"
    results = [outcome["response"] or outcome["reason"] for outcome in heard.outcomes()]
    assert results == [expected for _, expected in played]
    assert len(played) == 8


class Frame(NamedTuple):
    time: float
    positions: list
    """Of the start square, the target and the cursor."""


@pytest.mark.parametrize("rate", [60, 144])
def test_the_target_is_drawn_elsewhere_on_the_first_frame_after_onset(rate):
    class Watching(VirtualDisplay):
        def draw(self, background, stimuli):
            self.drawn = [position for _, position in stimuli]

        def flip(self):
            frames.append(Frame(super().flip(), self.drawn))
            return self.now

    frames = []
    _, heard = play("double-step", "trials=12", "jump_share=0.99", display=Watching(rate, 0))
    assert len(heard.named("target/jump")) >= 10
    for onset, jump in zip(heard.named("move/onset"), heard.named("target/jump"), strict=True):
        index = next(i for i, frame in enumerate(frames) if frame.time > onset.time - 1e-7)
        if frames[index].time < onset.time + 1e-7:  # Read at the very instant of a flip.
            index += 1
        x_before, y_before = frames[index - 1].positions[1]
        target_after = frames[index].positions[1]
        assert jump.time == frames[index].time
        assert target_after == pytest.approx((-x_before, y_before))


def test_a_trial_waits_for_the_stick_to_be_centred():
    def act(event, devices):
        if event.name == "trial/start":
            devices.stick.plan(event.time, 0.1, 0.5, 0)
            devices.stick.plan(event.time + 5, 0.1, 0, 0)

    _, heard = play("double-step", *ONE_STATIC, act=act)
    assert 5 < heard.named("start")[0].time - heard.named("trial/start")[0].time < 5.3
    assert heard.reasons() == ["no response"]
