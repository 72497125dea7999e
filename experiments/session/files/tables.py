"""Reading the tables that a run's journal wrote."""

import csv
from collections.abc import Iterator
from pathlib import Path

MISSING = "n/a"
"""How BIDS writes a cell that has no value."""


def read_rows(path: Path) -> Iterator[dict[str, str]]:
    """Return a TSV file's rows by column name, without any half-written last line."""
    *whole_lines, _unfinished = path.read_text(encoding="utf-8", errors="replace").split("\n")
    return csv.DictReader(whole_lines, delimiter="\t")
