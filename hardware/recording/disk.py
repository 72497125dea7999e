"""Writing to a disk that may fill, and to files that others may hold."""

import io
import shutil
import time
from collections.abc import Callable
from pathlib import Path

_RETRY_SECONDS = 0.05


def append_whole(file: io.FileIO, content: bytes) -> None:
    """Write all of ``content`` to an unbuffered file, or none of it and raise ``OSError``."""
    start = file.tell()
    unwritten = memoryview(content)
    try:
        while unwritten:
            written = file.write(unwritten)  # An unbuffered file may take only a part.
            unwritten = unwritten[written:]
    except OSError:
        file.truncate(start)
        file.seek(start)
        raise


def free_mb(folder: Path) -> float:
    """Return the free megabytes on the disk where ``folder`` is, or will be."""
    folder = folder.resolve()
    nearest_existing = next(path for path in (folder, *folder.parents) if path.exists())
    return shutil.disk_usage(nearest_existing).free / 1e6


def retry_while_locked(action: Callable[[], object], seconds: float = 5.0) -> None:
    """Call ``action``, and try again for up to ``seconds`` while it raises ``PermissionError``.

    Windows cannot rename or delete a file while a reader, such as a virus scanner, has it.
    """
    deadline = time.monotonic() + seconds
    while True:
        try:
            action()
            return
        except PermissionError:
            if time.monotonic() > deadline:
                raise
            time.sleep(_RETRY_SECONDS)
