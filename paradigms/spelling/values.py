"""Settings as people type them. Input that has only one possible meaning is accepted."""

import json
import re
import tomllib
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel

# What word processors put in place of plain quotes and spaces. Spaces of no width are dropped.
_TO_STRAIGHT_QUOTES = str.maketrans(
    dict.fromkeys("\u201c\u201d\u201e\u00ab\u00bb", '"') | dict.fromkeys("\u2018\u2019", "'")
)
_TO_PLAIN_SPACES = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\ufeff", None)
)
_TRUE_WORDS = ("true", "yes", "on", "1")
_FALSE_WORDS = ("false", "no", "off", "0")
_UNITS_BY_LAST_WORD = {"seconds": "s|sec|seconds?", "ms": "ms", "rate": "hz"}
"""The last word of a setting's name, and a pattern of the units that may follow its number."""
_HIGHEST_PORT_NUMBER = 255
"""A choice of ours: a greater number is taken for a parallel port's address."""


def repair_toml(text: str) -> str:
    """Return the text as valid TOML, by mending each line that the parser refuses.

    Raise ``ValueError``, with the line's number and text, if one cannot be mended.
    """
    typed_lines = text.split("\n")
    lines = list(typed_lines)
    while True:
        candidate = "\n".join(lines)
        try:
            tomllib.loads(candidate)
            return candidate
        except tomllib.TOMLDecodeError as error:
            complaint = str(error)
        index = _index_of_refused_line(complaint, candidate)
        where = f"line {index + 1}, {typed_lines[index].strip()!r}"
        if "overwrite" in complaint or "twice" in complaint:
            raise ValueError(f"{where}, sets something twice. Keep one")
        mended = _mended_line(lines[index])
        if mended == lines[index]:
            reason, _, _ = complaint.partition(" (at")
            raise ValueError(
                f"{where}: {reason}. Write it as "
                'name = value, with any text in "straight quotes" and any list in [brackets]'
            )
        lines[index] = mended


def _index_of_refused_line(complaint: str, text: str) -> int:
    """Return the line, from 0, that ``tomllib``'s error names; or else the last that has text."""
    match = re.search(r"line (\d+)", complaint)
    if match:
        return int(match[1]) - 1
    return text.rstrip().count("\n")


def _mended_line(line: str) -> str:
    """Mend common slips in a line that is not TOML. Return it unchanged if none is found.

    Unusual spaces are mended first and alone, since that may be enough.
    """
    with_plain_spaces = line.translate(_TO_PLAIN_SPACES)
    if with_plain_spaces != line:
        return with_plain_spaces
    # The name may have spaces for underscores, and a colon may stand for the equals sign.
    assignment = re.fullmatch(r"\s*(?P<name>[\w.-]+(?: \w+)*)\s*[=:]\s*(?P<value>.*?)\s*", line)
    if not assignment:
        return line
    name = assignment["name"].replace(" ", "_")
    return f"{name} = {_mended_value(assignment['value'])}"


def _mended_value(value: str) -> str:
    """Repair the value part of a TOML line: curly or missing quotes, Windows paths, and lists."""
    if not value.startswith(('"', "'")):
        value = value.translate(_TO_STRAIGHT_QUOTES)

    windows_path = re.fullmatch(r""""(?P<path>[^"']*\\[^"']*)"\s*(#.*)?""", value)
    if windows_path:
        return f"'{windows_path['path']}'"  # In single quotes, a backslash is no escape.

    uncommented = re.sub(r"\s+#.*", "", value)
    in_parentheses = uncommented.startswith("(") and uncommented.endswith(")")
    in_brackets = uncommented.startswith("[") and uncommented.endswith("]")
    if '"' in uncommented or "'" in uncommented:
        is_list_without_brackets = re.fullmatch(r'"[^"]*"(\s*,\s*"[^"]*")+', uncommented)
        if in_parentheses or is_list_without_brackets:
            return f"[{uncommented.strip('()')}]"
        return value

    # An unquoted value becomes a string, which is later converted to its setting's type.
    if in_parentheses or in_brackets:
        return json.dumps(uncommented[1:-1], ensure_ascii=False)
    is_colour = re.fullmatch("#[0-9a-fA-F]{6}", uncommented)
    is_plain_text = uncommented != "" and not uncommented.startswith(("[", "{", "#"))
    if is_colour or is_plain_text:
        return json.dumps(uncommented, ensure_ascii=False)
    return value


def coerce_to_type(value: Any, kind: Any, name: str = "") -> Any:
    """Convert the value typed for the setting ``name`` to its type, ``kind``: "yes" to True, say.

    ``kind`` may be a whole pydantic model, and ``value`` a dictionary of its settings. A value that
    cannot be converted is returned unchanged, so that validation rejects it.
    """
    if get_origin(kind) is Annotated:
        plain_kind = get_args(kind)[0]
        return coerce_to_type(value, plain_kind, name)
    if isinstance(kind, type) and issubclass(kind, BaseModel) and isinstance(value, dict):
        return _as_table(value, kind)
    if get_origin(kind) is tuple:
        return _as_list(value, get_args(kind), name)
    if isinstance(value, list) and len(value) == 1:
        value = value[0]  # One value in needless brackets.
    if get_origin(kind) is Literal:
        return _as_choice(value, get_args(kind))
    if kind is bool:
        return _as_bool(value)
    if kind in (int, float):
        return _as_number(value, kind, name)
    if kind is str:
        return _as_text(value, name)
    return value


def _spelling_key(word: object) -> str:
    """Return text for comparing spellings: lower case, without separators or a final ``.0``."""
    return re.sub(r"[\s_-]|\.0$", "", str(word).lower())


def _as_table(values: dict[str, Any], model: type[BaseModel]) -> dict[str, Any]:
    """Convert typed settings to the field names and field types of the pydantic ``model``.

    Names are matched ignoring case and separators. Unknown settings are left as they are.
    """
    name_by_spelling = {_spelling_key(name): name for name in model.model_fields}
    converted = {}
    for typed_name, value in values.items():
        name = name_by_spelling.get(_spelling_key(typed_name), typed_name)
        if name != typed_name and name in values:
            # The setting is given twice. Keep the misspelt name, so that validation rejects it.
            name = typed_name
        field = model.model_fields.get(name)
        converted[name] = coerce_to_type(value, field.annotation, name) if field else value
    return converted


def _as_list(value: Any, item_kinds: tuple[Any, ...], name: str) -> Any:
    """Convert what was typed for a tuple setting to a list, and each item to its type.

    ``item_kinds`` is ``(float, float)`` for ``tuple[float, float]``, and ``(str, ...)`` for a tuple
    of any length.
    """
    any_length = item_kinds[-1] is Ellipsis
    items = _list_items(value, any_length, name)
    if any_length:
        return [coerce_to_type(item, item_kinds[0], name) for item in items]
    if len(items) != len(item_kinds):
        return items  # For validation to refuse.
    return [coerce_to_type(item, kind, name) for item, kind in zip(items, item_kinds, strict=True)]


def _list_items(value: Any, any_length: bool, name: str) -> list[Any] | tuple[Any, ...]:
    """Split the value typed for the list setting ``name`` into items.

    ``value`` may be a list, a text with separators, or a single item. If ``any_length`` is false,
    the setting is a pair of numbers, such as a range or a size.
    """
    if isinstance(value, list | tuple):
        return value
    items = [value]
    if value == "":
        items = []
    # One character is never split: it may be the name of the "," key on a keyboard.
    elif isinstance(value, str) and len(value.strip()) > 1:
        comma = r"\s*,\s*"
        between_numbers = r"(?<=\d)\s*(?:,|[x×;–-]|to|\s)\s*"  # As in 800x600, 1-2 or 1 to 2.
        parts = re.split(comma if any_length else between_numbers, value.strip())
        items = [part for part in parts if part]
    is_range_of_seconds = name.endswith("seconds") and not any_length
    if is_range_of_seconds and len(items) == 1:
        return [items[0], items[0]]  # One duration is both the shortest and the longest.
    return items


def _as_choice(value: Any, choices: tuple[Any, ...]) -> Any:
    """Return the choice that ``value`` is a spelling of, or else ``value``."""
    for choice in choices:
        if _spelling_key(choice) == _spelling_key(value):
            return choice
    return value


def _as_bool(value: Any) -> Any:
    """Return True or False for a word such as "yes" or "off", or else ``value``."""
    word = str(value).strip().lower()
    if word in _TRUE_WORDS:
        return True
    if word in _FALSE_WORDS:
        return False
    return value


def _as_text(value: Any, name: str) -> Any:
    """Turn a number back into text, for the text setting ``name``. Other values are unchanged."""
    if name.endswith("port") and type(value) is int and value > _HIGHEST_PORT_NUMBER:
        return hex(value)  # TOML has already made a number of an address such as 0x378.
    if type(value) in (int, float):
        return str(value)
    return value


def _as_number(value: Any, kind: type, name: str) -> Any:
    """Convert text to a number; and, if ``kind`` is int, a whole float such as 80.0 to an int."""
    number = _parse_number(value, name) if isinstance(value, str) else value
    if kind is int and isinstance(number, float) and number.is_integer():
        return int(number)
    return number


def _parse_number(typed: str, name: str) -> int | float | str:
    """Read text such as "0,5", "0.5 s" or "0x378" as a number, or else return it unchanged.

    A unit is allowed only if it fits the setting's ``name``, as "s" fits ``cross_seconds``.
    """
    text = typed.translate(_TO_PLAIN_SPACES).strip().replace("\N{MINUS SIGN}", "-")
    units = _UNITS_BY_LAST_WORD.get(name.split("_")[-1])
    if units:
        text = re.sub(rf"(?i)(?<=\d)\s*({units})$", "", text)
    is_hexadecimal = re.fullmatch(r"(?i)0x[\da-f]{1,16}", text)
    if is_hexadecimal:
        return int(text, 16)
    is_decimal = re.fullmatch(r"[-+]?(\d*[.,]?\d+|\d+\.)", text)
    # "1,000" is one in some countries and a thousand in others.
    is_ambiguous = re.fullmatch(r"[1-9]\d{0,2},\d{3}", text)
    if is_decimal and not is_ambiguous:
        return float(text.replace(",", "."))
    return typed
