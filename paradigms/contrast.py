"""What a paradigm's default analysis tells apart."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, TypeAdapter

Interval = tuple[float, float]
"""A start and an end, in seconds."""
LONGEST_SECONDS = 3600
"""How far from its event an interval may reach. A choice of ours: an hour is beyond any trial."""


@dataclass(frozen=True)
class SelfPaced:
    """How to find trials that no cue announced. Periods are named by the event that opens them."""

    muscles: Mapping[str, str]
    """Class name to EMG channel. Empty where held keys stand in for EMG."""
    keys: Mapping[str, tuple[str, ...]]
    """Class name to the keys that are held during its movement."""
    rest: str
    """The period that sets the EMG threshold."""
    executed: str
    """The period of movements alone."""
    imagery_after: str
    """The period in which imagery starts when each movement ends."""
    imagery_before: str
    """The period in which imagery ends when each movement starts."""
    seconds: float
    """How long a movement, and its imagery, should last."""


@dataclass(frozen=True)
class Contrast:
    """Classes and intervals. Times are seconds from each class's event."""

    classes: Mapping[str, str]
    """Class name to the name of the event that starts it, or with ``lock`` to its condition."""
    window: Interval
    """What the decoder sees."""
    baseline: Interval
    """The reference for ERD/ERS and for evoked potentials."""
    span: Interval
    """What the report draws."""
    feature: Literal["power", "erp", "both"] = "power"
    """Whether classes differ in their rhythms, in their potentials, or in both."""
    lock: tuple[str, ...] = ()
    """Events that give time zero, where a trial's class is its condition and not an event."""
    still: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Class name to the EMG channels that must be quiet during its trials."""
    self_paced: SelfPaced | None = None
    zero: str = "the cue"
    """Time zero, in the report's words."""
    block_setting: str = ""
    """In a block design, the setting that gives each class more blocks."""


def fewest_blocks(classes: int) -> int:
    """Return how many blocks of each class a permutation test needs, for this many classes.

    With fewer, no shuffle of whole blocks can give p < 0.05.
    """
    return 4 if classes == 2 else 3


def more_blocks(contrast: Contrast) -> str:
    """Return a sentence of advice for a design with too few blocks for a permutation test."""
    fewest = fewest_blocks(len(contrast.classes))
    setting = contrast.block_setting
    if setting:
        return f"To allow a test, set {setting} to {fewest} or more in the protocol; 10 is better."
    return f"To allow a test, mix the classes at random, or give each {fewest} or more blocks."


def _check_intervals(contrast: Contrast) -> Contrast:
    """Return the contrast, unless an interval runs backwards or lies too far from the event."""
    for name in ("window", "baseline", "span"):
        start, end = getattr(contrast, name)
        if not -LONGEST_SECONDS <= start < end <= LONGEST_SECONDS:
            raise ValueError(
                f"its {name} is {start:g} to {end:g} s; give the start first, and both within "
                f"{LONGEST_SECONDS} s of the event"
            )
    return contrast


_CONTRAST_SCHEMA: TypeAdapter[Contrast] = TypeAdapter(
    Annotated[Contrast, AfterValidator(_check_intervals)]
)


def contrast_to_json(contrast: Contrast) -> dict[str, Any]:
    """Return the contrast as plain JSON values, for storing in a recording.

    Raise pydantic's ``ValidationError`` for a contrast that could not be read back.
    """
    validated = contrast_from_json(asdict(contrast))
    return dict(_CONTRAST_SCHEMA.dump_python(validated, mode="json"))


def contrast_from_json(stored: object) -> Contrast:
    """Rebuild a contrast from its stored JSON values, or raise pydantic's ``ValidationError``."""
    return _CONTRAST_SCHEMA.validate_python(stored)
