"""A thumb-stick: its interface and its stream."""

from typing import NamedTuple, Protocol

from hardware.lsl.outlets import Channel, StreamSpec

AXES = ("right_x", "right_y", "left_x", "left_y", "left_trigger", "right_trigger")
BUTTONS = (
    *("a", "b", "x", "y", "back", "guide", "start", "left_stick", "right_stick"),
    *("left_shoulder", "right_shoulder", "up", "down", "left", "right"),
)


class Reading(NamedTuple):
    """Where the stick was at an LSL time. Both axes run from -1 to 1, with y up."""

    time: float
    x: float
    y: float


class Stick(Protocol):
    """A gamepad's right thumb-stick, or what stands in for it."""

    @property
    def connected(self) -> bool:
        """Whether it is plugged in and being read."""

    def poll(self) -> list[Reading]:
        """Return the readings since the last call, in order, without waiting."""


def stick_spec(run_id: str, rate: float) -> StreamSpec:
    """Describe the gamepad's LSL stream: every axis and then every button, at ``rate`` Hz.

    ``run_id`` makes its source id unique to the run.
    """
    channels = [Channel(axis, "Axis") for axis in AXES]
    channels += [Channel(button, "Button") for button in BUTTONS]
    name = "motorlab-gamepad"
    # The timestamps are the true, uneven reading times. This flag makes pyxdf skip its
    # dejittering, which would replace them with evenly spaced times.
    notes = {"synchronization/can_drop_samples": "true"}
    return StreamSpec(name, "Gamepad", f"{name}-{run_id}", channels, rate, "float32", notes)
