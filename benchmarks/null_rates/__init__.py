"""Every kind of p-value: how often it is under 0.05 with nothing to find, and with something.

The EEG is real, with its drift and artefacts. A null draw gives it random labels.
"""
