"""Each paper's methods on a full simulated run, with the effect and without it.

An argument names one paradigm.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

import motorlab
import paradigms
from experiments.session.virtual_run import simulate


def scores(paradigm: str, effect: int) -> pd.DataFrame:
    """Return a row for each decoder. Without an effect, the published procedures are run too."""
    with tempfile.TemporaryDirectory() as folder:
        xdf = simulate(paradigm, Path(folder), seed=1, effect=effect)
        results = motorlab.analyze(
            xdf, out=folder, methods="paper", as_published=effect == 0, permutations=100
        )
    rows = [score for score in results["scores"] if score["kind"] == "decoder"]
    return pd.DataFrame(rows).assign(effect=effect)


def main() -> None:
    for paradigm in sys.argv[1:] or paradigms.NAMES:
        rows = pd.concat([scores(paradigm, effect=1), scores(paradigm, effect=0)])
        table = rows.pivot_table(
            "balanced_accuracy", index="method", columns=["evaluation", "effect"], sort=False
        )
        print(paradigm, table.round(2), sep="\n", flush=True)


if __name__ == "__main__":
    main()
