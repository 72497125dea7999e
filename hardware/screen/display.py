"""The participant's screen: a PsychoPy window."""

import ctypes
import sys
import time
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from pylsl import local_clock

from hardware.errors import HardwareError
from hardware.rig import DisplaySettings

Point = tuple[float, float]
"""x and y in screen heights from the centre."""

_GREY = "#808080"
# The most room that a text may take: shares of the window's width and height, and its line
# length in window heights.
_TEXT_WIDTH_SHARE = 0.9
_TEXT_HEIGHT_SHARE = 0.92
_LONGEST_LINE_HEIGHTS = 1.4

# Choices of ours, for telling whether a monitor paces the flips. The shares are of a frame.
_WARM_UP_INTERVALS = 5
_PLAIN_FLIPS = 65
"""Flips that are timed one straight after another."""
_DELAYED_FLIPS = 25
"""Flips that are timed with some work before each."""
_FASTEST_MONITOR_HZ = 520
_STEADY_IQR_SHARE = 0.2
"""A monitor's intervals have an interquartile range under this."""
_DELAY_SHARE = 0.4
"""The work before each delayed flip."""
_ABSORBED_SHARE = 0.1
"""On a monitor, that work changes the interval by less than this."""
_OUTLIER_SHARE = 0.3
"""An interval this far from the median is left out of the mean."""


class Display(Protocol):
    """The participant's screen, real or virtual. Lengths are in screen heights from the centre."""

    period: float
    """Seconds from one frame to the next."""
    paced_by: str
    """What times the flips: the "display", our own "software", or a "virtual" clock."""
    only_monitor: bool
    """Whether the computer has no other monitor."""

    @property
    def in_front(self) -> bool:
        """Whether the window has the focus, which key input and (on Windows) exact timing need."""

    def come_to_front(self) -> None:
        """Make it the foreground window, if it is not."""

    def polygon(self, points: Sequence[Point], color: str) -> Any:
        """Prepare a filled polygon with these corners, and return it for ``draw``."""

    def text(self, text: str, color: str, height: float) -> Any:
        """Prepare centred text whose letters are ``height`` high, and return it for ``draw``."""

    def draw(self, background: str, stimuli: Sequence[tuple[Any, Point]]) -> None:
        """Draw the next frame in the back buffer: the background, then each stimulus at a point."""

    def flip(self) -> float:
        """Show what was drawn, and return the LSL time at which it appeared."""

    def wait_to_draw(self) -> None:
        """Wait as long as the next frame allows, so that it shows the newest input."""


class Window:
    """A ``Display``: a PsychoPy window. Opening it measures whether a monitor paces its flips."""

    def __init__(self, settings: DisplaySettings) -> None:
        self._font = settings.font
        self.window = _open_window(settings)
        self._background = _GREY
        self._positions: dict[int, Point] = {}
        """Where each stimulus, by its id, was last moved to."""
        monitor_period = self._measure_period()
        self.paced_by = "display" if monitor_period else "software"
        self.period = monitor_period or 1 / settings.refresh_rate
        self._draw_seconds = settings.draw_ms / 1000
        self._last_frame_time = local_clock()
        """The LSL time at which the last frame was shown or, if we pace the frames, was due."""
        self._active = True
        self.only_monitor = len(self.window.winHandle.display.get_screens()) == 1
        self.window.winHandle.push_handlers(
            on_activate=lambda: setattr(self, "_active", True),
            on_deactivate=lambda: setattr(self, "_active", False),
        )

    @property
    def in_front(self) -> bool:
        """Whether the window has the focus, which key input and (on Windows) exact timing need."""
        # On Windows a new window may never get the focus, and so no event for losing it: ask.
        if sys.platform == "win32":
            return bool(ctypes.windll.user32.GetForegroundWindow() == self.window.winHandle._hwnd)
        return self._active

    def come_to_front(self) -> None:
        """Make it the foreground window, if it is not."""
        if not self.in_front:
            self.window.winHandle.activate()

    def _measure_period(self) -> float | None:
        """Return the monitor's frame period in seconds, or None if flips do not wait for one."""
        intervals = self._time_flips(_PLAIN_FLIPS, delay=0)
        lower_quartile, median, upper_quartile = np.percentile(intervals, [25, 50, 75])
        too_fast = median < 1 / _FASTEST_MONITOR_HZ
        unsteady = upper_quartile - lower_quartile > _STEADY_IQR_SHARE * median
        if too_fast or unsteady:
            return None
        # If flips wait for the monitor, a short delay before each does not change their interval.
        # If they are merely slow, it lengthens the interval.
        delayed = self._time_flips(_DELAYED_FLIPS, delay=_DELAY_SHARE * median)
        if abs(np.median(delayed) - median) > _ABSORBED_SHARE * median:
            return None
        is_typical = abs(intervals - median) < _OUTLIER_SHARE * median
        return float(intervals[is_typical].mean())

    def _time_flips(self, count: int, delay: float) -> np.ndarray:
        """Flip ``count`` times, each after being busy for ``delay`` seconds.

        Return the intervals between the flips in seconds, without the first few (the warm-up).
        """
        times = []
        for _ in range(count):
            busy_until = local_clock() + delay
            while local_clock() < busy_until:
                pass
            self.window.flip()
            times.append(local_clock())
        return np.diff(times)[_WARM_UP_INTERVALS:]

    def polygon(self, points: Sequence[Point], color: str) -> Any:
        """Prepare a filled polygon with these corners, and return it for ``draw``."""
        from psychopy import visual

        # A smoothed outline hides jagged edges, at far less cost than multisampling.
        outline = {"lineColor": color, "lineWidth": 1, "interpolate": True}
        shape = visual.ShapeStim(
            self.window, vertices=points, fillColor=color, autoLog=False, **outline
        )
        self._warm_up(shape)
        return shape

    def text(self, text: str, color: str, height: float) -> Any:
        """Prepare centred text as a picture, and return it for ``draw``.

        Its letters are ``height`` screen heights high, or smaller if it would not fit.
        """
        from psychopy import visual

        from hardware.screen.lettering import render_text

        window_width, window_height = (int(pixels) for pixels in self.window.size)
        max_width = min(_TEXT_WIDTH_SHARE * window_width, _LONGEST_LINE_HEIGHTS * window_height)
        max_size = (round(max_width), round(_TEXT_HEIGHT_SHARE * window_height))
        image = render_text(text, color, round(height * window_height), max_size, self._font)
        size = (image.width / window_height, image.height / window_height)
        picture = visual.ImageStim(self.window, image, size=size, interpolate=True, autoLog=False)
        self._warm_up(picture)
        return picture

    def draw(self, background: str, stimuli: Sequence[tuple[Any, Point]]) -> None:
        """Draw the next frame in the back buffer: the background, then each stimulus at a point."""
        if background != self._background:
            self._background = self.window.color = background
            self.window.clearBuffer()  # Or the new colour would come a frame after its marker.
        for stimulus, position in stimuli:
            if self._positions.get(id(stimulus), (0.0, 0.0)) != position:
                stimulus.pos = self._positions[id(stimulus)] = position
            stimulus.draw()

    def _warm_up(self, stimulus: Any) -> None:
        """Draw a stimulus once in the back buffer and clear it, because a first draw is slow."""
        stimulus.draw()
        self.window.clearBuffer()

    def flip(self) -> float:
        """Show what was drawn, and return the LSL time at which it appeared.

        If flips do not wait for the monitor's refresh, first sleep until the next frame is due.
        """
        if self.paced_by == "software":
            frames_missed = (local_clock() - self._last_frame_time) // self.period
            self._last_frame_time += max(1, frames_missed + 1) * self.period
            time.sleep(max(0, self._last_frame_time - local_clock()))
        self.window.flip()
        now = local_clock()
        if self.paced_by == "display":
            self._last_frame_time = now
        return now

    def wait_to_draw(self) -> None:
        """Sleep until there is just time to draw the next frame, so that it has new input."""
        next_flip = self._last_frame_time + self.period
        time.sleep(max(0, next_flip - self._draw_seconds - local_clock()))

    def close(self) -> None:
        """Close the window."""
        self.window.close()


def _open_window(settings: DisplaySettings) -> Any:
    """Open and return a grey PsychoPy window on the rig's monitor, or raise ``HardwareError``."""
    import pyglet

    try:
        screens = pyglet.canvas.get_display().get_screens()
    except Exception as error:  # Each system's back end has its own error.
        raise HardwareError(
            f"No display could be opened ({error}). Run this at the lab computer's screen, or "
            "try `motorlab demo`, which brings its own."
        ) from None
    if settings.screen >= len(screens):
        raise HardwareError(
            f"The rig's display.screen is {settings.screen}, but there are only {len(screens)} "
            "monitors, counted from 0. Plug it in and extend the desktop, or choose another."
        )
    from psychopy import logging, visual

    logging.console.setLevel(logging.ERROR)
    screen = screens[settings.screen]
    window = visual.Window(
        (screen.width, screen.height) if settings.fullscreen else settings.window_size,
        screen=settings.screen,
        fullscr=settings.fullscreen,
        units="height",
        color=_GREY,
        allowGUI=not settings.fullscreen,
        checkTiming=False,
        autoLog=False,
        title="motorlab",
    )
    window.mouseVisible = not settings.fullscreen
    window.winHandle.activate()
    return window
