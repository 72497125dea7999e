"""The names that ``--method`` takes. It imports no library, so that ``--help`` is quick."""

from collections.abc import Iterable

from paradigms.errors import UserError, nearest

PAPER = "paper"
"""The name that stands for all the methods of the paper whose paradigm was recorded."""
DEFAULTS = "our defaults"
"""The source of the methods that come from no paper. A paper goes by its paradigm's name."""
METHODS_BY_SOURCE: dict[str, dict[str, str]] = {
    DEFAULTS: {
        "tangent-space": "the default for rhythms: covariances, with a ridge classifier",
        "erp-ridge": "the default for evoked potentials",
    },
    "arrow-cues": {
        "csp-lda": "log energy of six CSP filters, LDA",
        "csp-nb": "the same with naive Bayes",
        "energy-lda": "log energy at C3 and C4 with no CSP, LDA",
        "energy-nb": "the same with naive Bayes",
        "welch-lda": "the most lateralised Welch components, LDA",
        "welch-nb": "the same with naive Bayes",
    },
    "thumb-index": {
        "auc-svm": "area under the EEG waveform at C3 and Cz, RBF-SVM",
        "auc-ann": "the same with a network of two hidden layers",
    },
    "double-step": {
        "erp-svm": "statistics and N1 and P300 peaks at Cz, CPz and Pz, SVM",
        "stats-svm": "the same without the peaks",
    },
    "leg-imagery": {
        "rbf-network": "single time points vote, through an RBF network",
        "mlp-network": "the same through a perceptron",
        "points-svm": "the same through an RBF-SVM",
        "linear-network": "the same through a linear network",
    },
    "voluntary-series": {
        "csp-logistic": "1 to 9 CSP filters, logistic regression",
        "frequency-lda": "nine bands' power, an LDA a class against rest",
        "segment-lda": "the most telling band and 750 ms segment of each class",
    },
}
"""For each source (a paper, or ``DEFAULTS``), its methods' names and their lines in ``--help``."""
SOURCE_BY_METHOD = {
    name: source for source, methods in METHODS_BY_SOURCE.items() for name in methods
}
"""For each method's name, its source: the paradigm of its paper, or ``DEFAULTS``."""


def listing() -> list[str]:
    """Return a line of ``--help`` for each name that ``--method`` takes."""
    descriptions = {PAPER: "every method of the paradigm's paper, with its tables and figures"}
    for methods in METHODS_BY_SOURCE.values():
        descriptions.update(methods)
    return [f"{name:<15} {description}" for name, description in descriptions.items()]


def check_names(names: Iterable[str]) -> None:
    """Raise ``UserError`` for the first unknown method name, and suggest the closest known one."""
    method_names = list(SOURCE_BY_METHOD)
    known = [PAPER, *method_names]
    for name in names:
        if name not in known:
            raise UserError(
                f"--method {name!r} is not known. Did you mean {nearest(name, known)!r}? "
                f"The methods are: {', '.join(known)}."
            )
