"""The numbers behind the leg-imagery paper's table of channels and filters, and its maps."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mne.time_frequency import tfr_array_morlet

from analysis.cleaning.bands import Band
from analysis.decoding.cross_validation import held_out_accuracy
from analysis.papers.findings import Finding, Grid, Settings, precomputed
from analysis.papers.leg_imagery.methods import rbf_network, time_points
from analysis.papers.parts.filters import DRIFT_HIGH_PASS
from analysis.physiology.averages import by_class
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous

# The paper's.
_LOW_PASSES_HZ = {"No filter": None, "15 Hz": 15.0, "4 Hz": 4.0}
WAVELET_BANDS = (Band(1, 5), Band(8, 13), Band(15, 30))
_WAVELET_FREQUENCIES_HZ = np.arange(1.0, 31.0)
_WAVELET_CYCLES = 2 * np.pi
"""The paper's ω₀, which MNE calls the number of cycles."""

# The paper's Table 1.
_FRONTAL = "Fpz Fp1 Fp2 Fz F3 F4 F7 F8"
_TEMPORAL = "T3 T4 T5 T6"
_CENTRAL = "Cz C3 C4"
_PARIETAL = "Pz P3 P4"
_OCCIPITAL = "Oz O1 O2"
_CHANNEL_SETS = {
    "Right hemisphere": "Fp2 F4 F8 FC4 FT8 T4 T6 CP4 TP8 P4 C4 O2",
    "Left hemisphere": "Fp1 F3 F7 FC3 FT7 T3 T5 CP3 TP7 P3 C3 O1",
    "Parietal, occipital, central": f"{_PARIETAL} {_OCCIPITAL} {_CENTRAL}",
    "Frontal, temporal": f"{_FRONTAL} {_TEMPORAL}",
    "Parietal, occipital": f"{_PARIETAL} {_OCCIPITAL}",
    "Parietal, central": f"{_PARIETAL} {_CENTRAL}",
    "Central, temporal": f"{_CENTRAL} {_TEMPORAL}",
    "Frontal": _FRONTAL,
    "Temporal": _TEMPORAL,
    "Central": _CENTRAL,
    "Parietal": _PARIETAL,
    "Midline": "Fpz Fz FCz Cz CPz Pz Oz",
}
"""The table's hemisphere and middle rows are garbled, so ours follow anatomy."""

# Ours.
_WAVELET_MARGIN_S = 5.0
"""Half of the longest wavelet. This much is transformed on each side of a window, and dropped."""
_ENERGIES_PER_SECOND = 25


@dataclass(frozen=True)
class ChannelsAndFilters(Finding):
    """The RBF network's accuracy, by the channels and the low-pass filter that it is given."""

    grid: Grid
    """One row per set of channels, starting with all channels, and one column per filter."""

    def measures(self) -> dict[str, Any]:
        """Return the accuracy with all channels, by the name of the filter."""
        with_all_channels = self.grid.accuracies[0].tolist()
        by_filter = dict(zip(self.grid.columns, with_all_channels, strict=True))
        return {"rbf-network by filter": by_filter}


def channels_and_filters(dataset: Dataset, settings: Settings) -> ChannelsAndFilters:
    """Score the RBF network on each of the paper's sets of channels, after each low-pass filter."""
    network = rbf_network(dataset, settings)
    channel_sets = _usable_channel_sets(dataset)
    accuracies = np.empty((len(channel_sets), len(_LOW_PASSES_HZ)))
    for column, low_pass_hz in enumerate(_LOW_PASSES_HZ.values()):
        points = time_points(dataset, dataset.trials, low_pass_hz)
        for row, channels in enumerate(channel_sets.values()):
            indices = [dataset.channels.index(name) for name in channels]
            method = replace(network, extract_features=precomputed(points[..., indices]))
            accuracies[row, column] = held_out_accuracy(method, dataset)
    rows = [f"{name} ({len(channels)})" for name, channels in channel_sets.items()]
    return ChannelsAndFilters(Grid(rows, list(_LOW_PASSES_HZ), accuracies))


def _usable_channel_sets(dataset: Dataset) -> dict[str, list[str]]:
    """Return the usable channels of "All" and of each of the paper's sets, by the set's name.

    A set with no usable channel is left out.
    """
    channel_sets = {"All": dataset.channels}
    for name, listed in _CHANNEL_SETS.items():
        usable = dataset.usable_among(listed.split())
        if usable:
            channel_sets[name] = usable
    return channel_sets


@dataclass(frozen=True)
class WaveletMaps(Finding):
    """How two classes' wavelet energy differs over the scalp."""

    channels: list[str]
    maps: dict[Band, np.ndarray]
    """The last class's energy in per cent above the first's, shape (channels,)."""

    def measures(self) -> dict[str, Any]:
        """Return the classes' difference in wavelet energy, in per cent, by band and channel."""
        measures = {}
        for band, differences in self.maps.items():
            by_channel = dict(zip(self.channels, differences.tolist(), strict=True))
            measures[f"wavelet energy difference, {band} (%)"] = by_channel
        return measures


def wavelet_maps(dataset: Dataset, settings: Settings) -> WaveletMaps:
    """Compare the last class's Morlet energy with the first's, in each band and channel."""
    start, end = dataset.contrast.window
    with_margins = (start - _WAVELET_MARGIN_S, end + _WAVELET_MARGIN_S)
    volts = Continuous(dataset).band_pass(DRIFT_HIGH_PASS).cut(dataset.trials, with_margins)
    microvolts = 1e6 * np.nan_to_num(volts)  # A margin may reach past what was recorded.
    groups = by_class(microvolts, dataset.trials["label"].to_numpy(), dataset.classes)
    first_class = _energy_between_margins(groups[0], dataset.rate)
    last_class = _energy_between_margins(groups[-1], dataset.rate)

    frequencies = _WAVELET_FREQUENCIES_HZ
    maps = {}
    for band in WAVELET_BANDS:
        in_band = (frequencies >= band.low) & (frequencies <= band.high)
        first_energy = first_class[:, in_band].mean(axis=(1, 2))
        last_energy = last_class[:, in_band].mean(axis=(1, 2))
        maps[band] = 100 * (last_energy / first_energy - 1)
    return WaveletMaps(dataset.channels, maps)


def _energy_between_margins(epochs: np.ndarray, rate: float) -> np.ndarray:
    """Return the mean Morlet energy, (channels, frequencies, times), of epochs with margins.

    ``_WAVELET_MARGIN_S`` is dropped from each end, where the wavelets run past the epoch.
    """
    step = max(1, round(rate / _ENERGIES_PER_SECOND))
    margin = round(_WAVELET_MARGIN_S * rate / step)
    return morlet_energy(epochs, rate, _WAVELET_FREQUENCIES_HZ, step)[..., margin:-margin]


def morlet_energy(
    epochs: np.ndarray, rate: float, frequencies: np.ndarray, step: int
) -> np.ndarray:
    """Return the mean wavelet energy of (trials, channels, samples) at every ``step``-th sample.

    The result has shape (channels, frequencies, times). ``rate`` and ``frequencies`` are in Hz.
    """
    power = tfr_array_morlet(
        epochs, rate, frequencies, _WAVELET_CYCLES, output="avg_power", decim=step, verbose="error"
    )
    # The squares of MNE's wavelets sum to 2 over samples. The paper's integrate to 1 over time.
    return power / (2 * rate)
