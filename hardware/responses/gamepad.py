"""A gamepad, read by a process of its own so that its rate does not depend on the frames."""

import contextlib
import math
import time
from collections.abc import Callable

from pylsl import local_clock

from hardware.children import Parent, serve, start
from hardware.errors import HardwareError
from hardware.lsl.outlets import LslOutlet
from hardware.responses.stick import Reading, stick_spec
from hardware.rig import GamepadSettings

_AT_REST_SECONDS = 0.25
"""A choice of ours: a stick that stays in the dead zone for this long is at rest."""


class Gamepad:
    """A ``Stick``: a real pad's right stick. ``run_id`` makes its LSL stream unique to the run."""

    _READER = "hardware.responses.gamepad"
    """The module that the reading process runs."""

    def __init__(self, settings: GamepadSettings, run_id: str) -> None:
        child_settings = {"gamepad": settings.model_dump(), "run_id": run_id}
        self._child, ready = start(self._READER, child_settings, "gamepad reader")
        self.name: str = ready["name"]
        self.uid: str = ready["uid"]
        """The uid of the LSL stream with all of the pad's axes and buttons."""
        self._plugged_in = True
        self._last_time: float | None = None
        self._interval_count = 0
        self._interval_seconds = 0.0

    @property
    def connected(self) -> bool:
        """Whether the pad was plugged in at the last ``poll``, and its reading process lives."""
        return self._plugged_in and self._child.alive

    @property
    def rate(self) -> float:
        """The mean number of readings per second so far, while the pad was plugged in."""
        return self._interval_count / self._interval_seconds if self._interval_seconds else 0.0

    def poll(self) -> list[Reading]:
        """Return the readings since the last call, in order, without waiting.

        It also notes whether the pad is plugged in, and sums the intervals for ``rate``.
        """
        readings = []
        for message in self._child.news():
            self._plugged_in = "reading" in message
            if not self._plugged_in:
                self._last_time = None  # Leave the unplugged time out of the rate.
                continue
            read_at, x, y = message["reading"]
            readings.append(Reading(read_at, x, y))
            if self._last_time is not None:
                self._interval_count += 1
                self._interval_seconds = self._interval_seconds + read_at - self._last_time
            self._last_time = read_at
        return readings

    def check_centred(self, dead_zone: float, seconds: float = 3.0) -> float:
        """Wait for the stick to rest inside the dead zone, and return its tilt at rest.

        ``dead_zone`` and the result are fractions of full tilt. Raise ``HardwareError`` if the
        stick is not at rest within ``seconds``.
        """
        deadline = local_clock() + seconds
        tilt = math.inf
        while local_clock() < deadline:
            time.sleep(_AT_REST_SECONDS)
            if readings := self.poll():
                tilt = max(math.hypot(x, y) for _, x, y in readings)
            if tilt < dead_zone:
                return tilt
        if not self.connected:
            raise HardwareError(f"The gamepad {self.name!r} was unplugged. Plug it back in.")
        raise HardwareError(
            f"The right stick of {self.name!r} rests at {tilt:.0%} of full tilt, outside the dead "
            f"zone of {dead_zone:.0%}. Let go of it. If it drifts, use another pad or raise "
            "dead_zone in the protocol."
        )

    def close(self) -> None:
        """End the reading process, and with it the LSL stream."""
        self._child.close()


def read_pad(parent: Parent, before_each: Callable[[], None] = lambda: None) -> None:
    """The reading process: read the pad at the rig's rate until the parent has gone.

    The right stick goes to the parent, and the whole pad to an LSL stream. A pad that is unplugged
    is reported, and opened again when it is back. ``before_each`` is called before every look at
    the pad, so that a simulated one can move.
    """
    from hardware.responses import sdl_pads

    settings = GamepadSettings(**parent.settings["gamepad"])
    sdl_pads.start_sdl(settings)
    before_each()
    sdl_pads.update()
    first_pad = sdl_pads.Pad(settings.name)
    pad: sdl_pads.Pad | None = first_pad
    outlet = LslOutlet(stick_spec(parent.settings["run_id"], settings.rate))
    parent.tell(name=first_pad.name, uid=outlet.uid)
    period = 1 / settings.rate
    while not parent.gone.is_set():
        before_each()
        sdl_pads.update()
        if pad is None:
            with contextlib.suppress(HardwareError):  # It is not back yet.
                pad = sdl_pads.Pad(first_pad.name)
        elif pad.attached:
            now = local_clock()
            sample = pad.read()
            right_x, right_y = sample[:2]
            parent.tell(reading=[now, right_x, right_y])
            outlet.push(sample, now)
        else:
            pad.close()
            pad = None
            parent.tell(unplugged=True)
        time.sleep(period - local_clock() % period)  # Until the next multiple of the period.


if __name__ == "__main__":
    serve(read_pad)
