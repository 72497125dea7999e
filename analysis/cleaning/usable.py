"""Decide which EEG channels, and which runs, the analysis may use."""

from collections.abc import Sequence

from analysis.cleaning.cleaned import EXCLUDED, Cleaned
from analysis.omissions import Omission
from analysis.reading import Recording
from analysis.reading.channels import fault_notes
from analysis.reading.session import Session
from paradigms.channels import channel_key
from paradigms.errors import UserError, nearest

_ALWAYS_TOO_MANY_LACKING = 0.5
"""A run that lacks over this share of the channels is left out, however long it is."""
_NEVER_TOO_MANY_LACKING = 0.25
"""A run that lacks at most this share is kept, however short it is."""
_MOST_NAMES_LISTED = 8


def clean(session: Session, exclude: Sequence[str] = ()) -> Cleaned:
    """Return the session with the EEG channels that are usable in every run, except ``exclude``.

    No sample is changed. A run that lacks many channels is left out, with a warning.
    """
    warnings = list(session.warnings)
    recordings = _without_dead_runs(session.recordings, warnings)
    excluded = [spelling(name, recordings, "--exclude") for name in exclude]
    left_out = _channel_faults(recordings) | dict.fromkeys(excluded, EXCLUDED)
    channels = [name for name in recordings[0].eeg_channels if name not in left_out]
    if not channels:
        raise UserError(
            f"No EEG channel is usable. {' '.join(fault_notes(left_out))} The channels are "
            f"{', '.join(recordings[0].raw.ch_names)}. Check --channels and --exclude."
        )
    faulty = {name: fault for name, fault in left_out.items() if name not in excluded}
    warnings += fault_notes(faulty)
    return Cleaned(recordings, session.participant, warnings, channels, left_out)


def spelling(name: str, recordings: list[Recording], flag: str) -> str:
    """Return the recordings' own spelling of a channel that the user named with ``flag``."""
    known = list(dict.fromkeys(label for run in recordings for label in run.raw.ch_names))
    if name in known:
        return name
    for label in known:
        if channel_key(label) == channel_key(name):
            return label
    raise UserError(
        f"{flag} names {name!r}, which the recordings do not have. "
        f"Did you mean {nearest(name, known)!r}? They have {', '.join(known)}."
    )


def _without_dead_runs(recordings: list[Recording], warnings: list[str]) -> list[Recording]:
    """Return the runs that have enough usable channels, and add a warning for each other run.

    A channel must be usable in every run, so keeping a run that lacks many would cost all the other
    runs those channels. A run is left out if the share of channels that it lacks exceeds its share
    of the total recording time. That threshold has a fixed lower and upper limit.
    """
    usual = _usual_channels(recordings)
    total_seconds = sum(run.seconds for run in recordings)
    kept = []
    for run in recordings:
        usable = run.eeg_channels
        lacking = [name for name in usual if name not in usable]
        share_lacking = len(lacking) / max(1, len(usual))
        allowed = max(_NEVER_TOO_MANY_LACKING, run.seconds / total_seconds)
        if share_lacking <= min(allowed, _ALWAYS_TOO_MANY_LACKING):
            kept.append(run)
            continue
        listed = ", ".join(lacking[:_MOST_NAMES_LISTED])
        if len(lacking) > _MOST_NAMES_LISTED:
            listed += "…"
        warnings.append(
            Omission(
                f"{run.path.name} is left out: {len(lacking)} of the {len(usual)} EEG "
                f"channels are no use in it ({listed})."
            )
        )
    return kept


def _usual_channels(recordings: list[Recording]) -> list[str]:
    """Return the usable EEG channels of the run that shares the most channels with all runs."""
    channels_of_runs = [run.eeg_channels for run in recordings]

    def count_in_common(channels: list[str]) -> int:
        return sum(len(set(channels) & set(others)) for others in channels_of_runs)

    return max(channels_of_runs, key=count_in_common)


def _channel_faults(recordings: list[Recording]) -> dict[str, str]:
    """Return what is wrong with each EEG channel that some run lacks, as in "flat in a.xdf"."""
    usable = [(run, run.eeg_channels) for run in recordings]
    names = dict.fromkeys(name for run, channels in usable for name in [*channels, *run.faults])
    faults = {}
    for name in names:
        lacking_it = [run for run, channels in usable if name not in channels]
        if not lacking_it:
            continue
        first = lacking_it[0]
        faults[name] = first.faults.get(name, "missing")
        if len(lacking_it) < len(recordings):
            faults[name] += f" in {first.path.name}"
            if len(lacking_it) > 1:
                faults[name] += f" and {len(lacking_it) - 1} more"
    return faults
