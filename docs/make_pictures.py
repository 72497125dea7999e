"""Photograph each paradigm's screens in a real window: python docs/make_pictures.py [NAME...]"""

import sys
from contextlib import closing
from pathlib import Path

from matplotlib.figure import Figure

import paradigms
from experiments.painter import Painter
from hardware.display import Window
from hardware.rig import DisplaySettings
from hardware.virtual_display import ensure_display


def photograph(name: str, window: Window) -> None:
    paradigm = paradigms.get(name)
    protocol = paradigm.protocol_type()
    screens = {"instructions": paradigm.message(protocol.instructions)}
    screens |= paradigm.screens(protocol)
    columns = min(len(screens), 3)
    rows = -(-len(screens) // columns)
    figure = Figure((4 * columns, 2.8 * rows), layout="constrained")
    for number, (label, screen) in enumerate(screens.items(), 1):
        Painter(window).draw(screen)
        axes = figure.add_subplot(rows, columns, number, title=label, xticks=[], yticks=[])
        axes.imshow(window.window.getMovieFrame(buffer="back"))
        window.flip()
    figure.savefig(Path(__file__).with_name("images") / f"{name}.png", dpi=100)


if __name__ == "__main__":
    with ensure_display(), closing(Window(DisplaySettings(fullscreen=False))) as opened:
        for chosen in sys.argv[1:] or paradigms.NAMES:
            photograph(chosen, opened)
