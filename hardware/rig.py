"""The settings of one lab's equipment."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Pixels = Annotated[int, Field(ge=1, le=16_384)]
LEVEL_CHANNELS = ("S0", "S1")
"""The labels of the loopback channels for the first two lines of ``triggers.level_port``."""


class Section(BaseModel):
    """A table of the rig file. It refuses unknown keys.

    The text under each setting is shown to users, in the rig file and in the docs.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class DisplaySettings(Section):
    """[display]: the participant's screen."""

    screen: int = Field(0, ge=0, le=63)
    """Which monitor, from 0."""
    fullscreen: bool = True
    """A window's timing is worse: use one for piloting only."""
    window_size: tuple[Pixels, Pixels] = (1024, 640)
    """Width and height in pixels when not full screen."""
    refresh_rate: float = Field(60.0, ge=20, le=500)
    """In Hz. Used where no monitor paces the frames, and by `motorlab simulate`."""
    draw_ms: float = Field(4.0, ge=1, le=50)
    """A screen that follows the gamepad reads it this long before each flip. Raise it if such
    screens drop frames."""
    font: str = "DejaVu Sans"
    """Characters that it lacks are taken from other installed fonts."""


class KeySettings(Section):
    """[keys]: how key presses are timed."""

    backend: Literal["auto", "ptb", "window"] = "auto"
    """With "ptb" a key is stamped when pressed, with "window" at the next frame. "auto" is "ptb"
    where it works."""


class EegSettings(Section):
    """[eeg]: the amplifier's stream, and what its channels are."""

    stream: str = ""
    """The amplifier's LSL source_id, or its name if it has none. The console lists them."""
    extra_streams: tuple[str, ...] = ()
    """Other LSL streams to record, such as a separate EMG amplifier."""
    labels: tuple[str, ...] = ()
    """For a stream without labels, the names of its first channels, in order; the rest, and any
    named "", are left out. For a stream with labels, the EEG channels to use."""
    unit: str = ""
    """The unit of the stream's numbers, "uV", "mV" or "V", whatever the stream says."""
    ignore: tuple[str, ...] = ()
    """Channels that are not EEG, by label; "Ch9" is the ninth where there is none. They are still
    recorded."""
    channels: tuple[str, ...] = ()
    """Channels without which a run must not start."""
    stall_seconds: float = Field(1.5, ge=0.3, le=30)
    """The run pauses when no sample has come for this long."""


class RecorderSettings(Section):
    """[recorder]: who writes the XDF file, and the disk space that it needs."""

    enabled: bool = True
    """With false, record with your own LabRecorder. The run waits until it has connected."""
    min_free_mb: int = Field(100, ge=0, le=10**9)
    """The run pauses when the disk has less free space than this."""


class TriggerSettings(Section):
    """[triggers]: the device that sends TTL codes."""

    device: Literal["none", "ni", "serial", "parallel"] = "none"
    """What sends TTL codes: "none", "ni", "serial" or "parallel"."""
    port: str = ""
    """Where the codes go, such as "Dev1/port0", "COM3", "0x378" or "/dev/parport0"."""
    level_port: str = ""
    """Another port, such as "Dev1/port1", whose first two lines hold S0 and S1 in arrow-cues."""
    pulse_ms: float = Field(10.0, ge=1, le=100)
    """The width of a pulse, and the least gap between two. Allow two EEG samples or more."""
    baud: int = Field(115200, ge=300, le=10**8)
    """For a serial box."""

    @model_validator(mode="after")
    def _has_a_port(self) -> Self:
        """Refuse a trigger device whose ``port`` and ``level_port`` are equal, or both empty."""
        if self.device == "none":
            return self
        if self.port == self.level_port:
            raise ValueError(
                f"port and level_port are both {self.port!r}; name the {self.device} device's "
                "port in one of them, and leave the other empty or name another"
            )
        return self


class NiSettings(Section):
    """[ni]: an NI-DAQmx device's analog inputs, and the keys on a digital port."""

    device: str = ""
    """Its name in NI MAX, such as "Dev1". It then takes the place of eeg.stream."""
    channels: tuple[str, ...] = Field(
        ("F3", "F4", "C3", "C4", "P3", "P4", "S0", "S1"), min_length=1
    )
    """Labels of ai0, ai1 and so on. S0, S1 and the channels named under [timing] are loopbacks,
    in volts. The rest come from the amplifier."""
    rate: float = Field(256.0, gt=0, le=100_000)
    """Samples a second on each channel."""
    gain: float = Field(10000.0, gt=0, le=10**9)
    """The amplifier's gain. The stream is in microvolts at the scalp."""
    range_volts: float = Field(10.0, gt=0, le=1000)
    """Inputs span this much on either side of 0."""
    terminal: Literal["single-ended", "differential"] = "single-ended"
    """A USB-6008 has 8 "single-ended" inputs, or 4 "differential" ones."""
    key_port: str = ""
    """The digital port that the chair's keys are wired to, such as "Dev2/port0"."""
    keys: tuple[str, ...] = ("f", "j")
    """The key that each line of key_port stands for, from its first line."""
    pressed_is_low: bool = True
    """True for a key that connects its line to ground."""


class BrainFlowSettings(Section):
    """[brainflow]: a board, and how to reach it."""

    board: str = ""
    """Such as "cyton", "ganglion", "unicorn", "muse-2" or "synthetic". It then takes the place of
    eeg.stream, and eeg.labels names its EEG inputs in order."""
    port: str = ""
    """Its serial port, such as "COM3" or "/dev/ttyUSB0"."""
    mac_address: str = ""
    """For a Bluetooth board, where there are several."""
    ip_address: str = ""
    """For a WiFi board."""
    ip_port: int = Field(0, ge=0, le=65535)
    """For a WiFi board."""
    serial_number: str = ""
    """For a board that is chosen by it, such as a Unicorn."""
    other_info: str = ""
    """Anything else that BrainFlow's page on the board asks for."""
    file: str = ""
    """For the board "playback": a file that BrainFlow wrote."""
    master_board: str = ""
    """For the board "playback": the board that recorded the file."""


class TimingSettings(Section):
    """[timing]: the loopback channels, and the delays measured on them."""

    photodiode_channel: str = ""
    """The channel of the EEG stream that a photodiode is wired to."""
    sound_channel: str = ""
    """The channel that the sound output, or a microphone, is wired to."""
    trigger_channel: str = ""
    """The channel that shows the TTL codes, or one line of them."""
    display_ms: float = Field(0.0, ge=-100, le=300)
    """How long after its marker a screen shows in the EEG. `motorlab timing` writes it."""
    sound_ms: float = Field(0.0, ge=-100, le=300)
    """The same for a sound."""
    trigger_ms: float = Field(0.0, ge=-100, le=300)
    """The same for a TTL pulse."""


class GamepadSettings(Section):
    """[gamepad]: which pad is read, and how often."""

    device: Literal["gamepad", "mouse"] = "gamepad"
    """With "mouse", for piloting, dragging tilts the stick and letting go centres it."""
    name: str = ""
    """Part of the pad's name. Needed only when several are plugged in."""
    rate: float = Field(500.0, ge=250, le=1000)
    """How often the pad is read, in Hz."""
    mapping: str = ""
    """An SDL mapping line, for a pad whose sticks SDL cannot name."""


class SoundSettings(Section):
    """[sound]: the output that plays sounds."""

    device: str = ""
    """Part of the output's name. Empty is the system's default output."""


class SimulationSettings(Section):
    """[simulation]: artefacts to add to the simulated participant's EEG."""

    eyes: float = Field(0.0, ge=0, le=10)
    """How far the eyes follow the cue: 1 is a glance of a few degrees."""
    muscle: float = Field(0.0, ge=0, le=10)
    """How much the scalp's muscles tense with the task: 1 is a slight clench on its side."""
    bad_electrodes: tuple[str, ...] = ()
    """Electrodes that lose contact for about a third of the time."""


class Rig(Section):
    """The whole rig file: one section for each piece of equipment."""

    format: Literal[1] = 1
    """Version of this file's format. Leave it as it is."""
    display: DisplaySettings = DisplaySettings()
    """The participant's screen."""
    keys: KeySettings = KeySettings()
    """The keyboard, or a response box that acts as one."""
    eeg: EegSettings = EegSettings()
    """The amplifier."""
    ni: NiSettings = NiSettings()
    """An NI-DAQmx device that samples an analog amplifier, and reads the chair's keys."""
    brainflow: BrainFlowSettings = BrainFlowSettings()
    """An amplifier that motorlab starts by itself, through BrainFlow."""
    triggers: TriggerSettings = TriggerSettings()
    """TTL output."""
    timing: TimingSettings = TimingSettings()
    """Loopback channels, and the delays measured on them. Analysis applies the delays."""
    recorder: RecorderSettings = RecorderSettings()
    """The recording."""
    gamepad: GamepadSettings = GamepadSettings()
    """Used by double-step."""
    sound: SoundSettings = SoundSettings()
    """Used by leg-imagery."""
    simulation: SimulationSettings = SimulationSettings()
    """Faults of the simulated participant, to see what the analysis makes of them."""

    @model_validator(mode="after")
    def _has_one_amplifier(self) -> Self:
        """Refuse a rig that names both a National Instruments device and a BrainFlow board."""
        if self.ni.device and self.brainflow.board:
            raise ValueError(
                f"ni.device is {self.ni.device!r} and brainflow.board is "
                f"{self.brainflow.board!r}; leave one of them empty"
            )
        return self

    @property
    def loopbacks(self) -> set[str]:
        """The labels of channels that record our own screen, sound or TTL lines, and no EEG."""
        timing = self.timing
        labels = {timing.photodiode_channel, timing.sound_channel, timing.trigger_channel}
        labels.discard("")  # An empty setting means that the channel is not wired.
        if self.ni.device or self.triggers.level_port:
            labels.update(LEVEL_CHANNELS)  # S0 and S1, which record the level port's two lines.
        return labels
