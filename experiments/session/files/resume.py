"""Finds where an unfinished run left off, from the files that it wrote as it went."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from experiments.engine.outcomes import REASON_STALLED, REASON_STOPPED
from experiments.session.files.tables import MISSING, read_rows
from paradigms.errors import UserError


@dataclass(frozen=True)
class Unfinished:
    """The latest part of a run that ended before its last trial."""

    name: str
    """The stem of its files' names."""
    header: dict[str, Any]
    """Its ``_run.json``."""
    first_run: int
    """The run number of the run's first part."""
    next_item: int
    """The trial or period, counted from 1, at which to go on."""

    def require_same(self, given: Mapping[str, Any], stored: Mapping[str, Any]) -> None:
        """Raise ``UserError`` if a ``given`` setting differs from the one that the run stored."""
        for key, value in given.items():
            if stored[key] != value:
                raise UserError(
                    f"--resume goes on with {self.name}, which has {key} = {stored[key]!r}, not "
                    f"{value!r}. Leave out --seed, --protocol and --set, and its own are used."
                )


def find_unfinished(folder: Path, prefix: str, simulated: bool, pilot: bool) -> Unfinished:
    """Return where the latest run in ``folder`` left off.

    Only runs whose file names start with ``prefix``, and that agree in ``simulated`` and
    ``pilot``, count. Raise ``UserError`` if there is none, or if the latest is complete.
    """
    headers = {}
    for path in folder.glob(f"{prefix}*_run.json"):
        header = _read_header(path)
        if header.get("simulated") == simulated and header.get("pilot") == pilot:
            headers[path] = header
    if not headers:
        kind = "pilot run" if pilot else "run"
        if simulated:
            kind = f"simulated {kind}"
        raise UserError(
            f"There is no {kind} {prefix}* in {folder} to resume. Check the participant, the "
            "session and the data folder, or start without --resume."
        )
    latest = max(headers, key=lambda path: headers[path]["run"])
    header = headers[latest]
    name = latest.name.removesuffix("_run.json")
    if header["status"] == "complete":
        raise UserError(f"{name} is complete, so there is nothing to resume. Start without it.")
    # A file that itself continues a run stores that run's number, and the item where it began.
    began_at = header.get("continues") or {"run": header["run"], "item": 1}
    last_finished = _last_finished_item(latest.with_name(f"{name}_events.tsv"))
    next_item = max(began_at["item"], last_finished + 1)
    return Unfinished(name, header, first_run=began_at["run"], next_item=next_item)


def _read_header(path: Path) -> dict[str, Any]:
    """Return the content of a ``_run.json``, or ``{}`` if it holds none."""
    try:
        return dict(json.loads(path.read_bytes()))
    except ValueError:  # Killed between claiming the run number and describing the run.
        return {}


def _last_finished_item(events_file: Path) -> int:
    """Return the number of the last trial or period that need not be played again, or 0."""
    if not events_file.exists():
        return 0
    finished = 0
    for row in read_rows(events_file):
        event = row["trial_type"]
        if event == "trial/repeat":
            finished = min(finished, int(row["item"]) - 1)
        elif event == "trial/end":
            # An invalid trial (a wrong key, say) is finished too. If a fault spoilt it, the
            # trial/repeat event that follows takes it back.
            if row["reason"] != REASON_STOPPED:
                finished = int(row["item"])
        elif event == "period/end" and row["reason"] in (MISSING, REASON_STALLED):
            # With no reason, or only a late screen, the period was played to its end.
            finished = int(row["item"])
    return finished
