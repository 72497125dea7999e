"""The report: sections as data, their figures, and the page that shows them."""

from analysis.report.page import Picture, Section, Table, render
from analysis.report.sections import build_sections

__all__ = ["Picture", "Section", "Table", "build_sections", "render"]
