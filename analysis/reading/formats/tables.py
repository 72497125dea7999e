"""Tables of text, as programs write them and as spreadsheets save them again."""

import csv
import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from paradigms.errors import UserError

_PLAIN_CHARACTERS = str.maketrans(
    {
        "\u00a0": " ",  # No-break space.
        "\u202f": " ",  # Narrow no-break space.
        "\u2009": " ",  # Thin space.
        "−": "-",  # Minus sign.
        "\ufeff": None,  # Byte-order mark.
        "\u200b": None,  # Zero-width space.
        "\0": None,
        "\x1a": None,  # DOS's end of file.
    }
)
_COMMA_GROUPED = r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"
"""As in 1,234,567.8."""
_POINT_GROUPED = r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"
"""As in 1.234.567,8."""
_SEPARATORS = ("\t", ";", ",", "|")
"""In the order in which they are tried. A comma may be a decimal sign, so it is late."""
_NOT_APPLICABLE = ("n/a", "#n/a")
_MOST_TITLE_LINES = 50
"""A table's heading is looked for in this many lines."""


def decode(content: bytes) -> str:
    """Return a file's text: as UTF-8, -16 or -32 if it is that, or else as Windows-1252."""
    encoding = json.detect_encoding(content)  # By the byte-order mark or the pattern of zeros.
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return content.decode("cp1252" if encoding.startswith("utf-8") else encoding, "replace")


def decode_field(content: bytes) -> str:
    """Decode a short header field as UTF-8, or else as Windows-1252.

    UTF-16 is not tried, because zero bytes in such a field are padding.
    """
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def lines_of(content: bytes) -> list[str]:
    """Return a file's lines as plain text, without those that hold only separators."""
    text = decode(content)
    if not text.isascii() or "\0" in text or "\x1a" in text:  # Translating is slow.
        text = text.translate(_PLAIN_CHARACTERS)
    lines = text.replace("\r", "\n").split("\n")
    return [line for line in lines if line.lstrip(' \t;,|"')]


def cells(line: str, separator: str) -> list[str]:
    """Return a line's cells, unquoted and stripped. A line that is not CSV has none."""
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        row = []
    return [cell.strip() for cell in row]


def padded(texts: list[str], length: int) -> list[str]:
    """Return the texts cut to ``length``, or filled up to it with empty ones."""
    return texts[:length] + [""] * (length - len(texts))


def separator_of(lines: list[str]) -> str:
    """Return the first separator that cuts most lines into equally many cells, or else a space."""
    for separator in _SEPARATORS:
        widths = Counter(len(cells(line, separator)) for line in lines)
        usual_width, n_lines = widths.most_common(1)[0]
        if usual_width > 1 and n_lines > len(lines) / 2:
            return separator
    return " "


def numbers(column: pd.Series) -> np.ndarray:
    """Return a column as floats, whatever its decimal sign and grouping. Other text is NaN."""
    if column.dtype.kind in "fiub":  # Floats, integers or truth values already.
        return column.to_numpy(float)
    text = column.fillna("").astype(str).str.normalize("NFKC").str.strip()
    text = text.str.lstrip("'")  # A spreadsheet's mark for text.
    text = text.str.replace(r"^\((.+)\)$|^([\d.,]+)-$", r"-\1\2", regex=True)  # (5) and 5- are -5.
    text = text.str.replace(r"(?<=\d)[ '’](?=\d{3})", "", regex=True)  # 1 234 and 1'234.
    return pd.to_numeric(_with_decimal_points(text), errors="coerce").to_numpy(float)


def _with_decimal_points(text: pd.Series) -> pd.Series:
    """Rewrite a column's numbers with a decimal point, and without thousands separators.

    The whole column decides what a comma means. In a column with "0.5", "1,234" is 1234. In a
    column with "0,5", or alone, it is 1.234.
    """
    has_comma = text.str.contains(",", regex=False)
    commas_may_group = text[has_comma].str.fullmatch(_COMMA_GROUPED).all()
    any_point = text.str.contains(".", regex=False).any()
    if commas_may_group and (any_point or (text.str.count(",") > 1).any()):
        return text.str.replace(",", "")
    if has_comma.any() or (text.str.count(r"\.") > 1).any():
        points_group = text.str.fullmatch(_POINT_GROUPED)
        return text.mask(points_group, text.str.replace(".", "")).str.replace(",", ".")
    return text


def read_table(path: Path, key: str) -> pd.DataFrame:
    """Return a file's table as texts, with ``n/a`` as empty and with headings as in BIDS.

    Its heading is the first line that names the column ``key``. Raise a UserError if none does.
    """
    lines = lines_of(path.read_bytes())
    if not lines:
        return pd.DataFrame({key: []}, dtype=str)
    for index, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for separator in (*_SEPARATORS, " "):
            names = [_heading(cell) for cell in cells(line, separator)]
            # A table of one column shows no separator, and is taken to have BIDS's tabs.
            if key in names and (len(names) > 1 or separator == "\t"):
                rows = _rows(lines[index + 1 :], separator, len(names), path)
                return _tidy(pd.DataFrame(rows, columns=names, dtype=str), key)
    raise UserError(
        f"{path} has no column {key!r}: it starts with {lines[0][:80]!r}. Give it a first row "
        "that names its columns, with tabs between them."
    )


def _heading(cell: str) -> str:
    """Spell a column's name as BIDS does: ``Trial Type`` becomes ``trial_type``."""
    return re.sub(r"[\s-]+", "_", cell.strip().lower())


def _rows(lines: list[str], separator: str, width: int, path: Path) -> list[list[str]]:
    """Return ``width`` cells for each row, without comments and with ``n/a`` as empty.

    Raise a UserError if a row has more.
    """
    body = [f"{line.rstrip(' ')}\n" for line in lines if not line.startswith("#")]
    # A quoted value may span lines, unless a stray quote shows that quotes are only text.
    stray_quote = "".join(body).count('"') % 2 == 1
    quoting: Any = csv.QUOTE_NONE if stray_quote else csv.QUOTE_MINIMAL
    try:
        reader = csv.reader(body, delimiter=separator, quoting=quoting, skipinitialspace=True)
        rows = [[cell.replace("\n", " ").strip() for cell in row] for row in reader]
    except csv.Error as error:
        raise UserError(
            f"{path} is not a table ({error}). Save it as tab-separated text."
        ) from None
    for row in rows:
        if any(row[width:]):
            raise UserError(
                f"{path} has {width} columns, but the row {separator.join(row)[:80]!r} has "
                f"{len(row)} values. Save it as tab-separated text."
            )
    return [
        ["" if cell.lower() in _NOT_APPLICABLE else cell for cell in padded(row, width)]
        for row in rows
    ]


def _tidy(table: pd.DataFrame, key: str) -> pd.DataFrame:
    """Drop unnamed and repeated columns.

    Also drop rows that repeat the heading, as happens where files were concatenated. They are
    recognised by having the column's name in the column ``key``.
    """
    table = table.loc[:, ~table.columns.duplicated() & (table.columns != "")]
    return table[table[key].map(_heading) != key]
