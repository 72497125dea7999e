"""A virtual pad, read through SDL's real controller API."""

import time
import uuid
from contextlib import closing, contextmanager

import pylsl
import pytest

from hardware.errors import HardwareError
from hardware.responses import sdl_pads
from hardware.responses.gamepad import Gamepad
from hardware.rig import GamepadSettings
from hardware.simulated.gamepad import SimulatedGamepad
from hardware.simulated.sdl_pad import VirtualPad
from tests.support.runs import eventually


@contextmanager
def pads(*names):
    """Plug in a virtual pad for each name, and unplug them afterwards."""
    sdl_pads.start_sdl(GamepadSettings())
    plugged = [VirtualPad(name) for name in names]
    yield plugged
    for pad in plugged:
        pad.plug(False)


def test_the_right_stick_is_read_by_name_with_y_up():
    with pads("Lab pad") as (virtual,), closing(sdl_pads.Pad("lab PAD")) as pad:
        virtual.tilt(0.5, 0.25)
        sdl_pads.update()
        assert pad.read()[:4] == pytest.approx([0.5, 0.25, 0, 0], abs=1e-4)
        raw = sdl_pads.sdl2.SDL_GameControllerGetAxis(pad._handle, 3)
        assert sdl_pads.sdl2.SDL_GameControllerGetStringForAxis(3) == b"righty"
        assert raw == -8192


def test_a_pad_is_never_guessed():
    with pads("Pad one", "Pad two"):
        with pytest.raises(HardwareError, match=r"2 gamepads.*'Pad one', 'Pad two'.*gamepad.name"):
            sdl_pads.Pad("Pad ")
        with pytest.raises(HardwareError, match=r"No gamepad is called 'three'.*'Pad one'"):
            sdl_pads.Pad("three")


def test_a_missing_pad_stops_the_start():
    with pytest.raises(HardwareError, match=r"No gamepad.*Plug it in"):
        Gamepad(GamepadSettings(name="no such pad"), "none")


def test_streaming_unplugging_and_the_centring_check():
    token = uuid.uuid4().hex
    with closing(SimulatedGamepad(GamepadSettings(), token)) as pad:
        assert pad.check_centred(0.15) == 0
        (info,) = pylsl.resolve_byprop("source_id", f"motorlab-gamepad-{token}", timeout=20)
        assert (info.type(), info.nominal_srate(), info.channel_count()) == ("Gamepad", 500, 21)
        inlet = pylsl.StreamInlet(info)
        inlet.open_stream(20)
        pad.plan(pylsl.local_clock(), 0.05, 0.3, -0.4)
        eventually(lambda: inlet.pull_sample(20)[0][:2] == pytest.approx([0.3, -0.4], abs=1e-4), 0)
        with pytest.raises(HardwareError, match=r"rests at 50% .* dead zone of 15%"):
            pad.check_centred(0.15, seconds=0.3)

        pad.plug(False)
        eventually(lambda: not pad.poll() and not pad.connected)
        time.sleep(0.05)
        assert pad.poll() == []
        pad.plug(True)
        eventually(pad.poll)
        assert pad.connected
