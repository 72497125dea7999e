"""A whole run on a virtual clock: the real engine and paradigm, with the same files."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

from experiments.engine.events import Event, Sink, Streams
from experiments.engine.plan import Plan
from experiments.engine.player import Engine
from experiments.session.files.journal import Journal
from experiments.session.files.read_back import verify
from experiments.session.files.run_files import RunFiles, SessionLock, run_header
from experiments.session.request import Request
from experiments.simulation.brain import Brain
from experiments.simulation.rehearsal import rehearse, virtual_devices
from hardware.lsl.loopback import keep_lsl_local
from hardware.lsl.outlets import Outlet
from hardware.recording.xdf_writer import XdfWriter
from hardware.responses.stick import stick_spec
from hardware.simulated.twins import VirtualDisplay, VirtualStick

_CLOCK_START = 1000.0
"""Seconds. Like the LSL clock, the virtual one does not start at 0."""
_MARGIN_SECONDS = 2.0
"""EEG is recorded for this long before the run, and after it."""


class _Amplifier(Sink):
    """Records the simulated brain's EEG, in step with the run's events."""

    def __init__(self, brain: Brain, outlet: Outlet) -> None:
        self._brain = brain
        self._outlet = outlet

    def events(self, events: Sequence[Event]) -> None:
        """Record the EEG up to these events, and only then let the brain react to them."""
        self._brain.stream(self._outlet, events[-1].time)
        for event in events:
            self._brain.notice(event.name, event.time, event.number, event.details)


def simulate(
    paradigm: str,
    out: Path,
    *,
    participant: str = "01",
    session: int = 1,
    seed: int | None = None,
    effect: float = 1.0,
    protocol: Path | None = None,
    settings: Sequence[str] = (),
) -> Path:
    """Write one simulated run under ``out``, and return the path of its XDF file.

    ``effect`` scales the EEG's class information: 0 is none, and 1 is that of a clear responder.
    ``protocol`` is a protocol file, and ``settings`` are ``KEY=VALUE`` changes to it.
    """
    request = Request(
        paradigm,
        participant,
        session,
        protocol,
        settings=tuple(settings),
        simulate=True,
        effect=effect,
        seed=seed,
        out=Path(out),
    )
    plan = request.resolve()
    rehearse(plan)
    keep_lsl_local()
    return _record(plan)


def _record(plan: Plan) -> Path:
    """Play ``plan`` on virtual devices, write and verify its files, and return the XDF's path."""
    display = VirtualDisplay(plan.rig.display.refresh_rate, _CLOCK_START)
    devices, hands = virtual_devices(display, plan)
    engine = Engine(plan, devices)
    lock = SessionLock(plan)
    lock.take()
    files = RunFiles.claim(plan)
    # The run number goes into the noise's seed, so that two simulated runs never put the same noise
    # into both the training set and the test set.
    brain = Brain(plan, "motorlab-simulated", _CLOCK_START - _MARGIN_SECONDS, files.run)
    header = run_header(plan, files.run, brain.spec.source_id, 1 / display.period)
    files.write_run_json({**header, "status": "interrupted"})
    with (
        closing(lock),
        closing(XdfWriter(files.xdf)) as xdf,
        closing(Journal(files, plan.paradigm.measures, durable=False)) as journal,
    ):
        eeg_outlet = xdf.outlet(brain.spec)
        if isinstance(devices.stick, VirtualStick):
            devices.stick.outlet = xdf.outlet(stick_spec("virtual", VirtualStick.RATE))
        sinks = [Streams(xdf.outlet, "virtual"), journal, hands, _Amplifier(brain, eeg_outlet)]
        status = engine.run(header, sinks)
        brain.stream(eeg_outlet, display.now + _MARGIN_SECONDS)
    verification = verify(files.xdf, journal.written, brain.spec.source_id)
    run_end = journal.written[-1]
    timing = run_end.details["timing"]
    files.write_run_json(
        {**header, "status": status, "timing": timing, "verification": asdict(verification)}
    )
    return files.xdf
