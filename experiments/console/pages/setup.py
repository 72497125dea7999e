"""Step 3's form: who, what, and for how long."""

import json
import os
import shlex
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from PyQt6 import QtWidgets as widgets
from PyQt6.QtCore import QTimer

import paradigms
from experiments.console import memory
from experiments.console.model import Model
from experiments.console.widgets.basics import (
    Banner,
    Stretch,
    button,
    choice,
    column,
    fill_with,
    form,
    label,
    row,
)
from experiments.engine.plan import Plan
from experiments.session.files import study_folder
from experiments.session.progress import minutes_and_seconds
from experiments.session.request import Request
from paradigms.errors import UserError

_TYPING_PAUSE_MS = 250
"""Planning a run is slow, so it waits until the form has been left alone for this long."""
_LAST_SESSION = 999


class _Preview(NamedTuple):
    """What Start would do with the form as it stands."""

    plan: Plan
    unfinished: Plan | None
    """The plan for resuming this session's unfinished run, if it has one."""


class SetupForm(widgets.QWidget):
    """The choices for the next run. As they are edited, it shows its length or what is wrong."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self._model = model
        self._offered_resumption = ""
        """Identifies the unfinished run for which Resume was last ticked on the user's behalf."""
        self._latest_request: Request | None = None
        self.participant = widgets.QLineEdit()
        self.session = widgets.QSpinBox()
        self.session.setRange(1, _LAST_SESSION)
        self.paradigm = choice()
        self.protocol = widgets.QLineEdit()
        self.protocol.setPlaceholderText("The published one")
        self.changes = widgets.QLineEdit()
        self.changes.setPlaceholderText("For this run, such as trials=40")
        self.feedback = widgets.QLineEdit()
        self.feedback.setPlaceholderText("None")
        self.out = widgets.QLineEdit(self._shortened(model.out))
        self.pilot = widgets.QCheckBox("Pi&lot: short, and in a window")
        self.pilot.setChecked(model.launch_options.pilot)
        self.resume = widgets.QCheckBox("Res&ume this session's unfinished run")
        self.resume.hide()
        self.length = label()
        self.problem = Banner()
        self._feedback_row = self._with_browse_button(self.feedback, "Models (*.npz)")
        fields = {
            "P&articipant": self.participant,
            "Sess&ion": self.session,
            "Paradi&gm": self.paradigm,
            "Pr&otocol": self._with_browse_button(self.protocol, "Protocols (*.toml)"),
            "C&hanges": self.changes,
            "&Feedback model": self._feedback_row,
            "&Data folder": self._with_browse_button(self.out, file_filter=None),
        }
        fill_with(self, column(form(fields), self.pilot, self.resume, self.length, self.problem))
        self._preview_timer = QTimer(self)
        self._preview_after_edits()
        self.paradigm.currentIndexChanged.connect(self._paradigm_chosen)
        model.study_read.connect(self._offer_paradigms_and_participant)

    def _preview_after_edits(self) -> None:
        """Make each edit, and each change to the study, restart the countdown to a new preview."""
        self._preview_timer.setSingleShot(True)
        self._preview_timer.timeout.connect(self._start_preview)
        for edited in (
            self.participant.textChanged,
            self.protocol.textChanged,
            self.changes.textChanged,
            self.feedback.textChanged,
            self.out.textChanged,
            self.session.valueChanged,
            self.pilot.toggled,
            self.resume.toggled,
            self._model.study_changed,
        ):
            edited.connect(lambda: self._preview_timer.start(_TYPING_PAUSE_MS))

    def _shortened(self, path: Path) -> str:
        """Return a path as text, relative to the study folder if it lies inside it."""
        folder = self._model.folder
        return str(path.relative_to(folder) if path.is_relative_to(folder) else path)

    def _typed_path(self, field: widgets.QLineEdit) -> Path | None:
        """Return the path in a field, or None if it is empty.

        A relative path is taken from the study folder.
        """
        text = field.text().strip().strip('"')  # Explorer's "Copy as path" adds quotes.
        if not text:
            return None
        # Unlike Path.expanduser, this leaves an unknown ~name alone and does not raise.
        return self._model.folder / os.path.expanduser(text)  # noqa: PTH111

    def _with_browse_button(
        self, field: widgets.QLineEdit, file_filter: str | None
    ) -> widgets.QWidget:
        """Return a row with the field, and a button that fills it from a file dialog."""
        browse = button("…", lambda: self._browse(field, file_filter))
        browse.setAccessibleName("Browse")
        browse.setFixedWidth(40)
        return row(Stretch(field), browse)

    def _browse(self, field: widgets.QLineEdit, file_filter: str | None) -> None:
        """Fill the field with a file that the user picks or, with no filter, a data folder."""
        start_at = str(self._typed_path(field) or self._model.folder)
        if file_filter:
            filters = f"{file_filter};;All files (*)"
            picked, _ = widgets.QFileDialog.getOpenFileName(self, "", start_at, filters)
        else:
            picked = widgets.QFileDialog.getExistingDirectory(self, "Data folder", start_at)
        if picked:
            field.setText(self._shortened(Path(picked)))

    def _offer_paradigms_and_participant(self) -> None:
        """List the paradigms, choose the one asked for or last used, and offer the next id."""
        model = self._model
        for source, title in model.paradigm_titles.items():
            self.paradigm.addItem(title, source)
        index = self.paradigm.findData(model.launch_options.paradigm or model.remembered.paradigm)
        is_listed = index >= 0
        self.paradigm.setCurrentIndex(index if is_listed else 0)
        self.offer_next_participant()

    def offer_next_participant(self) -> None:
        """Find the data folder's next participant id in the background, and fill it in."""
        out = self._model.out
        self._model.in_background(
            lambda: study_folder.next_participant(out), then=self.participant.setText, failed=print
        )

    def _paradigm_chosen(self) -> None:
        """Fill in the study's protocol file for the paradigm, if it has one, and preview now."""
        file = study_folder.protocol_file(self._model.folder, self.paradigm.currentData())
        self.protocol.setText(self._shortened(file) if file.is_file() else "")
        self._preview_timer.start(0)

    def fill_in(self, participant: str, session: int, paradigm_name: str, pilot: bool) -> None:
        """Set the form to an earlier run's choices. If that is unfinished, Resume gets ticked."""
        self.participant.setText(participant)
        self.session.setValue(session)
        self.pilot.setChecked(pilot)
        for index, source in enumerate(self._model.paradigm_titles):
            if paradigms.name_of(source) == paradigm_name:
                self.paradigm.setCurrentIndex(index)
        self._offered_resumption = ""
        self._preview_timer.start(0)

    def request(self) -> Request:
        """Return what the form asks for, or raise ``UserError`` if it cannot be read.

        Checking the values is slow, and is ``Request.resolve``'s job.
        """
        model = self._model
        participant = self.participant.text().strip()
        if not participant:
            raise UserError("Type the participant's id, such as 01.")
        settings = _split_changes(self.changes.text())
        stream_from_launch = model.launch_options.stream
        if stream_from_launch and stream_from_launch == model.rig.eeg.stream:
            # It was named on the command line, so the rig file may not have it.
            settings.append(f"rig.eeg.stream={json.dumps(stream_from_launch)}")
        resume = self.resume.isChecked()
        if resume:  # A resumed run keeps the protocol that it began with.
            settings = [setting for setting in settings if setting.startswith("rig.")]
        return Request(
            paradigm=self.paradigm.currentData() or "",
            participant=participant,
            session=self.session.value(),
            protocol=None if resume else self._typed_path(self.protocol),
            rig=study_folder.if_present(model.rig_file),
            settings=tuple(settings),
            simulate=model.simulated,
            pilot=self.pilot.isChecked(),
            out=self._typed_path(self.out) or model.folder / "data",
            feedback=self._typed_path(self.feedback) if self._feedback_row.isEnabled() else None,
            resume=resume,
        )

    def validate(self, then: Callable[[Request], None]) -> None:
        """Check the form in the background. Call ``then`` with its request, or say what is wrong.

        A valid request's output folder and paradigm are remembered for when the console next opens.
        """
        model = self._model
        try:
            request = self.request()
        except UserError as error:
            self.problem.say(str(error))
            return

        def check_and_remember() -> Request:
            if not model.has_amplifier:
                raise UserError("Choose an amplifier in step 1 first.")
            request.resolve()  # Raises for any setting that is wrong.
            choices = memory.Remembered(
                rig=model.remembered.rig, out=str(request.out), paradigm=request.paradigm
            )
            memory.remember(model.folder, choices)
            return request

        model.in_background(check_and_remember, then=then, failed=self.problem.say)

    def _start_preview(self) -> None:
        """Plan the form's run in the background, and then show its length or what is wrong."""
        try:
            request = self.request()
        except UserError as error:
            self._show_problem(str(error))
            return

        def show_unless_outdated(preview: _Preview) -> None:
            if self._latest_request is request:
                self._show_preview(preview)

        self._latest_request = request
        self._model.in_background(
            lambda: _preview_of(request), then=show_unless_outdated, failed=self._show_problem
        )

    def _show_problem(self, problem: str) -> None:
        """Show a problem in place of the run's length. Our "Changes" field stands for ``--set``."""
        self.length.clear()
        self.problem.say(problem.replace("--set", "Changes"))

    def _show_preview(self, preview: _Preview) -> None:
        """Show the planned run's length and warning, and let the other pages know of its plan."""
        model = self._model
        plan = preview.plan
        self.length.setText(_length_in_words(plan))
        self.problem.say(plan.design_warning(), "warning")
        self._feedback_row.setEnabled(plan.paradigm.offers_feedback)
        if not model.run_in_progress:
            model.key_channels = plan.key_channels
            model.out = plan.out
            model.simulated_labels = list(plan.paradigm.montage.eeg)
            model.simulated_rate = plan.paradigm.montage.rate
        self._offer_resumption(preview.unfinished)

    def _offer_resumption(self, unfinished: Plan | None) -> None:
        """Show the Resume box only if there is an unfinished run.

        The box is ticked when a run is first offered, since starting afresh by mistake costs more
        than resuming by mistake. After that the user's choice stands.
        """
        self.resume.setVisible(unfinished is not None)
        # A key for the run and the place where it would resume. It is only compared, never shown.
        resumption = f"{unfinished.prefix}{unfinished.continues}" if unfinished else ""
        if resumption != self._offered_resumption:
            self._offered_resumption = resumption
            self.resume.setChecked(unfinished is not None)


def _split_changes(text: str) -> list[str]:
    """Split ``KEY=VALUE`` settings at the spaces that are outside quotes."""
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split = True
    lexer.escape = ""  # Windows paths have backslashes.
    lexer.commenters = ""  # A value may contain a hash sign.
    try:
        return list(lexer)
    except ValueError:
        raise UserError(f"The changes {text!r} lack a closing quote.") from None


def _preview_of(request: Request) -> _Preview:
    """Plan the request without its feedback model, and look for an unfinished run to resume.

    Raises ``UserError`` if the request is not valid.
    """
    resumption = replace(request, resume=True, protocol=None, settings=(), feedback=None)
    try:
        unfinished = resumption.resolve()
    except UserError:
        unfinished = None
    if unfinished and request.resume:
        return _Preview(plan=unfinished, unfinished=unfinished)
    fresh_start = replace(request, resume=False, feedback=None)
    return _Preview(plan=fresh_start.resolve(), unfinished=unfinished)


def _length_in_words(plan: Plan) -> str:
    """Return a sentence on how long a run will take, or how much is left of a resumed one."""
    seconds_of_items_left = plan.item_seconds()[plan.first_item - 1 :]  # Counted from 1.
    minutes = minutes_and_seconds(sum(seconds_of_items_left))
    if plan.continues:
        return f"About {minutes} min are left."
    n_trials = plan.trial_count()
    if n_trials:
        return f"{n_trials} trials, about {minutes} min, plus rests."
    return f"About {minutes} min, plus rests."
