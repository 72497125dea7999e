"""Full-length simulated runs, held to each paper's numbers."""

from collections import Counter
from itertools import groupby

import numpy as np
import pytest
from scipy import stats

from tests.support.runs import onsets, streams, table

FRAME = 1 / 60 + 1e-5


def assert_uniform(values, low, high):
    """Check that durations look uniform from ``low`` to ``high`` s, give or take a frame."""
    assert low - FRAME <= values.min() < values.max() <= high + FRAME
    assert stats.kstest(values, "uniform", (low, high - low)).pvalue > 0.001


def assert_rig(xdf, rate, **counts):
    """Check the EEG stream's rate, and how many channels of each type it has beside its counter."""
    info = streams(xdf)["EEG"]["info"]
    kinds = Counter(channel["type"][0] for channel in info["desc"][0]["channels"][0]["channel"])
    assert float(info["nominal_srate"][0]) == rate
    assert kinds == {"Misc": 1, **counts}


def test_thumb_index(full_run):
    xdf = full_run("thumb-index")
    events = table(xdf, "events")
    cues = events.trial_type[events.trial_type.str.startswith("cue/")]
    assert [len(list(block)) for _, block in groupby(cues)] == [100] * 4
    assert cues.nunique() == 4
    starts = onsets(events, "trial/start")
    ends = onsets(events, "trial/end")
    assert onsets(events, "cue/.*") - starts == pytest.approx([0.3] * 400, abs=FRAME)
    assert ends - starts == pytest.approx([2.35] * 400, abs=FRAME)
    assert_uniform(np.delete(starts[1:] - ends[:-1], [99, 199, 299]), 0.7, 2.5)
    assert_rig(xdf, 500, EEG=19, EMG=2)


def test_double_step(full_run):
    xdf = full_run("double-step")
    events = table(xdf, "events")
    trials = table(xdf, "trials")
    counts = trials.groupby(["condition", "side"]).size()
    assert list(counts["jump"]) + list(counts["static"]) == [25, 25, 75, 75]
    events["trial_type"] = events.trial_type.str.replace(r"cue/.*", "cue", regex=True)
    at = events.dropna(subset="trial").pivot(index="trial", columns="trial_type", values="onset")
    assert (at["start"] - at["trial/start"]).to_numpy() == pytest.approx([1] * 200, abs=FRAME)
    assert_uniform((at["cue"] - at["start"]).dropna(), 1.0, 1.5)
    jumped = at["move/onset"].notna() & (trials.set_index("trial").condition == "jump").to_numpy()
    assert list(at["target/jump"].notna()) == list(jumped)
    assert (at["target/jump"] - at["move/onset"]).dropna().between(0, FRAME).all()
    assert {"hit", "corrected", "not corrected", "too slow"} <= set(trials.response)
    assert trials.movement_time[trials.valid].max() <= 0.3
    assert np.diff(streams(xdf)["Gamepad"]["time_stamps"]).max() <= 1 / 250
    assert_rig(xdf, 500, EEG=64, EOG=2)


def test_leg_imagery(full_run):
    xdf = full_run("leg-imagery")
    events = table(xdf, "events")
    rests = onsets(events, "rest/.*")
    assert onsets(events, "period/end") - rests == pytest.approx([180, 180, 240, 300], abs=FRAME)
    assert onsets(events, "sound/chime") == pytest.approx(rests[2:3], abs=FRAME)
    cues = list(events.trial_type[events.trial_type.str.startswith("cue/")])
    assert Counter(cues[:16]) == {"cue/real/left": 8, "cue/real/right": 8}
    assert Counter(cues[16:]) == {"cue/imagined/left": 20, "cue/imagined/right": 20}
    whistles = onsets(events, "sound/whistle")
    commands = onsets(events, "cue/.*")
    ends = onsets(events, "trial/end")
    assert commands - whistles == pytest.approx([1] * 56, abs=FRAME)
    assert ends - commands == pytest.approx([4] * 56, abs=FRAME)
    assert_uniform(whistles[1:16] - ends[:15], 5, 10)
    assert_uniform(whistles[17:] - ends[16:-1], 8, 18)
    assert rests[2] < whistles[0] < ends[-1] < rests[3]
    assert 28 < events.onset.max() / 60 < 33
    assert_rig(xdf, 250, EEG=31)


def test_voluntary_series(full_run):
    xdf = full_run("voluntary-series")
    events = table(xdf, "events")
    periods = events[events.value < 200]  # The engine's events have higher codes.
    assert list(periods.trial_type) == [
        *("rest/eyes_open", "instructions", "series/me"),
        *("rest/break", "series/me_mi", "series/mi_me"),
    ]
    lengths = onsets(events, "period/end") - periods.onset.to_numpy()
    assert lengths == pytest.approx([60, 60, 180, 60, 180, 180], abs=FRAME)
    assert list(periods.duration) == [60, 60, 180, 60, 180, 180]
    assert_rig(xdf, 250, EEG=17, EMG=3, EOG=1)
