from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import paradigms
from experiments.session.request import Request
from paradigms.tasks import leg_imagery, thumb_index, voluntary_series
from tests.support.virtual_runs import play

SEEDS = st.integers(0, 2**31)


@pytest.mark.parametrize("name", paradigms.NAMES)
def test_every_paradigm_keeps_the_contract(name):
    paradigm = paradigms.get(name)
    codes = list(paradigm.codes.values())
    assert len(set(codes)) == len(codes)
    assert all(1 <= code <= 254 for code in codes)
    assert all(event == event.lower() for event in paradigm.codes)
    assert (Path(__file__).parents[2] / "experiments" / f"{name.replace('-', '_')}.py").exists()
    first = Request(name, "3", seed=4, short=True).resolve().schedule()
    again = Request(name, "3", seed=4, short=True).resolve().schedule()
    assert first == again
    assert sum(t.seconds + t.gap for block in first for t in block.trials) < 150


def task_order(participant, session):
    """Return the tasks of thumb-index in the order that this session has them."""
    blocks = Request("thumb-index", str(participant), session).resolve().schedule()
    return [block.trials[0].condition for block in blocks if block.trials]


@given(st.integers(1, 99), st.integers(1, 20))
def test_thumb_index_is_counterbalanced_across_people_and_across_sessions(person, session):
    for orders in (
        [task_order(person + step, session) for step in range(4)],
        [task_order(person, session + step) for step in range(4)],
    ):
        assert all(set(place) == set(thumb_index.TASKS) for place in zip(*orders, strict=True))
        assert len({pair for order in orders for pair in pairwise(order)}) == 12


@given(SEEDS, st.integers(5, 120), st.integers(1, 5), st.integers(0, 3))
def test_thumb_index_blocks_hold_one_task_each(seed, trials, parts, practice):
    protocol = thumb_index.ThumbIndexProtocol(
        trials=trials, blocks_per_task=parts, practice_trials=practice
    )
    blocks = thumb_index.PARADIGM.schedule(protocol, np.random.default_rng(seed), seed % 7)
    real = [block for block in blocks if block.trials and not block.practice]
    assert len(real) == 4 * parts
    assert all(len({trial.condition for trial in block.trials}) == 1 for block in real)
    counts = Counter(trial.condition for block in real for trial in block.trials)
    assert counts == dict.fromkeys(thumb_index.TASKS, trials)
    assert sum(len(block.trials) for block in blocks if block.practice) == 4 * practice


@given(SEEDS, st.integers(0, 10), st.integers(1, 30), st.integers(1, 4), st.integers(0, 3))
def test_leg_tasks_are_balanced_and_real_ones_come_first(seed, real, imagined, parts, practice):
    protocol = leg_imagery.LegProtocol(
        real_trials_per_leg=real,
        imagined_trials_per_leg=imagined,
        blocks=parts,
        practice_trials=practice,
    )
    blocks = leg_imagery.PARADIGM.schedule(protocol, np.random.default_rng(seed), 0)
    names = [t.condition for block in blocks if not block.practice for t in block.trials]
    kinds = ["rest"] * 3 + ["real"] * 2 * real + ["imagined"] * 2 * imagined + ["rest"]
    assert [name.split("/")[0] for name in names] == kinds
    assert (names.count("real/left"), names.count("imagined/left")) == (real, imagined)


@given(SEEDS, st.floats(20, 200), st.sampled_from(["me", "me_mi", "mi_me"]))
def test_voluntary_movements_fit_their_series_and_never_overlap(seed, seconds, series):
    protocol = voluntary_series.VoluntaryProtocol(series_seconds=seconds, movements_from="keys")
    rng = np.random.default_rng(seed)
    acts = voluntary_series.PARADIGM.react(protocol, f"series/{series}", {}, rng)
    held = [act for act in acts if hasattr(act, "key")]
    assert all(act.at > 0 and act.at + act.seconds <= seconds for act in acts)
    assert held
    assert all(press.at + press.seconds < later.at for press, later in pairwise(held))


@pytest.mark.parametrize(
    ("key", "delay", "real", "imagined"),
    [
        (None, 0, "no response", None),
        ("n", 0.9, None, "key press in imagery"),
        ("u", 0.9, "wrong key", "key press in imagery"),
        ("n", 0.1, "false start", "key press in imagery"),
    ],
)
def test_thumb_outcomes(key, delay, real, imagined):
    def act(event, devices):
        if event.name == "trial/start" and key:
            devices.keys.plan(key, event.time + delay, 0.1)

    _, heard = play("thumb-index", "trials=1", act=act)
    reasons = {outcome["condition"]: outcome["reason"] for outcome in heard.outcomes()}
    assert (reasons["real/thumb"], reasons["imagined/thumb"]) == (real, imagined)
