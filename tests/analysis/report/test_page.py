"""How figures get into the page and into their files."""

import base64
import io
import re
from xml.etree import ElementTree as ET

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread

from analysis.physiology.averages import averages
from analysis.report import figures, files, page, time_courses
from analysis.report.page import Picture, Section

SVG = "{http://www.w3.org/2000/svg}"
STUDY = {"participants": [], "summary": "", "findings": [], "warnings": [], "versions": {}}
STUDY |= {"simulated": False, "pilot": False, "seed": 0}
STUDY["verdict"] = {"outcome": "at chance", "summary": "", "evidence": "", "trust": ""}


def spectrum_picture(channel="C3"):
    return Picture(figures.spectra(np.arange(1.0, 9), np.ones((1, 8)), [channel]), "A spectrum")


def time_frequency_figure():
    times, frequencies = np.arange(-10, 31) / 10, np.arange(4, 37, 2)
    change = np.zeros((2, 3, len(frequencies), len(times)))
    return time_courses.time_frequency(
        change, frequencies, times, ["left", "right"], ["C3", "Cz", "C4"], None, "the cue"
    )


def words(picture):
    return [text.text for text in ET.fromstring(picture.svg).iter(f"{SVG}text")]


def test_a_figure_is_drawn_once_for_the_page_and_its_file(tmp_path):
    picture, drawings = spectrum_picture(), []
    picture.figure.canvas.mpl_connect("draw_event", drawings.append)
    sections = [Section("Data quality", pictures=[picture])]
    report = page.render("Title", STUDY, sections, "study.html")
    files.write_results(tmp_path, files.RESULTS, STUDY, report, sections)
    (address,) = re.findall('src="([^"]*)"', report)
    embedded = base64.b64decode(address.removeprefix("data:image/svg+xml;base64,")).decode()
    assert embedded == (tmp_path / "figures/01-data-quality.svg").read_text(encoding="utf-8")
    assert len(drawings) == 1


@pytest.mark.parametrize("users_settings", [{}, {"svg.image_inline": False}])
def test_a_figure_needs_no_other_file(users_settings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with matplotlib.rc_context(users_settings):
        svg = Picture(time_frequency_figure(), "").svg
    assert not list(tmp_path.iterdir())
    addresses = re.findall('href="([^"]*)"', svg)
    assert addresses and all(address.startswith(("#", "data:")) for address in addresses)


@pytest.mark.parametrize("name", ["<b>C3 & C4</b>", r"左$\x$", "]]>"])
def test_a_name_stays_text(name):
    assert name in words(spectrum_picture(name))


def test_a_control_character_in_a_name_does_not_spoil_the_figure():
    assert "C3\N{REPLACEMENT CHARACTER}" in words(spectrum_picture("C3\x1b"))


def test_every_label_is_inside_the_figure():
    picture = Picture(time_frequency_figure(), "")
    assert "Time from the cue (s)" in words(picture)
    width, height = picture.figure.get_size_inches()
    drawn = picture.figure.get_tightbbox()
    assert drawn.x0 >= 0 and drawn.y0 >= 0 and drawn.x1 <= width and drawn.y1 <= height


def test_time_frequency_maps_are_stored_at_print_resolution():
    svg = ET.fromstring(Picture(time_frequency_figure(), "").svg)
    first_map = next(svg.iter(f"{SVG}image"))
    png = base64.b64decode(first_map.get("{http://www.w3.org/1999/xlink}href").partition(",")[2])
    assert imread(io.BytesIO(png)).shape[1] > 400


@pytest.mark.parametrize("n_people", [100, 400])
def test_a_group_figure_stays_small_however_many_people_it_shows(n_people):
    times = np.arange(-20, 100) / 20
    steps = np.random.default_rng(0).normal(size=(n_people, 2, 1, len(times)))
    people = steps.cumsum(axis=-1)
    means = averages(times, list(people.swapaxes(0, 1)))
    row = time_courses.Row("Amplitude", means, ["left", "right"], people=people)
    svg = Picture(time_courses.curves([row], ["C3"], "the cue"), "").svg
    assert len(svg) < 1_000_000
    assert len(list(ET.fromstring(svg).iter(f"{SVG}image"))) == 1  # All the thin lines.


def test_time_frequency_cells_are_centred_on_their_time_and_frequency():
    axes = time_frequency_figure().axes[0]
    assert axes.get_xlim() == pytest.approx((-1.05, 3.05))
    assert axes.get_ylim() == pytest.approx((3, 37))
