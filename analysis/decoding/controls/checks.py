"""Judge what a control shows. One participant and a whole study are judged by the same rules.

The levels were chosen on planted confounds, and docs/benchmarks.md has their record on others.
"""

from dataclasses import asdict, dataclass
from enum import Enum, StrEnum, auto
from typing import Any, NamedTuple

from analysis.decoding.controls.evidence import Decoded, Difference, Evidence
from analysis.decoding.controls.signals import Obstacle
from analysis.decoding.evidence import SIGNIFICANCE_LEVEL
from analysis.decoding.method import Confound

CLEAR_LEVEL = 0.01
"""Under this p-value, a control clearly differs between the classes. It is about 0.05 corrected
for the number of controls. A control that cannot reach it gives no reassurance."""
SUSPECT_LEVEL = 0.1
"""This is enough to doubt a score if the control's effect is also as large as the brain's. It is
lenient, since a missed confound costs more than a needless doubt."""
RIVAL_SHARE = 0.8
"""A control's decoder rivals the default one if it has this share of its lead over chance."""


class Finding(StrEnum):
    """What became of a check. The values stand in ``results.json``."""

    OBJECTS = "could explain the score"
    DIFFERS = "differs too"
    CLEAR = "no clear sign"
    UNCHECKED = "could not be checked"


class Ground(Enum):
    """Why a control could explain a score."""

    SIZE = auto()
    """Its largest difference is at least as large as the brain signal's."""
    SCORE = auto()
    """Its own decoder scores well enough."""


@dataclass(frozen=True)
class Check:
    """What is known of one confound."""

    confound: Confound
    finding: Finding
    evidence: Evidence
    obstacle: Obstacle | None = None
    """Why silence would mean nothing. A control that has one can still object, or differ."""
    ground: Ground | None = None
    """Only for a control that objects."""
    scope: str = ""
    """In a study, for a control that objects only in some people: "in 1 of 5 participants"."""

    @property
    def open_obstacle(self) -> Obstacle | None:
        """The obstacle that leaves this confound an open question. An objection settles it."""
        return None if self.finding is Finding.OBJECTS else self.obstacle

    def to_json(self) -> dict[str, Any]:
        """Return the check as ``results.json`` and ``study.json`` hold it."""
        obstacle = self.open_obstacle
        return {
            "confound": self.confound.value,
            "finding": self.finding.value,
            "reason": obstacle.reason if obstacle else None,
            "remedy": obstacle.remedy if obstacle else None,
            **asdict(self.evidence),
        }


class Claim(NamedTuple):
    """What the controls are measured against."""

    headline: Decoded
    """The default decoder's result."""
    brain: Evidence
    """What the signal that the design is about shows by itself."""
    rhythms: Difference | None = None
    """Where on the whole head mu or beta power differs most."""


def check(confound: Confound, evidence: Evidence, obstacle: Obstacle | None, claim: Claim) -> Check:
    """Return the finding on one confound, from what its control shows."""
    ground = _ground_for_doubt(confound, evidence, claim)
    if ground:
        finding = Finding.OBJECTS
    elif is_under(evidence.decoded, CLEAR_LEVEL) or is_under(evidence.difference, CLEAR_LEVEL):
        finding = Finding.DIFFERS
    elif obstacle:
        finding = Finding.UNCHECKED
    else:
        finding = Finding.CLEAR
    return Check(confound, finding, evidence, obstacle, ground)


def lies_elsewhere(brain: Evidence, rhythms: Difference | None) -> bool:
    """Tell whether the sensorimotor channels fail alone, while another channel clearly differs.

    That is a reason for doubt even if no control can name the cause.
    """
    if not (brain.decoded and brain.difference and rhythms):
        return False
    if is_under(brain.decoded, SIGNIFICANCE_LEVEL) or is_under(brain.difference, CLEAR_LEVEL):
        return False
    return rhythms.channel != brain.difference.channel and is_under(rhythms, CLEAR_LEVEL)


def is_under(test: Decoded | Difference | None, level: float) -> bool:
    """Tell whether a test was run, and has a p-value under ``level``."""
    return test is not None and test.p_value is not None and test.p_value < level


def _ground_for_doubt(confound: Confound, control: Evidence, claim: Claim) -> Ground | None:
    """Return why a control's effect is real and large enough to explain the score, if it is."""
    level = _level_for_doubt(control, claim)
    brain_excess = claim.brain.difference.excess if claim.brain.difference else 0.0
    difference = control.difference
    if difference and is_under(difference, level) and difference.excess >= brain_excess:
        return Ground.SIZE

    decoded = control.decoded
    if decoded is None:
        return None
    if confound is Confound.ATTENTION:
        is_rival = is_under(decoded, level) and _beats_a_silent_strip(decoded, claim.brain.decoded)
    else:
        least_lead = RIVAL_SHARE * claim.headline.lead
        is_rival = is_under(decoded, CLEAR_LEVEL) and decoded.lead >= least_lead
    return Ground.SCORE if is_rival else None


def _level_for_doubt(control: Evidence, claim: Claim) -> float:
    """Return the p-value under which a control with a large enough effect casts doubt.

    A mere suspicion is not enough if there is no score to doubt, or if the score has a clear
    source: the expected signal, or mu or beta anywhere. A peak at the control's own channel is no
    such source, since muscle there is beta there too.
    """
    own_channel = control.difference.channel if control.difference else None
    peaks = [claim.brain.difference, claim.rhythms]
    sources = [
        claim.brain.decoded,
        *(peak for peak in peaks if peak and peak.channel != own_channel),
    ]
    has_source = any(is_under(source, CLEAR_LEVEL) for source in sources)
    has_score = is_under(claim.headline, SIGNIFICANCE_LEVEL)
    return SUSPECT_LEVEL if has_score and not has_source else CLEAR_LEVEL


def _beats_a_silent_strip(posterior: Decoded, sensorimotor: Decoded | None) -> bool:
    """Tell whether the back of the head scores more than sensorimotor channels that fail alone.

    A strong mu rhythm reaches the back of the head too, so a good score there proves little where
    the sensorimotor channels carry the score on their own.
    """
    if sensorimotor is None:
        return True
    return posterior.lead > sensorimotor.lead and not is_under(sensorimotor, SIGNIFICANCE_LEVEL)
