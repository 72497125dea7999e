"""Text as a picture. PsychoPy draws boxes for characters that its one font lacks; this takes
each from an installed font that has it."""

import re
import unicodedata
from itertools import groupby
from typing import NamedTuple

from PIL import Image, ImageDraw, ImageFont, features

from hardware.screen.fonts import Face, faces_for, sized

_CJK = "\u2e80-\u9fff\uff00-\uffef"
_CLOSING_PUNCTUATION = "\u3001\u3002\uff01\uff0c\uff1a\uff1f"
_WORDS = re.compile(f"[{_CJK}][{_CLOSING_PUNCTUATION}]* *|[^ {_CJK}]+ *| +")
"""The pieces between which a line may break, each with the spaces after it. Chinese and Japanese
break between any two characters, but not before closing punctuation."""
# In font sizes: from one line to the next, and from a line's top to its baseline.
_LINE_SPACING = 1.45
_BASELINE = 1.08
_SMALLEST_FONT_PIXELS = 8


class _Run(NamedTuple):
    """Neighbouring characters of a line that one font draws."""

    text: str
    font: ImageFont.FreeTypeFont


def render_text(
    text: str, color: str, pixels: int, max_size: tuple[int, int], font: str
) -> Image.Image:
    """Return a picture of wrapped and centred text, on a transparent background.

    The font size is ``pixels``, reduced if necessary until the text fits ``max_size``: (width,
    height) in pixels. ``font`` is a family's name; characters that it lacks come from other fonts.
    """
    max_width, max_height = max_size
    paragraphs = unicodedata.normalize("NFC", text).expandtabs(4).splitlines() or [""]
    # Arabic letters are drawn in joined forms that are separate characters, and need a font too.
    characters = "".join(paragraph + _in_drawing_order(paragraph) for paragraph in paragraphs)
    faces = faces_for(characters, font)
    while True:
        lines = []
        for paragraph in paragraphs:
            lines += _wrap(paragraph, pixels, max_width, faces)
        if len(lines) * _line_height(pixels) <= max_height or pixels <= _SMALLEST_FONT_PIXELS:
            break
        pixels -= 1
    mask = _draw_lines(lines, pixels, faces)
    image = Image.new("RGBA", mask.size, color)
    image.putalpha(mask)
    return image


def _line_height(pixels: int) -> int:
    """Return the pixels from one line to the next, at a font size of ``pixels``."""
    return round(pixels * _LINE_SPACING)


def _draw_lines(lines: list[str], pixels: int, faces: dict[str, Face]) -> Image.Image:
    """Return a picture of the lines, centred and white on black, at font size ``pixels``."""
    line_height = _line_height(pixels)
    widest = max(_width(line, pixels, faces) for line in lines)
    # An even width and height put the centred picture on whole pixels, so that it is not blurred.
    width = 2 * round(widest / 2) + 4
    height = 2 * round(len(lines) * line_height / 2)
    mask = Image.new("L", (width, height))
    draw = ImageDraw.Draw(mask)
    for row, line in enumerate(lines):
        x = (width - _width(line, pixels, faces)) / 2
        baseline = row * line_height + _BASELINE * pixels
        for run in _runs(line, pixels, faces):
            draw.text((x, baseline), run.text, fill=255, font=run.font, anchor="ls")
            x += run.font.getlength(run.text)
    return mask


def _wrap(paragraph: str, pixels: int, max_width: int, faces: dict[str, Face]) -> list[str]:
    """Break a paragraph into lines of at most ``max_width`` pixels, at font size ``pixels``.

    A word that is too long for a line of its own is broken between its characters.
    """

    def fits(text: str) -> bool:
        return _width(text.rstrip(), pixels, faces) <= max_width

    lines = [""]
    for word in _WORDS.findall(paragraph):
        pieces = [word] if fits(word) else list(word)
        for piece in pieces:
            if lines[-1] and not fits(lines[-1] + piece):
                lines.append("")
            lines[-1] += piece
    return [_in_drawing_order(line.rstrip()) for line in lines]


def _in_drawing_order(line: str) -> str:
    """Return the line with right-to-left script joined and reversed, unless Pillow can do that."""
    if features.check("raqm"):  # Pillow's layout engine.
        return line
    right_to_left_classes = ("R", "AL")  # Such as Hebrew, and Arabic letters.
    if not any(unicodedata.bidirectional(character) in right_to_left_classes for character in line):
        return line
    from arabic_reshaper import reshape
    from bidi.algorithm import get_display

    return str(get_display(reshape(line)))


def _width(line: str, pixels: int, faces: dict[str, Face]) -> float:
    """Return a line's width in pixels, at font size ``pixels`` in each character's face."""
    return sum(run.font.getlength(run.text) for run in _runs(line, pixels, faces))


def _runs(line: str, pixels: int, faces: dict[str, Face]) -> list[_Run]:
    """Split a line into runs of characters that share a font face, at font size ``pixels``.

    A character that is not in ``faces`` uses the face of the space character.
    """
    by_face = groupby(line, lambda character: faces.get(character, faces[" "]))
    return [_Run("".join(characters), sized(face, pixels)) for face, characters in by_face]
