"""Where electrodes sit, by name."""

from functools import cache

import numpy as np

# Choices of ours, for drawing the head.
_HEAD_CENTRE_M = (0.0, -0.017, 0.0)
_EQUATOR_RADIUS = 0.85
_MAX_RADIUS = 1.08


@cache
def electrode_positions() -> dict[str, np.ndarray]:
    """Return MNE's standard electrode positions by name, in metres: x right, y front, z up."""
    import mne

    montages = mne.channels.get_builtin_montages()
    # Its name depends on the version of MNE.
    montage = "colin27_1020" if "colin27_1020" in montages else "standard_1020"
    return dict(mne.channels.make_standard_montage(montage).get_positions()["ch_pos"])


def seen_from_above(name: str) -> tuple[float, float] | None:
    """Return where to draw an electrode on a flat head, or None if its name is unknown.

    x is to the right and y to the nose. The distance from the middle grows with the angle from
    the top of the head, and is near 0.85 for the row of Fpz, T7 and Oz.
    """
    positions = {label.lower(): position for label, position in electrode_positions().items()}
    if name.lower() not in positions:
        return None
    x, y, z = positions[name.lower()] - _HEAD_CENTRE_M
    from_vertical_axis = np.hypot(x, y)
    angle_from_top = np.arctan2(from_vertical_axis, z)
    radius = min(_MAX_RADIUS, _EQUATOR_RADIUS * angle_from_top / (np.pi / 2))
    scale = radius / from_vertical_axis if from_vertical_axis else radius
    return float(x * scale), float(y * scale)
