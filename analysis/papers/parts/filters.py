"""Filter settings that several papers' analyses share."""

DRIFT_HIGH_PASS = (0.5, None)
"""A choice of ours: the edges in Hz of a high-pass filter that removes slow drift."""
