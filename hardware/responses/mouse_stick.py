"""The mouse as a thumb-stick, for piloting: dragging tilts it and letting go centres it."""

from typing import Any

from pylsl import local_clock

from hardware.lsl.outlets import Outlet
from hardware.responses.stick import AXES, BUTTONS, Reading

_FULL_TILT_HEIGHTS = 0.25
"""A drag of this many window heights is full tilt."""


class MouseStick:
    """A ``Stick`` that follows drags in a PsychoPy ``window``, and records them in ``outlet``."""

    connected = True

    def __init__(self, window: Any, outlet: Outlet) -> None:
        self._outlet = outlet
        self._full_tilt_pixels = _FULL_TILT_HEIGHTS * window.winHandle.height
        self._origin = self._pointer = (0, 0)
        window.winHandle.push_handlers(
            on_mouse_press=self._centre, on_mouse_release=self._centre, on_mouse_drag=self._drag
        )

    def _centre(self, x: int, y: int, *_: Any) -> None:
        """On a press or a release, centre the stick: drags are measured from this pixel."""
        self._origin = self._pointer = (x, y)

    def _drag(self, x: int, y: int, *_: Any) -> None:
        """Note the pixel to which the pointer has been dragged."""
        self._pointer = (x, y)

    def _tilt(self, pixels: int) -> float:
        """Return the tilt, from -1 to 1, for a drag of this many pixels."""
        return max(-1.0, min(1.0, pixels / self._full_tilt_pixels))

    def poll(self) -> list[Reading]:
        """Return one reading for this moment, and record it as a gamepad's sample."""
        pointer_x, pointer_y = self._pointer
        origin_x, origin_y = self._origin
        x = self._tilt(pointer_x - origin_x)
        y = self._tilt(pointer_y - origin_y)
        now = local_clock()
        # The right stick's x and y come first. The gamepad's other axes and buttons are 0.
        rest_of_the_pad = [0.0] * (len(AXES) + len(BUTTONS) - 2)
        self._outlet.push([x, y, *rest_of_the_pad], now)
        return [Reading(now, x, y)]
