"""The signal that each control looks at, as far as the recording's channels and bands allow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from sklearn.covariance import shrunk_covariance

from analysis.cleaning import scalp
from analysis.cleaning.bands import BETA, EYE_MOVEMENT_BAND, MU_AND_BETA, MUSCLE_BAND, WIDE_MU, Band
from analysis.cleaning.regions import Regions, regions_of
from analysis.decoding.controls import measures
from analysis.decoding.controls.measures import Measures
from analysis.decoding.defaults import RHYTHM_PENALTY, STRONG_PENALTY
from analysis.decoding.design import Unit
from analysis.decoding.estimators.ridge import EqualPriorRidge
from analysis.decoding.estimators.scaling import Tangents, ViewScaler, WhitenedPotentials
from analysis.decoding.features import centring, rhythms
from analysis.decoding.folds import split_of
from analysis.decoding.method import Confound, Method
from analysis.decoding.wording import listed
from analysis.trials.baseline import Baseline, recorded_baseline
from analysis.trials.dataset import Dataset
from analysis.trials.intervals import interval_text

SIGNAL_NAMES = {
    Confound.DRIFT: "the EEG before the cue",
    Confound.EYES: "slow frontal activity",
    Confound.MUSCLE: "fast activity",
    Confound.ATTENTION: "posterior alpha or beta",
}
"""What each confound's control looks at."""

_RHYTHM_BANDS = (WIDE_MU, BETA)
_MUSCLE_NEEDS_RATE_HZ = 100
"""Only a higher sampling rate leaves the filter room above the muscle band."""
_FILTERED_OUT = 0.01
"""EEG has about a fifth as much power per hertz in the muscle band as in beta. With under this
share, a low-pass filter has emptied the band."""
_SHORTEST_REST_S = 0.15
"""A little under the usual baseline of an evoked design."""
_MOST_NAMED = 8
"""Channels that a summary lists by name."""
_SHRINKAGE = 1e-3
"""It keeps a covariance of dependent channels invertible, as after re-referencing."""


@dataclass(frozen=True)
class Obstacle:
    """Why a control cannot rule its confound out."""

    reason: str
    """A clause, such as "there is no EOG"."""
    remedy: str
    """A sentence on what would make it possible."""
    few_blocks: bool = False
    """Whether it lies only in the number of blocks, for which a group's participants make up."""


@dataclass(frozen=True)
class Signal:
    """One part of the EEG, ready to be tested for a difference between the classes."""

    method: Method | None = None
    """A decoder that sees only this part."""
    measures: Measures | None = None
    """Its single measures, of which the one that differs most is tested."""
    obstacle: Obstacle | None = None
    """A signal that has one may still show its confound, but its silence means nothing."""


_NO_POSITIONS = Obstacle(
    "the electrodes' positions are not known", "Give their 10–20 names with --channels."
)


class Signals:
    """Makes the signals of one dataset. Each band is filtered once, however many use it."""

    def __init__(self, dataset: Dataset) -> None:
        self._dataset = dataset
        self._covariances: dict[Band, np.ndarray] = {}

    def covariances(self, band: Band) -> np.ndarray:
        """Return the kept trials' covariances in a band, shape (trials, channels, channels)."""
        if band not in self._covariances:
            self._covariances[band] = measures.window_covariances(self._dataset, band)
        return self._covariances[band]

    @cached_property
    def regions(self) -> Regions:
        """The usable channels, by where they are."""
        return regions_of(self._dataset)

    @property
    def has_muscle_band(self) -> bool:
        """Whether the sampling rate is high enough for the muscle band."""
        return self._dataset.rate > _MUSCLE_NEEDS_RATE_HZ

    @property
    def confounds(self) -> list[Confound]:
        """The confounds of this design. Evoked responses are rightly posterior, unlike imagery."""
        if self._dataset.signal_kind.decodes_rhythms:
            return list(Confound)
        return [Confound.DRIFT, Confound.EYES, Confound.MUSCLE]

    def control(self, confound: Confound) -> Signal:
        """Return the signal in which a confound would show."""
        match confound:
            case Confound.DRIFT:
                return self._before_the_cue()
            case Confound.EYES:
                return self._slow_frontal_activity()
            case Confound.MUSCLE:
                return self._fast_activity()
            case Confound.ATTENTION:
                return self._posterior_rhythms()

    def rhythms_everywhere(self) -> Measures:
        """Return the mu and the beta power under every channel."""
        return measures.joined([self._local_power(band) for band in _RHYTHM_BANDS])

    @property
    def brain_name(self) -> str:
        """What ``brain`` is, in words."""
        kind = self._dataset.signal_kind
        names = []
        if kind.decodes_rhythms:
            is_placed = bool(self.regions.sensorimotor.channels)
            names.append("the sensorimotor rhythms" if is_placed else "mu and beta")
        if kind.decodes_potentials:
            names.append("the potentials away from the eyes")
        return listed(names)

    def brain(self) -> Signal:
        """Return the signal that the design is about, with which the controls are compared.

        For rhythms it is mu and beta over the sensorimotor strip or, if no channel is known to be
        there, at those that might be. For potentials it is the amplitudes away from the eyes.
        """
        dataset = self._dataset
        strip = self.regions.sensorimotor.channels
        parts = []
        method = None
        if dataset.signal_kind.decodes_rhythms:
            parts.append(self.rhythms_everywhere().at(strip or self.regions.unplaced))
            if strip:
                method = self._region_decoder("sensorimotor rhythms", strip)
        away = [name for name in dataset.channels if name not in self.regions.forehead]
        if dataset.signal_kind.decodes_potentials and away:
            parts.append(measures.amplitudes(dataset, away))
        return Signal(method, measures.joined(parts) if parts else None)

    def _before_the_cue(self) -> Signal:
        """Return the baseline's mu and beta. There is no task yet, so they should not differ."""
        dataset = self._dataset
        baseline = self._baseline_to_test()
        matrices = None
        if baseline is not None:
            matrices = rhythms.rest_covariances(dataset, dataset.trials, baseline, _SHORTEST_REST_S)
        if baseline is None or matrices is None:
            remedy = "Leave rest before each cue for the whole baseline, and keep it in the file."
            return Signal(obstacle=Obstacle("there is too little rest before the cues", remedy))
        # The tangent space's reference point uses no labels, so it is fitted once, on all trials.
        vectors = Tangents(scalp.pair_weights(dataset.channels)).fit_transform(matrices)
        method = Method(
            name="tangent-space before the cue",
            summary=f"{MU_AND_BETA} covariances from {interval_text(baseline.interval)}",
            extract_features=lambda _: vectors,
            classifier=EqualPriorRidge(STRONG_PENALTY),
            confound=Confound.DRIFT,
        )
        return Signal(method, measures.local_power(dataset, matrices))

    def _baseline_to_test(self) -> Baseline | None:
        """Return the baseline for the drift control, or None if there is none.

        Within a block the trial before has the same class, so its true effect must be kept out.
        In random order it has any class, and if it tells this one's, the control should say so.
        """
        dataset = self._dataset
        if split_of(dataset.trials).design.kind is Unit.BLOCK:
            return dataset.baseline
        recorded = recorded_baseline(dataset.contrast, dataset.whole_span)
        every_trial = pd.Series(True, index=dataset.trials.index)
        return Baseline(recorded, every_trial) if recorded else None

    def _slow_frontal_activity(self) -> Signal:
        """Return the slow waves at the EOG, and at the frontal channels nearest the eyes."""
        dataset = self._dataset
        frontal = self.regions.near_eyes
        obstacle = None
        if not dataset.eog_channels and not frontal.has_both_sides:
            obstacle = self._lack_of(
                "there is neither an EOG nor a left and a right frontal channel",
                "Record an EOG, or both sides of the forehead.",
            )
        channels = dataset.eog_channels + frontal.channels
        if not channels:
            return Signal(obstacle=obstacle)
        waves = measures.slow_waves(dataset, channels)
        method = Method(
            name=SIGNAL_NAMES[Confound.EYES],
            summary=f"{EYE_MOVEMENT_BAND} at {', '.join(channels)}",
            extract_features=lambda _: waves,
            transformer=WhitenedPotentials(),
            classifier=EqualPriorRidge(STRONG_PENALTY),
            confound=Confound.EYES,
        )
        return Signal(method, measures.eye_activity(dataset, waves, channels), obstacle)

    def _fast_activity(self) -> Signal:
        """Return each channel's power in the muscle band."""
        dataset = self._dataset
        if not self.has_muscle_band:
            reason = f"a sampling rate of {dataset.rate:g} Hz is too low for {MUSCLE_BAND}"
            remedy = f"Record at over {_MUSCLE_NEEDS_RATE_HZ} Hz."
            return Signal(obstacle=Obstacle(reason, remedy))
        obstacle = None
        if self._power_per_hertz(MUSCLE_BAND) < _FILTERED_OUT * self._power_per_hertz(BETA):
            reason = f"a filter has removed {MUSCLE_BAND}"
            obstacle = Obstacle(reason, "Analyse the recording as it was before that filter.")
        power = measures.log_power(self.covariances(MUSCLE_BAND), dataset.trials)
        method = Method(
            name=SIGNAL_NAMES[Confound.MUSCLE],
            summary=f"each channel's power at {MUSCLE_BAND}",
            extract_features=lambda _: power,
            transformer=ViewScaler(),
            classifier=EqualPriorRidge(STRONG_PENALTY),
            confound=Confound.MUSCLE,
        )
        return Signal(method, self._local_power(MUSCLE_BAND), obstacle)

    def _posterior_rhythms(self) -> Signal:
        """Return the decoder's rhythms at the back of the head, where attention shifts them."""
        posterior = self.regions.posterior
        obstacle = None
        if not posterior.has_both_sides:
            obstacle = self._lack_of(
                "there is no left and right pair of posterior channels",
                "Record both sides of the back of the head.",
            )
        if not posterior.channels:
            return Signal(obstacle=obstacle)
        method = self._region_decoder("posterior rhythms", posterior.channels, Confound.ATTENTION)
        return Signal(method, self.rhythms_everywhere().at(posterior.channels), obstacle)

    def _lack_of(self, reason: str, remedy: str) -> Obstacle:
        """Return the obstacle of missing channels, unless no channel's place is known at all."""
        if self.regions.unplaced == self._dataset.channels:
            return _NO_POSITIONS
        return Obstacle(reason, remedy)

    def _local_power(self, band: Band) -> Measures:
        return measures.local_power(self._dataset, self.covariances(band))

    def _power_per_hertz(self, band: Band) -> float:
        """Return the median, over trials and channels, of the power in a band over its width."""
        power = np.diagonal(self.covariances(band), axis1=1, axis2=2)
        return float(np.median(power)) / (band.high - band.low)

    def _region_decoder(
        self, name: str, channels: list[str], confound: Confound | None = None
    ) -> Method:
        """Return a decoder of the mu and beta covariances of what lies under some channels."""
        dataset = self._dataset
        rows = [dataset.channels.index(channel) for channel in channels]
        runs = centring.centring_group_numbers(dataset.trials)
        vectors_by_band = []
        for band in _RHYTHM_BANDS:
            local = measures.local_covariances(self.covariances(band))[:, rows][:, :, rows]
            invertible = shrunk_covariance(local, _SHRINKAGE)
            vectors = centring.recentred(invertible, scalp.pair_weights(channels), runs)
            vectors_by_band.append(rhythms.unit_length(vectors, runs))
        features = np.hstack(vectors_by_band)
        band_names = listed([str(band) for band in _RHYTHM_BANDS])
        where = ", ".join(channels) if len(channels) <= _MOST_NAMED else f"{len(channels)} channels"
        return Method(
            name=name,
            summary=f"{band_names} covariances at {where}, spatially decorrelated",
            extract_features=lambda _: features,
            transformer=ViewScaler(),
            classifier=EqualPriorRidge(RHYTHM_PENALTY),
            confound=confound,
        )
