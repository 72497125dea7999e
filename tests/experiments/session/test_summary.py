import json
import shutil

import pytest

from experiments.engine.events import Event
from experiments.session.files.study_folder import next_participant
from experiments.session.files.summary import bad_spells, summaries
from experiments.session.virtual_run import simulate
from tests.support.runs import beside, description


@pytest.fixture(scope="module")
def good_run(tmp_path_factory):
    """A data folder with one good run. A test changes only its own copy."""
    out = tmp_path_factory.mktemp("good")
    simulate("arrow-cues", out, seed=1, settings=["trials=4", "practice_trials=1"])
    return out


def spell(channel, until):
    """Return the entries of `_run.json` for a channel that is bad for the first `until` seconds."""
    return {
        "bad_channels": [{"channel": channel, "from": 0, "until": until}],
        "key_channels": ["C3"],
    }


@pytest.mark.parametrize(
    ("change", "verdict", "why"),
    [
        ({}, "keep", "Nothing"),
        ({"status": "stopped"}, "resume", "is kept"),
        (spell("C3", 2), "keep", ""),
        (spell("P3", 30), "keep", ""),
        (spell("C3", 30), "repeat", "C3 was bad for"),
        ({"timing": {"frames": 100, "dropped_frames": 9}}, "repeat", "9% of the frames"),
        ({"verification": {"problems": ["it holds no EEG"]}}, "repeat", "it holds no EEG"),
        (
            {"verification": {"problems": ["lost"], "lost_samples": 3, "eeg_samples": 997}},
            "keep",
            "",
        ),
        (
            {"verification": {"problems": ["lost"], "lost_samples": 50, "eeg_samples": 950}},
            "repeat",
            "5%",
        ),
    ],
)
def test_the_verdict_on_a_run(good_run, tmp_path, change, verdict, why):
    shutil.copytree(good_run, tmp_path, dirs_exist_ok=True)
    (xdf,) = tmp_path.rglob("*.xdf")
    beside(xdf, "run.json").write_text(json.dumps(description(xdf) | change))
    (summary,) = summaries(tmp_path)
    assert summary.outcomes.total() == 4
    assert summary.verdict().advice == verdict and why in summary.verdict().why


def test_a_bad_spell_lasts_until_the_channel_is_good_or_the_run_ends():
    told = [
        (100, {}),
        (110, {"C3": "flat"}),
        (120, {"C3": "flat", "Pz": "mains"}),
        (130, {"Pz": "mains"}),
    ]
    events = [Event("eeg/quality", time, 0, 0, None, 0, {"bad": bad}) for time, bad in told]
    spells = bad_spells([*events, Event("run/end", 150, 0, 0, None, 0, {})])
    assert [list(s.values()) for s in spells] == [["C3", "flat", 10, 30], ["Pz", "mains", 20, 50]]


@pytest.mark.parametrize(
    ("taken", "offered"), [([], "01"), (["09", "demo"], "10"), (["P007"], "P008")]
)
def test_the_next_free_participant(tmp_path, taken, offered):
    for name in taken:
        (tmp_path / f"sub-{name}").mkdir()
    assert next_participant(tmp_path) == offered
