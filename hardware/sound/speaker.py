"""Sound that starts at a chosen time."""

from typing import Protocol

import numpy as np


class Speaker(Protocol):
    """A sound output, real or simulated."""

    lead: float
    """How many seconds ahead a sound must be asked for."""

    @property
    def connected(self) -> bool:
        """Whether it can play now."""

    def load(self, name: str, samples: np.ndarray, rate: int) -> None:
        """Keep a sound under ``name``: one channel of ``samples`` from -1 to 1, at ``rate`` Hz."""

    def play(self, name: str, at: float) -> float:
        """Start a loaded sound at LSL time ``at``, without waiting.

        Return its scheduled onset, which is later if ``at`` is too soon.
        """
