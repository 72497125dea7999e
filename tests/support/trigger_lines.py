"""Trigger channels as amplifiers record them, each with the codes that were sent."""

from typing import NamedTuple

import numpy as np

RESTS = {
    "at zero": lambda code: code,
    "unwired inputs float high": lambda code: 0xFF00 | code,
    "one input floats": lambda code: 0x4000 | code,
    "a signed word": lambda code: -0x8000 | code,
    "signed, with floating inputs": lambda code: -0x100 | code,
    "idles high": lambda code: 0xFF ^ code,
    "a signed word that idles high": lambda code: ~code,
    "minus one for nothing": lambda code: np.where(code == 0, -1, code),
    "another negative number for nothing": lambda code: np.where(code == 0, -99, code),
}
"""Each turns the port's levels into the channel's."""
PORT_BUTTON = 0x80
HIGH_BUTTON = 0x200


class Line(NamedTuple):
    values: np.ndarray
    sent: list
    """The first sample at which each code is whole, and the code."""


def trigger_line(rng, rest, button=0, n_samples=2560):
    """Eight codes of a drawn width and settling, with a button held across some of them."""
    port = np.zeros(n_samples, int)
    width = int(rng.choice([1, 2, 3, 5, 12]))
    settling = int(rng.integers(0, 3)) if width > 2 else 0
    codes = rng.choice(np.arange(1, 64), 3, replace=False)
    starts = np.linspace(200, n_samples - 200, 8).astype(int) + rng.integers(-30, 30, 8)
    sent = []
    for index, start in enumerate(starts):
        code = codes[index % 3]
        without_lowest_bit = code & (code - 1)  # So that a passing level is never the whole code.
        port[start - settling : start + width + settling] = without_lowest_bit & rng.integers(64)
        port[start : start + width] = code
        sent.append((int(start), str(code)))
    first = rng.integers(0, 3)
    last = first + rng.integers(0, 6)  # So it may be held for most of the time.
    port[starts[first] - rng.integers(30, 90) : starts[last] + rng.integers(50, 90)] |= button
    return Line(RESTS[rest](port), sent)
