"""Turns a paradigm's screens into a display's stimuli."""

from typing import Any

from hardware.screen.display import Display
from paradigms.screens import Placed, Point, Screen, Shape, Text


class Painter:
    """Draws screens on a display. It makes the stimulus of each shape or text once only."""

    def __init__(self, display: Display) -> None:
        self._display = display
        self._stimuli: dict[Shape | Text, Any] = {}
        self.screen: Screen | None = None
        """What was drawn last."""
        self._laid_out: list[tuple[Any, Point]] = []

    def load(self, screen: Screen) -> list[tuple[Any, Point]]:
        """Return each stimulus of ``screen`` with its position. Making a new stimulus is slow."""
        laid_out = []
        for item in screen.items:
            if isinstance(item, Placed):
                for part in item.items:
                    laid_out.append((self._stimulus(part), item.at))
            else:
                laid_out.append((self._stimulus(item), (0.0, 0.0)))
        return laid_out

    def draw(self, screen: Screen) -> None:
        """Draw ``screen``, for the next flip to show."""
        if screen is not self.screen:
            self._laid_out = self.load(screen)
            self.screen = screen
        self._display.draw(screen.background, self._laid_out)

    def _stimulus(self, item: Shape | Text) -> Any:
        """Return the display's stimulus for a shape or a text, making it if it is new."""
        if item not in self._stimuli:
            if isinstance(item, Shape):
                self._stimuli[item] = self._display.polygon(item.points, item.color)
            else:
                self._stimuli[item] = self._display.text(item.text, item.color, item.height)
        return self._stimuli[item]
