"""Keep Python's garbage collector from slowing a command that loads the scientific libraries."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS_BETWEEN_COLLECTIONS = 200_000
"""Python's own number is 700. Arrays are freed without the collector, so memory hardly grows."""


@contextmanager
def rare_garbage_collection() -> Iterator[None]:
    """Collect garbage rarely within the block, and skip the last search when Python exits.

    The libraries make some 300,000 objects that are never garbage, and searching them again and
    again slows a short analysis.
    """
    usual = gc.get_threshold()
    gc.set_threshold(_NEW_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # The collector skips frozen objects.
    try:
        yield
    finally:
        gc.set_threshold(*usual)
