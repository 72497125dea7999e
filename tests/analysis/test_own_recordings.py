"""Recordings from the real engine and the simulated participant, analysed with no options."""

from dataclasses import replace
from pathlib import Path

import pytest

import motorlab
from analysis.cleaning.usable import clean
from analysis.options import make_options
from analysis.pipeline import load
from analysis.reading import Choices, read_recording, session
from analysis.trials.table import find_trials
from experiments.session.virtual_run import simulate
from motorlab.commands.analyze import show_results
from tests.support.shared import pictures_skipped

pytestmark = pytest.mark.usefixtures("no_pictures")


@pytest.fixture(scope="module")
def short_run(tmp_path_factory):
    out = tmp_path_factory.mktemp("short")
    return simulate("arrow-cues", out, seed=1, effect=1, settings=["trials=12"])


@pytest.fixture(scope="module")
def short_results(short_run, tmp_path_factory):
    with pictures_skipped():
        return motorlab.analyze(short_run, out=tmp_path_factory.mktemp("results"))


def test_a_demo_sized_run_concludes_nothing(short_results):
    assert short_results["verdict"]["outcome"] == "too few trials"


def test_practice_and_unfinished_trials_are_left_out(short_run):
    loaded = session.read_session(short_run, Choices())
    events = loaded.recordings[0].events
    ends = [event for event in events if event.name == "trial/end"]
    ends[0].details["outcome"]["practice"] = True
    events.remove(ends[-1])
    reasons = find_trials(clean(loaded)).table["rejected"].tolist()
    assert (reasons[0], reasons[-1]) == ("practice", "cut short")


def test_a_pilot_is_marked_alone_and_left_out_beside_a_real_run(short_run, tmp_path, monkeypatch):
    pilot = simulate("arrow-cues", tmp_path, seed=2, effect=1, settings=["trials=2"])

    def read(path, choices):
        recording = read_recording(path, choices)
        return replace(recording, header=recording.header | {"pilot": path == pilot})

    monkeypatch.setattr(session, "read_recording", read)
    both = load([pilot, short_run], make_options())
    assert [recording.path for recording in both.recordings] == [short_run]
    assert "pilot run" in both.warnings[0]
    report = motorlab.analyze(pilot, out=tmp_path / "out")["report"]
    assert "Pilot run" in Path(report).read_text(encoding="utf-8")


def test_reaction_times_are_reported_where_there_are_responses(short_results):
    page = Path(short_results["report"]).read_text(encoding="utf-8")
    assert "Median reaction time" in page and "No trial has a valid response" not in page


def test_imagery_has_no_reaction_times(tmp_path):
    xdf = simulate("arrow-cues", tmp_path, seed=1, settings=["trials=12", "imagery=true"])
    page = Path(motorlab.analyze(xdf, out=tmp_path / "out")["report"]).read_text(encoding="utf-8")
    assert "Median reaction time" not in page and "No trial has a valid response" in page


def test_the_terminal_never_rounds_a_p_value_to_nothing(short_results, capsys):
    online = {"method": "online", "balanced_accuracy": 0.958, "p_value": 1 / 10_001}
    show_results(short_results | {"online": short_results["headline"] | online})
    assert "online, held-out: 95.8 %, p < 0.001\n" in capsys.readouterr().out
