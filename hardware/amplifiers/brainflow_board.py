"""The process that reads a BrainFlow board and publishes it as an LSL stream, on our clock."""

import contextlib
import re
import time
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any

import numpy as np
from pylsl import local_clock

from hardware.amplifiers.brainflow_extra import board_shim
from hardware.amplifiers.packets import PacketCounter
from hardware.children import Parent, serve
from hardware.clocks import SampleClock, offset_to_lsl
from hardware.errors import HardwareError
from hardware.lsl.outlets import Channel, LslOutlet, StreamSpec
from hardware.rig import BrainFlowSettings, Rig

# The times are choices of ours.
_CHUNK_SECONDS = 0.02
"""How often the board is read."""
_SILENT_SECONDS = 5.0
"""A board that sends nothing for this long is opened again."""
_START_SECONDS = 15.0
"""How long a board may take to send its first second of samples."""
_RETRY_SECONDS = 1
_FRESH_SECONDS = 0.5
"""A stamp from BrainFlow is believed if it is no older than this."""
_MAX_DRIFT = 0.02
"""In seconds a second. Low-cost boards can be far from their nominal rate."""
_SENSORS = ("accel", "gyro", "analog", "ppg", "eda", "temperature")
_WIRED_BY_HAND = ("cyton", "ganglion", "freeeeg", "pieeg", "neuropawn")
"""Boards on which any electrode can be plugged into any input."""

Description = dict[str, Any]
"""BrainFlow's facts about a board: its name and rate, and which rows of its data hold what."""


def _normalised(name: str) -> str:
    """Reduce a board's name to lower-case letters and digits, without "board" and "file"."""
    return re.sub("[^a-z0-9]|board|file", "", name.lower())


def board_id(name: str, setting: str) -> int:
    """Return BrainFlow's id for a board, given its name in any spelling or the id as text.

    If there is no such board, the error names the rig's ``setting`` and the nearest names.
    """
    ids = {}
    for board in board_shim().BoardIds:
        spelling = board.name.lower().replace("_board", "").replace("_", "-")
        ids[spelling] = int(board.value)
    del ids["no"]  # BrainFlow's NO_BOARD.
    for spelling, number in ids.items():
        if _normalised(name) == _normalised(spelling) or name == str(number):
            return number
    nearest = get_close_matches(name.lower(), ids, n=3, cutoff=0.0)
    raise HardwareError(
        f"BrainFlow has no board {name!r}. Set brainflow.{setting} to one such as "
        f"{', '.join(repr(spelling) for spelling in nearest)}."
    )


class _Board:
    """A BrainFlow board that can be started again after a stop. Faults are ``HardwareError``."""

    def __init__(self, settings: BrainFlowSettings) -> None:
        self._settings = settings
        self._shim = board_shim()
        board = board_id(settings.board, "board")
        params = self._shim.BrainFlowInputParams()
        params.serial_port = settings.port
        for name in ("mac_address", "ip_address", "ip_port", "serial_number", "other_info", "file"):
            setattr(params, name, getattr(settings, name))
        # The ids below the synthetic board's are of boards that pass on another board's samples.
        if board < self._shim.BoardIds.SYNTHETIC_BOARD:
            params.master_board = board_id(settings.master_board, "master_board")
        with self._errors_explained():
            self._board = self._shim.BoardShim(board, params)
            self.description: Description = self._board.get_board_descr(self._board.get_board_id())
        self.rate = float(self.description["sampling_rate"])

    @contextlib.contextmanager
    def _errors_explained(self) -> Iterator[None]:
        """Turn BrainFlow's errors into a ``HardwareError`` with a remedy."""
        try:
            yield
        except self._shim.BrainFlowError as error:
            settings = self._settings
            error_name = str(error).partition(":")[0]
            address = settings.port or settings.file or settings.ip_address or settings.mac_address
            raise HardwareError(
                f"The board {settings.board!r} at {address or 'no port'} does not work "
                f"({error_name}). Switch it on, plug in its dongle, close other programs that use "
                "it, and check the settings under [brainflow]."
            ) from None

    def start(self) -> np.ndarray:
        """Start the board, wait for its first second of data, and return that: (rows, samples)."""
        with self._errors_explained():
            self._board.prepare_session()
            self._board.start_stream()
            deadline = local_clock() + _START_SECONDS
            while self._board.get_board_data_count() < self.rate:
                if local_clock() > deadline:
                    raise HardwareError(
                        f"The board {self._settings.board!r} sends no samples. Check its battery, "
                        "and switch it off and on."
                    )
                time.sleep(_CHUNK_SECONDS)
        return self.read()

    def read(self) -> np.ndarray:
        """Return the data since the last read, shape (rows, samples), without waiting."""
        with self._errors_explained():
            return np.asarray(self._board.get_board_data())

    def stop(self) -> None:
        """Let go of the board, whether or not it had started."""
        with contextlib.suppress(self._shim.BrainFlowError):
            self._board.release_session()


def _channels_by_row(description: Description, labels: tuple[str, ...]) -> dict[int, Channel]:
    """Return the channel for each row of the board's data that is published, the EEG first.

    The EEG inputs take ``labels`` in order, or else the board's own; those left over are Ch<n>.
    """
    eeg_rows = description.get("eeg_channels") or description.get("emg_channels") or []
    if len(labels) > len(eeg_rows):
        raise HardwareError(
            f"eeg.labels has {len(labels)} names, and the board has {len(eeg_rows)} EEG inputs. "
            "Name those, in order."
        )
    names = labels or description.get("eeg_names", "").split(",")
    channels = {}
    for index, row in enumerate(eeg_rows):
        name = names[index] if index < len(names) else ""
        channels[row] = Channel(name or f"Ch{index + 1}", "EEG", "microvolts")
    for sensor in _SENSORS:
        for number, row in enumerate(description.get(f"{sensor}_channels", []), 1):
            channels.setdefault(row, Channel(f"{sensor.capitalize()}{number}", "Misc"))
    if "battery_channel" in description:
        channels[description["battery_channel"]] = Channel("Battery", "Misc", "percent")
    return channels


class _Converter:
    """Turns a started board's data into the samples and times of an LSL stream.

    ``first_data``, (rows, samples), shows whether the board's package counter can be used.
    """

    def __init__(self, board: _Board, first_data: np.ndarray, rig: Rig) -> None:
        self._board = board
        self._channels = _channels_by_row(board.description, rig.eeg.labels)
        self._is_simulated = board.description["name"] == "Synthetic" or bool(rig.brainflow.file)
        self._clock = SampleClock(board.rate, _MAX_DRIFT)
        self._counter_row = board.description.get("package_num_channel")
        self._counter = None
        if self._counter_row is not None:
            self._counter = PacketCounter.of(first_data[self._counter_row], board.rate)

    def stream_spec(self, source_id: str) -> StreamSpec:
        """Describe the stream: the board's channels, then a counter if the board has one."""
        channels = list(self._channels.values())
        notes = {}
        if self._is_simulated:
            notes["simulated"] = "true"
        if self._counter:
            channels.append(Channel("Counter", "Misc", "samples"))
            notes["acquisition/counter"] = "Counter"
        name = f"{self._board.description['name']} (BrainFlow)"
        return StreamSpec(name, "EEG", source_id, channels, self._board.rate, "double64", notes)

    def convert(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Take the board's next (rows, samples). Return (time, channel), and the LSL times.

        With a package counter the times are evenly spaced, and a loss leaves a gap. Without one
        they are BrainFlow's arrival times.
        """
        unix_times = data[self._board.description["timestamp_channel"]]
        arrivals = unix_times + offset_to_lsl(time.time)
        published_rows = data[list(self._channels)]
        if not self._counter:
            return published_rows.T, arrivals
        numbers = self._counter.number(data[self._counter_row], arrivals)
        # A board's stamps may be on its own clock. One from the future, or long ago, is not used.
        age = local_clock() - arrivals[-1]
        arrived = arrivals[-1] if 0 <= age < _FRESH_SECONDS else local_clock()
        return np.vstack([published_rows, numbers]).T, self._clock.stamp(numbers, arrived)


def _publish(parent: Parent, board: _Board, first_data: np.ndarray, rig: Rig) -> None:
    """Publish a started board until it falls silent or the parent goes.

    The stream then ends, as any amplifier's would. ``first_data`` is not published.
    """
    converter = _Converter(board, first_data, rig)
    spec = converter.stream_spec(parent.settings["source_id"])
    converter.convert(first_data)  # It starts the count, and settles the clock.
    with contextlib.closing(LslOutlet(spec)) as outlet:
        parent.tell(advice=_labelling_advice(rig, board.description))
        last_heard = local_clock()
        while not parent.gone.is_set() and local_clock() - last_heard < _SILENT_SECONDS:
            time.sleep(_CHUNK_SECONDS)
            data = board.read()
            if data.size:
                samples, times = converter.convert(data)
                outlet.push_many(samples, times)
                last_heard = local_clock()


def _labelling_advice(rig: Rig, description: Description) -> str:
    """Return advice to name the electrodes of a hand-wired board; "" if there is no need."""
    is_wired_by_hand = _normalised(rig.brainflow.board).startswith(_WIRED_BY_HAND)
    if rig.eeg.labels or not is_wired_by_hand:
        return ""
    advice = "Name the electrodes, in the order of the pins, as eeg.labels in the rig."
    if "eeg_names" in description:
        return f"The labels {description['eeg_names']} hold only if the cap is wired so. {advice}"
    return advice


def _serve(parent: Parent) -> None:
    """The board's process: publish the board until the parent has gone.

    A board that never started is an error. One that fails later is tried again and again.
    """
    rig = Rig.model_validate(parent.settings["rig"])
    board = _Board(rig.brainflow)
    _channels_by_row(board.description, rig.eeg.labels)  # Refuses too many labels before the start.
    has_started = False
    while not parent.gone.is_set():
        try:
            first_data = board.start()
            has_started = True
            _publish(parent, board, first_data, rig)
        except HardwareError:
            if not has_started:
                raise
            parent.gone.wait(_RETRY_SECONDS)
        finally:
            board.stop()


if __name__ == "__main__":
    serve(_serve)
