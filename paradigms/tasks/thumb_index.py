"""Real and imagined thumb and index presses, in blocks (10.1016/j.artmed.2014.12.006)."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from paradigms.acts import IMAGERY, Act, Contract, Evoke, Montage, Move, Part, Press
from paradigms.base import Paradigm
from paradigms.contrast import Contrast
from paradigms.protocol import Count, Keys, Protocol, Range, Seconds, Size
from paradigms.schedule import Block, Trial, latin_row, split
from paradigms.screens import BLACK, WHITE, Screen, cross, disc
from paradigms.steps import Outcome, Play, Seen, Show

TASKS = ("real/thumb", "real/index", "imagined/thumb", "imagined/index")
_PARTS: dict[str, Part] = {"thumb": "right_thumb", "index": "right_index"}
_CHANNELS = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2"
_GO = "\n\nPress the space bar to start."

# The default analysis.
_WINDOW_START_SECONDS = 0.45
"""The paper's. It leaves out the response that the cross evokes."""
_MOST_BASELINE_IN_GAP_SECONDS = 1.0
"""A choice of ours."""

# The simulated participant. Choices of ours, to give plausible behaviour with a few errors.
_SHORTEST_REACTION_SECONDS = 0.35
_MEDIAN_EXTRA_REACTION_SECONDS = 0.3
_SD_OF_LOG_EXTRA_REACTION = 0.3
_WRONG_FINGER_PROBABILITY = 0.02
_EMG_IN_IMAGERY_PROBABILITY = 0.04
_PRESS_IN_IMAGERY_PROBABILITY = 0.01
# The EEG and the EMG start changing this long before the key goes down, and last this long.
_EEG_LEAD_SECONDS = 0.3
_EEG_CHANGE_SECONDS = 1.1
_EMG_LEAD_SECONDS = 0.06
_EMG_BURST_SECONDS = 0.3


class ThumbIndexProtocol(Protocol):
    """The settings of thumb-index."""

    instructions: str = (
        "Rest your right thumb on N and your right index finger on U.\n\n"
        "Look at the point, and keep still.\n"
        "Each time it becomes a cross, do the task once, when you are ready.\n"
        "The next screen names the task.\n\n"
        "Press the space bar to go on."
    )
    """Shown first. Any language and script works."""
    practice_trials: int = Field(0, ge=0, le=1000)
    """Trials of each task before the real ones. Analysis leaves them out."""
    real_thumb_text: str = "At each cross, PRESS with your THUMB." + _GO
    """Names a block's task."""
    real_index_text: str = "At each cross, PRESS with your INDEX FINGER." + _GO
    """Names a block's task."""
    imagined_thumb_text: str = (
        "At each cross, IMAGINE pressing with your THUMB.\nDo not move." + _GO
    )
    """Names a block's task."""
    imagined_index_text: str = (
        "At each cross, IMAGINE pressing with your INDEX FINGER.\nDo not move." + _GO
    )
    """Names a block's task."""
    trials: Count = 100
    """Trials of each of the four tasks."""
    blocks_per_task: Count = 1
    """The paper has one, which confounds task with time and allows no p-value. Use 3 or more."""
    point_seconds: Seconds = 0.3
    """Fixation point."""
    cross_seconds: Seconds = 2.05
    """Cross, to the end of the trial."""
    gap_seconds: Range = (0.7, 2.5)
    """Shortest and longest blank between trials."""
    thumb_keys: Keys = ("n",)
    """Keys under the thumb."""
    index_keys: Keys = ("u",)
    """Keys under the index finger."""
    emg_channels: tuple[str, ...] = ("EMG_thumb", "EMG_index")
    """Analysis leaves out an imagery trial with activity in these."""
    point_size: Size = 0.016
    """In screen heights."""
    cross_size: Size = 0.08
    """In screen heights."""

    def response_keys(self) -> dict[str, tuple[str, ...]]:
        """Return each finger's keys, by the name of their setting."""
        return {"thumb_keys": self.thumb_keys, "index_keys": self.index_keys}

    @model_validator(mode="after")
    def _blocks_have_trials(self) -> Self:
        """Refuse more blocks of a task than it has trials."""
        if self.blocks_per_task > self.trials:
            raise ValueError(
                f"blocks_per_task = {self.blocks_per_task} is more than trials = {self.trials}; "
                "lower the first or raise the second"
            )
        return self


class ThumbIndex(Paradigm[ThumbIndexProtocol]):
    """At each cross, the participant presses or imagines pressing with the block's finger."""

    title = "Thumb and index"
    protocol_type = ThumbIndexProtocol
    events: ClassVar = {
        "cue/real/thumb": 21,
        "cue/real/index": 22,
        "cue/imagined/thumb": 23,
        "cue/imagined/index": 24,
    }
    montage = Montage(
        tuple(_CHANNELS.split()),
        500,
        emg={f"EMG_{finger}": part for finger, part in _PARTS.items()},
    )
    key_channels = ("C3", "Cz")
    demo: ClassVar = {"trials": 5, "blocks_per_task": 1}

    def schedule(
        self, protocol: ThumbIndexProtocol, rng: np.random.Generator, order: int
    ) -> list[Block]:
        """Return instructions, any practice, then rounds that each have one block of every task.

        ``order`` picks the first round's row of a Latin square, and each round takes the next.
        """
        blocks = [Block([], protocol.instructions)]
        if protocol.practice_trials:
            for task in TASKS:
                blocks.append(_block(protocol, task, protocol.practice_trials, rng, practice=True))
            blocks.append(Block([], protocol.practice_text))
        rounds = split(range(protocol.trials), protocol.blocks_per_task)
        for round_number, trial_numbers in enumerate(rounds):
            for task in latin_row(TASKS, order + round_number):
                blocks.append(_block(protocol, task, len(trial_numbers), rng))
        return blocks

    def screens(self, protocol: ThumbIndexProtocol) -> dict[str, Screen]:
        """Return the fixation point, and the cross that is the cue in every task."""
        return {
            "point": Screen(WHITE, (disc(protocol.point_size / 2, BLACK),)),
            "cross": Screen(WHITE, (cross(protocol.cross_size),)),
        }

    def play(
        self, protocol: ThumbIndexProtocol, screens: Mapping[str, Screen], trial: Trial
    ) -> Play:
        """Show the point and then the cross; then judge the keys that were pressed."""
        task = trial.condition
        point = yield Show(screens["point"], protocol.point_seconds)
        cue = yield Show(screens["cross"], protocol.cross_seconds, f"cue/{task}")
        return _judge_presses(protocol, task, cue, trial_start=point.onset)

    def react(
        self,
        protocol: ThumbIndexProtocol,
        event: str,
        details: Mapping[str, Any],
        rng: np.random.Generator,
    ) -> list[Act]:
        """After a cross, the simulated participant presses, or imagines it, and sometimes errs."""
        if not event.startswith("cue/"):
            return []
        _, kind, finger = event.split("/")
        is_real = kind == "real"
        extra = rng.lognormal(np.log(_MEDIAN_EXTRA_REACTION_SECONDS), _SD_OF_LOG_EXTRA_REACTION)
        reaction_time = _SHORTEST_REACTION_SECONDS + extra
        # One draw decides every error, so a press during imagery always comes with EMG.
        error_draw = rng.random()
        if is_real and error_draw < _WRONG_FINGER_PROBABILITY:
            finger = "index" if finger == "thumb" else "thumb"
        part = _PARTS[finger]
        strength = 1.0 if is_real else IMAGERY
        acts: list[Act] = [
            Evoke("visual"),
            Move(part, reaction_time - _EEG_LEAD_SECONDS, _EEG_CHANGE_SECONDS, strength),
        ]
        if is_real or error_draw < _EMG_IN_IMAGERY_PROBABILITY:
            acts.append(Contract(part, reaction_time - _EMG_LEAD_SECONDS, _EMG_BURST_SECONDS))
        if is_real or error_draw < _PRESS_IN_IMAGERY_PROBABILITY:
            keys = protocol.thumb_keys if finger == "thumb" else protocol.index_keys
            acts.append(Press(keys[0], reaction_time))
        return acts

    def contrast(self, protocol: ThumbIndexProtocol) -> Contrast:
        """Return the default analysis: the four tasks against each other, timed from the cross.

        The baseline is the fixation point and the end of the gap before it.
        """
        shortest_gap, _ = protocol.gap_seconds
        baseline_seconds = protocol.point_seconds + min(shortest_gap, _MOST_BASELINE_IN_GAP_SECONDS)
        window_start = min(_WINDOW_START_SECONDS, protocol.cross_seconds / 2)
        return Contrast(
            classes={task: f"cue/{task}" for task in TASKS},
            window=(window_start, protocol.cross_seconds),
            baseline=(-baseline_seconds, 0.0),
            span=(-baseline_seconds, protocol.cross_seconds + shortest_gap),
            feature="both",  # Band power and evoked potentials.
            block_setting="blocks_per_task",
            # The EMG channels that must be quiet in each imagined task, or the trial is left out.
            still=dict.fromkeys(("imagined/thumb", "imagined/index"), protocol.emg_channels),
        )


def _block(
    protocol: ThumbIndexProtocol,
    task: str,
    count: int,
    rng: np.random.Generator,
    practice: bool = False,
) -> Block:
    """Return a block of ``count`` trials of one task, with random gaps and the task's prompt."""
    prompts = {
        "real/thumb": protocol.real_thumb_text,
        "real/index": protocol.real_index_text,
        "imagined/thumb": protocol.imagined_thumb_text,
        "imagined/index": protocol.imagined_index_text,
    }
    seconds = protocol.point_seconds + protocol.cross_seconds
    gaps = rng.uniform(*protocol.gap_seconds, count)
    return Block([Trial(task, seconds, gap=gap) for gap in gaps], prompts[task], practice)


def _judge_presses(
    protocol: ThumbIndexProtocol, task: str, cue: Seen, trial_start: float
) -> Outcome:
    """Return a trial's outcome. ``task`` is as in "real/thumb".

    ``cue`` has the cross's onset, and the keys up to its end. A real trial needs a press, with the
    task's finger alone, and none before the cross. An imagined one must have no press at all.
    """
    kind, finger = task.split("/")
    finger_of_key = dict.fromkeys(protocol.thumb_keys, "thumb")
    finger_of_key |= dict.fromkeys(protocol.index_keys, "index")
    presses = cue.presses(finger_of_key, trial_start, np.inf)
    if not presses:
        return Outcome(reason="no response" if kind == "real" else None)
    reaction_time = presses[0].time - cue.onset
    reason = None
    if kind == "imagined":
        reason = "key press in imagery"
    elif any(finger_of_key[press.name] != finger for press in presses):
        reason = "wrong key"
    elif reaction_time < 0:
        reason = "false start"
    return Outcome(
        response=finger_of_key[presses[0].name], reaction_time=reaction_time, reason=reason
    )


PARADIGM = ThumbIndex()
