"""Gamepads through SDL's controller API, which names the same sticks on every make of pad."""

import warnings
from typing import NamedTuple

from hardware.errors import HardwareError
from hardware.responses.stick import BUTTONS
from hardware.rig import GamepadSettings

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # It announces which binaries it uses.
    import sdl2

FULL_TILT = 32767
"""SDL's value for an axis at its limit."""


class Axis(NamedTuple):
    """One of SDL's axes. Its ``sign`` is -1 for a y axis, since SDL's y points down."""

    sdl_id: int
    sign: int


RIGHT_X = Axis(sdl2.SDL_CONTROLLER_AXIS_RIGHTX, 1)
RIGHT_Y = Axis(sdl2.SDL_CONTROLLER_AXIS_RIGHTY, -1)
# In the order of stick.AXES.
AXES = (
    RIGHT_X,
    RIGHT_Y,
    Axis(sdl2.SDL_CONTROLLER_AXIS_LEFTX, 1),
    Axis(sdl2.SDL_CONTROLLER_AXIS_LEFTY, -1),
    Axis(sdl2.SDL_CONTROLLER_AXIS_TRIGGERLEFT, 1),
    Axis(sdl2.SDL_CONTROLLER_AXIS_TRIGGERRIGHT, 1),
)


def start_sdl(settings: GamepadSettings) -> None:
    """Start SDL's gamepad support in this process, and add the rig's mapping if it has one.

    Pads are then read whichever window has the focus, and SDL leaves Ctrl-C alone.
    """
    sdl2.SDL_SetHint(sdl2.SDL_HINT_JOYSTICK_ALLOW_BACKGROUND_EVENTS, b"1")
    sdl2.SDL_SetHint(sdl2.SDL_HINT_NO_SIGNAL_HANDLERS, b"1")
    if sdl2.SDL_Init(sdl2.SDL_INIT_GAMECONTROLLER) != 0:
        raise HardwareError(
            f"Gamepads cannot be read ({_text(sdl2.SDL_GetError())}). Restart the computer, or "
            'pilot with gamepad.device = "mouse" in the rig.'
        )
    if settings.mapping and sdl2.SDL_GameControllerAddMapping(settings.mapping.encode()) < 0:
        raise HardwareError(
            f"The rig's gamepad.mapping {settings.mapping!r} is no SDL mapping line. "
            "Copy the whole line, which starts with the pad's GUID."
        )


def update() -> None:
    """Refresh SDL's state of every pad, and its list of pads. Its queued events are dropped."""
    sdl2.SDL_PumpEvents()
    sdl2.SDL_FlushEvents(sdl2.SDL_FIRSTEVENT, sdl2.SDL_LASTEVENT)


def _text(value: bytes | None) -> str:
    """Decode a string from SDL, which gives None for no string."""
    return (value or b"").decode(errors="replace")


def pad_names() -> dict[int, str]:
    """Return the name of every pad or joystick that is plugged in, by SDL's index for it."""
    return {i: _text(sdl2.SDL_JoystickNameForIndex(i)) for i in range(sdl2.SDL_NumJoysticks())}


def _choose_pad(names: dict[int, str], wanted: str) -> int:
    """Return the index of the one usable gamepad whose name contains ``wanted``.

    ``names`` maps SDL's indices to names. A pad is usable if SDL knows which of its axes are which
    stick. Raise ``HardwareError`` if there is no such pad, or more than one.
    """
    matching = [index for index, name in names.items() if wanted.lower() in name.lower()]
    usable = [index for index in matching if sdl2.SDL_IsGameController(index)]
    if len(usable) == 1:
        return usable[0]
    listed = ", ".join(repr(name) for name in names.values())
    if usable:
        raise HardwareError(
            f"{len(usable)} gamepads are plugged in: {listed}. Unplug the others, or name "
            "yours as gamepad.name in the rig."
        )
    if matching:
        raise HardwareError(
            f"SDL does not know which stick is the right one on {names[matching[0]]!r}. Switch "
            "the pad to XInput mode, or give its SDL mapping as gamepad.mapping in the rig."
        )
    if names:
        raise HardwareError(
            f"No gamepad is called {wanted!r}. Plug it in, or set gamepad.name to one of {listed}."
        )
    raise HardwareError(
        'No gamepad was found. Plug it in, or pilot with gamepad.device = "mouse" '
        "in the rig (--set rig.gamepad.device=mouse)."
    )


class Pad:
    """The one pad whose name holds ``wanted``, opened for reading."""

    def __init__(self, wanted: str) -> None:
        names = pad_names()
        index = _choose_pad(names, wanted)
        self.name = names[index]
        self._handle = sdl2.SDL_GameControllerOpen(index)
        if not self._handle or not sdl2.SDL_GameControllerHasAxis(self._handle, RIGHT_X.sdl_id):
            raise HardwareError(
                f"The right stick of {self.name!r} cannot be read. Close other programs that "
                "use the pad, or use a pad with two sticks."
            )

    @property
    def attached(self) -> bool:
        """Whether the pad was still plugged in at the last ``update``."""
        return bool(sdl2.SDL_GameControllerGetAttached(self._handle))

    def read(self) -> list[float]:
        """Return each of ``AXES`` from -1 to 1, then each of ``BUTTONS`` as 0 or 1 (pressed)."""
        sample = []
        for axis in AXES:
            level = axis.sign * sdl2.SDL_GameControllerGetAxis(self._handle, axis.sdl_id)
            sample.append(max(-1.0, min(1.0, level / FULL_TILT)))
        for button in range(len(BUTTONS)):
            sample.append(float(sdl2.SDL_GameControllerGetButton(self._handle, button)))
        return sample

    def close(self) -> None:
        """Close SDL's handle to the gamepad."""
        sdl2.SDL_GameControllerClose(self._handle)
