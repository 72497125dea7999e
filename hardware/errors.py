"""The error for a device that the operator can put right."""


class HardwareError(RuntimeError):
    """A device is missing or failing. The message ends with a remedy."""
