"""Labels, buttons, banners and tables, in one style. No state is told by colour alone."""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

from PyQt6 import QtWidgets as widgets
from PyQt6.QtCore import Qt

from experiments.console.live_eeg import NO_DATA

INK = "#1d2733"
SOFT = "#5b6775"
GOOD = "#0b62a8"
POOR = "#9a5b00"
BAD = "#b3261e"
STALE = "#8a94a0"
STYLE = f"""
* {{ font-size: 10pt; }}
QTabBar::tab {{ padding: 7px 22px; font-size: 11pt; border: none;
    border-bottom: 3px solid transparent; }}
QTreeView::item, QHeaderView::section {{ padding: 2px 12px 2px 4px; }}
QTabBar::tab:selected {{ color: {GOOD}; border-bottom: 3px solid {GOOD}; }}
QPushButton {{ padding: 5px 14px; }}
QPushButton#main {{ background: {GOOD}; color: white; font-weight: bold; border-radius: 4px;
    border: 2px solid {GOOD}; padding: 6px 18px; }}
QPushButton#main:focus {{ border-color: {INK}; }}
QPushButton#main:disabled {{ background: #c5ccd4; border-color: #c5ccd4; }}
QLabel#heading {{ font-size: 11pt; font-weight: bold; }}
QLabel#hint {{ color: {SOFT}; }}
"""

Tone = Literal["fault", "problem", "warning", "good", "plain"]
"""How a banner looks. A fault, the loudest, is trouble that is costing data now."""


class _BannerLook(NamedTuple):
    sign: str
    style_sheet: str


_BANNER_LOOKS: dict[Tone, _BannerLook] = {
    "fault": _BannerLook(
        "✕", f"background: {BAD}; color: white; font-size: 14pt; font-weight: bold"
    ),
    "problem": _BannerLook("✕", "background: #fde7e7; color: #7d1212"),
    "warning": _BannerLook("⚠", "background: #ffe9a8; color: #4d3500; font-weight: bold"),
    "good": _BannerLook("✓", "background: #e1effb; color: #083f6b; font-weight: bold"),
    "plain": _BannerLook("", "background: #e9edf2"),
}


class Badge(NamedTuple):
    """How an electrode's state is shown."""

    sign: str
    colour: str


def badge_for(verdict: str) -> Badge:
    """Return the sign and the colour of a verdict on an electrode."""
    if verdict == "good":
        return Badge("✓", GOOD)
    if verdict == NO_DATA:
        return Badge("?", STALE)
    if verdict in ("mains", "noisy", "bridged"):
        return Badge("!", POOR)
    return Badge("✕", BAD)


def label(text: str = "", role: Literal["", "heading", "hint"] = "") -> widgets.QLabel:
    """Return a label of plain text that wraps. ``role`` picks its look in the style sheet."""
    widget = widgets.QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)  # Messages quote what users typed.
    widget.setWordWrap(True)
    widget.setObjectName(role)
    return widget


def button(text: str, action: Callable[[], object], main: bool = False) -> widgets.QPushButton:
    """Return a button that calls ``action``. A page's ``main`` one stands out in colour.

    The letter after an ``&`` in ``text`` is its Alt shortcut.
    """
    widget = widgets.QPushButton(text)
    if main:
        widget.setObjectName("main")
    widget.setAutoDefault(True)  # Enter presses it, as the space bar does.
    widget.clicked.connect(lambda: action())  # The lambda drops Qt's `checked` argument.
    return widget


def choice(items: Sequence[str] = (), editable: bool = False) -> widgets.QComboBox:
    """Return a drop-down list whose width ignores long items. ``editable`` allows typing."""
    widget = widgets.QComboBox()
    widget.setEditable(editable)
    widget.setSizeAdjustPolicy(widget.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    widget.setMinimumContentsLength(7)
    widget.addItems(items)
    return widget


class Stretch(NamedTuple):
    """A part of a row or column that grows, with its share of the room. None is empty space."""

    widget: widgets.QWidget | None
    share: int = 1


EMPTY_SPACE = Stretch(None)
Part = widgets.QWidget | Stretch


def _container(layout: widgets.QBoxLayout, parts: Sequence[Part]) -> widgets.QWidget:
    """Return a widget without margins that holds the parts, arranged by ``layout``.

    A ``Stretch`` part grows with its share of the spare room. One without a widget is empty space.
    """
    layout.setContentsMargins(0, 0, 0, 0)
    for part in parts:
        if not isinstance(part, Stretch):
            layout.addWidget(part)
        elif part.widget is None:
            layout.addStretch(part.share)
        else:
            layout.addWidget(part.widget, part.share)
    layout.setSpacing(8)
    container = widgets.QWidget()
    container.setLayout(layout)
    return container


def row(*parts: Part) -> widgets.QWidget:
    """Return a widget that holds the parts from left to right."""
    return _container(widgets.QHBoxLayout(), parts)


def column(*parts: Part) -> widgets.QWidget:
    """Return a widget that holds the parts from top to bottom."""
    return _container(widgets.QVBoxLayout(), parts)


def fill_with(panel: widgets.QWidget, content: widgets.QWidget) -> None:
    """Make ``content`` take up the whole of ``panel``, with no margins."""
    layout = widgets.QVBoxLayout(panel)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.addWidget(content)


def form(fields: Mapping[str, widgets.QWidget]) -> widgets.QWidget:
    """Return a widget with a line for each caption and its field.

    The letter after an ``&`` in a caption is the Alt shortcut to its field or, if the field is a
    row of widgets, to the first of them.
    """
    container = widgets.QWidget()
    layout = widgets.QFormLayout(container)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setHorizontalSpacing(14)
    layout.setFieldGrowthPolicy(layout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for caption, field in fields.items():
        first_widget = _first_widget_in(field)
        if first_widget:
            field.setFocusProxy(first_widget)
        field.setAccessibleName(caption.replace("&", ""))
        layout.addRow(caption, field)
    return container


def _first_widget_in(container: widgets.QWidget) -> widgets.QWidget | None:
    layout = container.layout()
    if not layout:
        return None
    first_item = layout.itemAt(0)
    return first_item.widget() if first_item else None


def table(*headings: str) -> widgets.QTreeWidget:
    """Return an empty table, with a column for each heading that is as wide as its contents."""
    widget = widgets.QTreeWidget()
    widget.setHeaderLabels(headings)
    widget.setRootIsDecorated(False)
    widget.setAllColumnsShowFocus(True)
    widget.setMinimumHeight(90)
    if header := widget.header():
        header.setSectionResizeMode(header.ResizeMode.ResizeToContents)
    return widget


class Banner(widgets.QLabel):
    """A coloured strip with a message. It is hidden while it has none."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.tone: Tone | None = None
        self.hide()

    def say(self, text: str, tone: Tone = "problem") -> None:
        """Show ``text`` with the tone's sign and colours. Empty text hides the banner."""
        if not text:
            tone = "plain"
        look = _BANNER_LOOKS[tone]
        if tone != self.tone:
            self.tone = tone
            self.setStyleSheet(f"{look.style_sheet}; padding: 8px 12px; border-radius: 4px")
        self.setText(f"{look.sign}  {text}".strip())
        self.setVisible(bool(text))


class Question(widgets.QWidget):
    """A yes-or-no question, asked inside the window.

    A dialog would take the foreground from the participant's window.
    """

    def __init__(self) -> None:
        super().__init__()
        self._on_yes: Callable[[], object] = lambda: None
        self._banner = Banner()
        self.yes = button("", self._agree)
        self.no = button("&No", self.hide)
        fill_with(self, row(Stretch(self._banner), self.yes, self.no))
        self.hide()

    def ask(self, text: str, yes_caption: str, on_yes: Callable[[], object]) -> None:
        """Show the question, with the focus on No, and return without waiting for the answer."""
        self._on_yes = on_yes
        self._banner.say(text, "warning")
        self.yes.setText(yes_caption)
        self.show()
        self.no.setFocus()

    def _agree(self) -> None:
        """Hide the question, and call the action that was given for Yes."""
        self.hide()
        self._on_yes()


class Page(widgets.QWidget):
    """One step of the console."""

    def lay_out(self, body: widgets.QWidget, *footer: widgets.QWidget) -> None:
        """Place a body that scrolls on a small screen, over a footer that always stays in view."""
        scroll_area = widgets.QScrollArea()
        scroll_area.setWidget(body)
        scroll_area.setWidgetResizable(True)
        scroll_area.setFrameShape(scroll_area.Shape.NoFrame)
        scroll_area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        layout = widgets.QVBoxLayout(self)
        layout.addWidget(scroll_area, stretch=1)
        for widget in footer:
            layout.addWidget(widget)
