"""A gamepad inside SDL."""

import ctypes
from typing import Any

from hardware.responses.sdl_pads import AXES, FULL_TILT, RIGHT_X, RIGHT_Y, pad_names, sdl2
from hardware.responses.stick import BUTTONS


class VirtualPad:
    """A pad that SDL itself simulates, so that it is read through the same calls as a real one."""

    NAME = "Simulated thumb"

    def __init__(self, name: str = NAME) -> None:
        self._name = name.encode()
        self._joystick: Any = None
        self.plug(True)

    def plug(self, inserted: bool) -> None:
        """Plug the pad in, or unplug it if ``inserted`` is False, unless that is already done."""
        if inserted and not self._joystick:
            self._attach()
        elif not inserted and self._joystick:
            self._detach()

    def _attach(self) -> None:
        """Have SDL make a game controller with our name, axes and buttons, and open it."""
        description = sdl2.SDL_VirtualJoystickDesc()
        description.version = sdl2.SDL_VIRTUAL_JOYSTICK_DESC_VERSION
        description.type = sdl2.SDL_JOYSTICK_TYPE_GAMECONTROLLER
        description.naxes = len(AXES)
        description.nbuttons = len(BUTTONS)
        description.name = self._name
        index = sdl2.SDL_JoystickAttachVirtualEx(ctypes.byref(description))
        self._joystick = sdl2.SDL_JoystickOpen(index)

    def _detach(self) -> None:
        """Remove the pad from SDL. Its index is looked up, as it changes when others come or go."""
        our_id = sdl2.SDL_JoystickInstanceID(self._joystick)
        index = next(i for i in pad_names() if sdl2.SDL_JoystickGetDeviceInstanceID(i) == our_id)
        sdl2.SDL_JoystickClose(self._joystick)
        sdl2.SDL_JoystickDetachVirtual(index)
        self._joystick = None

    def tilt(self, x: float, y: float) -> None:
        """Set the right stick, if the pad is plugged in. Both are from -1 to 1, with y up."""
        if not self._joystick:
            return
        for axis, tilt in ((RIGHT_X, x), (RIGHT_Y, y)):
            level = round(axis.sign * tilt * FULL_TILT)
            sdl2.SDL_JoystickSetVirtualAxis(self._joystick, axis.sdl_id, level)
