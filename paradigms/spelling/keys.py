"""The names of keys, and the ways in which people write them."""

import re
import string
import unicodedata

from paradigms.errors import nearest

PUNCTUATION = {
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
KEY_NAMES = (
    *string.ascii_lowercase,
    *string.digits,
    *(f"num_{digit}" for digit in string.digits),
    *(f"f{number}" for number in range(1, 13)),
    *("left", "right", "up", "down", "space", "return", "tab", "pageup", "pagedown"),
    *("lshift", "rshift", "lctrl", "rctrl", *PUNCTUATION.values()),
)
_SYNONYMS = {
    "enter": "return",
    "spacebar": "space",
    "pgup": "pageup",
    "pgdn": "pagedown",
    "dot": "period",
    "fullstop": "period",
    "equals": "equal",
    "hyphen": "minus",
}


def _accepted_spellings() -> dict[str, str]:
    """Map each way to write a key, in lower case and with no separators, to the key's name."""
    names = {name.replace("_", ""): name for name in KEY_NAMES} | _SYNONYMS
    for digit in string.digits:
        names[f"numpad{digit}"] = f"num_{digit}"
        names[f"kp{digit}"] = f"num_{digit}"
    for direction in ("left", "right", "up", "down"):
        names[f"{direction}arrow"] = direction
        names[f"arrow{direction}"] = direction
    for side, initial in (("left", "l"), ("right", "r")):
        for written, modifier in (("shift", "shift"), ("ctrl", "ctrl"), ("control", "ctrl")):
            for spelling in (side + written, written + side, initial + written):
                names[spelling] = initial + modifier
    return names


_NAME_BY_SPELLING = _accepted_spellings()


def key_name(typed: str) -> str:
    """Return a key's standard name, such as ``left`` for "Left Arrow", or raise ``ValueError``.

    A key that has no standard name is named by the character that it types, such as ``ä``.
    """
    if typed == " ":
        return "space"
    text = unicodedata.normalize("NFC", typed.strip()).lower()
    if len(text) == 1 and text.isprintable():
        return PUNCTUATION.get(text, text)
    without_separators = re.sub("[ _-]", "", text)
    if without_separators in _NAME_BY_SPELLING:
        return _NAME_BY_SPELLING[without_separators]
    if text in ("esc", "escape"):
        raise ValueError("Escape stops the run; choose another key")
    raise ValueError(f"no key has that name; the nearest is {nearest(text, KEY_NAMES)!r}")
