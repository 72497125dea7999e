"""Find each trial's time zero among a recording's events, with what the paradigm made of it."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import Any, NamedTuple

from analysis.reading import Recording
from analysis.reading.recording import Event
from paradigms.contrast import Contrast


class FoundTrial(NamedTuple):
    """One trial, as the events tell it."""

    label: int
    """Its class, as an index into the classes."""
    zero_event: Event
    """The event at time zero."""
    cue: Event
    """The same event, unless trials count from something after their cue."""
    outcome: dict[str, Any] | None
    """What the paradigm stored at its end. None if it has no end, or is another program's."""
    attempt: int
    """The number of its trial/start event, since a repeat has the same trial number; or 0."""


class _Attempt(NamedTuple):
    """One presentation of a trial. A trial that a fault spoilt is repeated under its number."""

    trial: int
    start_number: int
    """The number of its trial/start event, among all the run's events."""


class _Attempts:
    """Tells which attempt each event of one of our own recordings belongs to."""

    def __init__(self, recording: Recording) -> None:
        starts = recording.own_events("trial/start")
        self._attempts = sorted(_Attempt(e.details["trial"], e.details["n"]) for e in starts)

    def attempt_of(self, event: Event, key: str = "trial") -> _Attempt | None:
        """Return the attempt (one presentation of a trial) that ``event`` belongs to.

        ``event.details[key]`` is the trial's number, and the result is the latest attempt at that
        trial that started no later than the event. It is None if the event names no trial. If the
        trial's start is not in the file, the attempt's ``start_number`` is 0.
        """
        trial = event.details.get(key)
        if trial is None:
            return None
        # Attempts are sorted by trial, then by "n": an event's serial number within its run.
        insert_at = bisect_right(self._attempts, _Attempt(trial, event.details["n"]))
        if insert_at and self._attempts[insert_at - 1].trial == trial:
            return self._attempts[insert_at - 1]
        return _Attempt(trial, 0)


def trials_in_events(recording: Recording, contrast: Contrast) -> Iterator[FoundTrial]:
    """Yield each trial of the contrast's classes, in order of time.

    Usually a class's marker is time zero. If ``contrast.lock`` names events, a trial's class is
    instead the condition in its trial/start event, and time zero is its event with one of those
    names.
    """
    label_by_marker = {marker: label for label, marker in enumerate(contrast.classes.values())}
    attempts = _Attempts(recording)
    outcomes = _outcomes(recording, attempts)
    zero_events: dict[_Attempt | None, Event] = {}
    cues: dict[_Attempt | None, Event] = {}
    if contrast.lock:
        zero_events = {
            attempts.attempt_of(e): e for name in contrast.lock for e in recording.own_events(name)
        }
        cues = {attempts.attempt_of(e): e for e in recording.events if e.name.startswith("cue/")}

    for event in recording.events:
        if not contrast.lock:
            marker = event.name
        elif event.name == "trial/start":
            marker = event.details.get("condition", "")
        else:
            continue
        if marker in label_by_marker:
            attempt = attempts.attempt_of(event)
            zero_event = zero_events.get(attempt, event)
            yield FoundTrial(
                label=label_by_marker[marker],
                zero_event=zero_event,
                cue=cues.get(attempt, zero_event),
                outcome=outcomes.get(attempt),
                attempt=attempt.start_number if attempt else 0,
            )


def _outcomes(recording: Recording, attempts: _Attempts) -> dict[_Attempt | None, dict[str, Any]]:
    """Return the outcome that the paradigm stored for each attempt (presentation of a trial).

    An attempt that had to be repeated is marked invalid, with the reason for the repeat.
    """
    outcomes = {
        attempts.attempt_of(end): end.details["outcome"]
        for end in recording.own_events("trial/end")
    }
    for repeat in recording.own_events("trial/repeat"):
        spoilt = attempts.attempt_of(repeat, key="repeats")
        if outcomes.get(spoilt):
            invalid = {"valid": False, "reason": repeat.details["reason"]}
            outcomes[spoilt] = outcomes[spoilt] | invalid
    return outcomes
