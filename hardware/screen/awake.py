"""Keeps the computer and its screen from going to sleep, since a participant touches no key."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def kept_awake() -> Iterator[bool]:
    """Ask the system not to sleep or blank the screen, and yield whether it agreed.

    The system drops the request if this process is killed.
    """
    from wakepy import keep

    with keep.presenting(on_fail="pass") as mode:
        yield bool(mode.active)
