"""The numbers behind the arrow-cues paper's figures of energy, and its tables of accuracy."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from analysis.cleaning.bands import BETA, MU, Band
from analysis.decoding.method import Method
from analysis.papers.arrow_cues.methods import (
    CENTRAL,
    CENTRAL_AND_PARIETAL,
    CLASSIFIERS,
    band_covariances,
    has_parietal_pair,
    log_energy,
    paired_channels,
    paper_method,
    welch_spectra,
)
from analysis.papers.findings import Finding, Grid, Settings, precomputed, score_grid
from analysis.papers.parts.selection import CspEnergy, MostLateralised, lateralisation
from analysis.physiology.averages import all_finite, by_class
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from analysis.trials.intervals import offsets
from paradigms.contrast import Interval

WINDOWS: dict[str, Interval] = {
    "W1": (0.0, 1.0),
    "W2": (0.0, 2.0),
    "W3": (0.5, 1.5),
    "W4": (0.5, 2.5),
    "W5": (1.0, 2.0),
    "W6": (1.0, 3.0),
}
"""Seconds from the arrow. The paper's text does not define its six windows, so these are ours."""
_SMOOTHING_S = 63 / 256
"""The paper's moving average: 63 points at its 256 Hz."""
_COMPONENT_COUNTS = (2, 4, 10)
"""The paper's."""


@dataclass(frozen=True)
class MuChange:
    """The change of mu energy at one electrode, in one class's trials of one session."""

    session: str
    hand: str
    electrode: str
    change: float
    """From the baseline to the decoding window, in per cent."""


@dataclass(frozen=True)
class EnergyOverTime(Finding):
    """ERD and ERS of mu and beta, and how they differ between the hemispheres."""

    channels: list[str]
    """Pairs of channels, one after another: a left one, then its counterpart on the right."""
    times: np.ndarray
    """Seconds from the cue."""
    changes: dict[Band, np.ndarray]
    """Per cent of the baseline, shape (classes, channels, times)."""
    lateralisation_over_time: dict[Band, np.ndarray]
    """As a share of the baseline, shape (pairs, times)."""
    lateralisation_by_frequency: np.ndarray
    """In µV²/Hz over ``WELCH_BAND``, shape (pairs, frequencies)."""
    mu_by_session: list[MuChange]

    def measures(self) -> dict[str, Any]:
        """Return the rows for a study's ANOVA of the mu change."""
        return {"mu change (%)": [asdict(row) for row in self.mu_by_session]}


class _Energy(NamedTuple):
    """Smoothed energy in one band, as a share of each channel's mean over all baselines."""

    trials: pd.DataFrame
    """The trials that have no missing samples."""
    times: np.ndarray
    values: np.ndarray
    """Shape (trials, channels, times)."""


def energy_over_time(dataset: Dataset, settings: Settings) -> EnergyOverTime:
    """Return the time course of mu and beta energy, and its left-right lateralisation.

    The channels are C3 and C4, and P3 and P4 if both are usable.
    """
    channels = paired_channels(dataset)
    energies = {band: _relative_energy(dataset, channels, band) for band in (MU, BETA)}
    changes = {}
    over_time = {}
    for band, energy in energies.items():
        changes[band] = _percent_changes(dataset, energy)
        over_time[band] = _lateralisation_of_pairs(energy.values, energy.trials)
    spectra = 1e12 * welch_spectra(dataset, channels, dataset.trials)  # In µV²/Hz.
    return EnergyOverTime(
        channels=channels,
        times=energies[MU].times,
        changes=changes,
        lateralisation_over_time=over_time,
        lateralisation_by_frequency=_lateralisation_of_pairs(spectra, dataset.trials),
        mu_by_session=_changes_by_session(dataset, channels, energies[MU]),
    )


def _relative_energy(dataset: Dataset, channels: list[str], band: Band) -> _Energy:
    """Square and smooth each trial's band-passed EEG, and divide by each channel's mean baseline.

    Trials with missing samples are dropped.
    """
    span = dataset.contrast.span  # The interval that the report draws, in seconds.
    times = offsets(span, dataset.rate) / dataset.rate
    squared = Continuous(dataset).pick(channels).band_pass(band).cut(dataset.trials, span) ** 2
    is_whole = all_finite(squared)
    smoothed = ndimage.uniform_filter1d(squared[is_whole], round(_SMOOTHING_S * dataset.rate))
    in_baseline = _within(times, dataset.contrast.baseline)
    channel_baselines = smoothed[..., in_baseline].mean(axis=(0, 2))
    return _Energy(dataset.trials[is_whole], times, smoothed / channel_baselines[:, np.newaxis])


def _percent_changes(dataset: Dataset, energy: _Energy) -> np.ndarray:
    """Return each class's mean energy in per cent above baseline: (classes, channels, times)."""
    groups = by_class(energy.values, energy.trials["label"].to_numpy(), dataset.classes)
    class_means = np.array([group.mean(axis=0) for group in groups])
    in_baseline = _within(energy.times, dataset.contrast.baseline)
    baselines = class_means[..., in_baseline].mean(axis=-1, keepdims=True)
    return 100 * (class_means / baselines - 1)


def _changes_by_session(dataset: Dataset, channels: list[str], mu: _Energy) -> list[MuChange]:
    """Return mu energy's change from baseline to decoding window, by session, class and channel."""
    in_baseline = _within(mu.times, dataset.contrast.baseline)
    in_window = _within(mu.times, dataset.contrast.window)
    sessions = np.array([dataset.recordings[run].session for run in mu.trials["run"]])
    labels = mu.trials["label"].to_numpy()
    changes = []
    for session, label in sorted(set(zip(sessions.tolist(), labels, strict=True))):
        group = mu.values[(sessions == session) & (labels == label)]
        for index, channel in enumerate(channels):
            energy = group[:, index]
            ratio = energy[:, in_window].mean() / energy[:, in_baseline].mean()
            percent = 100 * float(ratio - 1)
            changes.append(MuChange(session, dataset.classes[label], channel, percent))
    return changes


def _lateralisation_of_pairs(energy: np.ndarray, trials: pd.DataFrame) -> np.ndarray:
    """Return the lateralisation index of each left-right pair of channels, shape (pairs, n).

    ``energy`` has shape (trials, channels, n), where n counts times or frequencies. The two
    channels of a pair are adjacent.
    """
    labels = trials["label"].to_numpy()
    pairs = np.split(energy, energy.shape[1] // 2, axis=1)
    return np.array([lateralisation(pair, labels) for pair in pairs])


def _within(times: np.ndarray, interval: Interval) -> np.ndarray:
    """Flag the times from an interval's start up to, but not at, its end."""
    start, end = interval
    return (times >= start) & (times < end)


@dataclass(frozen=True)
class EnergyByWindow(Finding):
    """The accuracy from mu energy, with and without CSP."""

    grid: Grid
    """A row for each of ``WINDOWS``."""


def energy_table(dataset: Dataset, settings: Settings) -> EnergyByWindow:
    """Score mu energy in each of the time ``WINDOWS``, by classifier, with and without CSP."""
    methods = {name: _energy_methods(dataset, window) for name, window in WINDOWS.items()}
    return EnergyByWindow(score_grid(dataset, methods))


class _CspVariant(NamedTuple):
    """What CSP is given, and how many of its outputs are kept."""

    covariances: np.ndarray
    """Shape (trials, channels, channels)."""
    n_outputs: int


def _energy_methods(dataset: Dataset, window: Interval) -> dict[str, Method]:
    """Return the paper's decoders of mu energy in one window, by their columns' headings.

    The heading "LDA, 2 of 4" is for LDA of two CSP outputs of four channels.
    """
    trials = dataset.trials
    central = band_covariances(dataset, dataset.require_channels(CENTRAL), MU, window, trials)
    csp_variants = [_CspVariant(central, n_outputs=2)]
    if has_parietal_pair(dataset):
        all_four = band_covariances(dataset, CENTRAL_AND_PARIETAL, MU, window, trials)
        csp_variants += [_CspVariant(all_four, n_outputs=4), _CspVariant(all_four, n_outputs=2)]

    methods: dict[str, Method] = {}
    for classifier in CLASSIFIERS:
        heading = f"{classifier.upper()}, no CSP"
        methods[heading] = paper_method("energy", classifier, precomputed(log_energy(central)))
        for matrices, n_outputs in csp_variants:
            n_channels = matrices.shape[-1]
            heading = f"{classifier.upper()}, {n_outputs} of {n_channels}"
            csp = CspEnergy(n_outputs)
            methods[heading] = paper_method("csp", classifier, precomputed(matrices), csp)
    return methods


@dataclass(frozen=True)
class WelchComponents(Finding):
    """The accuracy from the most lateralised frequencies."""

    grid: Grid
    """One row for each number of frequencies used."""


def welch_table(dataset: Dataset, settings: Settings) -> WelchComponents:
    """Score decoders of Welch power, by number of components, classifier and set of channels.

    A component is one frequency of the spectrum, and the most lateralised ones are used.
    """
    channel_sets = [dataset.require_channels(CENTRAL)]
    if has_parietal_pair(dataset):
        channel_sets.append(dataset.require_channels(CENTRAL_AND_PARIETAL))
    spectra_by_n_channels = {
        len(channels): welch_spectra(dataset, channels, dataset.trials) for channels in channel_sets
    }
    methods = {}
    for n_components in _COMPONENT_COUNTS:
        row = {}
        for classifier in CLASSIFIERS:
            for n_channels, spectra in spectra_by_n_channels.items():
                row[f"{classifier.upper()}, {n_channels} channels"] = paper_method(
                    "welch", classifier, precomputed(spectra), MostLateralised(n_components)
                )
        methods[str(n_components)] = row
    return WelchComponents(score_grid(dataset, methods))
