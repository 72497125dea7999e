"""Calibration, training, and feedback through a real window, LSL and the recorder."""

import contextlib
import functools
import io
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pylsl
import pytest
from scipy import stats

import motorlab
from analysis.live.decoder import CausalFilter, LiveDecoder
from analysis.live.model import Model
from analysis.reading import read_recording
from experiments.session.virtual_run import simulate
from hardware.lsl.listening import Listener
from motorlab.cli import main
from tests.support import SAMPLES
from tests.support.faults import children, start
from tests.support.live_decoding import feed, held_back_runs
from tests.support.runs import QUICK_ARROWS, Command, amplifier, description, streams
from tests.support.virtual_runs import play
from tests.support.xdf_files import Made, write

IMAGERY = [*QUICK_ARROWS, "imagery=true", "arrow_seconds=2"]
Z_99_PERCENT = 2.58


class Calibration(NamedTuple):
    model: Path
    warnings: str
    """What `train` printed to standard error."""


@pytest.fixture(scope="module")
def calibrate(tmp_path_factory):
    """Return a function that simulates a calibration and trains on it, once for each effect."""

    @functools.cache
    def calibration(effect):
        folder = tmp_path_factory.mktemp("calibration")
        settings = [*IMAGERY, "trials=100"]
        xdf = simulate("arrow-cues", folder, seed=1, effect=effect, settings=settings)
        with contextlib.redirect_stderr(io.StringIO()) as printed:
            assert main(["train", str(xdf), "--out", str(folder / "model.npz")]) == 0
        return Calibration(folder / "model.npz", printed.getvalue())

    return calibration


@pytest.fixture
def model(calibrate):
    """The file of a model that was trained on a clear effect."""
    return calibrate(1).model


@pytest.mark.parametrize("effect", [0, 1])
def test_a_model_decodes_a_later_session_only_if_there_is_an_effect(tmp_path, calibrate, effect):
    calibration = calibrate(effect)
    fitted = Model.load(calibration.model)
    assert ("no better than chance" in calibration.warnings) == (effect == 0)
    xdf = simulate("arrow-cues", tmp_path, session=2, seed=2, effect=effect, settings=IMAGERY)
    recording = read_recording(xdf)
    cues = [event for event in recording.events if event.name.startswith("cue/")]
    scores = feed(LiveDecoder(fitted), recording, fitted.channels, [cue.onset for cue in cues], 64)
    hits = [fitted.classes[scores[n].argmax()] in cue.name for n, cue in enumerate(cues, 1)]
    limit_of_chance = 0.5 + Z_99_PERCENT * 0.5 / np.sqrt(len(hits))
    assert (np.mean(hits) > limit_of_chance) == bool(effect)


def test_real_runs_give_the_same_predictions_whatever_the_chunk(public_data, tmp_path):
    labels, (small, large), offline = held_back_runs(public_data, tmp_path, [7, 125])
    np.testing.assert_allclose(small, large, atol=1e-9)
    live_accuracy = np.mean(small.argmax(axis=1) == labels)
    offline_accuracy = np.mean(offline == labels)
    limit_of_chance = stats.binom.ppf(0.999, len(labels), 0.5) / len(labels)
    assert min(live_accuracy, offline_accuracy) > limit_of_chance
    assert live_accuracy > offline_accuracy - 0.05
    assert (live_accuracy, offline_accuracy) == pytest.approx((44 / 55, 41 / 55))


def test_the_filter_is_causal_and_outlives_a_nan():
    volts = np.random.default_rng(0).normal(5000, 10, (2, 1000))
    changed = volts.copy()
    changed[0, 500] = np.nan
    before = CausalFilter(250)(volts)
    after = CausalFilter(250)(changed)
    np.testing.assert_array_equal(before[:, :500], after[:, :500])
    np.testing.assert_allclose(before[:, 900:], after[:, 900:], atol=1e-6)
    assert np.abs(before).max() < 30


def test_a_released_model_gives_the_same_scores():
    fitted = Model.load(SAMPLES / "model.npz")
    recording = read_recording(SAMPLES / "arrow-cues_eeg.xdf")
    assert (fitted.rate, fitted.classes, len(fitted.channels)) == (256, ["left", "right"], 6)
    scores = feed(LiveDecoder(fitted), recording, fitted.channels, [2.0], 64)
    assert scores[1] == pytest.approx([0.251189, -0.251189], abs=1e-5)


@pytest.mark.parametrize(
    "content", [b"", b"notes", (SAMPLES / "model.npz").read_bytes()[:900]], ids=len
)
def test_another_file_is_no_model_and_is_not_overwritten(tmp_path, content, capsys):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(motorlab.UserError, match="not a motorlab model"):
        Model.load(tmp_path / "a")
    assert main(["train", str(SAMPLES), "--out", str(tmp_path / "a")]) == 2
    assert "is no model" in capsys.readouterr().err and (tmp_path / "a").read_bytes() == content


def test_imagery_needs_no_key_and_a_press_spoils_it():
    _, heard = play("arrow-cues", "imagery=true", "trials=3", presses=[("f", 16)])
    assert heard.reasons() == [None, "key press in imagery", None]


def test_a_model_that_does_not_fit_is_refused_before_the_start(screen, tmp_path, model):
    with pytest.raises(motorlab.UserError, match="for 256 Hz, and the EEG has 250"):
        Model.load(model).columns_in(["C3"], 250)
    with (
        amplifier(rate=256) as source_id,
        start(tmp_path, "--feedback", model, settings=[f"rig.eeg.stream={source_id}"]) as run,
    ):
        assert run.finish() == 2
    assert "The model needs F3, F4, P3, P4" in run.output and not list(tmp_path.iterdir())


def test_feedback_is_recorded_and_the_run_outlives_its_decoder(screen, tmp_path, model):
    options = ("--simulate", "--seed", 3, "--feedback", model)
    with start(tmp_path, *options, settings=[*IMAGERY, "trials=8"]) as run:
        run.wait_for("Trial 7/")
        next(child for child in children(run) if "motorlab.live_decoder" in child.cmdline()).kill()
        assert run.finish() == 0, run.output
    assert "the decoder has stopped" in run.output and "The recording is whole" in run.output
    (xdf,) = tmp_path.rglob("*.xdf")
    recording = read_recording(xdf)
    fitted = Model.load(model)
    outputs = streams(xdf)["Decoder"]
    onsets = [event.onset for event in recording.events if event.name.startswith("cue/")]
    again = feed(LiveDecoder(fitted), recording, fitted.channels, onsets, 50)
    decisions = {int(row[0]): row[1:] for row in outputs["time_series"] if row[0]}
    assert set(decisions) - {7} == set(range(1, 7)) and len(outputs["time_stamps"]) > 100
    for trial, scores in decisions.items():
        np.testing.assert_allclose(scores, again[trial], atol=0.05)
    assert description(xdf)["timing"]["feedback_median_ms"] > 0
    results = motorlab.analyze(xdf, out=tmp_path / "out")
    assert results["online"]["n_trials"] == len(decisions)
    page = Path(results["report"]).read_text(encoding="utf-8")
    assert f"On {len(decisions)} trials decoded live the balanced accuracy is" in page


def listen_to(source_id):
    return Listener(pylsl.resolve_byprop("source_id", source_id, timeout=20)[0])


@pytest.mark.slow
def test_replay_streams_the_samples_and_markers_with_their_spacing(tmp_path):
    times = np.delete(np.arange(500), np.s_[200:250]) / 100
    values = np.random.default_rng(0).normal(0, 10, (len(times), 2))
    path = write(
        tmp_path / "a.xdf",
        Made("EEG", times, values, 100, ("C3", "C4")),
        Made("Markers", [1, 4.5], ["a", "b"]),
    )
    with Command("replay", path, "--wait", "--source-id", tmp_path.name) as replay:
        replay.wait_for("Streaming")
        markers = listen_to(f"{tmp_path.name}-markers")
        eeg = listen_to(tmp_path.name)
        chunks = []
        marked = []
        while not eeg.lost:
            chunks.append(eeg.pull(0.05))
            marked += zip(*markers.pull(), strict=True)
        assert replay.finish() == 0
    samples = np.concatenate([chunk_samples for chunk_samples, _ in chunks])
    stamps = np.concatenate([chunk_stamps for _, chunk_stamps in chunks])
    np.testing.assert_allclose(samples[: len(values)], values, rtol=1e-5)
    np.testing.assert_allclose(stamps[: len(times)] - stamps[0], times, atol=1e-6)
    assert [(name[0], round(stamp - stamps[0], 3)) for name, stamp in marked][:2] == [
        (b"a", 1),
        (b"b", 4.5),
    ]
    assert eeg.description.findtext("desc/simulated") == "true"
