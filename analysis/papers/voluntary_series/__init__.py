"""Lazurenko et al. 2022 (10.3390/app12052736): the most telling bands and segments."""

from analysis.papers.findings import FindingBuilder, MethodBuilder
from analysis.papers.voluntary_series.findings import (
    HeldOutOutputs,
    frequency_search,
    segment_outputs,
    segment_table,
)
from analysis.papers.voluntary_series.methods import (
    csp_logistic,
    frequency_lda,
    segment_lda,
    twofold_accuracy,
)

__all__ = ["FINDINGS", "METHODS", "PUBLISHED", "HeldOutOutputs", "twofold_accuracy"]

METHODS: dict[str, MethodBuilder] = {
    "csp-logistic": csp_logistic,
    "frequency-lda": frequency_lda,
    "segment-lda": segment_lda,
}
FINDINGS: dict[str, FindingBuilder] = {
    "segment table": segment_table,
    "frequency search": frequency_search,
    "segment outputs": segment_outputs,
}
PUBLISHED = {"csp-logistic": "51.1 %", "frequency-lda": "65.4 %", "segment-lda": "71.6 %"}
