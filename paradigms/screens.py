"""What a screen shows. Lengths are in screen heights from the centre, with y up."""

import math
from dataclasses import dataclass

Point = tuple[float, float]

WHITE = "#ffffff"
BLACK = "#000000"
GREY = "#808080"

_CORNERS_OF_A_DISC = 48


@dataclass(frozen=True)
class Shape:
    """A filled polygon."""

    points: tuple[Point, ...]
    color: str


@dataclass(frozen=True)
class Text:
    """Centred, wrapped text."""

    text: str
    color: str = BLACK
    height: float = 0.04


@dataclass(frozen=True)
class Placed:
    """Items drawn away from the centre. Moving them costs nothing."""

    items: tuple[Shape | Text, ...]
    at: Point


@dataclass(frozen=True)
class Screen:
    """A background, and items drawn over it in order."""

    background: str
    items: tuple[Shape | Text | Placed, ...] = ()


def square(side: float, color: str) -> Shape:
    """Return a centred square, whose ``side`` is in screen heights."""
    half = side / 2
    return Shape(((-half, -half), (half, -half), (half, half), (-half, half)), color)


def disc(radius: float, color: str, centre: Point = (0.0, 0.0)) -> Shape:
    """Return a filled circle, as a polygon with many corners. Lengths are in screen heights."""
    x, y = centre
    points = []
    for corner in range(_CORNERS_OF_A_DISC):
        angle = 2 * math.pi * corner / _CORNERS_OF_A_DISC
        points.append((x + radius * math.cos(angle), y + radius * math.sin(angle)))
    return Shape(tuple(points), color)


def cross(size: float, color: str = BLACK) -> Shape:
    """Return a centred fixation cross, ``size`` screen heights wide and ``size / 10`` thick."""
    arm = size / 2
    half_thickness = size / 20
    upper_right = ((arm, half_thickness), (half_thickness, half_thickness), (half_thickness, arm))
    points = []
    # That quarter of the outline is turned by 0, 90, 180 and 270 degrees.
    for cos, sin in ((1, 0), (0, 1), (-1, 0), (0, -1)):
        points += [(x * cos - y * sin, x * sin + y * cos) for x, y in upper_right]
    return Shape(tuple(points), color)


def arrow(length: float, color: str) -> Shape:
    """Return an arrow that points right, or left if ``length`` (in screen heights) is negative."""
    upper_half = [(-0.5, 0.09), (0.1, 0.09), (0.1, 0.27)]
    tip = (0.5, 0.0)
    lower_half = [(x, -y) for x, y in reversed(upper_half)]
    outline = [*upper_half, tip, *lower_half]
    return Shape(tuple((x * length, y * length) for x, y in outline), color)
