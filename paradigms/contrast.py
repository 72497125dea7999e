"""What a paradigm's default analysis tells apart."""

from collections.abc import Mapping
from dataclasses import dataclass

Interval = tuple[float, float]


@dataclass(frozen=True)
class Contrast:
    """Classes and intervals. Times are seconds from each class's event."""

    classes: Mapping[str, str]
    """Class name to the name of the event that starts it."""
    window: Interval
    """What the decoder sees."""
    baseline: Interval
    """The reference for ERD/ERS."""
    span: Interval
    """What the report draws."""
