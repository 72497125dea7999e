"""A study's own verdict, and what its means and its null results are worth."""

import html
import json
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.power import TTestIndPower, TTestPower

from analysis.decoding.controls.evidence import Decoded, Difference, Evidence
from analysis.options import make_options
from analysis.study.group_tests import above_chance, as_family, t_test, two_groups
from analysis.study.group_verdict import group_verdict
from analysis.study.running import study
from tests.support import planted

CAP = planted.CAPS["8 spread"].split()
OPTIONS = make_options(events=planted.EVENTS, permutations=200)


def write_person(root, number, cause, strength, labels=None):
    rng = np.random.default_rng(number)
    labels = planted.random_trials(24, rng) if labels is None else labels
    scene = planted.white_noise(CAP, 125, labels, rng)
    planted.PLANTS[cause](scene, strength)
    scene.save(root / f"sub-{number}" / "run_raw.fif")


def stub(score, brain, rhythms=None):
    """Return the little that the verdict reads of a participant's summary, with no controls."""
    return SimpleNamespace(
        headline=SimpleNamespace(balanced_accuracy=score, chance=0.5),
        is_testable=True,
        checks=[],
        brain=brain,
        rhythms=rhythms,
        classes=["a", "b"],
        claim="imagery",
    )


def text_of(results):
    page = Path(results["report"]).read_text(encoding="utf-8")
    return html.unescape(page).replace("\N{NO-BREAK SPACE}", " ")


@pytest.mark.usefixtures("no_pictures")
def test_a_study_of_muscle_alone_is_doubtful_and_tests_its_controls(tmp_path):
    for number in range(4):
        write_person(tmp_path / "data", number, "muscle", strength=0.8)
    results = study(tmp_path / "data", tmp_path / "out", OPTIONS, jobs=1)
    assert results == json.loads((tmp_path / "out" / "study.json").read_bytes())
    assert results["verdict"]["outcome"] == "doubtful"
    assert "muscle" in results["verdict"]["summary"] and "muscle" in results["summary"]
    (muscle,) = [test for test in results["statistics"] if "fast activity" in test["question"]]
    assert muscle["family"] == "controls" and muscle["p_uncorrected"] < 0.1
    page = text_of(results)
    assert "Whether the classes differ in power could not be checked" in page  # Four people.
    assert "inconclusive (power" in page
    assert "counted as an artefact" in (tmp_path / "out" / "methods.txt").read_text("utf-8")


@pytest.mark.usefixtures("no_pictures")
def test_people_whom_the_test_leaves_out_are_in_no_mean_and_pass_no_control(tmp_path):
    for number in range(3):
        write_person(tmp_path / "data", number, "sensorimotor", strength=0.7)
    write_person(tmp_path / "data", 3, "muscle", 1, labels=planted.alternating_blocks(1, 12))
    results = study(tmp_path / "data", tmp_path / "out", OPTIONS, jobs=1)
    *tested, untestable = results["participants"]
    mean = 100 * np.mean([person["headline"]["balanced_accuracy"] for person in tested])
    assert "the 3 of 4 participants whose design allows a test" in results["summary"]
    assert f"balanced accuracy is {mean:.1f} %" in results["summary"]
    assert results["statistics"][0]["effect_size"].startswith(f"{mean - 50:+.1f} points")
    mu = np.mean([person["physiology"]["mu_opposite"] for person in tested])
    assert f"{mu:.1f} % opposite".replace("-", "−") in results["findings"][1]

    assert max(control["balanced_accuracy"] for control in untestable["controls"]) == 1
    (row,) = re.findall(r"sub-3</a>.*?</tr>", text_of(results))
    assert row.endswith("<td>untestable</td><td>could not be checked</td></tr>")


@pytest.mark.usefixtures("no_pictures")
def test_a_group_can_check_what_each_persons_few_blocks_cannot(tmp_path):
    for number in range(3):
        write_person(tmp_path / "data", number, "sensorimotor", 1, planted.alternating_blocks(4, 4))
    results = study(tmp_path / "data", tmp_path / "out", OPTIONS, jobs=1)
    assert all(check["remedy"] for check in results["participants"][0]["checks"])
    assert not any(check["remedy"] for check in results["checks"])
    assert "could not be checked" not in (tmp_path / "out" / "methods.txt").read_text("utf-8")


@pytest.mark.usefixtures("no_pictures")
def test_one_persons_confound_and_bad_channel_are_named_in_the_study(tmp_path):
    for number in range(5):
        scene = planted.white_noise(
            CAP, 125, np.tile([0, 1, 1, 0], 6), np.random.default_rng(number)
        )
        planted.plant_sensorimotor(scene, 0.9)
        if number == 0:
            planted.plant_muscle(scene, 0.5)
            scene.eeg[CAP.index("O2")] = 0
        scene.save(tmp_path / "data" / f"sub-{number}" / "run_raw.fif")
    results = study(tmp_path / "data", tmp_path / "out", OPTIONS, jobs=1)
    (muscle,) = [check for check in results["checks"] if check["confound"] == "muscle"]
    assert muscle["finding"] != "no clear sign" and muscle["difference"]["channel"] in ("T7", "T8")
    assert "attention could not be checked, since in 1 of 5 participants" in results["summary"]
    methods = (tmp_path / "out" / "methods.txt").read_text("utf-8")
    assert (
        "8 channels were analysed (in 4 of 5 participants)." in methods and "O2 in 1 of" in methods
    )


def test_a_group_whose_score_lies_outside_the_strip_is_doubtful():
    silent_strip = Evidence("", Decoded(0.5, 0.0, 0.5), Difference("C3", 0.3, 0.0, 0.5))
    people = [
        stub(score, silent_strip, Difference("F3", 2, 1.7, 0.001)) for score in (0.8, 0.9, 0.85)
    ]
    verdict = group_verdict(people).verdict
    assert verdict.outcome == "doubtful" and "differs most at F3" in verdict.trust


@pytest.mark.parametrize(
    ("scores", "outcome", "words"),
    [
        ([0.7, 0.8, 0.75], "above chance", "p = 0.007"),
        ([0.5, 0.9, 0.6], "at chance", "so few could hide a large effect"),
        ([1.0] * 3, "too few participants", "p cannot fall under 0.125"),
        ([1.0] * 5, "above chance", "p = 0.031"),
        ([0.9, 1.0], "too few participants", "no test"),
    ],
)
def test_a_small_studys_verdict_says_what_its_test_could_show(scores, outcome, words):
    verdict = group_verdict([stub(score, Evidence()) for score in scores]).verdict
    assert verdict.outcome == outcome and words in verdict.evidence


def test_a_tests_power_is_statsmodels_after_its_correction():
    values = pd.Series(np.random.default_rng(0).normal(size=10))
    (one_sided,) = as_family("", above_chance("", list(values)))
    assert one_sided.power == pytest.approx(TTestPower().power(0.8, 10, 0.05, None, "larger"), 1e-3)
    one_of_many, *_ = as_family("", 31 * t_test("", values))
    assert one_of_many.power == pytest.approx(TTestPower().power(0.8, 10, 0.05 / 31))
    assert one_of_many.is_inconclusive
    (between,) = as_family("", two_groups("", values, pd.Series(np.arange(10) < 4)))
    assert between.power == pytest.approx(TTestIndPower().power(0.8, 4, 0.05, ratio=1.5))


def test_a_large_studys_null_result_is_not_called_inconclusive():
    values = np.random.default_rng(0).normal(size=30)
    (test,) = as_family("", t_test("", pd.Series(values - values.mean())))
    assert test.p_value > 0.9 and not test.is_inconclusive


def test_people_who_all_score_the_same_still_get_a_test():
    assert above_chance("", [0.5] * 6)[0].p_value == 1 / 64
    assert above_chance("", [0.0] * 6)[0].p_value == 1
