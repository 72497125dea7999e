"""The recording format, shared by the side that writes it and the side that reads it."""

FORMAT = 1

# LSL stream types. Only MARKERS holds plain event names, so any XDF tool can epoch a file.
MARKERS = "Markers"
DETAILS = "MotorlabDetails"
KEYS = "Keys"
GAMEPAD = "Gamepad"
DECODER = "Decoder"

SIDECAR_KEY = "Motorlab"
"""Where a BIDS export's `_eeg.json` keeps the run header."""
