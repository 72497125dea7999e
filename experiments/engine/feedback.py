"""The run's end of live feedback: it reads the decoder's process, and never waits for it."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from experiments.engine.events import Event, Sink
from experiments.engine.feedback_bar import with_feedback
from experiments.engine.plan import Plan
from hardware.children import Child
from paradigms.screens import Screen

StartDecoder = Callable[[Plan, str, str], tuple[Child, dict[str, Any]]]
"""Takes the plan, the EEG's identity and the run's id. Returns the child and its greeting."""

_STALE_SECONDS = 0.5
"""With no output newer than this, the bar returns to the middle."""
_LOST_SECONDS = 5.0
"""A decoder that is silent for this long counts as stopped."""
_CLOSING_SECONDS = 3
"""How long the decoder's process is given to end."""
_SMOOTHING = 0.25
"""The share of the way to the newest output that the bar moves in a frame."""


class Feedback(Sink):
    """Tells the decoder of each cue, and adds its output and the score to the cue's screen.

    Times are seconds on the LSL clock. A level runs from -1 (left) to 1 (right).
    """

    def __init__(self, plan: Plan, child: Child, greeting: dict[str, Any]) -> None:
        """``child`` is the decoder's process, and ``greeting`` the first message that it sent."""
        self._child = child
        self.uid: str = greeting["uid"]
        """Of the decoder's LSL stream."""
        self.model_description: dict[str, Any] = greeting["about"]
        """The model's description, for the run's header."""
        classes = plan.paradigm.contrast(plan.protocol).classes
        self.cues = {event: class_name for class_name, event in classes.items()}
        """Each cue's event name, with the class that it asks for."""
        self.working = True
        self._cued_class_by_trial: dict[int, str] = {}
        self._in_practice = False
        self._hits = 0
        self._trials_decided = 0
        self._decoder_level = 0.0
        self._bar_level = 0.0
        self._output_time = -math.inf
        self._unshown_output_time: float | None = None
        self._last_message_time = math.inf  # Silence does not count before the run starts.
        self._latencies: list[float] = []

    @property
    def alive(self) -> bool:
        """Whether the decoder's process is still running."""
        return self._child.alive

    def events(self, events: Sequence[Event]) -> None:
        """Tell the decoder of each cue. Start the score afresh when practice begins or ends."""
        for event in events:
            if event.name == "run/start":
                self._last_message_time = event.time
            elif event.name == "trial/start" and event.details["practice"] != self._in_practice:
                self._in_practice = event.details["practice"]
                self._hits = 0
                self._trials_decided = 0
            elif event.name in self.cues and event.trial:
                self._cued_class_by_trial[event.trial] = self.cues[event.name]
                self._bar_level = 0.0
                # The decoder is told when the cue came, and never which class it was.
                self._child.tell({"trial": event.trial, "time": event.time})

    def read_decoder(self, now: float) -> bool:
        """Read the decoder's messages, and update the score and the level that the bar follows.

        A message has either the class chosen for a whole trial, or the present output level from -1
        (left) to 1 (right). Return True only in the call that finds that the decoder has stopped.
        """
        for message in self._child.news():
            self._last_message_time = now
            cued_class = self._cued_class_by_trial.pop(message.get("trial", 0), None)
            if cued_class:
                if message["choice"] == cued_class:
                    self._hits += 1
                self._trials_decided += 1
            elif "level" in message:
                self._decoder_level = message["level"]
                self._output_time = message["time"]
                self._unshown_output_time = self._output_time
        was_working = self.working
        self.working = self.alive and now - self._last_message_time < _LOST_SECONDS
        return was_working and not self.working

    def add_bar(self, screen: Screen, now: float) -> Screen:
        """Move the feedback bar towards the decoder's output, and return ``screen`` with it.

        It is called once per frame, and also adds the score. If the decoder has stopped, the screen
        is returned as it is.
        """
        if not self.working:
            return screen
        output_is_fresh = now - self._output_time < _STALE_SECONDS
        target = self._decoder_level if output_is_fresh else 0.0
        self._bar_level += _SMOOTHING * (target - self._bar_level)
        return with_feedback(screen, self._bar_level, self._hits, self._trials_decided)

    def note_latency(self, flip_time: float, bar_shown: bool) -> None:
        """If this flip is the first to show a decoder output in the bar, note the output's age."""
        if bar_shown and self._unshown_output_time is not None:
            self._latencies.append(flip_time - self._unshown_output_time)
        self._unshown_output_time = None

    def timing(self) -> dict[str, float]:
        """Return the feedback's median and 99th-percentile latency in ms, if any was measured.

        The latency runs from the newest EEG sample behind a decoder output to the flip at which the
        bar first shows that output.
        """
        if not self._latencies:
            return {}
        milliseconds = 1000 * np.percentile(self._latencies, [50, 99])
        median, percentile_99 = np.round(milliseconds, 1).tolist()
        return {"feedback_median_ms": median, "feedback_99th_percentile_ms": percentile_99}

    def close(self) -> None:
        """End the decoder's process."""
        self._child.close(timeout=_CLOSING_SECONDS)
