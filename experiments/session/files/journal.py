"""The tables that a run writes as it goes, so that they survive a kill."""

import csv
import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from experiments.engine.events import Event, Sink
from experiments.session.files.run_files import RunFiles
from experiments.session.files.tables import MISSING
from hardware.recording.disk import append_whole
from paradigms.steps import Key

_EVENT_COLUMNS = ("onset", "duration", "trial_type", "value", "trial", "lsl_time", "item", "reason")
_TRIAL_COLUMNS = (
    "trial",
    "block",
    "condition",
    "practice",
    "response",
    "reaction_time",
    "valid",
    "reason",
)
_KEY_COLUMNS = ("onset", "key", "action", "trial")


class _Table:
    """A new TSV file that is written without buffering."""

    def __init__(self, path: Path, columns: Sequence[str], durable: bool) -> None:
        """Create the file and write its header. ``durable`` waits for the disk at each write."""
        self._file = path.open("xb", buffering=0)
        self._columns = columns
        self._durable = durable
        self.write({column: column for column in columns})

    def write(self, *rows: Mapping[str, Any]) -> None:
        """Append all the rows, or none if the disk is full. Keys with no column are ignored."""
        text = io.StringIO()
        writer = csv.writer(text, delimiter="\t", lineterminator="\n")
        for row in rows:
            writer.writerow([_cell(row.get(column)) for column in self._columns])
        append_whole(self._file, text.getvalue().encode())
        if self._durable:
            os.fsync(self._file.fileno())

    @property
    def size(self) -> int:
        """The bytes written so far."""
        return self._file.tell()

    def truncate(self, size: int) -> None:
        """Drop all but the first ``size`` bytes, and write on from there."""
        self._file.truncate(size)
        self._file.seek(size)

    def close(self) -> None:
        self._file.close()


def _cell(value: Any) -> Any:
    """Return a value as the tables spell it: ``true``, ``false``, and ``n/a`` for None."""
    if isinstance(value, bool):
        return str(value).lower()
    return MISSING if value is None else value


class _TrialRow(NamedTuple):
    offset: int
    """The byte of the trials' table at which the row starts."""
    cells: Mapping[str, Any]


class Journal(Sink):
    """Writes a run's ``_events.tsv``, ``_trials.tsv`` and ``_keys.tsv`` as things happen."""

    def __init__(self, files: RunFiles, measures: Sequence[str], durable: bool) -> None:
        """Create the three tables. ``measures`` are the paradigm's extra columns for each trial.

        ``durable`` waits for the disk after each write, so that a power cut loses no row.
        """
        self._events = _Table(files.path("events.tsv"), _EVENT_COLUMNS, durable)
        self._trials = _Table(files.path("trials.tsv"), [*_TRIAL_COLUMNS, *measures], durable)
        self._keys = _Table(files.path("keys.tsv"), _KEY_COLUMNS, durable)
        self.written: list[Event] = []
        """Every event so far, even one that the disk refused."""
        self._trial_rows: list[_TrialRow] = []

    def events(self, events: Sequence[Event]) -> None:
        """Write a row for each event, and keep the trials' table up to date."""
        self.written += events
        rows = [self._event_row(event) for event in events]
        self._events.write(*rows)
        for event in events:
            if event.name == "trial/end":
                self._append_trial(event.details["outcome"])
            elif event.name == "trial/repeat":
                self._mark_invalid(event.details["repeats"], event.details["reason"])

    def _event_row(self, event: Event) -> dict[str, Any]:
        """Return an event as a row of ``_events.tsv``, with times in seconds."""
        if "outcome" in event.details:
            reason = event.details["outcome"].get("reason")
        else:
            reason = event.details.get("reason")
        return {
            "onset": self._onset(event.time),
            "duration": round(event.duration, 6),
            "trial_type": event.name,
            "value": event.code,
            "trial": event.trial,
            "lsl_time": f"{event.time:.6f}",
            "item": event.details.get("item"),
            "reason": reason,
        }

    def _append_trial(self, cells: Mapping[str, Any]) -> None:
        """Write a row of the trials' table, and remember where, in case it must be rewritten."""
        self._trial_rows.append(_TrialRow(self._trials.size, cells))
        self._trials.write(cells)

    def _mark_invalid(self, trial: int | None, reason: str) -> None:
        """Mark the latest row of ``trial`` as invalid, by rewriting the table from that row on.

        A fault is noticed a little late, so a trial that it spoilt may be written as valid already.
        """
        rows = self._trial_rows
        matches = [index for index, row in enumerate(rows) if row.cells["trial"] == trial]
        if not matches:
            return
        latest = matches[-1]
        spoilt = rows[latest]
        if spoilt.cells["reason"] == reason:  # The row is marked already.
            return
        later_rows = rows[latest + 1 :]
        del rows[latest:]
        self._trials.truncate(spoilt.offset)
        self._append_trial({**spoilt.cells, "valid": False, "reason": reason})
        for row in later_rows:
            self._append_trial(row.cells)

    def key(self, key: Key, trial: int | None) -> None:
        """Write a press or a release to ``_keys.tsv``."""
        action = "down" if key.down else "up"
        self._keys.write(
            {"onset": self._onset(key.time), "key": key.name, "action": action, "trial": trial}
        )

    def _onset(self, time: float) -> str:
        """Return an LSL time as seconds since the file's first event, ``run/start``."""
        return f"{time - self.written[0].time:.6f}"

    def close(self) -> None:
        """Close the three files."""
        for table in (self._events, self._trials, self._keys):
            table.close()
