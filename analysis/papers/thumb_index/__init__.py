"""The thumb-index paper (10.1016/j.artmed.2014.12.006): areas under the EEG waveform."""

from analysis.papers.findings import FindingBuilder, MethodBuilder
from analysis.papers.thumb_index.findings import (
    reaction_time_test,
    reaction_times,
    regression,
    summed_trials,
    window_scan,
)
from analysis.papers.thumb_index.methods import auc_ann, auc_svm

__all__ = ["FINDINGS", "METHODS", "PUBLISHED", "reaction_time_test"]

METHODS: dict[str, MethodBuilder] = {"auc-svm": auc_svm, "auc-ann": auc_ann}
FINDINGS: dict[str, FindingBuilder] = {
    "summed trials": summed_trials,
    "window scan": window_scan,
    "reaction times": reaction_times,
    "regression": regression,
}
PUBLISHED = {"auc-ann": "38 % on single trials", "auc-svm": "45 % with 20 trials summed"}
