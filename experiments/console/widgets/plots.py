"""The scrolling traces and the spectrum."""

import math

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QSizePolicy

from experiments.console.helpers.messages import unpack
from experiments.console.live_eeg import NO_DATA, SHOWN_SECONDS
from experiments.console.model import Model
from experiments.console.widgets.basics import BAD, GOOD, INK, STALE, badge_for

ROW_MICROVOLTS = 150
"""The distance from one trace to the next."""
_CLIP_ROWS = 0.6
"""How far a trace may leave its baseline, so that a bad channel does not hide its neighbours."""
_MOST_ROWS = 24
"""More channels than this are drawn in two columns."""
_GUTTER_SECONDS = 0.15
"""The gap between two columns, in the unit of the x axis."""
_COLUMN_SECONDS = SHOWN_SECONDS + _GUTTER_SECONDS
_MOST_LABEL_CHARACTERS = 10
_NO_LABEL_THINNING = [(0, 9)]
"""pyqtgraph's ``textFillLimits``: labels are drawn even if they need 9 times the axis's length."""


class _ChannelPlot(pg.PlotWidget):
    """A line for each EEG channel, in one of four colours: ordinary, key, bad or stale."""

    def __init__(self, model: Model, ordinary_colour: str) -> None:
        """Make a plot that ignores the mouse and the keyboard, with one curve for each colour."""
        super().__init__(background="w")
        self._model = model
        self._ordinary_colour = ordinary_colour
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumSize(200, 110)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        plot = self.getPlotItem()
        plot.setMouseEnabled(x=False, y=False)
        plot.setMenuEnabled(False)
        plot.hideButtons()
        for side in ("left", "right", "bottom"):
            plot.getAxis(side).setTextPen(INK)
        colours = (ordinary_colour, STALE, BAD, GOOD)
        self._curves = {colour: pg.PlotCurveItem(pen=colour) for colour in colours}
        for curve in self._curves.values():
            plot.addItem(curve, ignoreBounds=True)

    def _channel_colours(self) -> list[str]:
        """Return the colour of each EEG channel's line."""
        eeg = self._model.eeg
        key_channels = self._model.shown_key_channels
        colours = []
        for name, verdict in zip(eeg.labels, eeg.quality, strict=True):
            if verdict == NO_DATA:
                colours.append(STALE)
            elif verdict != "good":
                colours.append(BAD)
            elif name in key_channels:
                colours.append(GOOD)  # The accent colour, for channels that the paradigm relies on.
            else:
                colours.append(self._ordinary_colour)
        return colours

    def _draw_lines(self, x: np.ndarray, y: np.ndarray) -> None:
        """Draw each channel's line. ``x`` and ``y`` have shape (channels, points).

        All lines of one colour are drawn as a single curve, broken after each channel's last point.
        """
        channel_colours = np.array(self._channel_colours(), dtype=str)
        for colour, curve in self._curves.items():
            has_colour = channel_colours == colour
            joins_next = np.ones((np.count_nonzero(has_colour), y.shape[1]), dtype=bool)
            joins_next[:, -1:] = False
            curve.setData(
                x[has_colour].ravel(),
                y[has_colour].ravel(),
                connect=joins_next.ravel(),
                skipFiniteCheck=True,
            )

    def _clear_lines(self) -> None:
        for curve in self._curves.values():
            curve.setData(np.empty(0), np.empty(0))


class Traces(_ChannelPlot):
    """The last seconds of EEG. A large cap is drawn in two columns, named left and right."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, ordinary_colour=INK)
        self.setAccessibleName("EEG traces")
        self.getPlotItem().hideAxis("bottom")
        self.frames = 0
        """How often the traces have been painted."""
        self._captions: list[str] | None = None
        model.eeg.points_arrived.connect(self.refresh)
        model.eeg.stream_changed.connect(self.refresh)

    def refresh(self) -> None:
        """Redraw the traces if they are in view: x is in seconds, and row n lies at y = −n."""
        if not self.isVisible():
            return
        eeg = self._model.eeg
        n_points, n_channels = eeg.trace_points.shape
        n_columns = 2 if n_channels > _MOST_ROWS else 1
        n_rows = max(1, math.ceil(n_channels / n_columns))
        self._label_rows(n_rows, n_columns)
        if eeg.stream is None:
            self._clear_lines()
            return
        column_of_channel, row_of_channel = np.divmod(np.arange(n_channels), n_rows)
        # The newest point is at time 0, and is drawn at the right edge of its column.
        times = np.arange(1 - n_points, 1) / eeg.stream.points_per_second
        x = times + SHOWN_SECONDS + column_of_channel[:, None] * _COLUMN_SECONDS
        # In rows, and clipped so that a bad channel does not hide its neighbours.
        deflections = np.clip(eeg.trace_points.T / ROW_MICROVOLTS, -_CLIP_ROWS, _CLIP_ROWS)
        self._draw_lines(x, deflections - row_of_channel[:, None])

    def _channel_captions(self) -> list[str]:
        """Return each channel's label, with a warning sign unless its signal is good.

        Channels that the paradigm relies on get a star.
        """
        eeg = self._model.eeg
        key_channels = self._model.shown_key_channels
        captions = []
        for name, verdict in zip(eeg.labels, eeg.quality, strict=True):
            caption = name[:_MOST_LABEL_CHARACTERS]
            if name in key_channels:
                caption = f"★ {caption}"
            if verdict != "good":
                caption += f" {badge_for(verdict).sign}"
            captions.append(caption)
        return captions

    def _label_rows(self, n_rows: int, n_columns: int) -> None:
        """If the captions have changed, write them beside the traces and fit the axes to them."""
        captions = self._channel_captions()
        if captions == self._captions:
            return
        self._captions = captions
        self._label_axis("left", captions[:n_rows])
        self._label_axis("right", captions[n_rows:])
        width = n_columns * _COLUMN_SECONDS - _GUTTER_SECONDS
        self.getPlotItem().setRange(xRange=(0, width), yRange=(0.3 - n_rows, 0.7), padding=0)

    def _label_axis(self, side: str, captions: list[str]) -> None:
        """Write captions down the ``left`` or ``right`` axis, a row apart. With none, hide it."""
        plot = self.getPlotItem()
        axis = plot.getAxis(side)
        axis.setTicks([[(-row, caption) for row, caption in enumerate(captions)]])
        axis.setStyle(tickLength=0, hideOverlappingLabels=False, textFillLimits=_NO_LABEL_THINNING)
        axis.setWidth(72)
        plot.showAxis(side, bool(captions))

    def paintEvent(self, event: object) -> None:
        """Paint, and count the frame so that the frame rate can be measured."""
        self.frames += 1
        super().paintEvent(event)


class Spectrum(_ChannelPlot):
    """The power spectral density of each EEG channel."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, ordinary_colour="#b9c1ca")
        self.setAccessibleName("Spectrum")
        self.setLabels(bottom="Hz", left="dB re 1 µV²/Hz")
        self.setRange(xRange=(0, 70), yRange=(-25, 35), padding=0)
        model.eeg.quality_arrived.connect(self.refresh)
        model.eeg.stream_changed.connect(self.refresh)

    def refresh(self) -> None:
        """Draw the latest spectra. If there are none, or the plot is out of view, clear it."""
        eeg = self._model.eeg
        if eeg.quality_and_spectra is None or not self.isVisible():
            self._clear_lines()
            return
        decibels = unpack(eeg.quality_and_spectra.packed_decibels, len(eeg.labels)).T
        hertz_of_each_channel = np.resize(eeg.quality_and_spectra.hertz, decibels.shape)
        self._draw_lines(hertz_of_each_channel, decibels)
