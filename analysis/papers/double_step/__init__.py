"""Song, Sun, Wang and Zhang 2017: single-trial statistics and ERP peaks, with an SVM."""

from analysis.papers.double_step.findings import cluster_potential, time_zeros, trial_features
from analysis.papers.double_step.methods import AS_PUBLISHED, CLASSIFIER, erp_svm, stats_svm
from analysis.papers.findings import FindingBuilder, MethodBuilder

__all__ = ["AS_PUBLISHED", "CLASSIFIER", "FINDINGS", "METHODS", "PUBLISHED"]

METHODS: dict[str, MethodBuilder] = {"erp-svm": erp_svm, "stats-svm": stats_svm}
FINDINGS: dict[str, FindingBuilder] = {
    "trial features": trial_features,
    "time zeros": time_zeros,
    "cluster potential": cluster_potential,
}
PUBLISHED = {"erp-svm": "80.4 %", "stats-svm": "71.5 %"}
