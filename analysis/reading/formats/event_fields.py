"""Find which of the columns in a table of events may hold the classes.

The limits are choices of ours.
"""

import re
from collections.abc import Mapping, Sequence

_FEW_VALUES = 12
"""A column with no more different values than this may hold classes, however short it is."""
_MOST_VALUES = 256
"""With up to this many, it may if each value comes twice on average."""
_NEVER_CLASSES = re.compile(r"onset|duration|sample|hed")
_NOT_CLASSES_IF_NUMBERS = re.compile(r".*time.*|rt|trial|trial_(n\w*|id|index)")
_NUMBER = re.compile(r"-?[\d.]+(e[-+]?\d+)?")
_SAYS_CLASS = re.compile(r"class|cond|label|categ|hand|side|direction|task|target|cue|type|value")
_SAYS_OTHERWISE = re.compile(r"block|run|session|resp|correct|accura|file")
"""A column with such a name is the last to be taken for the classes."""


def may_hold_classes(name: str, cells: Sequence[str]) -> bool:
    """Tell whether a column has a few values, or more that recur. An empty cell is a value too."""
    values = set(cells)
    if _NEVER_CLASSES.fullmatch(name):
        return False
    is_numbers = all(_NUMBER.fullmatch(value) for value in values if value)
    if is_numbers and _NOT_CLASSES_IF_NUMBERS.fullmatch(name):
        return False
    return 2 <= len(values) <= max(_FEW_VALUES, min(_MOST_VALUES, len(cells) / 2))


def likeliest_classes(columns: Mapping[str, Sequence[str]]) -> str | None:
    """Return the name of the column that most likely holds the classes, or None if none can.

    Its values recur, and are no measurements. It is likelier if its name says so, and if it has few
    values. Of equals, it is the first.
    """
    n_values = {}
    for name, cells in columns.items():
        filled = [cell for cell in cells if cell]
        is_measured = any(_NUMBER.fullmatch(cell) and "." in cell for cell in filled)
        if 2 <= len(set(filled)) < len(filled) and (_SAYS_CLASS.search(name) or not is_measured):
            n_values[name] = len(set(filled))

    def unlikeliness(name: str) -> tuple[bool, bool, int]:
        return bool(_SAYS_OTHERWISE.search(name)), not _SAYS_CLASS.search(name), n_values[name]

    return min(n_values, key=unlikeliness, default=None)


def has_few_values(n_values: int) -> bool:
    """Tell whether so many different values can each be a class."""
    return 2 <= n_values <= _FEW_VALUES
