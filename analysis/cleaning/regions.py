"""Which channels lie over the sensorimotor strip, at the back of the head, and near the eyes."""

import re
from functools import cache
from typing import NamedTuple

import numpy as np

from analysis.cleaning import scalp
from analysis.cleaning.cleaned import Cleaned
from analysis.reading.channels import scalp_montage
from analysis.reading.positions import head_positions

# Patterns for sites of the 10–10 system. Odd numbers are on the left, and even ones on the right.
_SITE = re.compile(r"(Fp|AF|F|FC|FT|C|T|CP|TP|P|PO|O|I)(\d+|z)")
_OLD_NAMES = ("T3", "T4", "T5", "T6")
"""These share their places with T7, T8, P7 and P8."""
_SENSORIMOTOR = re.compile(r"(FC|C|CP)([1-6]|z)")
_POSTERIOR = re.compile(r"(P|PO|O|I)(\d+|z)")
_FRONTAL = re.compile(r"(Fp|AF|F|FT)(\d+|z)")
_RIM_OF_FOREHEAD = re.compile(r"(Fp|AF|FT)(\d+|z)|F([5-9]|10)")


class Region(NamedTuple):
    """The usable channels in one part of the head."""

    channels: list[str]
    has_both_sides: bool
    """Without a channel on each side, a change to one side can be missed."""


class Regions(NamedTuple):
    """A recording's usable channels by where they are. Some, such as T7, are in none of these."""

    sensorimotor: Region
    posterior: Region
    forehead: list[str]
    """The rim of the forehead, or without any such channel all the frontal ones."""
    near_eyes: Region
    """The few frontal channels that are nearest the eyes, which the eye control watches."""
    unplaced: list[str]
    """Those whose position is not known."""


def regions_of(cleaned: Cleaned) -> Regions:
    """Sort the usable channels into regions, by their 10–10 names or else by their positions."""
    sites = _sites_of_channels(cleaned)

    def matching(pattern: re.Pattern[str]) -> list[str]:
        return [name for name, site in sites.items() if pattern.fullmatch(site)]

    def region(channels: list[str]) -> Region:
        last_characters = [sites[name][-1] for name in channels]
        has_left = any(last in "13579" for last in last_characters)
        has_right = any(last in "02468" for last in last_characters)
        return Region(channels, has_left and has_right)

    frontal = matching(_FRONTAL)
    nearest_rows = scalp.nearest_the_eyes([sites[name] for name in frontal])
    return Regions(
        sensorimotor=region(matching(_SENSORIMOTOR)),
        posterior=region(matching(_POSTERIOR)),
        forehead=matching(_RIM_OF_FOREHEAD) or frontal,
        near_eyes=region([frontal[row] for row in nearest_rows]),
        unplaced=[name for name in cleaned.channels if name not in sites],
    )


def _sites_of_channels(cleaned: Cleaned) -> dict[str, str]:
    """Return the 10–10 site of each usable channel that has a position: its name or the nearest."""
    names, positions = _sites()
    info = cleaned.recordings[0].raw.info
    located = {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}
    sites = {}
    for channel in cleaned.channels:
        if channel in names:
            sites[channel] = channel
        elif np.isfinite(located[channel]).all():
            sites[channel] = names[np.linalg.norm(positions - located[channel], axis=1).argmin()]
    return sites


@cache
def _sites() -> tuple[list[str], np.ndarray]:
    """Return the 10–10 sites' names, and their positions in metres, shape (sites, 3)."""
    names = [
        name
        for name in scalp_montage().ch_names
        if _SITE.fullmatch(name) and name not in _OLD_NAMES
    ]
    return names, head_positions(names)
