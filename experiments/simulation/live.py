"""The simulated participant's own process: it hears events and streams EEG, both over LSL."""

import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import pylsl

from experiments.events import details_source_id
from experiments.request import Plan
from experiments.simulation.participant import Brain
from hardware.children import Child, Parent, serve
from hardware.errors import HardwareError
from hardware.outlets import LslOutlet
from hardware.rig import Rig

_CHUNK_SECONDS = 0.03


@contextmanager
def start_participant(plan: Plan, token: str) -> Iterator[tuple[str, str]]:
    """Yield the source_id and the uid of the participant's EEG stream."""
    described = vars(plan) | {
        "protocol": plan.protocol.model_dump(mode="json"),
        "rig": plan.rig.model_dump(mode="json"),
        "out": str(plan.out),
    }
    settings = {"plan": described, "token": token}
    with closing(Child("experiments.simulation.live", settings, "simulated participant")) as child:
        ready = child.answer()
        yield ready["source_id"], ready["uid"]


def _take_part(parent: Parent) -> None:
    plan, token = Plan(**parent.settings["plan"]), parent.settings["token"]
    plan = replace(
        plan,
        protocol=plan.paradigm.protocol_type.model_validate(plan.protocol),
        rig=Rig.model_validate(plan.rig),
        out=Path(plan.out),
    )
    found = pylsl.resolve_byprop("source_id", details_source_id(token), timeout=20)
    if not found:
        raise HardwareError(
            "The simulated participant cannot see the markers. Let Python through the firewall "
            "for connections within this computer."
        )
    events = pylsl.StreamInlet(found[0])
    events.open_stream(20)
    brain = Brain(plan, f"motorlab-simulated-{token}", pylsl.local_clock())
    outlet = LslOutlet(brain.spec)
    parent.tell(source_id=brain.spec.source_id, uid=outlet.uid)
    while not parent.gone.wait(_CHUNK_SECONDS):
        for (text,), time in zip(*events.pull_chunk(), strict=True):
            details = json.loads(text)
            brain.notice(details["event"], time, details["n"], details)
        brain.stream(outlet, pylsl.local_clock())


if __name__ == "__main__":
    serve(_take_part)
