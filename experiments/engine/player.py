"""Plays any paradigm's schedule: prompts, blocks, trials, pauses and a clean stop."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from experiments.engine import feedback_bar, overlays
from experiments.engine.devices import Devices
from experiments.engine.events import Sink
from experiments.engine.frames import Fault, FrameLoop, Stopped
from experiments.engine.numbering import Item, NumberedBlock, number_blocks
from experiments.engine.outcomes import REASON_STOPPED, outcome_row
from experiments.engine.plan import Plan
from hardware.errors import Trouble
from paradigms import sounds
from paradigms.errors import UserError
from paradigms.schedule import Trial
from paradigms.screens import WHITE, Screen
from paradigms.steps import Outcome, Show

Status = Literal["complete", "stopped", "interrupted"]
"""How a run file ended: after the last trial, at the operator's wish, or by a fault."""

_MARGIN_SECONDS = 2.0
"""Blank time around the trials, so that every epoch has EEG on both sides."""


class _Attempt(NamedTuple):
    """One playing of a trial or period."""

    item: Item
    end_time: float
    """Infinite for one that a fault cut short."""


class Engine:
    """Plays a plan on open devices.

    An *item* is a trial or a period (a rest or a free series), counted from 1.
    """

    def __init__(self, plan: Plan, devices: Devices) -> None:
        self._paradigm = plan.paradigm
        self._protocol = plan.protocol
        self._blocks = number_blocks(plan.schedule())
        self._n_items = sum(len(block.items) for block in self._blocks)
        self._screens = self._paradigm.screens(plan.protocol)
        self._blank = Screen(self._paradigm.background)
        self.next_item = plan.first_item
        """The first item that has yet to be played to its end."""
        self.trouble: Trouble | None = None
        """What ended the last file early."""
        self._attempts: list[_Attempt] = []
        """Those that a fault could still send the run back to."""
        self._current_block: NumberedBlock | None = None
        """The latest block whose prompt is behind us."""
        self._block_start_sent = False
        # What must come before the next item: a pause, the last trial's gap, or the margin.
        self._pause_due = False
        self._gap_due_seconds = 0.0
        self._blank_margin_due = True
        self.loop = FrameLoop(devices, self._paradigm.codes)
        self.loop.stop_question = (overlays.stop_question(plan.protocol.stop_text),)
        self._load_stimuli(devices)

    def _load_stimuli(self, devices: Devices) -> None:
        """Make every shape, text and sound beforehand, so that none delays a frame."""
        painter = self.loop.painter
        # Only the question is loaded, so the background's colour does not matter.
        painter.load(Screen(WHITE, self.loop.stop_question))
        texts = [self._protocol.pause_text, self._protocol.end_text]
        texts += [block.prompt for block in self._blocks if block.prompt]
        messages = [self._paradigm.message(text) for text in texts]
        for screen in [*self._screens.values(), *messages]:
            painter.load(screen)
        if devices.feedback:
            painter.load(feedback_bar.all_stimuli(self._paradigm.background))
        for name, samples in self._paradigm.sounds(self._protocol).items():
            assert devices.speaker
            devices.speaker.load(name, samples, sounds.RATE)

    def run(self, header: Mapping[str, Any], sinks: Sequence[Sink]) -> Status:
        """Play the schedule from trial or period ``next_item`` into one run file.

        ``sinks`` get every event, and ``header`` goes into the first, ``run/start``. Return how the
        file ended. If it was ``interrupted`` by a fault, call again to continue in a new file.
        """
        self.loop.sinks = sinks
        self.trouble = None
        self._gap_due_seconds = 0.0
        self._blank_margin_due = True
        self._attempts = []
        self.loop.start_file()
        self.loop.at_next_flip("run/start", run=header)
        try:
            status = self._play_schedule()
        except Stopped:
            status = "complete" if self.next_item > self._n_items else "stopped"
        except UserError:  # A mistake in a user's paradigm file. Keep the trials before it.
            self._end_file("stopped")
            raise
        self._end_file(status)
        return status

    def _end_file(self, status: Status) -> None:
        """Send ``run/end`` with the last screen, and then detach the sinks."""
        text = self._protocol.pause_text if status == "interrupted" else self._protocol.end_text
        self.loop.at_next_flip("run/end", status=status, timing=self.loop.timing())
        try:
            self.loop.show(Show(self._paradigm.message(text)))
        except Stopped:
            self.loop.stop_asked = True  # This file has ended anyway. Stop whatever comes next.
        self.loop.sinks = ()

    def wait(self, until: Callable[[], bool]) -> bool:
        """Show the pause between run files, asking ``until`` at each frame whether it is over.

        Return False if the operator stops the run first.
        """
        screen = self._pause_screen(self.trouble)
        try:
            while not until():
                self.loop.show(Show(screen))
        except Stopped:
            return False
        return True

    def _pause_screen(self, trouble: Trouble | None) -> Screen:
        """Return the pause screen. On a computer with one monitor it also names any fault.

        With one monitor the operator has nowhere else to read about the fault.
        """
        screen = self._paradigm.message(self._protocol.pause_text)
        if trouble and self.loop.devices.display.only_monitor:
            return overlays.with_fault_notice(screen, trouble)
        return screen

    def _play_schedule(self) -> Status:
        """Play the remaining trials and periods. Pause at each fault, and repeat what it spoilt.

        Return ``complete``, or ``interrupted`` if a fault has ended the file.
        """
        self._pause_due = self.next_item > 1  # A resumed run begins with a pause.
        self._current_block = None
        while True:
            try:
                self.loop.faults_interrupt = True
                for block in self._blocks:
                    self._play_block(block)
                self.loop.show(Show(self._blank, max(self._gap_due_seconds, _MARGIN_SECONDS)))
                return "complete"
            except Fault as fault:
                self.loop.faults_interrupt = False
                self._rewind_to_first_spoilt_item(fault.trouble)
                if self.next_item > self._n_items:  # It spoilt nothing, so it is only noted.
                    self._announce_fault(fault.trouble)
                    self.loop.at_next_flip("run/continue")
                    return "complete"
                if not self._pause_until_fault_clears(fault.trouble):
                    return "interrupted"
            finally:
                self.loop.faults_interrupt = False

    def _rewind_to_first_spoilt_item(self, trouble: Trouble) -> None:
        """Set ``next_item`` back to the first trial or period that a fault spoilt.

        A fault spoils the one under way, and any trial that ended after the fault had begun. A
        ``trial/repeat`` event is queued for each.
        """
        fault_time = self.loop.now if trouble.since is None else trouble.since
        spoilt = [attempt.item for attempt in self._attempts if attempt.end_time > fault_time]
        self._attempts = []
        if not spoilt:
            return
        for item in spoilt:
            self.loop.at_next_flip(
                "trial/repeat", item=item.number, repeats=item.trial_number, reason=trouble.reason
            )
        self.next_item = spoilt[0].number
        if self._current_block and self.next_item < self._current_block.first_item:
            self._current_block = None  # Back in an earlier block, its prompt must be shown again.

    def _announce_fault(self, trouble: Trouble) -> None:
        self.loop.at_next_flip("run/pause", fault=trouble.reason, remedy=trouble.remedy)

    def _pause_until_fault_clears(self, first_trouble: Trouble) -> bool:
        """Show the pause for as long as there is a fault, and announce each new one.

        Return True once all is well, or False at once if a fault has ended the file.
        """
        trouble: Trouble | None = first_trouble
        announced_reason = None
        needs_key = False
        while trouble:
            if trouble.reason != announced_reason:
                self._announce_fault(trouble)
                announced_reason = trouble.reason
                screen = self._pause_screen(trouble)
            self.loop.show(Show(screen))
            if trouble.ends_file:
                self.trouble = trouble
                return False
            needs_key = needs_key or trouble.needs_key
            trouble = self.loop.fault()
        if needs_key:  # After some faults the run stays paused until someone resumes it.
            self._pause_due = True
        if not self._pause_due:  # Otherwise the coming pause sends this event when it ends.
            self.loop.at_next_flip("run/continue")
        self._gap_due_seconds = 0.0
        self._blank_margin_due = True
        return True

    def _play_block(self, block: NumberedBlock) -> None:
        """Play a block's prompt, and its trials or periods from number ``next_item`` on."""
        if block.is_over_at(self.next_item):
            return
        is_new_block = self._current_block is None or block.index > self._current_block.index
        if is_new_block:
            if block.needs_prompt_at(self.next_item):
                self._prompt(block.prompt, "prompt")
            self._current_block = block
            self._block_start_sent = False
        block_details = {"block": block.number, "practice": block.practice}
        for item in block.items:
            if item.number < self.next_item:
                continue
            self._pause_and_blank_before(item.trial)
            if not self._block_start_sent:
                self.loop.restart_timeline()
                self.loop.at_next_flip("block/start", **block_details)
                self._block_start_sent = True
            self._play_item(item, block_details)

    def _pause_and_blank_before(self, trial: Trial) -> None:
        """Pause if a pause is due, then show the blank screen that precedes ``trial``.

        The blank lasts for the previous trial's gap or, after a pause or a prompt, for a fixed
        margin. If the trial starts with a sound, that is scheduled for the end of the blank.
        """
        if self._pause_due or self.loop.pause_asked:
            details = {"by": "console"} if self.loop.pause_asked else {}
            self._prompt(self._protocol.pause_text, "run/pause", **details)
            self.loop.at_next_flip("run/continue")
        blank_seconds = self._gap_due_seconds
        # A sound is handed to the speaker ahead of time, so it needs a blank even without a gap.
        if self._blank_margin_due or (trial.sound and not blank_seconds):
            blank_seconds = _MARGIN_SECONDS
        self._gap_due_seconds = 0.0
        self._blank_margin_due = False
        if blank_seconds:
            self.loop.show(Show(self._blank, blank_seconds, then_sound=trial.sound))

    def _play_item(self, item: Item, block_details: Mapping[str, Any]) -> None:
        """Play a trial or period. However it ends, queue its end event with its outcome."""
        loop = self.loop
        trial = item.trial
        kind = "period" if trial.period else "trial"
        self._note_pause_key()
        loop.begin_trial(item.trial_number)
        loop.at_next_flip(
            f"{kind}/start", item=item.number, condition=trial.condition, **block_details
        )
        outcome = Outcome(reason=REASON_STOPPED)
        # A generator: it yields each step, and is sent the responses seen during that step.
        steps = self._paradigm.play(self._protocol, self._screens, trial)
        try:
            step = next(steps)
            while True:
                seen = loop.do(step)
                step = steps.send(seen)
        except StopIteration as finished:  # The generator has returned the outcome.
            outcome = finished.value
            self.next_item = item.number + 1
            if trial.period:
                # A period, such as a rest, is too long to repeat for a fault in its last second,
                # so a fault noticed later never sends the run back past this point.
                self._attempts = []
            else:
                self._attempts.append(_Attempt(item, loop.now))
        except Fault as fault:
            outcome = Outcome(reason=str(fault))
            self._attempts.append(_Attempt(item, math.inf))
            raise
        finally:
            row = outcome_row(item, block_details, outcome, loop.stalled)
            loop.at_next_flip(f"{kind}/end", item=item.number, outcome=row)
            loop.end_trial()
        self._gap_due_seconds = trial.gap
        self._note_pause_key()

    def _prompt(self, text: str, event: str, **details: Any) -> None:
        """Show ``text`` until the go key is pressed, or the console says to continue.

        ``event`` is sent, with ``details``, at the text's onset.
        """
        if self._gap_due_seconds:  # The last trial's epoch extends into its gap.
            self.loop.show(Show(self._blank, self._gap_due_seconds))
        screen = self._paradigm.message(text)
        self.loop.show(Show(screen, event=event, details=details))
        self.loop.keys = []
        self.loop.go_asked = False
        while not (self.loop.go_asked or self._was_pressed(self._protocol.go_key)):
            self.loop.show(Show(screen))
        self.loop.pause_asked = False
        self.loop.devices.display.come_to_front()
        self.loop.on_go()
        self.loop.keys = []
        self._pause_due = False
        self._gap_due_seconds = 0.0
        self._blank_margin_due = True

    def _note_pause_key(self) -> None:
        """If the pause key has been pressed, make the run pause before its next item."""
        if self._was_pressed(self._protocol.pause_key):
            self._pause_due = True

    def _was_pressed(self, name: str) -> bool:
        """Return whether key ``name`` has gone down since the last trial or prompt began."""
        return any(key.down and key.name == name for key in self.loop.keys)
