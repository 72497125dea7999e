"""Gamepad, mouse and sound in live runs."""

import subprocess

import numpy as np
import pytest

from tests.support.runs import SMALL_WINDOW, Command, amplifier, description, sets, streams, table
from tests.support.sound_server import RATE, Microphone, sound_server


def times(events, name):
    """Return the LSL time of each event of that name in an events table."""
    return events.lsl_time[events.trial_type == name].to_numpy()


def test_a_virtual_pad_plays_double_step_and_is_recorded(screen, tmp_path):
    settings = sets("trials=3", "jump_share=0.99", "grey_seconds=0.5", *SMALL_WINDOW)
    with Command(
        *("run", "double-step", "--participant", 1, "--simulate", "--seed", 1, "--out", tmp_path),
        *settings,
    ) as run:
        assert run.finish() == 0, run.output
    (xdf,) = tmp_path.rglob("*.xdf")
    events = table(xdf, "events")
    pad = streams(xdf)["Gamepad"]
    assert len(table(xdf, "trials")) == 3
    onsets = times(events, "move/onset")
    assert len(onsets) == len(times(events, "target/jump")) > 0
    tilted = np.hypot(*pad["time_series"][:, :2].T) > 0.15
    departures = pad["time_stamps"][1:][tilted[1:] & ~tilted[:-1]]
    assert all(abs(departures - onset).min() < 0.001 for onset in onsets)
    delivered = 1 / np.diff(pad["time_stamps"]).mean()
    assert description(xdf)["timing"]["gamepad_hz"] == pytest.approx(delivered, rel=0.3)


def test_the_mouse_is_a_stick_only_when_asked(screen, tmp_path):
    def xdotool(words):
        subprocess.run(["xdotool", *words.split()], check=True)

    with amplifier() as source_id:
        start = ("run", "double-step", "--participant", 1, "--out", tmp_path)
        start += (*sets(f"rig.eeg.stream={source_id}", "rig.gamepad.name=absent", *SMALL_WINDOW),)
        with Command(*start) as run:
            assert run.finish() == 2
        assert "No gamepad" in run.output
        assert not list(tmp_path.iterdir())
        with Command(*start, *sets("rig.gamepad.device=mouse")) as run:
            run.wait_for("The participant is reading")
            xdotool("mousemove 640 360 mousedown 1 sleep 0.3 mousemove 670 300 sleep 0.5")
            xdotool("mouseup 1 sleep 0.5 key Escape Escape")
            assert run.finish() == 0, run.output
    stick = streams(next(tmp_path.rglob("*.xdf")))["Gamepad"]["time_series"][:, :2]
    assert stick.max(axis=0) == pytest.approx([30 / 75, 60 / 75], abs=1.1 / 75)  # One pixel.
    assert list(stick[-1]) == [0, 0]


def test_the_whistle_is_heard_at_its_marker(screen, tmp_path, monkeypatch):
    quick = [f"{rest}_seconds=0.3" for rest in ("eyes_open", "eyes_closed", "free", "final")]
    quick += ["real_trials_per_leg=0", "imagined_trials_per_leg=1", "task_seconds=0.5"]
    quick += ["imagined_pause_seconds=1,1", *SMALL_WINDOW]
    with (
        sound_server(monkeypatch),
        Microphone() as microphone,
        Command(
            "run", "leg-imagery", "--participant", 1, "--simulate", "--out", tmp_path, *sets(*quick)
        ) as run,
    ):
        assert run.finish() == 0, run.output
    assert "silent" not in run.output
    markers = times(table(next(tmp_path.rglob("*.xdf")), "events"), "sound/whistle")
    samples, clock = microphone.heard()
    assert len(markers) == 2
    for marker in markers:
        near = np.flatnonzero((abs(clock - marker) < 0.7) & (abs(samples) > 0.02))
        assert clock[near[0]] == pytest.approx(marker, abs=0.1)
        whistle = samples[near[0] : near[0] + RATE // 2]
        assert np.mean(whistle**2) == pytest.approx(0.4**2 * 0.29 * 0.74, rel=0.15)
        assert 2450 < 2 * abs(np.fft.rfft(whistle, RATE // 2)).argmax() < 2750
