"""NI-DAQmx tasks: digital output, analog input and keys."""

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence

import nidaqmx
import numpy as np
from nidaqmx.constants import AcquisitionType, LineGrouping, TerminalConfiguration
from nidaqmx.errors import DaqNotFoundError, DaqNotSupportedError, Error
from nidaqmx.stream_readers import AnalogMultiChannelReader

from hardware.errors import HardwareError
from hardware.rig import NiSettings

_MOST_LINES = 32
"""A port is read and written as one 32-bit number."""
_LINE_RANGE = re.compile(r"(?i)(?P<port>.*)/line(?P<first>\d+)(?::(?:line)?(?P<last>\d+))?")
"""Such as Dev1/port0/line4, Dev1/port0/line4:7 or Dev1/port0/line4:line7."""
# Choices of ours: how much the driver holds for us, and how long a read may wait.
_BUFFER_SECONDS = 30
_READ_TIMEOUT_SECONDS = 2.0

_NO_LINE = "the device has no such line or input. Check the port or the number of channels"
_REMOVED = "the device was unplugged. Plug it back in"
_EXPLANATION_BY_CODE = {
    -200220: "there is no device of that name. Plug it in, and look up its name in NI MAX",
    -200170: _NO_LINE,
    -200430: _NO_LINE,
    -200077: "the device does not support a setting. A USB-6008 has 8 single-ended inputs of "
    "±10 V, or 4 differential ones. Check ni.range_volts and ni.terminal",
    -200081: "the rate is too high. A USB-6008's channels share 10,000 samples a second. "
    "Lower ni.rate",
    -200279: "samples were overwritten before they were read. Close other programs",
    -50103: "another program is using it. Close that program, or NI MAX's test panel",
    -200045: _REMOVED,
    -88709: _REMOVED,
}


@contextlib.contextmanager
def _errors_explained(name: str) -> Iterator[None]:
    """Turn errors of National Instruments' driver into a ``HardwareError`` with a remedy.

    ``name`` is the port or the inputs in use, for the message.
    """
    try:
        yield
    except (DaqNotFoundError, DaqNotSupportedError):
        raise HardwareError(
            f"{name!r} needs the NI-DAQmx driver, which is not installed. Install it from ni.com."
        ) from None
    except Error as error:
        code = getattr(error, "error_code", 0)
        why = _EXPLANATION_BY_CODE.get(code)
        if why is None:
            first_line = str(error).splitlines()[0]
            why = f"{first_line} Test it in NI MAX"
        raise HardwareError(f"NI {name!r}: {why} (error {code}).") from None


def line_numbers(name: str) -> list[int] | None:
    """Return the digital lines in an NI-DAQmx name: [4, 5, 6, 7] for ``Dev1/port0/line4:7``.

    Return None if it names a whole port. The numbers are also the lines' bit positions in the
    port's value, since the driver does not shift the selected lines down to bit 0.
    """
    ranges = [_LINE_RANGE.fullmatch(part.strip()) for part in name.split(",")]
    matches = [match for match in ranges if match]
    if not matches:
        return None
    ports = {match["port"].lower().strip("/") for match in matches}
    also_names_a_whole_port = len(matches) < len(ranges)
    if len(ports) > 1 or also_names_a_whole_port:
        raise HardwareError(f"NI {name!r} names lines of several ports. Use the lines of one.")
    lines: list[int] = []
    for match in matches:
        first = int(match["first"])
        last = int(match["last"] or match["first"])
        if max(first, last) >= _MOST_LINES:
            raise HardwareError(f"NI {name!r}: {_NO_LINE}.")
        step = 1 if first <= last else -1
        lines.extend(range(first, last + step, step))
    return lines


class _Task:
    """An NI-DAQmx task on the channels ``name``, started once ``set_up`` has added them to it."""

    def __init__(self, name: str, set_up: Callable[[nidaqmx.Task], None]) -> None:
        self._name = name
        with _errors_explained(name):
            self._task = nidaqmx.Task()
            try:
                set_up(self._task)
                self._task.start()
            except Error:
                self._release()
                raise

    def _release(self) -> None:
        """Close the task, ignoring the error of a device that has gone."""
        with contextlib.suppress(Error):
            self._task.close()

    def close(self) -> None:
        """Close the task, so that other programs can use the device."""
        self._release()


class NiPort(_Task):
    """TTL output on an NI ``port``, such as "Dev1/port0", or on some of its lines.

    It is one channel for the whole port, started once, so that a write is one integer.
    """

    def __init__(self, port: str) -> None:
        picked_lines = line_numbers(port)

        def set_up(task: nidaqmx.Task) -> None:
            task.do_channels.add_do_chan(port, line_grouping=LineGrouping.CHAN_FOR_ALL_LINES)

        super().__init__(port, set_up)
        with _errors_explained(port):
            self.lines = int(self._task.out_stream.do_num_booleans_per_chan)
            """How many lines there are."""
        self._line_numbers = picked_lines or range(self.lines)
        self.write(0)  # The lines are high until written.

    def write(self, value: int) -> None:
        """Set the lines to the bits of ``value``: its lowest bit goes to the first line named."""
        port_value = 0
        for position, line in enumerate(self._line_numbers):
            bit = (value >> position) & 1
            port_value += bit << line
        with _errors_explained(self._name):
            # The driver takes a bool for a single line, and an integer for several.
            self._task.write(port_value if self.lines > 1 else bool(port_value))

    def probe(self) -> None:
        """Raise ``HardwareError`` if the device has gone, by reading the lines back."""
        with _errors_explained(self._name):
            self._task.read()

    def close(self) -> None:
        """Set the lines to 0, if the device still works, and free it."""
        with contextlib.suppress(HardwareError):
            self.write(0)
        super().close()


class NiKeys(_Task):
    """Response keys, each on one line of the digital port ``settings.key_port``."""

    def __init__(self, settings: NiSettings) -> None:
        port = settings.key_port
        self._line_numbers: Sequence[int] = line_numbers(port) or range(_MOST_LINES)
        if len(self._line_numbers) == 1:
            self._line_numbers = [0]  # The driver reads a single line as a bool, so as bit 0.

        def set_up(task: nidaqmx.Task) -> None:
            task.di_channels.add_di_chan(port, line_grouping=LineGrouping.CHAN_FOR_ALL_LINES)

        super().__init__(port, set_up)
        self._settings = settings

    def read(self) -> set[str]:
        """Read the digital port, and return the names of the response keys that are down."""
        with _errors_explained(self._name):
            port_value = int(self._task.read())
        level_when_pressed = 0 if self._settings.pressed_is_low else 1
        down = set()
        for line, key in zip(self._line_numbers, self._settings.keys, strict=False):
            level = (port_value >> line) & 1
            if level == level_when_pressed:
                down.add(key)
        return down


class NiInputs(_Task):
    """The analog inputs from ai0 on, one for each of ``settings.channels``, sampled without end."""

    def __init__(self, settings: NiSettings) -> None:
        self._channel_count = len(settings.channels)
        name = f"{settings.device}/ai0:{self._channel_count - 1}"
        if settings.terminal == "differential":
            terminal = TerminalConfiguration.DIFF
        else:
            terminal = TerminalConfiguration.RSE  # Referenced single-ended.

        def set_up(task: nidaqmx.Task) -> None:
            task.ai_channels.add_ai_voltage_chan(
                name,
                terminal_config=terminal,
                min_val=-settings.range_volts,
                max_val=settings.range_volts,
            )
            task.timing.cfg_samp_clk_timing(
                settings.rate,
                sample_mode=AcquisitionType.CONTINUOUS,
                samps_per_chan=round(_BUFFER_SECONDS * settings.rate),
            )
            self.rate = float(task.timing.samp_clk_rate)  # May differ from the requested rate.

        super().__init__(name, set_up)
        self._reader = AnalogMultiChannelReader(self._task.in_stream)

    def read(self, count: int) -> np.ndarray:
        """Wait for the next ``count`` samples. Return volts, shape (time, channel)."""
        volts = np.empty((self._channel_count, count))
        with _errors_explained(self._name):
            self._reader.read_many_sample(volts, count, timeout=_READ_TIMEOUT_SECONDS)
        return volts.T
