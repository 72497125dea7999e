"""The decoders that ``--method`` can name."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline, make_pipeline

from analysis.classifiers import EqualPriorRidge
from analysis.epoching import Band
from paradigms.errors import UserError, nearest


@dataclass(frozen=True)
class Method:
    """A decoder of (trials, channels, samples) in volts, in three scikit-learn steps.

    The steps differ in how often they run. ``per_trial`` runs once, so it must learn nothing from
    other trials. ``features`` is fitted once a fold and is never given labels. Everything that
    needs labels belongs in ``classifier``, which is refitted for each permutation.
    """

    name: str
    summary: str
    band: Band
    per_trial: Callable[[], BaseEstimator]
    features: Callable[[], BaseEstimator]
    classifier: Callable[[], BaseEstimator]

    def estimator(self) -> Pipeline:
        """Return the whole decoder, for use with scikit-learn's own tools."""
        return make_pipeline(self.per_trial(), self.features(), self.classifier())


DEFAULT = Method(
    name="tangent-space",
    summary="8–30 Hz covariances in the Riemannian tangent space, with a ridge classifier",
    band=(8.0, 30.0),
    per_trial=lambda: Covariances("oas"),
    features=TangentSpace,
    # Ridge fits every permutation in one solve. Near the decision boundary, alpha=4 is the
    # same penalty as logistic regression's usual C=1.
    classifier=lambda: EqualPriorRidge(alpha=4.0),
)

METHODS = {method.name: method for method in [DEFAULT]}


def choose_methods(names: Iterable[str]) -> list[Method]:
    """Return the default, which is always the headline, and then the others named."""
    chosen = {DEFAULT.name: DEFAULT}
    for name in names:
        if name not in METHODS:
            raise UserError(
                f"--method {name!r} is not known. Did you mean {nearest(name, METHODS)!r}? "
                f"The methods are: {', '.join(METHODS)}."
            )
        chosen[name] = METHODS[name]
    return list(chosen.values())
