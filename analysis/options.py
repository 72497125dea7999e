"""What the analyst may choose. The command line, ``study`` and Python all take it from here.

It loads no scientific library, so that ``--help`` is quick.
"""

import shlex
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from enum import IntEnum
from functools import partial
from typing import TYPE_CHECKING, Any

from analysis import option_checks as checks
from paradigms.channels import KINDS
from paradigms.contrast import Interval

if TYPE_CHECKING:
    from analysis.decoding.evidence import PermutationTest
    from analysis.reading import Choices

# Choices of ours. The smallest p-value that a test can give is about 1 / its permutations.
FEWEST_PERMUTATIONS = 100
DEFAULT_PERMUTATIONS = 1000
MOST_PERMUTATIONS = 100_000
_HIGHEST_SEED = 2**32 - 1
"""The highest that scikit-learn takes as a ``random_state``."""
_UNIT_BY_VOLTS = {1e-9: "nV", 1e-6: "uV", 1e-3: "mV", 1.0: "V"}


class Stage(IntEnum):
    """The stages of an analysis, in order. A command takes the options of those that it runs."""

    READING = 1
    TRIALS = 2
    TESTING = 3
    COMPARING = 4


@dataclass(frozen=True)
class Flag:
    """How an option is typed on the command line. It is turned into a ``click.option``."""

    name: str
    """With its hyphens, as in ``--window``."""
    metavar: str | None = None
    """What stands for the value in ``--help``."""
    value_type: type | None = None
    nargs: int = 1
    """How many words follow the flag."""
    multiple: bool = False
    """Whether the flag is repeated, once for each item."""
    is_switch: bool = False
    """Whether the flag stands alone, with no value, and means True."""
    show_default: bool = False

    def words_for(self, value: Any) -> list[str]:
        """Return the words that give the option this value, as in ["--channels", "C3,C4"].

        A switch has no word for "off", so ask only for one that is on.
        """
        if self.is_switch:
            return [self.name]
        if isinstance(value, dict):
            items = [f"{key}={item}" for key, item in value.items()]
        elif isinstance(value, list | tuple):
            items = [str(item) for item in value]
        else:
            items = [str(value)]
        if self.multiple:
            words = []
            for item in items:
                words += [self.name, item]
            return words
        if self.nargs > 1:
            return [self.name, *items]
        return [self.name, ",".join(items)]


@dataclass(frozen=True)
class Option:
    """All that is declared about one field of ``Options``."""

    stage: Stage
    """The first stage that needs it."""
    help: str
    check: Callable[[Any], Any]
    """Turns what was given into the option's value, or raises ``UserError``."""
    default: Any
    flag: Flag | None
    """None for an option that exists only in the Python API."""


def _option(
    stage: Stage,
    help: str,
    check: Callable[[Any], Any],
    flag: Flag | None = None,
    default: Any = None,
) -> Any:
    """Return a dataclass field with this default, and with its ``Option`` in its metadata."""
    return field(default=default, metadata={"option": Option(stage, help, check, default, flag)})


@dataclass(frozen=True)
class Options:
    """The analyst's choices, as ``make_options`` returns them once they are checked."""

    events: dict[str, str] | None = _option(
        Stage.TRIALS,
        "The marker that starts each class, as in left=2,right=3. "
        "Not needed for motorlab's own recordings.",
        checks.as_events,
        Flag("--events", "NAME=MARKER,..."),
    )
    window: Interval | None = _option(
        Stage.TRIALS,
        "What the decoder sees, in seconds from the marker. "
        "By default the paradigm's own, or 0.5 3.5.",
        checks.as_window,
        Flag("--window", "START END", value_type=float, nargs=2),
    )
    channels: list[str] | None = _option(
        Stage.READING,
        "The channels to use. In a file without labels, names for its first channels.",
        checks.as_channels,
        Flag("--channels", "A,B,..."),
    )
    types: dict[str, str] | None = _option(
        Stage.READING,
        f"Overrule what a channel is taken for: {', '.join(KINDS)}.",
        checks.as_types,
        Flag("--types", "NAME=TYPE,..."),
    )
    eeg_stream: str | None = _option(
        Stage.READING,
        "The EEG stream, where a file has several.",
        str,
        Flag("--eeg-stream", "NAME"),
    )
    marker_stream: str | None = _option(
        Stage.READING, "The only stream to take markers from.", str, Flag("--marker-stream", "NAME")
    )
    unit: float | None = _option(
        Stage.READING,
        "The unit of the file's EEG numbers.",
        checks.as_unit,
        Flag("--unit", "uV|mV|V"),
    )
    rate: float | None = _option(
        Stage.READING,
        "The sampling rate of a text recording that gives none, or a wrong one.",
        checks.as_rate,
        Flag("--rate", "HZ"),
    )
    signal: str | None = _option(
        Stage.TRIALS,
        "What differs between the classes. It sets the window, the baseline and the decoder. "
        "By default the paradigm's own, or rhythms.",
        partial(checks.as_one_of, "--signal", ("rhythms", "evoked")),
        Flag("--signal", "rhythms|evoked"),
    )
    exclude: tuple[str, ...] = _option(
        Stage.TRIALS,
        "Channels to leave out.",
        lambda names: tuple(checks.as_names(names)),
        Flag("--exclude", "A,B,..."),
        default=(),
    )
    reference: tuple[str, ...] | None = _option(
        Stage.TRIALS,
        "average, laplacian, none, or channels. By default the decoder sees the EEG as recorded, "
        "and the physiology has the best reference that the channels allow.",
        checks.as_reference,
        Flag("--reference", "NAME|A,B"),
    )
    eyes: str | None = _option(
        Stage.TRIALS,
        "Remove the eyes from the EEG: by regression on the EOG channels, or by ICA.",
        partial(checks.as_one_of, "--eyes", ("regression", "ica")),
        Flag("--eyes", "regression|ica"),
    )
    runs: tuple[int, ...] | None = _option(
        Stage.TRIALS,
        "Only files with these run-N numbers, as in 1-4.",
        checks.as_runs,
        Flag("--runs", "N,N-N"),
    )
    permutations: int = _option(
        Stage.TESTING,
        f"Shuffles for the p-value, from {FEWEST_PERMUTATIONS} to {MOST_PERMUTATIONS:,}.",
        partial(checks.as_whole, "--permutations", FEWEST_PERMUTATIONS, MOST_PERMUTATIONS),
        Flag("--permutations", show_default=True),
        default=DEFAULT_PERMUTATIONS,
    )
    seed: int = _option(
        Stage.TESTING,
        "Seed of the shuffles.",
        partial(checks.as_whole, "--seed", 0, _HIGHEST_SEED),
        Flag("--seed", show_default=True),
        default=0,
    )
    methods: tuple[str, ...] = _option(
        Stage.COMPARING,
        "A decoder to score; may be repeated. The headline is always the default.",
        checks.as_methods,
        Flag("--method", "NAME", multiple=True),
        default=(),
    )
    as_published: bool = _option(
        Stage.COMPARING,
        "Also score the papers' own procedures, beside their scores with shuffled labels.",
        bool,
        Flag("--as-published", is_switch=True),
        default=False,
    )
    time_zero: str = _option(
        Stage.COMPARING,
        "Where erp-svm and stats-svm count from. By default the first target.",
        partial(checks.as_one_of, "--time-zero", ("target", "movement")),
        Flag("--time-zero", "target|movement"),
        default="target",
    )
    decoders: dict[str, Any] | None = _option(
        Stage.COMPARING,
        "Your own scikit-learn estimators, by name. Each is given (trials, channels, times) in "
        "volts, band-passed and cut as for the default decoder.",
        checks.as_decoders,
    )

    def command(self, *words: object) -> str:
        """Return a command line that reproduces these options, omitting those at their default.

        ``words`` come between ``motorlab`` and the flags, as in ``command("analyze", path)``.
        """
        line = ["motorlab"] + [str(word) for word in words]
        for name, option in declared().items():
            value = getattr(self, name)
            if option.flag is None or value == option.default:
                continue
            if name == "unit":  # Stored in volts (1e-6), but typed as a name ("uV").
                value = _UNIT_BY_VOLTS[value]
            line += option.flag.words_for(value)
        return shell_line(line)

    @property
    def reading(self) -> "Choices":
        """The options that reading a file needs."""
        from analysis.reading import Choices

        return Choices(**{choice.name: getattr(self, choice.name) for choice in fields(Choices)})

    @property
    def test(self) -> "PermutationTest":
        """The permutation test, with the chosen number of shuffles and their seed."""
        from analysis.decoding.evidence import PermutationTest

        return PermutationTest(self.permutations, self.seed)


def declared(last: Stage = Stage.COMPARING) -> dict[str, Option]:
    """Return the options of every stage up to and including ``last``, by name."""
    options = {attribute.name: attribute.metadata["option"] for attribute in fields(Options)}
    return {name: option for name, option in options.items() if option.stage <= last}


def make_options(**given: Any) -> Options:
    """Return ``Options`` with the given values, checked, or raise ``UserError``.

    A list may be given as text, as on the command line: "C3,C4". For an option whose default is
    None, passing None is the same as omitting it.
    """
    options = declared()
    checked = {}
    for name, value in given.items():
        option = options[name]
        if value is None and option.default is None:
            continue
        checked[name] = option.check(value)
    return Options(**checked)


def shell_line(words: Sequence[str]) -> str:
    """Join a command's words into one line, quoted for this system's shell."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
