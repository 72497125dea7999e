"""The choices that the console remembers for each study folder."""

from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, TypeAdapter, ValidationError

from experiments.session.link import settings_folder


class Remembered(BaseModel):
    """A study folder's last choices. The participant and simulation are never among them."""

    rig: str = ""
    out: str = ""
    paradigm: str = ""


_BY_FOLDER = TypeAdapter(dict[str, Remembered])


def _memory_file() -> Path:
    return settings_folder() / "dialog.json"


def _recall_all() -> dict[str, Remembered]:
    """Return the remembered choices by study folder, or ``{}`` if the file cannot be read."""
    try:
        return _BY_FOLDER.validate_json(_memory_file().read_bytes())
    except (OSError, ValidationError):
        return {}


def recall(folder: Path) -> Remembered:
    """Return the choices last made in a study folder, or empty ones.

    Choices are kept per folder, so that one study's data never go to another's data folder.
    """
    return _recall_all().get(str(folder), Remembered())


def remember(folder: Path, choices: Remembered) -> None:
    """Save a study folder's choices in the user's settings, beside those of other folders."""
    file = _memory_file()
    with suppress(OSError):  # A read-only profile must not stop a recording.
        file.parent.mkdir(parents=True, exist_ok=True)
        by_folder = _recall_all()
        by_folder[str(folder)] = choices
        file.write_bytes(_BY_FOLDER.dump_json(by_folder, indent=2))
