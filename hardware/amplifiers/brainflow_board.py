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
"""In seconds per second. Low-cost boards can be far from their nominal rate."""
_SENSORS = ("accel", "gyro", "analog", "ppg", "eda", "temperature")
_WIRED_BY_HAND = ("cyton", "ganglion", "freeeeg", "pieeg", "neuropawn")
"""Boards on which any electrode can be plugged into any input."""

BoardDescription = dict[str, Any]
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
        # Boards with an id below the synthetic board's, such as playback, only relay the samples
        # of another board, which BrainFlow calls the master board.
        if board < self._shim.BoardIds.SYNTHETIC_BOARD:
            params.master_board = board_id(settings.master_board, "master_board")
        with self._errors_explained():
            self._board = self._shim.BoardShim(board, params)
            self.description: BoardDescription = self._board.get_board_descr(
                self._board.get_board_id()
            )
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
        """Start the board, wait for its first second of data, and return that data.

        The shape is (rows, samples). BrainFlow has one row per channel, counter or timestamp.
        """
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
        """Release the board's BrainFlow session, whether or not the board had started."""
        with contextlib.suppress(self._shim.BrainFlowError):
            self._board.release_session()


def _channels_by_row(description: BoardDescription, labels: tuple[str, ...]) -> dict[int, Channel]:
    """Map row numbers in a BrainFlow board's data to the LSL channels that they become.

    ``description`` is BrainFlow's dictionary of which rows hold what. The EEG rows come first, then
    other sensors and the battery. The EEG rows are named by ``labels`` in order or, if there are
    none, by the board's default names. A row that gets no name is called Ch<n>.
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
        """Return the LSL header: the board's channels, then a sample counter if there is one."""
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
        """Convert the board's next data, shape (rows, samples), for publishing over LSL.

        Return the samples, shape (time, channel), and the LSL time of each. If the board has a
        usable package counter, the last channel is the sample number, the times are evenly spaced,
        and lost samples leave a gap. Otherwise the times are BrainFlow's arrival times.
        """
        unix_times = data[self._board.description["timestamp_channel"]]
        arrivals = unix_times + offset_to_lsl(time.time)
        published_rows = data[list(self._channels)]
        if not self._counter:
            return published_rows.T, arrivals
        sample_numbers = self._counter.number(data[self._counter_row], arrivals)
        # A board may stamp samples with its own clock. If the last timestamp is in the future or
        # too old, the present time is used as the chunk's arrival time instead.
        age = local_clock() - arrivals[-1]
        arrived = arrivals[-1] if 0 <= age < _FRESH_SECONDS else local_clock()
        samples = np.vstack([published_rows, sample_numbers]).T
        return samples, self._clock.stamp(sample_numbers, arrived)


def _publish(parent: Parent, board: _Board, first_data: np.ndarray, rig: Rig) -> None:
    """Publish a started board over LSL until it stops sending or the parent process has gone.

    The stream then ends, as any amplifier's would. ``first_data``, the board's first second of
    data, is not published.
    """
    converter = _Converter(board, first_data, rig)
    spec = converter.stream_spec(parent.settings["source_id"])
    converter.convert(first_data)  # Only to initialise the sample counter and the clock.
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


def _labelling_advice(rig: Rig, description: BoardDescription) -> str:
    """Return advice to name the electrodes in the rig file, or "" if none is needed.

    It is needed if the rig gives no labels, and the board is one on which any electrode can be
    plugged into any input, so that BrainFlow's default names in ``description`` may be wrong.
    """
    is_wired_by_hand = _normalised(rig.brainflow.board).startswith(_WIRED_BY_HAND)
    if rig.eeg.labels or not is_wired_by_hand:
        return ""
    advice = "Name the electrodes, in the order of the pins, as eeg.labels in the rig."
    if "eeg_names" in description:
        return f"The labels {description['eeg_names']} hold only if the cap is wired so. {advice}"
    return advice


def _serve(parent: Parent) -> None:
    """Run the board's helper process: publish the board over LSL until the parent has gone.

    If the first start fails, raise ``HardwareError``. After a later failure, keep restarting.
    """
    rig = Rig.model_validate(parent.settings["rig"])
    board = _Board(rig.brainflow)
    # Called only to raise its error for too many labels before the board is started.
    _channels_by_row(board.description, rig.eeg.labels)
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
