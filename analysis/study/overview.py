"""A study in words, and as one table."""

import re
from collections import Counter
from collections.abc import Sequence
from statistics import mode
from typing import Any

import pandas as pd

from analysis.decoding.verdict import Verdict
from analysis.decoding.wording import kept_sentence, signed
from analysis.report.citations import Citation, Passage
from analysis.report.methods.testing import unchecked
from analysis.report.summaries import GroupResults, Summary, in_group_means


def headline(verdict: Verdict, people: Sequence[Summary]) -> str:
    """Return a study in one paragraph: its verdict, and a tally of the participants' own."""
    parts = [verdict.summary, verdict.evidence, verdict.trust, *_tally(people)]
    return " ".join(part for part in parts if part)


def finding_sentences(people: Sequence[Summary]) -> list[str]:
    """Return sentences on the participants' own verdicts, and on the mu change by side."""
    sentences = _tally(people)
    physiology = pd.DataFrame([person.physiology for person in in_group_means(people)])
    if "mu_opposite" in physiology:
        opposite = physiology["mu_opposite"].dropna()
        same_side = physiology["mu_same_side"].dropna()
        sentences.append(
            f"Mu power changes by {signed(opposite.mean())} % opposite the cued side and by "
            f"{signed(same_side.mean())} % on the same side. The change is more negative on the "
            f"opposite side in {(opposite < same_side).sum()} of {len(same_side)} participants."
        )
    return sentences


def _tally(people: Sequence[Summary]) -> list[str]:
    """Return a sentence that counts the participants' outcomes, unless there is nobody."""
    outcomes = Counter(person.verdict.outcome.value for person in people)
    tally = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common())
    return [f"Participants: {tally}."] if people else []


def table_row(person: Summary) -> dict[str, Any]:
    """Return a participant's row of ``participants.csv``, which has one column per measure.

    The columns' names have only letters, digits and underscores, to suit R and JASP.
    """
    default, *other_scores = person.held_out_scores
    row = {
        "participant": person.participant,
        "simulated": person.simulated,
        "outcome": person.verdict.outcome.value,
        "trials_found": person.trials.found,
        "trials_kept": person.trials.kept,
        "balanced_accuracy": default.balanced_accuracy,
        "auc": default.auc,
        "chance": default.chance,
        "p_value": default.p_value,
    }
    for score in [*other_scores, *person.controls]:
        row[f"balanced_{score.method}"] = score.balanced_accuracy
    if person.left_out:
        row["balanced_left_out"] = person.left_out.balanced_accuracy
    if person.adapted:
        row["balanced_adapted"] = person.adapted.balanced_accuracy
    row |= person.physiology
    return {re.sub(r"\W+", "_", column).strip("_"): value for column, value in row.items()}


def methods_text(results: GroupResults) -> Passage:
    """Return the study's methods: what was done for most participants, and then across them."""
    people = results.people
    passage = Passage()
    participants = "participants" if len(people) > 1 else "participant"
    passage.add(f"Data from {len(people)} {participants} were analysed.")
    passage.extend(_commonest("recording", people))
    passage.extend(_left_out_channels(people))
    passage.extend(_commonest("artefacts", people))
    passage.add(_trial_totals_sentence(people))
    for part in ("processing", "tests", "controls"):
        passage.extend(_commonest(part, people))
    _add_group_methods(passage, results)
    if results.verdict.checks:  # A group can check what its members' few blocks could not.
        passage.extend(unchecked(results.verdict.checks))
    else:
        passage.extend(_commonest("unchecked", people))
    passage.extend(people[0].methods["software"])
    return passage


def _add_group_methods(passage: Passage, results: GroupResults) -> None:
    """Add the sentences on what was done across participants."""
    people = results.people
    if any(person.sessions for person in people):
        passage.add("A ridge classifier of each session was also tested on the next session.")
    if any(person.adapted for person in people):  # Transfer between participants was scored.
        passage.add(
            "Each participant was also tested with a ridge classifier of all the others, as it was "
            "and after a further ridge fit of its errors on their own training trials."
        )
    n_left_out = len(people) - len(in_group_means(people))
    if n_left_out:
        passage.add(
            f"Group means and tests left out {n_left_out} of the participants, whose classes were "
            "confounded with time."
        )
    if results.verdict.checks:
        passage.add(
            "Across participants, the scores of the decoder and of the controls were tested "
            "against chance by one-sided t-tests (sign tests if all were equal), and the p-values "
            "of each control's largest difference were combined by Fisher's method. The same "
            "rules then judged these, uncorrected."
        )
    if results.tests:
        passage.add(
            "The tabulated group tests were corrected within their families "
            f"{passage.cite(Citation.HOLM)}."
        )
    clusters = [average.clusters for average in results.grand_averages.values() if average.clusters]
    if clusters:
        passage.add(
            "Group cluster tests shuffled classes within participants "
            f"{clusters[0].n_permutations:,} times."
        )


def _commonest(part: str, people: Sequence[Summary]) -> Passage:
    """Return the commonest wording of one ``part`` of the participants' methods text.

    A sentence that does not hold for everyone ends with the number for whom it does.
    """
    passages = [person.methods[part] for person in people]
    texts = [passage.text for passage in passages]
    commonest = passages[texts.index(mode(texts))]
    result = Passage(citations=set(commonest.citations))
    for text in commonest.sentences:
        count = sum(text in passage.sentences for passage in passages)
        if count == len(people):
            result.add(text)
        else:
            result.add(f"{text.removesuffix('.')} (in {count} of {len(people)} participants).")
    return result


def _left_out_channels(people: Sequence[Summary]) -> Passage:
    """Return a sentence on the EEG channels that were left out, if anyone had one."""
    counts = Counter(channel for person in people for channel in person.left_out_channels)
    if not counts:
        return Passage()
    tally = ", ".join(f"{channel} in {count}" for channel, count in counts.most_common())
    return Passage([f"These channels were left out: {tally} of the participants."])


def _trial_totals_sentence(people: Sequence[Summary]) -> str:
    """Return a sentence on how many of everyone's trials were kept, and why the rest were not."""
    n_found = sum(person.trials.found for person in people)
    n_kept = sum(person.trials.kept for person in people)
    rejected: Counter[str] = Counter()
    for person in people:
        rejected.update(person.trials.rejected)
    return kept_sentence(n_found, n_kept, rejected)
