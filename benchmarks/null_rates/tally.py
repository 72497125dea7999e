"""The p-values that were drawn, and how many of them are significant."""

from collections import defaultdict

from scipy import stats

from analysis.decoding.evidence import SIGNIFICANCE_LEVEL

DRAWS = 200
"""Each kind of p-value gets at least this many null draws."""

PValue = float | None
"""None where the design allowed no test."""


class Tally:
    """P-values by the name of their kind: with random labels, and with a real effect."""

    def __init__(self) -> None:
        self.null: dict[str, list[PValue]] = defaultdict(list)
        self.real: dict[str, list[PValue]] = defaultdict(list)

    def print(self) -> None:
        """Print a line for each kind of p-value."""
        most_by_chance = stats.binom.ppf(0.975, DRAWS, SIGNIFICANCE_LEVEL)
        print(f"Sampling error allows {most_by_chance:.0f} of {DRAWS}.")
        for name, null in self.null.items():
            real = self.real[name]
            n_refused = null.count(None)
            print(
                f"{name}: {_count_significant(null)} of {len(null) - n_refused} null draws "
                f"({n_refused} more got no p-value); "
                f"{_count_significant(real)} of {len(real)} real effects"
            )


def _count_significant(p_values: list[PValue]) -> int:
    return sum(p_value is not None and p_value < SIGNIFICANCE_LEVEL for p_value in p_values)
