"""Step 1's other devices: triggers, screen, speaker and gamepad, each with a way to try it."""

from functools import partial
from typing import Any

from PyQt6 import QtWidgets as widgets

from experiments.console.helpers.devices import DeviceNames, list_devices, try_device
from experiments.console.model import Model
from experiments.console.widgets.basics import (
    Banner,
    Stretch,
    Tone,
    button,
    choice,
    column,
    fill_with,
    form,
    row,
)
from hardware.rig import Rig
from paradigms.settings import load

RigChanges = dict[str, dict[str, Any]]
"""New values for a rig file, by table and then by key."""

_TRIGGER_DEVICES = {"None": "none", "Serial": "serial", "Parallel": "parallel", "NI": "ni"}
"""The rig's name for each, by its caption."""
_DEFAULT_SPEAKER = "The system's default"
_ANY_GAMEPAD = "Whichever is plugged in"
_STATUS_WHILE_TRYING = {
    "triggers": "Sending pulses…",
    "screen": "Opening the participant's window…",
    "speaker": "Playing a tone…",
    "gamepad": "Push the right stick all the way, and let go…",
}


def changed_rig(rig: Rig, changes: RigChanges) -> Rig:
    """Return a copy of the rig with the changes made. Raise ``UserError`` if one is not allowed."""
    tables = rig.model_dump(mode="json")
    for name, new_values in changes.items():
        tables[name].update(new_values)
    return load(Rig, None, preset=tables, source="The rig")


class DevicesPanel(widgets.QWidget):
    """A drop-down list and a "Try it" button for each device other than the amplifier."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self._model = model
        self.serial_ports: list[str] = []
        self.triggers = choice(list(_TRIGGER_DEVICES))
        self.triggers.currentIndexChanged.connect(self._enable_port_if_needed)
        self.port = choice(editable=True)
        self.port.setAccessibleName("Trigger port")
        self.port.setEnabled(False)
        self.monitor = choice()
        self.speaker = choice()
        self.gamepad = choice()
        self.status = Banner()
        self.try_buttons: dict[str, widgets.QPushButton] = {}
        """By device."""
        for device in _STATUS_WHILE_TRYING:
            self.try_buttons[device] = button("Try it", partial(self._try, device))
            self.try_buttons[device].setAccessibleName(f"Try the {device}")
        fields = {
            "&Triggers": row(self.triggers, Stretch(self.port), self.try_buttons["triggers"]),
            "Sc&reen": row(Stretch(self.monitor), self.try_buttons["screen"]),
            "Spea&ker": row(Stretch(self.speaker), self.try_buttons["speaker"]),
            "&Gamepad": row(Stretch(self.gamepad), self.try_buttons["gamepad"]),
        }
        fill_with(self, column(form(fields), self.status))
        model.study_read.connect(self._show_saved_devices)

    def _enable_port_if_needed(self) -> None:
        self.port.setEnabled(_TRIGGER_DEVICES[self.triggers.currentText()] != "none")

    def _show_saved_devices(self) -> None:
        """Make the rig's devices the chosen ones, whether or not they are plugged in."""
        rig = self._model.rig
        self.triggers.setCurrentIndex(list(_TRIGGER_DEVICES.values()).index(rig.triggers.device))
        self.port.setCurrentText(rig.triggers.port)
        self.monitor.addItem(f"Screen {rig.display.screen}", rig.display.screen)
        self.speaker.addItem(rig.sound.device or _DEFAULT_SPEAKER, rig.sound.device)
        self.gamepad.addItem(rig.gamepad.name or _ANY_GAMEPAD, rig.gamepad.name)

    def look_for_devices(self) -> None:
        """List this computer's devices in the background, and then offer them."""
        job = partial(list_devices, self._model.rig)
        self._model.in_background(job, then=self._offer_devices, failed=self.status.say)

    def _offer_devices(self, names: DeviceNames) -> None:
        """Put the devices in the drop-down lists, and keep what is chosen or typed in each."""
        self.serial_ports = names.ports
        typed_port = self.port.currentText()
        self.port.clear()
        self.port.addItems(names.ports)
        self.port.setCurrentText(typed_port)
        for number, name in enumerate(names.screens):
            _offer_item(self.monitor, name, rig_value=number)
        _offer_item(self.speaker, _DEFAULT_SPEAKER, rig_value="")
        for name in names.speakers:
            _offer_item(self.speaker, name, rig_value=name)
        _offer_item(self.gamepad, _ANY_GAMEPAD, rig_value="")
        for name in names.gamepads:
            _offer_item(self.gamepad, name, rig_value=name)

    def settings(self) -> RigChanges:
        """Return the chosen devices as values for the rig's tables."""
        return {
            "triggers": {
                "device": _TRIGGER_DEVICES[self.triggers.currentText()],
                "port": self.port.currentText().strip(),
            },
            "display": {"screen": self.monitor.currentData()},
            "sound": {"device": self.speaker.currentData()},
            "gamepad": {"name": self.gamepad.currentData()},
        }

    def _try(self, device: str) -> None:
        """Try a device as now chosen, in the background. No other can be tried meanwhile."""

        def finish(text: str, tone: Tone) -> None:
            self.status.say(text, tone)
            self._enable_try_buttons(True)
            self.try_buttons[device].setFocus()

        self._enable_try_buttons(False)
        self.status.say(_STATUS_WHILE_TRYING[device], "plain")
        rig = self._model.rig
        changes = self.settings()
        self._model.in_background(
            lambda: try_device(device, changed_rig(rig, changes)),
            then=partial(finish, tone="plain"),
            failed=partial(finish, tone="problem"),
        )

    def _enable_try_buttons(self, enabled: bool) -> None:
        for try_button in self.try_buttons.values():
            try_button.setEnabled(enabled)


def _offer_item(drop_down: widgets.QComboBox, text: str, rig_value: str | int) -> None:
    """Add an item that stands for ``rig_value``. If the list has one already, renew its text."""
    index = drop_down.findData(rig_value)
    if index < 0:
        drop_down.addItem(text, rig_value)
    else:
        drop_down.setItemText(index, text)
