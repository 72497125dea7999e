"""Which character a key types, on the keyboard's present layout."""

import ctypes
import sys
from typing import Any

UNICODE_KEYSYM_OFFSET = 0x0100_0000
"""X adds this to a character's code point to make its keysym, the number for what a key means."""

_X_KEYCODES = range(8, 256)
_LAST_LATIN_1_KEYSYM = 0xFF
_FIRST_FUNCTION_KEYSYM = 0xFF00
_MAPVK_VK_TO_CHAR = 2
"""Asks Windows' MapVirtualKeyW for a virtual key's character, which comes in the low 16 bits."""


def character(window: Any, code: int) -> str:
    """Return the lower-case character that a key types, or "" if it types no visible one.

    ``code`` is Windows' virtual key or X's keycode, and ``window`` is pyglet's. On macOS the answer
    is always "".
    """
    code_point = 0
    if sys.platform == "win32":
        code_point = ctypes.windll.user32.MapVirtualKeyW(code, _MAPVK_VK_TO_CHAR) & 0xFFFF
    elif sys.platform == "linux" and code in _X_KEYCODES:
        code_point = _x_code_point(window, code)
    if ord(" ") < code_point <= sys.maxunicode and chr(code_point).isprintable():
        return chr(code_point).lower()
    return ""


def _x_code_point(window: Any, keycode: int) -> int:
    """Return the Unicode code point that an X keycode types without modifiers, or 0 for none."""
    from pyglet.libs.x11 import xlib

    keysym: int = xlib.XKeycodeToKeysym(window._x_display, keycode, 0)
    if keysym >= UNICODE_KEYSYM_OFFSET:
        return keysym - UNICODE_KEYSYM_OFFSET
    if keysym >= _FIRST_FUNCTION_KEYSYM:  # The keypad and function keys have names of their own.
        return 0
    if keysym <= _LAST_LATIN_1_KEYSYM:  # A Latin-1 keysym equals its code point.
        return keysym
    try:  # Other scripts, such as Cyrillic, need this library's table.
        return int(ctypes.CDLL("libxkbcommon.so.0").xkb_keysym_to_utf32(keysym))
    except OSError:
        return 0
