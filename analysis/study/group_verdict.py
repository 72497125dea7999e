"""A study's own verdict: its default decoder and its controls, each tested across participants."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean, mode

from scipy import stats

from analysis.decoding.controls.checks import Check, Claim, Finding, check
from analysis.decoding.controls.evidence import Decoded, Difference, Evidence
from analysis.decoding.controls.signals import Obstacle
from analysis.decoding.evidence import SIGNIFICANCE_LEVEL
from analysis.decoding.method import Confound
from analysis.decoding.verdict import ScoreInWords, Verdict, VerdictOutcome, verdict_on_test
from analysis.decoding.wording import listed, p_text, percent
from analysis.report.summaries import GroupVerdict, Summary, in_group_means
from analysis.study.group_tests import FEWEST_PEOPLE, above_chance, as_family

_TOO_FEW = "Too few participants to conclude anything about the group."


def group_verdict(people: Sequence[Summary]) -> GroupVerdict:
    """Judge the participants whose designs allow a test, by the rules for one participant."""
    if not people:
        nobody = "No participant could be analysed."
        return GroupVerdict(Verdict(VerdictOutcome.TOO_FEW_PARTICIPANTS, nobody, ""))
    tested = [person for person in people if person.is_testable]
    if len(tested) < FEWEST_PEOPLE:
        return GroupVerdict(_without_a_test(people, n_tested=len(tested)))
    leads = [person.headline.balanced_accuracy - person.headline.chance for person in tested]
    (test,) = as_family("headline", above_chance("", leads))
    score_sentence = _mean_sentence(people, p_text(test.p_value, test.smallest_p))
    accuracy = fmean(person.headline.balanced_accuracy for person in tested)
    headline = Decoded(accuracy, fmean(leads), test.p_value)

    brain = _pooled([person.brain for person in tested])
    rhythms = mean_difference([person.rhythms for person in tested if person.rhythms])
    claim = Claim(headline, brain, rhythms)
    confounds = dict.fromkeys(own.confound for person in tested for own in person.checks)
    checks = [_group_check(confound, tested, claim) for confound in confounds]
    if test.smallest_p >= SIGNIFICANCE_LEVEL:  # A sign test of three or four equal scores.
        verdict = Verdict(VerdictOutcome.TOO_FEW_PARTICIPANTS, _TOO_FEW, score_sentence)
        return GroupVerdict(verdict, checks, brain)
    if test.is_inconclusive:
        score_sentence = f"{score_sentence.rstrip('.')}, but so few could hide a large effect."
    result = ScoreInWords(
        is_significant=test.p_value < SIGNIFICANCE_LEVEL,
        what=f"the group's recordings tell {listed(people[0].classes)} apart",
        claim=people[0].claim,
        score_sentence=score_sentence,
        brain=brain,
        rhythms=rhythms,
    )
    return GroupVerdict(verdict_on_test(result, checks), checks, brain)


def _without_a_test(people: Sequence[Summary], n_tested: int) -> Verdict:
    """Return the verdict on a study in which too few participants can enter a test."""
    evidence = _mean_sentence(people, "no test")
    if n_tested == 0:
        summary = "This design cannot separate class from time."
        trust = "The controls could not be checked, since the design allows no test."
        return Verdict(VerdictOutcome.UNTESTABLE, summary, evidence, trust)
    trust = (
        f"The group and its controls could not be checked, since that needs {FEWEST_PEOPLE} "
        "participants whose design allows a test."
    )
    return Verdict(VerdictOutcome.TOO_FEW_PARTICIPANTS, _TOO_FEW, evidence, trust)


def _mean_sentence(people: Sequence[Summary], test: str) -> str:
    """Return a sentence on the default decoder's mean score, with the ``test`` in words."""
    counted = in_group_means(people)
    scores = [person.headline.balanced_accuracy for person in counted]
    who = "1 participant" if len(people) == 1 else f"{len(people)} participants"
    if len(counted) < len(people):
        who = f"the {len(counted)} of {who} whose design allows a test"
    details = f"chance {percent(people[0].headline.chance)}; {test}"
    if len(scores) > 1:
        details = f"from {100 * min(scores):.1f} to {percent(max(scores))}; {details}"
    return f"In {who}, the mean held-out balanced accuracy is {percent(fmean(scores))} ({details})."


def _group_check(confound: Confound, people: Sequence[Summary], claim: Claim) -> Check:
    """Pool the participants' evidence on one confound, and judge it."""
    own_checks = [own for person in people for own in person.checks if own.confound is confound]
    evidence = _pooled([own.evidence for own in own_checks])
    found = check(confound, evidence, _group_obstacle(own_checks, len(people)), claim)
    # One doubtful participant is no reason to doubt the group, but denies it a clean bill.
    n_doubtful = sum(_is_doubtful_for(confound, person) for person in people)
    if found.finding is Finding.CLEAR and n_doubtful:
        scope = f"in {n_doubtful} of {len(people)} participants"
        return replace(found, finding=Finding.DIFFERS, scope=scope)
    return found


def _is_doubtful_for(confound: Confound, person: Summary) -> bool:
    """Tell whether this confound could explain a participant's significant score."""
    objects = any(own.confound is confound and own.ground for own in person.checks)
    return objects and person.verdict.outcome is VerdictOutcome.DOUBTFUL


def _group_obstacle(own_checks: Sequence[Check], n_people: int) -> Obstacle | None:
    """Return the commonest reason why the control is blind in some participants, if it is.

    Too few blocks are no such reason. Each person's p-value then cannot be small, but three of them
    together can.
    """
    obstacles = [own.obstacle for own in own_checks if own.obstacle and not own.obstacle.few_blocks]
    if not obstacles:
        return None
    obstacle, count = Counter(obstacles).most_common(1)[0]
    if count == n_people:
        return obstacle
    return replace(obstacle, reason=f"in {count} of {n_people} participants {obstacle.reason}")


def _pooled(evidence: Sequence[Evidence]) -> Evidence:
    """Return a group's evidence on one signal, from those participants who have any."""
    return Evidence(
        mode(own.signal for own in evidence),
        _mean_decoded([own.decoded for own in evidence if own.decoded]),
        mean_difference([own.difference for own in evidence if own.difference]),
    )


def _mean_decoded(results: Sequence[Decoded]) -> Decoded | None:
    """Return the mean of the participants' scores, tested against chance."""
    if not results:
        return None
    leads = [result.lead for result in results]
    tests = above_chance("", leads)
    accuracy = fmean(result.balanced_accuracy for result in results)
    return Decoded(accuracy, fmean(leads), tests[0].p_value if tests else None)


def mean_difference(differences: Sequence[Difference]) -> Difference | None:
    """Return the mean of the participants' largest differences, at the channel that adds most.

    The p-values are combined by Fisher's method. It errs towards doubt, since a confound in a few
    of the participants is enough.
    """
    if not differences:
        return None
    excess_by_channel: dict[str, float] = defaultdict(float)
    for own in differences:
        excess_by_channel[own.channel] += own.excess
    return Difference(
        channel=max(excess_by_channel, key=lambda channel: excess_by_channel[channel]),
        size=fmean(own.size for own in differences),
        excess=fmean(own.excess for own in differences),
        p_value=float(stats.combine_pvalues([own.p_value for own in differences]).pvalue),
    )
