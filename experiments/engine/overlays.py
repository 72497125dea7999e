"""What the engine itself draws over a paradigm's screens. Sizes are in screen heights."""

from hardware.errors import Trouble
from paradigms.screens import WHITE, Placed, Screen, Shape, Text

_STRIP = Shape(((-2, -0.04), (2, -0.04), (2, 0.04), (-2, 0.04)), WHITE)


def stop_question(text: str) -> Placed:
    """Return ``text`` on a white strip across the foot of the screen."""
    return Placed((_STRIP, Text(text, height=0.03)), (0.0, -0.46))


def with_fault_notice(screen: Screen, trouble: Trouble) -> Screen:
    """Return ``screen`` with a red line that tells the operator of a fault and its remedy."""
    text = f"For the operator: {trouble.reason}. {trouble.remedy}"
    # A character that no font has must not end the run.
    printable = text.encode("latin-1", "replace").decode("latin-1")
    notice = Placed((Text(printable, "#a01010", 0.03),), (0.0, -0.3))
    return Screen(screen.background, (*screen.items, notice))
