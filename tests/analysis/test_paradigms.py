"""Each paradigm's full-length simulated run, analysed with no options."""

from pathlib import Path

import pytest

import motorlab
from analysis.omissions import Omission
from analysis.options import make_options
from analysis.pipeline import load
from experiments.session.virtual_run import simulate
from tests.support.runs import table
from tests.support.shared import results_in

CLASSES = {
    "arrow-cues": ["left", "right"],
    "thumb-index": ["real/thumb", "real/index", "imagined/thumb", "imagined/index"],
    "double-step": ["static", "jump"],
    "leg-imagery": ["left", "right"],
    "voluntary-series": ["right", "left", "feet"],
}


@pytest.mark.parametrize("paradigm", CLASSES)
def test_the_planted_effect_is_found(paradigm, full_run, full_results):
    xdf = full_run(paradigm)
    results = results_in(full_results(paradigm))
    headline, rejected = results["headline"], results["trials"]["rejected"]
    assert results["classes"] == CLASSES[paradigm]
    assert headline["ci95"][0] > headline["chance"]
    in_blocks = paradigm == "thumb-index"
    assert results["verdict"]["outcome"] == ("untestable" if in_blocks else "above chance")
    assert ("EMG in imagery" in rejected) == in_blocks
    assert not any(name.endswith("OG") or "EMG" in name for name in results["channels"])
    assert "Simulated data" in Path(results["report"]).read_text(encoding="utf-8")
    assert rejected.get("artefact", 0) <= 0.1 * results["trials"]["found"]
    for reason, count in table(xdf, "trials").reason.value_counts().items():
        assert rejected[reason] == count


@pytest.mark.parametrize("paradigm", CLASSES)
@pytest.mark.usefixtures("no_pictures")
def test_without_an_effect_the_score_is_at_chance(paradigm, full_run, tmp_path):
    results = motorlab.analyze(full_run(paradigm, effect=0), out=tmp_path)
    low, high = results["headline"]["ci95"]
    assert low < results["headline"]["chance"] < high
    if paradigm == "thumb-index":  # As published, each task is one block.
        assert results["headline"]["p_value"] is None
        assert "set blocks_per_task to 3 or more" in results["verdict"]["evidence"]
    else:
        assert results["headline"]["p_value"] > 0.05 / len(CLASSES)


@pytest.mark.parametrize(("effect", "outcome"), [(2, "above chance"), (0, "at chance")])
@pytest.mark.usefixtures("no_pictures")
def test_thumb_index_in_ten_blocks_a_task_is_tested(effect, outcome, tmp_path):
    settings = ["trials=30", "blocks_per_task=10"]
    xdf = simulate("thumb-index", tmp_path, seed=1, effect=effect, settings=settings)
    results = motorlab.analyze(xdf, out=tmp_path / "out", permutations=200)
    assert results["verdict"]["outcome"] == outcome
    assert (results["headline"]["p_value"] < 0.05) == bool(effect)
    assert "whole blocks" in results["headline"]["split"]


def run_with_faults(tmp_path, effect, *faults):
    rig = [f"rig.simulation.{fault}" for fault in faults]
    return simulate("arrow-cues", tmp_path, seed=2, effect=effect, settings=["trials=100", *rig])


@pytest.mark.parametrize(("fault", "control"), [("eyes=2", "slow frontal"), ("muscle=2", "fast")])
@pytest.mark.usefixtures("no_pictures")
def test_eyes_or_muscle_that_follow_the_cue_are_not_called_imagery(fault, control, tmp_path):
    xdf = run_with_faults(tmp_path, 0, fault)
    results = motorlab.analyze(xdf, out=tmp_path / "out", permutations=300)
    assert "not evidence of imagery" in results["verdict"]["summary"]
    assert control in results["verdict"]["evidence"]
    top = Path(results["report"]).read_text(encoding="utf-8").split("<img")[0]
    assert "not evidence of imagery" in top


@pytest.mark.usefixtures("no_pictures")
def test_an_electrode_that_comes_and_goes_is_named_and_a_clean_effect_is_believed(tmp_path):
    xdf = run_with_faults(tmp_path, 1, 'bad_electrodes=["P3"]')
    results = motorlab.analyze(xdf, out=tmp_path / "out", permutations=300)
    assert results["verdict"]["outcome"] == "above chance"
    assert "not evidence" not in Path(results["report"]).read_text(encoding="utf-8")
    assert results["trials"]["rejected"].get("artefact", 0) <= 8
    assert any(warning.startswith("P3 is intermittent") for warning in results["warnings"])
    # A study repeats only those of a participant's warnings that are omissions.
    warnings = load(xdf, make_options()).warnings
    (intermittent,) = [warning for warning in warnings if warning.startswith("P3 is intermittent")]
    assert isinstance(intermittent, Omission)
