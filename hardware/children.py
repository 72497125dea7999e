"""Helper processes that survive Ctrl-C and never outlive their parent.

A child is told its settings on its first line of input. The end of that input is its cue to
finish, whether the parent closed it or was killed. It answers in lines of JSON.
"""

import contextlib
import json
import os
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

from hardware.errors import HardwareError

Message = dict[str, Any]
_PREFIX = "motorlab:"
"""Marks a child's messages, since libraries print to the same pipe."""
_FAILED_START_SECONDS = 60
"""A choice of ours: how long a child whose start failed may take to end before it is killed."""
_WINDOWS_STD_INPUT_HANDLE = -10


def detached_process_options() -> dict[str, Any]:
    """Return ``Popen`` options for a process that survives Ctrl-C and our terminal's closing."""
    options: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        options = {
            "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        }
    return options


class Child:
    """A helper process, as its parent sees it.

    It runs ``python -m module``, and is sent ``settings``. ``role`` names it in error messages.
    """

    def __init__(self, module: str, settings: Message, role: str) -> None:
        """Start ``module`` as a process and send it ``settings``. ``role`` names it in errors."""
        self.role = role
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (it stays open while the child runs)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],  # -P: import nothing from the working folder.
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            encoding="utf-8",
            errors="replace",
            **detached_process_options(),
        )
        self.messages: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        self.tell(settings)

    def _read(self) -> None:
        """On a thread: queue each message that the child prints, then None when its output ends."""
        assert self.process.stdout
        for line in self.process.stdout:
            if _PREFIX in line:
                _, _, as_json = line.partition(_PREFIX)
                self.messages.put(json.loads(as_json))
        self.messages.put(None)

    def tell(self, message: Message) -> None:
        """Send the child a message, without waiting for an answer."""
        assert self.process.stdin
        with contextlib.suppress(OSError):  # A dead child shows in `alive` and `answer`.
            self.process.stdin.write(json.dumps(message) + "\n")
            self.process.stdin.flush()

    def answer(self, timeout: float = 90) -> Message:
        """Wait up to ``timeout`` seconds for the child's next message, and return it.

        Raise ``HardwareError`` on a timeout, or if the message has an ``error``. A child that has
        ended without sending a message is a bug: raise ``RuntimeError``, with its error output.
        """
        try:
            message = self.messages.get(timeout=timeout)
        except queue.Empty:
            raise HardwareError(
                f"The {self.role} did not answer in {timeout:.0f} s. "
                "Close other programs and start again."
            ) from None
        if message is None:  # The reading thread queues None when the child's output ends.
            self._log.seek(0)
            log = self._log.read().decode("utf-8", "replace")
            raise RuntimeError(f"The {self.role} ended: {log}")
        if "error" in message:
            raise HardwareError(message["error"])
        return message

    def news(self) -> list[Message]:
        """Return the child's messages that have arrived since the last call, without waiting."""
        waiting = [self.messages.get() for _ in range(self.messages.qsize())]
        # None is no message: it marks the end of the child's output.
        return [message for message in waiting if message is not None]

    @property
    def alive(self) -> bool:
        """Whether the child's process is still running."""
        return self.process.poll() is None

    def close(self, timeout: float = 10) -> None:
        """End the child's input, which asks it to finish, and kill it after ``timeout`` seconds."""
        assert self.process.stdin and self.process.stdout
        # The pipe is broken if the child has already ended.
        with contextlib.suppress(OSError):
            self.process.stdin.close()
        try:
            self.process.wait(timeout)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self._reader.join(timeout=1)
        self.process.stdout.close()
        self._log.close()


def start(module: str, settings: Message, role: str) -> tuple[Child, Message]:
    """Start ``python -m module`` as a helper process, and return it with its first message.

    It is sent ``settings``, and ``role`` names it in errors. If it fails to answer, it is closed.
    """
    child = Child(module, settings, role)
    try:
        return child, child.answer()
    except BaseException:
        child.close(timeout=_FAILED_START_SECONDS)
        raise


def _take_standard_input() -> BinaryIO:
    """Move the parent's pipe to a private handle and return it, leaving standard input empty.

    On Windows a read that waits on a handle blocks every other use of it, and libraries such as
    SciPy's look at standard input as they load.
    """
    pipe = os.fdopen(os.dup(0), "rb")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        ctypes.windll.kernel32.SetStdHandle(
            _WINDOWS_STD_INPUT_HANDLE, ctypes.c_void_p(msvcrt.get_osfhandle(0))
        )
    return pipe


class Parent:
    """The process that started this one, as the child sees it: its settings and its messages."""

    def __init__(self) -> None:
        self._pipe = _take_standard_input()
        self.settings: Message = json.loads(self._pipe.readline())
        self.messages: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self.on_message: Callable[[Message], None] = self.messages.put
        """Called on the reading thread. Replace it to act without delay."""
        self.gone = threading.Event()
        """Set once the parent has closed the pipe, or has died: the cue to finish."""
        self._stdout_lock = threading.Lock()
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        """On a thread: pass each parent message to ``on_message``; set ``gone`` at end of input."""
        with contextlib.suppress(OSError, ValueError):
            for line in self._pipe:
                self.on_message(json.loads(line))
        self.gone.set()

    def news(self) -> list[Message]:
        """Return the parent's messages that have come, without waiting."""
        return [self.messages.get() for _ in range(self.messages.qsize())]

    def tell(self, **message: Any) -> None:
        """Send the keyword arguments to the parent process as one JSON message.

        It is safe to call from any thread, and does nothing if the parent has gone.
        """
        with self._stdout_lock, contextlib.suppress(OSError):
            sys.stdout.write(f"{_PREFIX}{json.dumps(message)}\n")
            sys.stdout.flush()


def serve(main: Callable[[Parent], None]) -> None:
    """Run a helper process's ``main``, then exit. A ``HardwareError`` is sent to the parent."""
    parent = Parent()
    try:
        main(parent)
    except HardwareError as error:
        parent.tell(error=str(error))
    # A normal exit would wait for the thread that reads the parent's pipe.
    os._exit(0)
