"""A real speaker. Its own process feeds the card, so a slow frame cannot delay a sound."""

import base64
import contextlib
import math
import sys
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from pylsl import local_clock

from hardware.children import Parent, serve, start
from hardware.errors import HardwareError
from hardware.rig import SoundSettings

# The times are choices of ours.
_MARGIN_SECONDS = 0.1
"""Time for a request to reach the other process, on top of what the card has buffered."""
_ASKED_LATENCY_SECONDS = 0.03
_LONGEST_LATENCY_SECONDS = 5
"""A driver that claims to buffer more than this is not believed."""
_STALLED_SECONDS = 3
"""A card that has asked for no samples for this long has stopped working."""
_POLL_SECONDS = 0.005
_REOPEN_SECONDS = 1
_REMEDY = "Plug in a speaker, and choose it in the system's settings or as sound.device in the rig."


class SoundCard:
    """A ``Speaker``: the rig's sound output. Raises ``HardwareError`` if it does not open."""

    def __init__(self, settings: SoundSettings) -> None:
        self._child, ready = start("hardware.sound.card", settings.model_dump(), "sound player")
        self.name: str = ready["name"]
        self.lead: float = ready["latency"] + _MARGIN_SECONDS
        self._working = True
        self._worst_lateness = 0.0

    def _read_messages(self) -> None:
        """Read the sound process's messages: whether the output works, and how late sounds were."""
        for message in self._child.news():
            self._working = message.get("working", self._working)
            self._worst_lateness = max(self._worst_lateness, message.get("late", 0.0))

    @property
    def connected(self) -> bool:
        """Whether the output works, and the process that feeds it lives."""
        self._read_messages()
        return self._working and self._child.alive

    @property
    def worst_lateness(self) -> float:
        """The most, in seconds, by which a sound has missed its scheduled onset."""
        self._read_messages()
        return self._worst_lateness

    def load(self, name: str, samples: np.ndarray, rate: int) -> None:
        """Send a mono sound (-1 to 1, at ``rate`` Hz) to the sound process; wait until it loads."""
        packed = base64.b64encode(samples.astype("<f4").tobytes()).decode()
        self._child.tell({"load": name, "samples": packed, "rate": rate})
        while "loaded" not in self._child.answer():
            pass

    def play(self, name: str, at: float) -> float:
        """Start a loaded sound at LSL time ``at``, without waiting.

        Return its scheduled onset, which is later if ``at`` is too soon.
        """
        # `lead` is the card's latency plus a safety margin. Half of that margin is still enough.
        earliest = local_clock() + self.lead - _MARGIN_SECONDS / 2
        onset = max(at, earliest)
        self._child.tell({"play": name, "at": onset})
        return onset

    def close(self) -> None:
        """End the sound process."""
        self._child.close()


class ScheduledSound(NamedTuple):
    """Samples at the card's rate, and the LSL time at which the first should be heard."""

    onset: float
    samples: np.ndarray


class Mixer:
    """Puts each sound's first sample where a card at ``rate`` Hz will play it at its onset."""

    def __init__(self, rate: float) -> None:
        self.rate = rate
        self.waiting: deque[ScheduledSound] = deque()
        """Sounds that have not begun, in order. Another thread may append to it."""
        self.lateness: deque[float] = deque()
        """For each sound that has begun, the seconds by which it missed its onset."""
        self._playing = np.zeros(0, np.float32)

    def fill(self, count: int, heard_at: float) -> np.ndarray:
        """Return the next ``count`` output samples, of which the first is heard at ``heard_at``.

        ``heard_at`` is an LSL time. Waiting sounds whose onset falls in this block are mixed in. A
        sound whose onset has passed begins at once, and is played whole.
        """
        while self.waiting:
            samples_until_onset = (self.waiting[0].onset - heard_at) * self.rate
            if samples_until_onset >= count:
                break
            self._mix_in(self.waiting.popleft().samples, delay=max(0, round(samples_until_onset)))
            self.lateness.append(max(0.0, -samples_until_onset / self.rate))
        block = self._playing[:count]
        self._playing = self._playing[count:]
        return np.clip(_padded(block, count), -1, 1)

    def _mix_in(self, samples: np.ndarray, delay: int) -> None:
        """Add a sound to what is yet to be played, ``delay`` samples from now."""
        delayed = np.pad(samples, (delay, 0))
        length = max(len(delayed), len(self._playing))
        self._playing = _padded(self._playing, length) + _padded(delayed, length)


def _padded(samples: np.ndarray, length: int) -> np.ndarray:
    """Return the samples with silence after them, up to ``length``."""
    return np.pad(samples, (0, length - len(samples)))


class _Output:
    """A running PortAudio stream, on the output that ``wanted`` names, that plays its ``mixer``."""

    def __init__(self, wanted: str) -> None:
        try:
            import sounddevice
        except OSError as error:
            raise HardwareError(f"No sound can be played ({error}). Install PortAudio.") from None
        device = _choose_output(sounddevice, wanted)
        self.name = device["name"]
        self.mixer = Mixer(device["default_samplerate"])
        self._last_fed = local_clock()
        try:
            self.stream = sounddevice.OutputStream(
                self.mixer.rate,
                device=device["index"],
                channels=min(2, device["max_output_channels"]),
                latency=_ASKED_LATENCY_SECONDS,
                callback=self._feed,
            )
            self.latency = float(self.stream.latency)
            self.stream.start()
        except sounddevice.PortAudioError as error:
            raise HardwareError(f"{self.name!r} cannot play ({error}). {_REMEDY}") from None

    def _feed(self, out: np.ndarray, count: int, times: Any, _status: Any) -> None:
        """PortAudio's callback: fill every channel of ``out`` (count, channel) from the mixer."""
        self._last_fed = local_clock()
        # The seconds from now until this buffer's first sample reaches the card's converter.
        latency = times.outputBufferDacTime - times.currentTime
        if not 0 < latency < _LONGEST_LATENCY_SECONDS:  # Some drivers give no times.
            latency = self.latency
        out[:] = self.mixer.fill(count, heard_at=self._last_fed + latency)[:, np.newaxis]

    @property
    def working(self) -> bool:
        """Whether the stream runs, and the card has asked for samples lately."""
        return bool(self.stream.active) and local_clock() - self._last_fed < _STALLED_SECONDS


def _wasapi_apis(sounddevice: Any) -> list[dict[str, Any]]:
    """Return PortAudio's host API entries for WASAPI on Windows, and an empty list elsewhere.

    Windows lists each output under several audio APIs. We use WASAPI, because it reports when a
    sample will be played.
    """
    if sys.platform != "win32":
        return []
    return [api for api in sounddevice.query_hostapis() if "WASAPI" in api["name"]]


def list_outputs(sounddevice: Any) -> list[dict[str, Any]]:
    """Return the ``sounddevice`` module's entry for each output; on Windows, WASAPI's only."""
    outputs = []
    for api in _wasapi_apis(sounddevice) or sounddevice.query_hostapis():
        for index in api["devices"]:
            device = sounddevice.query_devices(index)
            if device["max_output_channels"]:
                outputs.append(device)
    return outputs


def _default_output_index(sounddevice: Any) -> int:
    """Return the index of the system's default output; on Windows, under WASAPI."""
    if wasapi := _wasapi_apis(sounddevice):
        return wasapi[0]["default_output_device"]
    return sounddevice.default.device[1]  # The pair is the input, then the output.


def _choose_output(sounddevice: Any, wanted: str) -> dict[str, Any]:
    """Return the sound output named ``wanted``, or else the one whose name contains it.

    If ``wanted`` is empty, return the system's default output. Raise ``HardwareError`` if no output
    matches, or several do.
    """
    outputs = list_outputs(sounddevice)
    default = _default_output_index(sounddevice)
    matches = []
    for output in outputs:
        if output["name"] == wanted or (not wanted and output["index"] == default):
            matches.append(output)
    if wanted and not matches:
        matches = [output for output in outputs if wanted.lower() in output["name"].lower()]
    if len(matches) == 1:
        return dict(matches[0])
    if not outputs:
        raise HardwareError(f"No speaker was found. {_REMEDY}")
    raise HardwareError(
        f"{len(matches)} sound outputs match sound.device = {wanted!r}. Set it to one of "
        f"{', '.join(repr(output['name']) for output in outputs)}."
    )


def _resampled(samples: np.ndarray, from_rate: int, to_rate: int) -> np.ndarray:
    """Return one channel of sound at another rate in Hz."""
    if from_rate == to_rate:
        return samples
    from scipy.signal import resample_poly

    divisor = math.gcd(from_rate, to_rate)
    resampled = resample_poly(samples, up=to_rate // divisor, down=from_rate // divisor)
    return np.asarray(resampled, np.float32)


def _try_to_reopen(broken: _Output) -> _Output | None:
    """Close a failed sound output and open it again. Return the new output, or None on failure.

    A different sampling rate counts as failure, since the loaded sounds were resampled to the old
    rate.
    """
    import sounddevice

    with contextlib.suppress(sounddevice.PortAudioError, HardwareError):
        broken.stream.close()
        # PortAudio lists devices only when it starts.
        sounddevice._terminate()
        sounddevice._initialize()
        output = _Output(broken.name)
        if output.mixer.rate == broken.mixer.rate:
            return output
        output.stream.close()
    return None


def _wait_for_output(parent: Parent, broken: _Output) -> _Output:
    """Keep trying to reopen a failed sound output, and return the new output.

    If the parent process goes first, give up and return ``broken``.
    """
    while not parent.gone.wait(_REOPEN_SECONDS):
        if output := _try_to_reopen(broken):
            return output
    return broken


def _play(parent: Parent) -> None:
    """The sound process: load and schedule sounds as the parent asks, until it has gone.

    The parent is told how late each sound began, and when the output fails and is back.
    """
    output = _Output(parent.settings["device"])
    sounds: dict[str, np.ndarray] = {}
    parent.tell(name=output.name, latency=output.latency)
    while not parent.gone.wait(_POLL_SECONDS):
        for message in parent.news():
            if "load" in message:
                samples = np.frombuffer(base64.b64decode(message["samples"]), "<f4")
                card_rate = round(output.mixer.rate)
                sounds[message["load"]] = _resampled(samples, message["rate"], card_rate)
                parent.tell(loaded=True)
            else:
                output.mixer.waiting.append(ScheduledSound(message["at"], sounds[message["play"]]))
        while output.mixer.lateness:
            parent.tell(late=output.mixer.lateness.popleft())
        if not output.working:
            parent.tell(working=False)
            output = _wait_for_output(parent, output)
            parent.tell(working=True)


if __name__ == "__main__":
    serve(_play)
