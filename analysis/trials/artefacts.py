"""Reject trials with artefacts, and channels that fail again and again. No labels are used."""

from dataclasses import replace

import numpy as np
from scipy import stats

from analysis.omissions import Omission
from analysis.trials.dataset import Dataset
from analysis.trials.epoching import Continuous

# The rule for an outlier, as multiples of a channel's median amplitude in its run. They are
# choices of ours, and the methods text quotes them.
LOUD = 3.0
ALWAYS_LOUD = 6.0
QUIET = 0.05
OUTLYING = 4.0
"""In robust standard deviations of the log amplitude."""

# The rule for an intermittent channel, also ours.
_MOST_SHARE_LOST = 0.05
"""A channel that alone spoils more of the trials than this is left out in their place."""
_MOST_TRIALS_LOST = 3
"""In a short recording, it may spoil this many all the same."""
_FEWEST_CHANNELS_LEFT = 2
_MOST_SHARE_DROPPED = 0.25
_MOST_SHARE_FAILING_TOGETHER = 0.2
"""If more of the channels fail in one trial, the cause is a movement and not an electrode."""
_WIDEST_SWING = 8.0
"""Of a channel's amplitude against the others', between its 10th and its 90th percentile."""
_FEWEST_TRIALS_FOR_SWING = 10
_TINY_VOLTS = 1e-15


def reject_artefacts(dataset: Dataset) -> Dataset:
    """Return the dataset without its intermittent channels, and with artefact trials rejected.

    An intermittent channel is one that often has an outlying amplitude while most others do not. A
    trial is an artefact if any remaining channel's amplitude is an outlier in its run.
    """
    trials_by_run = [trials for _, trials in dataset.trials.groupby("run")]
    if not trials_by_run:
        return dataset
    kind = dataset.signal_kind
    eeg = Continuous(dataset).band_pass(kind.artefact_band)
    if kind.regress_eog:
        eeg = eeg.regress_eog()
    levels_by_run = [
        log_amplitudes(eeg.cut(trials, dataset.contrast.window)) for trials in trials_by_run
    ]
    intermittent = intermittent_channels(levels_by_run)

    table = dataset.table.copy()
    for trials, run_levels in zip(trials_by_run, levels_by_run, strict=True):
        remaining_outliers = np.delete(outliers(run_levels), list(intermittent), axis=1)
        table.loc[trials.index[remaining_outliers.any(axis=1)], "rejected"] = "artefact"

    failures = {dataset.channels[row]: count for row, count in intermittent.items()}
    warnings = [
        Omission(
            f"{name} is intermittent: it alone is far too loud or too quiet in {count} of "
            f"{len(dataset.trials)} trials. The channel is left out, and those trials are kept."
        )
        for name, count in failures.items()
    ]
    result = replace(
        dataset,
        table=table,
        channels=[name for name in dataset.channels if name not in failures],
        left_out=dataset.left_out | dict.fromkeys(failures, "intermittent"),
        warnings=[*dataset.warnings, *warnings],
    )
    result.filter_cache.take_over(dataset.filter_cache)  # The decoder needs the same band next.
    return result


def log_amplitudes(epochs: np.ndarray) -> np.ndarray:
    """Return the log standard deviation over time of (trials, channels, samples) epochs.

    The result has shape (trials, channels).
    """
    return np.log(np.maximum(epochs.std(axis=-1), _TINY_VOLTS))


def outliers(levels: np.ndarray) -> np.ndarray:
    """Flag the outliers among one run's log amplitudes, shape (trials, channels).

    An amplitude is an outlier if it is over ``LOUD`` times its channel's median and also
    ``OUTLYING`` robust standard deviations above it. The second condition is needed because normal
    rhythms can meet the first. Over ``ALWAYS_LOUD`` or under ``QUIET`` times the median, it is an
    outlier whatever the spread.
    """
    above_median = levels - np.median(levels, axis=0)
    spread = stats.median_abs_deviation(levels, axis=0, scale="normal")
    limit = np.clip(OUTLYING * spread, np.log(LOUD), np.log(ALWAYS_LOUD))
    return (above_median > limit) | (above_median < np.log(QUIET))


def intermittent_channels(runs: list[np.ndarray]) -> dict[int, int]:
    """Map the index of each channel that often fails by itself to its number of failed trials.

    ``runs`` holds each run's log amplitudes, shape (trials, channels). A channel fails in a trial
    if its amplitude is an outlier. Dropping such a channel costs less than dropping those trials.
    The worst channels come first, and only a limited share of the channels is ever returned.
    """
    fails = np.concatenate([outliers(levels) | _far_from_other_channels(levels) for levels in runs])
    n_trials, n_channels = fails.shape

    # Trials in which many channels fail do not count: the cause is a movement, not an electrode.
    most_together = max(1, int(_MOST_SHARE_FAILING_TOGETHER * n_channels))
    few_fail = fails.sum(axis=1) <= most_together
    fails_alone = fails[few_fail].sum(axis=0)

    most_dropped = max(1, int(_MOST_SHARE_DROPPED * n_channels))
    most_dropped = max(0, min(most_dropped, n_channels - _FEWEST_CHANNELS_LEFT))
    tolerated = max(_MOST_TRIALS_LOST, _MOST_SHARE_LOST * n_trials)
    worst_first = np.argsort(-fails_alone, kind="stable")
    return {
        int(channel): int(fails[:, channel].sum())
        for channel in worst_first[:most_dropped]
        if fails_alone[channel] > tolerated
    }


def _far_from_other_channels(levels: np.ndarray) -> np.ndarray:
    """Flag where a channel of widely varying amplitude is far from the median of all channels.

    ``levels`` is one run's log amplitudes, and the flags have its shape, (trials, channels). This
    finds a channel that is bad in most trials, so that its own median is abnormal too.
    """
    n_trials, n_channels = levels.shape
    if n_channels <= 2 or n_trials < _FEWEST_TRIALS_FOR_SWING:
        return np.zeros(levels.shape, dtype=bool)
    relative_levels = levels - np.median(levels, axis=1, keepdims=True)
    low, high = np.percentile(relative_levels, [10, 90], axis=0)
    varies_widely = high - low > np.log(_WIDEST_SWING)
    # Of a channel's two percentiles, the one nearer the other channels is taken as normal.
    normal_distance = np.minimum(np.abs(low), np.abs(high))
    return varies_widely & (np.abs(relative_levels) > normal_distance + np.log(_WIDEST_SWING) / 2)
