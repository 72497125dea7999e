"""Load an XDF file's streams, and choose the EEG among them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from paradigms.errors import UserError


@dataclass(frozen=True)
class Stream:
    """One stream. ``stamps`` are on the recorder's clock, and not de-jittered."""

    name: str
    type: str
    source_id: str
    rate: float
    is_text: bool
    desc: Any
    stamps: np.ndarray
    samples: Any
    """Shape (samples, channels): an array, or lists of strings."""


def child(node: Any, key: str) -> Any:
    """Return the first ``key`` element of a node of pyxdf's XML, or None."""
    return (node.get(key) or [None])[0] if isinstance(node, dict) else None


def text(node: Any, key: str) -> str:
    """Return the text of the first ``key`` element, or an empty string."""
    value = child(node, key)
    return value.strip() if isinstance(value, str) else ""


def load_streams(path: Path) -> tuple[list[Stream], list[str]]:
    """Return the streams that hold samples, and notes on any damage."""
    if not path.is_file():
        raise UserError(f"There is no file at {path}. Give the path of an .xdf recording.")
    # Checked here because pyxdf leaves a file that it refuses open, and so locked on Windows.
    with path.open("rb") as file:
        if file.read(4) != b"XDF:" and not path.name.endswith((".xdfz", ".xdf.gz")):
            raise UserError(f"{path} is empty or is not XDF. Give a file that LabRecorder wrote.")
    with _logged_errors() as errors:
        try:
            # pyxdf's de-jitter fits one line across lost samples, which moves events by seconds.
            found, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
        except Exception as error:  # Damage surfaces as almost any type of exception.
            raise UserError(
                f"{path} cannot be read as XDF ({error}). "
                "Check that it is a LabRecorder file and that it was copied whole."
            ) from error
    streams = [
        Stream(
            name=text(stream["info"], "name"),
            type=text(stream["info"], "type"),
            source_id=text(stream["info"], "source_id"),
            rate=float(text(stream["info"], "nominal_srate") or 0),
            is_text=text(stream["info"], "channel_format") == "string",
            desc=child(stream["info"], "desc"),
            stamps=np.asarray(stream["time_stamps"], dtype=float),
            samples=stream["time_series"],
        )
        for stream in found
        if len(stream["time_stamps"])
    ]
    return streams, ["The file is damaged or cut short; what was whole is used."] if errors else []


def choose_eeg(streams: list[Stream], source_id: str | None, path: Path) -> Stream:
    """Return the stream that the run header names, or else the only EEG stream."""
    signals = [s for s in streams if not s.is_text and len(s.stamps) > 1]
    if source_id:
        candidates = [s for s in signals if s.source_id == source_id]
    else:
        candidates = [s for s in signals if s.type.lower() == "eeg"] or [
            s for s in signals if s.type.lower() in ("data", "signal", "exg")
        ]
    if len(candidates) == 1:
        return candidates[0]
    listing = ", ".join(f"{s.name!r} (type {s.type})" for s in candidates or streams) or "none"
    if candidates:
        raise UserError(
            f"{path} has {len(candidates)} EEG streams: {listing}. "
            "Analysis needs a recording with one."
        )
    raise UserError(
        f"{path} has no EEG samples. Streams with data: {listing}. "
        "Check that the amplifier was streaming and was selected in the recorder."
    )


@contextmanager
def _logged_errors() -> Iterator[list[str]]:
    """Collect the damage that pyxdf reports only to its logger."""
    messages: list[str] = []

    class Collect(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            messages.append(record.getMessage())

    logger, handler = logging.getLogger("pyxdf"), Collect(logging.ERROR)
    logger.addHandler(handler)
    try:
        yield messages
    finally:
        logger.removeHandler(handler)
