"""What the console's pages share: the study, the signal, the run, and a way to do slow work."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from PyQt6.QtCore import QObject, pyqtSignal

from experiments.console import memory
from experiments.console.helpers.messages import ScopeSettings
from experiments.console.launch import LaunchOptions
from experiments.console.live_eeg import LiveEeg
from experiments.console.run_state import RunState
from experiments.session.checks.stream_layout import key_channels_among
from experiments.session.files import study_folder
from hardware.errors import HardwareError
from hardware.rig import Rig
from paradigms.errors import UserError

Result = TypeVar("Result")


class Model(QObject):
    """The state of one console. Its pages read it, change it and listen to its Qt signals."""

    study_read = pyqtSignal(arguments=[])
    study_changed = pyqtSignal(arguments=[])
    """Its rig, paradigm or data have changed."""
    run_began = pyqtSignal(arguments=[])
    _job_finished = pyqtSignal(object, object, arguments=["callback", "value"])
    """Carries a call from a background thread over to the window's thread."""

    def __init__(self, launch_options: LaunchOptions) -> None:
        """Use the choices in ``launch_options``, and otherwise those remembered for the study."""
        super().__init__()
        self.launch_options = launch_options
        self.folder = Path(launch_options.folder)
        self.remembered = memory.recall(self.folder)
        chosen_rig = launch_options.rig or self.remembered.rig
        self.rig_file = Path(chosen_rig) if chosen_rig else study_folder.rig_file(self.folder)
        self.out = Path(self.remembered.out or self.folder / "data")
        self.rig = Rig()
        self.simulated = False
        self.paradigm_titles: dict[str, str] = {}
        """Each paradigm's title, by its name or file."""
        self.key_channels: tuple[str, ...] = ()
        # The simulated channels and rate (Hz) stand in until the chosen paradigm's are known.
        self.simulated_labels = ["C3", "Cz", "C4", "Pz", "O1", "O2"]
        self.simulated_rate: float = 250
        self.eeg = LiveEeg()
        self.run: RunState | None = None
        # When a background job ends, this Qt signal runs its callback in the window's thread.
        self._job_finished.connect(lambda callback, value: callback(value))

    @property
    def has_amplifier(self) -> bool:
        """Whether any source of EEG has been chosen. The simulated participant counts."""
        rig = self.rig
        return bool(self.simulated or rig.eeg.stream or rig.ni.device or rig.brainflow.board)

    @property
    def run_in_progress(self) -> bool:
        """Whether a run, or a check of the rig, is going on."""
        return self.run is not None and self.run.phase != "ended"

    @property
    def shown_key_channels(self) -> list[str]:
        """The live EEG's labels for the channels that the paradigm relies on, if it names any."""
        if not self.key_channels:
            return []
        return key_channels_among(self.eeg.labels, self.key_channels)

    def in_background(
        self,
        job: Callable[[], Result],
        then: Callable[[Result], object],
        failed: Callable[[str], object],
    ) -> None:
        """Run ``job`` on a new thread, and return at once.

        Later, on the window's thread, ``then`` is called with its result, or ``failed`` with the
        message of its error.
        """

        def run_job() -> None:
            try:
                self._job_finished.emit(then, job())
            except (UserError, HardwareError, OSError) as error:
                self._job_finished.emit(failed, str(error))
            except Exception as error:
                message = f"motorlab hit a bug ({type(error).__name__}: {error})."
                self._job_finished.emit(failed, message)

        threading.Thread(target=run_job, daemon=True).start()

    def preview(self, rig: Rig, simulated: bool) -> None:
        """Show the EEG of a rig's amplifier, or of the simulated participant, outside any run."""
        rig_json = rig.model_dump(mode="json")
        if simulated:
            settings = ScopeSettings(
                rig_json,
                simulated=True,
                simulated_labels=self.simulated_labels,
                simulated_rate=self.simulated_rate,
            )
        else:
            settings = ScopeSettings(rig_json, simulated=False)
        self.eeg.listen(settings)

    def listen_to_current_source(self) -> None:
        """Show the EEG of the run in progress or, with no run, of the chosen amplifier.

        No EEG is shown while a run is still opening its devices. Its pre-flight findings arrive
        when it has finished doing so.
        """
        run = self.run if self.run_in_progress else None
        if run and run.findings:
            about = run.about
            settings = ScopeSettings(about["rig"], about["simulated"], run_stream=about["eeg"])
            self.eeg.listen(settings)
        elif run is None and self.has_amplifier:
            self.preview(self.rig, self.simulated)
        else:
            self.eeg.release_amplifier()

    def follow(self, link_folder: Path) -> None:
        """Show in the console the run that writes its messages in ``link_folder``."""
        self.run = RunState(link_folder)
        self.run_began.emit()
