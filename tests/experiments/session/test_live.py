"""Through a real window, real LSL and the real recorder."""

import time
from contextlib import closing

import numpy as np
import pylsl
import pytest
from Xlib import X
from Xlib.display import Display

from tests.support.faults import start
from tests.support.runs import (
    QUICK_ARROWS,
    SMALL_WINDOW,
    Command,
    amplifier,
    description,
    press,
    sets,
    streams,
    table,
    texts,
)


def test_the_demo_records_everything_and_ends_with_a_report(screen, tmp_path):
    with Command(
        "demo", "--out", tmp_path, *sets(*QUICK_ARROWS, *SMALL_WINDOW, "trials=8")
    ) as demo:
        assert demo.finish() == 0, demo.output
    (xdf,) = tmp_path.rglob("*.xdf")
    (report,) = tmp_path.rglob("report.html")
    assert demo.output.splitlines()[-1].endswith(str(report))
    assert "The recording is whole" in demo.output
    held = streams(xdf)
    events = table(xdf, "events")
    assert texts(held["Markers"]) == list(events.trial_type)
    assert texts(held["Markers"])[-1] == "run/end"
    assert held["Markers"]["time_stamps"] == pytest.approx(events.lsl_time.to_numpy(), abs=0.005)
    assert set(np.diff(held["EEG"]["time_series"][:, -1])) == {1}
    assert held["EEG"]["time_stamps"][0] < events.lsl_time.min()
    assert held["EEG"]["time_stamps"][-1] > events.lsl_time.max()
    assert table(xdf, "trials").response.notna().any()
    assert description(xdf)["status"] == "complete"


def test_real_keys_answer_cues_and_escape_keeps_everything(screen, tmp_path):
    def next_cue():
        name = ""
        while not name.startswith("cue/"):
            (name,), _ = markers.pull_sample(60)
        time.sleep(0.1)
        return name.removeprefix("cue/")

    timing = [*QUICK_ARROWS, "reference_seconds=1.5", "arrow_seconds=2", "response_seconds=2"]
    with (
        amplifier('Ann\'s "amp" <1>') as source_id,
        amplifier(),
        Command(
            *("run", "arrow-cues", "--participant", "7", "--out", tmp_path),
            *sets(*timing, *SMALL_WINDOW, f"rig.eeg.stream={source_id}"),
        ) as run,
    ):
        run.wait_for("The participant is reading")
        (xdf,) = tmp_path.rglob("*.xdf")
        ours = (s for s in pylsl.resolve_streams() if s.uid().encode() in xdf.read_bytes())
        markers = pylsl.StreamInlet(next(s for s in ours if s.type() == "Markers"))
        markers.open_stream()
        press("space")
        press({"left": "f", "right": "j"}[next_cue()])
        press({"left": "Right", "right": "Left"}[next_cue()])
        next_cue()
        next_cue()
        press("Escape", "Escape")
        assert run.finish() == 0, run.output
    reasons = table(xdf, "trials").reason.fillna("valid")
    assert list(reasons) == ["valid", "wrong key", "no response", "stopped"]
    held = streams(xdf)
    actions = [action for _, action in held["Keys"]["time_series"]]
    assert actions[:7] == ["down", "up"] * 3 + ["down"]
    assert held["EEG"]["info"]["source_id"] == [source_id]
    assert texts(held["Markers"])[-1] == "run/end"
    assert (description(xdf)["status"], description(xdf)["simulated"]) == ("stopped", False)


def test_no_stream_is_ever_guessed(screen, tmp_path):
    with (
        amplifier() as source_id,
        Command("run", "arrow-cues", "--participant", "1", "--out", tmp_path) as run,
    ):
        assert run.finish() == 2
    assert source_id in run.output
    assert "Traceback" not in run.output
    assert not list(tmp_path.iterdir())


def test_typing_in_another_window_changes_nothing_and_is_in_no_file(screen, tmp_path):
    with amplifier() as source_id, closing(Display()) as desktop:
        settings = [f"rig.eeg.stream={source_id}", "rig.keys.backend=ptb", "trials=3", "blocks=2"]
        with start(tmp_path, settings=settings) as run:
            run.wait_for("The participant is reading")
            root = desktop.screen().root
            ours = next(w for w in root.query_tree().children if w.get_geometry().width == 480)
            other = root.create_window(0, 0, 50, 50, 0, X.CopyFromParent)
            other.map()

            def focus(window):
                window.set_input_focus(X.RevertToNone, X.CurrentTime)
                desktop.sync()

            def type_elsewhere():
                focus(other)
                press(*"sp3crt", "space", "j", "Escape", "Escape")

            focus(ours)
            press("space")
            run.wait_for("The participant is reading")  # The rest after the first trial.
            type_elsewhere()
            time.sleep(0.5)
            focus(ours)
            rested_until = pylsl.local_clock()
            press("space")
            run.wait_for("Trial 2/")
            type_elsewhere()
            run.wait_for("WARNING: The participant's window is no longer in front")
            assert run.finish() == 0, run.output

    (xdf,) = tmp_path.rglob("*.xdf")
    events = table(xdf, "events").groupby("trial_type").lsl_time
    assert events.max()["block/start"] > rested_until
    assert not {"run/pause", "stop/asked"} & set(events.groups) and "focus/lost" in events.groups
    pressed = table(xdf, "keys").query("action == 'down'").key
    assert list(pressed) == ["space", "j", "space", "j"]
    assert set(texts(streams(xdf)["Keys"])) == {"space", "j"}
    assert description(xdf)["status"] == "complete"
    assert description(xdf)["timing"]["key_backend"] == "ptb"
