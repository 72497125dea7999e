"""Where the electrodes were: as the file says, or else by their names.

The limits on a file's positions are choices of ours.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import mne
import numpy as np

from analysis.reading.channels import scalp_montage

_HEAD_RADIUS_M = 0.095
"""MNE's default. Positions are scaled to it, unless their radius lies between the next two."""
_SMALLEST_RADIUS_M = 0.06
_LARGEST_RADIUS_M = 0.15
_UNITS_M = (1, 0.01, 0.001)
_ABSURD_DISTANCE = 1e6
"""From the head's centre, in any unit that a file may use."""
_FEWEST_POSITIONS = 4
"""Fewer always lie in one plane."""
_PLANE_TOLERANCE_M = 1e-3
_FARTHEST_FROM_TEMPLATE_M = 0.035
"""The limit for the median distance between measured and template positions, seen from above."""


def place_channels(raw: mne.io.BaseRaw, given: Mapping[str, np.ndarray]) -> list[str]:
    """Set the montage of ``raw``, and return the channels whose positions are the file's.

    ``given`` holds the file's (x, y, z) by channel name, in any unit. It is used if it covers most
    EEG channels that the 10-05 template knows, and roughly agrees with the template. The template
    places the rest.
    """
    raw.set_montage(_template_for(raw.ch_names), on_missing="ignore", verbose="error")
    template = {}
    measured = {}
    for channel, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
        if kind != "eeg":
            continue
        name = channel["ch_name"]
        if np.isfinite(channel["loc"][:3]).all():
            template[name] = channel["loc"][:3]
        if name in given and 0 < np.linalg.norm(given[name]) < _ABSURD_DISTANCE:
            measured[name] = given[name]
    shared = [name for name in template if name in measured]
    too_few_to_check = not shared and len(measured) < _FEWEST_POSITIONS
    if too_few_to_check or len(shared) < len(template) / 2:
        return []
    measured = _in_metres(measured)
    offsets = np.array([measured[name] - template[name] for name in shared]).reshape(-1, 3)
    if _far_from_template(offsets) or _in_one_plane(measured):
        return []
    # The file's origin may be the head's centre, and the template's lies between the ears.
    shift = np.median(offsets, axis=0) if shared else 0
    placed = {name: position + shift for name, position in template.items()} | measured
    montage = mne.channels.make_dig_montage(placed, coord_frame="head")
    raw.set_montage(montage, on_missing="ignore", verbose="error")
    return list(measured)


def _template_for(names: list[str]) -> mne.channels.DigMontage:
    """Return the 10-05 positions of these channels alone, which MNE sets much faster than all."""
    template = _template_positions()
    known = {name: template["ch_pos"][name] for name in names if name in template["ch_pos"]}
    return mne.channels.make_dig_montage(**(template | {"ch_pos": known}))


@cache
def _template_positions() -> dict[str, Any]:
    return scalp_montage().get_positions()


@cache
def head_position(name: str) -> np.ndarray:
    """Return a 10-05 electrode's (x, y, z) in metres, in MNE's head frame."""
    return head_positions([name])[0]


def head_positions(names: list[str]) -> np.ndarray:
    """Return 10-05 electrodes' positions in metres, in MNE's head frame: (electrodes, 3)."""
    info = mne.create_info(names, sfreq=1.0, ch_types="eeg")
    info.set_montage(scalp_montage(), verbose="error")
    return np.array([channel["loc"][:3] for channel in info["chs"]])


def _in_metres(positions: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Convert positions from m, cm or mm. If none gives a head's size, scale to a usual one."""
    points = np.array(list(positions.values()), float)
    radius = np.median(np.linalg.norm(points, axis=1))
    fitting = [unit for unit in _UNITS_M if _SMALLEST_RADIUS_M < radius * unit < _LARGEST_RADIUS_M]
    points *= fitting[0] if fitting else _HEAD_RADIUS_M / radius
    return dict(zip(positions, points, strict=True))


def _far_from_template(offsets: np.ndarray) -> bool:
    """Tell whether (electrodes, 3) offsets from the template, in metres, are large from above.

    File formats disagree on their axes, and rotated positions would show activity on the wrong side
    of a topography.
    """
    distances = np.linalg.norm(offsets[:, :2], axis=1)
    return bool(len(distances) and np.median(distances) > _FARTHEST_FROM_TEMPLATE_M)


def _in_one_plane(positions: dict[str, np.ndarray]) -> bool:
    """Tell whether positions in metres are a flat drawing of a cap, and not points on a head."""
    points = np.array(list(positions.values()))
    if len(points) < _FEWEST_POSITIONS:
        return not points[:, 2].any()
    return bool(np.linalg.matrix_rank(points - points[0], _PLANE_TOLERANCE_M) < 3)
