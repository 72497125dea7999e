"""Remove the false levels that a trigger port passes through while its bits switch."""

from itertools import pairwise

import numpy as np

from analysis.reading.triggers.runs import SETTLING_SAMPLES, Runs


def settled(runs: Runs) -> Runs:
    """Return a trigger channel's runs without its transitional levels.

    A port's bits do not all switch in the same sample, so brief false levels appear between steady
    ones. Each is replaced by the steady level before it, so that a code starts when all of its bits
    have switched.
    """
    levels = runs.levels.copy()
    steady = np.flatnonzero(runs.lengths > SETTLING_SAMPLES)
    for previous, following in pairwise(steady):
        if following == previous + 1:
            continue
        between = slice(previous + 1, following)
        passing = runs.levels[between]
        before = runs.levels[previous]
        after = runs.levels[following]
        if before != after:
            brief = runs.lengths[between].sum() <= SETTLING_SAMPLES
            if brief and _are_transitional(passing, before, after):
                levels[between] = before
        elif (passing != before).all():
            # A pulse too short to count as steady. Its true level is the one in which all the
            # changing bits differ from the level around it. Its other levels are transitional.
            changed_bits = passing ^ before
            all_changed_bits = np.bitwise_or.reduce(changed_bits)
            if all_changed_bits in changed_bits:
                levels[between] = np.where(changed_bits == all_changed_bits, passing, before)
    return runs.with_levels(levels)


def _are_transitional(levels: np.ndarray, before: int, after: int) -> bool:
    """Tell whether all ``levels`` could occur while a trigger goes from ``before`` to ``after``.

    Each must either be a mixture of the two codes' bits, or lie numerically between them.
    """
    no_foreign_bit = (levels & ~(before | after)) == 0
    common_bits = before & after
    keeps_common_bits = (levels & common_bits) == common_bits
    between_in_size = (min(before, after) < levels) & (levels < max(before, after))
    return bool(((no_foreign_bit & keeps_common_bits) | between_in_size).all())
