"""Tell a text recording from the notes and results that lie in the same folder."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.reading.channels import is_on_scalp, unicorn
from analysis.reading.formats import tables
from analysis.reading.formats.text.clock import is_unix_time, seconds_of
from analysis.reading.formats.text.heading import TIME_NAME
from analysis.reading.formats.text.table import LINES_LOOKED_AT, find_layout
from analysis.reading.formats.text.writers import BRAINFLOW_WIDTHS, has_unicorn_heading

_BYTES_LOOKED_AT = 2**17
# These are choices of ours.
_SLOWEST_HZ = 30
"""A table whose rows come no faster is not EEG."""
_FEWEST_ELECTRODES = 3
"""A table without times is EEG if this many of its columns are named like electrodes."""


def looks_like_eeg(path: Path) -> bool:
    """Tell from its first lines whether a text file is a recording.

    It is if an amplifier's program seems to have written it, if its time column advances quickly,
    or if it has none and its columns are electrodes.
    """
    with path.open("rb") as file:
        lines = tables.lines_of(file.read(_BYTES_LOOKED_AT))[:-1]  # The last may be cut.
    layout = find_layout(lines) if len(lines) >= LINES_LOOKED_AT else None
    if layout is None:
        return False
    names = layout.names
    if layout.from_openbci_gui or has_unicorn_heading(names) or path.suffix.lower() == ".easy":
        return True
    if any(re.match("(?i)trial|onset", name) for name in names):  # Trials or events.
        return False
    data_lines = lines[layout.first_row : LINES_LOOKED_AT]
    rows = pd.DataFrame([tables.cells(line, layout.separator) for line in data_lines])
    if not names:
        numbers = np.array([tables.numbers(rows[column]) for column in rows])
        has_times = any(is_unix_time(values) for values in numbers[-2:])
        is_brainflows = has_times and layout.width - layout.starts_with_index in BRAINFLOW_WIDTHS
        return is_brainflows or unicorn.has_its_layout(numbers.T)
    for column, name in enumerate(names[: rows.shape[1]]):
        if TIME_NAME.match(name):
            seconds = np.nanmax([0, *seconds_of(rows[column], name)])
            return bool(seconds < LINES_LOOKED_AT / _SLOWEST_HZ)
    return len([name for name in names if is_on_scalp(name)]) >= _FEWEST_ELECTRODES
