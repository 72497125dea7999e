"""Name a file's channels, tell EEG from the rest, and find each one's factor to volts."""

from analysis.reading.channels.columns import Channels, Choices, Column
from analysis.reading.channels.description import describe_channels, fault_notes
from analysis.reading.channels.names import is_on_scalp, scalp_montage

__all__ = [
    "Channels",
    "Choices",
    "Column",
    "describe_channels",
    "fault_notes",
    "is_on_scalp",
    "scalp_montage",
]
