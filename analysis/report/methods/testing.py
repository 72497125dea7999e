"""The methods text on cross-validation, the statistical tests and the controls."""

from collections.abc import Sequence

from analysis.decoding.clusters import Clusters
from analysis.decoding.controls import wording
from analysis.decoding.controls.checks import CLEAR_LEVEL, RIVAL_SHARE, SUSPECT_LEVEL, Check
from analysis.decoding.controls.stage import Controls
from analysis.decoding.evidence import SIGNIFICANCE_LEVEL, Score
from analysis.decoding.over_time import OverTime
from analysis.decoding.stage import Decoding
from analysis.decoding.wording import listed, sentence
from analysis.physiology.survey import Physiology
from analysis.report.citations import Citation, Passage


def tests(physiology: Physiology, decoding: Decoding, scores: list[Score]) -> Passage:
    """Describe the cross-validation and the tests. ``scores`` starts with the default decoder's."""
    passage = Passage()
    if scores and decoding.design:
        default_score = scores[0]
        n_permutations = len(default_score.null)
        passage.add(f"Balanced accuracy was measured on held-out trials ({default_score.split}).")
        if n_permutations:
            passage.add(
                f"It was tested against {n_permutations:,} repeats of training and testing with "
                f"{decoding.design.in_words} {passage.cite(Citation.OJALA)}."
            )
        else:
            passage.add("Class was confounded with time, so it was not tested.")
        _add_other_decoders(passage, scores[1:])
    _add_cluster_tests(passage, physiology)
    if decoding.over_time:
        _add_over_time(passage, decoding.over_time)
    return passage


def _add_other_decoders(passage: Passage, scores: list[Score]) -> None:
    """Add sentences that list the other decoders among ``scores``, if there are any."""
    held_out = [
        score for score in scores if score.kind == "decoder" and score.evaluation == "held-out"
    ]
    if not held_out:
        return
    decoders = []
    for score in held_out:
        shuffles = f"; {len(score.null):,} permutations" if len(score.null) else ""
        decoders.append(f"{score.method} ({score.summary}; {score.split}{shuffles})")
    correction = ""
    if sum(score.p_corrected is not None for score in held_out) > 1:
        correction = f", with p-values corrected for their number {passage.cite(Citation.HOLM)}"
    passage.add(f"Also scored: {'; '.join(decoders)}{correction}.")
    published = [
        f"{score.method} ({score.split})" for score in scores if score.evaluation == "as-published"
    ]
    if published:
        passage.add(f"Also scored by the paper's own procedure: {'; '.join(published)}.")


def _add_cluster_tests(passage: Passage, physiology: Physiology) -> None:
    """Add the sentence on the cluster tests of power and of potentials, if either was run."""
    measures = {
        "time-frequency power": physiology.time_frequency,
        "potentials": physiology.potentials,
    }
    compared = [
        f"{name} at {listed(measure.channels)} ({_permutations(measure.clusters)})"
        for name, measure in measures.items()
        if measure and measure.clusters
    ]
    if compared:
        passage.add(
            f"The classes' {listed(compared)} were compared by cluster permutation tests of summed "
            f"F, with a threshold of p < {SIGNIFICANCE_LEVEL:g} {passage.cite(Citation.MARIS)}."
        )


def _add_over_time(passage: Passage, over_time: OverTime) -> None:
    test = "not tested"
    if over_time.clusters:
        test = f"cluster-tested ({_permutations(over_time.clusters)})"
    passage.add(
        f"Decoding of {over_time.summary} in sliding windows of {over_time.width:g} s was {test}."
    )


def _permutations(clusters: Clusters) -> str:
    return f"{clusters.n_permutations:,} permutations"


def controls(found: Controls) -> Passage:
    """Describe the controls that were run, and how they were judged."""
    passage = Passage()
    if found.scores:
        described = [f"{score.method} ({score.summary})" for score in found.scores]
        passage.add(f"These controls were decoded in the same folds: {'; '.join(described)}.")
    if strip := found.sensorimotor_score:
        passage.add(f"The {strip.method} were also decoded alone ({strip.summary}).")
    if any(check.evidence.difference for check in found.checks):
        passage.add(
            "Each control's largest single-channel effect (Cohen's f, after spatial decorrelation) "
            "was tested against its maximum under the same permutations."
        )
        _add_rules_for_doubt(passage, found)
    return passage


def _add_rules_for_doubt(passage: Passage, found: Controls) -> None:
    """Add the rules of ``controls.checks``, as they apply to rhythms or to an evoked design."""
    passage.add(
        "A control cast doubt on the score if that effect was at least as large as in "
        f"{found.brain.signal or 'the expected signal'} with p < {CLEAR_LEVEL:g} (or "
        f"p < {SUSPECT_LEVEL:g} for a significant score with no clear source), or if its decoder "
        f"had p < {CLEAR_LEVEL:g} and {100 * RIVAL_SHARE:g} % of the default one's lead over "
        "chance."
    )
    if found.rhythms:
        passage.add(
            "For the posterior decoder, the second rule was replaced: it cast doubt if it reached "
            "the first rule's p-value, and scored more than a sensorimotor decoder that was not "
            "significant."
        )
        passage.add(
            "A score was also doubted if the sensorimotor channels showed no clear effect, while "
            f"mu or beta power at another channel had p < {CLEAR_LEVEL:g}."
        )


def unchecked(checks: Sequence[Check]) -> Passage:
    """Say which of a participant's or a study's controls could not be checked, if any."""
    text = sentence(wording.unchecked(checks))
    return Passage([text] if text else [])
