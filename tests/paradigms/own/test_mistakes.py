"""Mistakes in a lab's paradigm file, made in the example that `init` writes."""

import json

import pytest

import motorlab
import paradigms
from analysis.reading import read_recording
from experiments.session.virtual_run import simulate
from motorlab.cli import main
from tests.support import CHECKOUT
from tests.support.virtual_runs import Heard, play

EXAMPLE = (CHECKOUT / "paradigms" / "own" / "example.py").read_text(encoding="utf-8")
CROSS = 'Show(screens["cross"], protocol.cross_seconds, "fixation")'


def changed(folder, old="", new="", name="Mein Versuch.py"):
    """Write the example with its first ``old`` replaced by ``new``, and return its path."""
    assert old in EXAMPLE
    (folder / name).write_text(EXAMPLE.replace(old, new, 1), encoding="utf-8")
    return folder / name


@pytest.mark.parametrize(
    ("old", "new", "expected", "on_line"),
    [
        ("-> Play:", "-> Play", "not valid Python", "-> Play"),
        ("import numpy", "import nump", "No module named 'nump'", "import nump"),
        ('"cue/right": 12', '"cue/right": 11', "both have the TTL code 11", "events: "),
        ('"fixation": 10', '"fixation": 204', "from 1 to 199", "events: "),
        ('"fixation": 10', '"trial/end": 10', "by itself", "events: "),
        ('"fixation")', '"fixate")', "'fixate' is not declared", '"fixate"'),
        ('screens["cross"]', 'screens["plus"]', "no screen 'plus'", '"plus"'),
        ('screens["cross"]', 'self.message("+")', "screen that was not declared", '"+"'),
        (CROSS, 'screens["cross"]', "Yield a Show", 'yield screens["cross"]'),
        ('"fixation")', '"fixation", {"n": np.int64(1)})', "cannot be recorded", "np.int64"),
        ('"fixation")', '"fixation", until=lambda s: s.key)', "no attribute 'key'", "until="),
        ('"fixation")', '"fixation", then_sound="beep")', "no sound 'beep'", "then_sound"),
        # Only a participant who does not answer gets here.
        ('reason="no response"', "presses[0].name", "IndexError", "Outcome(presses[0].name)"),
        ('return Outcome(reason="no response")', "return", "return Outcome()", "def play"),
        ("(cross(0.1),)", "(cross(0.1))", "the last comma", "def screens"),
        ('"left_hand"', '"left_arm"', "no body part is called 'left_arm'", "def react"),
        ('"Cz", "C4"', '"CZ", "C4"', "no electrode 'CZ'", "montage = "),
        ('f"cue/{side}" for', 'f"go/{side}" for', "'go/left' is not declared", "def contrast"),
        ("cue_seconds / 5", "cue_seconds * 5", "give the start first", "def contrast"),
        (', f"cue/{side}")', ")", "which no trial sends", "def contrast"),
        ('{"trials": 12}', '{"trails": 12}', "Did you mean 'trials'", "demo: "),
        ("trials: Count = 60", "trials: Count", "has no default", "trials: Count"),
        ('    title = "My paradigm"', "", "title = ", "class MyParadigm"),
        ("def react", "def reaction", "abstract method", "PARADIGM = "),
        ("MyParadigm()", "MyParadigm", "with the brackets", "PARADIGM = "),
        ("side = trial.condition", f"while True: yield {CROSS}", "never ends", "def play"),
    ],
)
def test_a_mistake_is_named_with_its_line_before_anything_is_opened(
    tmp_path, capsys, monkeypatch, old, new, expected, on_line
):
    monkeypatch.setenv("DISPLAY", "none")
    file = changed(tmp_path, old, new)
    lines = file.read_text(encoding="utf-8").splitlines()
    line = next(number for number, text in enumerate(lines, 1) if on_line in text)
    options = ["--participant", "1", "--seed", "1", "--simulate", "--out", str(tmp_path / "data")]
    assert main(["run", str(file), *options]) == 2
    message = capsys.readouterr().err
    assert message.startswith(f"Error: {file}, line {line}: ") and expected in message
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize("name", ["Arrow_Cues.py", "試験.py"])
def test_a_file_needs_a_name_of_its_own(tmp_path, name):
    with pytest.raises(motorlab.UserError, match="Rename it"):
        paradigms.find(str(changed(tmp_path, name=name)))


def test_a_trial_that_raises_in_the_run_itself_still_ends_the_file(tmp_path):
    file = changed(
        tmp_path, "        side = t", "        1 / (trial.condition == 'left')\n        side = t"
    )
    heard = Heard()
    with pytest.raises(motorlab.UserError, match="ZeroDivisionError"):
        play(str(file), act=lambda event, _: heard.events([event]))
    assert [event.name for event in heard.all[-2:]] == ["trial/end", "run/end"]
    assert heard.all[-1].details["status"] == "stopped"


@pytest.mark.slow
def test_the_example_is_analysed_from_its_recording_alone_and_no_code_is_run(tmp_path):
    file = changed(tmp_path)
    xdf = simulate(str(file), tmp_path, seed=1, settings=["trials=40"])
    file.unlink()
    results = motorlab.analyze(xdf, out=tmp_path / "out")
    assert (results["paradigm"], results["classes"]) == ("mein-versuch", ["left", "right"])
    assert results["window"] == [0.5, 2.5] and results["headline"]["p_value"] < 0.01
    assert main(["export", str(xdf), "--bids", str(tmp_path / "bids")]) == 0
    sidecar = json.loads(next((tmp_path / "bids").rglob("*_eeg.json")).read_bytes())
    assert sidecar["TaskDescription"] == "My paradigm"

    (tmp_path / "trap12345.py").write_text("raise SystemExit('it was run')")
    content = xdf.read_bytes().replace(b"mein-versuch", b"trap12345.py")
    xdf.write_bytes(content.replace(b'"contrast"', b'"whatever"'))
    assert read_recording(xdf).header["paradigm"] == "trap12345.py"
    with pytest.MonkeyPatch.context() as patch, pytest.raises(motorlab.UserError, match="--events"):
        patch.chdir(tmp_path)
        motorlab.analyze(xdf, out=tmp_path / "out")
