"""Scores in words, the same on every page and in the terminal."""

from analysis.decoding.evidence import Score
from paradigms.contrast import Interval

_UNBALANCED_RATIO = 1.5
"""With the largest class this many times the smallest, the area under the ROC curve is given."""


def percent(share: float) -> str:
    """Write a share from 0 to 1 as in "72.5 %"."""
    return f"{100 * share:.1f} %"


def p_text(p_value: float | None) -> str:
    """Write a p-value as in "p = 0.012" or "p < 0.001", or say that there is none."""
    if p_value is None:
        return "no valid test"
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def score_sentence(score: Score, trials: str = "held-out trials") -> str:
    """Return a sentence with a score, its interval, the chance level and the p-value.

    ``trials`` is the wording that follows their number. The area under the ROC curve is added if it
    is known and the classes are unbalanced.
    """
    low, high = score.ci95
    text = (
        f"On {score.n_trials} {trials} the balanced accuracy is "
        f"{percent(score.balanced_accuracy)} (95 % interval {100 * low:.1f}–{percent(high)}; "
        f"chance {percent(score.chance)}; {p_text(score.p_value)})."
    )
    class_sizes = score.confusion.sum(axis=1)
    if score.auc and class_sizes.max() > _UNBALANCED_RATIO * class_sizes.min():
        text += f" The area under the ROC curve is {score.auc:.2f}."
    return text


def interval_text(interval: Interval) -> str:
    """Write an interval as in "−1.5 to 0.5 s", with true minus signs."""
    start, end = interval
    return f"{start:g} to {end:g} s".replace("-", "−")


def signed(value: float) -> str:
    """Write a number to one decimal, with a plus or a true minus sign."""
    return f"{value:+.1f}".replace("-", "−")
