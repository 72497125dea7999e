"""One contract, for every kind of trigger device."""

import sys
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from pylsl import local_clock

from hardware.errors import HardwareError
from hardware.rig import TriggerSettings
from hardware.triggers.pulses import Pulse, Pulser
from tests.support import fake_ni
from tests.support.runs import eventually
from tests.support.trigger_box import TriggerBox


@dataclass(frozen=True)
class Device:
    """A fake trigger device. Its `history` has the time and the value of each write."""

    kind: str
    port: str
    history: list[tuple[float, int]]
    unplug: Callable[[], None]
    plug_in: Callable[[], None]


def with_fake_driver(kind, port, history, driver):
    """Return a device that is unplugged by setting `driver.removed`."""
    return Device(
        kind,
        port,
        history,
        unplug=lambda: setattr(driver, "removed", True),
        plug_in=lambda: setattr(driver, "removed", False),
    )


def fake_ni_port(monkeypatch):
    """Return a `Device` behind the real nidaqmx library."""
    driver = fake_ni.install(setattr=monkeypatch.setattr)
    history = driver.history["Dev1/port0"] = []
    return with_fake_driver("ni", "Dev1/port0", history, driver)


def fake_parallel_port(monkeypatch):
    """Return a `Device` behind PsychoPy's class for Linux."""
    driver = SimpleNamespace(removed=False)
    history = []

    def require(address):
        if driver.removed or address != "/dev/parport0":
            raise FileNotFoundError(address)

    class Parallel:  # pyparallel's class, which PsychoPy calls.
        def __init__(self, address):
            require(address)

        def PPRDATA(self):
            require("/dev/parport0")

        def setData(self, value):
            require("/dev/parport0")
            history.append((local_clock(), value))

    monkeypatch.setitem(sys.modules, "parallel", SimpleNamespace(Parallel=Parallel))
    return with_fake_driver("parallel", "/dev/parport0", history, driver)


@pytest.fixture(params=["ni", "serial", "parallel"])
def device(request, tmp_path, monkeypatch):
    """A `Device` of each kind."""
    if request.param == "ni":
        yield fake_ni_port(monkeypatch)
    elif request.param == "parallel":
        yield fake_parallel_port(monkeypatch)
    else:
        with closing(TriggerBox(tmp_path / "box")) as box:
            yield Device("serial", str(box.link), box.history, box.close, box.plug_in)


def pulses(*codes, rank=0):
    """Return a pulse for each code, numbered in order."""
    return [Pulse(rank, number, code) for number, code in enumerate(codes)]


def values(device):
    """Return each value that has been written to the device."""
    return [value for _, value in device.history]


def test_two_codes_of_one_frame_arrive_apart_between_zeros(device):
    settings = TriggerSettings(device=device.kind, port=device.port, pulse_ms=40)
    sent = []
    with closing(Pulser(settings, print, lambda *both: sent.append(both))) as pulser:
        pulser.send(pulses(204, rank=1) + pulses(11))
        pulser.send(pulses(11))  # It goes before what is still waiting.
    eventually(lambda: len(device.history) == 8)
    assert values(device) == [0, 11, 0, 11, 0, 204, 0, 0]
    if device.kind != "serial":  # Whose times are the reader's, not the writer's.
        assert np.diff([time for time, _ in device.history[1:7]]).min() >= 0.04
        written = [time for time, value in device.history if value]
        assert [time for _, time in sent] == pytest.approx(written, abs=0.02)


def test_a_level_is_held_until_closing(device):
    with closing(Pulser(TriggerSettings(device=device.kind, level_port=device.port), print)) as p:
        p.send(pulses(10), 3)
        p.send(pulses(11), None)
        eventually(lambda: values(device) == [0, 3])
    eventually(lambda: values(device) == [0, 3, 0])


def test_a_removed_device_is_reported_and_taken_back_with_no_stale_pulse(device):
    told = []
    with closing(Pulser(TriggerSettings(device=device.kind, port=device.port), told.append)) as p:
        device.unplug()
        assert device.port in eventually(lambda: told)[0]
        p.send(pulses(99))
        device.plug_in()
        eventually(lambda: told[-1] is None)
        p.send(pulses(7))
    eventually(lambda: 7 in values(device))
    assert 99 not in values(device)


def test_a_wrong_port_is_named(device):
    with pytest.raises(HardwareError, match="nowhere"):
        Pulser(TriggerSettings(device=device.kind, port="nowhere/port0"), print)
