"""A schedule with the numbers that its blocks, trials and periods carry in a run's files."""

from collections.abc import Sequence
from dataclasses import dataclass

from paradigms.schedule import Block, Trial


@dataclass(frozen=True)
class Item:
    """A trial or a period, at its place in the run."""

    trial: Trial
    number: int
    """Counts trials and periods together, from 1. A run is resumed at such a number."""
    trial_number: int | None
    """Counts only the trials, from 1. None for a period."""


@dataclass(frozen=True)
class NumberedBlock:
    """A block at its place in the run. It may have a prompt and no items."""

    index: int
    """Its position in the schedule, from 0."""
    number: int
    """Counts only the blocks that have items, from 1."""
    first_item: int
    """The number of its first item or, if it has none, of the item that follows it."""
    items: Sequence[Item]
    prompt: str
    practice: bool

    def is_over_at(self, next_item: int) -> bool:
        """Return whether trial or period number ``next_item`` comes after this whole block."""
        last_item = self.items[-1].number if self.items else self.first_item
        return next_item > last_item

    def needs_prompt_at(self, next_item: int) -> bool:
        """Return whether to show the block's prompt when starting at item number ``next_item``."""
        # If a block opens with a period (a rest, say), its prompt is about that period only.
        if next_item > self.first_item and self.items and self.items[0].trial.period:
            return False
        return bool(self.prompt)


def number_blocks(schedule: Sequence[Block]) -> list[NumberedBlock]:
    """Return the blocks of ``schedule`` in order, with their blocks, items and trials numbered.

    An item is a trial or a period: a rest or a free series, which gets no trial number. A block
    that is only a prompt has no items, and is not counted: it keeps the number of the one before.
    """
    blocks = []
    n_blocks = n_items = n_trials = 0
    for index, block in enumerate(schedule):
        if block.trials:
            n_blocks += 1
        first_item = n_items + 1
        items = []
        for trial in block.trials:
            n_items += 1
            if trial.period:  # True for a rest or a free series.
                items.append(Item(trial, n_items, trial_number=None))
            else:
                n_trials += 1
                items.append(Item(trial, n_items, trial_number=n_trials))
        blocks.append(
            NumberedBlock(index, n_blocks, first_item, items, block.prompt, block.practice)
        )
    return blocks
