"""Which channels the physiology is shown at, and which side of the body each class is."""

from typing import NamedTuple

from analysis.trials.dataset import Dataset
from analysis.trials.signal_kinds import MOTOR_CHANNELS

_ALL_SHOWN_UP_TO = 4
_SHOWN_WITHOUT_POSITIONS = 3


class MotorPair(NamedTuple):
    """The channels over the hand areas of the left and of the right hemisphere."""

    left: str
    right: str


class SidedClasses(NamedTuple):
    """The labels of the class for the left and of that for the right side of the body."""

    left: int
    right: int


def shown_channels(dataset: Dataset, places: tuple[str, ...] = MOTOR_CHANNELS) -> list[str]:
    """Return the channels to draw: all of a very small cap, or else those nearest to ``places``.

    ``places`` are 10–20 sites. If no channel is near any of them, the first few channels are used.
    """
    if len(dataset.channels) <= _ALL_SHOWN_UP_TO:
        return dataset.channels
    nearest = list(dataset.nearest_to(places).values())
    return nearest or dataset.channels[:_SHOWN_WITHOUT_POSITIONS]


def motor_pair(dataset: Dataset) -> MotorPair | None:
    """Return the channels at or near C3 and C4, or None unless there are both."""
    nearest = dataset.nearest_to(("C3", "C4"))
    if "C3" in nearest and "C4" in nearest:
        return MotorPair(left=nearest["C3"], right=nearest["C4"])
    return None


def sided_classes(classes: list[str]) -> SidedClasses | None:
    """Return the labels of the one class with "left" in its name and the one with "right".

    None unless there is exactly one of each, and they are not the same class.
    """
    lefts = [label for label, name in enumerate(classes) if "left" in name.lower()]
    rights = [label for label, name in enumerate(classes) if "right" in name.lower()]
    if len(lefts) == 1 and len(rights) == 1 and lefts != rights:
        return SidedClasses(left=lefts[0], right=rights[0])
    return None
