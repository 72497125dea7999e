"""Gather the recordings that belong in one analysis."""

import hashlib
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

from analysis.omissions import Omission
from analysis.reading import Choices, Recording, read_recording
from analysis.reading.copies import without_copies
from analysis.reading.files import Paths, find_files, named_participant
from analysis.reading.parts import with_other_parts
from paradigms.errors import UserError

_SAME_RATE_SHARE = 0.01
"""Runs whose sampling rates differ by less than this share may be analysed together."""


@dataclass(frozen=True)
class Session:
    """One participant's runs of one paradigm."""

    recordings: list[Recording]
    participant: str | None
    warnings: list[str]
    """Warnings about the files that were left out or added."""

    @property
    def rate(self) -> float:
        """The first run's sampling rate in Hz. The others' are within 1 % of it."""
        return self.recordings[0].rate

    @property
    def paradigm(self) -> str | None:
        """The paradigm's name, or None for another program's files."""
        return self.recordings[0].header.get("paradigm")


def read_session(paths: Paths, choices: Choices, runs: Collection[int] | None = None) -> Session:
    """Read the recordings at or under the paths; with ``runs``, only those run numbers.

    Unreadable files, runs without markers, pilots and copies are left out, each with a warning.
    Raise a UserError if none can be read, or if the rest do not belong together.
    """
    warnings: list[str] = []
    files = with_other_parts(find_files(paths, runs), warnings)
    recordings = _read_all(files, choices, warnings)
    if any(r.events for r in recordings):  # A run that was killed as it started has none.
        warnings += [
            Omission(f"{r.path.name} is left out: it has no markers.")
            for r in recordings
            if not r.events
        ]
        recordings = [r for r in recordings if r.events]
    if not all(r.pilot for r in recordings):
        warnings += [
            Omission(f"{r.path.name} is a pilot run and is left out.")
            for r in recordings
            if r.pilot
        ]
        recordings = [r for r in recordings if not r.pilot]
    recordings = without_copies(recordings, warnings)
    require_same("participants", recordings, lambda r: _participant(r) or "unknown")
    require_same("paradigms", recordings, lambda r: r.header.get("paradigm", "unknown"))
    require_same("sources", recordings, lambda r: "simulated" if r.simulated else "real")
    require_same("sampling rates", recordings, lambda r: _rate_label(r.rate, recordings[0].rate))
    return Session(recordings, _participant(recordings[0]), warnings)


def require_same(what: str, recordings: list[Recording], key: Callable[[Recording], str]) -> None:
    """Raise a UserError unless ``key`` returns the same text for all recordings.

    ``what`` is a plural noun for the message, such as "sampling rates".
    """
    examples = {key(recording): recording.path.name for recording in recordings}
    if len(examples) > 1:
        listing = "; ".join(f"{value} in {name}" for value, name in examples.items())
        raise UserError(
            f"These recordings have different {what} ({listing}). Analyse each group by itself."
        )


def _read_all(files: list[Path], choices: Choices, warnings: list[str]) -> list[Recording]:
    """Read each file, and leave out with a warning those that fail or repeat another's samples.

    If all fail, raise the first one's error.
    """
    by_fingerprint: dict[bytes, Recording] = {}
    errors = []
    for file in files:
        try:
            recording = read_recording(file, choices)
            if recording.clock_mismatch:  # No marker falls within the EEG.
                raise UserError(f"{file}: {recording.clock_mismatch}")
        except UserError as error:
            errors.append(error)
            warnings.append(Omission(f"{file.name} is left out. {error}"))
            continue
        # A copy under another name would put the test trials into the training set.
        first = by_fingerprint.setdefault(_fingerprint(recording), recording)
        if first is not recording:
            warnings.append(f"{file.name} holds the same EEG as {first.path.name} and counts once.")
    if not by_fingerprint:
        raise errors[0]
    return list(by_fingerprint.values())


def _fingerprint(recording: Recording) -> bytes:
    """Return a hash of the samples of the first EEG channel, or else of the first channel."""
    channels = recording.eeg_channels or recording.raw.ch_names
    return hashlib.sha256(recording.raw.get_data(channels[:1]).tobytes()).digest()


def _participant(recording: Recording) -> str | None:
    """Return the participant in the run header, or else the ``sub-`` label in the path."""
    return recording.header.get("participant") or named_participant(recording.path)


def _rate_label(rate: float, reference: float) -> str:
    """Return a rate as text. A rate close to ``reference`` gets the same text as ``reference``."""
    near = abs(rate / reference - 1) < _SAME_RATE_SHARE
    return f"{reference if near else rate:g} Hz"
