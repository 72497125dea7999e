"""The settings of one lab's equipment."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class DisplaySettings(Section):
    screen: int = Field(0, ge=0)
    """Which monitor, from 0."""
    fullscreen: bool = True
    """A window's timing is worse: use one for piloting only."""
    window_size: tuple[int, int] = (1024, 640)
    """Width and height in pixels when not full screen."""
    refresh_rate: float = Field(60.0, ge=20, le=500)
    """In Hz. Used where no monitor paces the frames, and by `motorlab simulate`."""
    draw_ms: float = Field(4.0, ge=1, le=50)
    """A screen that follows the gamepad reads it this long before each flip. Raise it if such
    screens drop frames."""
    font: str = "DejaVu Sans"
    """Characters that it lacks are taken from other installed fonts."""


class KeySettings(Section):
    backend: Literal["auto", "ptb", "window"] = "auto"
    """With "ptb" a key is stamped when pressed, with "window" at the next frame. "auto" is "ptb"
    where it works."""


class EegSettings(Section):
    stream: str = ""
    """The amplifier's LSL source_id, or its name if it has none. The dialog lists them."""
    extra_streams: tuple[str, ...] = ()
    """Other LSL streams to record, such as a separate EMG amplifier."""


class GamepadSettings(Section):
    device: Literal["gamepad", "mouse"] = "gamepad"
    """With "mouse", for piloting, dragging tilts the stick and letting go centres it."""
    name: str = ""
    """Part of the pad's name. Needed only when several are plugged in."""
    rate: float = Field(500.0, ge=250, le=1000)
    """How often the pad is read, in Hz."""
    mapping: str = ""
    """An SDL mapping line, for a pad whose sticks SDL cannot name."""


class SoundSettings(Section):
    device: str = ""
    """Part of the output's name. Empty is the system's default output."""


class Rig(Section):
    format: Literal[1] = 1
    """Version of this file's format. Leave it as it is."""
    display: DisplaySettings = DisplaySettings()
    """The participant's screen."""
    keys: KeySettings = KeySettings()
    """The keyboard, or a response box that acts as one."""
    eeg: EegSettings = EegSettings()
    """The amplifier."""
    gamepad: GamepadSettings = GamepadSettings()
    """Used by double-step."""
    sound: SoundSettings = SoundSettings()
    """Used by leg-imagery."""
