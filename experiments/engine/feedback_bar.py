"""The bar and the running score that feedback adds to a cue. Sizes are in screen heights."""

from functools import cache

from paradigms.screens import BLACK, Placed, Screen, Shape, Text

STEPS = 30
"""Lengths of the bar on each side. Each is a shape of its own, made before the run."""
_FULL_LENGTH = 0.35
_HALF_HEIGHT = 0.025
_BAR_Y = -0.25
_SCORE_Y = -0.34
_DIGIT_WIDTH = 0.029


def _rectangle(left: float, right: float, half_height: float, color: str) -> Shape:
    """Return a rectangle from x = ``left`` to ``right``, at the feedback bar's height."""
    bottom = _BAR_Y - half_height
    top = _BAR_Y + half_height
    return Shape(((left, bottom), (right, bottom), (right, top), (left, top)), color)


_TRACK = _rectangle(-_FULL_LENGTH, _FULL_LENGTH, _HALF_HEIGHT, "#e2e2e2")
_MIDDLE_LINE = _rectangle(-0.002, 0.002, 1.5 * _HALF_HEIGHT, BLACK)


@cache
def _bar(step: int) -> tuple[Shape, ...]:
    """Return the bar's shape for a step from ``-STEPS`` (left) to ``STEPS``. Step 0 has none."""
    if step == 0:
        return ()
    return (_rectangle(0, _FULL_LENGTH * step / STEPS, _HALF_HEIGHT, "#1f9d55"),)


@cache
def _score(text: str) -> tuple[Placed, ...]:
    """Return ``text`` centred under the bar, with each character placed by itself.

    A new score then needs no new text stimulus, which would be too slow to make during a run.
    """
    first_x = -_DIGIT_WIDTH * (len(text) - 1) / 2
    characters = []
    for index, character in enumerate(text):
        if character != " ":
            position = (first_x + _DIGIT_WIDTH * index, _SCORE_Y)
            characters.append(Placed((Text(character, height=0.045),), position))
    return tuple(characters)


def with_feedback(screen: Screen, level: float, hits: int, decided: int) -> Screen:
    """Return ``screen`` with the bar, and with the score once a trial has been decided.

    ``level`` runs from -1 (left) to 1 (right). ``hits`` of the ``decided`` trials were right.
    """
    clipped = max(-1.0, min(1.0, level))
    bar = _bar(round(STEPS * clipped))
    score = _score(f"{hits} / {decided}") if decided else ()
    return Screen(screen.background, (*screen.items, _TRACK, *bar, _MIDDLE_LINE, *score))


def all_stimuli(background: str) -> Screen:
    """Return a screen with every shape and character of the feedback, to load before the run."""
    bars: list[Shape] = []
    for step in range(-STEPS, STEPS + 1):
        bars += _bar(step)
    return Screen(background, (_TRACK, _MIDDLE_LINE, *bars, *_score("0123456789/")))
