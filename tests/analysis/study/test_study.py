import gc
import json
import os
import random
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import TypeAdapter
from scipy import stats
from sklearn.linear_model import Ridge
from sklearn.model_selection import cross_val_predict

from analysis.options import make_options
from analysis.physiology.outline import Curves, Measurement, Outline
from analysis.report import group
from analysis.report.summaries import Failure, GroupResults, Summary
from analysis.study import jobs, statistics
from analysis.study.group_verdict import group_verdict
from analysis.study.participants import Participant
from analysis.study.pooling import pooled_analyses
from analysis.study.selection import comparable
from analysis.study.transfer import Vectors, leave_one_out
from experiments.session.virtual_run import simulate
from motorlab.cli import main
from tests.support import SAMPLES_7AB390B
from tests.support.pins import values_of_group

QUICK = ["trials=24", "reference_seconds=0.5", "post_seconds=0.5"]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    for participant, session in ((1, 1), (1, 2), (2, 1), (3, 1)):
        simulate(
            "arrow-cues",
            folder,
            participant=str(participant),
            session=session,
            seed=1,
            settings=QUICK,
        )
    (folder / "sub-04").mkdir()
    (folder / "sub-04" / "broken.xdf").write_bytes(b"oops")
    (folder / "sub-02" / "empty.xdf").touch()
    return folder


def study(root, out, *options):
    assert main(["study", str(root), "--out", str(out), "--permutations", "100", *options]) == 0
    return json.loads((out / "study.json").read_bytes())


@pytest.mark.usefixtures("no_pictures")
def test_a_study_skips_bad_files_redoes_only_changes_and_is_the_same_through_dask(data, tmp_path):
    out = tmp_path / "local"
    results = study(data, out, "--jobs", "1")
    first = results["participants"][0]
    assert [p["participant"] for p in results["participants"]] == ["01", "02", "03"]
    assert results["skipped"] == ["04"] and results["simulated"]
    assert "empty.xdf is left out" in results["warnings"][0] and "not XDF" in results["warnings"][1]
    assert first["headline"] == json.loads((out / "sub-01/results.json").read_bytes())["headline"]
    assert (
        first["sessions"][0]["split"] == "session 1 → 2" and first["sessions"][0]["p_value"] < 0.05
    )
    assert np.mean([p["left_out"]["accuracy"] for p in results["participants"]]) > 0.7
    assert 'href="sub-01/report.html"' in (out / "report.html").read_text(encoding="utf-8")

    def written():
        return [file.stat().st_mtime_ns for file in sorted(out.glob("sub-*/report.html"))]

    before = written()
    os.utime(next(data.glob("sub-03/**/*.xdf")))
    assert study(data, out, "--jobs", "1") == results
    assert [a == b for a, b in zip(before, written(), strict=True)] == [True, True, False]

    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        remote = study(data, tmp_path / "dask", "--scheduler", cluster.scheduler_address)
    assert remote | {"report": ""} == results | {"report": ""}


@pytest.mark.usefixtures("no_pictures")
def test_participants_with_different_channels_transfer_on_those_in_common(
    write_xdf, two_classes, tmp_path
):
    write_xdf(*two_classes(seed=1), labels=["C3", "C4"], name="sub-1/a.xdf")
    data, markers = two_classes(seed=2)
    extra = np.random.default_rng(0).normal(0, 10, len(data))
    write_xdf(
        np.column_stack([extra, data[:, ::-1]]),
        markers,
        labels=["Pz", "C4", "C3"],
        name="sub-2/a.xdf",
    )
    results = study(tmp_path, tmp_path / "out", "--events", "a=2,b=3", "--jobs", "1")
    assert [person["left_out"]["accuracy"] for person in results["participants"]] == [1, 1]
    write_xdf(data, markers, name="sub-01/a.xdf")
    assert main(["study", str(tmp_path), "--out", str(tmp_path / "out")]) == 2


def saved_vectors(people, labels, folder):
    """Save each person's features as one run of one session, and return the files by number."""
    zeros = np.zeros_like(labels)
    spans = np.arange(2 * len(labels)).reshape(-1, 2)
    files = {}
    for number, features in enumerate(people):
        files[str(number)] = folder / f"{number}.npz"
        Vectors(features, labels, zeros, zeros, zeros, spans).save(files[str(number)])
    return files


@pytest.mark.parametrize("n_features", [8, 50], ids=["more trials", "more features"])
def test_leaving_one_out_is_scikit_learns_ridge_on_the_others(n_features, tmp_path):
    rng = np.random.default_rng(0)
    labels = np.arange(30) % 2
    people = [rng.normal(labels[:, None] / 3, 1, (30, n_features)) for _ in range(3)]
    people = [features - features.mean(axis=0) for features in people]
    files = saved_vectors(people, labels, tmp_path)
    plain, adapted = leave_one_out(files, make_options().test)["0"]
    ridge = Ridge(1.5 * 2).fit(np.vstack(people[1:]), np.tile(labels, 2))
    others = ridge.predict(people[0])
    assert plain.accuracy == np.mean((others > 0.5) == labels)
    own = cross_val_predict(Ridge(1.5), people[0], labels - others, cv=10)
    offsets = [np.mean(np.delete(labels - others, range(3 * f, 3 * f + 3))) for f in range(10)]
    assert adapted.accuracy == np.mean((others + own - np.repeat(offsets, 3) > 0.5) == labels)


def test_nobody_is_left_out_in_turn_if_the_features_differ(tmp_path):
    people = [np.ones((30, 8)), np.ones((30, 9))]
    files = saved_vectors(people, np.arange(30) % 2, tmp_path)
    assert leave_one_out(files, make_options().test) is None


def summary_of(results, name):
    """Return the summary of someone with this results.json, and no curves or methods text."""
    outline = {"curves": {}, "zero": "the cue", "window": (0, 1)}
    rest = {"participant": name, "omissions": [], "methods": {}, "outline": outline}
    rest |= {"checks": [], "brain": {}, "claim": "imagery"}
    return TypeAdapter(Summary).validate_python(results | rest)


@pytest.fixture
def person():
    results = json.loads((SAMPLES_7AB390B / "study/results/results.json").read_bytes())
    return summary_of(results, "01")


def test_a_summary_is_recalled_as_it_was_unless_its_file_is_of_another_shape(person, tmp_path):
    for name in ("report.html", "results.json", "scores.csv"):
        (tmp_path / name).touch()
    participant = Participant("01", [], tmp_path)
    options = make_options()
    values = np.array([[[0.1, np.nan], [np.inf, -np.inf]]])
    curves = Curves(values, ["C3", "C4"], [0.0, 0.5], Measurement(frequencies=(8.0,)))
    person = replace(person, physiology={"mu_opposite": np.inf}, measures={"ratios": [-np.inf]})
    stored = replace(person, outline=Outline({"mu": curves}, "the cue", (0.5, 3.5)))
    participant.remember(stored, participant.fingerprint(options))

    recalled = participant.recall(options)
    assert replace(recalled, outline=person.outline) == person
    np.testing.assert_array_equal(recalled.outline.curves["mu"].values, values)
    assert recalled.outline.curves["mu"].measurement == curves.measurement
    assert participant.recall(make_options(seed=1)) is None

    other_shape = {"fingerprint": participant.fingerprint(options), "summary": person.to_json()}
    (tmp_path / ".done.json").write_text(json.dumps(other_shape), encoding="utf-8")
    assert participant.recall(options) is None


def test_an_analysis_leaves_nothing_frozen_and_no_garbage(monkeypatch):
    class Cycle:
        def __init__(self):
            self.itself = self

    def analyse_and_store(*_):
        return gc.get_freeze_count(), weakref.ref(Cycle())

    monkeypatch.setattr(jobs, "_analyse_and_store", analyse_and_store)
    n_frozen, garbage = jobs.analyse(None, None)
    assert n_frozen > 0 and garbage() is None and gc.get_freeze_count() == 0

    with ThreadPoolExecutor(1) as thread:  # As in a Dask worker.
        n_frozen_in_thread, _ = thread.submit(jobs.analyse, None, None).result()
    assert n_frozen_in_thread < n_frozen / 10  # Python may freeze a few objects of its own.


def test_one_real_participant_outweighs_rehearsals_and_the_others_are_named(person):
    real = replace(person, participant="03", simulated=False, omissions=["Cz is left out."])
    unscored = replace(real, participant="04", scores=[], omissions=[])
    analysed = [person, replace(person, participant="02"), real, unscored, Failure("05", "Oops.")]
    warnings = []
    assert comparable(analysed, warnings) == [real]
    kinds = (
        "it has simulated data with the classes left, right, and the study has real data with the "
        "classes left, right."
    )
    assert warnings == [
        f"sub-01 is left out: {kinds}",
        f"sub-02 is left out: {kinds}",
        "sub-03: Cz is left out.",
        f"sub-04 is left out. {person.verdict.evidence}",
        "sub-05 is left out. Oops.",
    ]


def varied(value, seed):
    """Return a JSON value with each float shrunk by up to a fifth, to stand for another person.

    A float's factor depends only on ``seed`` and its path, so a new key elsewhere moves no pin.
    """
    if isinstance(value, dict):
        return {key: varied(item, f"{seed}/{key}") for key, item in value.items()}
    if isinstance(value, list):
        return [varied(item, f"{seed}/{index}") for index, item in enumerate(value)]
    return value * random.Random(seed).uniform(0.8, 1) if isinstance(value, float) else value


@pytest.mark.parametrize(
    ("paradigm", "question"),
    [
        ("arrow-cues", "electrode × hand"),
        ("thumb-index", "SVM by trials summed"),
        ("double-step", "erp-svm against stats-svm"),
        ("leg-imagery", "Wavelet"),
        ("voluntary-series", "segment-lda against frequency-lda"),
    ],
)
def test_each_papers_statistics_run_across_participants(paradigm, question, short_study, pin):
    people = [summary_of(varied(short_study(paradigm), seed=name), name) for name in "0123"]
    if paradigm == "thumb-index":
        assert not statistics.group_statistics(people)  # Its tasks follow time.
        for person in people:
            person.scores[0] = replace(person.headline, p_value=0.5)
    tests = statistics.group_statistics(people)
    pooled = pooled_analyses(people, as_published=True, seed=0) if paradigm == "double-step" else []
    assert any(question in test.question and 0 <= test.p_value <= 1 for test in tests)
    table = statistics.held_out_table(people)
    sections = group.sections(GroupResults(people, table, tests, {}, pooled, group_verdict(people)))
    assert any(len(t.rows) == len(tests) for section in sections for t in section.tables)
    assert any("by classifier" in test.question for test in tests) == (paradigm == "arrow-cues")
    if paradigm == "double-step":
        expected = stats.ttest_rel(table["erp-svm"], table["stats-svm"]).pvalue
        (ours,) = [test for test in tests if question in test.question]
        assert ours.p_uncorrected == pytest.approx(expected)
        assert all(row.as_published and len(row.left_out) == 4 for row in pooled) and pooled
    values = values_of_group([test.to_json() for test in tests], [row._asdict() for row in pooled])
    pin(f"groups/{paradigm}", values)


def test_the_real_study(public_results):
    out = public_results("ds003810")
    results = json.loads((out / "study.json").read_bytes())
    accuracies = [person["headline"]["accuracy"] for person in results["participants"]]
    assert np.mean(accuracies) > 0.854  # The data's reference score for re-centred tangent space.
    table = pd.read_csv(out / "participants.csv", dtype={"participant": str})
    assert list(table.participant) == ["02", "03", "04", "05", "06"]
    assert (
        table.mu_C3_grasp.mean() < table.mu_C3_rest.mean() and table.balanced_adapted.mean() > 0.7
    )
    assert results["clusters"].keys() == {"time-frequency", "potentials", "over time"}
