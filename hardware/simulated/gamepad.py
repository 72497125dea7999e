"""A gamepad that a simulated thumb moves. It is read through the same calls as a real one."""

import numpy as np
from pylsl import local_clock

from hardware.children import Parent, serve
from hardware.responses.gamepad import Gamepad, read_pad
from hardware.simulated.twins import ThumbPath


class SimulatedGamepad(Gamepad):
    """A ``Gamepad`` whose reading process makes its own pad, and moves it as it is told."""

    _READER = "hardware.simulated.gamepad"

    def plan(self, start: float, seconds: float, x: float, y: float) -> None:
        """Schedule a move of the stick to (x, y), from LSL time ``start`` and for ``seconds``."""
        self._child.tell({"reach": [start, seconds, x, y]})

    def plug(self, inserted: bool) -> None:
        """Plug the pad in, or with False unplug it."""
        self._child.tell({"plug": inserted})


def _move_and_read(parent: Parent) -> None:
    """The reading process: read a virtual pad as a real one, and move it before each reading."""
    from hardware.simulated.sdl_pad import VirtualPad

    path = ThumbPath()
    pad: VirtualPad | None = None

    def move() -> None:
        nonlocal pad
        if pad is None:  # It cannot be made until read_pad has started SDL.
            pad = VirtualPad()
        for message in parent.news():
            if "reach" in message:
                path.plan(*message["reach"])
            else:
                pad.plug(message["plug"])
        x, y = path.at(np.array([local_clock()]))[0]
        pad.tilt(x, y)

    parent.settings["gamepad"]["name"] = VirtualPad.NAME
    read_pad(parent, before_each=move)


if __name__ == "__main__":
    serve(_move_and_read)
