"""Which participants can be compared, and so enter the group's results."""

from collections import Counter
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from analysis.report.summaries import Failure, Summary


class _Source(StrEnum):
    """Where a participant's data come from."""

    REAL = "real"
    PILOT = "pilot"
    SIMULATED = "simulated"


class _DataKind(NamedTuple):
    """What participants must share to be compared. It prints in words."""

    source: _Source
    classes: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.source.value} data with the classes {', '.join(self.classes)}"


def comparable(analysed: Sequence[Summary | Failure], warnings: list[str]) -> list[Summary]:
    """Return the participants who have a score, and the study's usual kind of data.

    The kind is the classes, and whether the data are real, a pilot's or simulated. Appended to
    ``warnings`` are the reason why each other participant is left out, and anything that was left
    out of an individual analysis.
    """
    scored = [person for person in analysed if isinstance(person, Summary) and person.scores]
    usual = _usual_kind(scored)
    for person in analysed:
        warnings.extend(_warnings_about(person, usual))
    return [person for person in scored if _kind_of(person) == usual]


def _kind_of(person: Summary) -> _DataKind:
    """Return a participant's classes, and whether their data are simulated, a pilot's or real."""
    classes = tuple(person.classes)
    if person.simulated:
        return _DataKind(_Source.SIMULATED, classes)
    if person.pilot:
        return _DataKind(_Source.PILOT, classes)
    return _DataKind(_Source.REAL, classes)


def _usual_kind(people: Sequence[Summary]) -> _DataKind | None:
    """Return the commonest kind of data (source and classes), or None if there are no people.

    If anyone has real data, only real data count, so one real participant outweighs any number of
    pilots and simulations.
    """
    kinds = [_kind_of(person) for person in people]
    real_kinds = [kind for kind in kinds if kind.source is _Source.REAL]
    counts = Counter(real_kinds or kinds)
    return max(counts, key=lambda kind: counts[kind], default=None)


def _warnings_about(person: Summary | Failure, usual: _DataKind | None) -> list[str]:
    """Return why a participant is left out of the study or of its tests, if they are.

    After that come their own warnings that a file, a channel or a step was left out. ``usual`` is
    the kind of data (source and classes) that the study keeps.
    """
    name = f"sub-{person.participant}"
    if isinstance(person, Failure):
        return [f"{name} is left out. {person.error}"]
    warnings = []
    if not person.scores:
        warnings.append(f"{name} is left out. {person.verdict.evidence}")
    elif _kind_of(person) != usual:
        warnings.append(
            f"{name} is left out: it has {_kind_of(person)}, and the study has {usual}."
        )
    elif not person.is_testable:
        warnings.append(f"{name} enters no group test, since their classes follow time.")
    return warnings + [f"{name}: {omission}" for omission in person.omissions]
