"""What each program's text files hold where they do not say: columns, unit and the board's rates.

The layouts are from the source of the OpenBCI GUI (versions 1 to 6) and of BrainFlow.
"""

import re
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.reading.channels import is_on_scalp, unicorn
from analysis.reading.formats import tables
from analysis.reading.formats.source import find_companion_file
from analysis.reading.formats.text.clock import is_clock, is_unix_time
from analysis.reading.formats.text.heading import TIME_NAME
from analysis.reading.formats.text.markers import is_about_markers
from analysis.reading.formats.text.table import TextTable
from paradigms.channels import channel_key, channel_kind

_ROWS_LOOKED_AT = 200
_GUI_CHANNEL_COUNTS = (16, 8, 4)
"""Of a Cyton with a Daisy, a Cyton, and a Ganglion."""
_ENOBIO_CHANNEL_COUNTS = (32, 20, 8)
_CYTON_MOTION_PACKET = 0xC0
"""The last byte of a Cyton's packets, where the bytes before it are its acceleration."""
_CYTON_INPUTS_PACKET = 0xC1
"""The same, where they are its digital or analog inputs."""
_CYTON_DIGITAL_COLUMNS = [
    *[""] * 4,  # The acceleration, and the packet's last byte.
    "Digital Channel 0 (D11)",
    "Digital Channel 1 (D12)",
    "Digital Channel 2 (D13)",
    "Digital Channel 3 (D17)",
    "",
    "Digital Channel 4 (D18)",
]
"""Those that follow the EEG in BrainFlow's layout, named as the GUI names them."""
_COUNTING_SHARE = 0.8
"""A counter goes down only when it wraps. It is a choice of ours."""
_FEWEST_COUNTS = 5
"""With fewer values, a column is a dead or railed channel, and not BrainFlow's counter."""
_ROWS_PER_STEP = 5
"""Over this many rows, even times that were rounded to milliseconds step evenly."""
_FEWEST_STEPS = 10
_EVEN_SHARE = 0.8
_EVEN_TOLERANCE = 0.3
"""In a column of times, that share of the steps are within this share of the usual step."""
_NEUROSITY_TIME = 10
"""The index of the time column in Neurosity's files."""
_MUSE_ELECTRODES = {"tp9", "af7", "af8", "tp10"}


class Board(NamedTuple):
    """An amplifier, as far as a file's layout tells which it is."""

    name: str = ""
    n_eeg: int = 0
    rates_hz: tuple[float, ...] = ()
    """Those that it can have, the usual one first."""
    is_sure: bool = True
    """False if other boards write the same layout, so that the times must confirm the rate."""
    counts_packets: bool = False
    """Whether its counter is made on the board, and so shows every short loss."""
    counter_wraps: bool = True


_OPENBCI_WIFI_RATES = (500, 1000, 2000, 4000, 8000, 16000)
CYTON = Board("Cyton", 8, (250, *_OPENBCI_WIFI_RATES), counts_packets=True)
DAISY = Board("Cyton and Daisy", 16, (125, 250, *_OPENBCI_WIFI_RATES), counts_packets=True)
GANGLION = Board("Ganglion", 4, (200, 400, 800, 1600, 3200, 6400), counts_packets=True)
UNICORN = Board("Unicorn", unicorn.N_EEG, (250,), counts_packets=True, counter_wraps=False)
MUSE = Board("Muse", 4, (256, 220, 500), is_sure=False)
_SYNTHETIC = Board("synthetic board", 16, (250,))
_BRAINFLOW_BOARDS = {
    5: Board("", 4, (256, 250), is_sure=False),  # Muse 2016, Enophone.
    6: Board("", 4, (256, 250), is_sure=False),  # Muse, BrainBit, Explore.
    9: Board("", 8, (250,), is_sure=False),  # PiEEG and others.
    10: Board("", 8, (256, 250), is_sure=False),  # Crown, Notion, Explore.
    11: Board("", 8, (125, 500), is_sure=False),  # Knight, BioListener.
    12: Board("", 8, (256, 250), is_sure=False),  # The first synthetic board, ANT's smallest.
    13: GANGLION,
    17: UNICORN,
    22: CYTON,
    23: GANGLION._replace(rates_hz=(1600, *GANGLION.rates_hz), is_sure=False),  # Over WiFi.
    30: DAISY,
    33: Board("", 32, (512,), is_sure=False),  # FreeEEG32, IronBCI.
    34: Board("", 32, (250,), is_sure=False),  # Explore.
}
"""By the index of the time column, since BrainFlow writes no heading. The marker follows it."""
BRAINFLOW_WIDTHS = {index + after for index in _BRAINFLOW_BOARDS for after in (1, 2)}


class Writer(NamedTuple):
    """What is known of a file from the program that wrote it."""

    names: list[str]
    """Of the columns. One without a name is not read."""
    board: Board = Board()
    amplifier: str = ""
    unit: str = ""
    """Of the EEG."""
    more_preamble: str = ""
    """What another file says about this one."""
    has_digital_inputs: bool = False
    """Whether columns named like digital inputs hold those, and not the bytes of a sensor."""


def identify_writer(table: TextTable, path: Path) -> Writer:
    """Name a table's columns, by its heading or else by the program whose layout it has."""
    names = table.layout.names
    rows = table.rows.iloc[:_ROWS_LOOKED_AT, : _filled_width(table.rows)]
    if table.layout.from_openbci_gui:
        return _openbci_gui(names or _old_gui_names(rows, table.layout.preamble), rows)
    if has_unicorn_heading(names):
        return Writer(names, UNICORN if _has_every_row(names, rows) else Board(), "Unicorn", "uV")
    if names:
        eeg = {channel_key(name) for name in names if channel_kind(name, "") == "eeg"}
        return Writer(names, MUSE if eeg - {"", "elements"} == _MUSE_ELECTRODES else Board())
    if path.suffix.lower() == ".easy":
        return _neuroelectrics(rows.shape[1], path)
    numbers = np.array([tables.numbers(rows[column]) for column in rows]).reshape(-1, len(rows))
    named = table.layout.names_among_numbers
    writer = _without_heading(numbers)
    if named and not writer.amplifier:  # Columns that were added at the end may hide its layout.
        last_numbered = max((column for column in rows if column not in named), default=0)
        writer = _without_heading(numbers[: last_numbered + 1])
    return _with_names(writer, named, len(numbers))


def has_unicorn_heading(names: list[str]) -> bool:
    """Tell whether a heading is the Unicorn Recorder's. The channels after the EEG are optional."""
    filled = [name for name in names if name]
    starts_alike = filled[: unicorn.N_EEG] == unicorn.NAMES[: unicorn.N_EEG]
    others = set(unicorn.NAMES[unicorn.N_EEG :]) - {unicorn.COUNTER}
    return starts_alike and len(others & set(names)) > 1


def _has_every_row(names: list[str], rows: pd.DataFrame) -> bool:
    """Tell whether a Unicorn's file still has its rate, and not only every second row or so."""
    if unicorn.COUNTER not in names[: rows.shape[1]]:
        return True
    with np.errstate(all="ignore"):  # A damaged row may hold anything.
        steps = np.diff(tables.numbers(rows[names.index(unicorn.COUNTER)]))
    return not (len(steps) and (steps > 1).all())


def _filled_width(rows: pd.DataFrame) -> int:
    """Return the number of columns, without the empty ones at the end."""
    filled = np.flatnonzero(rows.notna().any())
    return int(filled[-1]) + 1 if len(filled) else 0


def _numbered(stem: str, count: int) -> list[str]:
    """Return names as the OpenBCI GUI gives them: ``EXG Channel 0`` and so on."""
    return [f"{stem} Channel {number}" for number in range(count)]


def _steps_by_two(counter: np.ndarray) -> bool:
    """Tell whether a board sends two packets for each sample, as a Cyton does with a Daisy."""
    return len(counter) > 1 and bool(np.median(np.diff(counter)) == 2)


def _openbci_gui(names: list[str], rows: pd.DataFrame) -> Writer:
    """Describe an OpenBCI GUI file whose columns have these names."""
    n_eeg = len([name for name in names if name.startswith("EXG Channel")])
    board = {4: GANGLION, 8: CYTON, 16: DAISY}.get(n_eeg, Board())
    if "Timestamp" in names:  # Version 5 calls BrainFlow's marker, which comes next, "Other".
        after_time = names.index("Timestamp") + 1
        if names[after_time : after_time + 1] == ["Other"]:
            names = [*names[:after_time], "Marker", *names[after_time + 1 :]]
    # One of the columns is each packet's last byte.
    sends_motion = (rows == _CYTON_MOTION_PACKET).all().any()
    return Writer(names, board, "OpenBCI", "uV", has_digital_inputs=not sends_motion)


def _old_gui_names(rows: pd.DataFrame, preamble: str) -> list[str]:
    """Name the columns of a GUI file without a heading: a counter, EEG, other inputs and times."""
    n_inputs = 0
    for column in rows.columns[1:]:
        if is_clock(rows[column]) or is_unix_time(tables.numbers(rows[column])):
            break
        n_inputs += 1
    stated = re.search(r"(?i)number of channels\D+(\d{1,3})", preamble)
    fitting = [count for count in _GUI_CHANNEL_COUNTS if count <= n_inputs]
    n_eeg = min(n_inputs, int(stated[1]) if stated else max(fitting, default=n_inputs))
    n_others = n_inputs - n_eeg
    if n_others == 1:  # The Cyton's marker mode.
        others = ["Marker"]
    elif n_others == 3:
        others = _numbered("Accel", n_others)
    else:
        others = _numbered("Aux", n_others)
    names = ["Sample Index", *_numbered("EXG", n_eeg), *others]
    return names + ["Timestamp"] * (rows.shape[1] - len(names))


def _without_heading(numbers: np.ndarray) -> Writer:
    """Describe a file by its first (columns, rows): as a program's, or else as bare channels."""
    if len(numbers) > 2 and _is_row_number(numbers[0]):  # Perhaps saved again by pandas.
        writer = _by_program(numbers[1:])
        if writer and len(np.unique(numbers[1])) >= _FEWEST_COUNTS:
            return writer._replace(names=["", *writer.names])
    return _by_program(numbers) or _bare_channels(numbers)


def _is_row_number(values: np.ndarray) -> bool:
    with np.errstate(all="ignore"):  # A damaged row may hold anything.
        return bool((np.diff(values) == 1).all())


def _unix_time_column(numbers: np.ndarray) -> int | None:
    return next((index for index, values in enumerate(numbers) if is_unix_time(values)), None)


def _by_program(numbers: np.ndarray) -> Writer | None:
    """Describe (columns, rows) in the Unicorn Recorder's layout or BrainFlow's, or return None."""
    width = len(numbers)
    if unicorn.has_its_layout(numbers.T):
        return Writer([*unicorn.NAMES, "Trigger"][:width], UNICORN, "Unicorn", "uV")
    time = _unix_time_column(numbers)
    if time is None or time < max(2, width - 2):
        return None
    counter = unicorn.NAMES.index(unicorn.COUNTER) if _BRAINFLOW_BOARDS.get(time) is UNICORN else 0
    return _brainflow(numbers, time) if _counts(numbers[counter]) else None


def _bare_channels(numbers: np.ndarray) -> Writer:
    """Describe (columns, rows) as any counters, and then channels and perhaps a time."""
    time = _unix_time_column(numbers)
    counters = takewhile(lambda values: _counts(values) and np.ptp(values), numbers[:time])
    n_counters = len(list(counters))
    if time is None and n_counters < len(numbers) and _rises_evenly(numbers[n_counters]):
        time = n_counters
    names = ["Counter"] * n_counters
    if time is None:
        return Writer(names + _numbered("EXG", len(numbers) - n_counters))
    names += _numbered("EXG", len(numbers) - n_counters - 1)
    names.insert(time, "Timestamp")
    return Writer(names)


def _rises_evenly(values: np.ndarray) -> bool:
    """Tell whether a column rises as times do, which even a drifting channel does not."""
    with np.errstate(all="ignore"):  # A damaged row may hold anything.
        steps = np.diff(values[::_ROWS_PER_STEP])
        if len(steps) < _FEWEST_STEPS or (np.diff(values) < 0).any():
            return False
        usual = np.median(steps)
        return bool(np.mean(np.abs(steps - usual) < _EVEN_TOLERANCE * usual) > _EVEN_SHARE)


def _with_names(writer: Writer, names_by_column: dict[int, str], width: int) -> Writer:
    """Give the columns the names that a heading has among its numbers.

    Such a column was most likely added later, and so counts as EEG only with an electrode's name.
    """
    names = tables.padded(writer.names, width)
    for column, name in names_by_column.items():
        if column < width:
            is_known = is_on_scalp(name) or is_about_markers(name) or TIME_NAME.match(name)
            names[column] = name if is_known else f"Aux {name}"
    return writer._replace(names=names)


def _counts(values: np.ndarray) -> bool:
    """Tell whether a column may be a counter: whole numbers that seldom go down."""
    is_whole = (values == np.round(values)).all()
    with np.errstate(all="ignore"):  # A damaged row may hold anything.
        return bool(is_whole and np.mean(np.diff(values) >= 0) > _COUNTING_SHARE)


def _brainflow(numbers: np.ndarray, time: int) -> Writer:
    """Describe a BrainFlow file, from its first (columns, rows) and the index of its time column.

    Every column of a board that we do not know is taken for EEG.
    """
    width = len(numbers)
    board = _BRAINFLOW_BOARDS.get(time, Board(n_eeg=time - 1, is_sure=False))
    if board is DAISY and not _steps_by_two(numbers[0]):
        board = _SYNTHETIC
    names = ["Sample Index", *_numbered("EXG", board.n_eeg)]
    if board is UNICORN:
        names = [*_numbered("EXG", board.n_eeg), *unicorn.NAMES[board.n_eeg :]]
    elif board in (CYTON, DAISY) and (numbers[len(names) + 3] == _CYTON_INPUTS_PACKET).all():
        names += _CYTON_DIGITAL_COLUMNS
    elif not board.is_sure:  # On another board, these columns might be EEG too.
        names += _numbered("Aux", time - len(names))
    names = [*tables.padded(names, time), "Timestamp", "Marker"][:width]
    if time == width - 1 == _NEUROSITY_TIME:  # Its own export has the marker before the time.
        return Writer([*names[:-2], "Marker", "Timestamp"], board, "Neurosity", "uV")
    return Writer(names, board, "BrainFlow", "uV", has_digital_inputs=True)


def _neuroelectrics(width: int, path: Path) -> Writer:
    """Describe an .easy file: EEG in nV, any other inputs, a marker and a time.

    The .info file beside it has the labels and the rate.
    """
    info_file = find_companion_file(path, "", (".info",))
    info = tables.decode(info_file.read_bytes()) if info_file else ""
    n_inputs = max(0, width - 2)
    labels = re.findall(r"Channel \d+: *(\S+)", info)[:n_inputs]
    if not labels:
        fitting = [count for count in _ENOBIO_CHANNEL_COUNTS if count <= n_inputs]
        labels = _numbered("EXG", max(fitting, default=n_inputs))
    names = [*labels, *_numbered("Aux", n_inputs - len(labels)), "Marker", "Timestamp"]
    about_eeg = "\n".join(line for line in info.splitlines() if line.startswith("EEG"))
    return Writer(
        names[:width], Board("Enobio", len(labels), (500,)), "Neuroelectrics", "nV", about_eeg
    )
