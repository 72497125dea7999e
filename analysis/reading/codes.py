"""The one spelling of a marker's text."""

import re


def marker_name(value: object) -> str:
    """Return a marker's text, with ``2``, ``2.0`` and ``2.000000`` all spelt ``2``."""
    name = str(value).replace("\0", "").strip()
    if re.fullmatch(r"-?\d\.\d+e[+]?\d\d?", name):  # Such as 2.0e+01.
        name = f"{float(name):f}"
    if re.fullmatch(r"-?\d+\.\d*", name):
        name = name.rstrip("0").removesuffix(".")
    return name
