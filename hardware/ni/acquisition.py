"""An analog amplifier, sampled by an NI device and published as an LSL stream."""

import numpy as np
from pylsl import local_clock

from hardware.clocks import SampleClock
from hardware.lsl.outlets import Channel, Outlet, StreamSpec
from hardware.ni.tasks import NiInputs
from hardware.rig import LEVEL_CHANNELS, Rig

_CHUNK_SECONDS = 0.02
"""A choice of ours: the samples are read and published in chunks of this length."""


def stream_spec(rig: Rig, source_id: str, rate: float) -> StreamSpec:
    """Return the LSL header for the analog inputs of the rig's National Instruments device.

    ``rate`` is the device's actual sampling rate in Hz.
    """
    channels = [_channel(label, rig.loopbacks) for label in rig.ni.channels]
    notes = {"acquisition/gain": f"{rig.ni.gain:g}"}
    name = f"NI {rig.ni.device}"
    return StreamSpec(name, "EEG", source_id, channels, rate, "float32", notes)


def _channel(label: str, loopbacks: set[str]) -> Channel:
    """Return an analog input's channel, with the type and unit that its label implies.

    ``loopbacks`` are the labels of inputs that record our own screen, sound or TTL lines.
    """
    if label in loopbacks:
        return Channel(label, "TTL" if label in LEVEL_CHANNELS else "Loopback", "volts")
    for channel_type in ("EMG", "EOG"):
        if label.startswith(channel_type):
            return Channel(label, channel_type, "microvolts")
    return Channel(label, "EEG", "microvolts")


class Acquisition:
    """Samples the rig's NI inputs: the amplifier's in µV at the scalp, and loopbacks in volts."""

    def __init__(self, rig: Rig) -> None:
        self._inputs = NiInputs(rig.ni)
        self.rate = self._inputs.rate
        """The device's true rate in Hz."""
        self._clock = SampleClock(self.rate)
        self._samples_read = 0
        scalp_microvolts_per_volt = 1e6 / rig.ni.gain
        is_loopback = [label in rig.loopbacks for label in rig.ni.channels]
        # Loopback inputs record our own screen, sound or TTL lines, and stay in volts.
        self._scales = np.where(is_loopback, 1, scalp_microvolts_per_volt)

    def pass_on(self, outlet: Outlet) -> None:
        """Wait for the device's next few samples, and push them to ``outlet`` with LSL times.

        The first chunks are used only to estimate the device's clock, and are dropped, since their
        timestamps may still jump.
        """
        volts = self._inputs.read(max(1, round(_CHUNK_SECONDS * self.rate)))
        was_settled = self._clock.settled
        numbers = self._samples_read + np.arange(len(volts))
        times = self._clock.stamp(numbers, arrived=local_clock())
        self._samples_read += len(volts)
        if was_settled:
            outlet.push_many(volts * self._scales, times)

    def close(self) -> None:
        """Stop sampling, and free the device."""
        self._inputs.close()
