"""Opens what a live run needs. Opening it is the pre-flight check."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from typing import Any

from pylsl import local_clock

from experiments.engine.devices import Devices
from experiments.engine.events import Sink, Triggers
from experiments.engine.feedback import Feedback, StartDecoder
from experiments.engine.plan import Plan
from experiments.session.checks.eeg import EegCheck
from experiments.session.checks.findings import Findings, Level
from experiments.session.checks.judgements import (
    judge_disk,
    judge_display,
    judge_model,
    xdf_bytes_per_second,
)
from experiments.simulation.live import simulated_source_id, start_participant
from experiments.simulation.participant import Hands
from hardware.amplifiers.signal_quality import Layout
from hardware.amplifiers.sources import Amplifier, stream_identity
from hardware.errors import HardwareError
from hardware.lsl import discovery
from hardware.lsl.listening import Listener
from hardware.lsl.outlets import Outlet, StreamSpec
from hardware.responses.gamepad import Gamepad
from hardware.responses.keys import Keyboard
from hardware.responses.mouse_stick import MouseStick
from hardware.responses.stick import Stick, stick_spec
from hardware.rig import NiSettings, Rig
from hardware.screen.awake import kept_awake
from hardware.screen.display import Window
from hardware.simulated.gamepad import SimulatedGamepad
from hardware.simulated.twins import ScriptedKeys, VirtualSpeaker
from hardware.sound.card import SoundCard
from hardware.sound.speaker import Speaker
from hardware.wiring import Wiring, is_wired
from paradigms import TIMING


def eeg_identity(plan: Plan, run_id: str) -> str:
    """Return the name or source id of a run's EEG stream on LSL."""
    if plan.simulate:
        return simulated_source_id(run_id)
    return stream_identity(plan.rig, run_id)


def extra_streams(plan: Plan) -> tuple[str, ...]:
    """Return the LSL streams that the rig records beside the EEG. A simulated run has none."""
    return () if plan.simulate else plan.rig.eeg.extra_streams


@dataclass
class Preflight:
    """Opens every device of one run, and notes a finding about each."""

    plan: Plan
    stack: ExitStack
    """Takes each device that is opened, and closes them in reverse when the run ends."""
    run_id: str
    """Identifies the run in the source ids of its streams."""
    open_outlet: Callable[[StreamSpec], Outlet]
    whole_rig: bool = False
    """Check the rig, not a paradigm: try the gamepad and sound too, and only warn without them."""
    start_decoder: StartDecoder | None = None

    # ``open`` fills in the rest.
    findings: Findings = field(default_factory=Findings)
    devices: Devices | None = None
    feedback: Feedback | None = None
    sinks: list[Sink] = field(default_factory=list)
    """The devices that must be given the run's events, the TTL lines first."""
    device_uids: list[str] = field(default_factory=list)
    """Of the LSL streams that the wiring process and the gamepad publish."""
    layout: Layout = field(default_factory=lambda: Layout([], [], []))
    """The EEG channels to watch during the run."""

    def open(self, window_anyway: bool = False) -> None:
        """Open each device and note a finding. ``devices`` is set only if no finding fails.

        After a failure the participant's window is not opened, unless ``window_anyway``.
        """
        if warning := self.plan.design_warning():
            self.findings.add("warn", "design", warning)
        wiring = self._open_wiring()
        with ExitStack() as close_after_checks:
            # The EEG check collects samples while the other devices open, and reports last.
            listeners = self._listen_to_signals(close_after_checks, wiring)
            eeg_check = EegCheck(listeners[0], listeners[1:]) if listeners else None
            pad = self._open_gamepad()
            speaker = self._open_speaker()
            self.findings.append(judge_disk(self.plan, xdf_bytes_per_second(listeners)))
            if eeg_check and self.plan.feedback:
                self._open_feedback()
            # The window comes last, so that it never covers a message about another device.
            if window_anyway or not self.findings.failed:
                self._open_window_and_inputs(pad, speaker, wiring)
            if eeg_check:
                eeg_check.report(self.plan, for_paradigm=not self.whole_rig, findings=self.findings)
                self.layout = eeg_check.layout
        if self.findings.failed:
            self.devices = None

    def published_uids(self) -> list[str]:
        """Return the uids of the LSL streams that helper processes are publishing."""
        uids = list(self.device_uids)
        if self.feedback and self.feedback.alive:
            uids.append(self.feedback.uid)
        return uids

    def timing(self) -> dict[str, Any]:
        """Return what the gamepad, the sound card and the feedback measured, for ``_run.json``."""
        assert self.devices
        timing = {}
        if isinstance(self.devices.stick, Gamepad):
            timing["gamepad_hz"] = round(self.devices.stick.rate, 1)
        if isinstance(self.devices.speaker, SoundCard):
            timing["max_sound_lateness_ms"] = round(1000 * self.devices.speaker.worst_lateness, 2)
        if self.feedback:
            timing |= self.feedback.timing()
        return timing

    def _open_wiring(self) -> Wiring | None:
        """Start the process that owns the TTL lines and any National Instruments (NI) device.

        Return None if the rig has neither, or if it fails to start, which is noted as a finding.
        """
        rig = self.plan.rig
        if self.plan.simulate:  # The simulated participant takes the NI device's place.
            rig = rig.model_copy(update={"ni": NiSettings()})
        if not is_wired(rig):
            self.findings.add("pass", "triggers", "none in the rig: markers go over LSL only")
            return None
        has_triggers = rig.triggers.device != "none"
        topic = "triggers" if has_triggers else "NI"
        with self.findings.errors_as_findings(topic):
            wiring = self.stack.enter_context(closing(Wiring(rig, self.run_id)))
            self.findings.add("pass", topic, _describe_ports(rig))
            if has_triggers:
                self.sinks.append(Triggers(wiring, self.plan.paradigm.levels, self._class_events()))
            self.device_uids += wiring.uids
            return wiring
        return None

    def _class_events(self) -> list[str]:
        """Return the names of the events to which the analysis locks its epochs."""
        if self.plan.name == TIMING:  # The hardware timing test has no classes.
            return []
        contrast = self.plan.paradigm.contrast(self.plan.protocol)
        # ``lock`` names the events at time zero where the classes are conditions and not events.
        return list(contrast.lock or contrast.classes.values())

    def _listen_to_signals(
        self, close_after_checks: ExitStack, wiring: Wiring | None
    ) -> list[Listener]:
        """Start the EEG's source, and return listeners on the EEG and then each extra stream.

        ``wiring`` is the process that owns any trigger or National Instruments device. The
        listeners are only for the checks, so ``close_after_checks`` closes them, while the source
        lasts as long as the run. If one fails to open, that is noted as a failed check: then return
        ``[]``.
        """
        plan = self.plan
        if plan.simulate:
            self.stack.enter_context(start_participant(plan, self.run_id))
        with self.findings.errors_as_findings("EEG stream"):
            if not plan.simulate:
                self._open_amplifier(wiring)
            listeners = []
            for name in [eeg_identity(plan, self.run_id), *extra_streams(plan)]:
                listener = Listener(discovery.find(name))
                listeners.append(close_after_checks.enter_context(closing(listener)))
            return listeners
        return []  # Reached after an error, which ``errors_as_findings`` swallows.

    def _open_amplifier(self, wiring: Wiring | None) -> None:
        """Open the rig's amplifier, and note any advice about its channels as a warning."""
        # EEG from a National Instruments device comes through the wiring process.
        if self.plan.rig.ni.device and not wiring:
            raise HardwareError("It comes from the NI device. Put that right first.")
        amplifier = self.stack.enter_context(closing(Amplifier(self.plan.rig, self.run_id, wiring)))
        if amplifier.advice:
            self.findings.add("warn", "channels", amplifier.advice)

    def _open_gamepad(self) -> Gamepad | None:
        """Open the gamepad, check that its stick rests in the centre, and note a finding.

        Return None if it is not needed, if the mouse stands in for it, or if it fails.
        """
        plan = self.plan
        if not (self.whole_rig or plan.paradigm.uses_stick):
            return None
        if plan.rig.gamepad.device == "mouse" and not plan.simulate:
            text = "The mouse stands in for it. For real data, set gamepad.device in the rig."
            self.findings.add("warn", "gamepad", text)
            return None
        with self.findings.errors_as_findings("gamepad", "warn" if self.whole_rig else "FAIL"):
            pad_class = SimulatedGamepad if plan.simulate else Gamepad
            pad = self.stack.enter_context(closing(pad_class(plan.rig.gamepad, self.run_id)))
            tilt = pad.check_centred(plan.paradigm.dead_zone(plan.protocol))
            text = f"{pad.name}, read at {pad.rate:.0f} Hz, resting at {tilt:.0%} of full tilt"
            self.findings.add("pass", "gamepad", text)
            self.device_uids.append(pad.uid)
            return pad
        return None

    def _open_speaker(self) -> Speaker | None:
        """Open the sound card, and note a finding. Return None if no sound is needed.

        If the card fails to open, return a silent stand-in. That is only a warning in a check of
        the whole rig, or in a simulated run that names no card. Otherwise the check fails.
        """
        plan = self.plan
        if not (self.whole_rig or plan.paradigm.sounds(plan.protocol)):
            return None
        may_be_silent = self.whole_rig or (plan.simulate and not plan.rig.sound.device)
        level_if_missing: Level = "warn" if may_be_silent else "FAIL"
        with self.findings.errors_as_findings("sound", level_if_missing):
            card = self.stack.enter_context(closing(SoundCard(plan.rig.sound)))
            self.findings.add("pass", "sound", card.name)
            return card
        return VirtualSpeaker()

    def _open_feedback(self) -> None:
        """Start the decoder's process, set ``feedback``, and note a finding about the model."""
        plan = self.plan
        assert self.start_decoder and plan.feedback
        with self.findings.errors_as_findings("feedback"):
            child, greeting = self.start_decoder(plan, eeg_identity(plan, self.run_id), self.run_id)
            self.feedback = self.stack.enter_context(closing(Feedback(plan, child, greeting)))
            self.sinks.append(self.feedback)
            finding = judge_model(
                plan.feedback.name, self.feedback.model_description, plan.participant
            )
            self.findings.append(finding)

    def _open_window_and_inputs(
        self, pad: Gamepad | None, speaker: Speaker | None, wiring: Wiring | None
    ) -> None:
        """Open the window and then the inputs that need it. If all open, set ``devices``."""
        plan = self.plan
        window = None
        with self.findings.errors_as_findings("display"):
            window = self.stack.enter_context(closing(Window(plan.rig.display)))
            self.findings.append(judge_display(window, plan.rig.display))
        if window is None:
            return
        stays_awake = self.stack.enter_context(kept_awake())
        if not stays_awake and not plan.simulate:
            text = "It could not be held off. Turn off sleep and the screen saver for the session."
            self.findings.add("warn", "sleep", text)
        with self.findings.errors_as_findings("keys"):
            keyboard = self._open_keyboard(window, pad)
            stick: Stick | None = pad
            if plan.paradigm.uses_stick and not pad:
                outlet = self.open_outlet(stick_spec(self.run_id, 0))  # LSL's 0 is no fixed rate.
                stick = MouseStick(window.window, outlet)
            self.devices = Devices(window, keyboard, stick, speaker, wiring, self.feedback)

    def _open_keyboard(self, window: Window, pad: Gamepad | None) -> Keyboard:
        """Open the keyboard, and note how exactly its presses are stamped.

        In a simulated run, also add the simulated participant, who works the keys and ``pad``.
        """
        plan = self.plan
        responses = {key for keys in plan.protocol.response_keys().values() for key in keys}
        scripted_keys = ScriptedKeys(local_clock) if plan.simulate else None
        keyboard = Keyboard(window.window, plan.rig.keys.backend, responses, scripted_keys)
        self.stack.callback(keyboard.close)
        if scripted_keys:
            thumb = pad if isinstance(pad, SimulatedGamepad) else None
            self.sinks.append(Hands(plan, scripted_keys, thumb))
            self.findings.add("pass", "keys", "simulated")
        elif keyboard.has_queue or plan.rig.ni.key_port:
            self.findings.add("pass", "keys", "stamped when pressed")
        else:
            text = 'Stamped up to a frame late, and only with the focus. Try keys.backend = "ptb".'
            self.findings.add("warn", "keys", text)
        return keyboard


def _describe_ports(rig: Rig) -> str:
    """Return what each port is used for, as in ``codes on COM3, keys on Dev2/port0``."""
    port_by_use = {}
    if rig.triggers.device != "none":
        port_by_use["codes"] = rig.triggers.port
        port_by_use["levels"] = rig.triggers.level_port
    port_by_use["acquisition"] = rig.ni.device
    port_by_use["keys"] = rig.ni.key_port
    return ", ".join(f"{use} on {port}" for use, port in port_by_use.items() if port)
