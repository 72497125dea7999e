"""What a real window shows: text in several scripts, and the two pictures."""

import pickle
import unicodedata

import numpy as np
import pytest
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from scipy import ndimage

import paradigms
from hardware.errors import HardwareError
from hardware.screen.fonts import faces_for
from hardware.screen.xvfb import virtual_display
from paradigms.pictures import hand_cursor, reclining_figure
from paradigms.screens import GREY, WHITE, Screen, Text
from tests.support.runs import SMALL_WINDOW, Command, amplifier, sets

WIDTH = 800
HEIGHT = 500
LETTERS = "ЖЙЯéñőệ请注视左"
SENTENCE = "请注视屏幕中央的十字并保持身体不动\u3002"
CAMERA = f"""
import pickle, sys
from pathlib import Path
from experiments.engine.painter import Painter
from hardware.screen.display import Window
from hardware.rig import DisplaySettings
window = Window(DisplaySettings(fullscreen=False, window_size=({WIDTH}, {HEIGHT})))
for number, screen in enumerate(pickle.loads(Path("screens").read_bytes())):
    Painter(window).draw(screen)
    window.window.getMovieFrame(buffer="back").save(f"{{number}}.png")
    window.flip()
window.close()
"""
WITHOUT_SYSTEM_FONTS = """
import runpy
from matplotlib import font_manager
font_manager.findSystemFonts = lambda: []
runpy.run_module("motorlab", run_name="__main__")
"""


@pytest.fixture(scope="module")
def photos(tmp_path_factory):
    """By name, what a real window shows for each screen: RGB, shape (row, column, 3)."""
    message = paradigms.get("arrow-cues").message
    screens = {letter: Screen(WHITE, (Text(letter, height=0.3),)) for letter in LETTERS}
    screens |= {side: Screen(WHITE, reclining_figure(side)) for side in ("left", "right")}
    screens |= {
        "decomposed": Screen(WHITE, (Text(unicodedata.normalize("NFD", "ệ"), height=0.3),)),
        "mixed": message("Смотрите на крест\nDéjà vu\n请注视十字"),
        "sentence": message(SENTENCE),
        "long": message(SENTENCE * 8),
        "too long": message(SENTENCE * 60),
        "hand": Screen(GREY, hand_cursor(0.4)),
    }
    folder = tmp_path_factory.mktemp("photos")
    (folder / "screens").write_bytes(pickle.dumps(list(screens.values())))
    with virtual_display() as name, pytest.MonkeyPatch.context() as patch:
        patch.setenv("DISPLAY", name)
        with Command(program=("-c", CAMERA), cwd=folder) as camera:
            assert camera.finish() == 0, camera.output
    return {
        name: np.asarray(Image.open(folder / f"{number}.png").convert("RGB"), int)
        for number, name in enumerate(screens)
    }


def ink(photo):
    """Return a mask of the dark pixels."""
    return photo[..., :3].mean(axis=2) < 160


def rows_of(photo):
    """Count the lines of text."""
    return ndimage.label(ndimage.binary_closing(ink(photo).any(axis=1), np.ones(3)))[1]


def glyph(marked):
    """Crop a mask to its ink, scale that to 48 × 48 pixels, and flatten it."""
    box = Image.fromarray(np.uint8(255 * marked))
    return np.asarray(box.crop(box.getbbox()).resize((48, 48)), float).ravel()


def by_matplotlib(letter):
    """The letter from another renderer, which warns if its font lacks it."""
    cjk = [file for file in font_manager.findSystemFonts() if "NotoSansCJK-Regular" in file]
    assert cjk, "these tests need Noto Sans CJK"
    font = {"fname": cjk[0]} if ord(letter) > 0x2E80 else {"family": "DejaVu Sans"}
    canvas = FigureCanvasAgg(Figure((3, 3)))
    canvas.figure.text(0.2, 0.3, letter, font=font_manager.FontProperties(size=108, **font))
    canvas.draw()
    return glyph(ink(np.asarray(canvas.buffer_rgba())))


def test_cyrillic_accented_and_chinese_text_shows_its_own_glyphs(photos):
    shown = [glyph(ink(photos[letter])) for letter in LETTERS]
    count = len(LETTERS)
    likeness = np.corrcoef(shown, [by_matplotlib(letter) for letter in LETTERS])[:count, count:]
    assert likeness.argmax(axis=1).tolist() == list(range(count))
    assert likeness.diagonal().min() > 0.8
    assert np.array_equal(photos["decomposed"], photos["ệ"])
    assert rows_of(photos["mixed"]) == 3


def test_chinese_wraps_without_loss_and_shrinks_to_stay_on_screen(photos):
    assert rows_of(photos["sentence"]) == 1
    assert rows_of(photos["long"]) > 3
    darkness = {name: (255 - photos[name]).sum() for name in ("sentence", "long")}
    assert darkness["long"] == pytest.approx(8 * darkness["sentence"], rel=0.01)
    for name in ("long", "too long"):
        ys, xs = np.nonzero(ink(photos[name]))
        assert 15 < xs.min() < xs.max() < WIDTH - 15
        assert 15 < ys.min() < ys.max() < HEIGHT - 15


@pytest.mark.parametrize(("side", "toward"), [("left", -1), ("right", 1)])
def test_the_raised_leg_points_to_its_side_at_the_papers_angle(photos, side, toward):
    ys, xs = np.nonzero(photos[side][..., 2] - photos[side][..., 0] > 150)
    x = toward * (xs - WIDTH / 2)
    y = HEIGHT / 2 - ys
    along = np.linalg.eigh(np.cov(x, y)).eigenvectors[:, -1]
    assert x.mean() > 0
    assert 40 <= np.degrees(np.arctan(along[1] / along[0])) <= 45


def test_the_hand_points_at_its_position(photos):
    ys, xs = np.nonzero(abs(photos["hand"][..., 0] - 128) > 40)
    assert (xs[ys == ys.min()].mean(), ys.min()) == pytest.approx((WIDTH / 2, HEIGHT / 2), abs=2)
    assert np.ptp(ys) == pytest.approx(0.4 * HEIGHT, abs=3)


def test_the_start_names_the_missing_font_and_writes_nothing(screen, tmp_path):
    with amplifier() as source_id:
        settings = sets(*SMALL_WINDOW, f"rig.eeg.stream={source_id}", f"end_text={SENTENCE}")
        arguments = ["run", "arrow-cues", "--participant", "1", "--out", tmp_path, *settings]
        with Command(*arguments, program=("-c", WITHOUT_SYSTEM_FONTS)) as run:
            assert run.finish() == 2, run.output
    for words in ("No installed font has '请'", "Noto Sans CJK", "fonts-noto-cjk"):
        assert words in run.output
    assert "Traceback" not in run.output
    assert list(tmp_path.rglob("*.*")) == []


def test_chinese_takes_one_face_unless_the_rig_names_another():
    assert {faces_for(SENTENCE, "DejaVu Sans")[c].family for c in SENTENCE} == {"Noto Sans CJK SC"}
    assert faces_for("直", "Noto Sans CJK JP")["直"].family == "Noto Sans CJK JP"
    with pytest.raises(HardwareError, match=r"'Helvetika' is not installed.*display\.font"):
        faces_for("a", "Helvetika")
