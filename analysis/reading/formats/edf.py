"""EDF, EDF+ and BDF. Format: https://www.edfplus.info/specs.

MNE reads the samples of a continuous file whose signals have one rate. Neither it nor edfio gives
the time of each record, so that a pause would move every later event, and neither finds the
annotations' encoding. So we read the annotations, and the samples of any other file.
"""

import contextlib
import re
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import mne
import numpy as np
from scipy.signal import resample_poly

from analysis.reading.acquisition import Acquisition
from analysis.reading.channels import Choices, Column
from analysis.reading.codes import marker_name
from analysis.reading.formats.edf_header import EdfFile, EdfSignal, parse_edf
from analysis.reading.formats.source import CUT_SHORT, Mark, Source
from analysis.reading.formats.tables import decode_field
from analysis.reading.formats.through_mne import mne_warnings, samples_as_stored
from analysis.reading.limits import require_rate, require_room
from analysis.reading.timebase import LONGEST_GAP_KEPT_S
from paradigms.channels import channel_kind
from paradigms.errors import UserError

_ANNOTATION_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d*\.?\d*))?\x14([^\0]*)")
"""EDF+'s time-stamped annotation list (TAL): an onset, perhaps a duration, and texts."""
_TEXT_END = b"\x14"

_STATUS_TRIGGER_BITS = 0xFFFF
"""The trigger inputs in BioSemi's Status channel. The higher bits are the amplifier's."""
_STATUS_NEW_EPOCH_BIT = 1 << 16
"""BioSemi raises this bit of Status when it goes on after a pause."""

# These are choices of ours.
_LONGEST_TIME_S = 1e9
"""About 30 years from the start of a file. A later record or annotation is damage."""
_RECORD_TOLERANCE = 0.01
"""A record that is early or late by no more than this share of its duration is on time."""
_MOST_STATUS_LEVELS = 512
"""A Status channel with more levels was filtered or resampled, and its bits mean nothing."""
_MOST_RESAMPLING_FACTOR = 5000
"""A ratio of rates that needs larger whole numbers would need too long a filter."""


@dataclass(frozen=True)
class _Grid:
    """Where each data record lies on the EEG's grid of samples, which has room for the pauses."""

    rate: float
    samples_per_record: int
    record_seconds: float
    start_times: np.ndarray
    """Each record's start in seconds, on the file's clock."""
    first_samples: np.ndarray
    """Each record's first sample on the grid."""

    @property
    def n_samples(self) -> int:
        """The length of the grid, pauses included."""
        return int(self.first_samples[-1] + self.samples_per_record)

    def recorded_samples(self) -> np.ndarray | slice:
        """Return an index of the grid's samples that lie in a record, and not in a pause."""
        if self.n_samples == len(self.first_samples) * self.samples_per_record:
            return slice(None)
        return (self.first_samples[:, None] + np.arange(self.samples_per_record)).ravel()

    def onset(self, time: float) -> float:
        """Convert seconds on the file's clock to seconds in the data.

        An EDF file is a series of records, with any pauses between them. The data keep at most
        ``LONGEST_GAP_KEPT_S`` of a pause, so a time later in a pause is moved back. It goes to 1 s
        before the next record, so that it is not taken for that record's start.
        """
        # The nanosecond keeps a time at a record's very start in that record.
        record = max(0, int(np.searchsorted(self.start_times, time + 1e-9)) - 1)
        latest = self.record_seconds + LONGEST_GAP_KEPT_S - 1
        into_record = min(time - self.start_times[record], latest)
        return float(self.first_samples[record] / self.rate + into_record)


def read_edf(path: Path, choices: Choices) -> Source:
    """Read an EDF or BDF file. Every signal is brought to the EEG's rate, and pauses are NaN."""
    file = parse_edf(path.read_bytes(), path)
    signals = [s for s in file.signals if s.samples_per_record and not s.holds_annotations]
    if not signals or file.record_seconds <= 0:
        raise UserError(f"{path} holds annotations but no signals. Give the file with the EEG.")
    kinds = [channel_kind(signal.label, "", signal.unit) for signal in signals]
    eeg = [signal for signal, kind in zip(signals, kinds, strict=True) if kind == "eeg"]
    samples_per_record = max(signal.samples_per_record for signal in eeg or signals)

    notes = [CUT_SHORT] if file.cut_short else []
    grid = _place_records(file, samples_per_record, path, notes)
    require_room(path, len(signals) * grid.n_samples)
    marks = [mark._replace(onset=grid.onset(mark.onset)) for mark in _annotations(file)]

    data = _samples_by_mne(path, file, signals, grid)
    if data is None:
        data = _samples_on_grid(signals, kinds, grid)
    for row, signal, kind in zip(data, signals, kinds, strict=True):
        if file.is_bdf and _is_biosemi_status(signal):
            bits = signal.digital_values().astype(int)
            marks += _pause_marks(bits, signal.samples_per_record, grid)
            codes = bits & _STATUS_TRIGGER_BITS
            row[grid.recorded_samples()] = _resampled(codes, signal, grid, kind)
    columns = [Column(s.label, "", s.unit, row) for s, row in zip(signals, data, strict=True)]
    source = Source(path, grid.rate, data, columns, marks, notes, amplifier=file.equipment)
    source.acquisition = _acquisition(file, eeg, grid)
    return source


def _samples_by_mne(
    path: Path, file: EdfFile, signals: list[EdfSignal], grid: _Grid
) -> np.ndarray | None:
    """Return (signals, samples) in the file's units, or None if MNE refuses or misreads them."""
    one_rate = all(signal.samples_per_record == grid.samples_per_record for signal in signals)
    has_pauses = grid.n_samples > file.n_records * grid.samples_per_record
    if has_pauses or not one_rate or any(signal.gain == 0 for signal in signals):
        return None
    read_raw = mne.io.read_raw_bdf if file.is_bdf else mne.io.read_raw_edf
    with mne_warnings():
        try:
            raw = read_raw(path, stim_channel=None, encoding="latin1")
            same_size = (len(raw.ch_names), raw.n_times) == (len(signals), grid.n_samples)
            return samples_as_stored(raw) if same_size else None
        except MemoryError:
            raise
        except Exception:  # It refuses much in a header that does not matter to the samples.
            return None


def _samples_on_grid(signals: list[EdfSignal], kinds: list[str], grid: _Grid) -> np.ndarray:
    """Return (signals, samples) in the file's units and at the EEG's rate, with NaN in pauses."""
    data = np.full((len(signals), grid.n_samples), np.nan)
    recorded = grid.recorded_samples()
    for row, signal, kind in zip(data, signals, kinds, strict=True):
        values = signal.digital_values() * signal.gain + signal.offset
        row[recorded] = _resampled(values, signal, grid, kind)
    return data


def _acquisition(file: EdfFile, eeg: list[EdfSignal], grid: _Grid) -> Acquisition:
    """Return the time of the first sample, and the narrowest filters among the EEG's signals."""
    start = file.start
    with contextlib.suppress(OverflowError):
        start = start and start + timedelta(seconds=float(grid.start_times[0]))
    return Acquisition(
        start=start,
        highpass_hz=max((s.highpass_hz for s in eeg if s.highpass_hz), default=None),
        lowpass_hz=min((s.lowpass_hz for s in eeg if s.lowpass_hz), default=None),
    )


def _place_records(file: EdfFile, samples_per_record: int, path: Path, notes: list[str]) -> _Grid:
    """Place a file's records on a grid of samples. A very long pause is shortened, with a note."""
    rate = require_rate(path, round(samples_per_record / file.record_seconds, 9))
    times = _record_times(file, path)
    pauses_s = np.diff(times) - file.record_seconds
    if (pauses_s > LONGEST_GAP_KEPT_S).any():
        notes.append(f"A pause of over {LONGEST_GAP_KEPT_S:g} s is shortened to that.")
    pause_samples = np.round(pauses_s.clip(0, LONGEST_GAP_KEPT_S) * rate).astype(int)
    starts = np.cumsum([0, *(samples_per_record + pause_samples)])
    return _Grid(rate, samples_per_record, file.record_seconds, times, starts)


def _record_times(file: EdfFile, path: Path) -> np.ndarray:
    """Return each data record's start in seconds: as stated, or else assuming no pauses.

    Stated pauses are believed even in a file that claims to be continuous, because some programs
    forget to mark it as discontinuous (EDF+D).
    """
    stated = _stated_record_times(file)
    pauses_s = np.diff(stated) - file.record_seconds
    tolerance_s = _RECORD_TOLERANCE * file.record_seconds
    times_are_valid = (np.abs(stated) < _LONGEST_TIME_S).all() and (pauses_s > -tolerance_s).all()
    if file.discontinuous and not times_are_valid:
        raise UserError(
            f"{path} says that it has pauses (EDF+D), but its records' times are missing or out "
            "of order, so events cannot be placed. Export it again."
        )
    if times_are_valid and (file.discontinuous or (pauses_s > tolerance_s).any()):
        return stated
    first = stated[0] if abs(stated[0]) < _LONGEST_TIME_S else 0.0
    return first + file.record_seconds * np.arange(file.n_records)


def _stated_record_times(file: EdfFile) -> np.ndarray:
    """Return the start in seconds that each record states, or NaN.

    In EDF+ it is the onset of the record's very first annotation, whose text is empty.
    """
    times = np.full(file.n_records, np.nan)
    annotation_signals = [signal for signal in file.signals if signal.holds_annotations]
    if not annotation_signals:
        return times
    for record, stored in enumerate(annotation_signals[0].stored):
        first = _ANNOTATION_LIST.search(stored.tobytes())
        if first:
            onset, _, texts = first.groups()
            if not texts or texts.startswith(_TEXT_END):
                times[record] = float(onset)
    return times


def _annotations(file: EdfFile) -> list[Mark]:
    """Return the annotations of all records, in seconds on the file's clock."""
    marks = []
    for signal in file.signals:
        if signal.holds_annotations:
            for record in signal.stored:
                marks += _record_annotations(record.tobytes())
    return [mark for mark in marks if abs(mark.onset) + mark.seconds < _LONGEST_TIME_S]


def _record_annotations(content: bytes) -> list[Mark]:
    """Return a mark for each text in the bytes that an annotation signal has in one record."""
    marks = []
    for onset, duration, texts in _ANNOTATION_LIST.findall(content):
        seconds = float(duration.rstrip(b".") or 0)
        for text in texts.split(_TEXT_END):
            name = marker_name(decode_field(text)) if text else ""
            # MNE repeats an annotation for each channel that it is about, named after "@@".
            name, about_a_channel, _ = name.partition("@@")
            mark = Mark(name, float(onset), seconds)
            if name and not (about_a_channel and mark in marks):
                marks.append(mark)
    return marks


def _is_biosemi_status(signal: EdfSignal) -> bool:
    """Tell whether a BDF signal is a Status channel whose stored bits are the codes.

    Some programs give it the EEG's range, by which its levels would be tiny fractions apart. Others
    do scale their codes, to fill the 24 bits.
    """
    if signal.label.lower() != "status":
        return False
    if abs(signal.gain - 1) < 0.5 or signal.unit.lower().startswith("bool"):
        return True
    levels = np.unique(signal.digital_values()) * signal.gain + signal.offset
    n_whole_levels = len(np.unique(np.round(levels)))
    return n_whole_levels < len(levels) <= _MOST_STATUS_LEVELS


def _pause_marks(status: np.ndarray, samples_per_record: int, grid: _Grid) -> list[Mark]:
    """Return a boundary mark wherever BioSemi's Status channel shows that recording resumed.

    ``samples_per_record`` is that of the Status channel, whose rate may differ from the EEG's.
    """
    marks = []
    # A negative code, from another program, sets every high bit.
    is_new_epoch = (status & _STATUS_NEW_EPOCH_BIT != 0) & (status >> 16 != -1)
    for sample in np.flatnonzero(is_new_epoch[1:] & ~is_new_epoch[:-1]) + 1:
        record, within_record = divmod(sample, samples_per_record)
        within_on_grid = within_record * grid.samples_per_record // samples_per_record
        marks.append(Mark("boundary", (grid.first_samples[record] + within_on_grid) / grid.rate))
    return marks


def _resampled(values: np.ndarray, signal: EdfSignal, grid: _Grid, kind: str) -> np.ndarray:
    """Resample a signal's ``values`` to the grid's number of samples per data record.

    ``kind`` is its MNE type. Voltages get polyphase filtering. Trigger and misc channels take the
    latest sample instead, to keep their levels, as do signals whose filter would be too long.
    """
    from_count = signal.samples_per_record
    to_count = grid.samples_per_record
    if from_count == to_count:
        return values
    n_samples = len(values) // from_count * to_count
    latest = np.arange(n_samples) * from_count // to_count
    if kind == "stim" and from_count > to_count:  # No pulse may fall between two samples.
        return np.maximum.reduceat(values, latest)
    factor = max(from_count, to_count) // np.gcd(from_count, to_count)
    if kind in ("stim", "misc") or factor > _MOST_RESAMPLING_FACTOR:
        return values[latest]
    return resample_poly(values, to_count, from_count, padtype="line")
