"""Step 1: which amplifier, what its channels are, and the other devices."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from PyQt6 import QtWidgets as widgets
from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QShowEvent

from experiments.console.model import Model
from experiments.console.pages.channels import ChannelsPanel
from experiments.console.pages.devices import DevicesPanel, RigChanges, changed_rig
from experiments.console.presets import BOARDS
from experiments.console.widgets.basics import (
    Banner,
    Page,
    Stretch,
    button,
    choice,
    column,
    form,
    label,
    row,
    table,
)
from hardware.lsl.discovery import StreamSummary, discover
from hardware.rig import Rig
from paradigms.errors import UserError
from paradigms.settings import store, template


class Source(NamedTuple):
    """Somewhere that EEG can come from: a row of the table of amplifiers."""

    kind: Literal["lsl", "brainflow", "ni", "simulated", "none"]
    identity: str = ""
    """An LSL stream's source id, or failing that its name."""


_NO_SOURCE = Source("none")
_ALWAYS_OFFERED = {
    Source("brainflow"): "A BrainFlow board (OpenBCI, Unicorn, Muse…)",
    Source("ni"): "An NI device",
    Source("simulated"): "Simulated participant (no real EEG)",
}
_KINDS_WITH_EDITABLE_CHANNELS = ("lsl", "brainflow")
_DEFAULT_NI_DEVICE = "Dev1"
_SEARCH_AGAIN_MS = 1000


class AmplifierPage(Page):
    """Lists the amplifiers in reach, previews the chosen one, and saves the choices in the rig."""

    def __init__(self, model: Model, go_on: Callable[[], None]) -> None:
        """``go_on`` turns to the next step."""
        super().__init__()
        self._model = model
        self._go_on = go_on
        self._searching = False
        self._rows: dict[Source, widgets.QTreeWidgetItem] = {}
        self.sources = table("Name", "Computer", "Channels", "Rate")
        self.sources.setAccessibleName("Amplifiers")
        for source, caption in _ALWAYS_OFFERED.items():
            self._write_row(source, [caption])
        self.sources.itemSelectionChanged.connect(self._source_chosen)
        self.search_result = label("Looking for streams…", "hint")
        self.board = choice(BOARDS, editable=True)
        self.board_port = choice(editable=True)
        self.ni_device = widgets.QLineEdit(_DEFAULT_NI_DEVICE)
        port_row = row(Stretch(self.board_port), button("C&onnect", self._preview))
        ni_row = row(Stretch(self.ni_device), button("C&onnect", self._preview))
        self._board_details = form({"&Board": self.board, "&Its port": port_row})
        self._ni_details = form({"&Its name": ni_row})
        self.channels = ChannelsPanel(model)
        self.devices = DevicesPanel(model)
        self.signal_status = Banner()
        self.problem = Banner()
        self.save = button("&Save and go on", self._save, main=True)
        self._arrange()
        self._show_fields_for_source()
        model.study_read.connect(self._select_saved_source)

    def _arrange(self) -> None:
        """Put the amplifier and the other devices on the left, and the channels on the right."""
        left = column(
            label("Amplifier", "heading"),
            Stretch(self.sources),
            self.search_result,
            self._board_details,
            self._ni_details,
            label("Other devices", "heading"),
            self.devices,
        )
        right = column(label("Channels", "heading"), self.signal_status, Stretch(self.channels))
        where_kept = label(f"These choices are kept in {self._model.rig_file.name}.", "hint")
        self.lay_out(
            row(Stretch(left), Stretch(right)), self.problem, row(Stretch(where_kept), self.save)
        )

    @property
    def chosen(self) -> Source:
        """The source whose row is selected, or one of kind ``none``."""
        selected = self.sources.selectedItems()
        if not selected:
            return _NO_SOURCE
        kind, identity = selected[0].data(0, Qt.ItemDataRole.UserRole)
        return Source(kind, identity)

    def _write_row(self, source: Source, cells: Sequence[str]) -> None:
        """Write the first cells of a source's row, which is added if the table lacks it."""
        if source not in self._rows:
            self._add_row(source)
        for column_index, text in enumerate(cells):
            self._rows[source].setText(column_index, text)

    def _add_row(self, source: Source) -> None:
        """Add an empty row: an LSL stream's at the top, others at the bottom as one wide cell."""
        item = widgets.QTreeWidgetItem()
        item.setData(0, Qt.ItemDataRole.UserRole, [source.kind, source.identity])
        self._rows[source] = item
        if source.identity:
            self.sources.insertTopLevelItem(0, item)
        else:
            self.sources.addTopLevelItem(item)
            item.setFirstColumnSpanned(True)

    def _saved_source(self) -> Source:
        """Return the source that runs now use: the simulated participant, or else the rig's."""
        rig = self._model.rig
        if self._model.simulated:
            return Source("simulated")
        if rig.brainflow.board:
            return Source("brainflow")
        if rig.ni.device:
            return Source("ni")
        return Source("lsl", rig.eeg.stream)

    def _select_saved_source(self) -> None:
        """Fill in the rig's amplifier and select its row, even if its stream is not in reach.

        No other source is ever preselected: even the only stream in reach may be another room's.
        """
        rig = self._model.rig
        self.board.setCurrentText(rig.brainflow.board or BOARDS[0])
        self.board_port.setCurrentText(rig.brainflow.port)
        self.ni_device.setText(rig.ni.device or _DEFAULT_NI_DEVICE)
        if self._model.has_amplifier:
            saved = self._saved_source()
            if saved not in self._rows:
                self._write_row(saved, [saved.identity])
            self.sources.setCurrentItem(self._rows[saved])

    def showEvent(self, event: QShowEvent | None) -> None:
        """As the page comes into view, look for streams and devices, and preview the choice."""
        QTimer.singleShot(0, self._search_for_streams)
        QTimer.singleShot(0, self.devices.look_for_devices)
        self._source_chosen()

    def _search_for_streams(self) -> None:
        """Start a search in the background, if the page is in use and none is under way."""
        if self.isVisible() and self.isEnabled() and not self._searching:
            self._searching = True
            self._model.in_background(
                discover, then=self._search_finished, failed=self._search_failed
            )

    def _search_failed(self, problem: str) -> None:
        """Carry on as if no stream was in reach, and say why."""
        self._search_finished([])
        self.search_result.setText(problem)

    def _search_finished(self, streams: list[StreamSummary]) -> None:
        """Show the streams in reach, offer any serial ports for a board, and search again soon."""
        self._list_streams(streams)
        self.search_result.setText(_streams_in_reach(len(streams)))
        if self.board_port.count() == 0:
            typed_port = self.board_port.currentText()
            self.board_port.addItems(self.devices.serial_ports)
            self.board_port.setCurrentText(typed_port)
        self._searching = False
        QTimer.singleShot(_SEARCH_AGAIN_MS, self._search_for_streams)

    def _list_streams(self, streams: list[StreamSummary]) -> None:
        """Give each stream a row, and remove those that have gone. The chosen one's row stays."""
        present = {Source("lsl", stream.source_id or stream.name): stream for stream in streams}
        for source, stream in present.items():
            cells = [stream.name, stream.hostname, str(stream.channels), f"{stream.rate:g} Hz"]
            self._write_row(source, cells)
        gone = [source for source in self._rows if source.kind == "lsl" and source not in present]
        for source in gone:
            if source == self.chosen:
                name = self._rows[source].text(0)
                self._write_row(source, [name, "not found now", "", ""])
            else:
                item = self._rows.pop(source)
                self.sources.takeTopLevelItem(self.sources.indexOfTopLevelItem(item))

    def _show_fields_for_source(self) -> None:
        """Show or enable only the fields that apply to the chosen kind of source."""
        kind = self.chosen.kind
        self._board_details.setVisible(kind == "brainflow")
        self._ni_details.setVisible(kind == "ni")
        self.channels.setEnabled(kind in _KINDS_WITH_EDITABLE_CHANNELS)

    def _source_chosen(self) -> None:
        """Show the chosen source's fields and, unless a run is going on, preview its EEG.

        A BrainFlow board or a National Instruments device needs details such as its port. Unless
        it is the saved source, it is previewed only when the operator presses Connect.
        """
        self._show_fields_for_source()
        self.problem.say("")
        if self._model.run_in_progress or not self.isVisible():
            return
        if self.chosen == self._saved_source() or self.chosen.kind in ("lsl", "simulated"):
            self._preview()
        else:
            self._model.eeg.release_amplifier()

    def _source_settings(self) -> RigChanges:
        """Return the rig file's values that make the chosen source the only amplifier.

        If it differs from the saved amplifier, the saved channel labels and unit are cleared.
        """
        source = self.chosen
        board = self.board.currentText().strip() if source.kind == "brainflow" else ""
        ni_device = self.ni_device.text().strip() if source.kind == "ni" else ""
        changes: RigChanges = {
            "eeg": {"stream": source.identity},
            "ni": {"device": ni_device},
            "brainflow": {"board": board, "port": self.board_port.currentText().strip()},
        }
        if source != self._saved_source() or board != self._model.rig.brainflow.board:
            changes["eeg"].update(labels=[], unit="", ignore=[])
        return changes

    def _preview(self) -> None:
        """Listen to the chosen source, without saving it."""
        model = self._model
        if self.chosen.kind == "simulated":
            model.preview(model.rig, simulated=True)
        else:
            model.preview(changed_rig(model.rig, self._source_settings()), simulated=False)

    def refresh(self) -> None:
        """Show a message above the channels if the chosen source's samples cannot be shown."""
        eeg = self._model.eeg
        samples_are_coming = eeg.stream is not None and not eeg.silent_seconds
        if self.chosen == _NO_SOURCE:
            self.signal_status.say("Choose an amplifier on the left.", "plain")
        elif not eeg.is_listening:
            self.signal_status.say(
                "Switch it on, fill in its details on the left, and press Connect.", "plain"
            )
        elif samples_are_coming:
            # The problem is empty, unless the rig's labels do not fit the stream.
            self.signal_status.say(eeg.problem)
        elif eeg.problem:
            # The message may go on to list the other streams, which the table shows already.
            self.signal_status.say(eeg.problem.partition(" These are in reach")[0])
        else:
            self.signal_status.say("Waiting for its samples…", "plain")

    def _settings(self) -> RigChanges:
        """Return all that the page would write in the rig file, or raise ``UserError``."""
        kind = self.chosen.kind
        if kind == "none":
            raise UserError("Choose an amplifier, or the simulated participant.")
        changes = self.devices.settings()
        if kind != "simulated":  # Simulation must be chosen each time, so it is never saved.
            changes.update(self._source_settings())
        if kind in _KINDS_WITH_EDITABLE_CHANNELS:
            changes["eeg"].update(self.channels.settings(we_publish_stream=kind == "brainflow"))
        return changes

    def _save(self) -> None:
        """Write the choices in the rig file, adopt them and go on, or else say what is wrong."""
        model = self._model
        simulated = self.chosen.kind == "simulated"
        try:
            changes = self._settings()
            rig = changed_rig(model.rig, changes)
        except UserError as error:
            self.problem.say(str(error))
            return

        def write_rig_file() -> None:
            if not model.rig_file.exists():
                model.rig_file.write_text(template(Rig, "Rig: this lab's equipment"), "utf-8")
            store(model.rig_file, **changes)

        def adopt_rig_and_go_on(_: None) -> None:
            model.rig = rig
            model.simulated = simulated
            self.problem.say("")
            model.study_changed.emit()
            self._go_on()

        model.in_background(write_rig_file, then=adopt_rig_and_go_on, failed=self.problem.say)


def _streams_in_reach(count: int) -> str:
    """Return the hint under the table of amplifiers, for this many LSL streams."""
    if count == 0:
        return "No LSL stream is in reach. Start your amplifier's program: it will appear here."
    streams = "stream" if count == 1 else "streams"
    return f"{count} LSL {streams} in reach. Choose your own."
