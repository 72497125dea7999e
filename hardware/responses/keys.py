"""Key presses and releases, on the LSL clock."""

import math
import sys
from collections import deque
from collections.abc import Collection
from functools import cache
from typing import Any, NamedTuple, Protocol

from pylsl import local_clock

from hardware.clocks import offset_to_lsl
from hardware.errors import HardwareError
from hardware.responses.layout import UNICODE_KEYSYM_OFFSET, character

_PUNCTUATION_NAMES = {
    ",": "comma",
    ".": "period",
    "/": "slash",
    ";": "semicolon",
    "'": "apostrophe",
    "[": "bracketleft",
    "]": "bracketright",
    "\\": "backslash",
    "-": "minus",
    "=": "equal",
}
_WINDOWS_RIGHT_SHIFT = 0xA1
# Choices of ours: a key that the window reports is sought among this many of the queue's latest,
# and may have been there this much earlier.
_REMEMBERED_CHANGES = 8
_SAME_CHANGE_SECONDS = 0.1


class KeyChange(NamedTuple):
    """A key went down, or up, at an LSL time."""

    name: str
    down: bool
    time: float


class Keys(Protocol):
    """A source of key presses and releases."""

    backend: str
    """What times the keys: "ptb", "window" or "virtual"."""

    def poll(self) -> list[KeyChange]:
        """Return the presses and releases since the last call, without waiting."""


class Keyboard:
    """Keys from Psychtoolbox's queue where that works, and otherwise from the window.

    The queue has true press times and needs no focus, but on some systems it opens and stays
    silent. So the window is heard too, until the queue has delivered its first key.

    Parameters
    ----------
    window
        The PsychoPy window.
    backend
        The rig's ``keys.backend``: "auto", "ptb" or "window".
    keys_needing_no_focus
        Keys that count whichever window has the focus. Others count only in this one.
    simulated_keys
        A simulated participant's keys. They enter through the window, as real ones do.
    """

    def __init__(
        self,
        window: Any,
        backend: str,
        keys_needing_no_focus: Collection[str] = (),
        simulated_keys: Keys | None = None,
    ) -> None:
        self.backend = "window"
        self._pyglet_window = window.winHandle
        self._simulated_keys = simulated_keys
        self._keys_needing_no_focus = keys_needing_no_focus
        self._from_window: list[KeyChange] = []
        self._recent_from_queue: deque[KeyChange] = deque(maxlen=_REMEMBERED_CHANGES)
        self._last_unmatched: dict[tuple[str, bool], float] = {}
        """By key and direction, when the window last reported a change that the queue had not."""
        self._pyglet_window.push_handlers(
            on_key_press=lambda symbol, _: self._store_window_key(
                self._window_name(symbol), down=True
            ),
            on_key_release=lambda symbol, _: self._store_window_key(
                self._window_name(symbol), down=False
            ),
            on_close=lambda: self._store_window_key("escape", down=True),
        )
        if backend == "window" or simulated_keys:
            self._queues = []
        else:
            self._queues = _open_queues(required=backend == "ptb")

    @property
    def has_queue(self) -> bool:
        """Whether a Psychtoolbox keyboard queue opened. It may still never deliver a key."""
        return bool(self._queues)

    def _store_window_key(self, name: str, down: bool) -> bool:
        """Store a key change that the window reports, stamped with the time now, for ``poll``."""
        self._from_window.append(KeyChange(name, down, local_clock()))
        return True  # Handled: pyglet would otherwise close the window on Escape.

    def poll(self) -> list[KeyChange]:
        """Return the presses and releases since the last call, in order, without waiting.

        There are two sources: the window's events, and Psychtoolbox's ("ptb") keyboard queue, which
        has exact times. Only the window is used until the queue has delivered a key.
        """
        if self._simulated_keys:
            for name, down, _ in self._simulated_keys.poll():
                event = "on_key_press" if down else "on_key_release"
                self._pyglet_window.dispatch_event(event, _pyglet_symbol(name), 0)
        self._pyglet_window.dispatch_events()  # Its handlers fill self._from_window.
        from_window = self._from_window
        self._from_window = []
        from_queue = self._drain_queues()
        if from_queue:
            self.backend = "ptb"  # The queue has shown that it works.
        if self.backend == "window":
            return from_window
        # The queue also reports keys typed into other programs, so it supplies only the keys that
        # need no focus. Other keys must come from our window, and the queue only gives their times.
        changes = []
        for change in from_queue:
            if change.name in self._keys_needing_no_focus:
                changes.append(change)
            else:
                self._recent_from_queue.append(change)
        for change in from_window:
            if change.name not in self._keys_needing_no_focus:
                changes.append(self._with_queue_time(change))
        return sorted(changes, key=lambda change: change.time)

    def _with_queue_time(self, from_window: KeyChange) -> KeyChange:
        """Return Psychtoolbox's record of a key change from the window, since its time is exact.

        Records are taken oldest first, and each only once, so two quick presses of a key keep their
        own times. If there is no recent record of the change, return ``from_window`` unchanged.
        """
        key_and_direction = (from_window.name, from_window.down)
        # The record of an unmatched change may have come since. It is no later change's.
        last_unmatched = self._last_unmatched.get(key_and_direction, -math.inf)
        earliest = max(from_window.time - _SAME_CHANGE_SECONDS, last_unmatched)
        for queued in self._recent_from_queue:
            if (queued.name, queued.down) == key_and_direction and queued.time > earliest:
                self._recent_from_queue.remove(queued)
                return queued
        self._last_unmatched[key_and_direction] = from_window.time
        return from_window

    def _drain_queues(self) -> list[KeyChange]:
        """Empty Psychtoolbox's queues, and return their keys in order, on the LSL clock."""
        events = []
        for queue in self._queues:
            while queue.flush():  # It returns how many events are waiting.
                events.append(queue.queue_get_event()[0])
        if not events:
            return []
        from psychtoolbox import GetSecs

        offset = offset_to_lsl(GetSecs)
        changes = []
        for event in sorted(events, key=lambda event: event["Time"]):
            name = self._queue_name(int(event["Keycode"]))
            changes.append(KeyChange(name, bool(event["Pressed"]), event["Time"] + offset))
        return changes

    def _window_name(self, symbol: int) -> str:
        """Return our name, such as "f", "comma" or "return", for pyglet's number for a key."""
        from pyglet.window import key

        # For a key that it cannot name, pyglet puts the system's code above the low 32 bits.
        system_code = symbol >> 32
        if system_code:
            return character(self._pyglet_window, system_code) or key.symbol_string(symbol)
        is_visible_ascii = ord("!") <= symbol <= ord("~")
        if is_visible_ascii or symbol > UNICODE_KEYSYM_OFFSET:
            typed = chr(symbol % UNICODE_KEYSYM_OFFSET).lower()
            return _PUNCTUATION_NAMES.get(typed, typed)
        name = str(key.symbol_string(symbol)).lower()
        return "return" if name == "enter" else name

    def _queue_name(self, code: int) -> str:
        """Return our name, such as "f" or "comma", for a Psychtoolbox key code.

        PsychoPy's table of names assumes one fixed keyboard layout, so the system is asked which
        character the key types on the current layout.
        """
        table_name = queue_key_names().get(code, "unknown")
        if table_name.startswith("num"):  # The keypad.
            return table_name
        # On Linux, Psychtoolbox's code is the X11 keycode plus 1.
        system_code = code - 1 if sys.platform == "linux" else code
        typed = character(self._pyglet_window, system_code)
        if not typed:
            return table_name
        typed_name = _PUNCTUATION_NAMES.get(typed, typed)
        # If the layout types something else on a digit or letter key, such as a Cyrillic letter,
        # keep the table's name, unless the typed character is itself a key that we listen for.
        is_digit_or_letter = len(table_name) == 1
        types_latin_letter = typed.isascii() and typed.isalpha()
        if (
            is_digit_or_letter
            and not types_latin_letter
            and typed_name not in self._keys_needing_no_focus
        ):
            return table_name
        return typed_name

    def close(self) -> None:
        """Stop Psychtoolbox's queues."""
        for queue in self._queues:
            queue.queue_stop()


@cache
def queue_key_names() -> dict[int, str]:
    """Return PsychoPy's name for each of Psychtoolbox's key codes on this system."""
    from psychopy.hardware.keyboard import keyNames

    names = dict(keyNames)
    if sys.platform == "win32":
        names[_WINDOWS_RIGHT_SHIFT] = "rshift"  # PsychoPy's table calls both shift keys lshift.
    return names


def _open_queues(required: bool) -> list[Any]:
    """Start and return a Psychtoolbox queue for each keyboard; on Windows, one for them all.

    If none opens, return an empty list, or raise ``HardwareError`` if one is ``required``.
    """
    try:
        from psychtoolbox import hid

        queue_key_names()  # Fill its cache now: that is too slow to do at the first key press.

        devices = [None] if sys.platform == "win32" else hid.get_keyboard_indices()[0]
        queues = [hid.Keyboard(device) for device in devices]
        for queue in queues:
            queue.queue_start()
        problem = "it found no keyboard"
    except Exception as error:  # Psychtoolbox raises bare exceptions.
        queues = []
        problem = str(error)
    if required and not queues:
        raise HardwareError(
            f"The ptb keyboard back end did not open ({problem}). On macOS allow Input Monitoring "
            'for this program; or set keys.backend = "window" in the rig.'
        )
    return queues


def _pyglet_symbol(name: str) -> int:
    """Return pyglet's number for a key. ``name`` is one character, or a word such as "space"."""
    from pyglet.window import key

    if len(name) == 1:
        return UNICODE_KEYSYM_OFFSET + ord(name)
    return int(getattr(key, name.upper()))
