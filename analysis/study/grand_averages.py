"""Put the participants' curves and maps together, and test them with each person counting once."""

from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from analysis.decoding.clusters import Clusters, within_people
from analysis.decoding.evidence import PermutationTest
from analysis.physiology.outline import OVER_TIME, POTENTIALS, TIME_FREQUENCY, Curves, GrandAverage
from analysis.report.summaries import Summary, in_group_means
from analysis.study.group_tests import FEWEST_PEOPLE

T = TypeVar("T")
_CLUSTER_TESTED = (TIME_FREQUENCY, POTENTIALS, OVER_TIME)
_NEARLY_EVERYONE = 0.75
"""A choice of ours: a channel or a time is averaged if over this share of the people have it."""
_LEAST_POWER_RATIO = 1e-6
"""Keeps the logarithm finite where power falls by 100 %."""


def grand_averages(people: Sequence[Summary], test: PermutationTest) -> dict[str, GrandAverage]:
    """Stack the participants' stored curves and maps, and return each kind by its name.

    Only those who are ``in_group_means`` count. A kind is left out unless two or more of them have
    it, measured in the same way. ``test`` gives the cluster tests' permutations and their seed.
    """
    people = in_group_means(people)
    names = dict.fromkeys(name for person in people for name in person.outline.curves)
    averages = {name: _grand_average(name, people, test) for name in names}
    return {name: average for name, average in averages.items() if average is not None}


def _grand_average(
    name: str, people: Sequence[Summary], test: PermutationTest
) -> GrandAverage | None:
    """Stack the participants' curves called ``name``, and cluster-test them where that applies.

    Only channels and times that nearly all participants have are used. A participant who lacks one
    of those is left out, so that their bad channel does not cost everyone else that channel.
    Return None if fewer than two people remain, or no channel or time.
    """
    alike = _with_commonest_measurement(name, people)
    channels = _in_nearly_all([person.outline.curves[name].channels for person in alike])
    times = _in_nearly_all([person.outline.curves[name].times for person in alike])
    included = [person for person in alike if _covers(person.outline.curves[name], channels, times)]
    if len(included) < 2 or not channels or not times:
        return None

    curves_by_person = [person.outline.curves[name] for person in included]
    values = np.array([_values_at(curves, channels, times) for curves in curves_by_person])
    clusters = None
    # Either all of these people are testable, or none is. Chance is the same for everyone.
    if name in _CLUSTER_TESTED and included[0].is_testable and len(included) >= FEWEST_PEOPLE:
        clusters = cluster_test_of(name, values, included[0].headline.chance, test)
    first = curves_by_person[0]
    return GrandAverage(
        values, channels, np.array(times), first.measurement, first.positions, clusters
    )


def _with_commonest_measurement(name: str, people: Sequence[Summary]) -> list[Summary]:
    """Return the people who have curves called ``name`` that were measured in the commonest way.

    The way of measuring includes the reference, the unit and any frequencies.
    """
    with_curves = [person for person in people if name in person.outline.curves]
    counts = Counter(person.outline.curves[name].measurement for person in with_curves)
    commonest, _ = counts.most_common(1)[0]
    return [
        person for person in with_curves if person.outline.curves[name].measurement == commonest
    ]


def _in_nearly_all(lists: Sequence[list[T]]) -> list[T]:
    """Return the items of the longest list that nearly all of the lists have, in its order."""
    counts = Counter(item for items in lists for item in items)
    longest = max(lists, key=len)
    return [item for item in longest if counts[item] > _NEARLY_EVERYONE * len(lists)]


def _covers(curves: Curves, channels: list[str], times: list[float]) -> bool:
    """Tell whether the curves have every one of these channels and times."""
    return set(channels) <= set(curves.channels) and set(times) <= set(curves.times)


def _values_at(curves: Curves, channels: list[str], times: list[float]) -> np.ndarray:
    """Return the values at these channels and times, shape (classes, channels, ..., times)."""
    channel_indices = [curves.channels.index(channel) for channel in channels]
    time_indices = [curves.times.index(time) for time in times]
    return curves.values.take(channel_indices, axis=1).take(time_indices, axis=-1)


def cluster_test_of(
    name: str, values: np.ndarray, chance: float, test: PermutationTest
) -> Clusters:
    """Test where the classes differ across people, or where decoding over time is above chance.

    ``name`` says what the ``values`` are. Their shape is (people, classes, channels, ..., times).
    ``chance`` is a share from 0 to 1.
    """
    if name == TIME_FREQUENCY:
        # Per cent change is skewed, and the logarithm of the power ratio is not.
        log_ratios = np.log(np.maximum(1 + values / 100, _LEAST_POWER_RATIO))
        return within_people(log_ratios, test.count, test.seed)
    if name == OVER_TIME:
        # The score, in per cent, is the first class of the test, and chance stands in as a second.
        score_and_chance = np.concatenate([values, np.full_like(values, 100 * chance)], axis=1)
        return within_people(score_and_chance, test.count, test.seed, first_is_more=True)
    return within_people(values, test.count, test.seed)
