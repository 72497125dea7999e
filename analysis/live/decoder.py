"""Decoding as samples arrive. Nothing here knows a label, or looks ahead."""

from typing import NamedTuple

import numpy as np
from pyriemann.geometry.geodesic import geodesic_riemann
from scipy import signal

from analysis.cleaning.bands import MU_AND_BETA
from analysis.cleaning.filters import BUTTERWORTH_ORDER
from analysis.decoding.estimators.tangents import PlainAndDelayed, RhythmFeatures
from analysis.live.model import Model

# All these are choices of ours.
BAR_SECONDS = 1.25
"""The feedback bar follows this much of the newest EEG. A trial uses the model's window."""
_SPARE_SECONDS = 10.0
"""This much EEG is kept beyond the length of the model's window, for a cue reported late."""
_GAP_SECONDS = 1.0
"""Samples further apart than this have a break in the stream between them."""
_CALIBRATION_TRIALS = 4
"""At first, the calibration's centre counts as this many trials."""
_REMEMBERED_TRIALS = 30
"""The centre follows about this many of the latest trials, and older ones fade."""
_FLAT_VARIANCE = 1e-20
"""In V², summed over the channels. EEG with no more than this has gone flat."""


class CausalFilter:
    """A mu and beta band-pass that keeps its state, so the output is the same for any chunking."""

    def __init__(self, rate: float) -> None:
        self._sections = signal.butter(
            BUTTERWORTH_ORDER, MU_AND_BETA, "bandpass", fs=rate, output="sos"
        )
        self._state: np.ndarray | None = None
        self._last_sample = np.empty(0)

    def __call__(self, volts: np.ndarray) -> np.ndarray:
        """Filter the next chunk, shape (channels, samples), continuing from the previous chunk."""
        if self._state is None:
            # Start as if the first value had always been there, or its large offset would ring.
            self._last_sample = np.nan_to_num(volts[:, 0], posinf=0.0, neginf=0.0)
            unit_state = signal.sosfilt_zi(self._sections)  # (sections, 2), for a constant of 1
            self._state = unit_state[:, np.newaxis] * self._last_sample[:, np.newaxis]
        if not np.isfinite(volts).all():  # One NaN would stay in the state for good.
            volts = _forward_filled(volts, self._last_sample)
        filtered, self._state = signal.sosfilt(self._sections, volts, zi=self._state)
        self._last_sample = volts[:, -1]
        return filtered


def _forward_filled(volts: np.ndarray, previous_sample: np.ndarray) -> np.ndarray:
    """Replace each NaN or infinity in (channels, samples) by its channel's last finite value.

    ``previous_sample``, shape (channels,), is finite and came just before ``volts``.
    """
    extended = np.column_stack([previous_sample, volts])
    index_if_finite = np.where(np.isfinite(extended), np.arange(extended.shape[1]), 0)
    last_finite_index = np.maximum.accumulate(index_if_finite, axis=1)
    return np.take_along_axis(extended, last_finite_index, axis=1)[:, 1:]


class Output(NamedTuple):
    """What the decoder made of one window of EEG."""

    time: float
    """The time of the newest sample in the window."""
    scores: np.ndarray
    """One score per class. The highest wins."""
    trial: int = 0
    """The number of the trial that it decides, or 0 for an update of the feedback bar."""


class _Cue(NamedTuple):
    trial: int
    time: float


class LiveDecoder:
    """Applies a model to a stream of EEG: to its newest samples, and to the window after each cue.

    Times are seconds on the stream's clock.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._features = RhythmFeatures(model.channels, model.rate)
        self._filter = CausalFilter(model.rate)
        self._centres = model.centres
        self._n_decided = 0
        self._waiting_cues: list[_Cue] = []
        # The newest filtered EEG, shape (channels, samples), and each sample's time.
        self._samples = np.empty((len(model.channels), 0))
        self._times = np.empty(0)

    def cue(self, trial: int, time: float) -> None:
        """Note when a trial's cue came. ``feed`` decides that trial once its window is complete."""
        self._waiting_cues.append(_Cue(trial, time))

    def feed(self, volts: np.ndarray, stamps: np.ndarray) -> list[Output]:
        """Add new EEG, and return a decision for each trial whose window is now complete.

        ``volts`` has shape (channels, samples), and ``stamps`` is each sample's time in seconds.
        """
        if len(stamps) == 0:
            return []
        self._append(volts, stamps)
        decisions = self._decide_complete_trials()
        start, end = self._model.window
        n_kept = round((_SPARE_SECONDS + (end - start)) * self._model.rate)
        self._samples = self._samples[:, -n_kept:]
        self._times = self._times[-n_kept:]
        return decisions

    def now(self) -> Output | None:
        """Decode the newest ``BAR_SECONDS`` of EEG, for the feedback bar.

        Return None if less EEG than that has arrived, or if it is flat.
        """
        n_samples = round(BAR_SECONDS * self._model.rate)
        if len(self._times) < n_samples:
            return None
        covariances = self._covariances(self._samples[:, -n_samples:])
        if covariances is None:
            return None
        return Output(float(self._times[-1]), self._scores(covariances))

    def _append(self, volts: np.ndarray, stamps: np.ndarray) -> None:
        """Filter new (channels, samples), and add them and their times to the EEG that is kept."""
        previous_time = self._times[-1] if len(self._times) else stamps[0]
        # The stamps of samples that come in bursts can step backwards, which times must not.
        times = np.maximum.accumulate(np.append(previous_time, stamps))
        first_after_gaps = np.flatnonzero(np.diff(times) > _GAP_SECONDS)
        filtered = []
        for index, stretch in enumerate(np.split(volts, first_after_gaps, axis=1)):
            if index > 0:  # The filter starts afresh after each gap.
                self._filter = CausalFilter(self._model.rate)
            if stretch.size:
                filtered.append(self._filter(stretch))
        self._samples = np.hstack([self._samples, *filtered])
        self._times = np.append(self._times, times[1:])

    def _decide_complete_trials(self) -> list[Output]:
        """Classify, in order, each waiting trial whose window of EEG has arrived.

        Each decision moves the reference covariances towards that trial's. A trial gets no
        decision if its EEG is flat, or if a gap in the stream made its window end too late.
        """
        start, end = self._model.window
        n_samples = round((end - start) * self._model.rate)
        decisions = []
        while self._waiting_cues:
            cue = self._waiting_cues[0]
            first = int(np.searchsorted(self._times, cue.time + start))
            stop = first + n_samples
            if stop > len(self._times):
                break
            self._waiting_cues.pop(0)
            last_time = float(self._times[stop - 1])
            ends_in_time = last_time < cue.time + end + _GAP_SECONDS
            covariances = self._covariances(self._samples[:, first:stop])
            if covariances is not None and ends_in_time:
                decisions.append(Output(last_time, self._scores(covariances), cue.trial))
                self._move_centres(covariances)
        return decisions

    def _covariances(self, samples: np.ndarray) -> PlainAndDelayed | None:
        """Return the plain and the time-delayed covariance of filtered (channels, samples).

        Return None if the EEG is flat.
        """
        covariances = self._features.covariances(samples)
        has_signal = all(np.trace(matrix) > _FLAT_VARIANCE for matrix in covariances)
        return covariances if has_signal else None

    def _scores(self, covariances: PlainAndDelayed) -> np.ndarray:
        """Return the linear model's score for each class, from one window's covariances.

        They are first mapped to the tangent space at the current reference covariances.
        """
        vector = self._features.vectors(covariances, self._centres)
        return self._model.weights @ vector + self._model.intercepts

    def _move_centres(self, trial: PlainAndDelayed) -> None:
        """Move the tangent space's reference covariances towards a trial's, to follow drift.

        They are a running Riemannian mean, which starts from the calibration's. The step shrinks
        with each trial until it reaches a floor, and from then on older trials fade.
        """
        self._n_decided += 1
        step = 1 / min(self._n_decided + _CALIBRATION_TRIALS, _REMEMBERED_TRIALS)
        self._centres = PlainAndDelayed(
            plain=geodesic_riemann(self._centres.plain, trial.plain, step),
            delayed=geodesic_riemann(self._centres.delayed, trial.delayed, step),
        )
