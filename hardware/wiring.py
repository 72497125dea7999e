"""The wiring process: TTL output, and a National Instruments (NI) device's inputs and keys.

As a separate process it never holds up a frame, and it sets the lines to 0 even when the run is
killed. It does all three jobs because only one process can open an NI device.
"""

import contextlib
import math
import os
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pylsl import local_clock

from hardware.children import Message, Parent, serve, start
from hardware.errors import HardwareError, Trouble
from hardware.lsl.outlets import Channel, LslOutlet, StreamSpec
from hardware.responses.keys import KeyChange
from hardware.rig import Rig
from hardware.triggers.pulses import Pulse, Pulser

# These are all choices of ours.
_BOUNCE_SECONDS = 0.02
"""A key's contacts chatter, so for this long after a change it is not believed to change again."""
_KEY_POLL_SECONDS = 0.001
_REOPEN_SECONDS = 0.5
"""How often a device that has failed is tried again."""
_THREAD_END_SECONDS = 3
"""How long a device's thread is given to close it."""
_THREAD_SWITCH_SECONDS = 2e-4
"""With Python's default, a pulse could wait 5 ms for a thread that reads the inputs."""


def is_wired(rig: Rig) -> bool:
    """Whether the rig needs the ``Wiring`` helper process.

    It does if it has TTL output, or analog inputs or keys on a National Instruments (NI) device.
    """
    return bool(rig.triggers.device != "none" or rig.ni.device or rig.ni.key_port)


def ni_source_id(rig: Rig, run_id: str) -> str:
    """Return the LSL source id of the rig's National Instruments device, unique by ``run_id``."""
    return f"motorlab-ni-{rig.ni.device}-{run_id}"


class Wiring:
    """The wiring process, as the run sees it. Raises ``HardwareError`` if a device does not open.

    ``run_id`` makes the source ids of its LSL streams unique to the run.
    """

    def __init__(self, rig: Rig, run_id: str) -> None:
        settings = {"rig": rig.model_dump(mode="json"), "run_id": run_id}
        self._child, ready = start("hardware.wiring", settings, "wiring process")
        self.uids: list[str] = ready["uids"]
        """The uid of the stream that says when each pulse left, if codes are sent at all."""
        self._faults: dict[str, str | None] = {}
        """For each device that has failed, the message; None once it is back."""
        self._keys: list[KeyChange] = []

    def send(self, pulses: list[Pulse], level: int | None) -> None:
        """Ask the wiring process to send these TTL pulses in turn, without waiting for it.

        Unless ``level`` is None, the second port (the level port) is set to it, and holds that
        value.
        """
        self._child.tell({"pulses": pulses, "level": level})
        if sys.platform != "win32":
            # The system tends to wake the wiring process on our CPU core. Give up the core, or the
            # pulse would wait until we had drawn our frame.
            os.sched_yield()

    def _read_messages(self) -> None:
        """Store the wiring process's new messages: key changes, device faults and recoveries."""
        for message in self._child.news():
            if "key" in message:
                self._keys.append(KeyChange(*message["key"]))
            else:
                self._faults[message["device"]] = message["fault"]

    def poll(self) -> list[KeyChange]:
        """Return the presses and releases of the keys on the digital port since the last call."""
        self._read_messages()
        keys = self._keys
        self._keys = []
        return keys

    def trouble(self) -> Trouble | None:
        """Return what is wrong now with a device or with the wiring process, or None."""
        self._read_messages()
        for device, fault in self._faults.items():
            if fault:
                return Trouble(f"{device} removed", fault, needs_key=True)
        if not self._child.alive:
            return Trouble("wiring process ended", "Press Escape twice, then resume the run.")
        return None

    def close(self) -> None:
        """End the wiring process, which sets the TTL lines to 0 and closes the devices."""
        self._child.close()


@dataclass(frozen=True)
class _Input:
    """A device that a thread of the wiring process reads over and over."""

    name: str
    """What a fault calls it."""
    device: Any
    """Already open. It has a ``close``."""
    reopen: Callable[[], Any]
    read: Callable[[Any], None]
    """Takes the open device, reads it once, and passes on what it read."""


def _keep_reading(parent: Parent, source: _Input) -> None:
    """Read a device until the parent has gone, and then close it.

    When it fails, tell the parent, try to open it again until that works, and say that it is back.
    """
    device = source.device
    while not parent.gone.is_set():
        try:
            if device is None:
                device = source.reopen()
                parent.tell(device=source.name, fault=None)
            source.read(device)
        except HardwareError as error:
            if device is not None:
                parent.tell(device=source.name, fault=str(error))
                device.close()
            device = None
            parent.gone.wait(_REOPEN_SECONDS)
    if device is not None:
        device.close()


class _KeyReporter:
    """Tells the parent of each press and release of the keys on the digital port, debounced."""

    def __init__(self, parent: Parent) -> None:
        self._parent = parent
        self._reported_down: set[str] = set()
        self._last_change: dict[str, float] = {}

    def read(self, keys: Any) -> None:
        """Read the digital port's ``keys`` once, report each change, and pause briefly.

        A change that follows the same key's last change too soon is contact bounce, and is ignored.
        """
        before = local_clock()
        now_down = keys.read()
        after = local_clock()
        read_at = (before + after) / 2
        for key in now_down.symmetric_difference(self._reported_down):
            if before - self._last_change.get(key, -math.inf) > _BOUNCE_SECONDS:
                self._report(KeyChange(key, key in now_down, read_at))
        time.sleep(_KEY_POLL_SECONDS)

    def _report(self, change: KeyChange) -> None:
        """Remember a key's new state and when it changed, and tell the parent."""
        self._last_change[change.name] = change.time
        if change.down:
            self._reported_down.add(change.name)
        else:
            self._reported_down.remove(change.name)
        self._parent.tell(key=change)


def _open_keys(parent: Parent, rig: Rig) -> _Input:
    """Open the National Instruments port with the response keys, which report to the parent."""
    from hardware.ni.tasks import NiKeys

    return _Input(
        "key device",
        device=NiKeys(rig.ni),
        reopen=lambda: NiKeys(rig.ni),
        read=_KeyReporter(parent).read,
    )


def _open_acquisition(rig: Rig, run_id: str) -> _Input:
    """Open the National Instruments device's analog inputs, and an LSL stream for their samples.

    The stream stays the same when the device is opened again after a fault.
    """
    from hardware.ni.acquisition import Acquisition, stream_spec

    first_acquisition = Acquisition(rig)
    outlet = LslOutlet(stream_spec(rig, ni_source_id(rig, run_id), first_acquisition.rate))
    return _Input(
        "NI device",
        device=first_acquisition,
        reopen=lambda: Acquisition(rig),
        read=lambda acquisition: acquisition.pass_on(outlet),
    )


def _start_pulsing(parent: Parent, rig: Rig, run_id: str) -> tuple[Pulser, str]:
    """Open the trigger device, and send what the parent asks for as soon as it asks.

    Return the pulser, and the uid of the LSL stream that says when each pulse left.
    """
    name = "motorlab-pulses"
    channels = [Channel("code", "Misc"), Channel("n", "Misc")]  # n: the event's number in the run.
    spec = StreamSpec(name, "MotorlabPulses", f"{name}-{run_id}", channels, rate=0, format="int32")
    outlet = LslOutlet(spec)
    pulser = Pulser(
        rig.triggers,
        report=lambda fault: parent.tell(device="trigger device", fault=fault),
        sent=lambda pulse, time: outlet.push([pulse.code, pulse.number], time),
    )

    def send(message: Message) -> None:
        pulser.send([Pulse(*fields) for fields in message["pulses"]], message["level"])

    # Switch threads more often, so that a pulse does not wait for a thread that reads inputs.
    sys.setswitchinterval(_THREAD_SWITCH_SECONDS)
    parent.on_message = send
    return pulser, outlet.uid


def _serve(parent: Parent) -> None:
    """Run the wiring process: open the rig's TTL and National Instruments (NI) devices.

    Once they are open, tell the parent the LSL uid of the stream of pulses, if there is one. (The
    parent finds the analog inputs' stream as it finds any amplifier's.) Background threads then
    send pulses and read inputs until the parent has gone.
    """
    rig = Rig.model_validate(parent.settings["rig"])
    run_id = parent.settings["run_id"]
    with contextlib.ExitStack() as clean_up:
        pulser = None
        uids = []
        if rig.triggers.device != "none":
            pulser, uid = _start_pulsing(parent, rig, run_id)
            clean_up.callback(pulser.close)
            if rig.triggers.port:  # A rig may have only lines that hold a level, and no pulses.
                uids.append(uid)
        inputs = []
        if rig.ni.key_port:
            inputs.append(_open_keys(parent, rig))
        if rig.ni.device:
            inputs.append(_open_acquisition(rig, run_id))
        parent.tell(uids=uids)
        for source in inputs:
            thread = threading.Thread(target=_keep_reading, args=(parent, source), daemon=True)
            thread.start()
            clean_up.callback(thread.join, _THREAD_END_SECONDS)
        parent.gone.wait()
        if pulser:
            pulser.close()  # Set the lines to 0 at once, before waiting for the threads.


if __name__ == "__main__":
    serve(_serve)
