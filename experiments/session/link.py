"""How a run and a console talk: through files, so that neither ever waits for the other.

Each run has a folder in the user's settings, called its link. The run appends its news to one file
and the console its orders to another, so a console that is opened late can read all that it missed.
"""

import contextlib
import json
import os
import shutil
import threading
import time
import uuid
from collections import deque
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import platformdirs
import psutil

from experiments.engine.events import Event, Sink
from experiments.engine.frames import FrameLoop, Note
from paradigms.screens import Placed, Screen, Shape, Text
from paradigms.steps import Key

# The files in a run's folder.
NEWS = "news.jsonl"
ORDERS = "orders.jsonl"
LOG = "log.txt"
_PROCESS = "process.json"

MARKS = ("moved", "talked", "electrode")
"""What the operator can mark in the recording with one button."""

_POLL_SECONDS = 0.05
"""How often the run writes its news and reads its orders."""
_KEPT_SECONDS = 24 * 3600
"""How long the folder of a run that has ended is kept."""
_MAX_READ_BYTES = 2**17
"""The most that is read at once, so that a long backlog never holds up its reader."""
_START_TIME_TOLERANCE_SECONDS = 5
"""A process that began further than this from the announced time only reuses the run's id."""


def settings_folder() -> Path:
    """Return the folder of this user's motorlab settings. ``MOTORLAB_CONFIG_DIR`` overrides it."""
    default = platformdirs.user_config_dir("motorlab", appauthor=False)
    return Path(os.environ.get("MOTORLAB_CONFIG_DIR") or default)


def new_link() -> Path:
    """Make and return a folder for a run's messages to and from the console.

    The folders of runs that ended long ago are deleted.
    """
    runs = settings_folder() / "runs"
    for old in runs.glob("*"):
        # A folder that cannot be deleted now is tried again next time.
        with contextlib.suppress(OSError):
            age_seconds = time.time() - old.stat().st_mtime
            if age_seconds > _KEPT_SECONDS and not is_running(old):
                shutil.rmtree(old)
    folder = runs / uuid.uuid4().hex[:12]
    folder.mkdir(parents=True)
    return folder


def announce(folder: Path, pid: int, out: Path, anchor: int | None = None) -> None:
    """Record a run's process id, start time and data folder in its message ``folder``.

    ``anchor`` is the id of another process: when that one ends, the run is to end too.
    """
    began = psutil.Process(pid).create_time()
    process = {"pid": pid, "began": began, "out": str(out.resolve()), "anchor": anchor}
    append(folder / _PROCESS, process)


def announced_process(folder: Path) -> dict[str, Any]:
    """Return what ``announce`` first recorded in a run's message ``folder``, or else ``{}``.

    The keys are ``pid``, ``began`` (its start time), ``out`` (its data folder) and ``anchor`` (the
    id of a process with which it is to end, or None).
    """
    announcements = Tail(folder / _PROCESS).read()
    return announcements[0] if announcements else {}


def is_running(folder: Path) -> bool:
    """Return whether the process that was announced in a run's ``folder`` is still alive."""
    announced = announced_process(folder)
    try:
        process = psutil.Process(announced["pid"])
        # The system reuses process ids, so the start time must match too.
        start_time_difference = abs(process.create_time() - announced["began"])
        is_same_process = start_time_difference < _START_TIME_TOLERANCE_SECONDS
        return bool(is_same_process and process.status() != psutil.STATUS_ZOMBIE)
    except (psutil.Error, KeyError):
        return False


def running() -> list[Path]:
    """Return the message folder of each of this user's runs that is going on now."""
    return [folder for folder in sorted(settings_folder().glob("runs/*")) if is_running(folder)]


def append(path: Path, *messages: dict[str, Any]) -> None:
    """Append each message to a file as one line of JSON, all in one write."""
    with path.open("ab") as file:
        lines = [json.dumps(message) + "\n" for message in messages]
        file.write("".join(lines).encode())


class Tail:
    """Follows a file of JSON lines that another process is appending to."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._bytes_read = 0
        self._unfinished_line = b""
        self.caught_up = False
        """Whether the last ``read`` reached the end of the file."""

    def read(self) -> list[dict[str, Any]]:
        """Return the messages in the complete lines added since the last call.

        If the file does not exist, there are none.
        """
        content = b""
        with contextlib.suppress(OSError):
            if self._path.stat().st_size > self._bytes_read:
                with self._path.open("rb") as file:
                    file.seek(self._bytes_read)
                    content = file.read(_MAX_READ_BYTES)
        self._bytes_read += len(content)
        self.caught_up = len(content) < _MAX_READ_BYTES
        *lines, self._unfinished_line = (self._unfinished_line + content).split(b"\n")
        messages = []
        for line in lines:
            with contextlib.suppress(ValueError):  # A full disk cut it short.
                messages.append(json.loads(line))
        return messages


class Link(Sink):
    """The run's end. Its thread does all the reading and writing, and may fail without harm."""

    def __init__(self, folder: Path | None, out: Path) -> None:
        """Record this process in the message ``folder``, or a new one, and start the thread.

        The thread exchanges messages with the console. ``out`` is the run's data folder.
        """
        self.loop: FrameLoop | None = None
        """Once it is set, it is given the console's orders, and the console is sent its screen."""
        self.folder = folder
        with contextlib.suppress(OSError):  # A read-only profile must not stop a recording.
            self.folder = folder or new_link()
            announce(self.folder, os.getpid(), out)
        self._news: deque[Event | dict[str, Any]] = deque()
        self._mirrored_screen: Screen | None = None
        self._part_numbers: dict[Shape | Text, int] = {}
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._exchange_until_closed, daemon=True)
        self._thread.start()

    def tell(self, **message: Any) -> None:
        """Queue a message for the console. Any thread may call this, and it never blocks."""
        self._news.append(message)

    def events(self, events: Sequence[Event]) -> None:
        """Queue the events for the console."""
        self._news.extend(events)

    def key(self, key: Key, trial: int | None) -> None:
        """Queue a press for the console. A release is left out."""
        if key.down:
            self.tell(key=key.name)

    def close(self) -> None:
        """Write the last news, and end the thread."""
        self._closing.set()
        self._thread.join()

    def _exchange_until_closed(self) -> None:
        """The thread's loop: apply the console's orders, and write the messages queued for it.

        One last round is made after ``close`` is called.
        """
        orders = Tail(self.folder / ORDERS) if self.folder else None
        is_last_round = False
        while not is_last_round:
            is_last_round = self._closing.wait(_POLL_SECONDS)
            if self.loop and orders:
                for order in orders.read():
                    _obey(order, self.loop)
                self._send_screen_if_changed(self.loop.painter.screen)
            self._write_news()

    def _write_news(self) -> None:
        """Write the queued messages for the console. What other threads add meanwhile stays queued.

        They are dropped if they cannot be written. The run's own files do not depend on them.
        """
        messages = []
        for _ in range(len(self._news)):
            news = self._news.popleft()
            messages.append(_event_message(news) if isinstance(news, Event) else news)
        if messages and self.folder:
            with contextlib.suppress(OSError):
                append(self.folder / NEWS, *messages)

    def _send_screen_if_changed(self, screen: Screen | None) -> None:
        """If the participant's screen has changed, send it to the console, which draws a copy.

        Each shape or text (a part) is sent as ``[its number, x, y]``.
        """
        if screen is None or screen is self._mirrored_screen:
            return
        self._mirrored_screen = screen
        placements = []
        for item in screen.items:
            placed = item if isinstance(item, Placed) else Placed((item,), (0, 0))
            for part in placed.items:
                placements.append([self._part_number(part), *placed.at])
        self.tell(screen=placements, background=screen.background)

    def _part_number(self, part: Shape | Text) -> int:
        """Return the number by which the console knows a shape or text.

        A shape or text that is new gets the next number, and its fields are sent to the console.
        """
        if part not in self._part_numbers:
            self._part_numbers[part] = len(self._part_numbers)
            self.tell(shape_or_text=asdict(part))
        return self._part_numbers[part]


def _event_message(event: Event) -> dict[str, Any]:
    """Return an event as a message for the console, without any run header or stick path."""
    details = dict(event.details)
    details.pop("run", None)
    if "outcome" in details:
        outcome = dict(details["outcome"])
        outcome.pop("path", None)
        details["outcome"] = outcome
    return {"event": event.name, "time": event.time, "trial": event.trial, "details": details}


def _obey(order: dict[str, Any], loop: FrameLoop) -> None:
    """Pass one of the console's orders to the frame loop. An unknown one is ignored."""
    match order:
        case {"do": "pause"}:
            loop.pause_asked = True
        case {"do": "go"}:
            loop.pause_asked = False
            loop.go_asked = True
        case {"do": "stop"}:
            loop.stop_asked = True
        case {"mark": mark, "time": lsl_time} if mark in MARKS:  # Such as "moved" or "talked".
            loop.notes.append(Note(f"mark/{mark}", lsl_time, {}))
        case {"note": text, "time": lsl_time}:
            loop.notes.append(Note("note", lsl_time, {"text": text}))
