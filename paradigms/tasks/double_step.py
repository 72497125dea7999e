"""Pointing with a thumb-stick at a target that sometimes jumps (Song, Sun, Wang and Zhang 2017)."""

import math
from collections.abc import Mapping, Sequence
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

_OTHER = {"left": "right", "right": "left"}
_START = (0.0, -0.2)
_CHANNELS = (
    "Fp1 Fp2 AF7 AF3 AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT9 FT7 FC5 FC3 FC1 FC2 FC4 FC6 FT8 "
    "FT10 T7 C5 C3 C1 Cz C2 C4 C6 T8 TP9 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 TP10 P7 P5 P3 P1 Pz "
    "P2 P4 P6 P8 PO7 PO3 POz PO4 PO8 O1 Oz O2 Iz"
)


class DoubleStepProtocol(Protocol):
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
        near_edge = self.target_distance - self.target_radius
        if not self.dead_zone * self.gain < near_edge < self.gain:
            raise ValueError(
                f"target_distance less target_radius is {near_edge:g}, which must be beyond the "
                f"dead zone ({self.dead_zone * self.gain:g}) and within gain = {self.gain}"
            )
        if self.target("right")[0] <= self.target_radius:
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
        angle = math.radians(self.target_degrees) * (1 if side == "right" else -1)
        distance = self.target_distance
        return _START[0] + distance * math.sin(angle), _START[1] + distance * math.cos(angle)

    def cursor(self, tilt: Tilt) -> Point:
        # Some sticks report a square; the cursor goes as far in every direction.
        scale = self.gain / max(1.0, tilt.size)
        return _START[0] + scale * tilt.x, _START[1] + scale * tilt.y


class DoubleStep(Paradigm[DoubleStepProtocol]):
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
        p = protocol

        def trials(count: int) -> list[Trial]:
            # Sides alternate down the unshuffled list, which balances them in both conditions.
            jumps, sides = round(count * p.jump_share), rng.permutation(list(_OTHER)).tolist()
            return [
                Trial(
                    "jump" if index < jumps else "static",
                    p.grey_seconds + wait + 0.3 + p.movement_seconds,
                    {"side": sides[index % 2], "wait": wait},
                )
                for index, wait in zip(
                    rng.permutation(count), rng.uniform(*p.start_seconds, count), strict=True
                )
            ]

        real = trials(p.trials)
        return with_practice(p, trials(p.practice_trials), split(real, p.blocks))

    def screens(self, protocol: DoubleStepProtocol) -> dict[str, Screen]:
        start = Placed((square(0.05, BLACK),), _START)
        hand = Placed(hand_cursor(protocol.cursor_size), _START)
        target = (disc(protocol.target_radius, protocol.target_color),)
        return {
            "grey": Screen(GREY),
            "start": Screen(GREY, (start, hand)),
            **{s: Screen(GREY, (start, Placed(target, protocol.target(s)), hand)) for s in _OTHER},
        }

    def play(
        self, protocol: DoubleStepProtocol, screens: Mapping[str, Screen], trial: Trial
    ) -> Play:
        p, side, jump = protocol, trial.plan["side"], trial.condition == "jump"

        def departure(seen: Seen, since: float) -> Tilt | None:
            return next((t for t in seen.tilts(since) if t.size > p.dead_zone), None)

        def failed(reason: str) -> Outcome:
            return Outcome(reason, reason=reason, measures={"side": side})

        seen = yield Show(screens["grey"], p.grey_seconds)
        while seen.stick[-1].size > p.dead_zone:
            seen = yield Show(screens["grey"], 0.1)
        centred = seen.stick[-1].time

        def moved(seen: Seen) -> bool:
            return departure(seen, centred) is not None

        seen = yield Show(screens["start"], trial.plan["wait"], "start", until=moved)
        if moved(seen):
            return failed("false start")
        cue = yield Show(screens[side], p.onset_seconds, f"cue/{side}", until=moved)
        if (onset := departure(cue, centred)) is None:
            return failed("no response")
        if onset.time < cue.onset:
            return failed("false start")

        goal = _OTHER[side] if jump else side
        yield Mark("move/onset", onset.time)
        seen, event = cue, "target/jump" if jump else None
        while seen.now < onset.time + p.movement_seconds:
            screen = _pointing(screens[goal], p.cursor(seen.stick[-1]))
            seen, event = (yield Show(screen, event=event, details={"side": goal})), None
        return _judge(p, side, jump, seen.tilts(cue.onset), cue.onset, onset.time)

    def dead_zone(self, protocol: DoubleStepProtocol) -> float:
        return protocol.dead_zone

    def react(
        self,
        protocol: DoubleStepProtocol,
        event: str,
        details: Mapping[str, Any],
        rng: np.random.Generator,
    ) -> list[Act]:
        def reach(side: str, at: float, seconds: float) -> Reach:
            aim = np.subtract(protocol.target(side), _START) / protocol.gain
            x, y = aim + rng.normal(0, 0.06, 2)
            return Reach(float(x), float(y), at, seconds * rng.lognormal(0, 0.2))

        luck = rng.random()
        if event == "start" and luck < 0.01:
            return [Evoke("visual"), reach("left", 0.6, 0.15)]
        if event == "start" or (event.startswith("cue/") and luck < 0.01):
            return [Evoke("visual")]
        if event.startswith("cue/"):
            latency = 0.15 + rng.lognormal(np.log(0.09), 0.35)
            return [Evoke("visual"), reach(event.removeprefix("cue/"), latency, 0.17)]
        if event == "target/jump":
            correction = reach(details["side"], rng.lognormal(np.log(0.14), 0.2), 0.13)
            return [Evoke("surprise"), *([correction] if luck > 0.07 else [])]
        return [Reach(0.0, 0.0, 0.15, 0.15)] if event == "trial/end" else []

    def contrast(self, protocol: DoubleStepProtocol) -> Contrast:
        return Contrast(
            classes={"static": "static", "jump": "jump"},
            window=(0.0, 0.6),
            baseline=(-0.2, 0.0),
            span=(-0.4, 0.8),
            feature="erp",
            lock=("move/onset",),
            zero="movement onset",
        )


def _pointing(screen: Screen, at: Point) -> Screen:
    *behind, hand = screen.items
    assert isinstance(hand, Placed)
    return replace(screen, items=(*behind, replace(hand, at=at)))


def _judge(
    p: DoubleStepProtocol, side: str, jump: bool, path: Sequence[Tilt], cue: float, onset: float
) -> Outcome:
    goal = p.target(_OTHER[side] if jump else side)
    inside = (t for t in path if math.dist(p.cursor(t), goal) <= p.target_radius)
    took = next((round(tilt.time - onset, 4) for tilt in inside), None)
    if took is not None and took <= p.reach_seconds:
        result = "corrected" if jump else "hit"
    else:
        result = "not corrected" if jump and took is None else "too slow"
    measures = {
        "side": side,
        "movement_time": took,
        "correction_latency": _turn(path, side, onset) if jump and took is not None else None,
        "path": [[round(value, 3) for value in (t.time - cue, t.x, t.y)] for t in path],
    }
    return Outcome(
        result, onset - cue, None if result in ("hit", "corrected") else result, measures
    )


def _turn(path: Sequence[Tilt], first_side: str, onset: float) -> float:
    """Seconds from movement onset to the last moment at the furthest toward the first target."""
    moving = [tilt for tilt in path if tilt.time >= onset]
    toward = np.array([tilt.x for tilt in moving]) * (1 if first_side == "right" else -1)
    leaving = np.flatnonzero(toward[: toward.argmin() + 1] >= toward.max() - 0.02)
    return round(moving[leaving[-1] if len(leaving) else 0].time - onset, 4)


PARADIGM = DoubleStep()
