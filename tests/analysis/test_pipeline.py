import csv
import json
import re
import shlex
import subprocess
import sys
import xml.etree.ElementTree as ET
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import motorlab
from analysis.decoding.evidence import PermutationTest
from analysis.decoding.online import online_score
from analysis.options import make_options
from analysis.pipeline import load
from motorlab.cli import main
from tests.support.shared import pictures_skipped, results_in

EVENTS, LABELS = "left=2,right=3", ["C3", "C4"]


def test_the_command_writes_its_files_and_keeps_names_as_text(
    write_xdf, two_classes, tmp_path, monkeypatch, capsys
):
    path = write_xdf(*two_classes(), labels=LABELS)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "motorlab-results" / "run").mkdir(parents=True)
    assert main(["analyze", str(path), "--events", r"@SUM(A1)=2,<b>左$\x$=3"]) == 0
    out = (tmp_path / "motorlab-results" / "run-2").resolve()
    assert capsys.readouterr().out.endswith(f"Report: {out / 'report.html'}\n")
    results = json.loads((out / "results.json").read_bytes())
    assert results["verdict"]["outcome"] == "above chance"
    assert results["trials"] == {"found": 24, "kept": 24, "rejected": {}}
    report = (out / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;左" in report and "<b>左" not in report
    assert "Simulated" not in report and "http" not in report.split("base64")[0]
    (row,) = csv.DictReader((out / "scores.csv").read_text(encoding="utf-8").splitlines())
    assert row["classes"].startswith("'@SUM")
    assert float(row["accuracy"]) == results["headline"]["accuracy"]
    predictions = pd.read_csv(out / "predictions.csv").query("method == 'tangent-space'")
    assert len(predictions) == 24 and predictions.correct.mean() == float(row["accuracy"])
    drawings = [ET.parse(file) for file in (out / "figures").iterdir()]
    assert len(drawings) == report.count("<img") > 3
    assert not re.search(r"\b(Cz|Pz|Fp1)\b", re.sub("base64.*", "", report))
    assert "Of 24 trials, 24 were kept" in (out / "methods.txt").read_text(encoding="utf-8")
    with pictures_skipped():
        assert main([*shlex.split(results["command"])[1:], "--out", "again"]) == 0
    assert json.loads(Path("again/results.json").read_bytes())["scores"] == results["scores"]


@pytest.mark.usefixtures("no_pictures")
def test_drift_in_a_block_design_shows_in_the_control_alone(write_xdf, two_classes, tmp_path):
    data, markers = two_classes(gain=1, order=np.repeat([0, 1], 15))
    data[len(data) // 2 :, 0] *= 1.5  # An electrode dries out; the task does nothing.
    results = motorlab.analyze(write_xdf(data, markers, labels=LABELS), events=EVENTS, out=tmp_path)
    headline, control = results["scores"]
    assert (results["verdict"]["outcome"], headline["p_value"]) == ("untestable", None)
    assert headline["ci95"][0] < 0.5 and control["accuracy"] > 0.8
    assert (headline["kind"], control["kind"]) == ("decoder", "control")
    assert control["method"] == "tangent-space before the cue (control)"
    assert "blocks" in results["warnings"][0]


def test_too_few_trials_give_a_report_without_a_score(write_xdf, two_classes, tmp_path):
    path = write_xdf(*two_classes(trials=2), labels=LABELS, lose=[(4, 5)])
    for _ in range(2):  # An earlier analysis may be replaced.
        results = motorlab.analyze(path, events=EVENTS, out=tmp_path)
    assert (results["verdict"]["outcome"], results["headline"]) == ("too few trials", None)
    assert results == json.loads((tmp_path / "results.json").read_bytes())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "2  (12 times)"),
        ("--events left=2,right=4", "no marker is '4'"),
        ("--events left=2", "two or more"),
        ("--events left=2,right", "NAME=MARKER"),
        ("--events left=2,right=2.0", "repeats"),
        ("--window 3 1", "--window is (3.0, 1.0)"),
        ("--window nan 1", "--window"),
        ("--window 0.5 0.59", "at least 0.1 s"),
        ("--runs 3-1,2", "--runs is '3-1,2'"),
        ("--channels C3,C44", "Did you mean 'C4'"),
        ("--method tangent", "Did you mean 'tangent-space'"),
        ("--events a=2,b=3 --exclude C44", "Did you mean 'C4'"),
        ("--events a=2,b=3 --reference laplacian", "needs four channels"),
        ("--events a=2,b=3 --eyes regression", "needs an EOG channel"),
        ("--signal p300", "rhythms or evoked"),
        ("--permutations 1000000000", "from 100 to 100,000"),
        ("--seed -1", "--seed is -1"),
        ("--out .", "report.html that is not from"),
        ("--out report.html", "is a file"),
        ("missing.xdf", "nothing at missing.xdf"),
    ],
)
def test_bad_input_gets_one_message(
    write_xdf, two_classes, tmp_path, monkeypatch, capsys, options, message
):
    write_xdf(*two_classes(), labels=LABELS)
    monkeypatch.chdir(tmp_path)
    Path("report.html").write_text("mine")
    assert main(["analyze", "run.xdf", *options.split()]) == 2
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["report.html", "run.xdf"]
    assert Path("report.html").read_text() == "mine"


def test_real_motor_imagery(public_results):
    results = results_in(public_results("xdf-motor-imagery"))
    assert results["trials"]["found"] == 260
    assert results["trials"]["kept"] >= 0.9 * 260
    assert results["headline"]["accuracy"] > 0.842  # The data's reference score.
    assert results["headline"]["accuracy"] == pytest.approx(221 / 253)
    assert results["headline"]["p_value"] < 0.001


def python(code, folder):
    root = str(Path(motorlab.__file__).parent.parent)
    command = [sys.executable, "-c", f"import sys; sys.path.append({root!r}); {code}"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_a_users_own_analysis_module_is_explained(tmp_path):
    (tmp_path / "analysis.py").touch()
    assert "analysis.py has the same name" in python("import motorlab", tmp_path).stderr


def test_the_command_loads_no_heavy_library_until_it_runs(tmp_path):
    (tmp_path / "analysis").mkdir()  # A plain folder of that name hides nothing.
    code = "import motorlab.commands.analyze; print('numpy' in sys.modules)"
    assert python(code, tmp_path).stdout.strip() == "False"


@pytest.mark.parametrize("culprit", ["slow frontal activity", "before the cue", "fast activity"])
@pytest.mark.usefixtures("no_pictures")
def test_a_control_exposes_each_kind_of_false_signal(write_xdf, two_classes, tmp_path, culprit):
    data, markers = two_classes(trials=40, gain=1)
    times = np.arange(len(data)) / 128
    start, end, hertz = {"slow": (0, 1, 1), "befo": (-1.4, -0.5, 11), "fast": (1, 3, 42)}[
        culprit[:4]
    ]
    for onset in (onset for onset, name in markers if name.startswith("2")):
        during = (times >= onset + start) & (times < onset + end)
        data[during, 0] += 20 * np.hanning(during.sum()) * np.sin(2 * np.pi * hertz * times[during])
    path = write_xdf(data, markers, labels=["Fp1", "C4"])
    results = motorlab.analyze(path, events=EVENTS, out=tmp_path)
    (exposed,) = [control["method"] for control in results["controls"] if control["p_value"] < 0.01]
    assert culprit in exposed and culprit in results["warnings"][0]


def test_the_online_score_has_no_p_value_where_class_follows_time(write_xdf, two_classes):
    def online(order):
        path = write_xdf(*two_classes(order=order), labels=LABELS)
        dataset = load(path, make_options(events=EVENTS))
        table = dataset.table.assign(trial=np.arange(len(order)))
        dataset.recordings[0].decisions.update(enumerate(table["class"]))
        return online_score(replace(dataset, table=table), PermutationTest(200))

    blocks = np.repeat([0, 1], 12)
    assert online(blocks).p_value is None
    assert online(np.random.default_rng(0).permutation(blocks)).p_value < 0.01


def test_a_users_own_methods_beside_older_results_are_not_replaced(
    write_xdf, two_classes, tmp_path
):
    (tmp_path / "results.json").write_text('{"format": 1, "versions": {"motorlab": "0.1.0"}}')
    (tmp_path / "methods.txt").write_text("mine")
    with pytest.raises(motorlab.UserError, match=r"methods\.txt that is not from"):
        motorlab.analyze(write_xdf(*two_classes(), labels=LABELS), events=EVENTS, out=tmp_path)
