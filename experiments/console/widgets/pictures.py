"""The head with its electrodes, and the copy of the participant's screen."""

from typing import Any

from PyQt6 import QtWidgets as widgets
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF

from experiments.console.live_eeg import NO_DATA
from experiments.console.model import Model
from experiments.console.widgets.basics import INK, SOFT, STALE, badge_for

_NOSE = ((-0.12, -0.99), (0, -1.13), (0.12, -0.99))
"""Its corners, in head radii from the centre, with y downwards."""
_CROWDED_ABOVE_CHANNELS = 24
"""With more, the electrodes are drawn smaller, and only key and bad ones are named."""
_MIRROR_ASPECT = 1.4
"""The width, in screen heights, of the part of the participant's screen that is always shown."""


def _write_centred(
    painter: QPainter, box: QRectF, text: str, pixels: float, bold: bool = False
) -> None:
    """Draw wrapped text in the middle of a box, in letters that are ``pixels`` high."""
    font = painter.font()
    font.setPixelSize(max(1, round(pixels)))
    font.setBold(bold)
    painter.setFont(font)
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, text)


class Head(widgets.QWidget):
    """The cap seen from above, nose up, with each electrode's state."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self._model = model
        self.setMinimumSize(220, 170)
        self.setAccessibleName("Electrodes, seen from above")

    def paintEvent(self, event: QPaintEvent | None) -> None:
        """Draw the outline and the electrodes, or a hint if no channel's position is known."""
        painter = QPainter(self)
        painter.fillRect(self.rect(), QColor("white"))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(self.width() / 2, self.height() / 2)
        radius = min(self.width(), self.height()) / 2.45  # It leaves room for the nose.
        painter.setPen(QPen(QColor(STALE), 1.5))
        painter.drawEllipse(QPointF(), radius, radius)
        painter.drawPolyline(QPolygonF(QPointF(x * radius, y * radius) for x, y in _NOSE))
        stream = self._model.eeg.stream
        if stream and stream.eeg_labels and not any(stream.eeg_positions):
            box = QRectF(-0.8 * radius, -radius, 1.6 * radius, 2 * radius)
            painter.setPen(QColor(SOFT))
            hint = "Give the channels 10–20 names in step 1 to see them here."
            _write_centred(painter, box, hint, pixels=13)
        else:
            self._draw_electrodes(painter, radius)

    def _draw_electrodes(self, painter: QPainter, head_radius: float) -> None:
        """Draw each electrode whose position is known, on a head of this radius in pixels."""
        eeg = self._model.eeg
        if eeg.stream is None:
            return
        key_channels = self._model.shown_key_channels
        is_crowded = len(eeg.labels) > _CROWDED_ABOVE_CHANNELS
        radius = head_radius * (0.075 if is_crowded else 0.105)
        electrodes = zip(eeg.labels, eeg.stream.eeg_positions, eeg.quality, strict=True)
        for name, position, verdict in electrodes:
            if position is None:
                continue
            x, y = position
            centre = QPointF(x * head_radius, -y * head_radius)  # Qt's y runs downwards.
            is_key = name in key_channels
            is_bad = verdict not in ("good", NO_DATA)
            _draw_electrode(painter, centre, radius, verdict, ringed=is_key)
            if is_key or is_bad or not is_crowded:
                below = QRectF(centre.x() - 40, centre.y() + radius + 1, 80, 14)
                painter.setPen(QColor(INK))
                _write_centred(painter, below, name, pixels=11, bold=is_key)


def _draw_electrode(
    painter: QPainter, centre: QPointF, radius: float, verdict: str, ringed: bool
) -> None:
    """Draw a disc with the colour and the sign of an electrode's verdict. Sizes are in pixels."""
    badge = badge_for(verdict)
    painter.setPen(QPen(QColor(INK), 3.5) if ringed else QPen(Qt.PenStyle.NoPen))
    painter.setBrush(QColor(badge.colour))
    painter.drawEllipse(centre, radius, radius)
    box = QRectF(centre.x() - 40, centre.y() - radius, 80, 2 * radius)
    painter.setPen(QColor("white"))
    _write_centred(painter, box, badge.sign, pixels=1.3 * radius, bold=True)


class Mirror(widgets.QWidget):
    """A small copy of the participant's screen."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self._model = model
        self.setMinimumSize(220, 130)
        self.setAccessibleName("What the participant sees")

    def paintEvent(self, event: QPaintEvent | None) -> None:
        """Draw the screen that the run last reported, or a placeholder if there is none."""
        run = self._model.run
        screen = run.screen if run and self._model.run_in_progress else None
        painter = QPainter(self)
        area = QRectF(self.rect())
        painter.fillRect(area, QColor(screen.background if screen else "#e9edf2"))
        painter.setPen(QColor(STALE))
        painter.drawRect(area.adjusted(0, 0, -1, -1))
        if run is None or screen is None:
            painter.setPen(QColor(SOFT))
            _write_centred(painter, area, "What the participant sees will show here.", pixels=13)
            return
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        screen_height = min(area.height(), area.width() / _MIRROR_ASPECT)
        for placed in screen.placements:
            if placed.number >= len(run.shapes_and_texts):
                continue  # A full disk lost the part's description.
            centre = area.center() + QPointF(placed.across, -placed.up) * screen_height
            _draw_part(painter, run.shapes_and_texts[placed.number], centre, screen_height)


def _draw_part(
    painter: QPainter, part: dict[str, Any], centre: QPointF, screen_height: float
) -> None:
    """Draw a ``Text`` or a ``Shape``, given as a dict of its fields, around ``centre``.

    The part's sizes are in screen heights, with y upwards. ``screen_height`` is in pixels.
    """
    if "text" in part:
        width = _MIRROR_ASPECT * screen_height
        box = QRectF(centre.x() - width / 2, centre.y() - screen_height / 2, width, screen_height)
        painter.setPen(QColor(part["color"]))
        _write_centred(painter, box, part["text"], pixels=max(8, part["height"] * screen_height))
    else:
        corners = [centre + QPointF(x, -y) * screen_height for x, y in part["points"]]
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(part["color"]))
        painter.drawPolygon(QPolygonF(corners))
