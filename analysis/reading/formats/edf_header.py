"""The header of an EDF or BDF file, and where it puts each signal's bytes.

Format: https://www.edfplus.info/specs. The header is text in fields of fixed width: 256 bytes on
the file, then 256 for each signal. *Data records* of equal duration follow. Each holds some samples
of the first signal, then some of the second, and so on.
"""

import contextlib
import re
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.reading.formats.tables import decode_field
from analysis.reading.limits import require_channels
from paradigms.errors import UserError

_EDF_VERSION = b"0       "
_BDF_VERSION = b"\xffBIOSEMI"
_EDF_SAMPLE_BYTES = 2
_BDF_SAMPLE_BYTES = 3

_FILE_HEADER_BYTES = 256
_RECORDING_IDENTIFICATION = slice(88, 168)
_START_DATE_AND_TIME = slice(168, 184)
_NUMBER_OF_HEADER_BYTES = slice(184, 192)
_CONTINUITY = slice(196, 197)
"""The last letter of ``EDF+C`` (continuous) or ``EDF+D`` (discontinuous), in the reserved field."""
_NUMBER_OF_RECORDS = slice(236, 244)
_RECORD_DURATION = slice(244, 252)
_NUMBER_OF_SIGNALS = slice(252, 256)

_SIGNAL_FIELD_BYTES = {
    "label": 16,
    "transducer type": 80,
    "physical dimension": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefiltering": 80,
    "samples per record": 8,
    "reserved": 32,
}
"""In the file's order: first every signal's label, then every transducer type, and so on."""
_SIGNAL_HEADER_BYTES = sum(_SIGNAL_FIELD_BYTES.values())

_FIRST_YEAR = 85
"""Years have two digits, and run from 1985 to 2084."""
_SHIFT_JIS_MU = b"\x83\xca"
"""How Japanese amplifiers spell the µ of µV."""


class EdfSignal(NamedTuple):
    """One signal. A sample in ``unit`` is its digital value times ``gain``, plus ``offset``."""

    label: str
    unit: str
    gain: float
    offset: float
    samples_per_record: int
    stored: np.ndarray
    """Its bytes, with one row per record."""
    highpass_hz: float | None = None
    lowpass_hz: float | None = None

    @property
    def holds_annotations(self) -> bool:
        """Whether its bytes are text, and not samples."""
        return self.label in ("EDF Annotations", "BDF Annotations")

    def digital_values(self) -> np.ndarray:
        """Return all its samples as the file has them, unscaled, with shape (samples,)."""
        n_records, bytes_per_record = self.stored.shape
        if bytes_per_record == _EDF_SAMPLE_BYTES * self.samples_per_record:
            return np.ascontiguousarray(self.stored).view("<i2").astype(float).ravel()
        # NumPy has no 24-bit integer. As the top of a 32-bit one, the three bytes keep their sign.
        padded = np.zeros((n_records, self.samples_per_record, 4), np.uint8)
        padded[..., 1:] = self.stored.reshape(n_records, -1, _BDF_SAMPLE_BYTES)
        return (padded.view("<i4") >> 8).astype(float).ravel()


class EdfFile(NamedTuple):
    """What the header says, with each signal's whole records."""

    signals: list[EdfSignal]
    n_records: int
    record_seconds: float
    is_bdf: bool
    discontinuous: bool
    """Whether it says that there may be pauses between its records."""
    cut_short: bool
    equipment: str
    """Empty where the header does not say."""
    start: datetime | None
    """To the second. The first record's own time adds any fraction."""


def starts_like_edf(head: bytes) -> bool:
    """Tell whether a file's first 256 bytes are those of EDF or BDF."""
    has_version = head.startswith((_EDF_VERSION, _BDF_VERSION))
    return has_version and head[_NUMBER_OF_HEADER_BYTES].strip().isdigit()


def parse_edf(content: bytes, path: Path) -> EdfFile:
    """Split a file's bytes into signals. Raise a UserError, which names ``path``, on damage."""
    is_bdf = content.startswith(_BDF_VERSION)
    if not is_bdf and not content.startswith(b"0"):
        raise UserError(f"{path} cannot be read: it has no EDF or BDF header. Export it again.")
    n_signals = int(_number(content[_NUMBER_OF_SIGNALS], "the number of signals", path))
    require_channels(path, n_signals)
    header_bytes = _FILE_HEADER_BYTES + n_signals * _SIGNAL_HEADER_BYTES
    if len(content) < header_bytes:
        raise UserError(f"{path} cannot be read: it ends within its header. Copy it again.")
    headers = _signal_headers(content, n_signals)
    sample_counts = [
        max(0, int(_number(header["samples per record"], "a number of samples", path)))
        for header in headers
    ]
    stated_records = _number(content[_NUMBER_OF_RECORDS], "its length", path)

    sample_bytes = _BDF_SAMPLE_BYTES if is_bdf else _EDF_SAMPLE_BYTES
    record_bytes = sum(sample_counts) * sample_bytes
    n_records = (len(content) - header_bytes) // record_bytes if record_bytes else 0
    if not n_records:
        raise UserError(f"{path} has a header but no samples. Copy it again, or give another run.")
    records = np.frombuffer(content, np.uint8, count=n_records * record_bytes, offset=header_bytes)
    records = records.reshape(n_records, record_bytes)
    signals = []
    start = 0
    for header, count in zip(headers, sample_counts, strict=True):
        stop = start + count * sample_bytes
        signals.append(_signal(header, count, records[:, start:stop], path))
        start = stop
    identification = decode_field(content[_RECORDING_IDENTIFICATION])
    return EdfFile(
        signals=signals,
        n_records=n_records,
        record_seconds=_number(content[_RECORD_DURATION], "a record's duration", path),
        is_bdf=is_bdf,
        discontinuous=content[_CONTINUITY] == b"D",
        # A length of −1 is allowed, and means that the recorder did not know it.
        cut_short=stated_records > n_records,
        equipment=_equipment(identification),
        start=_start(identification, decode_field(content[_START_DATE_AND_TIME])),
    )


def _number(field: bytes, what: str, path: Path) -> float:
    """Return the finite number in a header's field, or raise a UserError that calls it ``what``."""
    with contextlib.suppress(ValueError):
        value = float(field.replace(b",", b".").strip(b"\0 "))
        if np.isfinite(value):
            return value
    raise UserError(
        f"{path} cannot be read: its header gives {what} as {decode_field(field).strip()!r}, "
        "which is no number. Export it again."
    )


def _signal_headers(content: bytes, n_signals: int) -> list[dict[str, bytes]]:
    """Return each signal's header fields, by the field's name. The file groups them by field."""
    headers: list[dict[str, bytes]] = [{} for _ in range(n_signals)]
    offset = _FILE_HEADER_BYTES
    for name, width in _SIGNAL_FIELD_BYTES.items():
        for header in headers:
            header[name] = content[offset : offset + width]
            offset += width
    return headers


def _signal(
    header: dict[str, bytes], samples_per_record: int, stored: np.ndarray, path: Path
) -> EdfSignal:
    """Build an EDF signal from its header fields and its ``stored`` bytes.

    The gain and the offset map the header's digital range onto its physical range.
    """
    label = decode_field(header["label"]).strip("\0 ")
    unit = decode_field(header["physical dimension"].replace(_SHIFT_JIS_MU, b"u")).strip("\0 ")
    if "Annotations" in label:  # Its ranges mean nothing, and need not be numbers.
        return EdfSignal(label, unit, 1.0, 0.0, samples_per_record, stored)
    what = f"a limit of {label}"
    physical_min = _number(header["physical minimum"], what, path)
    physical_max = _number(header["physical maximum"], what, path)
    digital_min = _number(header["digital minimum"], what, path)
    digital_max = _number(header["digital maximum"], what, path)
    gain = 1.0
    if digital_max != digital_min:
        gain = (physical_max - physical_min) / (digital_max - digital_min)
    offset = physical_min - digital_min * gain
    prefiltering = decode_field(header["prefiltering"])
    highpass_hz = _cutoff_hz(prefiltering, "HP")
    lowpass_hz = _cutoff_hz(prefiltering, "LP")
    return EdfSignal(label, unit, gain, offset, samples_per_record, stored, highpass_hz, lowpass_hz)


def _equipment(identification: str) -> str:
    """Return the equipment in EDF+'s ``Startdate DATE CODE TECHNICIAN EQUIPMENT``, if it is known.

    EDF+ writes an underscore for a space, and X for what is not known.
    """
    match identification.split():
        case ["Startdate", _date, _code, _technician, equipment, *_] if equipment != "X":
            return equipment.replace("_", " ")
    return ""


def _start(identification: str, date_and_time: str) -> datetime | None:
    """Return EDF's ``dd.mm.yyhh.mm.ss`` as a time, or None if it is none.

    EDF+ repeats the date in its ``identification``, with all four digits of the year.
    """
    fields = [date_and_time[start : start + 2] for start in (0, 3, 6, 8, 11, 14)]
    whole_year = re.match(r"Startdate \d\d?-\w{3}-(\d{4})", identification)
    try:
        day, month, year, hour, minute, second = (int(field) for field in fields)
        year += 2000 if year < _FIRST_YEAR else 1900
        return datetime(
            int(whole_year[1]) if whole_year else year, month, day, hour, minute, second
        )
    except ValueError:
        return None


def _cutoff_hz(prefiltering: str, filter_name: str) -> float | None:
    """Return a filter's cutoff from a text such as ``HP:0.1Hz LP:75Hz``, or None if it has none.

    A cutoff may be given as a time constant in seconds.
    """
    match = re.search(rf"(?i){filter_name}F?\s*[:=]?\s*(\d*[.,]?\d+)\s*(khz|s)?", prefiltering)
    number = float(match[1].replace(",", ".")) if match else 0.0
    if not match or not number:
        return None
    unit = (match[2] or "").lower()
    if unit == "s":
        return 1 / (2 * np.pi * number)
    return 1000 * number if unit == "khz" else number
