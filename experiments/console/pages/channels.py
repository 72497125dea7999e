"""Step 1's table of channels: their names, which are EEG, and the unit."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from PyQt6 import QtWidgets as widgets
from PyQt6.QtCore import Qt

from experiments.console.helpers.messages import StreamDescription
from experiments.console.model import Model
from experiments.console.presets import PRESETS
from experiments.console.widgets.basics import (
    Stretch,
    button,
    choice,
    column,
    fill_with,
    form,
    label,
    row,
    table,
)
from paradigms.channels import as_the_rig_names, channel_kind, unit_in_volts
from paradigms.errors import UserError

_UNITS = {"µV": "uV", "mV": "mV", "V": "V", "nV": "nV"}
"""The rig's spelling of each, by its caption."""
_TICK_COLUMN, _NAME_COLUMN, _SIZE_COLUMN, _LOOKS_COLUMN = range(4)
_MICROVOLTS_PER_VOLT = 1e6
_TYPICAL_PERCENTILE = 75
"""A choice of ours: the cap's amplitude is taken here, where dead channels do not lower it."""
_LEAST_PLAUSIBLE_MICROVOLTS = 1
_MOST_PLAUSIBLE_MICROVOLTS = 300
"""RMS. A choice of ours: units differ a thousandfold, so at most one can fall in this range."""
_NO_DECIMALS_FROM_MICROVOLTS = 10


@dataclass(frozen=True)
class _Channel:
    """A row of the table, as the operator has left it."""

    name: str
    name_in_stream: str
    """The stream's label or, if it gives none, ``Ch`` and the channel's number."""
    is_ticked: bool

    @property
    def is_renamed(self) -> bool:
        return self.name != self.name_in_stream


class ChannelsPanel(widgets.QWidget):
    """Lets the operator name a stream's channels, tick those that are EEG, and choose the unit."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self._eeg = model.eeg
        self._stream: StreamDescription | None = None
        self._rows: list[widgets.QTreeWidgetItem] = []
        self.preset = choice(list(PRESETS))
        self.preset.setPlaceholderText("Choose your amplifier…")
        self.preset.setCurrentIndex(-1)  # None is chosen.
        self.preset.textActivated.connect(lambda preset: self._name_in_order(PRESETS[preset]))
        self.names = widgets.QLineEdit()
        self.names.setPlaceholderText("Or type them in order: C3, Cz, C4")
        self.names.returnPressed.connect(self._apply_typed_names)
        self.table = table("EEG?", "Name", "Size", "Looks")
        self.table.setEditTriggers(self.table.EditTrigger.NoEditTriggers)
        self.table.itemActivated.connect(lambda item: self.table.editItem(item, _NAME_COLUMN))
        self.unit = choice(list(_UNITS))
        self.unit.currentIndexChanged.connect(self._show_amplitudes)
        self.plausibility = label()
        self.hint = label("", "hint")
        typed_names = row(Stretch(self.names), button("App&ly", self._apply_typed_names))
        content = column(
            form({"&Preset": self.preset, "Na&mes": typed_names}),
            self.hint,
            Stretch(self.table),
            form({"&Unit": row(self.unit, Stretch(self.plausibility))}),
        )
        fill_with(self, content)
        model.eeg.stream_changed.connect(self._show_stream)
        model.eeg.quality_arrived.connect(self._show_amplitudes)

    def _show_stream(self) -> None:
        """Fill the table and the unit afresh from the live stream, or empty the table if none."""
        stream = self._eeg.stream
        if stream == self._stream:
            return  # The same stream has come back, and what was typed stays.
        self._stream = stream
        self._rows = []
        self.table.clear()
        self.plausibility.clear()
        if stream:
            self._add_rows(stream)
            for unit in _UNITS:
                if unit_in_volts(unit) == stream.volts_per_unit:
                    self.unit.setCurrentText(unit)
        if stream and not any(stream.labels):
            hint = "This stream does not name its channels. Choose a preset, or type the names."
        else:
            hint = "Untick what is not EEG. Double-click a row, or press Enter, to rename it."
        self.hint.setText(hint)

    def _add_rows(self, stream: StreamDescription) -> None:
        """Give each channel a row with its number and label, ticked if it is taken for EEG."""
        for index, name in enumerate(stream.labels):
            item = widgets.QTreeWidgetItem(self.table, [str(index + 1), _or_numbered(name, index)])
            item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
            _set_ticked(item, index in stream.eeg_columns)
            self._rows.append(item)

    @property
    def _declared_labels(self) -> list[str]:
        """Each row's label as the stream gives it, which may be empty."""
        return self._stream.declared_labels if self._stream else []

    def _apply_typed_names(self) -> None:
        self._name_in_order(self.names.text())

    def _name_in_order(self, text: str) -> None:
        """Give the first channels the names that ``text`` lists, and tick those that are EEG names.

        A channel that is given a dash, or no name, gets the stream's label and is unticked.
        """
        names = [word.strip("-") for word in re.findall(r"[^\s,;]+", text)]
        if not names:
            return
        if len(names) > len(self._rows):
            self.hint.setText(f"That is {len(names)} names, for {len(self._rows)} channels.")
            return
        for index, item in enumerate(self._rows):
            name = names[index] if index < len(names) else ""
            item.setText(_NAME_COLUMN, name or _or_numbered(self._declared_labels[index], index))
            _set_ticked(item, bool(name) and _is_eeg_name(name))
        self.hint.setText("Check the names against your cap. Unticked channels are still recorded.")
        self._show_amplitudes()

    def _show_amplitudes(self) -> None:
        """Show each ticked channel's amplitude under the chosen unit, and if that is plausible.

        Any channel that is flat, railed (saturated) or a sample counter is named as such.
        """
        quality = self._eeg.quality_and_spectra
        if quality is None or not self._rows or len(quality.amplitudes) != len(self._rows):
            return
        volts_per_unit = unit_in_volts(self.unit.currentText())
        assert volts_per_unit is not None  # Only units of voltage are offered.
        microvolts = _MICROVOLTS_PER_VOLT * volts_per_unit * np.array(quality.amplitudes)
        for item, size, life in zip(self._rows, microvolts, quality.signs_of_life, strict=True):
            decimals = 0 if size >= _NO_DECIMALS_FROM_MICROVOLTS else 1
            item.setText(_SIZE_COLUMN, f"{size:,.{decimals}f} µV" if _is_ticked(item) else "")
            item.setText(_LOOKS_COLUMN, "" if life == "good" else life)
        is_ticked = np.array([_is_ticked(item) for item in self._rows])
        if is_ticked.any():
            self.plausibility.setText(_plausibility(microvolts[is_ticked]))

    def settings(self, we_publish_stream: bool) -> dict[str, Any]:
        """Return the rig's ``eeg.labels``, ``ignore`` and ``unit``, or raise ``UserError``.

        A stream that we publish ourselves, such as a BrainFlow board's, takes its labels from the
        rig, so they are always saved. For any other they are saved only if one was changed.
        """
        channels = self._read_table()
        _require_usable(channels)
        # Only unticked channels with EEG names need listing. A name such as EOG excludes itself.
        ignored = [
            channel.name
            for channel in channels
            if not channel.is_ticked and _is_eeg_name(channel.name)
        ]
        labels = []
        if we_publish_stream or any(channel.is_renamed for channel in channels):
            labels = _names_up_to_last_needed(channels)
            ignored = [name for name in ignored if name in labels]
        if labels and not we_publish_stream:
            # If the stream has all these names, the rig's labels pick channels and do not rename
            # them. So check that saving them would give the names that the table shows.
            names_under_rig, _ = as_the_rig_names(self._declared_labels, labels, ignored)
            if names_under_rig != [channel.name for channel in channels]:
                raise UserError(
                    "The stream has these names in another order. Change them in its program."
                )
        return {"labels": labels, "ignore": ignored, "unit": _UNITS[self.unit.currentText()]}

    def _read_table(self) -> list[_Channel]:
        return [
            _Channel(
                name=item.text(_NAME_COLUMN).strip(),
                name_in_stream=_or_numbered(self._declared_labels[index], index),
                is_ticked=_is_ticked(item),
            )
            for index, item in enumerate(self._rows)
        ]


def _or_numbered(name: str, index: int) -> str:
    """Return a channel's name or, if that is empty, ``Ch1`` for index 0 and so on."""
    return name or f"Ch{index + 1}"


def _is_eeg_name(name: str) -> bool:
    return channel_kind(name, "") == "eeg"


def _is_ticked(item: widgets.QTreeWidgetItem) -> bool:
    return item.checkState(_TICK_COLUMN) == Qt.CheckState.Checked


def _set_ticked(item: widgets.QTreeWidgetItem, ticked: bool) -> None:
    item.setCheckState(_TICK_COLUMN, Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)


def _plausibility(microvolts: np.ndarray) -> str:
    """Return the text beside the unit: the typical amplitude, and whether EEG is that large."""
    typical = float(np.percentile(microvolts, _TYPICAL_PERCENTILE))
    if _LEAST_PLAUSIBLE_MICROVOLTS <= typical <= _MOST_PLAUSIBLE_MICROVOLTS:
        judgement = "✓ Plausible for EEG."
    else:
        judgement = "✕ No EEG: try another unit."
    to_two_digits = float(f"{typical:.2g}")
    # Up to ten digits are written in full: 12,000 and not 1.2e+04.
    return f"makes the signal {to_two_digits:,.10g} µV. {judgement}"


def _require_usable(channels: list[_Channel]) -> None:
    """Raise ``UserError`` unless all are named, and the ticked ones have distinct EEG names.

    At least one must be ticked.
    """
    if not channels:
        raise UserError("No samples have come from this amplifier yet. Wait, or start it.")
    if not any(channel.is_ticked for channel in channels):
        raise UserError("No channel is ticked as EEG. Tick those that are.")
    names = [channel.name for channel in channels]
    for channel in channels:
        name = channel.name
        if not name or (channel.is_ticked and not _is_eeg_name(name)):
            raise UserError(f"An EEG channel cannot be called {name!r}. Rename or untick it.")
        if channel.is_ticked and names.count(name) > 1:
            raise UserError(f"Two channels are called {name!r}. Rename one.")


def _names_up_to_last_needed(channels: list[_Channel]) -> list[str]:
    """Return the names in order, as far as the last channel that is ticked or renamed."""
    last_needed = max(
        index for index, channel in enumerate(channels) if channel.is_ticked or channel.is_renamed
    )
    return [channel.name for channel in channels[: last_needed + 1]]
