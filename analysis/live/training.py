"""Fit a lighter default decoder to a calibration, through the filter that live decoding uses."""

from typing import NamedTuple

import numpy as np
from sklearn.base import clone

from analysis.cleaning.bands import MU_AND_BETA
from analysis.decoding.cross_validation import prepare_examples, require_trials, score_held_out
from analysis.decoding.defaults import RHYTHM_PENALTY
from analysis.decoding.estimators.ridge import EqualPriorRidge
from analysis.decoding.estimators.scaling import ViewScaler
from analysis.decoding.estimators.tangents import PlainAndDelayed, RhythmFeatures, centre_of
from analysis.decoding.evidence import (
    FEWEST_TO_CONCLUDE,
    SIGNIFICANCE_LEVEL,
    PermutationTest,
    Score,
)
from analysis.decoding.features.centring import centring_group_numbers, group_masks
from analysis.decoding.method import Method
from analysis.live.decoder import CausalFilter
from analysis.live.model import About, Model
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from paradigms.errors import UserError


class Trained(NamedTuple):
    """A model that was fitted to all of a calibration, and how far to trust it."""

    model: Model
    score: Score
    """The same decoder's score on held-out trials."""
    warnings: list[str]


def train(dataset: Dataset, test: PermutationTest) -> Trained:
    """Score the live decoder on a calibration's held-out trials, and then fit it to all of them."""
    _require_suitable(dataset)
    features = RhythmFeatures(dataset.channels, dataset.rate)
    vectors, last_centres = _tangent_vectors(dataset, features)
    method = Method(
        name="tangent-space",
        summary=f"{MU_AND_BETA} covariances, plain and time-delayed, "
        "in the Riemannian tangent space",
        extract_features=lambda _trials: vectors,
        # This gives the plain and the delayed features equal total variance.
        transformer=ViewScaler(features.sizes),
        classifier=EqualPriorRidge(RHYTHM_PENALTY),
    )
    data = prepare_examples(method, dataset)
    score = score_held_out(method, data, test)

    scaler = clone(method.transformer).fit(vectors)
    ridge = clone(method.classifier).fit(scaler.transform(vectors), data.labels)
    model = Model(
        channels=dataset.channels,
        rate=dataset.rate,
        classes=dataset.classes,
        window=dataset.contrast.window,
        centres=last_centres,
        weights=ridge.coef_ * scaler.scale_,  # The scaling is folded in, so the model needs none.
        intercepts=ridge.intercept_,
        about=_about(dataset, score),
    )
    return Trained(model, score, [*dataset.warnings, *_warnings_about(score)])


def _require_suitable(dataset: Dataset) -> None:
    """Raise ``UserError`` unless a live decoder can be trained on the dataset.

    Its classes must differ in their rhythms, its EEG must be neither re-referenced nor corrected
    for eye movements, and each class must have enough trials.
    """
    if not dataset.signal_kind.decodes_rhythms:
        raise UserError(
            f"A model decodes rhythms, and the classes of {dataset.paradigm} differ in their "
            "potentials. Calibrate with arrow-cues or leg-imagery."
        )
    if dataset.reference or dataset.eye_removal:
        raise UserError(
            "The live decoder sees the EEG as it is recorded. Train without --reference and --eyes."
        )
    require_trials(dataset, dataset.trials, "Training")


def _tangent_vectors(
    dataset: Dataset, extractor: RhythmFeatures
) -> tuple[np.ndarray, PlainAndDelayed]:
    """Return the trials' tangent vectors, shape (trials, features), and the last run's centres.

    The EEG goes through the live decoder's causal filter. A run's centres are the mean covariances
    at which its tangent space is taken. Live decoding starts from those of the last run.
    """
    trials = dataset.trials
    eeg = Continuous(dataset).filter(lambda volts, rate: CausalFilter(rate)(volts))
    # Covariances of the channels as they are, and of the motor ones with time-delayed copies.
    plain, delayed = extractor.covariances(eeg.cut(trials, dataset.contrast.window))
    vectors = np.empty((len(trials), sum(extractor.sizes)))
    centres_by_run = []
    # A group is usually a run. It is centred on its own trials, or on all if it has very few.
    for group in group_masks(centring_group_numbers(trials)):
        centres = PlainAndDelayed(
            centre_of(plain[group.centred_on]), centre_of(delayed[group.centred_on])
        )
        centres_by_run.append(centres)
        covariances = PlainAndDelayed(plain[group.trials], delayed[group.trials])
        vectors[group.trials] = extractor.vectors(covariances, centres)
    return vectors, centres_by_run[-1]


def _about(dataset: Dataset, score: Score) -> About:
    """Return what a model's file says of the calibration that it was trained on."""
    recording = dataset.recordings[0]
    columns = []
    if not recording.labelled:  # With no channel labels, a live stream is matched by position.
        columns = [recording.raw.ch_names.index(name) for name in dataset.channels]
    return About(
        paradigm=dataset.paradigm,
        participant=dataset.participant,
        simulated=recording.simulated,
        score=score.to_json(),
        columns=columns,
    )


def _warnings_about(score: Score) -> list[str]:
    """Return a list of one warning if the score does not show that the decoder works, else []."""
    class_sizes = score.confusion.sum(axis=1)
    if score.p_value is None:  # The order of the trials allowed no permutation test.
        why = "The classes follow time, so this score may be no better than chance"
    elif score.p_value >= SIGNIFICANCE_LEVEL or score.balanced_accuracy <= score.chance:
        why = "This score is no better than chance"
    elif class_sizes.min() < FEWEST_TO_CONCLUDE:
        why = f"A class has under {FEWEST_TO_CONCLUDE} trials, so this score may be luck"
    else:
        return []
    return [f"{why}, and feedback from the model could be noise. Record more calibration."]
