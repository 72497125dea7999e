"""Live feedback: on a real recording, through a whole simulated session, and its delay."""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

import motorlab
from experiments.session.virtual_run import simulate
from hardware.lsl.loopback import keep_lsl_local
from hardware.screen.xvfb import virtual_display
from motorlab.cli import main as command
from tests.support.live_decoding import held_back_runs
from tests.support.runs import SMALL_WINDOW, Command, amplifier, description, press, sets
from tests.support.xdf_files import Made, write

BRISK = ["imagery=true", "reference_seconds=0.5", "cross_seconds=0.5", "post_seconds=1"]
DELAY_RATE_HZ = 500


def real(folder):
    labels, live, offline = held_back_runs(
        Path(os.environ["MOTORLAB_TEST_DATA"]), folder, [1, 4, 32, 125]
    )
    same = all(np.array_equal(live[0].argmax(axis=1), other.argmax(axis=1)) for other in live)
    print(
        f"{len(labels)} trials: live {np.mean(live[0].argmax(axis=1) == labels):.3f}, offline "
        f"{np.mean(offline == labels):.3f}; the same for every chunk size: {same}"
    )


def session(folder):
    for effect in (1, 0):
        out = folder / str(effect)
        calibration = simulate("arrow-cues", out, seed=1, effect=effect, settings=BRISK)
        command(["train", str(calibration), "--out", str(out / "model.npz")])
        with Command(
            *("run", "arrow-cues", "--participant", 1, "--session", 2, "--simulate", "--seed", 2),
            *("--effect", effect, "--feedback", out / "model.npz", "--out", out),
            *sets(*BRISK, *SMALL_WINDOW, "trials=36"),
        ) as run:
            run.wait_for("Trial 36/")
            assert run.finish() == 0, run.output
        online = motorlab.analyze(out / "sub-01" / "ses-02", out=out / "results")["online"]
        print(
            f"effect {effect}:",
            json.dumps({k: online[k] for k in ("n_trials", "accuracy", "p_value")}),
        )


def delay(folder):
    """Print the frames' and the feedback's timing in runs without and with a model, in turns."""
    labels = ("C3", "C4", *(f"E{number}" for number in range(62)))
    model = model_of_noise(folder, labels)
    with amplifier(labels=labels, rate=DELAY_RATE_HZ) as source_id:
        for number, with_feedback in enumerate([False, True, False, True]):
            out = folder / f"run-{number}"
            arguments = ["run", "arrow-cues", "--participant", 1, "--out", out]
            arguments += sets(*BRISK, *SMALL_WINDOW, "trials=8", f"rig.eeg.stream={source_id}")
            if with_feedback:
                arguments += ["--feedback", model]
            with Command(*arguments) as run:
                run.wait_for("The participant is reading")
                press("space")
                assert run.finish() == 0, run.output
            timing = description(next(out.rglob("*.xdf")))["timing"]
            print({key: timing[key] for key in timing if "frames" in key or "feedback" in key})


def model_of_noise(folder, labels):
    """Train on 100 s of noise with a cue every 4 s, and return the model's file."""
    rng = np.random.default_rng(0)
    times = np.arange(100 * DELAY_RATE_HZ) / DELAY_RATE_HZ
    eeg = Made("EEG", times, rng.normal(0, 10, (len(times), len(labels))), DELAY_RATE_HZ, labels)
    cues = rng.permutation([1, 2] * 12)
    markers = Made("Markers", 4.0 * np.arange(len(cues)), cues)
    recording = write(folder / "noise.xdf", eeg, markers)
    model = folder / "model.npz"
    command(["train", str(recording), "--events", "left=1,right=2", "--out", str(model)])
    return model


if __name__ == "__main__":
    keep_lsl_local()
    with virtual_display() as display, tempfile.TemporaryDirectory() as name:
        os.environ["DISPLAY"] = display
        for part in (real, delay, session):
            if not sys.argv[1:] or part.__name__ in sys.argv[1:]:
                part(Path(name))
