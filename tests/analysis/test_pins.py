"""Scores, p-values, predictions, physiology and the papers' numbers stay as tests/pins has them."""

from pathlib import Path

import pytest

import paradigms
from tests.support.pins import (
    differences,
    values_of_paper_tables,
    values_of_person,
    values_of_study,
)


@pytest.mark.parametrize("name", ["eegmmidb", "ds003810"])
def test_a_public_study(name, public_results, pin):
    pin(name, values_of_study(public_results(name)))


def test_a_public_study_of_two_people_who_are_too_few_for_group_tests(public_results, pin):
    values = values_of_study(public_results("muse-oddball"))
    assert "group" not in values
    pin("muse-oddball", values)


def test_the_public_xdf_recordings(public_results, pin):
    pin("xdf-motor-imagery", values_of_person(public_results("xdf-motor-imagery")))


@pytest.mark.parametrize("paradigm", paradigms.NAMES)
def test_a_full_simulated_run(paradigm, full_results, pin):
    pin(f"simulated/{paradigm}", values_of_person(full_results(paradigm)))


@pytest.mark.parametrize("paradigm", paradigms.NAMES)
def test_the_papers_methods_on_a_short_simulated_run(paradigm, short_study, pin):
    folder = Path(short_study(paradigm)["report"]).parent
    tables = values_of_paper_tables(folder, paradigm)
    pin(f"papers/{paradigm}", values_of_person(folder) | {"report.html": tables})


@pytest.mark.parametrize(
    ("now", "count"),
    [
        ({"n": 45, "ci95": [0.5000001, 0.75], "predictions": "0110"}, 0),
        ({"n": 44, "ci95": [0.50001, 0.75], "predictions": "0111"}, 3),
        ({"n": 45, "ci95": [0.5], "predictions": "0110"}, 1),
        ({"n": 45, "ci95": [float("nan"), None], "predictions": "0110"}, 2),
        ({"n": 45, "ci95": [0.5, 0.75], "p_value": 0.01}, 2),
    ],
)
def test_a_pin_forgives_rounding_and_nothing_else(now, count):
    pinned = {"n": 45, "ci95": [0.5, 0.75], "predictions": "0110"}
    assert len(differences(pinned, now)) == count
