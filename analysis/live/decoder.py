"""Decoding as samples arrive. Nothing here knows a label, or looks ahead."""

from typing import NamedTuple

import numpy as np
from pyriemann.geometry.geodesic import geodesic_riemann
from scipy import signal

from analysis.cleaning.bands import MU_AND_BETA
from analysis.decoding.estimators.tangents import RhythmFeatures
from analysis.live.model import Model

BAR_SECONDS = 1.25
"""The bar follows this much of the newest EEG. A trial's decision uses the model's window."""
_KEPT_SECONDS = 10.0
_GAP_SECONDS = 1.0
_CALIBRATION_TRIALS, _REMEMBERED_TRIALS = 4, 30
"""At first the calibration's centre counts as so many trials. Later, old trials fade."""


class CausalFilter:
    """The decoder's band, with a state, so that chunks of any size give the same samples."""

    def __init__(self, rate: float) -> None:
        self._sections = signal.butter(4, MU_AND_BETA, "bandpass", fs=rate, output="sos")
        self._state: np.ndarray | None = None
        self._last = np.empty(0)

    def __call__(self, volts: np.ndarray) -> np.ndarray:
        """Take (channels, samples)."""
        if self._state is None:  # As if the first value had always been there: offsets are large.
            self._last = np.nan_to_num(volts[:, 0], posinf=0.0, neginf=0.0)
            self._state = signal.sosfilt_zi(self._sections)[:, None] * self._last[:, None]
        if not np.isfinite(volts).all():  # One NaN would stay in the state for good.
            held = np.column_stack([self._last, volts])
            source = np.maximum.accumulate(np.isfinite(held) * np.arange(held.shape[1]), axis=1)
            volts = np.take_along_axis(held, source, axis=1)[:, 1:]
        filtered, self._state = signal.sosfilt(self._sections, volts, zi=self._state)
        self._last = volts[:, -1]
        return filtered


class Output(NamedTuple):
    time: float
    """Of the newest sample that it used."""
    scores: np.ndarray
    """One a class. The highest wins."""
    trial: int = 0
    """The trial that it decides; 0 for the bar."""


class LiveDecoder:
    def __init__(self, model: Model) -> None:
        self._model, self._features = model, RhythmFeatures(model.channels, model.rate)
        self._filter, self._centres, self._trials = CausalFilter(model.rate), model.centres, 0
        self._samples, self._times = np.empty((len(model.channels), 0)), np.empty(0)
        self._cues: list[tuple[int, float]] = []

    def cue(self, trial: int, time: float) -> None:
        self._cues.append((trial, time))

    def feed(self, volts: np.ndarray, stamps: np.ndarray) -> list[Output]:
        """Take (channels, samples). Return the decisions of the trials that they complete."""
        if not len(stamps):
            return []
        # Stamps of bursts step backwards.
        before = self._times[-1] if len(self._times) else stamps[0]
        times = np.maximum.accumulate(np.append(before, stamps))
        gaps = np.flatnonzero(np.diff(times) > _GAP_SECONDS)
        parts = [self._samples]
        for index, part in enumerate(np.split(volts, gaps, axis=1)):
            self._filter = CausalFilter(self._model.rate) if index else self._filter
            parts += [self._filter(part)] if part.size else []
        self._samples, self._times = np.hstack(parts), np.append(self._times, times[1:])
        decisions = self._decide()
        kept = round((_KEPT_SECONDS + np.ptp(self._model.window)) * self._model.rate)
        self._samples, self._times = self._samples[:, -kept:], self._times[-kept:]
        return decisions

    def now(self) -> Output | None:
        """Decode the newest samples."""
        count = round(BAR_SECONDS * self._model.rate)
        if len(self._times) < count or not (views := self._views(self._samples[:, -count:])):
            return None
        return Output(float(self._times[-1]), self._scores(views))

    def _decide(self) -> list[Output]:
        (start, end), decisions = self._model.window, []
        count = round((end - start) * self._model.rate)
        while self._cues:
            trial, time = self._cues[0]
            first = int(np.searchsorted(self._times, time + start))
            if first + count > len(self._times):
                break
            self._cues.pop(0)
            last = float(self._times[first + count - 1])
            views = self._views(self._samples[:, first : first + count])
            if views and last < time + end + _GAP_SECONDS:
                decisions.append(Output(last, self._scores(views), trial))
                self._adapt(views)
        return decisions

    def _views(self, samples: np.ndarray) -> list[np.ndarray]:
        """Return nothing for EEG that has gone flat."""
        views = list(self._features.covariances(samples))
        return views if all(np.trace(view) > 1e-20 for view in views) else []

    def _scores(self, views: list[np.ndarray]) -> np.ndarray:
        vector = self._features.vectors(views, self._centres)
        return self._model.weights @ vector + self._model.intercepts

    def _adapt(self, views: list[np.ndarray]) -> None:
        self._trials += 1
        share = 1 / min(self._trials + _CALIBRATION_TRIALS, _REMEMBERED_TRIALS)
        self._centres = [
            geodesic_riemann(c, view, share) for c, view in zip(self._centres, views, strict=True)
        ]
