import numpy as np
import pytest

from analysis.decoding.design import Unit, Untestable, design_of

RANDOM = np.random.default_rng(0).permutation(np.arange(80) % 2)
DESIGNS = {
    "random trials": (RANDOM, Unit.TRIAL, None),
    "six rounds of blocks": (np.repeat([0, 1] * 6, 6), Unit.BLOCK, None),
    "three blocks a class": (np.repeat([0, 1] * 3, 12), Unit.BLOCK, Untestable.TOO_FEW_BLOCKS),
    "one class grows commoner": (
        np.array([0, 0, 0, 1] * 15 + [1, 1, 1, 0] * 15),
        Unit.TRIAL,
        Untestable.DRIFT,
    ),
    "two long blocks around single trials": (
        np.array([0] * 40 + [1, 0] * 4 + [1] * 40),
        Unit.BLOCK,
        Untestable.UNEVEN_BLOCKS,
    ),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_says_its_unit_and_why_it_allows_no_test(name):
    labels, unit, why = DESIGNS[name]
    design = design_of(labels, runs=np.zeros_like(labels))
    assert (design.kind, design.why_untestable) == (unit, why)
    assert len(design.shuffles(labels, 10, seed=0)) == (0 if why else 10)


def test_the_schedules_blocks_stay_apart_where_two_of_a_class_meet():
    blocks = np.repeat(np.arange(12), 5)
    labels = np.array([0, 1, 1, 0] * 3)[blocks]
    design = design_of(labels, np.zeros_like(labels), blocks)
    np.testing.assert_array_equal(design.units, blocks)
    np.testing.assert_array_equal(design.strata, blocks // 2)
