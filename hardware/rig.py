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


class Rig(Section):
    format: Literal[1] = 1
    """Version of this file's format. Leave it as it is."""
    display: DisplaySettings = DisplaySettings()
    """The participant's screen."""
    keys: KeySettings = KeySettings()
    """The keyboard, or a response box that acts as one."""
    eeg: EegSettings = EegSettings()
    """The amplifier."""
