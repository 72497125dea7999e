"""Digital output ports: NI-DAQmx, a serial trigger box and the parallel port."""

import contextlib
from collections.abc import Iterator
from typing import Protocol

from hardware.errors import HardwareError
from hardware.rig import TriggerSettings


class Port(Protocol):
    """Digital output lines. They are 0 once the port is open, and again once it is closed.

    Every fault is a ``HardwareError``.
    """

    def write(self, value: int) -> None:
        """Set the lines to the bits of ``value``, and leave them so."""

    def probe(self) -> None:
        """Raise ``HardwareError`` if the device was disconnected. No line is changed."""

    def close(self) -> None:
        """Set the lines to 0, if the device still works, and let go of it."""


def open_port(settings: TriggerSettings, name: str) -> Port:
    """Open the port ``name``, such as "COM3", on the kind of device that ``settings`` give."""
    if settings.device == "ni":
        from hardware.ni.tasks import NiPort

        return NiPort(name)
    if settings.device == "serial":
        return SerialPort(name, settings.baud)
    return ParallelPort(name)


class SerialPort:
    """A ``Port``: a trigger box that sets its lines to each byte that it is sent."""

    def __init__(self, name: str, baud: int) -> None:
        import serial

        self._name = name
        with self._errors_explained():
            self._serial = serial.Serial(name, baud, write_timeout=0.5, exclusive=True)
        self.write(0)

    @contextlib.contextmanager
    def _errors_explained(self) -> Iterator[None]:
        """Turn pyserial's errors into a ``HardwareError`` with a remedy and the list of ports."""
        try:
            yield
        except (OSError, ValueError) as error:
            from serial.tools.list_ports import comports

            available = ", ".join(port.device for port in comports()) or "none"
            raise HardwareError(
                f"The serial port {self._name!r} does not work ({error}). Plug the trigger box "
                "in, close other programs that use it, and check triggers.port. "
                f"Ports: {available}."
            ) from None

    def write(self, value: int) -> None:
        """Set the lines to the bits of ``value``, from 0 to 255."""
        with self._errors_explained():
            self._serial.write(bytes([value]))

    def probe(self) -> None:
        """Raise ``HardwareError`` if the box was disconnected, by reading any pending input."""
        with self._errors_explained():
            self._serial.read(self._serial.in_waiting)

    def close(self) -> None:
        """Set the lines to 0, if the box still works, and close the port."""
        with contextlib.suppress(HardwareError):
            self.write(0)
        self._serial.close()


class ParallelPort:
    """A ``Port``: the parallel port at ``address``, such as "0x378" or "/dev/parport0"."""

    def __init__(self, address: str) -> None:
        self._address = address
        with self._errors_explained():
            from psychopy import parallel

            if parallel.ParallelPort is None:
                raise OSError("no driver is installed")
            is_hexadecimal = address.lower().startswith("0x")
            self._port = parallel.ParallelPort(int(address, 16) if is_hexadecimal else address)
        self.write(0)

    @contextlib.contextmanager
    def _errors_explained(self) -> Iterator[None]:
        """Turn any error of the driver into a ``HardwareError`` with a remedy."""
        try:
            yield
        except Exception as error:  # PsychoPy's drivers raise bare exceptions.
            raise HardwareError(
                f"The parallel port {self._address!r} does not work ({error}). Check "
                "triggers.port. Windows needs the InpOut driver; Linux needs the ppdev module "
                "and membership of the lp group."
            ) from None

    def write(self, value: int) -> None:
        """Set the lines to the bits of ``value``, from 0 to 255."""
        with self._errors_explained():
            self._port.setData(value)

    def probe(self) -> None:
        """Raise ``HardwareError`` if the port no longer works, by reading its data lines."""
        with self._errors_explained():
            self._port.readData()

    def close(self) -> None:
        """Set the lines to 0, if the port still works, and drop the driver, which frees it."""
        with contextlib.suppress(HardwareError):
            self.write(0)
        del self._port
