"""How a run is going, from its news. Imports no Qt."""

import contextlib
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pylsl import local_clock

from experiments.session import link
from experiments.session.checks.findings import Finding
from experiments.session.checks.stream_layout import key_channels_among
from experiments.session.progress import FOCUS_LOST
from hardware.amplifiers.signal_quality import ADVICE

Phase = Literal["starting", "prompt", "trials", "paused", "fault", "closing", "ended"]

_MOST_CHANNELS_WARNED_OF = 3
"""So that the banner stays short."""
_ANY_PROCESS = -1
"""Windows's ``ASFW_ANY``."""


class Placement(NamedTuple):
    """A shape or a text on the participant's screen, placed in screen heights from its centre."""

    number: int
    """Its index in ``RunState.shapes_and_texts``."""
    across: float
    up: float


@dataclass(frozen=True)
class MirroredScreen:
    """What the participant sees now."""

    background: str
    placements: list[Placement]


class RunState:
    """Follows a run in another process through the files in its link folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._news = link.Tail(folder / link.NEWS)
        self.about: dict[str, Any] = {}
        """What the run says of itself as it starts: title, rig, trials, key channels and so on."""
        self.findings: list[Finding] = []
        self.check_finished = False
        """Whether it was only a check of the rig, and that came to its end."""
        self.phase: Phase = "starting"
        self.activity = "Checking the rig…"
        """The present activity, in words for the operator."""
        self.fault = ""
        """What has paused the run, with the remedy."""
        self.error = ""
        """Why the run ended, if it failed."""
        self.last_key = ""
        self.trial = 0
        self.outcomes: dict[int, dict[str, Any]] = {}
        """By trial number."""
        self.notes: list[str] = []
        self.recording_file: Path | None = None
        """The XDF file, once the run has begun to record."""
        self.shapes_and_texts: list[dict[str, Any]] = []
        """The fields of every ``Shape`` and ``Text`` that the participant has been shown."""
        self.screen: MirroredScreen | None = None
        self._warnings_by_topic: dict[str, str] = {}
        self._item = 0
        """The present trial or period's place in the schedule, from 1; 0 before the first."""
        self._item_began = 0.0
        """On the LSL clock. It is 0 while the item is still to begin."""

    @property
    def warnings(self) -> list[str]:
        """The warnings that still hold."""
        return [warning for warning in self._warnings_by_topic.values() if warning]

    @property
    def tally(self) -> Counter[str]:
        """The number of trials so far that were ``valid``, and invalid for each reason."""
        return Counter(outcome["reason"] or "valid" for outcome in self.outcomes.values())

    @property
    def seconds_left(self) -> float:
        """The planned length of the trials and periods to come, without reading and resting."""
        item = self._item or self.about.get("first_item", 1)  # Counted from 1.
        seconds_of_items_left = self.about.get("item_seconds", [])[item - 1 :]
        spent_on_item = 0.0
        if self._item_began:
            spent_on_item = min(local_clock() - self._item_began, seconds_of_items_left[0])
        return float(sum(seconds_of_items_left) - spent_on_item)

    def order(self, **order: str) -> None:
        """Send the run an order, stamped with the present time.

        The order is ``do="pause"``, ``do="go"``, ``do="stop"``, ``mark=NAME`` or ``note=TEXT``.
        Raise ``OSError`` if it cannot be written.
        """
        let_run_window_come_to_front()
        link.append(self.folder / link.ORDERS, {**order, "time": local_clock()})

    def update(self) -> None:
        """Read the run's new messages. It has ended once its process is gone and all are read."""
        alive = link.is_running(self.folder)
        for message in self._news.read():
            if "event" in message:
                self._track_progress(message)
                self._collect_warnings_and_notes(message)
            else:
                self._take_status(message)
        if not alive and self._news.caught_up and self.phase != "ended":
            # A run that ends normally first says that it is closing.
            self.error = "" if self.phase == "closing" else self._error_in_log()
            self._wind_down("ended")

    def _wind_down(self, phase: Literal["closing", "ended"]) -> None:
        """Enter one of the last phases, in which no fault or warning holds any more."""
        self.phase = phase
        self.fault = ""
        self._warnings_by_topic = {}

    def _error_in_log(self) -> str:
        """Return the last error that the run's process printed.

        If it printed none, return a general sentence, or ``""`` if it had not begun to record.
        """
        with contextlib.suppress(OSError):
            log = (self.folder / link.LOG).read_text("utf-8", "replace")
            for opening_words in ("Error: ", "motorlab hit a bug"):
                if opening_words in log:
                    return log[log.rindex(opening_words) :].removeprefix("Error: ").strip()
        return (
            "The run ended unexpectedly. What it had recorded is kept."
            if self.recording_file
            else ""
        )

    def _take_status(self, message: dict[str, Any]) -> None:
        """Store what the run says in a message that is not an event."""
        match message:
            case {"about": about}:  # The run's title, rig, trials and so on.
                self.about = about
            case {"findings": findings}:  # Of the pre-flight check.
                self.findings = [Finding(*finding) for finding in findings]
                self.check_finished = message.get("check_finished", False)
            case {"recording": path}:
                self.recording_file = Path(path)
            case {"waiting": text}:
                self.activity = text
            case {"closing": _}:
                self._wind_down("closing")
            case {"going": _}:  # A prompt or a pause has just been left.
                self.phase = "trials"
                self.activity = "Going on"
            case {"shape_or_text": shape_or_text}:  # Sent once. "screen" messages then place it.
                self.shapes_and_texts.append(shape_or_text)
            case {"screen": placed, "background": background}:
                self.screen = MirroredScreen(background, [Placement(*item) for item in placed])
            case {"key": name}:
                self.last_key = name

    def _track_progress(self, event: dict[str, Any]) -> None:
        """Update the phase, the place in the schedule and the outcomes from a run event."""
        details = event["details"]
        match event["event"]:
            case "prompt" if self._item and not self.fault:  # Once trials have begun.
                self._enter_phase("prompt", activity="Resting, or reading what comes next")
            case "prompt":
                self._enter_phase("prompt", activity="Instructions")
            case "run/pause" if "fault" in details:
                fault = f"Paused: {details['fault']}. {details['remedy']}"
                self._enter_phase("fault", activity="Paused by a fault", fault=fault)
            case "run/pause":
                self._enter_phase("paused", activity="Paused")
            case "run/continue" | "block/start":
                self._enter_phase("trials", activity="Going on")
            case "trial/start" | "period/start":
                self.phase = "trials"
                self.trial = event["trial"] or self.trial  # A period has no trial number.
                self._item = details["item"]
                self._item_began = event["time"]
                condition = details["condition"]
                self.activity = f"Practice: {condition}" if details["practice"] else condition
            case "trial/end":
                self.outcomes[event["trial"]] = details["outcome"]
            case "trial/repeat":  # A spoilt trial no longer counts, and the schedule goes back.
                self.outcomes.pop(details["repeats"], None)
                self._item = min(self._item, details["item"])
                self._item_began = 0.0

    def _enter_phase(self, phase: Phase, activity: str, fault: str = "") -> None:
        self.phase = phase
        self.activity = activity
        self.fault = fault

    def _collect_warnings_and_notes(self, event: dict[str, Any]) -> None:
        """Set or clear the warning that an event calls for, or list it if it is a note or mark."""
        name = event["event"]
        details = event["details"]
        if name == "focus/lost":
            self._warnings_by_topic["focus"] = FOCUS_LOST
        elif name == "focus/back":
            self._warnings_by_topic["focus"] = ""
        elif name == "feedback/lost":
            warning = "The decoder stopped. The run goes on without the bar."
            self._warnings_by_topic["decoder"] = warning
        elif name in ("eeg/quality", "run/start"):
            self._warnings_by_topic["eeg"] = self._key_channel_warning(details.get("bad", {}))
        elif name == "note" or name.startswith("mark/"):
            note = details.get("text", name.removeprefix("mark/"))
            if event["trial"]:
                note += f" (trial {event['trial']})"
            self.notes.append(note)

    def _key_channel_warning(self, bad_channels: dict[str, str]) -> str:
        """Return advice on the first few bad channels that the paradigm relies on, or ``""``.

        ``bad_channels`` maps each bad channel's label to what is wrong with it, such as ``flat``.
        """
        labels = key_channels_among(bad_channels, self.about["key_channels"])
        sentences = []
        for label in labels[:_MOST_CHANNELS_WARNED_OF]:
            verdict = bad_channels[label]
            sentences.append(f"{label} is {verdict}. {ADVICE[verdict]}")
        return " ".join(sentences)


def marked_title(title: str, run_info: dict[str, Any]) -> str:
    """Return a run's title, with "(simulated)" or "(pilot)" added if ``run_info`` says so."""
    if run_info.get("simulated"):
        title += " (simulated)"
    if run_info.get("pilot"):
        title += " (pilot)"
    return title


def let_run_window_come_to_front() -> None:
    """Let another process put its window in front of ours.

    Windows lets the participant's window come to the front only if the front one agrees.
    """
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.user32.AllowSetForegroundWindow(_ANY_PROCESS)
