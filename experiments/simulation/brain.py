"""The signals of a simulated participant."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from experiments.engine.plan import Plan
from experiments.simulation.participant import FOR_HEAD, FOR_VARIABILITY, decide, seed_for
from hardware.lsl.outlets import Outlet, StreamSpec
from hardware.simulated.head import SimulatedHead
from paradigms.acts import CloseEyes, Contract, Evoke, Move

# Choices of ours, so that no two trials are alike.
_VIGOUR_LOG_SD = 0.35
"""Each act is scaled by a log-normal factor. This is the standard deviation of its logarithm."""
_EVOKED_JITTER_SECONDS = 0.015
"""The standard deviation of an evoked potential's latency."""
_MAX_CHUNK_SAMPLES = 2048
"""The most EEG that is made at once."""


class Brain:
    """Makes the EEG, EMG and EOG of what the participant decides to do. Times are in seconds."""

    def __init__(self, plan: Plan, source_id: str, start: float, run: int = 0) -> None:
        """``start`` is the time of the first sample. ``run`` goes into the noise's random seed."""
        montage = plan.paradigm.montage
        self._plan = plan
        self._start = start
        self._rate = montage.rate
        self._n_samples_sent = 0
        self._rng = np.random.default_rng(seed_for(plan, FOR_VARIABILITY, run))
        self._head = SimulatedHead(
            montage.eeg,
            montage.rate,
            plan.effect,
            plan.participant_number,
            seed_for(plan, FOR_HEAD, run),
            montage.emg,
            montage.eog,
            plan.rig.simulation,
        )
        self.spec = StreamSpec(
            name="Simulated participant",
            type="EEG",
            source_id=source_id,
            channels=self._head.channels,
            rate=montage.rate,
            format="float32",
            notes={"simulated": "true"},
        )

    def notice(self, event: str, time: float, number: int, details: Mapping[str, Any]) -> None:
        """Add to the coming signal the simulated participant's reaction to an event at ``time``."""
        for act in decide(self._plan, event, number, details):
            start = time + act.at  # ``at`` is the delay after the event.
            vigour = self._rng.lognormal(0, _VIGOUR_LOG_SD)
            match act:
                case Move():
                    self._head.move(act.part, start, start + act.seconds, vigour * act.strength)
                case Contract():
                    self._head.contract(act.part, start, start + act.seconds, vigour)
                case Evoke():
                    jitter = self._rng.normal(0, _EVOKED_JITTER_SECONDS)
                    self._head.evoke(act.kind, start + jitter, vigour)
                case CloseEyes():
                    self._head.close_eyes(start, start + act.seconds)

    def stream(self, outlet: Outlet, until: float) -> None:
        """Push to ``outlet`` every sample that is due by the time ``until`` and not yet sent."""
        n_due = int((until - self._start) * self._rate)
        while self._n_samples_sent < n_due:
            stop = min(n_due, self._n_samples_sent + _MAX_CHUNK_SAMPLES)
            times = self._start + np.arange(self._n_samples_sent, stop) / self._rate
            outlet.push_many(self._head.render(times), times)
            self._n_samples_sent = stop
