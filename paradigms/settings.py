"""Protocol and rig files: commented TOML in, validated models out."""

import copy
import json
import textwrap
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_origin

import tomlkit
from pydantic import BaseModel, ValidationError

from paradigms.errors import UserError, nearest
from paradigms.spelling.values import coerce_to_type, repair_toml

M = TypeVar("M", bound=BaseModel)

_COMMENT_COLUMNS = 96


def load(
    model: type[M],
    path: Path | None,
    overrides: Sequence[str] = (),
    preset: Mapping[str, Any] | None = None,
    source: str = "--set",
) -> M:
    """Build ``model`` from its defaults, a file, a preset, then ``KEY=VALUE`` overrides.

    Later sources override earlier ones. A bad value raises ``UserError``. Its message names the
    file if the value came from there, and otherwise ``source``, such as the option "--set".
    """
    from_file = coerce_to_type(_read_toml(path), model) if path else {}
    values = copy.deepcopy({**from_file, **(preset or {})})
    overridden_keys = []
    for override in overrides:
        key, value = _parse_override(model, override)
        _set_nested(values, key, value)
        overridden_keys.append(key)
    try:
        # JSON mode is strict about types (true is no number) yet takes a list for a tuple.
        as_json = json.dumps(coerce_to_type(values, model), default=str)
        return model.model_validate_json(as_json, strict=True)
    except ValidationError as error:
        problem = error.errors()[0]
        bad_key = ".".join(part for part in problem["loc"] if isinstance(part, str))
        # The bad key may be a whole table, such as "display" for "display.screen".
        overridden = any(key == bad_key or key.startswith(f"{bad_key}.") for key in overridden_keys)
        origin = source if overridden or path is None else str(path)
        raise UserError(f"{origin}: {_explain(model, bad_key, problem)}") from None


def template(model: type[BaseModel], heading: str) -> str:
    """Return the text of a TOML file with each setting at its default, under its explanation."""
    return _as_comment(heading) + _commented_table(model(), prefix="")


def store(path: Path, **tables: Mapping[str, Any]) -> None:
    """Change some values in a TOML file, and keep the rest of it, comments too, as it is.

    Each keyword names a table, as in ``store(path, display={"screen": 1})``.
    """
    _read_toml(path)  # Only to raise its UserError for a file that cannot be read.
    document = tomlkit.parse(_toml_text(path))
    for table, values in tables.items():
        document.setdefault(table, tomlkit.table()).update(values)
    draft = path.with_name(f"{path.name}.part")
    draft.write_text(tomlkit.dumps(document), encoding="utf-8")
    draft.replace(path)


def _read_toml(path: Path) -> dict[str, Any]:
    """Return a TOML file's values, or raise ``UserError``."""
    try:
        return tomllib.loads(_toml_text(path))
    except OSError as error:
        raise UserError(
            f"Cannot read {path}: {error.strerror}. Check the path, or make the file with "
            "`motorlab init`."
        ) from None


def _toml_text(path: Path) -> str:
    """Return a file's text as valid TOML, with common slips mended, or raise ``UserError``."""
    text = _decoded_text(path).replace("\r\n", "\n").replace("\r", "\n")
    try:
        return repair_toml(text)
    except ValueError as error:
        raise UserError(f"{path} is not valid TOML: {error}.") from None


def _decoded_text(path: Path) -> str:
    """Read a text file in any of the Unicode encodings that Notepad and other editors save.

    A legacy code page is never guessed. Bytes that are not valid UTF-8 raise ``UserError``, unless
    they are in a comment line.
    """
    content = path.read_bytes()
    try:
        # This tells UTF-8, -16 and -32 apart, by the byte-order mark or the pattern of zero bytes.
        return content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        text = content.decode("utf-8", "replace")
    for number, line in enumerate(text.split("\n"), 1):
        if "\N{REPLACEMENT CHARACTER}" in line and not line.lstrip().startswith("#"):
            raise UserError(
                f"{path} is not UTF-8 text: line {number} has a letter in a legacy code page, "
                'such as Notepad\'s "ANSI". Save it again with the encoding UTF-8.'
            )
    return text


def _setting_types(model: type[BaseModel], prefix: str = "") -> dict[str, Any]:
    """Return each setting's type by its dotted key, such as ``display.screen`` in a table."""
    types: dict[str, Any] = {}
    for name, field in model.model_fields.items():
        types[prefix + name] = field.annotation
        if isinstance(field.default, BaseModel):
            types |= _setting_types(type(field.default), f"{prefix}{name}.")
    return types


def _parse_override(model: type[BaseModel], text: str) -> tuple[str, Any]:
    """Return the dotted key and the value of a ``KEY=VALUE`` text from ``--set``."""
    key, equals_sign, typed = text.partition("=")
    key = key.strip()
    if not key or not equals_sign:
        raise UserError(f"--set {text!r} is not KEY=VALUE. Write it like --set trials=20.")
    types = _setting_types(model)
    if key not in types:
        key = key.lower().replace("-", "_")
    return key, _parse_value(typed.strip(), types.get(key))


def _parse_value(typed: str, setting_type: Any) -> Any:
    """Read what was typed after ``KEY=`` as a TOML value, or else return it as text."""
    line = f"value = {typed}"
    is_unquoted_text = setting_type is str and not typed.startswith(('"', "“"))
    try:
        # Free text is not repaired, since that could, say, take "#" for the start of a comment.
        value = tomllib.loads(line if is_unquoted_text else repair_toml(line))["value"]
    except ValueError:
        return typed
    # What only looks like a number or a date stays as typed, as in end_text=42 and left_keys=1.
    if setting_type is str and not isinstance(value, str):
        return typed
    if get_origin(setting_type) is tuple and not isinstance(value, str | list):
        return typed
    return value


def _set_nested(values: dict[str, Any], dotted_key: str, value: Any) -> None:
    """For the key ``a.b``, set ``values["a"]["b"]``, and make the dictionaries that are missing."""
    *table_names, name = dotted_key.split(".")
    table = values
    for table_name in table_names:
        if not isinstance(table.get(table_name), dict):
            table[table_name] = {}
        table = table[table_name]
    table[name] = value


def _explain(model: type[BaseModel], key: str, problem: Mapping[str, Any]) -> str:
    """Return a message for the user from a pydantic validation error about the setting ``key``."""
    if problem["type"] == "extra_forbidden":
        suggestion = nearest(key, _setting_types(model))
        return f"there is no setting {key!r}. Did you mean {suggestion!r}?"
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    value = problem["input"]
    if isinstance(value, dict) and problem["type"] == "value_error":
        # A rule about several settings failed, so there is no single value to show.
        return f"{key}: {reason}." if key else f"{reason}."
    if key == "format":
        return f"format = {value!r} is not one that this motorlab reads. Upgrade motorlab."
    if problem["type"] in ("int_type", "float_type") and "," in str(value):
        reason += ", with a decimal point and no comma"
    return f"{key} = {json.dumps(value, ensure_ascii=False)} is not allowed: {reason}."


def _as_comment(text: str) -> str:
    """Wrap text into lines that each start with ``#``."""
    one_line = " ".join(text.split())
    return "".join(f"# {line}\n" for line in textwrap.wrap(one_line, _COMMENT_COLUMNS))


def _commented_table(settings: BaseModel, prefix: str) -> str:
    """Return settings as TOML text, with each setting's description as a comment above it.

    ``prefix`` is the dotted name of the enclosing table, such as "display.", or "" at the top.
    """
    assignments = ""
    inner_tables = ""
    for name, field in type(settings).model_fields.items():
        value = getattr(settings, name)
        comment = _as_comment(field.description or "")
        if isinstance(value, BaseModel):
            contents = _commented_table(value, f"{prefix}{name}.")
            inner_tables += f"\n{comment}[{prefix}{name}]\n{contents}"
        else:
            assignments += f"\n{comment}{name} = {_toml_value(value)}\n"
    # In TOML, whatever follows a [table] belongs to it, so the tables come last.
    return assignments + inner_tables


def _toml_value(value: Any) -> str:
    """Write a value as TOML. Text of several lines stays on several lines."""
    if isinstance(value, str):
        return tomlkit.string(value, multiline="\n" in value).as_string()
    return tomlkit.item(value).as_string()
