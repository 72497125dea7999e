"""Pointing with a thumb-stick at a target that sometimes jumps (Song, Sun, Wang and Zhang 2017)."""

import math
from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from paradigms.acts import Act, Evoke, Montage, Reach
from paradigms.base import Paradigm, with_practice
from paradigms.contrast import Contrast
from paradigms.pictures import hand_cursor
from paradigms.protocol import Color, Count, Protocol, Range, Seconds, Size
from paradigms.schedule import Block, Trial, split
from paradigms.screens import BLACK, GREY, Placed, Point, Screen, disc, square
from paradigms.steps import Mark, Outcome, Play, Seen, Show, Tilt

_OTHER_SIDE = {"left": "right", "right": "left"}
_START = (0.0, -0.2)
"""Where the cursor rests, in screen heights from the centre."""
_CHANNELS = (
    "Fp1 Fp2 AF7 AF3 AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT9 FT7 FC5 FC3 FC1 FC2 FC4 FC6 FT8 "
    "FT10 T7 C5 C3 C1 Cz C2 C4 C6 T8 TP9 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 TP10 P7 P5 P3 P1 Pz "
    "P2 P4 P6 P8 PO7 PO3 POz PO4 PO8 O1 Oz O2 Iz"
)

# Choices of ours.
_TYPICAL_REACTION_SECONDS = 0.3
"""Only for estimating how long a trial takes."""
_RECHECK_STICK_SECONDS = 0.1
_TURN_TOLERANCE = 0.02
"""A stick within this share of full tilt from its furthest point has not yet turned back."""
_SECONDS_DECIMALS = 4
_PATH_DECIMALS = 3

# The simulated participant. Choices of ours, to give plausible reaches and every outcome.
_FALSE_START_PROBABILITY = 0.01
_FALSE_START_DELAY_SECONDS = 0.6
_FALSE_START_REACH_SECONDS = 0.15
_MISS_PROBABILITY = 0.01
_SHORTEST_REACTION_SECONDS = 0.15
_MEDIAN_EXTRA_REACTION_SECONDS = 0.09
_SD_OF_LOG_EXTRA_REACTION = 0.35
_FIRST_REACH_SECONDS = 0.17
_NO_CORRECTION_PROBABILITY = 0.07
_MEDIAN_CORRECTION_DELAY_SECONDS = 0.14
_SD_OF_LOG_CORRECTION_DELAY = 0.2
_CORRECTION_REACH_SECONDS = 0.13
_SD_OF_AIM = 0.06
"""As a share of full tilt."""
_SD_OF_LOG_REACH_SECONDS = 0.2
_RETURN_TO_CENTRE = Reach(x=0.0, y=0.0, at=0.15, seconds=0.15)


class DoubleStepProtocol(Protocol):
    """The settings of double-step."""

    instructions: str = (
        "Hold the gamepad with your right thumb on the right stick.\n\n"
        "When a target appears, tilt the stick to move\n"
        "the hand on the screen onto it, as fast as you can.\n"
        "Then let the stick come back to the centre.\n\n"
        "Press the space bar to start."
    )
    """Shown first. Any language and script works."""
    trials: Count = 200
    """Trials, with the first target as often left as right."""
    jump_share: float = Field(0.25, gt=0, lt=1)
    """The share of trials in which the target jumps to the other side."""
    blocks: Count = 1
    """Parts with a rest between them. The paper has one."""
    grey_seconds: Seconds = 1.0
    """Grey screen. It stays for longer if the stick is not centred."""
    start_seconds: Range = (1.0, 1.5)
    """Shortest and longest wait on the start square."""
    onset_seconds: Seconds = 1.0
    """Without a movement in this time after the target, the trial is "no response"."""
    reach_seconds: Seconds = 0.3
    """The target must be reached within this time from movement onset."""
    movement_seconds: Seconds = 0.8
    """The target stays this long after movement onset, whatever happens."""
    dead_zone: float = Field(0.15, gt=0, le=0.5)
    """A movement starts when the stick leaves this share of its full tilt."""
    gain: Size = 0.5
    """How far the cursor is from the start at full tilt, in screen heights."""
    target_distance: Size = 0.45
    """From the start, in screen heights."""
    target_degrees: float = Field(25.0, gt=0, le=90)
    """Each target's angle from the midline."""
    target_radius: Size = 0.09
    """In screen heights. The fingertip must come inside it."""
    target_color: Color = "#ffffff"
    """The target."""
    cursor_size: Size = 0.1
    """In screen heights."""

    @model_validator(mode="after")
    def _can_be_done(self) -> Self:
        """Refuse targets that are too near, out of reach, overlapping, or removed too soon."""
        # `gain` is the cursor's distance from the start at full tilt of the stick.
        near_edge = self.target_distance - self.target_radius
        if not self.dead_zone * self.gain < near_edge < self.gain:
            raise ValueError(
                f"target_distance less target_radius is {near_edge:g}, which must be beyond the "
                f"dead zone ({self.dead_zone * self.gain:g}) and within gain = {self.gain}"
            )
        distance_from_midline, _ = self.target("right")
        if distance_from_midline <= self.target_radius:
            raise ValueError(
                f"targets of target_radius = {self.target_radius} overlap; raise target_degrees"
            )
        if self.reach_seconds > self.movement_seconds:
            raise ValueError(
                f"reach_seconds = {self.reach_seconds} outlasts movement_seconds = "
                f"{self.movement_seconds}; shorten the first or lengthen the second"
            )
        return self

    def target(self, side: str) -> Point:
        """Return the centre of the "left" or "right" target, as (x, y) in screen heights."""
        angle = math.radians(self.target_degrees if side == "right" else -self.target_degrees)
        start_x, start_y = _START
        distance = self.target_distance
        return start_x + distance * math.sin(angle), start_y + distance * math.cos(angle)

    def cursor(self, tilt: Tilt) -> Point:
        """Return where this tilt of the stick puts the cursor, as (x, y) in screen heights."""
        # Some sticks report more than 1 on a diagonal; the cursor goes as far in every direction.
        scale = self.gain / max(1.0, tilt.size)
        start_x, start_y = _START
        return start_x + scale * tilt.x, start_y + scale * tilt.y


class DoubleStep(Paradigm[DoubleStepProtocol]):
    """The participant points at a target, which in some trials jumps as their movement starts."""

    title = "Double step"
    protocol_type = DoubleStepProtocol
    events: ClassVar = {
        "start": 30,
        "cue/left": 31,
        "cue/right": 32,
        "move/onset": 33,
        "target/jump": 34,
    }
    montage = Montage(tuple(_CHANNELS.split()), 500, eog=("HEOG", "VEOG"))
    key_channels = ("Cz", "CPz", "Pz")
    demo: ClassVar = {"trials": 24, "blocks": 1}
    background = GREY
    measures = ("side", "movement_time", "correction_latency")
    uses_stick = True

    def schedule(
        self, protocol: DoubleStepProtocol, rng: np.random.Generator, order: int
    ) -> list[Block]:
        """Return any practice, then blocks of jump and static trials in random order."""
        trials = _shuffled_trials(protocol, protocol.trials, rng)
        practice = _shuffled_trials(protocol, protocol.practice_trials, rng)
        return with_practice(protocol, practice, split(trials, protocol.blocks))

    def screens(self, protocol: DoubleStepProtocol) -> dict[str, Screen]:
        """Return a grey screen, the start, and each side's target. The cursor is the last item."""
        start = Placed((square(0.05, BLACK),), _START)
        cursor = Placed(hand_cursor(protocol.cursor_size), _START)
        target = disc(protocol.target_radius, protocol.target_color)
        screens = {"grey": Screen(GREY), "start": Screen(GREY, (start, cursor))}
        for side in ("left", "right"):
            screens[side] = Screen(GREY, (start, Placed((target,), protocol.target(side)), cursor))
        return screens

    def play(
        self, protocol: DoubleStepProtocol, screens: Mapping[str, Screen], trial: Trial
    ) -> Play:
        """Play one trial: wait for a centred stick, show the start, the target, and the reach.

        In a "jump" trial, the target moves to the other side as soon as the movement begins. Each
        ``yield Show`` returns the screen's onset and the stick's readings so far.
        """
        side = trial.plan["side"]
        jumps = trial.condition == "jump"
        centred_time = yield from _wait_for_centred_stick(protocol, screens["grey"])

        def has_moved(seen: Seen) -> bool:
            return _first_movement(protocol, seen.tilts(centred_time)) is not None

        seen = yield Show(screens["start"], trial.plan["wait"], "start", until=has_moved)
        if has_moved(seen):
            return _invalid("false start", side)
        cue = yield Show(screens[side], protocol.onset_seconds, f"cue/{side}", until=has_moved)
        onset = _first_movement(protocol, cue.tilts(centred_time))
        if onset is None:
            return _invalid("no response", side)
        if onset.time < cue.onset:
            return _invalid("false start", side)
        yield Mark("move/onset", onset.time)

        final_side = _OTHER_SIDE[side] if jumps else side
        event = "target/jump" if jumps else None
        seen = cue
        while seen.now < onset.time + protocol.movement_seconds:  # One frame at a time.
            screen = _with_cursor_at(screens[final_side], protocol.cursor(seen.stick[-1]))
            seen = yield Show(screen, event=event, details={"side": final_side})
            event = None  # Only the first frame marks the jump.
        return _judge_reach(protocol, side, jumps, seen.tilts(cue.onset), cue.onset, onset.time)

    def dead_zone(self, protocol: DoubleStepProtocol) -> float:
        """The share of full tilt within which the stick counts as centred."""
        return protocol.dead_zone

    def react(
        self,
        protocol: DoubleStepProtocol,
        event: str,
        details: Mapping[str, Any],
        rng: np.random.Generator,
    ) -> list[Act]:
        """The simulated participant reaches for the target, follows a jump, and sometimes errs."""
        error_draw = rng.random()
        if event == "start":
            if error_draw >= _FALSE_START_PROBABILITY:
                return [Evoke("visual")]
            delay = _FALSE_START_DELAY_SECONDS
            reach = _simulated_reach(protocol, "left", delay, _FALSE_START_REACH_SECONDS, rng)
            return [Evoke("visual"), reach]
        if event.startswith("cue/"):
            if error_draw < _MISS_PROBABILITY:
                return [Evoke("visual")]
            extra = rng.lognormal(np.log(_MEDIAN_EXTRA_REACTION_SECONDS), _SD_OF_LOG_EXTRA_REACTION)
            delay = _SHORTEST_REACTION_SECONDS + extra
            side = event.removeprefix("cue/")
            reach = _simulated_reach(protocol, side, delay, _FIRST_REACH_SECONDS, rng)
            return [Evoke("visual"), reach]
        if event == "target/jump":
            median = _MEDIAN_CORRECTION_DELAY_SECONDS
            delay = rng.lognormal(np.log(median), _SD_OF_LOG_CORRECTION_DELAY)
            side = details["side"]
            reach = _simulated_reach(protocol, side, delay, _CORRECTION_REACH_SECONDS, rng)
            if error_draw <= _NO_CORRECTION_PROBABILITY:
                return [Evoke("surprise")]
            return [Evoke("surprise"), reach]
        return [_RETURN_TO_CENTRE] if event == "trial/end" else []

    def contrast(self, protocol: DoubleStepProtocol) -> Contrast:
        """Return the default analysis: jump against static trials, by their evoked potentials.

        Times are in seconds from movement onset.
        """
        return Contrast(
            classes={"static": "static", "jump": "jump"},
            window=(0.0, 0.6),
            baseline=(-0.2, 0.0),
            span=(-0.4, 0.8),
            feature="erp",
            lock=("move/onset",),
            zero="movement onset",
        )


def _shuffled_trials(
    protocol: DoubleStepProtocol, count: int, rng: np.random.Generator
) -> list[Trial]:
    """Return ``count`` jump and static trials in random order.

    Each trial's plan has the side of its first target, and the seconds to wait on the start square.
    """
    jump_count = round(count * protocol.jump_share)
    sides = rng.permutation(["left", "right"]).tolist()
    # Each trial takes a random place in an ordered list in which the jumps come first and the
    # sides alternate. That balances the sides within both the jump and the static trials.
    unshuffled_places = rng.permutation(count)
    waits = rng.uniform(*protocol.start_seconds, count)
    trials = []
    for place, wait in zip(unshuffled_places, waits, strict=True):
        condition = "jump" if place < jump_count else "static"
        until_onset = protocol.grey_seconds + wait + _TYPICAL_REACTION_SECONDS
        plan = {"side": sides[place % 2], "wait": wait}
        trials.append(Trial(condition, until_onset + protocol.movement_seconds, plan))
    return trials


def _wait_for_centred_stick(
    protocol: DoubleStepProtocol, grey: Screen
) -> Generator[Show, Seen, float]:
    """Show the grey screen for ``grey_seconds``, and then for as long as the stick is off centre.

    Return the time of the last reading, in which the stick is centred.
    """
    seen = yield Show(grey, protocol.grey_seconds)
    while seen.stick[-1].size > protocol.dead_zone:
        seen = yield Show(grey, _RECHECK_STICK_SECONDS)
    return seen.stick[-1].time


def _first_movement(protocol: DoubleStepProtocol, tilts: Sequence[Tilt]) -> Tilt | None:
    """Return the first of the stick's readings that is beyond the dead zone, or None."""
    return next((tilt for tilt in tilts if tilt.size > protocol.dead_zone), None)


def _with_cursor_at(screen: Screen, position: Point) -> Screen:
    """Return a copy of the screen with its last item, the cursor, at this position."""
    *other_items, cursor = screen.items
    assert isinstance(cursor, Placed)
    return replace(screen, items=(*other_items, replace(cursor, at=position)))


def _invalid(reason: str, side: str) -> Outcome:
    """Return the outcome of a trial that ended before any reach could be judged."""
    return Outcome(response=reason, reason=reason, measures={"side": side})


def _judge_reach(
    protocol: DoubleStepProtocol,
    first_side: str,
    jumped: bool,
    path: Sequence[Tilt],
    cue_time: float,
    onset_time: float,
) -> Outcome:
    """Return a reach's outcome. It is valid if the cursor entered the final target in time.

    ``path`` is the stick's readings since the first target appeared, at ``cue_time``. The movement
    began at ``onset_time``. Times are in seconds.
    """
    target = protocol.target(_OTHER_SIDE[first_side] if jumped else first_side)
    movement_time = None
    for tilt in path:
        if math.dist(protocol.cursor(tilt), target) <= protocol.target_radius:
            movement_time = round(tilt.time - onset_time, _SECONDS_DECIMALS)
            break
    in_time = movement_time is not None and movement_time <= protocol.reach_seconds
    if in_time:
        response = "corrected" if jumped else "hit"
    elif jumped and movement_time is None:
        response = "not corrected"
    else:
        response = "too slow"
    correction_latency = None
    if jumped and movement_time is not None:
        correction_latency = _correction_latency(path, first_side, onset_time)
    rows = [(tilt.time - cue_time, tilt.x, tilt.y) for tilt in path]
    measures = {
        "side": first_side,
        "movement_time": movement_time,
        "correction_latency": correction_latency,
        "path": [[round(value, _PATH_DECIMALS) for value in row] for row in rows],
    }
    return Outcome(response, onset_time - cue_time, None if in_time else response, measures)


def _correction_latency(path: Sequence[Tilt], first_side: str, onset_time: float) -> float:
    """Return the seconds from movement onset until the stick turned back from the first target.

    The turning point is the last reading at which the stick is near its greatest tilt toward
    ``first_side``, up to the time of its greatest tilt the other way. If there is no such reading,
    the movement's first reading is used.
    """
    moving = [tilt for tilt in path if tilt.time >= onset_time]
    rightward = np.array([tilt.x for tilt in moving])
    toward_first = rightward if first_side == "right" else -rightward
    until_furthest_away = toward_first[: toward_first.argmin() + 1]
    near_furthest = np.flatnonzero(until_furthest_away >= toward_first.max() - _TURN_TOLERANCE)
    turn = moving[near_furthest[-1]] if len(near_furthest) else moving[0]
    return round(turn.time - onset_time, _SECONDS_DECIMALS)


def _simulated_reach(
    protocol: DoubleStepProtocol, side: str, delay: float, seconds: float, rng: np.random.Generator
) -> Reach:
    """Return a simulated reach to the target on ``side``, with noise in its aim and duration.

    It starts after ``delay`` seconds, and its median duration is ``seconds``.
    """
    # `gain` is the cursor's distance from the start at full tilt of the stick.
    tilt_to_target = np.subtract(protocol.target(side), _START) / protocol.gain
    x, y = tilt_to_target + rng.normal(0, _SD_OF_AIM, 2)
    duration = seconds * rng.lognormal(0, _SD_OF_LOG_REACH_SECONDS)
    return Reach(float(x), float(y), at=delay, seconds=duration)


PARADIGM = DoubleStep()
