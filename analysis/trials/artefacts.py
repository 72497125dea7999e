"""Reject trials with artefacts, and channels that fail again and again. No label is seen."""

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

    A trial is an artefact if any remaining channel's amplitude is an outlier in its run.
    """
    runs = [trials for _, trials in dataset.trials.groupby("run")]
    if not runs:
        return dataset
    kind = dataset.signal_kind
    eeg = Continuous(dataset).band_pass(kind.artefact_band)
    if kind.regress_eog:
        eeg = eeg.regress_eog()
    levels = [log_amplitudes(eeg.cut(trials, dataset.contrast.window)) for trials in runs]
    intermittent = intermittent_channels(levels)

    table = dataset.table.copy()
    for trials, level in zip(runs, levels, strict=True):
        in_other_channels = np.delete(outliers(level), list(intermittent), axis=1)
        table.loc[trials.index[in_other_channels.any(axis=1)], "rejected"] = "artefact"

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
    """Return (trials, channels): the log standard deviation of (trials, channels, samples)."""
    return np.log(np.maximum(epochs.std(axis=-1), _TINY_VOLTS))


def outliers(levels: np.ndarray) -> np.ndarray:
    """Flag the outliers among one run's log amplitudes, shape (trials, channels).

    An outlier is over ``LOUD`` times its channel's median and ``OUTLYING`` robust standard
    deviations above it; rhythms alone can swing that far, hence the second condition.
    Over ``ALWAYS_LOUD`` or under ``QUIET`` times the median, it is one whatever the spread.
    """
    above_median = levels - np.median(levels, axis=0)
    spread = stats.median_abs_deviation(levels, axis=0, scale="normal")
    limit = np.clip(OUTLYING * spread, np.log(LOUD), np.log(ALWAYS_LOUD))
    return (above_median > limit) | (above_median < np.log(QUIET))


def intermittent_channels(runs: list[np.ndarray]) -> dict[int, int]:
    """Map the index of each channel that often fails by itself to its number of failed trials.

    ``runs`` holds each run's log amplitudes, shape (trials, channels). Losing such a channel is
    cheaper than losing those trials. The worst come first, and most channels always remain.
    """
    fails = np.concatenate([outliers(levels) | _far_from_other_channels(levels) for levels in runs])
    n_trials, n_channels = fails.shape

    # A movement shakes many channels at once, and is no fault of theirs.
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
    """Flag the trials in which a widely swinging channel is far from the other channels.

    ``levels`` is one run's log amplitudes, and the flags have its shape, (trials, channels).
    This finds a channel that is bad in most trials, whose own median is then no guide.
    """
    n_trials, n_channels = levels.shape
    if n_channels <= 2 or n_trials < _FEWEST_TRIALS_FOR_SWING:
        return np.zeros(levels.shape, dtype=bool)
    against_others = levels - np.median(levels, axis=1, keepdims=True)
    low, high = np.percentile(against_others, [10, 90], axis=0)
    swings = high - low > np.log(_WIDEST_SWING)
    # Of the two ends of its swing, the one nearer the other channels is taken as normal.
    when_normal = np.minimum(np.abs(low), np.abs(high))
    return swings & (np.abs(against_others) > when_normal + np.log(_WIDEST_SWING) / 2)
