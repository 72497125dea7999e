"""Fit a lighter default decoder to a calibration, through the filter that live decoding uses."""

import numpy as np
from sklearn.base import clone

from analysis.decoding.cross_validation import examples, held_out, require_trials
from analysis.decoding.defaults import RHYTHM_PENALTY
from analysis.decoding.estimators.ridge import EqualPriorRidge
from analysis.decoding.estimators.scaling import UnitViews
from analysis.decoding.estimators.tangents import RhythmFeatures, centre_of
from analysis.decoding.evidence import LEVEL, PermutationTest, Score
from analysis.decoding.features.centring import centring_groups, centring_runs
from analysis.decoding.method import Method
from analysis.decoding.verdict import FEWEST_TO_CONCLUDE
from analysis.live.decoder import CausalFilter
from analysis.live.model import Model
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous
from paradigms.errors import UserError


def train(dataset: Dataset, test: PermutationTest) -> tuple[Model, Score, list[str]]:
    """Return the model, its held-out score, and warnings."""
    if not dataset.signal_kind.has_rhythms:
        raise UserError(
            f"A model decodes rhythms, and the classes of {dataset.paradigm} differ in their "
            "potentials. Calibrate with arrow-cues or leg-imagery."
        )
    if dataset.reference or dataset.eyes:
        raise UserError(
            "The live decoder sees the EEG as it is recorded. Train without --reference and --eyes."
        )
    trials, window = dataset.trials, dataset.contrast.window
    features, labels = RhythmFeatures(dataset.channels, dataset.rate), trials["label"].to_numpy()
    require_trials(dataset, trials, "Training")
    epochs = (
        Continuous(dataset)
        .filter(lambda volts, rate: CausalFilter(rate)(volts))
        .cut(trials, window)
    )
    views, vectors = features.covariances(epochs), np.empty((len(trials), sum(features.sizes)))
    for own, around in centring_groups(centring_runs(trials)):
        centres = [centre_of(view[around]) for view in views]  # The model keeps the last run's.
        vectors[own] = features.vectors([view[own] for view in views], centres)
    method = Method(
        "tangent-space",
        "8–30 Hz covariances, plain and time-delayed, in the Riemannian tangent space",
        lambda _: vectors,
        EqualPriorRidge(RHYTHM_PENALTY),
        UnitViews(features.sizes),
    )
    score = held_out(method, examples(method, dataset), test)

    scaler = clone(method.features).fit(vectors)
    ridge = clone(method.classifier).fit(scaler.transform(vectors), labels)
    first = dataset.recordings[0]
    about = {
        "paradigm": dataset.paradigm,
        "participant": dataset.participant,
        "simulated": first.simulated,
        "score": score.to_json(),
        "columns": [] if first.labelled else [*map(first.raw.ch_names.index, dataset.channels)],
    }
    weights = ridge.coef_ * scaler.scale_
    model = Model(
        dataset.channels,
        dataset.rate,
        dataset.classes,
        window,
        centres,
        weights,
        ridge.intercept_,
        about,
    )
    return model, score, [*dataset.warnings, *_doubts(score)]


def _doubts(score: Score) -> list[str]:
    if score.p_value is None:
        why = "The classes follow time, so this score may be no better than chance"
    elif score.p_value >= LEVEL or score.balanced_accuracy <= score.chance:
        why = "This score is no better than chance"
    elif score.confusion.sum(axis=1).min() < FEWEST_TO_CONCLUDE:
        why = f"A class has under {FEWEST_TO_CONCLUDE} trials, so this score may be luck"
    else:
        return []
    return [f"{why}, and feedback from the model could be noise. Record more calibration."]
