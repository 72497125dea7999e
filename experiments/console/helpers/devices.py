"""Lists the lab's other devices for the console, and tries each as a run would use it."""

import math
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from pylsl import local_clock

from hardware.children import Parent, serve, start
from hardware.errors import HardwareError
from hardware.lsl.loopback import keep_lsl_local
from hardware.rig import Rig

_CODE_LINES = 8
"""A trigger code is one byte."""
_LEVELS = 4
"""A level port, if the rig has one, is stepped through 0 to 3."""

# Choices of ours: each test lasts long enough for the operator to see, hear or do it.
_SECONDS_BETWEEN_PULSES = 0.2
_SCREEN_SECONDS = 2
_GAMEPAD_SECONDS = 4
_TONE_SECONDS = 0.5
_TONE_WAIT_SECONDS = 0.7
"""From the tone's onset to closing the sound card, so that its end is not cut off."""
_TONE_HZ = 660
_TONE_AMPLITUDE = 0.3
"""Of full scale."""
_TONE_RATE_HZ = 48_000


@dataclass(frozen=True)
class DeviceNames:
    """The devices that this computer has. A screen's index in its list is its number in a rig."""

    screens: list[str]
    ports: list[str]
    speakers: list[str]
    gamepads: list[str]


def list_devices(rig: Rig) -> DeviceNames:
    """Return the names of this computer's devices. It waits for a helper process."""
    return DeviceNames(**_ask_helper("listing", rig))


def try_device(device: str, rig: Rig) -> str:
    """Try the rig's ``triggers``, ``screen``, ``speaker`` or ``gamepad`` in a helper process.

    Returns a sentence for the operator, or raises ``HardwareError``.
    """
    return _ask_helper(device, rig)


def _ask_helper(job: str, rig: Rig) -> Any:
    """Run the job of this name from ``_JOBS`` in a helper process, and return its result.

    The devices' libraries do not work in the same process as Qt.
    """
    settings = {"job": job, "rig": rig.model_dump(mode="json")}
    child, message = start("experiments.console.helpers.devices", settings, "device test")
    child.close()
    return message["answer"]


def _screen_names() -> list[str]:
    """Return each monitor's number and size in pixels. The one at the origin is the main one."""
    import pyglet  # PsychoPy numbers monitors as pyglet does, and Qt's order can differ.

    names = []
    for number, screen in enumerate(pyglet.canvas.get_display().get_screens()):
        name = f"Screen {number}: {screen.width} × {screen.height}"
        if screen.x == 0 and screen.y == 0:
            name += " (main)"
        names.append(name)
    return names


def _serial_port_names() -> list[str]:
    from serial.tools.list_ports import comports

    return [port.device for port in comports()]


def _speaker_names() -> list[str]:
    import sounddevice

    from hardware.sound.card import list_outputs

    return [device["name"] for device in list_outputs(sounddevice)]


def _gamepad_names() -> list[str]:
    from hardware.responses import sdl_pads

    sdl_pads.start_sdl(Rig().gamepad)
    sdl_pads.update()
    return list(sdl_pads.pad_names().values())


def _empty_if_failing(list_names: Callable[[], list[str]]) -> list[str]:
    try:
        return list_names()
    except Exception:  # Trying the device will say what is wrong.
        return []


def _list_all(rig: Rig) -> dict[str, list[str]]:
    """Return the fields of ``DeviceNames``. Like every job it is given a rig, but needs none."""
    names = DeviceNames(
        screens=_empty_if_failing(_screen_names),
        ports=_empty_if_failing(_serial_port_names),
        speakers=_empty_if_failing(_speaker_names),
        gamepads=_empty_if_failing(_gamepad_names),
    )
    return asdict(names)


def _try_triggers(rig: Rig) -> str:
    """Pulse each trigger line in turn, and return what to tell the operator."""
    from hardware.triggers.pulses import Pulse, Pulser

    if rig.triggers.device == "none":
        return "None is chosen, so markers go over LSL only."
    faults: list[str | None] = []
    with closing(Pulser(rig.triggers, faults.append)) as pulser:
        for line in range(_CODE_LINES):
            # Each code sets one bit. Any level port is stepped through its values meanwhile.
            pulser.send([Pulse(rank=0, number=line, code=2**line)], level=line % _LEVELS)
            time.sleep(_SECONDS_BETWEEN_PULSES)
    if faults:
        raise HardwareError(faults[0])
    return "Sent 1, 2, 4, 8, 16, 32, 64 and 128. Look for them in the amplifier's program."


def _try_screen(rig: Rig) -> str:
    """Show a sentence in the participant's window, and return what to tell the operator."""
    from hardware.screen.display import Window

    with closing(Window(rig.display)) as window:
        text = window.text("The participant will see this screen.", "#000000", height=0.06)
        centre = (0.0, 0.0)
        for _ in range(round(_SCREEN_SECONDS / window.period)):
            window.draw("#ffffff", [(text, centre)])
            window.flip()
    if window.paced_by != "display":
        return "It opened, but no monitor paces its frames. Turn on vertical sync."
    return f"It opened, at {1 / window.period:.1f} Hz."


def _try_speaker(rig: Rig) -> str:
    """Play a tone that fades in and out, and return what to tell the operator."""
    from hardware.sound.card import SoundCard

    n_samples = round(_TONE_SECONDS * _TONE_RATE_HZ)
    sine = np.sin(2 * np.pi * _TONE_HZ * np.arange(n_samples) / _TONE_RATE_HZ)
    tone = _TONE_AMPLITUDE * sine * np.hanning(n_samples)
    with closing(SoundCard(rig.sound)) as card:
        card.load("tone", tone, _TONE_RATE_HZ)
        onset = card.play("tone", local_clock())
        time.sleep(onset - local_clock() + _TONE_WAIT_SECONDS)
    return f"A tone was played on {card.name}."


def _try_gamepad(rig: Rig) -> str:
    """Watch the stick while the operator pushes it, and return a sentence on how far it went."""
    from hardware.responses.gamepad import Gamepad

    with closing(Gamepad(rig.gamepad, "try")) as pad:
        time.sleep(_GAMEPAD_SECONDS)
        greatest_tilt = max((math.hypot(x, y) for _, x, y in pad.poll()), default=0.0)
    return f"The right stick of {pad.name} reached {min(greatest_tilt, 1):.0%} of full tilt."


_JOBS: dict[str, Callable[[Rig], Any]] = {
    "listing": _list_all,
    "triggers": _try_triggers,
    "screen": _try_screen,
    "speaker": _try_speaker,
    "gamepad": _try_gamepad,
}


def _serve(parent: Parent) -> None:
    """Do the one job that the console asked for, and send back its result."""
    keep_lsl_local()
    job = _JOBS[parent.settings["job"]]
    rig = Rig.model_validate(parent.settings["rig"])
    parent.tell(answer=job(rig))


if __name__ == "__main__":
    serve(_serve)
