"""From continuous EEG to epochs: choose channels and filters, then cut around each trial.

    eeg = Continuous(dataset).band_pass(MU)
    epochs = eeg.cut(dataset.trials, dataset.contrast.window)

Neither a filter nor an epoch ever reaches across lost samples.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import mne
import numpy as np
import pandas as pd

from analysis.cleaning import filters
from analysis.trials.dataset import Dataset
from analysis.trials.intervals import offsets
from paradigms.contrast import Interval
from paradigms.errors import UserError

Filter = Callable[[np.ndarray, float], np.ndarray]
"""Takes (channels, samples) and the sampling rate, and filters each channel by itself."""


@dataclass(frozen=True)
class _Butterworth:
    """A zero-phase Butterworth filter. Two compare equal if they have the same band and order."""

    band: filters.Edges
    order: int

    def __call__(self, data: np.ndarray, rate: float) -> np.ndarray:
        return filters.band_pass(data, self.band, rate, self.order)


@dataclass(frozen=True)
class Continuous:
    """A dataset's usable EEG, with the steps that it goes through before it is cut.

    Each method returns a changed copy. Filters add up, but only the last ``pick`` and the last
    ``mix`` count. Nothing is computed until ``cut``, which picks, mixes, filters and regresses, in
    that order, one unbroken stretch at a time to save memory.
    """

    dataset: Dataset
    _picked_names: tuple[str, ...] = ()
    _mixing: np.ndarray | None = None
    _filters: tuple[Filter, ...] = ()
    _eog: tuple[str, ...] = ()

    def pick(self, channels: Sequence[str]) -> "Continuous":
        """Return a copy that uses these channels, in this order. Empty means all usable EEG."""
        return replace(self, _picked_names=tuple(channels))

    def mix(self, matrix: np.ndarray) -> "Continuous":
        """Return a copy whose channels are ``matrix @`` the picked channels, as for a reference.

        ``matrix`` has shape (new channels, picked channels).
        """
        return replace(self, _mixing=matrix)

    def band_pass(
        self, band: filters.Edges, order: int = filters.BUTTERWORTH_ORDER
    ) -> "Continuous":
        """Return a copy that also applies a zero-phase Butterworth filter, with edges in Hz."""
        return self.filter(_Butterworth(band, order))

    def filter(self, function: Filter) -> "Continuous":
        """Return a copy that also applies ``function(data, rate)``, after any earlier filters."""
        return replace(self, _filters=(*self._filters, function))

    def regress_eog(self) -> "Continuous":
        """Return a copy that regresses out any EOG channels, filtered like the EEG."""
        return replace(self, _eog=tuple(self.dataset.eog_channels))

    def cut(self, trials: pd.DataFrame, interval: Interval) -> np.ndarray:
        """Return epochs in volts, shape (trials, channels, samples).

        ``trials`` has the columns ``run`` and ``sample``, and ``interval`` is in seconds from that
        sample. A recording consists of unbroken stretches, separated by lost samples or pauses.
        Each epoch is cut from the stretch that holds the middle of its trial's decoding window, and
        is NaN wherever that stretch does not reach.
        """
        dataset = self.dataset
        sample_offsets = offsets(interval, dataset.rate)
        n_channels = len(self._channels) if self._mixing is None else len(self._mixing)
        epochs = np.full((len(trials), n_channels, len(sample_offsets)), np.nan)
        runs = trials["run"].to_numpy()
        zero_samples = trials["sample"].to_numpy()
        window_middles = zero_samples + round(sum(dataset.contrast.window) / 2 * dataset.rate)
        for run, recording in enumerate(dataset.recordings):
            for start, stop in recording.stretches:
                rows = np.flatnonzero(
                    (runs == run) & (window_middles >= start) & (window_middles < stop)
                )
                if len(rows) == 0:
                    continue
                data = self._processed_stretch(run, start, stop)
                for row in rows:
                    samples = zero_samples[row] + sample_offsets - start
                    recorded = (samples >= 0) & (samples < stop - start)
                    epochs[row][:, recorded] = data[:, samples[recorded]]
        return epochs

    @property
    def _channels(self) -> list[str]:
        return list(self._picked_names or self.dataset.channels)

    def _processed_stretch(self, run: int, start: int, stop: int) -> np.ndarray:
        """Return samples ``start`` to ``stop`` of a run, mixed, filtered and EOG-regressed.

        Each step is done only if it was asked for. The result has shape (channels, samples).
        """
        if self._mixing is None:
            data = self._filtered_channels(self._channels, run, start, stop)
        else:
            raw = self.dataset.recordings[run].raw
            data = self._filtered(self._mixing @ raw.get_data(self._channels, start, stop))
        if self._eog:
            eog = self._filtered_channels(list(self._eog), run, start, stop)
            data = filters.regress_out(data, eog)
        return data

    def _filtered_channels(
        self, channels: list[str], run: int, start: int, stop: int
    ) -> np.ndarray:
        """Return a stretch of recorded channels after the filters, shape (channels, samples).

        Artefact rejection, the decoder and the drift control share the ``artefact_band``, so data
        in that band are cached. Any other filter is applied anew.
        """
        cache = self.dataset.filter_cache
        shared_band = self.dataset.signal_kind.artefact_band
        is_shared = self._filters == (_Butterworth(shared_band, filters.BUTTERWORTH_ORDER),)
        data = cache.get(run, start, channels) if is_shared else None
        if data is None:
            data = self._filtered(self.dataset.recordings[run].raw.get_data(channels, start, stop))
            if is_shared:
                cache.put(run, start, channels, data)
        return data

    def _filtered(self, data: np.ndarray) -> np.ndarray:
        for function in self._filters:
            data = function(data, self.dataset.rate)
        return data


def end_to_end(dataset: Dataset, trials: pd.DataFrame) -> pd.Series:
    """Return the sample index of each trial's time zero, as if the runs were concatenated."""
    lengths = [recording.raw.n_times for recording in dataset.recordings]
    run_starts = np.cumsum([0, *lengths])
    return run_starts[trials["run"]] + trials["sample"]


def to_mne(dataset: Dataset) -> mne.BaseEpochs:
    """Return the kept trials over the decoding window, unfiltered and in volts."""
    trials = dataset.trials
    if trials.empty:
        raise UserError(
            f"No trial is usable: {dataset.counts['rejected']}. "
            "Check --events and --window, or give another run."
        )
    window = dataset.contrast.window
    info = dataset.recordings[0].raw.info
    samples = end_to_end(dataset, trials)  # MNE wants no two events at one sample.
    return mne.EpochsArray(
        Continuous(dataset).cut(trials, window),
        mne.pick_info(info, [info.ch_names.index(name) for name in dataset.channels]),
        events=np.column_stack([samples, np.zeros_like(samples), trials["label"] + 1]),
        tmin=offsets(window, dataset.rate)[0] / dataset.rate,
        event_id={name: label + 1 for label, name in enumerate(dataset.classes)},
        metadata=trials[["file", "onset", "class", "reaction_time"]].reset_index(drop=True),
        on_missing="ignore",
        verbose="error",
    )
