"""What the controls found, in words. A participant's report and a study's share them."""

from collections.abc import Sequence

from analysis.decoding.controls.checks import SUSPECT_LEVEL, Check, Finding, Ground, is_under
from analysis.decoding.controls.evidence import Decoded, Difference, Evidence
from analysis.decoding.evidence import SIGNIFICANCE_LEVEL
from analysis.decoding.method import Confound
from analysis.decoding.wording import listed, p_text, percent
from analysis.trials.dataset import Dataset


def causes(checks: Sequence[Check], finding: Finding) -> str:
    """List the confounds that have this finding, as in "drift or muscle". It may be empty."""
    return listed([check.confound.value for check in checks if check.finding is finding], "or")


def score_text(decoded: Decoded) -> str:
    """Write a decoder's result as in "72.5 % (p = 0.012)"."""
    return f"{percent(decoded.balanced_accuracy)} ({p_text(decoded.p_value)})"


def objections(checks: Sequence[Check], brain: Evidence) -> str:
    """Return a sentence on the controls that could explain the score, each with its ground.

    ``brain`` is what the signal that the design is about shows by itself.
    """
    differs = f"differs at least as much as {brain.signal}" if brain.difference else "differs"
    clauses = []
    for check in checks:
        name = check.evidence.signal
        decoded = check.evidence.decoded
        difference = check.evidence.difference
        if check.ground is Ground.SIZE and difference:
            test = p_text(difference.p_value)
            clauses.append(f"{name} {differs} (most at {difference.channel}, {test})")
        elif check.ground is Ground.SCORE and decoded:
            clauses.append(f"{name} alone scores {score_text(decoded)}")
    return f"Among the controls, {'; '.join(clauses)}."


def where_it_lies(sensorimotor: Decoded | None, rhythms: Difference | None) -> list[str]:
    """Return clauses on whether the sensorimotor channels carry a score, and where its peak is."""
    clauses = []
    if sensorimotor:
        verb = "carry" if is_under(sensorimotor, SIGNIFICANCE_LEVEL) else "do not clearly carry"
        clauses.append(
            f"the sensorimotor channels {verb} the information on their own, at "
            f"{score_text(sensorimotor)}"
        )
    elif rhythms:
        clauses.append("no channel is known to lie over the sensorimotor cortex")
    if rhythms and is_under(rhythms, SIGNIFICANCE_LEVEL):
        clauses.append(f"mu- or beta-band power differs most at {rhythms.channel}")
    return clauses


def reassurance(checks: Sequence[Check]) -> list[str]:
    """Return a clause on the controls that could have objected and did not, if there are any."""
    clear = causes(checks, Finding.CLEAR)
    return [f"there is no clear sign of {clear}"] if clear else []


def lesser_differences(checks: Sequence[Check], has_score: bool) -> list[str]:
    """Return a clause on the controls that differ without explaining the score, if any do."""
    differing = [check for check in checks if check.finding is Finding.DIFFERS]
    if not differing:
        return []
    names = [f"{check.evidence.signal} {check.scope}".strip() for check in differing]
    clause = f"the classes also differ in {listed(names)}"
    # A control with an obstacle may miss most of its effect, and one with a scope has objected.
    if not has_score or any(check.obstacle or check.scope for check in differing):
        return [clause]
    return [f"{clause}, but too little to explain all of the score"]


def unchecked(checks: Sequence[Check]) -> list[str]:
    """Return a clause for each reason why some controls could not be checked."""
    confounds_by_reason: dict[str, list[str]] = {}
    for check in checks:
        if obstacle := check.open_obstacle:
            confounds_by_reason.setdefault(obstacle.reason, []).append(check.confound.value)
    return [
        f"{listed(confounds)} could not be checked, since {reason}"
        for reason, confounds in confounds_by_reason.items()
    ]


def control_warnings(dataset: Dataset, checks: Sequence[Check]) -> list[str]:
    """Return a warning for each control that differs between the classes, with what that means."""
    warnings = []
    for check in checks:
        # A true mu rhythm spreads to the back of the head, so a lesser effect there is expected.
        is_odd = check.finding is Finding.DIFFERS and check.confound is not Confound.ATTENTION
        if not (is_odd or check.finding is Finding.OBJECTS):
            continue
        results = []
        if decoded := check.evidence.decoded:
            results.append(f"scores {score_text(decoded)}")
        difference = check.evidence.difference
        if difference and is_under(difference, SUSPECT_LEVEL):
            results.append(f"differs most at {difference.channel} ({p_text(difference.p_value)})")
        warnings.append(
            f"The control, {check.evidence.signal}, {' and '.join(results)}. "
            f"{_meaning(check.confound, dataset)}"
        )
    return warnings


def _meaning(confound: Confound, dataset: Dataset) -> str:
    """Say what it means for this dataset's decoder if a confound's control differs by class."""
    kind = dataset.signal_kind
    match confound:
        case Confound.DRIFT:
            return (
                "The classes may differ before there is a task, so something else may add to the "
                "score: their order, an earlier cue, or drift."
            )
        case Confound.MUSCLE:
            return (
                "Muscles may tense with the class, and their activity reaches into the decoder's "
                f"band ({kind.decoder_band})."
            )
        case Confound.ATTENTION:
            return (
                "Attending or looking to one side shifts the rhythms at the back of the head, and "
                "so does a change of effort. That is no imagery."
            )
    meaning = "The eyes may move with the class."
    if dataset.eye_removal:
        meaning = (
            "The eyes may move with the class, and --eyes has not removed that from the control."
        )
    if kind.decodes_potentials:
        return f"{meaning} Their slow waves lie in the decoder's band ({kind.decoder_band})."
    return (
        f"{meaning} The decoder's band ({kind.decoder_band}) leaves out their slow waves, but not "
        "their quick jumps, or the muscles that move with them."
    )
