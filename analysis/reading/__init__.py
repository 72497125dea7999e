"""From a file to a :class:`Recording`. The rest of the analysis knows no file format."""

from collections.abc import Callable
from pathlib import Path

from analysis.reading.channels import Choices
from analysis.reading.formats import text, through_mne
from analysis.reading.formats.assembly import assemble
from analysis.reading.formats.brainvision import read_brainvision
from analysis.reading.formats.edf import read_edf
from analysis.reading.formats.edf_header import starts_like_edf
from analysis.reading.formats.eeglab import read_eeglab
from analysis.reading.formats.source import Source
from analysis.reading.recording import Recording
from analysis.reading.timebase import RATE_TOLERANCE
from analysis.reading.xdf.assembly import read_xdf
from analysis.reading.xdf.chunks import GZIP_MAGIC, XDF_MAGIC
from paradigms.errors import UserError

__all__ = ["ENDINGS", "Choices", "Recording", "is_xdf", "read_recording"]

Reader = Callable[[Path, Choices], Source]
_READERS: dict[tuple[str, ...], Reader] = {
    (".edf", ".bdf"): read_edf,
    (".vhdr", ".ahdr"): read_brainvision,
    (".set",): read_eeglab,
    through_mne.ENDINGS: through_mne.read_with_mne,
    text.ENDINGS: text.read_text,
}
_XDF_ENDINGS = (".xdf", ".xdfz", ".xdf.gz")
ENDINGS = _XDF_ENDINGS + tuple(ending for endings in _READERS for ending in endings)

_HEAD_BYTES = 256
"""Enough to tell the formats apart. It is the fixed part of an EDF header."""
_NOT_RECORDINGS = {
    b"version https://git-lfs": "is a Git LFS pointer. Fetch the file itself with `git lfs pull`",
    b"/annex/objects": "is a git-annex pointer. Fetch the file itself with `datalad get`",
    b"<!doctype html": "is a web page. Download the recording again",
    b"sr_research": "is an EyeLink eye tracker's file, which holds no EEG. Give the amplifier's",
    b"pk\x03\x04": "is a zip archive or a workbook. Unpack it, or save the sheet as CSV",
}
"""By a file's first bytes in lower case: what it is, and what to do."""


def read_recording(path: Path, choices: Choices | None = None) -> Recording:
    """Read one file of any format, with its BIDS sidecars. Raise a UserError on failure.

    ``choices`` holds the user's options, such as the channels to keep or the unit.
    """
    choices = choices or Choices()
    reader = _choose_reader(path)
    try:
        if reader is None:  # The file is XDF.
            recording = read_xdf(path, choices)
        else:
            recording = assemble(reader(path, choices), choices)
    except MemoryError:
        raise UserError(
            f"{path} does not fit in this computer's memory. Close other programs, or split it."
        ) from None
    if choices.rate and abs(recording.rate / choices.rate - 1) > RATE_TOLERANCE:
        raise UserError(
            f"--rate is {choices.rate:g}, but {path} was recorded at {recording.rate:g} Hz. "
            "Leave --rate out: it is only for text recordings."
        )
    return recording


def is_xdf(path: Path) -> bool:
    """Tell whether a file is read as XDF. Raise a UserError if it is no recording at all."""
    return _choose_reader(path) is None


def _choose_reader(path: Path) -> Reader | None:
    """Return a file's reader, by its first bytes or else by its name. None stands for XDF."""
    if not path.is_file():
        raise UserError(f"There is no file at {path}. Give the path of one recording.")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    name = path.name.lower()
    if starts_like_edf(head):
        return read_edf
    _refuse_if_not_a_recording(path, head)
    if head.startswith(XDF_MAGIC) or name.endswith(_XDF_ENDINGS):
        return None
    if not head:
        raise UserError(f"{path} is empty. Copy it again from the recording computer.")
    for endings, reader in _READERS.items():
        if name.endswith(endings):
            return reader
    if head.startswith(GZIP_MAGIC):  # Perhaps a compressed XDF under another name.
        return None
    raise UserError(
        f"{path} is in no format that motorlab reads. Give one of {', '.join(ENDINGS)}."
    )


def _refuse_if_not_a_recording(path: Path, head: bytes) -> None:
    """Raise a UserError for files that are often mistaken for a recording, such as a zip archive.

    ``head`` is the file's first bytes.
    """
    if path.suffix.lower() in (".eeg", ".vmrk", ".amrk", ".fdt"):
        raise UserError(f"{path} is only part of a recording. Give its .vhdr or .set file.")
    for start, explanation in _NOT_RECORDINGS.items():
        if head.lower().startswith(start):
            raise UserError(f"{path} {explanation}.")
