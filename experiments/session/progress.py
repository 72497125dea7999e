"""What the operator reads while a run goes on. Plain lines, as the Runner is no terminal."""

import contextlib
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from experiments.engine.events import Event, Sink
from experiments.engine.plan import Plan
from experiments.session.checks.stream_layout import key_channels_among
from hardware.amplifiers.signal_quality import ADVICE

FOCUS_LOST = (
    "The participant's window is no longer in front, which can spoil the screen's timing. Click it."
)
_BELL = "\a"
"""Makes a terminal beep."""
_FIXED_LINES = {
    "run/continue": "Going on.",
    "stop/asked": "Press Escape again to stop.",
    "focus/lost": f"{_BELL}WARNING: {FOCUS_LOST}",
    "feedback/lost": (
        f"{_BELL}WARNING: the decoder has stopped. The recording goes on, with no feedback."
    ),
}


def say(text: str) -> None:
    """Print a line for the operator at once."""
    with contextlib.suppress(OSError):  # A closed terminal must not end a recording.
        print(text, flush=True)


def minutes_and_seconds(seconds: float) -> str:
    """Return a duration as minutes and seconds, such as ``12:05``."""
    minutes, remaining_seconds = divmod(round(seconds), 60)
    return f"{minutes}:{remaining_seconds:02d}"


def analyze_command(path: Path) -> str:
    """Return the command that analyses ``path``, quoted for this system's shell."""
    program = "motorlab"
    # If run.py or PsychoPy's Runner started us, our environment is not on the operator's PATH.
    full_path = shutil.which("motorlab", path=sysconfig.get_path("scripts"))
    if full_path and not shutil.which("motorlab"):
        program = full_path
    words = [program, "analyze", str(path.resolve())]
    if sys.platform == "win32":
        return subprocess.list2cmdline(words)
    return shlex.join(words)


class Progress(Sink):
    """Prints a line for each event that the operator should know of."""

    def __init__(self, plan: Plan) -> None:
        self._protocol = plan.protocol
        self._items_done_before = plan.first_item - 1
        self._item_seconds = plan.item_seconds()
        self._n_trials = plan.trial_count()
        self._key_channels = plan.key_channels
        self._bad_key_channels: list[str] = []

    def events(self, events: Sequence[Event]) -> None:
        """Print the line of each event that has one."""
        for event in events:
            if line := self._line(event):
                say(line)

    def _line(self, event: Event) -> str | None:
        """Return what to tell the operator of an event, or None if it needs no line."""
        details = event.details
        match event.name:
            case "run/start":
                return self._opening_line()
            case "prompt":
                return f"The participant is reading. The {self._protocol.go_key} key goes on."
            case "run/pause" if "fault" in details:
                return f"{_BELL}PAUSED: {details['fault']}. {details['remedy']}"
            case "run/pause":
                return f"Paused. The {self._protocol.go_key} key goes on."
            case "trial/repeat" if details["repeats"]:
                return f"Trial {details['repeats']} will be repeated."
            case "eeg/quality":
                return self._quality_line(details["bad"])
            case "period/start":
                time_left = self._time_left(items_done=details["item"] - 1)
                return f"Now: {details['condition']}  ({time_left} left)"
            case "trial/end":
                return self._trial_line(details["outcome"], details["item"])
        return _FIXED_LINES.get(event.name)

    def _time_left(self, items_done: int) -> str:
        """Return how long the trials and periods after the first ``items_done`` should take."""
        return minutes_and_seconds(sum(self._item_seconds[items_done:]))

    def _opening_line(self) -> str:
        """Return the line that says how much is to be recorded, and how to pause and stop."""
        if self._items_done_before:
            amount = "the rest of the run, "
        elif self._n_trials:
            amount = f"{self._n_trials} trials, "
        else:
            amount = ""
        return (
            f"Recording {amount}about {self._time_left(self._items_done_before)} min. "
            f"{self._protocol.pause_key.upper()} pauses after a trial; Escape twice stops. "
            "The data is kept."
        )

    def _trial_line(self, outcome: Mapping[str, Any], item: int) -> str:
        """Return a line such as ``Trial 3/140  left: ok, 412 ms  (18:16 left)``."""
        kind = "Practice" if outcome["practice"] else "Trial"
        result = outcome["reason"] or "ok"
        if outcome["reaction_time"] is not None:
            result += f", {1000 * outcome['reaction_time']:.0f} ms"
        return (
            f"{kind} {outcome['trial']}/{self._n_trials}  {outcome['condition']}: {result}  "
            f"({self._time_left(items_done=item)} left)"
        )

    def _quality_line(self, verdicts: Mapping[str, str]) -> str | None:
        """Return a warning of newly bad channels, or else a line on any that are good again.

        Only the channels that the paradigm relies on count. ``verdicts`` maps the label of each
        channel that is bad now to what is wrong with it.
        """
        bad_before = self._bad_key_channels
        bad_now = key_channels_among(verdicts, self._key_channels)
        self._bad_key_channels = bad_now
        warnings = []
        for label in bad_now:
            if label not in bad_before:
                verdict = verdicts[label]
                warnings.append(f"{label} is {verdict}. {ADVICE[verdict]}")
        if warnings:
            return f"{_BELL}WARNING: {' '.join(warnings)}"
        mended = [label for label in bad_before if label not in bad_now]
        return f"Good again: {', '.join(mended)}." if mended else None
