"""Text as a picture. PsychoPy draws boxes for characters that its one font lacks; this looks
through the installed fonts for each, and says so when none has it."""

import re
import unicodedata
from functools import cache
from itertools import groupby

from matplotlib import font_manager, ft2font
from PIL import Image, ImageDraw, ImageFont, features

from hardware.errors import HardwareError

# Chinese and Japanese break between any two characters, but not before closing punctuation.
_WIDE = "\u2e80-\u9fff\uff00-\uffef"
_WORDS = re.compile(f"[{_WIDE}][\u3001\u3002\uff01\uff0c\uff1a\uff1f]* *|[^ {_WIDE}]+ *| +")
_LINE_SPACING = 1.45


def letter(text: str, color: str, pixels: int, room: tuple[int, int], font: str) -> Image.Image:
    """Draw centred text, ``pixels`` high or as much smaller as it takes to fit the ``room``."""
    paragraphs = unicodedata.normalize("NFC", text).expandtabs(4).splitlines() or [""]
    while True:
        lines = [line for part in paragraphs for line in _wrap(part, pixels, room[0], font)]
        step = round(pixels * _LINE_SPACING)
        if len(lines) * step <= room[1] or pixels <= 8:
            break
        pixels -= 1
    widest = max(_width(line, pixels, font) for line in lines)
    # Even sides put the centred picture on whole pixels, which keeps it sharp.
    size = (2 * round(widest / 2) + 4, 2 * round(len(lines) * step / 2))
    mask = Image.new("L", size)
    draw = ImageDraw.Draw(mask)
    for row, line in enumerate(lines):
        x = (size[0] - _width(line, pixels, font)) / 2
        for run, face in _runs(line, pixels, font):
            draw.text((x, row * step + 1.08 * pixels), run, 255, face, anchor="ls")
            x += face.getlength(run)
    image = Image.new("RGBA", size, color)
    image.putalpha(mask)
    return image


def _wrap(paragraph: str, pixels: int, width: int, font: str) -> list[str]:
    lines = [""]
    for word in _WORDS.findall(paragraph):
        too_long = _width(word.rstrip(), pixels, font) > width
        for piece in word if too_long else [word]:
            if lines[-1] and _width((lines[-1] + piece).rstrip(), pixels, font) > width:
                lines.append("")
            lines[-1] += piece
    return [_in_drawing_order(line.rstrip()) for line in lines]


def _in_drawing_order(line: str) -> str:
    """Join and reverse right-to-left script, where Pillow has no layout engine to do it."""
    if features.check("raqm") or not any(unicodedata.bidirectional(c) in ("R", "AL") for c in line):
        return line
    from arabic_reshaper import reshape
    from bidi.algorithm import get_display

    return str(get_display(reshape(line)))


def _width(line: str, pixels: int, font: str) -> float:
    return sum(face.getlength(run) for run, face in _runs(line, pixels, font))


def _runs(line: str, pixels: int, font: str) -> list[tuple[str, ImageFont.FreeTypeFont]]:
    by_file = groupby(line, lambda character: _file_for(character, font))
    return [("".join(run), _face(file, pixels)) for file, run in by_file]


@cache
def _face(file: str, pixels: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(file, pixels)


@cache
def _file_for(character: str, font: str) -> str:
    try:
        chosen = str(
            font_manager.findfont(font_manager.FontProperties([font]), fallback_to_default=False)
        )
    except ValueError:
        raise HardwareError(
            f"The font {font!r} is not installed. Install it, or change display.font in the rig."
        ) from None
    if ord(character) in _characters(chosen) or unicodedata.category(character) in ("Cc", "Cf"):
        return chosen
    for file in _installed():
        if ord(character) in _characters(file):
            return file
    name = unicodedata.name(character, "an unnamed character")
    script = "CJK" if name.startswith(("CJK", "HIRAGANA", "KATAKANA", "HANGUL")) else None
    raise HardwareError(
        f"No installed font has {character!r} ({name}), which the protocol's text uses. Install "
        f"the font Noto Sans {script or name.split()[0].title()} (on Debian or Ubuntu, the package "
        f"fonts-noto-{'cjk' if script else 'core'}), or change the text."
    )


@cache
def _installed() -> list[str]:
    """Font files, plain sans-serif ones first."""

    def plainness(file: str) -> tuple[bool, bool, str]:
        name = file.lower()
        return "sans" not in name, bool(re.search("bold|italic|oblique|light|thin", name)), name

    # macOS's LastResort font claims every character, and draws a box for each.
    files = (file for file in font_manager.findSystemFonts() if "lastresort" not in file.lower())
    return sorted(files, key=plainness)


@cache
def _characters(file: str) -> frozenset[int]:
    try:
        return frozenset(ft2font.FT2Font(file).get_charmap())
    except (RuntimeError, OSError):  # Bitmap and damaged fonts.
        return frozenset()
