"""How the outcome of a trial or period is recorded."""

from collections.abc import Mapping
from typing import Any

from experiments.engine.numbering import Item
from paradigms.steps import Outcome

REASON_STOPPED = "stopped"
"""Marks the trial or period during which the run was stopped."""
REASON_STALLED = "display stalled"
"""Marks one that was played to its end, but with a screen that came far too late."""


def outcome_row(
    item: Item, block_details: Mapping[str, Any], outcome: Outcome, display_stalled: bool
) -> dict[str, Any]:
    """Return the outcome of a trial or period as a table row. Reaction time is in seconds."""
    if outcome.reason:
        reason = outcome.reason
    elif display_stalled:
        reason = REASON_STALLED
    else:
        reason = None
    reaction_time = outcome.reaction_time
    return {
        "trial": item.trial_number,
        "condition": item.trial.condition,
        **block_details,
        "response": outcome.response,
        "reaction_time": None if reaction_time is None else round(reaction_time, 4),
        "valid": reason is None,
        "reason": reason,
        **outcome.measures,
    }
