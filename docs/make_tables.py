"""Rewrite the tables of settings and events in docs/paradigms: python docs/make_tables.py"""

import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import paradigms
from paradigms.base import COMMON_EVENTS
from paradigms.protocol import Protocol

PAGES = Path(__file__).with_name("paradigms")


def current_pages() -> dict[Path, str]:
    """Each page, with the tables that the code now gives."""
    pages = {PAGES / "README.md": (_settings(Protocol), _events(COMMON_EVENTS))}
    for name in paradigms.NAMES:
        paradigm = paradigms.get(name)
        pages[PAGES / f"{name}.md"] = (_settings(paradigm.protocol_type), _events(paradigm.events))
    return {page: _filled(page, settings=s, events=e) for page, (s, e) in pages.items()}


def _filled(page: Path, **tables: str) -> str:
    text = page.read_text(encoding="utf-8") if page.exists() else f"# {page.stem}\n"
    for name, table in tables.items():
        start, end = f"<!-- {name}: written by docs/make_tables.py -->\n", "<!-- end -->\n"
        if start not in text:
            text += f"\n## {name.title()}\n\n{start}{end}"
        before, _, after = text.partition(start)
        text = f"{before}{start}\n{table}\n{after[after.index(end) :]}"
    return text


def _settings(model: type[Protocol]) -> str:
    rows = []
    for name, field in model.model_fields.items():
        if model is not Protocol and name not in model.__annotations__:
            continue
        default = f"`{json.dumps(field.default, ensure_ascii=False)}`"
        if name.endswith(("_text", "instructions")):
            default = re.sub(r"\s+", " ", field.default) or "the paradigm's own"
        rows.append((f"`{name}`", default, " ".join((field.description or "").split())))
    return _table(("Setting", "Default", "Meaning"), rows)


def _events(codes: Mapping[str, int]) -> str:
    return _table(("Event", "TTL code"), [(f"`{name}`", str(code)) for name, code in codes.items()])


def _table(heading: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [heading, ("---",) * len(heading), *rows]
    escaped = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in escaped)


if __name__ == "__main__":
    for path, content in current_pages().items():
        path.write_text(content, encoding="utf-8", newline="\n")
