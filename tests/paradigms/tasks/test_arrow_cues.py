from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.session.virtual_run import simulate
from paradigms.steps import Key, Seen
from paradigms.tasks.arrow_cues import PARADIGM, ArrowProtocol
from tests.support.runs import onsets, table


@given(st.integers(0, 2**31), st.integers(1, 300), st.integers(1, 9), st.integers(0, 9))
def test_schedule_is_balanced_and_follows_from_the_seed(seed, trials, blocks, practice):
    protocol = ArrowProtocol(trials=trials, blocks=blocks, practice_trials=practice)
    first = PARADIGM.schedule(protocol, np.random.default_rng(seed), 0)
    again = PARADIGM.schedule(protocol, np.random.default_rng(seed), 0)
    assert first == again
    real = Counter(t.condition for block in first if not block.practice for t in block.trials)
    assert real.total() == trials
    assert abs(real["left"] - real["right"]) == trials % 2
    assert sum(len(block.trials) for block in first if block.practice) == practice
    assert first[0].prompt == protocol.instructions


@pytest.mark.parametrize(
    ("presses", "response", "reaction", "reason"),
    [
        ([("f", 3.4)], "left", 0.4, None),
        ([("left", 3.99)], "left", 0.99, None),
        ([("j", 2.9), ("x", 3.1), ("f", 3.5), ("j", 4.2)], "left", 0.5, None),
        ([("j", 3.4)], "right", 0.4, "wrong key"),
        ([("f", 3.4), ("j", 3.5)], "left", 0.4, "wrong key"),
        ([("f", 2.99), ("f", 4.01)], None, None, "no response"),
    ],
)
def test_a_key_counts_only_from_three_to_four_seconds(presses, response, reaction, reason):
    protocol = ArrowProtocol(trials=2)
    trials = PARADIGM.schedule(protocol, np.random.default_rng(0), 0)[0].trials
    left = next(trial for trial in trials if trial.condition == "left")
    play = PARADIGM.play(protocol, PARADIGM.screens(protocol), left)
    keys = [Key(name, True, time) for name, time in presses]
    now = 0.0
    step = next(play)
    with pytest.raises(StopIteration) as end:
        while True:
            onset = now
            now += step.seconds
            step = play.send(Seen(onset, now, keys))
    outcome = end.value.value
    assert (outcome.response, outcome.reason) == (response, reason)
    assert outcome.reaction_time == pytest.approx(reaction)


@pytest.mark.slow
@pytest.mark.parametrize("rate", [60, 144, 59.94])
def test_a_full_run_has_the_papers_timing_with_no_drift(rate, tmp_path):
    xdf = simulate("arrow-cues", tmp_path, seed=1, settings=[f"rig.display.refresh_rate={rate}"])
    events = table(xdf, "events")
    planned = onsets(events, "trial/start")[0] + 8 * np.arange(140)
    steps = {"trial/start": 0, "fixation": 1.5, "cue/.*": 3, "post": 6, "trial/end": 8}
    for name, offset in steps.items():
        assert onsets(events, name) == pytest.approx(planned + offset, abs=0.501 / rate)
    assert len(onsets(events, "cue/left")) == len(onsets(events, "cue/right")) == 70
    trials = table(xdf, "trials")
    assert list(trials.valid) == list(trials.response == trials.condition)
    assert (trials.reason == "wrong key").any()
    assert trials.reaction_time.between(0.2, 1).sum() == trials.response.notna().sum()
