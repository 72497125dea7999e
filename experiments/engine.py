"""Plays any paradigm's schedule: prompts, blocks, trials, pauses and a clean stop."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

from experiments.events import Sink
from experiments.frames import Devices, FrameLoop, Stopped
from experiments.request import Plan
from paradigms.schedule import Block, Trial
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
        self.loop = FrameLoop(devices, self._paradigm.codes)
        texts = [plan.protocol.pause_text, plan.protocol.end_text]
        texts += [block.prompt for block in self._blocks]
        for screen in [*self._screens.values(), *map(self._paradigm.message, texts)]:
            self.loop.painter.load(screen)

    def run(self, header: Mapping[str, Any], sinks: Sequence[Sink]) -> str:
        """Play the run, and return its status."""
        loop = self.loop
        loop.sinks = sinks
        loop.at_next_flip("run/start", run=header)
        status = "stopped"
        with contextlib.suppress(Stopped):
            self._play_blocks()
            status = "complete"
            loop.show(Show(self._blank, _MARGIN_SECONDS))
        loop.at_next_flip("run/end", status=status, timing=loop.timing())
        with contextlib.suppress(Stopped):
            loop.show(Show(self._paradigm.message(self._protocol.end_text)))
        return status

    def _play_blocks(self) -> None:
        number = 0
        for block_number, block in enumerate(self._blocks, 1):
            if block.prompt:
                self._wait(block.prompt, "prompt")
            if block.prompt or block_number == 1:
                self.loop.show(Show(self._blank, _MARGIN_SECONDS))
            self.loop.restart_plan()
            self.loop.at_next_flip("block/start", block=block_number, practice=block.practice)
            for trial in block.trials:
                number += 1
                if self._pause_asked:
                    self._pause()
                self._play_trial(trial, number, block, block_number)

    def _play_trial(self, trial: Trial, number: int, block: Block, block_number: int) -> None:
        loop = self.loop
        about = {"block": block_number, "condition": trial.condition, "practice": block.practice}
        loop.trial, loop.keys, loop.stalled = number, [], False
        loop.at_next_flip("trial/start", **about)
        outcome = Outcome(reason="stopped")
        play = self._paradigm.play(self._protocol, self._screens, trial)
        try:
            step = next(play)
            while True:
                step = play.send(loop.show(step))
        except StopIteration as finished:
            outcome = finished.value
        finally:
            reason = outcome.reason or ("display stalled" if loop.stalled else None)
            reaction = outcome.reaction_time
            row = {
                "trial": number,
                **about,
                "response": outcome.response,
                "reaction_time": None if reaction is None else round(reaction, 4),
                "valid": reason is None,
                "reason": reason,
                **outcome.measures,
            }
            loop.at_next_flip("trial/end", outcome=row)
            loop.trial = None
        self._pause_asked |= self._pressed(self._protocol.pause_key)

    def _pause(self) -> None:
        self._wait(self._protocol.pause_text, "run/pause", self._protocol.pause_key)
        self.loop.show(Show(self._blank, _MARGIN_SECONDS, "run/continue"))

    def _wait(self, text: str, event: str, *other_keys: str) -> None:
        """Show text until the go-on key."""
        screen = self._paradigm.message(text)
        self.loop.show(Show(screen, event=event))
        self.loop.keys, self._pause_asked = [], False
        while not self._pressed(self._protocol.go_key, *other_keys):
            self.loop.show(Show(screen))

    def _pressed(self, *names: str) -> bool:
        return any(key.down and key.name in names for key in self.loop.keys)
