"""The live decoder's process. It reads EEG over LSL, and sends outputs to LSL and to the run."""

import contextlib
import hashlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pylsl import local_clock

from experiments.engine.plan import Plan
from experiments.session.checks.stream_layout import layout_of, named_channels
from hardware.children import Child, Parent, serve, start
from hardware.errors import HardwareError
from hardware.lsl import discovery as streams
from hardware.lsl.listening import Listener
from hardware.lsl.outlets import Channel, LslOutlet, StreamSpec
from hardware.rig import Rig
from paradigms.errors import UserError
from paradigms.recording import DECODER

if TYPE_CHECKING:
    from analysis.live.decoder import Output
    from analysis.live.model import Model

# Choices of ours.
_FIRST_LISTEN_SECONDS = 1.0
"""This much EEG shows its rate and its unit, where the stream does not declare them."""
_CLOCK_OFFSET_TIMEOUT_SECONDS = 3.0
_POLL_SECONDS = 0.002
_LEAST_SECONDS_BETWEEN_BAR_UPDATES = 1 / 30
_SCORE_GAP_OF_FULL_BAR = 1.0
"""The gap between the classes' scores that fills the bar. Ridge aims for 2, and reaches less."""


@dataclass(frozen=True)
class _Settings:
    """What the run tells the decoder's process as it starts. It travels as JSON."""

    model_path: str
    paradigm: str
    eeg_stream: str
    rig: dict[str, Any]
    run_id: str
    """Makes the id of the decoder's LSL stream unique to this run."""


def start_decoder(plan: Plan, eeg: str, run_id: str) -> tuple[Child, dict[str, Any]]:
    """Start this module as a child process that decodes the LSL stream ``eeg`` for a run.

    ``run_id`` makes the id of the decoder's output stream unique. Return the process and its first
    message, which has that stream's ``uid`` and, under ``about``, a description of the model.
    """
    assert plan.feedback  # The path of the model's file.
    settings = _Settings(
        model_path=str(plan.feedback.absolute()),
        paradigm=plan.name,
        eeg_stream=eeg,
        rig=plan.rig.model_dump(mode="json"),
        run_id=run_id,
    )
    return start("motorlab.live_decoder", asdict(settings), "decoder")


class _LiveEeg:
    """The model's channels of the EEG stream, in volts and on this computer's clock."""

    def __init__(self, settings: _Settings, model: "Model") -> None:
        """Connect to the stream. Raise ``UserError`` if the model does not fit it."""
        listener = Listener(streams.find(settings.eeg_stream))
        self.listener = listener
        first_samples, stamps = listener.pull(_FIRST_LISTEN_SECONDS)
        rate = listener.rate or _measured_rate(stamps)  # A stream need not declare its rate.
        channels = named_channels(listener.channels, Rig.model_validate(settings.rig))
        # A "misc" channel, such as one that the rig ignores, must not match one of the model's.
        usable_labels = [channel.label if channel.type != "misc" else "" for channel in channels]
        self._columns = model.columns_in(usable_labels, rate)
        eeg_is_simulated = listener.description.findtext("desc/simulated") == "true"
        if model.about["simulated"] and not eeg_is_simulated:
            raise UserError(
                "The model was trained on simulated data, and this EEG is real. "
                "Train one on the participant."
            )
        # A unit that the stream does not declare is inferred from its first samples.
        self._volts_per_unit = np.array(layout_of(channels, first_samples, self._columns).volts)
        self._clock_offset = listener.clock_offset(_CLOCK_OFFSET_TIMEOUT_SECONDS) or 0.0

    def read(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the EEG since the last call: volts (channels, samples), and times in seconds."""
        samples, stamps = self.listener.pull(_POLL_SECONDS)
        # Keep the previous offset between the two clocks if LSL has no measurement ready.
        self._clock_offset = self.listener.clock_offset() or self._clock_offset
        volts = samples[:, self._columns] * self._volts_per_unit
        return volts.T, stamps + self._clock_offset


def _measured_rate(stamps: np.ndarray) -> float:
    """Return the sampling rate, in Hz, that these time stamps show."""
    seconds = np.ptp(stamps) if len(stamps) else 0
    return (len(stamps) - 1) / max(seconds, 1e-9)  # Never divide by zero.


def _load_model(settings: _Settings) -> "Model":
    """Load the model. Raise ``UserError`` unless it tells left from right, for this paradigm."""
    from analysis.live.model import Model

    model = Model.load(Path(settings.model_path))
    if sorted(model.classes) != ["left", "right"]:
        raise UserError(
            f"The model tells {', '.join(model.classes)} apart, and the bar needs left and right. "
            "Train it on this paradigm, or with --events left=MARKER,right=MARKER."
        )
    # A model whose calibration was of no known paradigm (None) is accepted for any.
    if model.about["paradigm"] not in (None, settings.paradigm):
        raise UserError(
            f"The model is for {model.about['paradigm']}, not {settings.paradigm}. "
            "Train one on this paradigm."
        )
    return model


def _open_outlet(model: "Model", run_id: str) -> LslOutlet:
    """Open the LSL stream of the decoder's outputs: a trial's number, then each class's score."""
    name = "motorlab-decoder"
    channels = [Channel(label, "Misc") for label in ("trial", *model.classes)]
    source_id = f"{name}-{run_id}"
    irregular_rate = 0
    return LslOutlet(StreamSpec(name, DECODER, source_id, channels, irregular_rate, "float32"))


def _describe_model(model: "Model", path: str) -> dict[str, Any]:
    """Return what the recording keeps about the model, with its file's hash to identify it."""
    digest = hashlib.sha256(Path(path).read_bytes()).hexdigest()
    return {"model": path, "sha256": digest, "classes": model.classes, **model.about}


def _send_output(output: "Output", model: "Model", parent: Parent, outlet: LslOutlet) -> None:
    """Send one decoder output to the experiment's process, ``parent``, and its scores to LSL.

    The parent gets a trial's decision, or else the feedback bar's level. That is -1 for a full bar
    to the left, and 1 for a full bar to the right.
    """
    if output.trial:  # It is 0 for an update of the bar.
        parent.tell(trial=output.trial, choice=model.classes[output.scores.argmax()])
    else:
        left = output.scores[model.classes.index("left")]
        right = output.scores[model.classes.index("right")]
        parent.tell(level=(right - left) / _SCORE_GAP_OF_FULL_BAR, time=output.time)
    outlet.push([output.trial, *output.scores], output.time)


def _decode(parent: Parent) -> None:
    """Decode live EEG in this child process, until the experiment's process, ``parent``, ends.

    The parent sends the time of each cue. It is sent a decision for each trial, and a running
    level for the feedback bar.
    """
    from threadpoolctl import threadpool_limits

    from analysis.live.decoder import LiveDecoder

    settings = _Settings(**parent.settings)
    try:
        model = _load_model(settings)
        eeg = _LiveEeg(settings, model)
    except UserError as error:
        raise HardwareError(str(error)) from None  # Only this type reaches the parent.
    threadpool_limits(1)
    decoder = LiveDecoder(model)
    outlet = _open_outlet(model, settings.run_id)
    parent.tell(uid=outlet.uid, about=_describe_model(model, settings.model_path))

    next_bar_update = 0.0
    while not parent.gone.is_set():
        if eeg.listener.lost:  # Try to connect again.
            with contextlib.suppress(HardwareError, UserError):
                eeg = _LiveEeg(settings, model)
        volts, stamps = eeg.read()
        for cue in parent.news():
            decoder.cue(cue["trial"], cue["time"])
        outputs = decoder.feed(volts, stamps)
        if len(stamps) and local_clock() >= next_bar_update:
            next_bar_update = local_clock() + _LEAST_SECONDS_BETWEEN_BAR_UPDATES
            bar_output = decoder.now()  # Decodes the newest EEG.
            if bar_output is not None:
                outputs.append(bar_output)
        for output in outputs:
            _send_output(output, model, parent, outlet)


if __name__ == "__main__":
    serve(_decode)
