"""Keeps a process from outliving the one that started it."""

import os
import threading
from contextlib import suppress

import psutil


def die_with(pid: int) -> None:
    """End this process outright, as if it had been killed, once process ``pid`` is gone."""

    def exit_when_gone() -> None:
        # A process that cannot be found has gone, too.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(pid)
            # A killed process lingers as a zombie until its parent collects its exit status.
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                with suppress(psutil.TimeoutExpired):
                    process.wait(timeout=0.25)
        os._exit(1)

    threading.Thread(target=exit_when_gone, name="parent watch", daemon=True).start()
