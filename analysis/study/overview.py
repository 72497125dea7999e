"""A study in words, and as one table."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.decoding.wording import percent, signed
from analysis.physiology.outline import GrandAverage
from analysis.report.citations import Citation, Passage
from analysis.report.summaries import Summary


def headline(people: Sequence[Summary]) -> str:
    """Return the group report's first sentences: the mean score, and a tally of the verdicts."""
    if not people:
        return "No participant could be analysed."
    scores = [person.headline.balanced_accuracy for person in people]  # The default decoder's.
    in_brackets = f"chance {percent(people[0].headline.chance)}"
    if len(scores) > 1:
        in_brackets = f"from {100 * min(scores):.1f} to {percent(max(scores))}; {in_brackets}"
    outcomes = Counter(person.verdict.outcome.value for person in people)
    tally = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common())
    return (
        f"The mean held-out balanced accuracy is {percent(float(np.mean(scores)))} "
        f"({in_brackets}). Participants: {tally}."
    )


def finding_sentences(people: Sequence[Summary]) -> list[str]:
    """Return sentences on the mu change by side, and on any controls that are significant."""
    sentences = []
    physiology = pd.DataFrame([person.physiology for person in people])
    if "mu_opposite" in physiology:
        opposite = physiology["mu_opposite"].dropna()
        same_side = physiology["mu_same_side"].dropna()
        sentences.append(
            f"Mu power changes by {signed(opposite.mean())} % opposite the cued side and by "
            f"{signed(same_side.mean())} % on the same side. It falls more opposite in "
            f"{(opposite < same_side).sum()} of {len(same_side)}."
        )
    controls = Counter(control.name for person in people for control in person.significant_controls)
    if controls:
        tally = ", ".join(f"{name} in {count}" for name, count in controls.most_common())
        sentences.append(
            f"Take care: controls tell the classes apart too ({tally} of {len(people)})."
        )
    return sentences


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


def methods_text(
    people: Sequence[Summary], grand_averages: Mapping[str, GrandAverage], permutations: int
) -> Passage:
    """Return the study's methods: what was done for most participants, and then across them."""
    passage = Passage()
    participants = "participants" if len(people) > 1 else "participant"
    passage.add(f"Data from {len(people)} {participants} were analysed.")
    passage.extend(_commonest("recording", people))
    passage.add(_trial_totals_sentence(people))
    passage.extend(_commonest("processing", people))
    passage.extend(_commonest("tests", people))
    if any(person.adapted for person in people):  # Transfer between participants was scored.
        passage.add(
            "Each participant was also tested with a ridge classifier of all the others, as it was "
            "and after a further ridge fit of its errors on their own training trials."
        )
    if any(average.clusters for average in grand_averages.values()):
        passage.add(
            f"Group cluster tests shuffled classes within participants {permutations:,} times. "
            f"Other group tests were corrected within their families {passage.cite(Citation.HOLM)}."
        )
    passage.extend(people[0].methods["software"])
    return passage


def _commonest(part: str, people: Sequence[Summary]) -> Passage:
    """Return the commonest wording of one ``part`` of the participants' methods text.

    If some participants have another wording, a sentence is added that says how many have this one.
    """
    passages = [person.methods[part] for person in people]
    texts = [passage.text for passage in passages]
    commonest_text, count = Counter(texts).most_common(1)[0]
    result = Passage()
    result.extend(passages[texts.index(commonest_text)])
    if count < len(people):
        result.add(f"(That holds for {count} of them; the others' reports say how they differ.)")
    return result


def _trial_totals_sentence(people: Sequence[Summary]) -> str:
    """Return a sentence on how many of everyone's trials were kept, and why the rest were not."""
    n_found = sum(person.trials.found for person in people)
    n_kept = sum(person.trials.kept for person in people)
    rejected: Counter[str] = Counter()
    for person in people:
        rejected.update(person.trials.rejected)
    reasons = "; ".join(f"{reason}: {count}" for reason, count in rejected.items())
    in_brackets = f" ({reasons})" if reasons else ""
    return f"Of {n_found} trials in all, {n_kept} were kept{in_brackets}."
