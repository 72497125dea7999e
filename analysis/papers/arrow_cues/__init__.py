"""Machado and Balbinot 2014 (10.3390/mi5041082): CSP and Welch features, LDA and naive Bayes."""

from functools import partial

from analysis.papers.arrow_cues.findings import energy_over_time, energy_table, welch_table
from analysis.papers.arrow_cues.methods import csp_method, energy_method, welch_method
from analysis.papers.findings import FindingBuilder, MethodBuilder

METHODS: dict[str, MethodBuilder] = {
    "csp-lda": partial(csp_method, "lda"),
    "csp-nb": partial(csp_method, "nb"),
    "energy-lda": partial(energy_method, "lda"),
    "energy-nb": partial(energy_method, "nb"),
    "welch-lda": partial(welch_method, "lda"),
    "welch-nb": partial(welch_method, "nb"),
}
FINDINGS: dict[str, FindingBuilder] = {
    "energy over time": energy_over_time,
    "energy table": energy_table,
    "welch table": welch_table,
}
PUBLISHED = dict.fromkeys(METHODS, "up to 70 %")
