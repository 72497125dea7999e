"""Maksimenko et al. 2018 (Complexity 9385947): networks that classify single time points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from mne.time_frequency import tfr_array_morlet
from sklearn.base import BaseEstimator, clone
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from analysis.decoding.cross_validation import quietly, untested
from analysis.papers.findings import Finding, Grid, Settings
from analysis.papers.parts.time_points import EachPoint, LinearVote, RadialUnits, Vote, as_points
from analysis.papers.procedures import PaperMethod, Procedure
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from analysis.trials.intervals import offsets

LEVEL_S = 0.5
LOW_PASSES = {"No filter": None, "15 Hz": 15.0, "4 Hz": 4.0}
POINTS_A_SECOND = 64
BANDS = {"1–5 Hz": (1, 5), "8–13 Hz": (8, 13), "15–30 Hz": (15, 30)}
PUBLISHED = {
    "rbf-network": "77.9 %",
    "points-svm": "76.5 %",
    "mlp-network": "72.4 %",
    "linear-network": "under 65 %",
}
_F, _T, _C = "Fpz Fp1 Fp2 Fz F3 F4 F7 F8", "T3 T4 T5 T6", "Cz C3 C4"
_P, _O = "Pz P3 P4", "Oz O1 O2"
CHANNEL_SETS = {
    "Right hemisphere": "Fp2 F4 F8 FC4 FT8 T4 T6 CP4 TP8 P4 C4 O2",
    "Left hemisphere": "Fp1 F3 F7 FC3 FT7 T3 T5 CP3 TP7 P3 C3 O1",
    "Parietal, occipital, central": f"{_P} {_O} {_C}",
    "Frontal, temporal": f"{_F} {_T}",
    "Parietal, occipital": f"{_P} {_O}",
    "Parietal, central": f"{_P} {_C}",
    "Central, temporal": f"{_C} {_T}",
    "Frontal": _F,
    "Temporal": _T,
    "Central": _C,
    "Parietal": _P,
    "Midline": "Fpz Fz FCz Cz CPz Pz Oz",
}


def _points(
    dataset: Dataset, channels: Sequence[str], low_pass: float | None, trials: pd.DataFrame
) -> np.ndarray:
    """Return (trials, times, channels), less each channel's level just before the cue.

    Without that, an electrode's offset and drift swamp a time point. Neighbouring samples say
    the same, so some are skipped.
    """
    (start, end), band = dataset.contrast.window, (0.0, low_pass) if low_pass else None
    eeg = Continuous(dataset).pick(channels)
    if band:
        eeg = eeg.band_pass(band)
    epochs = eeg.cut(trials, (min(start, 0) - LEVEL_S, end))
    window = epochs[..., -len(offsets((start, end), dataset.rate)) :]
    before = epochs[..., : round(LEVEL_S * dataset.rate)].mean(axis=-1, keepdims=True)
    levelled = window - np.where(np.isfinite(before), before, window[..., :1])
    return levelled[..., :: max(1, round(dataset.rate / POINTS_A_SECOND))].swapaxes(1, 2)


def _split_points(
    estimator: BaseEstimator, epochs: np.ndarray, labels: np.ndarray, seed: int
) -> float:
    """The paper's procedure: eight trials a class, whose time points are split at random."""
    rng = np.random.default_rng(seed)
    chosen = np.concatenate([np.flatnonzero(labels == label)[:8] for label in np.unique(labels)])
    points, truth = as_points(epochs[chosen])[:, None], np.repeat(labels[chosen], epochs.shape[1])
    train = rng.random(len(points)) < 0.5
    with quietly():
        predicted = clone(estimator).fit(points[train], truth[train]).predict(points[~train])
    return float(np.mean([np.mean(predicted[truth[~train] == c] == c) for c in np.unique(truth)]))


def _network(name: str, dataset: Dataset, settings: Settings) -> PaperMethod:
    seed, hidden = settings.seed, []
    if name == "rbf-network":
        what, vote, hidden = "251 radial units", LinearVote(), [RadialUnits(251, seed)]
    elif name == "mlp-network":
        network = MLPClassifier((15,), "tanh", solver="lbfgs", max_iter=60, random_state=seed)
        what, vote = "15 tanh units", Vote(network, seed=seed)
    elif name == "points-svm":
        what, vote = "an RBF-SVM with γ = 0.03", Vote(SVC(gamma=0.03), seed=seed)
    else:
        what, vote = "a linear layer", LinearVote()
    features = EachPoint(make_pipeline(StandardScaler(), *hidden))
    return PaperMethod(
        name=name,
        summary=f"the channels' values at single time points, through {what}, and then their vote",
        describe=partial(_points, dataset, dataset.channels, None),
        classifier=vote,
        features=features,
        slow=isinstance(vote, Vote),
        published=Procedure(
            "raw time points of eight trials a class, split in half at random",
            partial(_split_points, make_pipeline(features, vote)),
            lambda trials: Continuous(dataset).cut(trials, dataset.contrast.window).swapaxes(1, 2),
        ),
    )


rbf_network, mlp_network = partial(_network, "rbf-network"), partial(_network, "mlp-network")
points_svm, linear_network = partial(_network, "points-svm"), partial(_network, "linear-network")


@dataclass(frozen=True)
class ChannelsAndFilters(Finding):
    grid: Grid
    """A row a set of channels, all of them first, and a column a filter."""

    def measures(self) -> dict[str, Any]:
        whole = dict(zip(LOW_PASSES, self.grid.shares[0].tolist(), strict=True))
        return {"rbf-network by filter": whole}


def channels_and_filters(dataset: Dataset, settings: Settings) -> ChannelsAndFilters:
    method, sets = rbf_network(dataset, settings), {"All": dataset.channels}
    sets |= {name: dataset.present(listed.split()) for name, listed in CHANNEL_SETS.items()}
    sets = {f"{name} ({len(found)})": found for name, found in sets.items() if found}
    columns = []
    for low_pass in LOW_PASSES.values():
        points = _points(dataset, dataset.channels, low_pass, dataset.trials)
        picked = (points[..., [dataset.channels.index(c) for c in s]] for s in sets.values())
        methods = (replace(method, describe=lambda _, p=p: p) for p in picked)  # type: ignore[misc]
        columns.append([untested(each, dataset) for each in methods])
    return ChannelsAndFilters(Grid(list(sets), list(LOW_PASSES), np.transpose(columns)))


def morlet_energy(epochs: np.ndarray, rate: float, hertz: np.ndarray, step: int) -> np.ndarray:
    """Return the trials' mean, (channels, frequencies, times). MNE counts ω₀ in cycles."""
    options = {"output": "avg_power", "decim": step, "verbose": "error"}
    return tfr_array_morlet(epochs, rate, hertz, 2 * np.pi, **options) / (2 * rate)


@dataclass(frozen=True)
class WaveletMaps(Finding):
    channels: list[str]
    maps: dict[str, np.ndarray]
    """For each band, the last class's energy in per cent above the first's."""

    def measures(self) -> dict[str, Any]:
        return {
            f"wavelet energy difference, {name} (%)": dict(
                zip(self.channels, values.tolist(), strict=True)
            )
            for name, values in self.maps.items()
        }


def wavelet_maps(dataset: Dataset, settings: Settings) -> WaveletMaps:
    trials, hertz = dataset.trials, np.arange(1.0, 31)
    (start, end), margin = dataset.contrast.window, 5.0  # Half of the longest wavelet.
    epochs = 1e6 * np.nan_to_num(
        Continuous(dataset).band_pass((0.5, None)).cut(trials, (start - margin, end + margin))
    )
    step = max(1, round(dataset.rate / 25))
    edge = round(margin * dataset.rate / step)
    first, last = (
        morlet_energy(epochs[trials["label"] == label], dataset.rate, hertz, step)[..., edge:-edge]
        for label in (0, len(dataset.classes) - 1)
    )
    maps = {
        name: 100 * (last[:, rows].mean(axis=(1, 2)) / first[:, rows].mean(axis=(1, 2)) - 1)
        for name, (low, high) in BANDS.items()
        for rows in [(hertz >= low) & (hertz <= high)]
    }
    return WaveletMaps(dataset.channels, maps)


PARTS = [channels_and_filters, wavelet_maps]
