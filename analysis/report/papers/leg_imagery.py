"""The leg-imagery paper's sections."""

from analysis.papers.leg_imagery.findings import ChannelsAndFilters, WaveletMaps
from analysis.report import figures
from analysis.report.page import Picture, Section
from analysis.report.papers.tables import NO_TEST, SectionMakers, grid_table
from analysis.trials.dataset import Dataset


def channels_and_filters(finding: ChannelsAndFilters, dataset: Dataset) -> Section:
    """Return the section with the RBF network's accuracy, by set of channels and by filter."""
    text = (
        "The RBF network. The paper has 76 % and 82 % for all channels with no filter and at "
        f"15 Hz, and 72 %, 77 % and 90 % for the frontal ones. {NO_TEST}"
    )
    return Section("Channels and filters", [text], [grid_table("Channels", finding.grid)])


def wavelet_maps(finding: WaveletMaps, dataset: Dataset) -> Section:
    """Return the section that maps the classes' difference in wavelet energy, one map per band."""
    # MNE's Info of the channels that have a scalp position, and those channels' indices.
    info, placed_channels = dataset.placed_channels()
    if info is None:
        return Section("Wavelet energy", ["Maps need four or more channels with 10–20 names."])
    maps = {str(band): values[placed_channels] for band, values in finding.maps.items()}
    caption = (
        f"Morlet energy of {dataset.classes[-1]} less {dataset.classes[0]}, as a share of "
        f"{dataset.classes[0]}, from above with the nose up."
    )
    figure = figures.topographies(maps, info, "Difference (%)")
    return Section("Wavelet energy", pictures=[Picture(figure, caption)])


SECTIONS: SectionMakers = {ChannelsAndFilters: channels_and_filters, WaveletMaps: wavelet_maps}
