"""`check`, `timing` and the paper's own NI rig, as an operator uses them."""

import threading
import time
import tomllib
import uuid
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pylsl
import pytest

import motorlab
from analysis.physiology.loopbacks import measure_loopbacks
from analysis.reading import read_recording
from experiments.console.run_state import RunState
from experiments.session import link
from hardware.lsl.listening import Listener
from tests.support import fake_ni
from tests.support.faults import children, start
from tests.support.runs import (
    SMALL_WINDOW,
    UNICORN,
    Command,
    amplifier,
    press,
    sets,
    streams,
    table,
    unicorn,
)
from tests.support.sound_server import sound_server


def spoil(noise, times):
    """Make the first channel flat, the second railed, and the third full of mains hum."""
    noise[:, 0] = 0
    noise[:, 1] = np.clip(1e6 * np.sin(2 * times), -187500, 187500)
    noise[:, 2] += 200 * np.sin(2 * np.pi * 50 * times)
    return noise


def markers_of(source_id):
    """Return the marker streams of the runs that record this EEG."""
    return pylsl.resolve_bypred(f"type='Markers' and desc/eeg='{source_id}'", timeout=60)


def check(*settings):
    """Run `motorlab check`. Return its exit status, and its output with single spaces."""
    with Command("check", *sets(*SMALL_WINDOW, *settings)) as command:
        return command.finish(), " ".join(command.output.split())


def test_check_passes_an_unlabelled_stream_once_the_rig_names_it(screen):
    with unicorn() as source_id:
        stream = f"rig.eeg.stream={source_id}"
        assert "a counter: Ch17. It is no EEG" in check(stream)[1]
        named = [f"rig.eeg.labels={','.join(UNICORN)}", "rig.eeg.ignore=PO8", "rig.eeg.unit=µV"]
        status, output = check(stream, *named, "rig.eeg.channels=c3,Cz")
    assert status == 0, output
    for line in ("EEG rate", "EEG clock", "EEG units", "channels Fz, C3", "electrodes all 7"):
        assert f"pass {line}" in output
    assert "warn gamepad" in output


def test_check_names_all_that_is_wrong_with_a_broken_rig(screen):
    labels = ("C3", "C4", "Cz", "Pz")
    with amplifier(labels=labels, declared=300, shape=spoil, clock=time.time, unit="") as source_id:
        status, output = check(
            *(f"rig.eeg.stream={source_id}", "rig.eeg.channels=F3"),
            *("rig.triggers.device=ni", "rig.triggers.port=Dev1/port0"),
            "rig.recorder.min_free_mb=999999999",
        )
    assert status == 2
    for line in (
        *("FAIL triggers", "FAIL disk", "FAIL EEG clock", "FAIL channels No F3", "warn EEG units"),
        *("warn EEG rate", "flat: C3.", "railed: C4.", "mains: Cz.", "would not start"),
    ):
        assert line in output


def test_the_papers_ni_rig_records_its_levels_and_the_chairs_keys(screen, tmp_path, monkeypatch):
    fake_ni.install_in_children(tmp_path, monkeypatch)
    rig = tmp_path / "rig.toml"
    rig.write_text(
        '[ni]\ndevice = "Dev1"\nkey_port = "Dev2/port0"\n'
        '[triggers]\ndevice = "ni"\nport = "Dev1/port0"\nlevel_port = "Dev1/port1"\n'
    )
    timing = ["trials=3", "reference_seconds=0.5", "cross_seconds=0.5"]
    with start(tmp_path, "--rig", rig, settings=timing) as run:
        run.wait_for("The participant is reading")
        press("space")
        run.wait_for("Trial 1/")
        for lines in "2", "0":
            (tmp_path / "keys").write_text(lines)
            time.sleep(0.3)
        assert run.finish() == 0, run.output
    (xdf,) = tmp_path.rglob("*.xdf")
    assert list(table(xdf, "keys").query("key == 'j'").action) == ["down", "up"]
    pulses = [int(line) for line in (tmp_path / "port0").read_text().split()]
    assert sorted(filter(None, pulses)) == sorted(table(xdf, "events").value)
    left = streams(xdf)["MotorlabPulses"]
    assert list(left["time_series"][:, 0]) == list(filter(None, pulses))
    waits = left["time_stamps"] - table(xdf, "events").lsl_time[left["time_series"][:, 1]]
    assert waits.min() > 0 and waits.max() > 0.019  # Some had to follow another pulse.
    recording = read_recording(xdf)
    levels = recording.raw.get_data(["S0", "S1"]) > 2.5
    held = {"fixation": (1, 1), "cue/left": (1, 0), "cue/right": (1, 0), "post": (0, 0)}
    for event in (e for e in recording.events if e.name in held or e.name == "trial/start"):
        sample = round((event.onset + 0.2) * recording.rate)
        assert tuple(levels[:, sample]) == held.get(event.name, (0, 1))
    assert abs(np.median(measure_loopbacks(recording)[0].seen)) < 0.01
    results = motorlab.analyze(xdf, out=tmp_path / "out")
    assert results["channels"] == ["F3", "F4", "C3", "C4", "P3", "P4"]
    assert "TTL against LSL" in Path(results["report"]).read_text(encoding="utf-8")


# The mean and the standard deviation of each delay, in seconds.
PLANTED = {"display": (0.031, 0.008), "sound": (0.052, 0.012), "trigger": (0.012, 0.005)}
LOOPBACKS_OF_MARKER = {b"flash": ["display", "trigger"], b"sound/tone": ["sound"]}


@contextmanager
def loopback_amplifier():
    """Shows each marker on a channel after a planted delay. Yields its id and those delays."""
    source_id = uuid.uuid4().hex
    rng = np.random.default_rng(0)
    done = threading.Event()
    onsets = {kind: [] for kind in PLANTED}
    delays = {kind: [] for kind in PLANTED}

    def follow():
        markers = Listener(markers_of(source_id)[0])
        while not done.is_set():
            for (name,), stamp in zip(*markers.pull(0.01), strict=True):
                for kind in LOOPBACKS_OF_MARKER.get(name, []):
                    delays[kind].append(rng.normal(*PLANTED[kind]))
                    onsets[kind].append(stamp + delays[kind][-1])

    def shape(noise, times):
        since = {kind: times[:, None] - np.array([0, *at]) for kind, at in onsets.items()}
        on = {kind: (t >= 0) & (t < 0.1) for kind, t in since.items()}
        noise[:, 1] -= 900 * on["display"].any(axis=1)
        noise[:, 2] += 900 * np.sum(on["sound"] * np.cos(2 * np.pi * 93 * since["sound"]), axis=1)
        noise[:, 3] = 127 * on["trigger"].any(axis=1)
        return noise

    thread = threading.Thread(target=follow)
    thread.start()
    try:
        with amplifier(source_id, labels=("Cz", "O1", "O2", "TRG"), rate=500, shape=shape, lag=0.4):
            yield source_id, delays
    finally:
        done.set()
        thread.join()


def test_timing_recovers_planted_delays_and_analysis_applies_them_once(
    screen, tmp_path, monkeypatch
):
    rig = tmp_path / "rig.toml"
    with loopback_amplifier() as (source_id, planted), sound_server(monkeypatch):
        rig.write_text(
            f'# Room 2\n[eeg]\nstream = "{source_id}"\n[timing]\ndisplay_ms = 100.0\n'
            'photodiode_channel = "O1"\nsound_channel = "O2"\ntrigger_channel = "TRG"\n'
        )
        options = ("--rig", rig, "--out", tmp_path, *sets(*SMALL_WINDOW, "trials=10"))
        with Command("timing", *options) as timing:
            assert timing.finish() == 0, timing.output
    stored = tomllib.loads(rig.read_text())["timing"]
    recording = read_recording(next(tmp_path.rglob("*.xdf")))
    sample = 1 / 500
    for loopback in measure_loopbacks(recording):
        truth = planted[loopback.kind]
        assert stored[f"{loopback.kind}_ms"] / 1000 == pytest.approx(np.mean(truth), abs=sample)
        assert loopback.jitter == pytest.approx(np.std(truth, ddof=1), abs=sample)
    assert len(stored) == 6 and rig.read_text().startswith("# Room 2")
    assert recording.eeg_channels == ["Cz"]
    # The run was made with display_ms = 100, so its flashes now lie 69 ms after the light.
    light = recording.raw.get_data("O1")[0]
    notes = recording.raw.annotations
    onsets = notes.onset[notes.description == "flash"]
    edges = np.flatnonzero(np.diff((light < -450e-6).astype(int)) == 1) / 500
    assert onsets - edges == pytest.approx(0.1 - np.array(planted["display"]), abs=0.004)


def test_with_our_recorder_off_the_run_waits_for_the_labs_own(screen, tmp_path):
    with amplifier() as source_id:
        settings = [f"rig.eeg.stream={source_id}", "rig.recorder.enabled=false", "trials=1"]
        with start(tmp_path, "--monitor", settings=settings) as run:
            run.wait_for("Waiting for your LabRecorder")
            assert any("experiments.console.window" in child.cmdline() for child in children(run))
            state = RunState(*link.running())
            markers = Listener(markers_of(source_id)[0])
            run.wait_for("The participant is reading")
            assert markers.pull(0.2).samples[0, 0] == b"run/start"
            state.update()
            assert state.seconds_left == pytest.approx(2)
            state.order(do="go")
            assert run.finish() == 0, run.output
    state.update()
    assert (state.tally, state.phase, state.error) == ({"no response": 1}, "ended", "")
    assert not list(tmp_path.rglob("*.xdf*")) and list(tmp_path.rglob("*_events.tsv"))
