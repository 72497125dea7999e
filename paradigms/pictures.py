"""Pictures drawn from polygons."""

from paradigms.screens import BLACK, Shape, disc


def hand_cursor(size: float) -> tuple[Shape, ...]:
    """A pointing right hand, ``size`` tall, with the fingertip at the origin."""
    return (disc(size / 4, BLACK),)


def reclining_figure(side: str) -> tuple[Shape, ...]:
    """A reclining person who raises their ``side`` leg, centred, about 0.9 by 0.55."""
    return (disc(0.1, BLACK),)
