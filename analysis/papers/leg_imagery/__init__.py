"""Maksimenko et al. 2018 (Complexity 9385947): networks that classify single time points."""

from analysis.papers.findings import FindingBuilder, MethodBuilder
from analysis.papers.leg_imagery.findings import channels_and_filters, wavelet_maps
from analysis.papers.leg_imagery.methods import linear_network, mlp_network, points_svm, rbf_network

METHODS: dict[str, MethodBuilder] = {
    "rbf-network": rbf_network,
    "mlp-network": mlp_network,
    "points-svm": points_svm,
    "linear-network": linear_network,
}
FINDINGS: dict[str, FindingBuilder] = {
    "channels and filters": channels_and_filters,
    "wavelet maps": wavelet_maps,
}
PUBLISHED = {
    "rbf-network": "77.9 %",
    "points-svm": "76.5 %",
    "mlp-network": "72.4 %",
    "linear-network": "under 65 %",
}
