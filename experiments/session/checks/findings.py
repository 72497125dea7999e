"""The lines of the pre-flight check."""

import shutil
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple

from hardware.errors import HardwareError

Level = Literal["pass", "warn", "FAIL"]
_ANSI_COLOURS = {"pass": "32", "warn": "33", "FAIL": "1;31"}  # Green, yellow and bold red.

# The printed table, in characters.
_MAX_LINE_WIDTH = 100
_MIN_TEXT_WIDTH = 30
_TEXT_INDENT = 22
"""The width of the level and the topic, which come before the text."""


class Finding(NamedTuple):
    """One line of the check. A ``FAIL`` stops the run from starting, and a ``warn`` does not."""

    level: Level
    topic: str
    text: str
    """With its remedy, unless it passes."""


class Findings(list[Finding]):
    """The check's lines, in the order in which they were found."""

    def add(self, level: Level, topic: str, text: str) -> None:
        """Append one line."""
        self.append(Finding(level, topic, text))

    @contextmanager
    def errors_as_findings(self, topic: str, level: Level = "FAIL") -> Iterator[None]:
        """Turn a ``HardwareError`` in the ``with`` block into a finding, and go on after it."""
        try:
            yield
        except HardwareError as error:
            self.add(level, topic, str(error))

    @property
    def failed(self) -> list[Finding]:
        """The findings that stop the run from starting."""
        return [finding for finding in self if finding.level == "FAIL"]

    def __str__(self) -> str:
        """Return a table of level, topic and text, wrapped to the terminal's width."""
        terminal = shutil.get_terminal_size(fallback=(_MAX_LINE_WIDTH, 0))
        line_width = min(_MAX_LINE_WIDTH, terminal.columns)
        text_width = max(_MIN_TEXT_WIDTH, line_width - _TEXT_INDENT)
        indented_break = "\n" + " " * _TEXT_INDENT
        rows = []
        for level, topic, text in self:
            lines = textwrap.wrap(text, text_width, break_long_words=False, break_on_hyphens=False)
            rows.append(f"  {_coloured(level)}  {topic:<13} {indented_break.join(lines)}")
        return "\n".join(rows)


def _coloured(level: Level) -> str:
    """Return the level's word, in its colour if the output is a terminal outside Windows."""
    if sys.stdout.isatty() and sys.platform != "win32":
        return f"\x1b[{_ANSI_COLOURS[level]}m{level}\x1b[0m"
    return level
