"""One participant's trials: what every later stage starts from."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from analysis.cleaning.cleaned import Cleaned
from paradigms.contrast import Contrast


@dataclass(frozen=True)
class Dataset(Cleaned):
    contrast: Contrast
    table: pd.DataFrame
    """A row a trial, in order of run and time.

    ``run`` indexes the recordings, and ``group`` is the same for the parts of a resumed run.
    ``block`` is the schedule's, or 0 where the file does not say.
    ``label`` indexes the classes, and ``sample`` is the event's.
    ``first`` and ``last`` are the window's samples, with the runs counted end to end.
    ``rejected`` is the reason, or empty for a trial that is kept. ``behaviour`` is ``valid``, the
    paradigm's reason against the trial, or empty where the file does not say.
    """

    @property
    def classes(self) -> list[str]:
        return list(self.contrast.classes)

    @property
    def trials(self) -> pd.DataFrame:
        """The rows that are kept."""
        return kept(self.table)

    @property
    def counts(self) -> dict[str, Any]:
        reasons = self.table.loc[self.table["rejected"] != "", "rejected"].value_counts()
        rejected = {str(reason): int(count) for reason, count in reasons.items()}
        return {"found": len(self.table), "kept": len(self.trials), "rejected": rejected}


def kept(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["rejected"] == ""]
