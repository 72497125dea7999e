"""Other libraries' clocks, against the one clock."""

from collections.abc import Callable

from pylsl import local_clock


def offset_to_lsl(clock: Callable[[], float]) -> float:
    """Return what to add to a time from ``clock``. The tightest of five readings is used."""
    readings = []
    for _ in range(5):
        before, other, after = local_clock(), clock(), local_clock()
        readings.append((after - before, (before + after) / 2 - other))
    return float(min(readings)[1])
