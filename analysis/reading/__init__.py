"""Turn a file into a :class:`Recording`, with every event at its true sample."""

from analysis.reading.recording import Event, Recording, read_recording

__all__ = ["Event", "Recording", "read_recording"]
