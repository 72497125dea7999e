"""Scores in words, the same on every page and in the terminal."""

from collections.abc import Mapping, Sequence

from analysis.decoding.evidence import SIGNIFICANCE_LEVEL, Score

_UNBALANCED_RATIO = 1.5
"""With the largest class this many times the smallest, the area under the ROC curve is given."""
_LEVELS = (0.01, 0.05, 0.1)
"""The p-values at which a finding changes."""
_MOST_DECIMALS = 6


def percent(share: float) -> str:
    """Write a share from 0 to 1 as in "72.5 %"."""
    return f"{100 * share:.1f} %"


def p_number(p_value: float) -> str:
    """Write a p-value to three decimals, or more if rounding would take it up to a level.

    So a significant 0.04995 is not printed as 0.050.
    """
    for decimals in range(3, _MOST_DECIMALS):
        rounded = round(p_value, decimals)
        if not any(p_value < level <= rounded for level in _LEVELS):
            return f"{p_value:.{decimals}f}"
    return f"{p_value:.{_MOST_DECIMALS}f}"


def p_text(p_value: float | None, smallest_p: float | None = None) -> str:
    """Write a p-value as in "p = 0.012" or "p < 0.001", or say that there is none.

    If ``smallest_p`` shows that the test could never have been significant, say that instead.
    """
    if p_value is None:
        return "no valid test"
    if smallest_p is not None and p_value >= smallest_p >= SIGNIFICANCE_LEVEL:
        return f"could not be checked: p cannot fall under {p_number(smallest_p)}"
    return "p < 0.001" if p_value < 0.001 else f"p = {p_number(p_value)}"


def score_sentence(score: Score, trials: str = "held-out trials") -> str:
    """Return a sentence with a score, its interval, the chance level and the p-value.

    ``trials`` is the wording that follows their number. The area under the ROC curve is added if it
    is known and the classes are unbalanced.
    """
    low, high = score.ci95
    text = (
        f"On {score.n_trials} {trials} the balanced accuracy is "
        f"{percent(score.balanced_accuracy)} (95 % interval {100 * low:.1f}–{percent(high)}; "
        f"chance {percent(score.chance)}; {p_text(score.p_value, score.smallest_p)})"
    )
    class_sizes = score.confusion.sum(axis=1)
    if score.auc and class_sizes.max() > _UNBALANCED_RATIO * class_sizes.min():
        return f"{text}, and the area under the ROC curve is {score.auc:.2f}."
    return f"{text}."


def kept_sentence(found: int, kept: int, rejected: Mapping[str, int]) -> str:
    """Say how many trials were kept, and how many were left out for each reason."""
    if not rejected:
        return f"Of {found} trials, {kept} were kept."
    reasons = "; ".join(f"{reason}: {count}" for reason, count in rejected.items())
    return f"Of {found} trials, {kept} were kept and {found - kept} left out ({reasons})."


def listed(names: Sequence[str], last_link: str = "and") -> str:
    """Join names as in "left, right and feet"."""
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} {last_link} {names[-1]}"


def sentence(clauses: Sequence[str]) -> str:
    """Join clauses into one sentence, with semicolons. With no clauses it is empty."""
    if not clauses:
        return ""
    text = "; ".join(clauses)
    return f"{text[0].upper()}{text[1:]}."


def signed(value: float) -> str:
    """Write a number to one decimal, with a plus or a true minus sign."""
    return f"{value:+z.1f}".replace("-", "−")
