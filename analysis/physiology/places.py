"""Which channels the physiology is shown at, and which side of the body each class is."""

import re
from typing import NamedTuple

from analysis.cleaning.regions import regions_of
from analysis.trials.dataset import Dataset
from analysis.trials.signal_kinds import MOTOR_CHANNELS

_ALL_SHOWN_UP_TO = 4
_SHOWN_WITHOUT_POSITIONS = 3
_WORD_BOUNDARY = r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])"
"""As in ``imagineLeft`` and ``MILeft``."""
# What may be joined to "left" or "right" within one word, as in ``MIleft`` or ``lefthand``.
_BEFORE_A_SIDE = "(mi|me|imag|imagined?|imagery|exec|executed?|move|real|cue|arrow|hand|leg)?"
_AFTER_A_SIDE = "(hand|fist|arm|wrist|finger|thumb|index|leg|foot|ward|mi|me)?s?"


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

    ``places`` are 10–20 sites. If no channel is near any of them, the first few channels are
    used: of the sensorimotor strip, if there are any.
    """
    if len(dataset.channels) <= _ALL_SHOWN_UP_TO:
        return dataset.channels
    strip = regions_of(dataset).sensorimotor.channels
    nearest = dataset.nearest_to(places, among=strip if places == MOTOR_CHANNELS else None)
    return list(nearest.values()) or (strip or dataset.channels)[:_SHOWN_WITHOUT_POSITIONS]


def motor_pair(dataset: Dataset) -> MotorPair | None:
    """Return the channels at or near C3 and C4, or None unless there are both."""
    nearest = dataset.nearest_to(("C3", "C4"), among=regions_of(dataset).sensorimotor.channels)
    if "C3" in nearest and "C4" in nearest:
        return MotorPair(left=nearest["C3"], right=nearest["C4"])
    return None


def sided_classes(classes: list[str]) -> SidedClasses | None:
    """Return the labels of the one class with the word "left" in its name and the one with "right".

    None unless there is exactly one of each, and they are not the same class.
    """
    lefts = [label for label, name in enumerate(classes) if _names_side(name, "left")]
    rights = [label for label, name in enumerate(classes) if _names_side(name, "right")]
    if len(lefts) == 1 and len(rights) == 1 and lefts != rights:
        return SidedClasses(left=lefts[0], right=rights[0])
    return None


def _names_side(name: str, side: str) -> bool:
    """Tell whether a class's name has ``side`` as a word, unlike ``cleft`` or ``upright``."""
    # ``MIleft`` would be split wrongly, so the name is also tried as it is.
    spaced = re.sub(_WORD_BOUNDARY, " ", name)
    words = re.findall("[a-z]+", f"{name} {spaced}".lower())
    return any(re.fullmatch(_BEFORE_A_SIDE + side + _AFTER_A_SIDE, word) for word in words)
