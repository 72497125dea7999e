"""Channel orders of common amplifiers, and the BrainFlow boards that step 1 offers."""

_CYTON = "Fp1 Fp2 C3 C4 P7 P8 O1 O2"
PRESETS = {
    "Unicorn Hybrid Black": "Fz C3 Cz C4 Pz PO7 Oz PO8",
    "OpenBCI Cyton, standard wiring": _CYTON,
    "OpenBCI Cyton and Daisy, standard wiring": f"{_CYTON} F7 F8 F3 F4 T7 T8 P3 P4",
    "Muse": "TP9 AF7 AF8 TP10",
    "Emotiv EPOC": "- - - AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4",
    "The arrow-cues paper": "F3 F4 C3 C4 P3 P4",
}
"""Each one's channels in order, as the operator would type them. A dash is one that is not EEG."""
BOARDS = ("cyton", "cyton-daisy", "ganglion", "unicorn", "muse-2", "muse-s", "crown", "synthetic")
