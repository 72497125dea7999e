"""What a report is made of, and its rendering as one self-contained HTML file."""

import base64
import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from analysis.decoding.wording import p_text, percent

_IMAGE_DPI = 200
"""Of the parts of an SVG that are pixels, such as scalp maps, time-frequency maps and rasterised
lines."""
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
"""One of these in a channel's or a class's name would make a browser refuse the whole figure."""


@dataclass(frozen=True)
class Table:
    """Headings, and rows of cells. A cell is a ``Link``, or is shown as its ``str``."""

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    ends_in_text: bool = False
    """Whether its last column is long, and should wrap so that the others need not."""


@dataclass(frozen=True)
class Link:
    """A table's cell that leads to another file."""

    text: str
    href: str
    """A relative path."""


@dataclass(frozen=True)
class Picture:
    """A figure, and the caption that goes under it."""

    figure: Figure
    caption: str
    name: str = ""
    """Ends its file's name, to distinguish it from the section's other pictures."""

    @cached_property
    def svg(self) -> str:
        """The figure as SVG. It is drawn once, for both the page and its own file."""
        buffer = io.StringIO()
        save(self.figure, buffer)
        return _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", buffer.getvalue())


@dataclass
class Section:
    """One titled part of a report. It holds plain text only: the page escapes all of it."""

    title: str
    text: list[str] = field(default_factory=list)
    """Paragraphs."""
    tables: list[Table] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)
    """Full references to what the text cites."""
    command: str = ""
    """The command line that repeats the analysis. Only the methods section has one."""

    @property
    def is_empty(self) -> bool:
        """Whether it has no text, table or picture."""
        return not (self.text or self.tables or self.pictures)


def render(
    title: str, results: dict[str, Any], sections: list[Section], layout: str = "report.html"
) -> str:
    """Return a report as HTML that needs no other file.

    ``results`` is what results.json or study.json holds, and gives the heading, the verdict and
    the warnings. ``layout`` names a file in templates/.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("analysis.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(
        data_uri=_data_uri, percent=percent, p_text=p_text, unbroken=_unbroken
    )
    template = environment.get_template(layout)
    return template.render(title=title, results=results, sections=sections)


def _unbroken(text: str) -> str:
    """Put no-break spaces before "%" and around "<" and "=", so "p = 0.01" stays on one line."""
    return re.sub(r" (?=[%<=])|(?<=[<=]) ", "\N{NO-BREAK SPACE}", text)


def _data_uri(svg: str) -> str:
    """Return an SVG as a data URI, so that the page can show it without a separate file."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode("ascii")


def save(figure: Figure, target: io.StringIO) -> None:
    """Lay a figure out and write it as SVG. Its text stays text, so that it can be edited."""
    settings: Any = {
        "svg.fonttype": "none",
        "svg.hashsalt": "motorlab",  # With this and no date, the same figure gives the same file.
        "svg.image_inline": True,  # A user's own settings may ask for images in separate files.
    }
    with warnings.catch_warnings(), matplotlib.rc_context(settings):
        # Matplotlib's font only measures the text. The browser draws it, in a font that has it.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        _lay_out(figure)
        figure.savefig(target, format="svg", dpi=_IMAGE_DPI, metadata={"Date": None})


def _lay_out(figure: Figure) -> None:
    """Compute the panels' layout once and freeze it, or ``savefig`` would draw twice to find it."""
    for axes in figure.axes:
        # For speed, skip what takes no room. Matplotlib works out all of an axis's ticks anew to
        # measure its spine, and twice more to place its label, even an empty one.
        axes.spines[:].set_in_layout(False)
        for axis in (axes.xaxis, axes.yaxis):
            if not axis.get_label_text():
                axis.set_label_coords(0.5, 0.5)  # Any fixed place inside the panel will do.
    engine = figure.get_layout_engine()
    if engine is not None:
        engine.execute(figure)
    figure.set_layout_engine(None)
