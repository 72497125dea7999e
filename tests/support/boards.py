"""Text files as the OpenBCI GUI and BrainFlow write them, from a board that sends in bursts."""

from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

START = 1_700_000_000.0


class Board(NamedTuple):
    rate: int
    n_eeg: int
    n_others: int
    """The columns between the EEG and the time, in BrainFlow's layout."""
    burst: int


BOARDS = {
    "Cyton": Board(250, 8, 13, 120),
    "Daisy": Board(125, 16, 13, 60),
    "Ganglion": Board(200, 4, 8, 6),
    "Ganglion, firmware 3": Board(200, 4, 8, 6),
}
LAYOUTS = ["GUI 2", "GUI 3", "GUI 4", "GUI 5", "BrainFlow", "BrainFlow 3", "BrainFlow, by pandas"]


def counter(name, layout, n_samples):
    samples = np.arange(n_samples)
    if not name.startswith("Ganglion"):
        return samples * (2 if name == "Daisy" else 1) % 256
    if layout in ("GUI 2", "GUI 3", "GUI 4"):
        return samples % 201
    if name.endswith("3"):
        return 100 + samples // 2 % 100
    return np.resize([0, *np.repeat(np.arange(101, 201), 2)], n_samples)


def stamps(board, n_samples, rng):
    """Each burst is stamped as it arrives. The first second was buffered, and comes at once."""
    sampled = np.arange(n_samples) / (board.rate * rng.uniform(0.995, 1.003))
    burst = np.arange(n_samples) // board.burst
    arrived = (burst + 1) * board.burst * sampled[1] + rng.exponential(0.004, n_samples)[burst]
    parsed = 1e-5 * (np.arange(n_samples) % board.burst)
    return START + np.maximum.accumulate(np.maximum(arrived, 1) + parsed)


def write_board(path, name, layout, seconds=24, lose=(), seed=0):
    """Write a recording without the samples ``lose``, and return all its (samples, EEG) in µV."""
    board = BOARDS[name]
    rng = np.random.default_rng(seed)
    n_samples = seconds * board.rate
    eeg = rng.normal(0, 15, (n_samples, board.n_eeg)).round(2)
    others = rng.normal(0, 0.1, (n_samples, board.n_others)).round(3)
    lines = _above_the_rows(board, layout)
    rows = zip(counter(name, layout, n_samples), eeg, others, stamps(board, n_samples, rng))  # noqa: B905
    for index, (count, values, other_values, stamp) in enumerate(rows):
        if index not in lose:
            lines.append(_row(layout, index, [count, *values], other_values, stamp))
    path.write_text("\n".join(lines) + "\n")
    return eeg


def _above_the_rows(board, layout):
    if layout == "BrainFlow, by pandas":
        return ["," + ",".join(map(str, range(board.n_eeg + board.n_others + 3)))]
    if layout.startswith("BrainFlow"):
        return []
    channels = f"%Number of channels = {board.n_eeg}" if layout >= "GUI 4" else "%"
    lines = ["%OpenBCI Raw EEG Data", channels, f"%Sample Rate = {board.rate}.0 Hz"]
    if layout != "GUI 5":
        return [*lines, "%First Column = SampleIndex"]
    names = ["Sample Index", *(f"EXG Channel {n}" for n in range(board.n_eeg))]
    names += [f"Accel Channel {n}" for n in range(3)] + ["Other"] * (board.n_others - 3)
    return [*lines, ", ".join([*names, "Timestamp", "Other", "Timestamp (Formatted)"])]


def _row(layout, index, first, others, stamp):
    formatted = datetime.fromtimestamp(stamp, UTC).isoformat(" ", "milliseconds")[:-6]
    clock = formatted[11:]
    separator, cells = {
        "GUI 2": (", ", [*first, *others[:3]]),
        "GUI 3": (", ", [*first, *others[:3], clock]),
        "GUI 4": (", ", [*first, *others[:3], clock, round(1000 * stamp)]),
        "GUI 5": (", ", [*first, *others, stamp, 0.0, formatted]),
        "BrainFlow": ("\t", [*first, *others, stamp, 0.0]),
        "BrainFlow 3": (",", [*first, *others, stamp]),
        "BrainFlow, by pandas": (",", [index, *first, *others, stamp, 0.0]),
    }[layout]
    return separator.join(map(str, cells))
