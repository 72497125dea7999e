"""The frame loop: the one place that flips, stamps events and reads input."""

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from experiments.engine.devices import Devices
from experiments.engine.events import Event, Sink
from experiments.engine.painter import Painter
from hardware.errors import Trouble
from paradigms.protocol import STOP_KEY
from paradigms.screens import Placed, Screen, Shape, Text
from paradigms.steps import Key, Mark, Seen, Show, Step, Tilt

_STALL_SECONDS = 0.25
"""After a stall this long, catching up would cut the next screens short; the plan moves instead."""
_CONFIRM_SECONDS = 3.0
"""A second Escape within this time of the first stops the run."""
_SOUND_MARGIN_SECONDS = 0.1
"""A sound is handed to the speaker this much earlier than the speaker needs it."""


class Stopped(Exception):
    """The operator ended the run."""


class Fault(Exception):
    """A device failed. ``trouble`` says how."""

    def __init__(self, trouble: Trouble) -> None:
        super().__init__(trouble.reason)
        self.trouble = trouble


class Note(NamedTuple):
    """An event that the operator adds from the console, with the time at which they did."""

    name: str
    time: float
    details: Mapping[str, Any]


class _Sound(NamedTuple):
    name: str
    onset: float


class _UnsentEvent(NamedTuple):
    name: str
    trial: int | None
    duration: float
    details: Mapping[str, Any]
    time: float | None = None
    """None for the time of the flip that sends it."""


class FrameLoop:
    """Shows screens frame by frame, sends events to the sinks, and collects the responses.

    Times are seconds on the LSL clock. Any method that shows a frame may raise ``Stopped``, and
    ``Fault`` while ``faults_interrupt`` is set.
    """

    def __init__(self, devices: Devices, codes: Mapping[str, int]) -> None:
        """``codes`` maps each event's name to its TTL code."""
        self.devices = devices
        self.painter = Painter(devices.display)
        self.sinks: Sequence[Sink] = ()
        """Empty between run files."""
        self.keys: list[Key] = []
        """Presses and releases since the trial or the prompt began."""
        self.stalled = False
        """Whether the display has stalled since the trial began."""
        self.faults_interrupt = False
        """Whether a fault interrupts the step under way."""
        self.stop_question: tuple[Shape | Text | Placed, ...] = ()
        """Drawn over the screen while a second Escape would stop the run."""

        # What the operator asks for. Any thread may set these, or add a note.
        self.stop_asked = self.pause_asked = self.go_asked = False
        self.notes: deque[Note] = deque()

        # A live run replaces these three.
        self.recording_trouble: Callable[[], Trouble | None] = lambda: None
        self.bad_channels: Callable[[], Mapping[str, str]] = dict
        """Returns each bad channel's label, with what is wrong with it."""
        self.on_go: Callable[[], None] = lambda: None
        """Called when a prompt or a pause is left."""

        self._codes = codes
        self._trial: int | None = None
        self._in_trial = False
        self._stick_readings = [Tilt(-math.inf, 0.0, 0.0)]
        self._unsent: list[_UnsentEvent] = []
        self._scheduled_sound: _Sound | None = None
        self._n_events_sent = 0
        self._last_flip = -math.inf
        self._planned_onset: float | None = None
        self._escape_time = -math.inf
        self.start_file()

    def start_file(self) -> None:
        """Begin a run file: drop the unsent events, and count frames afresh."""
        self._unsent = []
        self._first_flip = math.inf
        # Assume that all is well, so that a lost focus or a bad channel is reported in this file.
        self._reported_in_front = True
        self._reported_bad_channels: Mapping[str, str] = {}
        self._n_frames = 0
        self._n_dropped_frames = 0
        self._longest_frame = 0.0
        self._worst_onset_error = 0.0

    @property
    def now(self) -> float:
        """The time of the last flip."""
        return self._last_flip

    def begin_trial(self, number: int | None) -> None:
        """Tag events with trial ``number`` (None for a period), and clear the responses."""
        self._trial = number
        self._in_trial = True
        self.stalled = False
        self.keys = []
        self._stick_readings = self._stick_readings[-1:]  # Where the stick is as the trial begins.

    def end_trial(self) -> None:
        """Stop tagging events with the trial's number."""
        self._trial = None
        self._in_trial = False

    def at_next_flip(self, name: str, /, **details: Any) -> None:
        """Queue the event ``name``, to be stamped and sent at the next flip."""
        self._unsent.append(_UnsentEvent(name, self._trial, 0.0, details))

    def forget_input(self) -> None:
        """Discard the keys that were typed while the run was being set up."""
        self.devices.keys.poll()
        if self.devices.wiring:
            self.devices.wiring.poll()

    def restart_timeline(self) -> None:
        """Time the next screen from its real onset, not from the last screen's planned end."""
        self._planned_onset = None

    def fault(self) -> Trouble | None:
        """Return what is wrong with the recording or a device now, or None if all is well."""
        devices = self.devices
        if trouble := self.recording_trouble():
            return trouble
        if devices.stick and not devices.stick.connected:
            return Trouble("gamepad unplugged", "Plug it back in.")
        if devices.speaker and not devices.speaker.connected:
            return Trouble("speaker unplugged", "Plug it back in.")
        return devices.wiring.trouble() if devices.wiring else None

    def do(self, step: Step) -> Seen:
        """Carry out one step of a trial, and return the responses so far.

        A ``Show`` step holds a screen. A ``Mark`` step sends an event for something that the
        participant has already done: it is sent at once, with the time of that act, and takes no
        frame.
        """
        if isinstance(step, Mark):
            event = _UnsentEvent(step.event, self._trial, 0.0, {}, step.time)
            self._send([event], step.time, past=True)
            return self._seen(self._last_flip)
        return self.show(step)

    def show(self, step: Show) -> Seen:
        """Hold a screen until the next flip is the one nearest to the step's planned end.

        The step ends sooner if its ``until`` function returns True. Return the screen's onset and
        the responses so far.
        """
        self._queue_onset_events(step)
        # A step that can end early, or that lasts one frame, may depend on the newest stick input.
        follows_stick = bool(self.devices.stick and (step.until or step.seconds is None))
        feedback = self.devices.feedback
        shows_feedback = bool(feedback and step.event in feedback.cues)
        planned_onset = self._planned_onset
        self._planned_onset = None  # Stays None unless the step runs to its planned end.

        onset = self._frame(step.screen, follows_stick, shows_feedback)
        end = self._start_of_step(onset, planned_onset) + (step.seconds or 0.0)
        frame_seconds = self.devices.display.period
        while not (step.until and step.until(self._seen(onset))):
            if step.then_sound and not self._scheduled_sound:
                end = self._schedule_sound(step.then_sound, end)
            # The next flip is 1 frame away, so it is the nearest to an end up to 1.5 frames away.
            if self._last_flip + 1.5 * frame_seconds >= end:
                self._planned_onset = None if step.seconds is None else end
                break
            self._frame(step.screen, follows_stick, shows_feedback)
        return self._seen(onset)

    def _queue_onset_events(self, step: Show) -> None:
        """Queue the events of a step's first flip: any scheduled sound's, and the step's event."""
        if self._scheduled_sound:
            name, onset = self._scheduled_sound
            self._scheduled_sound = None
            self._unsent.append(_UnsentEvent(f"sound/{name}", self._trial, 0.0, {}, onset))
        if step.event:
            # ``lasts`` is set where the event's duration differs from the screen's.
            duration = step.lasts or step.seconds or 0.0
            self._unsent.append(_UnsentEvent(step.event, self._trial, duration, step.details))

    def _start_of_step(self, onset: float, planned_onset: float | None) -> float:
        """Return the time from which a step's duration counts, and note the onset's error.

        That is the planned onset, so that errors never add up. Without one, or after a stall,
        it is the real onset.
        """
        if planned_onset is None:
            return onset
        lateness = onset - planned_onset
        self._worst_onset_error = max(self._worst_onset_error, abs(lateness))
        if lateness > _STALL_SECONDS:
            self.stalled = True
            return onset
        return planned_onset

    def _schedule_sound(self, name: str, end: float) -> float:
        """Once the step's ``end`` is near, tell the speaker to start a sound at that flip.

        Return when the step must end: at ``end``, or later if the speaker cannot be ready by then.
        """
        speaker = self.devices.speaker
        assert speaker
        frame_seconds = self.devices.display.period
        seconds_left = end - self._last_flip
        notice_seconds = speaker.lead  # How far ahead the speaker must be asked for a sound.
        if seconds_left > notice_seconds + _SOUND_MARGIN_SECONDS:
            return end
        frames_left = round(seconds_left / frame_seconds)
        # One frame more, since the present frame has already begun.
        frames_needed = math.ceil(notice_seconds / frame_seconds) + 1
        frames_to_onset = max(frames_left, frames_needed)
        onset = speaker.play(name, self._last_flip + frames_to_onset * frame_seconds)
        self._scheduled_sound = _Sound(name, onset)
        is_on_planned_flip = abs(onset - end) <= frame_seconds / 2
        return end if is_on_planned_flip else onset

    def _seen(self, onset: float) -> Seen:
        """Return what a trial is told of a step that began at ``onset``: the responses so far."""
        return Seen(onset, self._last_flip, self.keys, self._stick_readings)

    def _frame(self, screen: Screen, follows_stick: bool, shows_feedback: bool) -> float:
        """Show ``screen`` for one frame, then read the input. Return the time of the flip.

        With ``follows_stick`` the input is read just before the next frame must be drawn, so that
        the next frame shows the gamepad stick's newest position.
        """
        feedback = self.devices.feedback
        if feedback and shows_feedback:
            screen = feedback.add_bar(screen, self._last_flip)
        awaits_second_escape = self._last_flip - self._escape_time < _CONFIRM_SECONDS
        if awaits_second_escape:
            screen = Screen(screen.background, (*screen.items, *self.stop_question))
        # Between run files there are no sinks, and the operator's notes wait for the next file.
        while self.notes and self.sinks:
            self._queue_note(self.notes.popleft())
        self.painter.draw(screen)
        flip_time = self._flip()

        if follows_stick:
            self.devices.display.wait_to_draw()
        if feedback:
            feedback.note_latency(flip_time, shows_feedback)
            decoder_just_stopped = feedback.read_decoder(flip_time)
            if decoder_just_stopped and self.sinks:
                self.at_next_flip("feedback/lost")
        self._read_input()
        self._queue_focus_and_quality_changes()
        if self.stop_asked:
            self.stop_asked = False
            raise Stopped
        if self.faults_interrupt and (trouble := self.fault()):
            raise Fault(trouble)
        return flip_time

    def _queue_note(self, note: Note) -> None:
        """Queue an operator's note as an event, stamped with the time at which it was made.

        A note from before this run file's first flip gets the next flip's time instead.
        """
        time = note.time if note.time > self._first_flip else None
        self._unsent.append(_UnsentEvent(note.name, self._trial, 0.0, note.details, time))

    def _flip(self) -> float:
        """Flip, send the queued events at once, and count the frame. Return the flip's time."""
        display = self.devices.display
        flip_time = display.flip()
        if self._unsent:
            unsent = self._unsent
            self._unsent = []
            self._send(unsent, flip_time)
        for sink in self.sinks:
            sink.flipped()
        if self._n_frames:
            interval = flip_time - self._last_flip
            self._n_dropped_frames += max(0, round(interval / display.period) - 1)
            self._longest_frame = max(self._longest_frame, interval)
        self._last_flip = flip_time
        if flip_time < self._first_flip:
            self._first_flip = flip_time
        self._n_frames += 1
        return flip_time

    def _read_input(self) -> None:
        """Collect new key presses and releases, pass them to the sinks, and read the stick."""
        wired_keys = self.devices.wiring.poll() if self.devices.wiring else ()
        for name, down, time in (*self.devices.keys.poll(), *wired_keys):
            key = Key(name, down, time)
            self.keys.append(key)
            for sink in self.sinks:
                sink.key(key, self._trial)
            if key.down and key.name == STOP_KEY:
                self._on_escape()
        if self.devices.stick:
            for time, x, y in self.devices.stick.poll():
                self._stick_readings.append(Tilt(time, x, y))
            if not self._in_trial:  # Between trials only the newest position is needed.
                self._stick_readings = self._stick_readings[-1:]

    def _on_escape(self) -> None:
        """Ask for confirmation at a first Escape, and stop the run at a second soon after it."""
        if self._last_flip - self._escape_time < _CONFIRM_SECONDS:
            self.stop_asked = True
            self._escape_time = -math.inf
        else:
            self._escape_time = self._last_flip
            self.at_next_flip("stop/asked")

    def _queue_focus_and_quality_changes(self) -> None:
        """Queue an event if the window's focus, or the set of bad channels, has changed.

        A loss of focus counts only during a trial.
        """
        in_front = self.devices.display.in_front
        is_worth_reporting = in_front or self._in_trial
        if in_front != self._reported_in_front and is_worth_reporting:
            self._reported_in_front = in_front
            self.at_next_flip("focus/back" if in_front else "focus/lost")
        bad_channels = self.bad_channels()
        if bad_channels != self._reported_bad_channels:
            self._reported_bad_channels = bad_channels
            self.at_next_flip("eeg/quality", bad=bad_channels)

    def _send(self, unsent: Sequence[_UnsentEvent], now: float, past: bool = False) -> None:
        """Number the events, stamp with ``now`` any that has no time, and give them to each sink.

        ``past`` says that they mark something that the participant had already done.
        """
        events: list[Event] = []
        for name, trial, duration, details, time in unsent:
            number = self._n_events_sent + len(events)
            code = self._codes[name]
            events.append(Event(name, time or now, number, code, trial, duration, details, past))
        self._n_events_sent += len(events)
        for sink in self.sinks:
            sink.events(events)

    def timing(self) -> dict[str, Any]:
        """Return how well the frames of this run file were timed, as ``_run.json`` stores it."""
        return {
            "frames": self._n_frames,
            "dropped_frames": self._n_dropped_frames,
            "longest_frame_ms": round(1000 * self._longest_frame, 2),
            "max_onset_error_ms": round(1000 * self._worst_onset_error, 2),
            "paced_by": self.devices.display.paced_by,
            "key_backend": self.devices.keys.backend,
        }
