"""Warnings that a part of the data, or of the analysis, was left out."""


class Omission(str):
    """A warning that a file, a channel or a step was left out.

    It is listed among the other warnings as plain text. Its type tells a study which of a
    participant's warnings to repeat in the group report.
    """
