"""One participant's trials: what every later stage starts from."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analysis.cleaning.cleaned import Cleaned
from analysis.trials.baseline import Baseline, baseline_of
from analysis.trials.filter_cache import FilterCache
from analysis.trials.intervals import WholeSpan, whole_span
from analysis.trials.signal_kinds import SignalKind, signal_kind_of
from paradigms.contrast import Contrast


@dataclass(frozen=True)
class Dataset(Cleaned):
    """The cleaned recordings, what is to be told apart in them, and the table of their trials."""

    contrast: Contrast
    table: pd.DataFrame
    """One row per trial, in order of run and time. Its columns:

    ``run``: the index of its recording. ``file``: that recording's name.
    ``group``: the same for all parts of a run that was resumed. It is what folds call a run.
    ``block``: the schedule's, or 0 where the file does not say.
    ``trial``: the paradigm's number, or NaN.
    ``attempt``: the serial number of its trial/start event, which tells repeats apart; or 0.
    ``class``: its name. ``label``: its index in ``classes``.
    ``onset``, ``sample``: time zero in its recording, in seconds and in samples.
    ``cue_sample``: the cue's, which is not time zero where trials count from the movement.
    ``first``, ``last``: the window's first and last sample, with the runs counted end to end.
    ``behaviour``: ``valid``, the paradigm's reason against it, or empty if the file does not say.
    ``reaction_time``: seconds, or NaN. ``outcome``: all that the paradigm stored of it.
    ``rejected``: why it is left out, or empty for a trial that is kept.
    """
    filter_cache: FilterCache = field(default_factory=FilterCache, init=False, repr=False)
    """``dataclasses.replace`` starts an empty cache, so it is never stale after the EEG changes."""

    @property
    def classes(self) -> list[str]:
        """The classes' names, in the order of their labels."""
        return list(self.contrast.classes)

    @property
    def signal_kind(self) -> SignalKind:
        """Whether the classes differ in rhythms, in potentials or in both."""
        return signal_kind_of(self.contrast)

    @cached_property
    def trials(self) -> pd.DataFrame:
        """The rows of ``table`` that are kept."""
        return kept(self.table)

    @cached_property
    def whole_span(self) -> WholeSpan:
        """The interval that figures draw, and the kept trials that were recorded throughout it."""
        return whole_span(self.recordings, self.trials, self.contrast)

    @cached_property
    def baseline(self) -> Baseline | None:
        """What the kept trials have of the contrast's baseline, or None if they have none."""
        return baseline_of(self.recordings, self.table, self.contrast, self.whole_span)

    @property
    def counts(self) -> dict[str, Any]:
        """How many trials were ``found``, ``kept``, and ``rejected`` for each reason."""
        reasons = self.table.loc[self.table["rejected"] != "", "rejected"].value_counts()
        rejected = {str(reason): int(count) for reason, count in reasons.items()}
        return {"found": len(self.table), "kept": len(self.trials), "rejected": rejected}

    def class_sizes(self, trials: pd.DataFrame) -> np.ndarray:
        """Return the number of ``trials`` (rows of the table) in each class, shape (classes,)."""
        return np.bincount(trials["label"], minlength=len(self.classes))


def kept(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of a table of trials that are not rejected."""
    return table[table["rejected"] == ""]
