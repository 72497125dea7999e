"""The simulated participant's own process: it hears events and streams EEG, both over LSL."""

import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pylsl

from experiments.engine.events import details_source_id
from experiments.engine.plan import Plan
from hardware.children import Child, Parent, serve
from hardware.errors import HardwareError
from hardware.lsl.outlets import LslOutlet
from hardware.rig import Rig

_CHUNK_SECONDS = 0.03
"""The EEG is sent in chunks of this length, as an amplifier's is."""
_CONNECT_TIMEOUT_SECONDS = 20


def simulated_source_id(run_id: str) -> str:
    """Return the LSL source id of the simulated EEG of the run that ``run_id`` identifies."""
    return f"motorlab-simulated-{run_id}"


@contextmanager
def start_participant(plan: Plan, run_id: str) -> Iterator[None]:
    """Run the simulated participant's process for the length of the ``with`` block.

    The block starts once its EEG stream exists.
    """
    settings = {"plan": _plan_to_json(plan), "run_id": run_id}
    with closing(Child("experiments.simulation.live", settings, "simulated participant")) as child:
        child.answer()  # Waits for its first message, which says that it is streaming.
        yield


def _plan_to_json(plan: Plan) -> dict[str, Any]:
    """Return the plan in a form that can be sent to another process, without its model file."""
    values = {field.name: getattr(plan, field.name) for field in fields(plan)}
    values["protocol"] = plan.protocol.model_dump(mode="json")
    values["rig"] = plan.rig.model_dump(mode="json")
    values["out"] = str(plan.out)
    values["feedback"] = None
    return values


def _plan_from_json(values: dict[str, Any]) -> Plan:
    """Rebuild the plan that ``_plan_to_json`` described."""
    unparsed = Plan(**values)
    return replace(
        unparsed,
        protocol=unparsed.paradigm.protocol_type.model_validate(values["protocol"]),
        rig=Rig.model_validate(values["rig"]),
        out=Path(values["out"]),
    )


def _open_events_inlet(run_id: str) -> pylsl.StreamInlet:
    """Connect to the stream that carries a run's events as JSON."""
    streams = pylsl.resolve_byprop(
        "source_id", details_source_id(run_id), timeout=_CONNECT_TIMEOUT_SECONDS
    )
    if not streams:
        raise HardwareError(
            "The simulated participant cannot see the markers. Let Python through the firewall "
            "for connections within this computer."
        )
    inlet = pylsl.StreamInlet(streams[0])
    inlet.open_stream(_CONNECT_TIMEOUT_SECONDS)
    return inlet


def _take_part(parent: Parent) -> None:
    """The simulated participant's process: react to events and stream EEG until the run ends."""
    # Only here: it loads SciPy's filters, which the process that shows the stimuli never needs.
    from experiments.simulation.brain import Brain

    plan = _plan_from_json(parent.settings["plan"])
    run_id = parent.settings["run_id"]
    inlet = _open_events_inlet(run_id)
    # A resumed run starts at another item, and so gets other noise than its first part.
    brain = Brain(plan, simulated_source_id(run_id), pylsl.local_clock(), run=plan.first_item)
    outlet = LslOutlet(brain.spec)
    parent.tell(streaming=True)
    while not parent.gone.wait(_CHUNK_SECONDS):
        samples, times = inlet.pull_chunk()
        for (text,), time in zip(samples, times, strict=True):
            details = json.loads(text)
            brain.notice(details["event"], time, details["n"], details)
        brain.stream(outlet, pylsl.local_clock())


if __name__ == "__main__":
    serve(_take_part)
