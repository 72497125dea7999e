"""What can be wrong with a device."""

from dataclasses import dataclass


class HardwareError(RuntimeError):
    """A device is missing or failing. The message ends with a remedy."""


@dataclass(frozen=True)
class Trouble:
    """A fault during a run."""

    reason: str
    """A few words. They mark the trial."""
    remedy: str
    """What the operator should do about it."""
    ends_file: bool = False
    """Whether the run must go on in a new recording."""
    needs_key: bool = False
    """Whether the run waits for the go key once the fault is mended."""
    since: float | None = None
    """The LSL time at which it began, if that was before it was noticed. Trials that ended later
    are repeated."""
