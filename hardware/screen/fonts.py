"""Which installed font draws each character."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib import font_manager, ft2font
from PIL import ImageFont

from hardware.errors import HardwareError

_PLAIN_STYLES = ("Regular", "Book", "Roman", "Normal")
_INVISIBLE_CATEGORIES = ("Cc", "Cf")
"""Unicode's control and format characters, which no font has to draw."""
_MOST_FACES_IN_A_FILE = 100


class Face(NamedTuple):
    """One style of one installed font family, such as DejaVu Sans Bold."""

    file: str
    number: int
    """Its place in a file that holds several."""
    family: str
    style: str


def faces_for(text: str, font: str) -> dict[str, Face]:
    """Return a font face for each character of ``text``, and for the space.

    The family ``font`` is used for every character that it has. The rest come from as few other
    fonts as possible. Raise ``HardwareError`` if ``font`` is not installed, or if some character is
    in no installed font.
    """
    preferred = _face_named(font)
    faces = dict.fromkeys(text + " ", preferred)
    visible = {c for c in faces if unicodedata.category(c) not in _INVISIBLE_CATEGORIES}
    missing = visible - _characters(preferred.file)
    while missing:
        fallback = _face_with_most_of(missing)
        covered = missing & _characters(fallback.file)
        if not covered:
            first_missing = min(missing, key=text.index)
            raise _no_font_error(first_missing)
        faces |= dict.fromkeys(covered, fallback)
        missing -= covered
    return faces


def _face_with_most_of(characters: set[str]) -> Face:
    """Return the plainest installed face that has all the characters, or else the most of them."""
    for face in _installed():
        if characters <= _characters(face.file):
            return face  # Without reading the other fonts' files.
    return max(_installed(), key=lambda face: len(characters & _characters(face.file)))


@cache
def sized(face: Face, pixels: int) -> ImageFont.FreeTypeFont:
    """Return a face as Pillow draws it, at a font size of ``pixels``."""
    return ImageFont.truetype(face.file, pixels, face.number)


def _face_named(font: str) -> Face:
    """Return the plainest face of the family ``font``, or raise ``HardwareError``."""
    family = [face for face in _installed() if face.family.casefold() == font.casefold()]
    if not family:
        raise HardwareError(
            f"The font {font!r} is not installed. Install it, or change display.font in the rig."
        )
    return family[0]


def _no_font_error(character: str) -> HardwareError:
    """Return the error for a character that no font has, which says what font to install."""
    name = unicodedata.name(character, "")
    problem = f"No installed font has {character!r} ({name or 'no standard character'})"
    is_wide = unicodedata.east_asian_width(character) in ("W", "F")  # Chinese, Japanese or Korean.
    if is_wide and not _is_symbol(character):
        remedy = "the font Noto Sans CJK (on Debian or Ubuntu, the package fonts-noto-cjk)"
    elif name and not _is_symbol(character):
        script = name.split()[0].title()  # A name begins with its script: THAI CHARACTER KO KAI.
        remedy = f"the font Noto Sans {script} (on Debian or Ubuntu, the package fonts-noto-core)"
    else:
        remedy = "a font that has it"
    return HardwareError(
        f"{problem}, which the protocol's text uses. Install {remedy}, or change the text."
    )


def _is_symbol(character: str) -> bool:
    """Whether it belongs to no script: a symbol such as an emoji, or a control or unused code."""
    return unicodedata.category(character).startswith(("S", "C"))


@cache
def _installed() -> list[Face]:
    """Return every installed face, plain sans-serif ones first.

    Matplotlib's own list is not used: it is cached on disk, and would miss a font that was
    installed after our message asked for it.
    """
    bundled = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    files = [str(bundled), *sorted(font_manager.findSystemFonts())]
    faces: list[Face] = []
    for file in files:
        # macOS's LastResort font claims every character, and draws a box for each.
        if "lastresort" not in file.lower():
            faces.extend(_faces_in(file))
    return sorted(faces, key=_plainest_first)


def _plainest_first(face: Face) -> tuple[bool, ...]:
    """Return a sort key that puts plain fonts first: four flags, the most important first."""
    is_styled = face.style not in _PLAIN_STYLES
    is_not_sans = "Sans" not in face.family
    is_monospaced = "Mono" in face.family
    # Chinese, Japanese and Korean share characters but shape some differently. Simplified
    # Chinese is the default; display.font names another.
    is_regional = bool(re.search(r"\b(JP|KR|TC|HK)\b", face.family))
    return is_styled, is_not_sans, is_monospaced, is_regional


def _faces_in(file: str) -> Iterator[Face]:
    """Yield each face in a font file."""
    with suppress(OSError):  # Past the last face, or a bitmap or damaged font.
        for number in range(_MOST_FACES_IN_A_FILE):
            # Unlike truetype(), this does not search the system's folders after a failure.
            family, style = ImageFont.FreeTypeFont(file, size=20, index=number).getname()
            yield Face(file, number, family or "", style or "")


@cache
def _characters(file: str) -> frozenset[str]:
    """Return the characters that a font file can draw; none if it cannot be read."""
    try:
        return frozenset(chr(code_point) for code_point in ft2font.FT2Font(file).get_charmap())
    except (RuntimeError, OSError, ValueError):
        return frozenset()
