"""The console's window: its four steps, its banner, and how it behaves while trials run."""

import json
import os
import signal
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from PyQt6 import QtWidgets as widgets
from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QColor, QGuiApplication, QPalette

import paradigms
from experiments.console.alarms import Alarm, most_urgent_alarm
from experiments.console.launch import LaunchOptions
from experiments.console.model import Model
from experiments.console.pages.afterwards import AfterwardsPage
from experiments.console.pages.amplifier import AmplifierPage
from experiments.console.pages.run import RunPage
from experiments.console.pages.signal import SignalPage
from experiments.console.run_state import Phase, RunState
from experiments.console.widgets.basics import GOOD, STYLE, Banner, Question
from experiments.session import link
from experiments.session.files import study_folder
from experiments.session.files.summary import Summary
from hardware.lifetime import die_with
from hardware.rig import Rig
from paradigms.errors import UserError
from paradigms.settings import load

AMPLIFIER, SIGNAL, RUN, AFTERWARDS = range(4)
"""The indices of the tabs."""
_TRACES_EVERY_MS = 40
_REFRESH_EVERY_MS = 100
_LOOK_FOR_RUN_EVERY_MS = 1000


class _Study(NamedTuple):
    """What the console reads from a study folder as it opens."""

    rig: Rig
    paradigm_titles: dict[str, str]
    """By the paradigm's name or file."""


def _read_study(launch_options: LaunchOptions, rig_file: Path) -> _Study:
    """Return the rig and the paradigms on offer. A new study folder is first given its files.

    A stream that ``launch_options`` names takes the place of the rig's amplifier.
    """
    folder = Path(launch_options.folder)
    # `motorlab monitor` (watching) and a start with a given paradigm do not set up a study here.
    is_new = not (rig_file.exists() or launch_options.watching or launch_options.paradigm)
    if is_new:
        list(study_folder.set_up(folder))  # A generator: it writes the files as it is consumed.
    overrides = []
    if launch_options.stream:
        overrides = [
            f"eeg.stream={json.dumps(launch_options.stream)}",
            "ni.device=",
            "brainflow.board=",
        ]
    rig = load(Rig, study_folder.if_present(rig_file), overrides)
    titles = {name: paradigms.get(name).title for name in paradigms.NAMES}
    for source in [*study_folder.own_paradigms(folder), launch_options.paradigm]:
        if source and source not in titles:
            titles[source] = Path(source).name
    return _Study(rig, titles)


class Console(widgets.QWidget):
    """The operator's window: a banner for trouble, above a tab for each of the four steps."""

    def __init__(self, launch_options: LaunchOptions) -> None:
        """Build the window, with its tabs disabled until the study has been read."""
        super().__init__()
        model = Model(launch_options)
        self.model = model
        self._problem = ""
        self._last_phase: Phase | None = None
        self._may_close = False
        self._runs_followed: set[Path] = set()
        self.setWindowTitle(f"motorlab: {model.folder.name or model.folder}")
        self.banner = Banner()
        self.question = Question()
        self.tabs = widgets.QTabWidget()
        self.amplifier = AmplifierPage(model, go_on=lambda: self.tabs.setCurrentIndex(SIGNAL))
        self.signal = SignalPage(model, go_on=lambda: self.tabs.setCurrentIndex(RUN))
        self.run = RunPage(model, self.question)
        self.afterwards = AfterwardsPage(model, self._offer_to_resume, self._next_participant)
        self._lay_out()
        # A run may already be showing its window, which must stay in front.
        stays_behind = bool(launch_options.watching or self._runs_going_on())
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating, stays_behind)
        model.run_began.connect(lambda: self.tabs.setCurrentIndex(RUN))
        model.in_background(
            lambda: _read_study(launch_options, model.rig_file),
            then=self._begin,
            failed=self.show_problem,
        )

    def _lay_out(self) -> None:
        """Put the pages in tabs under the banner, and fit the window on the screen."""
        self.tabs.addTab(self.amplifier, "&1  Amplifier")
        self.tabs.addTab(self.signal, "&2  Signal")
        self.tabs.addTab(self.run, "&3  Run")
        self.tabs.addTab(self.afterwards, "&4  Afterwards")
        self.tabs.setDocumentMode(True)
        self.tabs.setCurrentIndex(SIGNAL)
        self.tabs.setEnabled(False)
        self.tabs.currentChanged.connect(self._tab_changed)
        layout = widgets.QVBoxLayout(self)
        layout.addWidget(self.banner)
        layout.addWidget(self.question)
        layout.addWidget(self.tabs, stretch=1)
        if screen := self.screen():
            room = screen.availableGeometry()
            self.resize(min(1280, room.width() - 20), min(780, room.height() - 50))

    def show_problem(self, problem: str) -> None:
        """Show a problem of the console itself. The banner shows it unless an alarm is active."""
        self._problem = problem
        self.banner.say(problem)

    def _begin(self, study: _Study) -> None:
        """Hand the study to the pages, turn to the right step, and start the periodic updates."""
        model = self.model
        model.rig = study.rig
        model.paradigm_titles = study.paradigm_titles
        model.study_read.emit()
        self.tabs.setEnabled(True)
        self._look_for_a_run()
        if not (model.run_in_progress or model.has_amplifier):
            self.tabs.setCurrentIndex(AMPLIFIER)
        self._tab_changed()
        self._repeat(model.eeg.update, _TRACES_EVERY_MS)
        self._repeat(self._refresh, _REFRESH_EVERY_MS)
        self._repeat(self._look_for_a_run, _LOOK_FOR_RUN_EVERY_MS)

    def _repeat(self, action: Callable[[], None], period_ms: int) -> None:
        timer = QTimer(self)
        timer.setTimerType(Qt.TimerType.PreciseTimer)
        timer.timeout.connect(action)
        timer.start(period_ms)

    def _runs_going_on(self) -> list[Path]:
        """Return the message folders of this study's live runs or, if monitoring, of all runs."""
        model = self.model

        def records_into_this_study(link_folder: Path) -> bool:
            out = Path(link.announced_process(link_folder).get("out", ""))
            return out == model.out.resolve() or out.is_relative_to(model.folder)

        if model.launch_options.watching:  # Launched to monitor, with no study of its own.
            return link.running()
        return [run for run in link.running() if records_into_this_study(run)]

    def _look_for_a_run(self) -> None:
        """If the console is idle, follow the first run going on that it has not yet followed."""
        if self.model.run_in_progress or self.run.starting:
            return
        for link_folder in self._runs_going_on():
            if link_folder not in self._runs_followed:
                self.model.follow(link_folder)
                return

    def _tab_changed(self) -> None:
        """Go back to the saved amplifier's or the run's EEG, and refresh the window.

        The EEG source is left alone on the Amplifier tab, which previews the source selected
        there, and while a run is starting.
        """
        if self.tabs.currentIndex() != AMPLIFIER and not self.run.starting:
            self.model.listen_to_current_source()
        self._refresh()

    def _refresh(self) -> None:
        """Read the run's new messages, and bring the visible page and the banner up to date."""
        if self.model.run and self.model.run_in_progress:
            self._update_from_run(self.model.run)
        self.tabs.setTabEnabled(AMPLIFIER, not self.model.run_in_progress)
        page = self.tabs.currentWidget()
        if isinstance(page, AmplifierPage | SignalPage | RunPage):
            page.refresh()
        self._refresh_banner()

    def _update_from_run(self, run: RunState) -> None:
        """Update the run's state, listen to its EEG, and act on a change of phase."""
        model = self.model
        self._runs_followed.add(run.folder)
        run.update()
        model.key_channels = tuple(run.about.get("key_channels", model.key_channels))
        model.listen_to_current_source()
        if run.phase != self._last_phase:
            self._last_phase = run.phase
            self._stay_behind_during_trials(run)
            if run.phase == "ended":
                self._run_ended(run)

    def _refresh_banner(self) -> None:
        """Show the most urgent alarm, or else the console's own problem. Beep as a fault begins."""
        page_shows_eeg = self.tabs.currentIndex() in (SIGNAL, RUN)
        alarm = most_urgent_alarm(self.model, page_shows_eeg) or Alarm(self._problem, "problem")
        if alarm.tone == "fault" and self.banner.tone != "fault":
            widgets.QApplication.beep()
        self.banner.say(alarm.text, alarm.tone)

    def _stay_behind_during_trials(self, run: RunState) -> None:
        """Refuse the focus while trials run, and minimise if they fill the only monitor."""
        in_trials = run.phase == "trials"
        window = self.windowHandle()
        if window:  # On Windows, losing the foreground spoils the stimuli's timing.
            window.setFlag(Qt.WindowType.WindowDoesNotAcceptFocus, in_trials)
        is_fullscreen = run.about.get("rig", {}).get("display", {}).get("fullscreen")
        if in_trials and is_fullscreen and len(QGuiApplication.screens()) == 1:
            self.showMinimized()

    def _run_ended(self, run: RunState) -> None:
        """Restore the window and say how the run ended. If it recorded, show the Afterwards tab."""
        self._last_phase = None
        self.question.hide()
        self.setWindowState(self.windowState() & ~Qt.WindowState.WindowMinimized)
        self.run.show_ending(run)
        self.model.study_changed.emit()
        if run.recording_file:
            self.afterwards.status.say(run.error)
            self.tabs.setCurrentIndex(AFTERWARDS)
            self.afterwards.reload(run.recording_file)

    def _offer_to_resume(self, run: Summary) -> None:
        """Turn to the Run tab with an unfinished run's details filled in.

        A simulated run cannot go on with real EEG, nor a real one with simulated EEG.
        """
        last_part = run.last_run_json
        was_simulated = bool(last_part.get("simulated"))
        if was_simulated != self.model.simulated:
            needed = "the simulated participant" if was_simulated else "its amplifier"
            self.afterwards.status.say(f"To resume this run, first choose {needed} in step 1.")
            return
        self.run.form.fill_in(
            last_part["participant"],
            last_part["session"],
            last_part["paradigm"],
            last_part["pilot"],
        )
        self.tabs.setCurrentIndex(RUN)

    def _next_participant(self) -> None:
        """Offer the next id and session 1, and turn to the Signal tab for fitting the cap."""
        self.run.form.offer_next_participant()
        self.run.form.session.setValue(1)
        self.tabs.setCurrentIndex(SIGNAL)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        """Ask before closing while a run is going on."""
        if event and self.model.run_in_progress and not self._may_close:
            event.ignore()
            text = "A run is going on, and will go on without this window. Close it all the same?"
            self.question.ask(text, "&Yes, close it", self._close_anyway)

    def _close_anyway(self) -> None:
        self._may_close = True
        self.close()


def make_application() -> widgets.QApplication:
    """Return the Qt application, in the console's colours and style."""
    application = widgets.QApplication(["motorlab"])
    application.setStyle("Fusion")
    palette = QPalette(QColor("#f1f3f6"))  # Light, whatever the system's theme.
    for role in (QPalette.ColorRole.Highlight, QPalette.ColorRole.Accent):
        palette.setColor(role, QColor(GOOD))
    palette.setColor(QPalette.ColorRole.HighlightedText, QColor("white"))
    application.setPalette(palette)
    application.setStyleSheet(STYLE)
    return application


def show(launch_options: LaunchOptions) -> None:
    """Show the console in this process, and end the process when the window is closed."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Qt's loop would swallow Ctrl-C.
    parent_pid = launch_options.anchor
    if parent_pid:
        die_with(parent_pid)
    application = make_application()
    console = Console(launch_options)

    def report_uncaught(kind: object, error: BaseException, trace: object) -> None:
        """Print an uncaught error and show it in the banner. Left to itself, PyQt would abort."""
        traceback.print_exception(error)
        if isinstance(error, UserError | OSError):
            console.show_problem(str(error))
        else:
            console.show_problem(f"The console hit a bug ({error!r}). Runs go on.")

    sys.excepthook = report_uncaught
    console.show()
    application.exec()
    os._exit(0)  # Its helpers end with it, and no thread may signal a window being destroyed.


if __name__ == "__main__":
    show(LaunchOptions(**json.loads(sys.argv[1])))
