"""The error that a user can fix."""

from collections.abc import Iterable
from difflib import get_close_matches


class UserError(ValueError):
    """Bad input. The message says what is wrong, which value, and what to do."""


def nearest(word: str, choices: Iterable[str]) -> str:
    """Return the choice that looks most like ``word``."""
    return get_close_matches(word, list(choices), n=1, cutoff=0.0)[0]
