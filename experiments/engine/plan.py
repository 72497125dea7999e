"""What is to be played, to whom, and on what."""

import re
import zlib
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

import paradigms
from hardware.rig import Rig
from paradigms.base import Paradigm
from paradigms.contrast import fewest_blocks, more_blocks
from paradigms.schedule import Block, Trial


class Continuation(TypedDict):
    """Where a later part of a run picks up, as its header stores it."""

    run: int
    """The run number of the first part."""
    item: int
    """The item at which this part starts."""


@dataclass(frozen=True)
class Plan:
    """A request with every value settled.

    An *item* is a trial or a period (a rest or a free series). Items count from 1 through the run.
    """

    source: str
    """A paradigm's name, or the absolute path of its file."""
    participant: str
    session: int
    protocol: Any
    rig: Rig
    seed: int
    out: Path
    """The data folder."""
    simulate: bool
    effect: float
    """How much class information simulated EEG has: 0 is none, and 1 a clear responder's."""
    pilot: bool
    feedback: Path | None = None
    """The model file, for a run with feedback."""
    continues: Continuation | None = None
    """None unless this is a later part of a run."""

    @property
    def first_item(self) -> int:
        """The number of the first trial or period to play: 1, unless a run is continued."""
        return self.continues["item"] if self.continues else 1

    @property
    def folder(self) -> Path:
        """The BIDS folder of the run's files."""
        return self.out / f"sub-{self.participant}" / f"ses-{self.session:02d}" / "eeg"

    @property
    def prefix(self) -> str:
        """How the names of the run's files start, up to the run number."""
        task = self.name.replace("-", "")
        return f"sub-{self.participant}_ses-{self.session:02d}_task-{task}_run-"

    @property
    def name(self) -> str:
        """The paradigm's name, such as ``arrow-cues``."""
        return paradigms.name_of(self.source)

    @cached_property
    def paradigm(self) -> Paradigm[Any]:
        """The paradigm, loaded on first use."""
        return paradigms.find(self.source)

    @property
    def key_channels(self) -> tuple[str, ...]:
        """The labels of the channels that matter most: the paradigm's, then the rig's."""
        return (*self.paradigm.key_channels, *self.rig.eeg.channels)

    @property
    def participant_number(self) -> int:
        """A number for the participant: the one that ends the id, or else a checksum of the id."""
        digits = re.search(r"\d+$", self.participant)
        if digits:
            return int(digits[0])
        return zlib.crc32(self.participant.lower().encode())

    def schedule(self) -> list[Block]:
        """Return the run's blocks of trials. They follow from the seed, so every call agrees."""
        # The index of the counterbalanced order: it rises by one per participant and per session.
        order = (self.participant_number - 1) + (self.session - 1)
        return self.paradigm.schedule(self.protocol, np.random.default_rng(self.seed), order)

    def items(self) -> list[Trial]:
        """Return every trial and period of the schedule, in order."""
        return [trial for block in self.schedule() for trial in block.trials]

    def design_warning(self) -> str:
        """Return a warning if the analysis will be unable to give a p-value, or else ``""``.

        That happens in a block design (one class per block) if a class has too few blocks for a
        permutation test.
        """
        if self.name == paradigms.TIMING:  # The hardware timing test has no classes.
            return ""
        blocks_per_class: Counter[str] = Counter()
        for block in self.schedule():
            if block.practice:
                continue
            conditions = {trial.condition for trial in block.trials if not trial.period}
            if len(conditions) > 1:  # Classes are mixed within a block, so it is no block design.
                return ""
            blocks_per_class.update(conditions)
        n_classes = len(blocks_per_class)
        if n_classes < 2 or min(blocks_per_class.values()) >= fewest_blocks(n_classes):
            return ""
        remedy = more_blocks(self.paradigm.contrast(self.protocol))
        return f"The classes come in so few blocks that the analysis will have no p-value. {remedy}"

    def trial_count(self) -> int:
        """Return the number of trials, including practice. Periods, such as rests, do not count."""
        return len([item for item in self.items() if not item.period])

    def item_seconds(self) -> list[float]:
        """Return the planned seconds of each trial or period, with the gap after it."""
        return [item.seconds + item.gap for item in self.items()]
