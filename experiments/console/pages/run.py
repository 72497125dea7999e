"""Step 3: start a run, follow it, and pause, mark or stop it."""

import subprocess
from functools import partial

from PyQt6 import QtWidgets as widgets

from experiments.console.launch import StartedCommand, start_command
from experiments.console.model import Model
from experiments.console.pages.setup import SetupForm
from experiments.console.run_state import (
    MirroredScreen,
    Phase,
    RunState,
    let_run_window_come_to_front,
    marked_title,
)
from experiments.console.widgets.basics import (
    EMPTY_SPACE,
    Banner,
    Page,
    Question,
    Stretch,
    button,
    column,
    label,
    row,
)
from experiments.console.widgets.pictures import Mirror
from experiments.console.widgets.plots import Traces
from experiments.session.link import MARKS
from experiments.session.progress import minutes_and_seconds
from experiments.session.request import Request

_MARK_CAPTIONS = {"moved": "&Moved", "talked": "Tal&ked", "electrode": "&Electrode"}
_MOST_NOTE_CHARACTERS = 2000
_LATEST_NOTES_SHOWN = 3


class RunPage(Page):
    """The form before a run, and during it the participant's screen, progress and controls."""

    def __init__(self, model: Model, question: Question) -> None:
        """``question`` is where the window asks for a confirmation."""
        super().__init__()
        self._model = model
        self._question = question
        self.starting = False
        """True from a valid press of Start or Check until its process exists."""
        self._pause_pending = False
        """True from a press of Pause until the present trial has ended."""
        self._process: subprocess.Popen[bytes] | None = None
        self._mirrored_screen: MirroredScreen | None = None

        self.form = SetupForm(model)
        self.findings = label()
        self.status = Banner()
        self.check = button("&Check the rig", partial(self._start, check_only=True))
        self.start = button("&Start", partial(self._start, check_only=False), main=True)

        self.title = label("", "heading")
        self.activity = label("", "heading")
        self.responses = label()
        self.progress = widgets.QProgressBar()
        self.notes = label("", "hint")
        self.mirror = Mirror(model)
        self.traces = Traces(model)

        self.pause = button("&Pause", self._pause)
        self.go_on = button("&Resume", self._go_on, main=True)
        self.stop = button("S&top…", self._ask_to_stop)
        self.marks = {
            mark: button(_MARK_CAPTIONS[mark], partial(self._send_order, mark=mark))
            for mark in MARKS
        }
        self.note = widgets.QLineEdit()
        self.note.setMaxLength(_MOST_NOTE_CHARACTERS)
        self.note.setAccessibleName("Note")
        self.note.returnPressed.connect(self._add_note)
        self.add_note = button("Add &note", self._add_note)
        self._arrange()
        self.refresh()

    def _arrange(self) -> None:
        """Lay out a panel and a row of buttons for before a run, and another pair for during it."""
        self._setup_panel = column(self.form, EMPTY_SPACE)
        self._run_panel = column(
            self.title,
            Stretch(self.mirror),
            self.activity,
            self.progress,
            self.responses,
            self.notes,
        )
        left = column(Stretch(self._setup_panel), Stretch(self._run_panel))
        right = column(Stretch(self.traces), self.findings)
        self._setup_buttons = row(EMPTY_SPACE, self.check, self.start)
        self._run_buttons = row(
            label("Mark:"),
            *self.marks.values(),
            Stretch(self.note),
            self.add_note,
            self.pause,
            self.stop,
            self.go_on,
        )
        body = row(Stretch(left, 2), Stretch(right, 3))
        self.lay_out(body, self.status, self._setup_buttons, self._run_buttons)

    def _start(self, check_only: bool) -> None:
        """If the form is valid, launch its run, or only the check of the rig for that run."""
        if not self.starting:
            self.form.validate(then=partial(self._launch, check_only=check_only))

    def _launch(self, request: Request, check_only: bool) -> None:
        """Release the amplifier, start ``motorlab run`` or ``check``, and show its progress."""
        model = self._model
        if self.starting or model.run_in_progress:
            return
        self.starting = True
        amplifier_released = model.eeg.release_amplifier()
        self.status.say("")
        let_run_window_come_to_front()

        def start_when_released() -> StartedCommand:
            amplifier_released.result()  # Wait: only one process at a time can open a device.
            arguments = _command_line(request, check_only)
            return start_command(arguments, request.out, parent_pid=model.launch_options.anchor)

        model.in_background(start_when_released, then=self._launched, failed=self._launch_failed)

    def _launched(self, command: StartedCommand) -> None:
        self.starting = False
        self._process = command.process
        self._model.follow(command.link_folder)

    def _launch_failed(self, problem: str) -> None:
        """Say why no process started, and listen to the amplifier again."""
        self.starting = False
        self.status.say(problem)
        self._model.listen_to_current_source()

    def _send_order(self, **order: str) -> bool:
        """Pass an order to ``RunState.order``. If it cannot be sent, say so and return False."""
        try:
            if self._model.run:
                self._model.run.order(**order)
        except OSError as error:
            self.status.say(f"The run could not be told ({error.strerror}). Use its own keys.")
            return False
        return True

    def _pause(self) -> None:
        self._pause_pending = True
        self._send_order(do="pause")

    def _go_on(self) -> None:
        self._pause_pending = False
        self._send_order(do="go")

    def _stop(self) -> None:
        self._pause_pending = False
        self._send_order(do="stop")

    def _ask_to_stop(self) -> None:
        text = "Stop the run? What is recorded is kept, and you can resume it later."
        self._question.ask(text, "&Yes, stop it", self._stop)

    def _add_note(self) -> None:
        """Send the typed note to the run. The field is cleared only if that worked."""
        text = self.note.text().strip()
        if text and self._send_order(note=text):
            self.note.clear()

    def show_ending(self, run: RunState) -> None:
        """Say why an ended run failed or did not start, or that a check of the rig passed."""
        self._pause_pending = False
        if self._process:
            self._process.poll()  # Collects its exit status, so that no zombie stays.
        if any(finding.level == "FAIL" for finding in run.findings):
            self.status.say("It cannot start yet. Put right what is marked ✕ above.")
        elif run.error:
            self.status.say(run.error)
        elif run.check_finished:
            self.status.say("Ready to record.", "good")
        elif not run.recording_file:  # Its process ended without a word.
            self.status.say("It ended early, and nothing was recorded. Try again.")

    def refresh(self) -> None:
        """Show the form, or the run if one is going on, with the findings of the latest check."""
        run = self._model.run
        in_progress = self._model.run_in_progress
        self._setup_panel.setVisible(not in_progress)
        self._setup_buttons.setVisible(not in_progress)
        self._run_panel.setVisible(in_progress)
        self._run_buttons.setVisible(in_progress)
        self._setup_buttons.setEnabled(not self.starting)
        self.findings.setText("\n".join(_finding_lines(run)) if run else "")
        self.findings.setVisible(bool(self.findings.text()))
        if run and in_progress:
            if run.phase != "trials":
                self._pause_pending = False
            self._show_run(run)
            self._enable_controls(run.phase)
        # Stale traces must turn grey, and no new samples will come to trigger that redraw.
        if self._model.eeg.silent_seconds:
            self.traces.refresh()

    def _show_run(self, run: RunState) -> None:
        """Show a run's title, activity, progress, responses, latest notes and screen."""
        self.title.setText(marked_title(run.about.get("title", "Starting"), run.about))
        if self._pause_pending:
            self.activity.setText(f"{run.activity}. It will pause after this trial.")
        else:
            self.activity.setText(run.activity)
        self._show_progress(run)
        self.responses.setText(_responses(run))
        latest_notes = run.notes[-_LATEST_NOTES_SHOWN:]
        self.notes.setText(f"Recorded: {'; '.join(latest_notes)}" if latest_notes else "")
        if run.screen is not self._mirrored_screen:
            self._mirrored_screen = run.screen
            self.mirror.update()

    def _show_progress(self, run: RunState) -> None:
        """Fill the bar by the share of the planned time that has gone, and say what is left."""
        if not run.about:  # The run has not yet described itself.
            self.progress.setValue(0)
            self.progress.setFormat("")
            return
        seconds_left = run.seconds_left
        total_seconds = sum(run.about.get("item_seconds", []))
        share_left = seconds_left / total_seconds if total_seconds else 0
        self.progress.setValue(round(100 * (1 - share_left)))
        text = f"{minutes_and_seconds(seconds_left)} left"
        if run.trial:
            text = f"Trial {run.trial} of {run.about['trials']} · {text}"
        self.progress.setFormat(text)

    def _enable_controls(self, phase: Phase) -> None:
        """Enable the controls that apply in this phase of a run, and word them for it."""
        is_recording = phase not in ("starting", "closing")
        may_type = is_recording and phase != "trials"  # The participant needs the keys in trials.
        self.note.setPlaceholderText("Type a note" if may_type else "Pause to type a note")
        for mark_button in self.marks.values():
            mark_button.setEnabled(is_recording)
        self.note.setEnabled(may_type)
        self.add_note.setEnabled(may_type)
        self.pause.setEnabled(phase == "trials" and not self._pause_pending)
        self.go_on.setEnabled(phase in ("prompt", "paused") or self._pause_pending)
        self.stop.setEnabled(phase != "closing")
        self.go_on.setText("Begin the t&rials" if phase == "prompt" else "&Resume")


def _command_line(request: Request, check_only: bool) -> list[str]:
    """Return the arguments of the ``motorlab run``, or ``motorlab check``, for a request."""
    options: dict[str, object] = {
        "protocol": request.protocol,
        "rig": request.rig,
        "out": request.out,
    }
    flags = {"simulate": request.simulate}
    if not check_only:
        options["participant"] = request.participant
        options["session"] = request.session
        options["feedback"] = request.feedback
        flags["pilot"] = request.pilot
        flags["resume"] = request.resume
    arguments = ["check" if check_only else "run", request.paradigm]
    arguments += [f"--{name}={value}" for name, value in options.items() if value]
    arguments += [f"--{name}" for name, is_set in flags.items() if is_set]
    arguments += [f"--set={setting}" for setting in request.settings]
    return arguments


def _finding_lines(run: RunState) -> list[str]:
    """Return the pre-flight findings: a line for each failure and warning, and one for all passes.

    The list is empty once trials have begun, since the EEG traces need the room. If nothing was
    recorded, as after a check of the rig, the findings stay.
    """
    has_begun_or_ended = run.trial or run.phase in ("trials", "ended")
    if run.recording_file and has_begun_or_ended:
        return []
    failures = []
    warnings = []
    passed_topics = []
    for finding in run.findings:
        if finding.level == "FAIL":
            failures.append(f"✕ {finding.topic}: {finding.text}")
        elif finding.level == "warn":
            warnings.append(f"⚠ {finding.topic}: {finding.text}")
        else:
            passed_topics.append(finding.topic)
    lines = failures + warnings
    if passed_topics:
        lines.append(f"✓ Passed: {', '.join(passed_topics)}.")
    return lines


def _responses(run: RunState) -> str:
    """Return the last trial's outcome and the tally so far or, before any trial, the last key."""
    if not run.outcomes:
        return f"Last key: {run.last_key}" if run.last_key else ""
    outcome = run.outcomes[max(run.outcomes)]
    last_trial = [outcome["reason"] or "valid"]
    if outcome["response"] and outcome["response"] != outcome["reason"]:
        last_trial.append(str(outcome["response"]))
    if outcome["reaction_time"]:
        last_trial.append(f"{1000 * outcome['reaction_time']:.0f} ms")
    tally = ", ".join(f"{count} {name}" for name, count in run.tally.most_common())
    return f"Last trial: {', '.join(last_trial)}\nSo far: {tally}"
