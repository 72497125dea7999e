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


def likeliest_classes(columns: Mapping[str, Sequence[str]]) -> str:
    """Return the name of the column that most likely holds the classes. There must be one.

    Its values recur, its name says so, and it has few values. Of equals, it is the first.
    """

    def unlikeliness(name: str) -> tuple[object, ...]:
        filled = [cell for cell in columns[name] if cell]
        n_values = len(set(filled))
        tells_rows_apart = 2 <= n_values < len(filled)
        says_otherwise = bool(_SAYS_OTHERWISE.search(name))
        return not tells_rows_apart, says_otherwise, not _SAYS_CLASS.search(name), n_values

    return min(columns, key=unlikeliness)


def has_few_values(n_values: int) -> bool:
    """Tell whether so many different values can each be a class."""
    return 2 <= n_values <= _FEW_VALUES
