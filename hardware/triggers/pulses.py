"""Turns codes into pulses, and holds levels."""

import contextlib
import heapq
import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from typing import NamedTuple

from pylsl import local_clock

from hardware.errors import HardwareError
from hardware.rig import TriggerSettings
from hardware.triggers.ports import Port, open_port

_PROBE_SECONDS = 0.1
"""A choice of ours: how often an idle device is asked whether it is still there."""
_RETRY_SECONDS = 0.5
"""A choice of ours: how often a device that has failed is tried again."""
_CODE_LINES = 8
"""A code is one byte."""


class Pulse(NamedTuple):
    """A TTL code to send. Of those that wait, the lowest ``rank`` goes first, then ``number``."""

    rank: int
    number: int
    """The number of its event in the run."""
    code: int


class Pulser:
    """Sends codes as pulses, each followed by a gap as long, and holds a level on a second port.

    A thread of its own ends each pulse, sends those that wait, and reopens a device that failed.
    ``report`` is told of a fault, and told None when the device is back. ``sent`` is told each
    pulse with the LSL time at which it left.
    """

    def __init__(
        self,
        settings: TriggerSettings,
        report: Callable[[str | None], None],
        sent: Callable[[Pulse, float], None] = lambda pulse, time: None,
    ) -> None:
        self._settings = settings
        self._report_fault = report
        self._on_pulse_sent = sent
        self._waiting: list[Pulse] = []
        """A heap, so the next to send comes first."""
        self._pulse_is_on = False
        self._hold_until = -math.inf
        """The LSL time at which the present pulse, or the gap after one, has lasted enough."""
        self._broken = False
        self._lock = threading.Lock()
        self._wake_thread = threading.Event()
        self._closing = threading.Event()
        self._open_ports()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def send(self, pulses: Iterable[Pulse], level: int | None = None) -> None:
        """Queue TTL pulses, and set the level port to ``level`` unless that is None.

        The level port is a second port, whose lines hold their value until it is next set. If the
        pulse port is free, the first pulse is written at once, on the caller's thread. While the
        device is faulty, everything is dropped.
        """
        with self._using_ports():
            if self._broken:
                return  # A late pulse would mark the wrong moment.
            if self._code_port:
                for pulse in pulses:
                    heapq.heappush(self._waiting, pulse)
            self._advance()
            if level is not None and self._level_port:
                self._level_port.write(level)
        self._wake_thread.set()

    def close(self) -> None:
        """Finish the pulses that are waiting, and leave every line at 0."""
        self._closing.set()
        self._wake_thread.set()
        self._thread.join()

    def _open_ports(self) -> None:
        """Open the port for pulsed codes and the port for held levels, or neither if one fails."""
        with ExitStack() as opened:
            self._code_port = self._open_port(self._settings.port, opened)
            # Only a National Instruments port has `lines`, and can have fewer than 8.
            lines = getattr(self._code_port, "lines", _CODE_LINES)
            if lines < _CODE_LINES:
                raise HardwareError(
                    f"triggers.port is {self._settings.port!r}, which has {lines} lines, and codes "
                    "need 8. Use port0 for the codes, and port1 as level_port."
                )
            self._level_port = self._open_port(self._settings.level_port, opened)
            self._ports = opened.pop_all()

    def _open_port(self, name: str, opened: ExitStack) -> Port | None:
        """Return the open port, which ``opened`` will close; None if ``name`` is empty."""
        if not name:
            return None
        return opened.enter_context(closing(open_port(self._settings, name)))

    @contextlib.contextmanager
    def _using_ports(self) -> Iterator[None]:
        """Hold the lock. On a fault, drop the waiting pulses, close the ports and report it."""
        with self._lock:
            try:
                yield
            except HardwareError as error:
                self._broken = True
                self._pulse_is_on = False
                self._waiting = []
                self._ports.close()
                self._report_fault(str(error))

    def _advance(self) -> None:
        """End the current pulse, or else start the next waiting one, if the time has come.

        Each pulse, and the gap after it, lasts at least ``pulse_ms``. The caller must hold the
        lock.
        """
        has_work = self._pulse_is_on or bool(self._waiting)
        if not self._code_port or not has_work or local_clock() < self._hold_until:
            return
        if self._pulse_is_on:
            pulse = None
            self._code_port.write(0)
        else:
            pulse = heapq.heappop(self._waiting)
            self._code_port.write(pulse.code)
        now = local_clock()
        self._pulse_is_on = pulse is not None
        self._hold_until = now + self._settings.pulse_ms / 1000
        if pulse is not None:
            self._on_pulse_sent(pulse, now)

    def _work(self) -> None:
        """On a thread: time the pulses, and check or reopen the device when there are none.

        Once closing is requested and no pulse is left, close the ports and return.
        """
        while True:
            self._wake_thread.clear()
            if self._pulse_is_on or self._waiting:
                # On Windows a wait with a timeout lasts a multiple of 15.6 ms. A sleep does not.
                time.sleep(max(0.0, self._hold_until - local_clock()))
                with self._using_ports():
                    self._advance()
            elif self._closing.is_set():
                break
            elif self._broken:
                self._try_to_reopen()
            else:
                woken = self._wake_thread.wait(_PROBE_SECONDS)
                if not woken:
                    self._probe()
        with self._lock:
            self._broken = True  # So that a later send does nothing.
            self._ports.close()

    def _probe(self) -> None:
        """Ask each open port whether it is still there, so that a fault shows between pulses."""
        with self._using_ports():
            if self._broken:
                return
            for port in (self._code_port, self._level_port):
                if port:
                    port.probe()

    def _try_to_reopen(self) -> None:
        """After a pause, try once to open the failed device, and report if it is back."""
        is_closing = self._closing.wait(_RETRY_SECONDS)
        if is_closing:
            return
        with contextlib.suppress(HardwareError):
            self._open_ports()
            self._broken = False
            self._report_fault(None)
