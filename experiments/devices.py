"""Opens the devices that a live run needs."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Any

from pylsl import local_clock

from experiments.events import Sink
from experiments.frames import Devices
from experiments.progress import say
from experiments.request import Plan
from experiments.simulation.participant import Hands
from hardware.display import Window
from hardware.errors import HardwareError
from hardware.gamepad import Gamepad
from hardware.keys import Keyboard, ScriptedKeys
from hardware.mouse_stick import MouseStick
from hardware.outlets import Outlet, StreamSpec
from hardware.sound_card import SoundCard
from hardware.speaker import Speaker, VirtualSpeaker
from hardware.stick import Stick, stick_spec


@dataclass(frozen=True)
class Opened:
    devices: Devices
    sinks: list[Sink]
    uids: list[str]
    """Streams that the devices' own processes publish."""

    def timing(self) -> dict[str, Any]:
        stick, speaker, found = self.devices.stick, self.devices.speaker, {}
        if isinstance(stick, Gamepad):
            found["gamepad_hz"] = round(stick.rate, 1)
        if isinstance(speaker, SoundCard):
            found["max_sound_lateness_ms"] = round(1000 * speaker.worst_lateness, 2)
        return found


def open_devices(
    plan: Plan, stack: ExitStack, token: str, open_outlet: Callable[[StreamSpec], Outlet]
) -> Opened:
    """The window comes last, so that it never covers a message about another device."""
    rig, paradigm = plan.rig, plan.paradigm
    pad = None
    if paradigm.uses_stick and (plan.simulate or rig.gamepad.device == "gamepad"):
        pad = stack.enter_context(closing(Gamepad(rig.gamepad, token, plan.simulate)))
        pad.check_centred(paradigm.dead_zone(plan.protocol))
    speaker = _open_speaker(plan, stack) if paradigm.sounds(plan.protocol) else None

    script = ScriptedKeys(local_clock) if plan.simulate else None
    window = stack.enter_context(closing(Window(rig.display)))
    keys = stack.enter_context(closing(Keyboard(window.window, rig.keys.backend, script)))
    stick: Stick | None = pad
    if paradigm.uses_stick and not pad:
        stick = MouseStick(window.window, open_outlet(stick_spec(token, 0)))
    return Opened(
        Devices(window, keys, stick, speaker),
        [Hands(plan, script, pad)] if script else [],
        [pad.uid] if pad else [],
    )


def _open_speaker(plan: Plan, stack: ExitStack) -> Speaker:
    try:
        return stack.enter_context(closing(SoundCard(plan.rig.sound)))
    except HardwareError:
        if not plan.simulate or plan.rig.sound.device:
            raise
    say("There is no speaker, so this simulated run is silent.")
    return VirtualSpeaker()
