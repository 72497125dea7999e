"""Find the trials of a run with no cues, from its EMG or its held keys.

The events that are added have the detail ``found``, since the paradigm did not send them, and a
``reason`` that is empty unless the trial is not clean. Times are seconds in the recording.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analysis.reading import Recording
from analysis.reading.recording import Event
from analysis.trials import muscles
from paradigms.contrast import Contrast, Interval, SelfPaced
from paradigms.errors import UserError

MOVEMENT = "movement/"
"""With a class name, the event at the start of each real movement."""
# Shares of the length that the protocol asks of a movement. They are choices of ours.
_TWITCH_SHARE = 0.25
"""Anything shorter is not counted as a movement at all."""
_SHORTEST_SHARE = 0.5
_LONGEST_SHARE = 2.0
_SECOND_LIMB_SHARE = 0.5
"""A second channel with this share of the first's activity is a second limb, not cross-talk."""
_ADJACENT_MOVEMENT_WARNING = (
    "Each stretch of imagery touches a real movement of the same limb. That movement's "
    "preparation or rebound may carry the score, so the score is no proof of imagery."
)


@dataclass(frozen=True)
class Movement:
    """One real movement."""

    name: str
    """The class of the limb that moved most."""
    start: float
    end: float
    mixed: bool = False
    """Whether another limb moved too."""

    @property
    def seconds(self) -> float:
        return self.end - self.start


class _LimbBurst(NamedTuple):
    name: str
    burst: muscles.Burst


def with_trials(recording: Recording, contrast: Contrast) -> Recording:
    """Return the recording with an event at the start of each movement and each stretch of imagery.

    A self-paced run has no cues, so movements are found from the EMG or from held keys. It has
    three series: movements alone, imagery after each movement, and imagery before each movement. A
    recording whose contrast is not self-paced is returned as it is.
    """
    plan = contrast.self_paced
    if plan is None:
        return recording
    if plan.muscles:  # Each class's EMG channel. It is empty if keys are held instead.
        emg = muscle_activity(recording, plan)
        bursts = {name: channel.bursts for name, channel in emg.items()}
    else:
        emg = {}
        bursts = _held_keys(recording, plan)
    movements = _movements(bursts)

    events = []
    for series in (plan.executed, plan.imagery_after, plan.imagery_before):
        for period in periods(recording, series):
            for movement in _movements_in(period, movements, plan):
                fault = _movement_fault(movement, plan, emg.get(movement.name), recording.rate)
                events.append(_movement_event(movement, series, fault))
                if series == plan.executed:
                    continue
                imagery = _imagery_interval(movement, series, plan)
                fault = fault or _imagery_fault(imagery, period, movement, movements)
                # "found" marks an event that the analysis detected, and the paradigm did not send.
                details = {"found": True, "series": series, "reason": fault}
                events.append(Event(contrast.classes[movement.name], imagery[0], details))
    return replace(
        recording,
        events=sorted([*recording.events, *events], key=lambda event: event.onset),
        notes=[*recording.notes, *_emg_notes(emg, plan), *_trial_notes(events, contrast, plan)],
    )


def periods(recording: Recording, name: str) -> list[Interval]:
    """Return (start, end) in seconds of each period that begins with an event called ``name``.

    A period lasts until the next period/end event, or to the end of an interrupted recording.
    """
    ends = [event.onset for event in recording.events if event.name == "period/end"]
    starts = [event.onset for event in recording.events if event.name == name]
    return [
        (start, min((end for end in ends if end > start), default=recording.seconds))
        for start in starts
    ]


def rest_onsets(recording: Recording, contrast: Contrast) -> np.ndarray:
    """Return the onsets, in seconds, of rest epochs in a self-paced run.

    The decoding window after each onset holds neither movement nor imagery. Each idle gap gets as
    many windows as fit, side by side and centred in it.
    """
    plan = contrast.self_paced
    assert plan
    window_start, window_end = contrast.window
    length = window_end - window_start
    onsets = []
    for gap_start, gap_end in _idle_gaps(recording, plan):
        count, spare = divmod(gap_end - gap_start, length)
        for index in range(int(count)):
            onsets.append(gap_start + spare / 2 + index * length - window_start)
    return np.array(onsets)


def _idle_gaps(recording: Recording, plan: SelfPaced) -> list[Interval]:
    """Return the intervals, in seconds, of a self-paced run with neither movement nor imagery.

    They are sought in the rest period and in the three series of movements.
    """
    # Detected movements and imagery have the detail "found". Imagery lasts the planned time.
    busy = sorted(
        (event.onset, event.onset + event.details.get("seconds", plan.seconds))
        for event in recording.events
        if event.details.get("found")
    )
    gaps = []
    for name in (plan.rest, plan.executed, plan.imagery_after, plan.imagery_before):
        for period_start, period_end in periods(recording, name):
            idle_from = period_start
            for busy_start, busy_end in busy:
                if period_start <= busy_start < period_end:
                    gaps.append((idle_from, busy_start))
                    idle_from = max(idle_from, busy_end)
            gaps.append((idle_from, period_end))
    return [(start, end) for start, end in gaps if start < end]


def muscle_activity(recording: Recording, plan: SelfPaced) -> dict[str, muscles.Activity]:
    """Return the envelope and bursts of each class's EMG channel, by class name.

    The thresholds come from the run's first rest period.
    """
    channels = {}
    missing = []
    for class_name, wanted in plan.muscles.items():
        if channel := muscles.find_channel(recording, wanted):
            channels[class_name] = channel
        else:
            missing.append(wanted)
    if missing:
        raise UserError(
            f"The trials of {recording.path.name} are found in its EMG, but it has no channel "
            f"{', '.join(missing)}. It has {', '.join(recording.raw.ch_names)}. If you give "
            "--channels, include the EMG channels. For the next run, name the amplifier's EMG "
            "channels in the protocol, or have the participant hold keys."
        )
    rests = periods(recording, plan.rest)
    rest = rests[0] if rests else None
    return {
        class_name: muscles.activity(recording, channel, rest)
        for class_name, channel in channels.items()
    }


def _held_keys(recording: Recording, plan: SelfPaced) -> dict[str, list[muscles.Burst]]:
    """Return each class's key holds, from press to release, as if they were bursts of EMG."""
    class_of_key = {key: name for name, keys in plan.keys.items() for key in keys}
    bursts: dict[str, list[muscles.Burst]] = {name: [] for name in plan.keys}
    pressed_at: dict[str, float] = {}
    for key in recording.keys:
        if key.name in class_of_key and key.down:
            pressed_at.setdefault(key.name, key.time)
        elif key.name in pressed_at:
            burst = muscles.Burst(pressed_at.pop(key.name), key.time, strength=1.0)
            bursts[class_of_key[key.name]].append(burst)
    return bursts


def _movements(bursts: dict[str, list[muscles.Burst]]) -> list[Movement]:
    """Make one movement of each group of bursts that overlap. ``bursts`` are listed by class."""
    all_bursts = [_LimbBurst(name, burst) for name in bursts for burst in bursts[name]]
    groups: list[list[_LimbBurst]] = []
    busy_until = -np.inf
    for limb_burst in sorted(all_bursts, key=lambda limb_burst: limb_burst.burst.start):
        if limb_burst.burst.start >= busy_until:
            groups.append([])
        groups[-1].append(limb_burst)
        busy_until = max(busy_until, limb_burst.burst.end)
    return [_as_movement(group, list(bursts)) for group in groups]


def _as_movement(group: list[_LimbBurst], classes: list[str]) -> Movement:
    """Join overlapping bursts into a movement, named after the class with most activity."""
    activity = dict.fromkeys(classes, 0.0)
    for name, burst in group:
        activity[name] += burst.strength * (burst.end - burst.start)
    main = max(classes, key=lambda name: activity[name])
    others = [activity[name] for name in classes if name != main]
    # The movement spans all the bursts, so that none falls in the imagery just before or after it.
    return Movement(
        name=main,
        start=min(limb.burst.start for limb in group),
        end=max(limb.burst.end for limb in group),
        mixed=any(other >= _SECOND_LIMB_SHARE * activity[main] for other in others),
    )


def _movements_in(period: Interval, movements: list[Movement], plan: SelfPaced) -> list[Movement]:
    """Return the movements that start within a period, and are more than a twitch.

    A twitch lasts under a set share of ``plan.seconds``, the duration that the protocol asks for.
    """
    start, end = period
    return [
        movement
        for movement in movements
        if start <= movement.start < end and movement.seconds / plan.seconds >= _TWITCH_SHARE
    ]


def _movement_event(movement: Movement, series: str, fault: str) -> Event:
    """Return the event for a detected movement. ``fault`` is why it is unusable, or empty."""
    details = {
        "found": True,
        "series": series,
        "reason": fault,
        "class": movement.name,
        "seconds": movement.seconds,
    }
    return Event(MOVEMENT + movement.name, movement.start, details)


def _imagery_interval(movement: Movement, series: str, plan: SelfPaced) -> Interval:
    """Return (start, end) in seconds of the imagery that goes with a movement.

    Depending on ``series``, it is directly after the movement or directly before it.
    """
    start = movement.end if series == plan.imagery_after else movement.start - plan.seconds
    return start, start + plan.seconds


def _movement_fault(
    movement: Movement, plan: SelfPaced, emg: muscles.Activity | None, rate: float
) -> str:
    """Return the reason to reject a movement, or "" if there is none.

    ``emg`` is the activity of the moving limb's EMG channel, or None if keys were held instead.
    ``plan.seconds`` is the duration that the protocol asks for.
    """
    # A movement that runs into a gap may have started or ended anywhere in it.
    first = max(0, round((movement.start - muscles.LONGEST_DIP_S) * rate))
    last = round((movement.end + muscles.LONGEST_DIP_S) * rate)
    if emg and not np.isfinite(emg.envelope[first:last]).all():
        return "gap in the EMG"
    if movement.mixed:
        return "two limbs moved"
    if movement.seconds / plan.seconds < _SHORTEST_SHARE:
        return "movement too short"
    if movement.seconds / plan.seconds > _LONGEST_SHARE:
        return "movement too long"
    return ""


def _imagery_fault(
    imagery: Interval, period: Interval, own_movement: Movement, movements: list[Movement]
) -> str:
    """Return the reason to reject an interval of imagery, or "" if there is none.

    It must lie within ``period``, the time of its series, and overlap no movement other than the
    one that it goes with.
    """
    start, end = imagery
    if start < period[0] or end > period[1]:
        return "imagery outside its series"
    for movement in movements:
        if movement is not own_movement and movement.start < end and movement.end > start:
            return "moved during imagery"
    return ""


def _emg_notes(emg: dict[str, muscles.Activity], plan: SelfPaced) -> list[str]:
    """Return a warning for each class's EMG channel that is flat, or has too little rest."""
    notes = []
    for name, channel in emg.items():
        if np.isnan(channel.threshold):
            notes.append(f"{plan.muscles[name]} is flat, so it shows no movement.")
        elif not channel.from_rest:
            notes.append(
                f"{plan.muscles[name]} has too little signal in {plan.rest}, so its threshold "
                "comes from the quietest quarter of the run."
            )
    return notes


def _trial_notes(events: list[Event], contrast: Contrast, plan: SelfPaced) -> list[str]:
    """Return the warnings about the imagery trials that were detected in a self-paced run.

    If there are any trials, one warning says that they adjoin real movements. Another names the
    classes that have no trial.
    """
    names = {event.name for event in events}
    absent = [name for name, marker in contrast.classes.items() if marker not in names]
    notes = []
    if len(absent) < len(contrast.classes):
        notes.append(_ADJACENT_MOVEMENT_WARNING)
    if absent:
        source = "The EMG shows" if plan.muscles else "The held keys show"
        notes.append(
            f"{source} no movement for {', '.join(absent)} in {plan.imagery_after} or "
            f"{plan.imagery_before}, so there is no such imagery to analyse."
        )
    return notes
