"""What a screen shows. Lengths are in screen heights from the centre, with y up."""

import math
from dataclasses import dataclass

Point = tuple[float, float]

WHITE, BLACK, GREY = "#ffffff", "#000000", "#808080"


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
    half = side / 2
    return Shape(((-half, -half), (half, -half), (half, half), (-half, half)), color)


def disc(radius: float, color: str, centre: Point = (0.0, 0.0)) -> Shape:
    angles = (2 * math.pi * step / 48 for step in range(48))
    x, y = centre
    return Shape(tuple((x + radius * math.cos(a), y + radius * math.sin(a)) for a in angles), color)


def cross(size: float, color: str = BLACK) -> Shape:
    arm, half = size / 2, size / 20
    corner = ((arm, half), (half, half), (half, arm))
    turns = ((1, 0), (0, 1), (-1, 0), (0, -1))
    return Shape(tuple((x * c - y * s, x * s + y * c) for c, s in turns for x, y in corner), color)


def arrow(length: float, color: str) -> Shape:
    """An arrow that points right, or left if ``length`` is negative."""
    upper = ((-0.5, 0.09), (0.1, 0.09), (0.1, 0.27))
    outline = (*upper, (0.5, 0.0), *((x, -y) for x, y in reversed(upper)))
    return Shape(tuple((x * length, y * length) for x, y in outline), color)
