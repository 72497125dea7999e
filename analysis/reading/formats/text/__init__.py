"""Text recordings, with a row for each sample and a column for each channel."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.reading.acquisition import Acquisition
from analysis.reading.channels import Choices, Column, is_on_scalp
from analysis.reading.formats import tables
from analysis.reading.formats.source import Mark, Source
from analysis.reading.formats.text import markers
from analysis.reading.formats.text.clock import is_clock, seconds_of, start_of, stated_start
from analysis.reading.formats.text.heading import TIME_NAME
from analysis.reading.formats.text.placing import Clues, place_rows
from analysis.reading.formats.text.rate import stated_rate
from analysis.reading.formats.text.search import looks_like_eeg
from analysis.reading.formats.text.table import TextTable, read_text_table
from analysis.reading.formats.text.writers import Writer, identify_writer
from analysis.reading.limits import require_room
from paradigms.channels import channel_key, channel_kind, is_voltage_unit, names_digital_input
from paradigms.errors import UserError

__all__ = ["ENDINGS", "looks_like_eeg", "read_text"]

ENDINGS = (".csv", ".txt", ".tsv", ".easy")

_COUNTER_NAME = re.compile(
    r"(?i)(eeg\.)?(sample|packet|package)?[ _]?(index|count(er)?|num(ber)?)$"
)
_RATE_NAME = re.compile(r"(?i)sampl\w*[ _]?(rate|freq)")
"""OpenViBE's first CSV writer has the rate in the first row of such a column."""
_NUMBERED_NAME = re.compile(r"(?i)(exg channel|eeg|ch(annel)?)[ _]?\d+")
_NAME_WITH_UNIT = re.compile(r"(?P<label>.*?)\s*[(\[](?P<unit>.+)[)\]]")
_STATED_UNIT = re.compile(r"(?i)units?\W*?[=:,;\t][\s,;]*([^\s,;]+)")
_STATED_MAINS = re.compile(r"(?i)mains[ _]frequency\D{0,12}([56]0)\b")

_FEWEST_BYTES_PER_VALUE = 2
"""A digit and a separator."""
_MOST_NAMES_SHOWN = 12
_MOST_COLUMNS_OF_A_SHORT_FILE = 300
"""With more, and fewer rows than that, the columns are samples. It is a choice of ours."""


def read_text(path: Path, choices: Choices) -> Source:
    """Read a text recording. Samples that its times or its counter show to be lost become NaN."""
    require_room(path, path.stat().st_size // _FEWEST_BYTES_PER_VALUE)
    table = read_text_table(path)
    _require_row_a_sample(table, path)
    writer = identify_writer(table, path)
    names = writer.names
    preamble = f"{table.layout.preamble}\n{writer.more_preamble}"
    notes = _table_notes(table)

    signals = _signals(table.rows, names, notes)
    if not signals:
        listing = ", ".join(names[:_MOST_NAMES_SHOWN])
        raise UserError(f"{path} has no column of EEG. Its columns are {listing}.")
    # Mind Monitor gives each event a row of its own, which is no sample.
    is_blank = np.isnan(list(signals.values())).all(axis=0)
    is_sample = ~(is_blank & markers.has_marker(table.rows, names))
    clues = _clues(_only(table.rows, is_sample), writer, preamble, choices.rate)
    placed = place_rows(clues, int(is_sample.sum()), path, notes)
    n_untimed = np.count_nonzero(~placed.kept) - table.n_unreadable
    if n_untimed > 0:
        notes.append(f"It has no time in {n_untimed:,} of its rows, which count as lost.")

    sample_rows = np.flatnonzero(is_sample)[placed.kept]
    n_samples = int(placed.positions[-1]) + 1
    require_room(path, len(signals) * n_samples)
    data = np.full((len(signals), n_samples), np.nan)
    for row, values in zip(data, signals.values(), strict=True):
        row[placed.positions] = values[sample_rows]
    signal_names = [names[column] for column in signals]
    columns = _columns(signal_names, data, writer, preamble, choices.channels)

    source = Source(path, placed.rate, data, columns, notes=notes, amplifier=writer.amplifier)
    source.resolution = placed.resolution
    source.acquisition = _acquisition(table.rows, names, preamble)
    onsets = np.interp(np.arange(len(table.rows)), sample_rows, placed.positions / placed.rate)
    # A torn row must not end a marker that is held.
    readable = table.rows.notna().any(axis=1).to_numpy()
    markers.add_marks(source, _only(table.rows, readable), names, onsets[readable])
    source.marks += [Mark("boundary", sample / placed.rate) for sample in placed.breaks]
    return source


def _require_row_a_sample(table: TextTable, path: Path) -> None:
    """Raise a UserError if a table has no rows, or seems to have one for each channel."""
    if table.rows.empty:
        raise UserError(f"{path} has no whole row of samples. Copy it again, or give another run.")
    n_rows, n_columns = table.rows.shape
    if n_columns > max(n_rows, _MOST_COLUMNS_OF_A_SHORT_FILE):
        raise UserError(
            f"{path} has {n_rows:,} rows of {n_columns:,} numbers, so it seems to have a row a "
            "channel. Transpose it, so that it has a row a sample."
        )


def _table_notes(table: TextTable) -> list[str]:
    """Return warnings of rows that cannot be read, and of a heading that does not fit the rows."""
    notes = []
    if table.n_unreadable:
        notes.append(f"The file is damaged: {table.n_unreadable:,} of its rows cannot be read.")
    has_spaced_heading = table.layout.separator == " " and bool(table.layout.names)
    if has_spaced_heading and table.rows.iloc[:, -1].isna().all():
        notes.append(
            "Its heading has more names than its rows have values, so they may name the wrong "
            "columns. Where spaces part the columns, a name must have none."
        )
    return notes


def _only(rows: pd.DataFrame, kept: np.ndarray) -> pd.DataFrame:
    """Return the rows that are ``kept``, without a copy if those are all."""
    return rows if kept.all() else rows[kept]


def _time_columns(names: list[str]) -> list[int]:
    return [column for column, name in enumerate(names) if TIME_NAME.match(name)]


def _first_named(pattern: re.Pattern[str], names: list[str]) -> int | None:
    """Return the index of the first column whose name matches, or None."""
    return next((column for column, name in enumerate(names) if pattern.match(name)), None)


def _clues(rows: pd.DataFrame, writer: Writer, preamble: str, given_rate: float | None) -> Clues:
    """Collect the times, the counter and the rate that a table or the text above it gives."""
    names = writer.names
    counter = _first_named(_COUNTER_NAME, names)
    rate_column = _first_named(_RATE_NAME, names)
    texts = [preamble, *(names[column] for column in _time_columns(names))]
    if rate_column is not None:
        texts.append(f"Sample rate = {rows[rate_column].iloc[0]}")
    numbers_first = sorted(_time_columns(names), key=lambda column: is_clock(rows[column]))
    return Clues(
        times=(seconds_of(rows[column], names[column]) for column in numbers_first),
        counter=None if counter is None else tables.numbers(rows[counter]),
        board=writer.board,
        stated_rate=stated_rate("\n".join(texts)),
        given_rate=given_rate,
    )


def _signals(rows: pd.DataFrame, names: list[str], notes: list[str]) -> dict[int, np.ndarray]:
    """Return the values of each column that holds a signal, keyed by the column's index.

    Text among the numbers becomes NaN, and is reported in ``notes``.
    """
    about_time = [
        *_time_columns(names),
        *(column for column, name in enumerate(names) if name == "Counter"),
        _first_named(_COUNTER_NAME, names),
        _first_named(_RATE_NAME, names),
    ]
    signals = {}
    for column, name in enumerate(names):
        if not name or column in about_time or markers.is_about_markers(name):
            continue
        values = tables.numbers(rows[column])
        if not np.isfinite(values).any():
            continue
        signals[column] = values
        texts = rows[column][np.isnan(values)].dropna()
        if len(texts):
            notes.append(
                f"{name} has {len(texts):,} values that are no numbers, such as "
                f"{str(texts.iloc[0])[:20]!r}. They count as lost."
            )
    return signals


def _acquisition(rows: pd.DataFrame, names: list[str], preamble: str) -> Acquisition:
    """Return the start, from a time column or else the text above the table, and any mains."""
    start = start_of([rows[column] for column in _time_columns(names)])
    mains = _STATED_MAINS.search(preamble)
    return Acquisition(start or stated_start(preamble), mains_hz=float(mains[1]) if mains else None)


def _columns(
    names: list[str], data: np.ndarray, writer: Writer, preamble: str, wanted: list[str] | None
) -> list[Column]:
    """Return a channel for each row of ``data``. Its name may give a unit, as in ``C3 (mV)``.

    ``wanted`` is the value of --channels.
    """
    stated = _STATED_UNIT.search(preamble)
    usual_unit = stated[1] if stated and is_voltage_unit(stated[1]) else writer.unit
    unlabelled = _are_only_numbered(names, wanted)
    with_brackets = [_NAME_WITH_UNIT.fullmatch(name) for name in names]
    brackets_hold_units = any(parts and is_voltage_unit(parts["unit"]) for parts in with_brackets)
    columns = []
    for name, parts, values in zip(names, with_brackets, data, strict=True):
        may_have_unit = brackets_hold_units and channel_kind(name, "") == "eeg"
        if (
            parts
            and (may_have_unit or is_voltage_unit(parts["unit"]))
            and not is_on_scalp(parts["unit"])
        ):
            column = Column(parts["label"], "", parts["unit"], values)
        elif channel_kind(name, "") == "misc":
            # A board's other columns are its sensors and raw bytes, even if they look like codes.
            is_input = writer.has_digital_inputs and names_digital_input(name)
            is_sensor = bool(writer.amplifier) and not is_input
            column = Column(
                name, "misc" if writer.amplifier else "", "", values, is_certain=is_sensor
            )
        else:
            column = Column(name, "", usual_unit, values)
        if unlabelled and _NUMBERED_NAME.fullmatch(column.label):
            column = column._replace(label="")
        columns.append(column)
    return columns


def _are_only_numbered(names: list[str], wanted: list[str] | None) -> bool:
    """Tell whether names such as ``EXG Channel 0`` or ``EEG 1`` are to count as no labels.

    ``wanted`` (--channels) can then name the channels, unless it picks them by those very names.
    """
    keys = {channel_key(name) for name in names}
    if names[0] == "EXG Channel 0":  # By default these are no labels, and become Ch1 and so on.
        return not wanted or not all(channel_key(name) in keys for name in wanted)
    if not wanted or not _NUMBERED_NAME.match(names[0]):
        return False
    return not any(channel_key(name) in keys or _NUMBERED_NAME.fullmatch(name) for name in wanted)
