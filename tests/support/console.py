"""Working the console as an operator does: its real window, with clicks and keys."""

import subprocess
import time
from contextlib import contextmanager

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QLabel

from experiments.console.launch import LaunchOptions
from experiments.console.window import Console, make_application
from hardware.screen.xvfb import virtual_display

QUICK = "reference_seconds=0.3 cross_seconds=0.3 arrow_seconds=1 post_seconds=0.4 imagery=true"
"""Changes that shorten a trial of arrow-cues to 2 s, and need no key."""
WINDOWED = "rig.display.fullscreen=false rig.display.window_size=320,200"


@contextmanager
def desktop(monkeypatch):
    """Yield the name of a display with a window manager, and Qt started on it.

    Qt can be started only once in a process.
    """
    with virtual_display() as name:
        monkeypatch.setenv("DISPLAY", name)
        with subprocess.Popen(["openbox"], stderr=subprocess.DEVNULL) as manager:
            application = make_application()
            try:
                yield name
            finally:
                del application
                manager.kill()


@contextmanager
def console(folder, **options):
    """Yield a console that has read its study folder. Afterwards, stop its run and its scope."""
    folder.mkdir(exist_ok=True)
    window = Console(LaunchOptions(str(folder), **options))
    window.show()
    try:
        until(window.tabs.isEnabled, window)
        yield window
    finally:
        if window.model.run_in_progress:
            window.model.run.order(do="stop")
        for timer in window.findChildren(QTimer):
            timer.stop()
        window.hide()
        window.model.eeg.release_amplifier().result()


def words(window):
    """Return the text of all the labels that are in view."""
    return "\n".join(label.text() for label in window.findChildren(QLabel) if label.isVisible())


def until(happened, window, seconds=90):
    """Let Qt work until `happened()` is true, and return that. Fail with the window's words."""
    deadline = time.monotonic() + seconds
    while not (result := happened()):
        assert time.monotonic() < deadline, f"it never happened:\n{words(window)}"
        QApplication.processEvents()
        time.sleep(0.01)
    return result


def reads(window, text):
    """Wait until the window shows this text."""
    until(lambda: text in words(window), window)


def click(button):
    """Click a button as soon as it can be clicked."""
    until(lambda: button.isVisible() and button.isEnabled(), button.window())
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)


def fill(field, text, enter=False):
    """Type over a field's text as soon as it can be typed in, and press Enter if asked to."""
    until(lambda: field.isVisible() and field.isEnabled(), field.window())
    field.selectAll()
    QTest.keyClicks(field, text)
    if enter:
        QTest.keyClick(field, Qt.Key.Key_Return)


def pick(table, text):
    """Click the row whose first cell starts with this text, as soon as there is one."""
    rows = until(lambda: table.findItems(text, Qt.MatchFlag.MatchStartsWith), table.window())
    table.scrollToItem(rows[0])
    centre = table.visualItemRect(rows[0]).center()
    QTest.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=centre)
