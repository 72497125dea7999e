"""Every kind of amplifier behind one interface: it is an LSL stream for as long as it is open."""

from contextlib import ExitStack, closing

from hardware.children import start
from hardware.lsl import discovery
from hardware.lsl.listening import Listener
from hardware.rig import Rig
from hardware.wiring import Wiring, ni_source_id


def stream_identity(rig: Rig, run_id: str) -> str:
    """Return the source id, or the name, by which to find the LSL stream of the rig's amplifier.

    We publish a BrainFlow board or a National Instruments (NI) device ourselves, under a source id
    that ``run_id`` makes unique. Any other amplifier's stream is named in the rig.
    """
    if rig.brainflow.board:
        return f"motorlab-brainflow-{run_id}"
    if rig.ni.device:
        return ni_source_id(rig, run_id)
    return rig.eeg.stream


class Amplifier:
    """The rig's amplifier as an LSL stream. Raises ``HardwareError`` if it cannot start.

    A BrainFlow board or a National Instruments (NI) device gets a helper process that publishes it,
    under a source id that ``run_id`` makes unique. Only one process can open an NI device, so pass
    ``wiring`` if the wiring process is running already.
    """

    def __init__(self, rig: Rig, run_id: str, wiring: Wiring | None = None) -> None:
        self.identity = stream_identity(rig, run_id)
        self.advice = ""
        """What the operator should check by hand, such as the electrodes' labels."""
        self._processes = ExitStack()
        if rig.brainflow.board:
            from hardware.amplifiers.brainflow_extra import require_brainflow

            require_brainflow()
            settings = {"rig": rig.model_dump(mode="json"), "source_id": self.identity}
            child, ready = start("hardware.amplifiers.brainflow_board", settings, "BrainFlow board")
            self._processes.callback(child.close)
            self.advice = ready["advice"]
        elif rig.ni.device and wiring is None:
            # No wiring process is publishing the National Instruments device yet. Start one for
            # its analog inputs alone, without response keys or triggers.
            ni_without_keys = rig.ni.model_copy(update={"key_port": ""})
            inputs_only = Rig(ni=ni_without_keys, timing=rig.timing)
            self._processes.enter_context(closing(Wiring(inputs_only, run_id)))

    def listen(self) -> Listener:
        """Find the amplifier's stream and connect to it, or raise ``HardwareError``."""
        return Listener(discovery.find(self.identity))

    def close(self) -> None:
        """End the process that publishes the stream, if we started one."""
        self._processes.close()
