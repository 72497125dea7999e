"""The window's end of the scope, the helper process that listens to the EEG."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict

import numpy as np
from PyQt6.QtCore import QObject, pyqtSignal

from experiments.console.helpers.messages import (
    AlphaProgress,
    AlphaResult,
    QualityAndSpectra,
    ScopeSettings,
    StreamDescription,
    unpack,
)
from hardware.children import Child

SHOWN_SECONDS = 5.0
"""The length of the traces."""
NO_DATA = "no data"
"""The verdict on a channel from which nothing has come lately."""
_STALE_SECONDS = 1.5
"""A choice of ours: a shorter gap between samples is not counted as silence."""


class LiveEeg(QObject):
    """The latest traces and quality from the scope, with a Qt signal for each kind of news."""

    stream_changed = pyqtSignal(arguments=[])
    points_arrived = pyqtSignal(arguments=[])
    quality_arrived = pyqtSignal(arguments=[])
    alpha_progressed = pyqtSignal(AlphaProgress, arguments=["progress"])
    alpha_finished = pyqtSignal(AlphaResult, arguments=["result"])

    def __init__(self) -> None:
        super().__init__()
        # One thread opens and closes scopes in turn, so a device is free before it is reopened.
        self._scope_thread = ThreadPoolExecutor(1)
        self._scope: Future[Child] | None = None
        self._settings: ScopeSettings | None = None
        self._forget_source()

    def _forget_source(self) -> None:
        self.stream: StreamDescription | None = None
        self.quality_and_spectra: QualityAndSpectra | None = None
        self.trace_points = np.empty((0, 0))
        """The traces, in µV, shape (time, channel)."""
        self.problem = ""
        self._last_heard = time.monotonic()

    @property
    def is_listening(self) -> bool:
        """Whether a source has been asked for, even if nothing has come from it yet."""
        return self._settings is not None

    @property
    def silent_seconds(self) -> float:
        """How long ago the last samples came, or 0 while they keep coming."""
        silence = time.monotonic() - self._last_heard
        return silence if silence > _STALE_SECONDS else 0.0

    @property
    def labels(self) -> list[str]:
        """The EEG channels' labels. There are none until a stream has been heard."""
        return self.stream.eeg_labels if self.stream else []

    @property
    def quality(self) -> list[str]:
        """Each EEG channel's quality, such as ``good``. ``NO_DATA`` until judged, or if silent."""
        if self.quality_and_spectra is None or self.silent_seconds:
            return [NO_DATA] * len(self.labels)
        return list(self.quality_and_spectra.quality)

    def listen(self, settings: ScopeSettings | None) -> Future[None]:
        """Restart the scope (the process that reads the EEG) if ``settings`` have changed.

        With None the scope is only stopped. Return at once, with a future that is done when the old
        scope has released its amplifier.
        """
        if settings != self._settings:
            old_scope = self._scope
            if old_scope:
                self._scope_thread.submit(lambda: old_scope.result().close())
            self._scope = None
            if settings:
                self._scope = self._scope_thread.submit(
                    Child, "experiments.console.helpers.scope", asdict(settings), "scope"
                )
            self._settings = settings
            self._forget_source()
            self.stream_changed.emit()
        # An empty job, which is done only after those that were submitted before it.
        return self._scope_thread.submit(lambda: None)

    def release_amplifier(self) -> Future[None]:
        """Stop reading the EEG. Return a future that is done once the amplifier is free."""
        return self.listen(None)

    def start_alpha_check(self, half_seconds: float) -> None:
        """Ask the scope, if it has started, to compare alpha power in two halves.

        The eyes are open for ``half_seconds``, and then closed for as long.
        """
        if self._scope and self._scope.done():
            self._scope.result().tell({"alpha_half_seconds": half_seconds})

    def update(self) -> None:
        """Read the scope's new messages, store them, and emit their Qt signals."""
        if not (self._scope and self._scope.done()):
            return
        new_points: list[np.ndarray] = []
        for message in self._scope.result().news():
            self.problem = message.get("problem", self.problem)
            match message:
                case {"stream": fields}:
                    new_points = []  # Any points so far belong to the previous stream.
                    self._begin_stream(StreamDescription(**fields))
                case {"points": packed}:
                    new_points.append(unpack(packed, len(self.labels)))
                    self._last_heard = time.monotonic()
                case {"quality_and_spectra": fields}:
                    self.quality_and_spectra = QualityAndSpectra(**fields)
                    self.quality_arrived.emit()
                case {"alpha_progress": fields}:
                    self.alpha_progressed.emit(AlphaProgress(**fields))
                case {"alpha_result": fields}:
                    self.alpha_finished.emit(AlphaResult(**fields))
        if self.stream and new_points:
            n_kept = round(SHOWN_SECONDS * self.stream.points_per_second)
            self.trace_points = np.concatenate([self.trace_points, *new_points])[-n_kept:]
            self.points_arrived.emit()

    def _begin_stream(self, stream: StreamDescription) -> None:
        """Adopt a newly connected stream, and clear the traces and the channels' quality."""
        self.stream = stream
        self.quality_and_spectra = None
        self.trace_points = np.empty((0, len(stream.eeg_labels)))
        self._last_heard = time.monotonic()
        self.stream_changed.emit()
