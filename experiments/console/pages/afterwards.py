"""Step 4: was the run good, its report, and who has done what."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from PyQt6 import QtWidgets as widgets
from PyQt6.QtCore import Qt, QUrl, pyqtSignal
from PyQt6.QtGui import QDesktopServices, QShowEvent

from experiments.console.launch import start_analysis
from experiments.console.model import Model
from experiments.console.run_state import marked_title
from experiments.console.widgets.basics import (
    EMPTY_SPACE,
    Banner,
    Page,
    Stretch,
    Tone,
    button,
    column,
    form,
    label,
    row,
    table,
)
from experiments.session.files.summary import Summary, summaries
from experiments.session.progress import minutes_and_seconds
from paradigms.errors import UserError


class _Wording(NamedTuple):
    """How a verdict on a run is shown."""

    advice: str
    tone: Tone
    state_in_table: str


_WORDINGS = {
    "keep": _Wording("Keep this run.", "good", "✓ complete"),
    "resume": _Wording("Resume this run while the cap is on.", "warning", "⚠ unfinished"),
    "repeat": _Wording("Repeat this run while the cap is on.", "warning", "⚠ complete, but poor"),
}
_MOST_SPELLS_LISTED = 8


class AfterwardsPage(Page):
    """The study's runs in a table, under the verdict and the facts of the selected one."""

    _analysis_progressed = pyqtSignal(str, arguments=["text"])
    """Carries a line from the analysis's thread over to the window's."""

    def __init__(
        self,
        model: Model,
        resume_run: Callable[[Summary], None],
        next_participant: Callable[[], None],
    ) -> None:
        """The two functions are what the buttons "Resume it" and "Next participant" call."""
        super().__init__()
        self._model = model
        self._resume_run = resume_run
        self._runs: list[Summary] = []
        self._analysing = False
        self._file_to_select: Path | None = None
        self.title = label("", "heading")
        self.verdict = Banner()
        self.status = Banner()
        self.facts = {caption: label() for caption in _DESCRIBERS_BY_CAPTION}
        self._facts_form = form(self.facts)
        self.table = table("Participant", "Session", "Paradigm", "Started", "Valid trials", "State")
        self.table.setAccessibleName("Runs in this study")
        self.table.itemSelectionChanged.connect(self._show_chosen_run)
        self.busy_bar = widgets.QProgressBar()
        self.busy_bar.setRange(0, 0)  # With no range, it shows activity and not progress.
        self.busy_bar.hide()
        self.analyse = button("&Analyse and open the report", self._analyse, main=True)
        self.resume = button("&Resume it", self._resume_chosen_run)
        self.next_participant = button("&Next participant", next_participant)
        body = column(
            self.title,
            self.verdict,
            self._facts_form,
            label("Runs in this study", "heading"),
            Stretch(self.table),
        )
        footer = row(
            Stretch(self.busy_bar), EMPTY_SPACE, self.next_participant, self.resume, self.analyse
        )
        self.lay_out(body, self.status, footer)
        self._analysis_progressed.connect(lambda text: self.status.say(text, "plain"))
        self._show_chosen_run()

    @property
    def chosen(self) -> Summary | None:
        """The run whose row is selected, if any is."""
        selected = self.table.selectedItems()
        if not selected:
            return None
        index = selected[0].data(0, Qt.ItemDataRole.UserRole)
        return self._runs[index]

    def showEvent(self, event: QShowEvent | None) -> None:
        """List the runs afresh as the page comes into view, and keep the selection."""
        self.reload(self._file_to_select)

    def reload(self, file_to_select: Path | None) -> None:
        """List the data folder's runs in the background, and select the one with this XDF file."""
        self._file_to_select = file_to_select
        out = self._model.out
        self._model.in_background(
            lambda: summaries(out), then=self._list_runs, failed=self.status.say
        )

    def _list_runs(self, runs: list[Summary]) -> None:
        """Fill the table. Select the run that has the file asked for, or else the first."""
        file_to_select = self._file_to_select  # Selecting any row overwrites the attribute.
        self.table.clear()
        self._runs = runs
        for index, run in enumerate(runs):
            item = widgets.QTreeWidgetItem(self.table, _table_cells(run, self._is_live(run)))
            item.setData(0, Qt.ItemDataRole.UserRole, index)
            if index == 0 or file_to_select in [file.resolve() for file in run.files]:
                self.table.setCurrentItem(item)
        self._show_chosen_run()

    def _is_live(self, run: Summary) -> bool:
        """Whether this is the run that is being recorded now."""
        followed_run = self._model.run
        if followed_run is None or not self._model.run_in_progress:
            return False
        return followed_run.recording_file == run.files[-1].resolve()

    def _show_chosen_run(self) -> None:
        """Show what is known of the selected run, and enable the buttons that apply to it."""
        run = self.chosen
        has_ended = run is not None and not self._is_live(run)
        is_unfinished = run is not None and not run.complete
        self._facts_form.setVisible(has_ended)
        self.analyse.setEnabled(
            has_ended and not self._analysing and not self._model.run_in_progress
        )
        self.resume.setEnabled(is_unfinished and not self._model.run_in_progress)
        if run and has_ended:
            self._file_to_select = run.files[-1].resolve()
            self._show_verdict_and_facts(run)
        else:
            self.title.setText("This run is still going on." if run else "Nothing is recorded yet.")
            self.verdict.say("")

    def _show_verdict_and_facts(self, run: Summary) -> None:
        """Show whose run it was, whether to keep it and why, and how its recording went."""
        run_json = run.last_run_json
        who = f"participant {run_json['participant']}, session {run_json['session']}"
        self.title.setText(f"{_paradigm_title(run)}: {who}")
        verdict, why = run.verdict()
        wording = _WORDINGS[verdict]
        self.verdict.say(f"{wording.advice} {why}", wording.tone)
        for caption, describe in _DESCRIBERS_BY_CAPTION.items():
            self.facts[caption].setText(describe(run))

    def _resume_chosen_run(self) -> None:
        if self.chosen:
            self._resume_run(self.chosen)

    def _analyse(self) -> None:
        """Analyse the selected run into ``results/`` in the background, and open its report."""
        run = self.chosen
        if run is None:
            return
        out = self._model.folder / "results" / run.files[0].name.removesuffix("_eeg.xdf")
        self._analysing = True
        self.busy_bar.show()
        self.status.say("Starting the analysis...", "plain")
        self._show_chosen_run()
        self._model.in_background(
            lambda: _run_analysis(run.files[-1], out, self._analysis_progressed.emit),
            then=self._open_report,
            failed=self._end_analysis,
        )

    def _open_report(self, report: Path) -> None:
        """Open the report in the browser, and say where it is."""
        if QDesktopServices.openUrl(QUrl.fromLocalFile(str(report))):
            self._end_analysis(f"Opened {report}", "good")
        else:
            self._end_analysis(f"Open this in a browser: {report}", "good")

    def _end_analysis(self, message: str, tone: Tone = "problem") -> None:
        """Say how the analysis ended, and allow another."""
        self._analysing = False
        self.busy_bar.hide()
        self.status.say(message, tone)
        self._show_chosen_run()


def _run_analysis(xdf: Path, out: Path, on_progress: Callable[[str], None]) -> Path:
    """Run ``motorlab analyze`` to its end, and return the report's path.

    The command announces each stage in a line that ends in "...", which goes to ``on_progress``.
    If it fails, its last error is raised as a ``UserError``.
    """
    output = ""
    with start_analysis(xdf, out) as process:
        assert process.stdout
        for raw_line in process.stdout:
            line = raw_line.decode("utf-8", "replace")
            output += line
            if line.rstrip().endswith("..."):
                on_progress(line.strip())
    if process.returncode != 0:
        _, _, last_error = output.rpartition("Error: ")
        raise UserError(last_error.strip())
    return out / "report.html"


def _paradigm_title(run: Summary) -> str:
    """Return the title of a run's paradigm, or its name if the run's files store no title."""
    return run.last_run_json.get("title", run.last_run_json["paradigm"])


def _table_cells(run: Summary, is_live: bool) -> list[str]:
    """Return a run's participant, session, paradigm, start, valid trials and state, as text."""
    iso_start = str(run.parts[0].get("started", ""))
    start_to_the_minute = iso_start[: len("YYYY-MM-DDTHH:MM")].replace("T", " ")
    n_trials = run.outcomes.total()
    if is_live:
        state = "recording now"
    else:
        verdict, _ = run.verdict()
        state = _WORDINGS[verdict].state_in_table
    return [
        str(run.last_run_json["participant"]),
        str(run.last_run_json["session"]),
        marked_title(_paradigm_title(run), run.last_run_json),
        start_to_the_minute,
        f"{run.outcomes['valid']} of {n_trials}" if n_trials else "–",
        state,
    ]


def _describe_trials(run: Summary) -> str:
    """Return how many trials were valid, and how many were not for each reason."""
    if not run.outcomes:
        return "None were counted."
    text = f"{run.outcomes['valid']} of {run.outcomes.total()} valid"
    invalid = [
        f"{count} {reason}" for reason, count in run.outcomes.most_common() if reason != "valid"
    ]
    if invalid:
        text += f" ({', '.join(invalid)})"
    return text


def _describe_bad_channels(run: Summary) -> str:
    """Return the first few intervals in which a channel was bad: its label, how, and when."""
    spells = run.spells
    if not spells:
        return "None" if "bad_channels" in run.last_run_json else "Not known"
    phrases = []
    for spell in spells[:_MOST_SPELLS_LISTED]:
        when = f"from {minutes_and_seconds(spell['from'])} to {minutes_and_seconds(spell['until'])}"
        phrases.append(f"{spell['channel']} {spell['verdict']} {when}")
    if len(spells) > _MOST_SPELLS_LISTED:
        phrases.append(f"and {len(spells) - _MOST_SPELLS_LISTED} more")
    return "; ".join(phrases)


def _describe_lost_samples(run: Summary) -> str:
    """Return the number of EEG samples lost, which is known only if the file was read back."""
    if not run.last_run_json.get("verification"):
        return "Not known"
    return f"{run.total('verification', 'lost_samples'):,}"


def _describe_late_frames(run: Summary) -> str:
    """Return how many of the participant's frames were late, out of how many."""
    n_frames = run.total("timing", "frames")
    if not n_frames:
        return "Not known"
    return f"{run.total('timing', 'dropped_frames'):,} of {n_frames:,}"


def _describe_read_back(run: Summary) -> str:
    """Return a sentence on whether the recording was intact when checked after the run."""
    verification = run.last_run_json.get("verification")
    if verification is None:
        return "Not done: the run was cut off, or your own recorder has the file."
    if verification["problems"]:
        return f"Not whole: {'; '.join(verification['problems'])}."
    n_events = run.total("verification", "events")
    n_samples = run.total("verification", "eeg_samples")
    files = f"{len(run.files)} files" if len(run.files) > 1 else "the file"
    return f"Whole: {n_events} events and {n_samples:,} EEG samples are in {files}."


_DESCRIBERS_BY_CAPTION: dict[str, Callable[[Summary], str]] = {
    "Trials": _describe_trials,
    "Bad channels": _describe_bad_channels,
    "Samples lost": _describe_lost_samples,
    "Late frames": _describe_late_frames,
    "Read-back": _describe_read_back,
}
"""The function that words each fact about a run, by the fact's caption."""
