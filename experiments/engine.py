"""Plays any paradigm's schedule: prompts, blocks, trials, pauses and a clean stop."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

from experiments.events import Sink
from experiments.frames import Devices, Fault, FrameLoop, Stopped
from experiments.request import Plan
from paradigms import sounds
from paradigms.schedule import Trial
from paradigms.screens import Screen
from paradigms.steps import Outcome, Show

# Blank time around the trials, so that every epoch has EEG on both sides.
_MARGIN_SECONDS = 2.0


class Engine:
    def __init__(self, plan: Plan, devices: Devices) -> None:
        self._paradigm, self._protocol = plan.paradigm, plan.protocol
        self._blocks = plan.schedule()
        self._screens = self._paradigm.screens(plan.protocol)
        self._blank = Screen(self._paradigm.background)
        self._pause_asked = False
        self._gap = 0.0
        self._settled = False
        self.loop = FrameLoop(devices, self._paradigm.codes)
        texts = [plan.protocol.pause_text, plan.protocol.end_text]
        texts += [block.prompt for block in self._blocks if block.prompt]
        for screen in [*self._screens.values(), *map(self._paradigm.message, texts)]:
            self.loop.painter.load(screen)
        for name, samples in self._paradigm.sounds(plan.protocol).items():
            assert devices.speaker
            devices.speaker.load(name, samples, sounds.RATE)

    def run(self, header: Mapping[str, Any], sinks: Sequence[Sink]) -> str:
        """Play the run, and return its status."""
        loop = self.loop
        loop.sinks = sinks
        loop.at_next_flip("run/start", run=header)
        status = "stopped"
        with contextlib.suppress(Stopped):
            self._play_blocks()
            status = "complete"
            loop.show(Show(self._blank, max(self._gap, _MARGIN_SECONDS)))
        loop.at_next_flip("run/end", status=status, timing=loop.timing())
        with contextlib.suppress(Stopped):
            loop.show(Show(self._paradigm.message(self._protocol.end_text)))
        return status

    def _play_blocks(self) -> None:
        item = number = block_number = 0
        for block in self._blocks:
            if block.prompt:
                self._prompt(block.prompt, "prompt")
            block_number += bool(block.trials)
            for index, trial in enumerate(block.trials):
                item, number = item + 1, number + (not trial.period)
                self._lead_up_to(trial)
                about = {"block": block_number, "practice": block.practice}
                if index == 0:
                    self.loop.restart_plan()
                    self.loop.at_next_flip("block/start", **about)
                self._play(trial, item, None if trial.period else number, about)

    def _lead_up_to(self, trial: Trial) -> None:
        """Pause if need be, then fill the gap since the last trial, and time this one's sound."""
        if fault := self.loop.fault():
            self._sit_out(fault)
        elif self._pause_asked:
            self._prompt(self._protocol.pause_text, "run/pause")
            self.loop.at_next_flip("run/continue")
        gap = _MARGIN_SECONDS if not self._settled or (trial.sound and not self._gap) else self._gap
        self._gap, self._settled = 0.0, True
        if gap:
            self.loop.show(Show(self._blank, gap, then_sound=trial.sound))

    def _play(self, trial: Trial, item: int, number: int | None, about: Mapping[str, Any]) -> None:
        loop, kind = self.loop, "period" if trial.period else "trial"
        self._pause_asked |= self._pressed(self._protocol.pause_key)
        loop.begin_trial(number)
        loop.at_next_flip(f"{kind}/start", item=item, condition=trial.condition, **about)
        outcome = Outcome(reason="stopped")
        play = self._paradigm.play(self._protocol, self._screens, trial)
        try:
            step = next(play)
            while True:
                step = play.send(loop.do(step))
        except StopIteration as finished:
            outcome = finished.value
        except Fault as fault:
            outcome = Outcome(reason=str(fault))
        finally:
            reason = outcome.reason or ("display stalled" if loop.stalled else None)
            reaction = outcome.reaction_time
            row = {
                "trial": number,
                "condition": trial.condition,
                **about,
                "response": outcome.response,
                "reaction_time": None if reaction is None else round(reaction, 4),
                "valid": reason is None,
                "reason": reason,
                **outcome.measures,
            }
            loop.at_next_flip(f"{kind}/end", item=item, outcome=row)
            loop.end_trial()
        self._gap = trial.gap
        self._pause_asked |= self._pressed(self._protocol.pause_key)

    def _sit_out(self, fault: str) -> None:
        screen = self._paradigm.message(self._protocol.pause_text)
        self.loop.show(Show(screen, event="run/pause", details={"fault": fault}))
        while self.loop.fault():
            self.loop.show(Show(screen))
        self.loop.at_next_flip("run/continue")
        self._gap, self._settled = 0.0, False

    def _prompt(self, text: str, event: str) -> None:
        """Show text until the go-on key."""
        if self._gap:  # The EEG after a trial is still part of it.
            self.loop.show(Show(self._blank, self._gap))
        screen = self._paradigm.message(text)
        self.loop.show(Show(screen, event=event))
        self.loop.keys = []
        while not self._pressed(self._protocol.go_key):
            self.loop.show(Show(screen))
        self.loop.keys, self._pause_asked, self._gap, self._settled = [], False, 0.0, False

    def _pressed(self, name: str) -> bool:
        return any(key.down and key.name == name for key in self.loop.keys)
