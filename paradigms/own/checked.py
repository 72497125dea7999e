"""A lab's paradigm, with everything that it hands the engine checked on the way."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NoReturn, get_args

import numpy as np
from pydantic import ValidationError

from paradigms.acts import Act, Contract, Move, Part, Press
from paradigms.base import Paradigm
from paradigms.contrast import Contrast, contrast_to_json
from paradigms.errors import UserError
from paradigms.own.source import Source
from paradigms.schedule import Block, Trial
from paradigms.screens import Placed, Screen, Shape, Text
from paradigms.spelling.keys import KEY_NAMES
from paradigms.steps import Mark, Outcome, Play, Seen, Show


class _Screens(dict[str, Screen]):
    """Screens by name. A wrong name gives advice in place of a ``KeyError``."""

    def __missing__(self, name: str) -> NoReturn:
        raise UserError(
            f"there is no screen {name!r}. Add it to screens(), which has {', '.join(self)}."
        )


def _shapes_and_texts(screen: Screen) -> Iterator[Shape | Text]:
    """Yield all that a screen draws, including what is inside a ``Placed``."""
    for item in screen.items:
        if isinstance(item, Placed):
            yield from item.items
        else:
            yield item


def _is_list_of(values: object, kind: type | tuple[type, ...]) -> bool:
    """Whether ``values`` is a list or a tuple, and each of its items is a ``kind``."""
    return isinstance(values, list | tuple) and all(isinstance(value, kind) for value in values)


def _require(condition: object, message: str) -> None:
    """Raise ``UserError`` with the message, unless the condition holds."""
    if not condition:
        raise UserError(message)


def _require_json(values: object, description: str) -> None:
    """Raise ``UserError`` for values that cannot be written as JSON, and so cannot be recorded."""
    try:
        json.dumps(values)
    except (TypeError, ValueError) as error:
        raise UserError(
            f"{description} cannot be recorded ({error}). "
            "Use text and plain numbers, as from float()."
        ) from None


def _require_storable(contrast: Contrast) -> None:
    """Raise ``UserError`` for a contrast that could not be read back from a recording."""
    try:
        contrast_to_json(contrast)
    except ValidationError as error:
        problem = error.errors()[0]
        reason = problem["msg"].removeprefix("Value error, ")
        if problem["loc"]:
            field_name = problem["loc"][0]
            reason = f"{field_name}: {reason}"
        raise UserError(f"the Contrast is not allowed ({reason}).") from None


class Checked(Paradigm[Any]):
    """Stands in for a lab's paradigm: each method calls the lab's, and checks what comes back.

    Whatever is wrong is raised as a ``Mistake``, which names a line of the lab's file.
    """

    def __init__(self, inner: Paradigm[Any], source: Source) -> None:
        self._inner = inner
        self.source = source
        self._declared_items: set[Shape | Text] = set()
        self._declared_sounds: set[str] = set()
        for name in Paradigm.__annotations__:  # The title, the events, the montage and so on.
            setattr(self, name, getattr(inner, name))

    def schedule(self, protocol: Any, rng: np.random.Generator, order: int) -> list[Block]:
        """Return the lab's blocks, if they hold trials and each trial's sound is declared."""
        self.sounds(protocol)  # To learn which sounds are declared.
        with self.source.blaming("schedule"):
            blocks = self._inner.schedule(protocol, rng, order)
            advice = "schedule() must return a list of Block, with at least one Trial."
            _require(_is_list_of(blocks, Block), advice)
            trials = [trial for block in blocks for trial in block.trials]
            _require(trials and _is_list_of(trials, Trial), advice)
            for sound in {trial.sound for trial in trials}:
                self._require_sound(sound)
            return blocks

    def screens(self, protocol: Any) -> Mapping[str, Screen]:
        """Return the lab's screens, checked, and note what they draw: trials may show only that."""
        with self.source.blaming("screens"):
            screens = self._inner.screens(protocol)
            _require(isinstance(screens, Mapping), "screens() must return a dict of Screen.")
            for name, screen in screens.items():
                _require(
                    isinstance(screen, Screen)
                    and isinstance(screen.items, tuple | list)
                    and all(isinstance(item, Shape | Text) for item in _shapes_and_texts(screen)),
                    f"{name!r} is no whole Screen. Write it as Screen(WHITE, (cross(0.1),)), with "
                    "the last comma.",
                )
                self._declared_items.update(_shapes_and_texts(screen))
            return _Screens(screens)

    def sounds(self, protocol: Any) -> Mapping[str, np.ndarray]:
        """Return the lab's sounds, checked, and note their names: trials may play only those."""
        with self.source.blaming("sounds"):
            sounds = self._inner.sounds(protocol)
            for name, samples in sounds.items():
                _require(
                    isinstance(samples, np.ndarray) and samples.ndim == 1,
                    f"the sound {name!r} must be a NumPy array with one dimension.",
                )
            self._declared_sounds.update(sounds)
            return sounds

    def dead_zone(self, protocol: Any) -> float:
        """Return the lab's dead zone for the stick. An error in it names its line."""
        with self.source.blaming("dead_zone"):
            return self._inner.dead_zone(protocol)

    def play(self, protocol: Any, screens: Mapping[str, Screen], trial: Trial) -> Play:
        """Play the lab's trial, and check each of its steps, and its outcome, on the way.

        Each step goes on to the engine, and what the engine saw goes back to the lab's generator.
        """
        with self.source.blaming("play"):
            steps: Any = self._inner.play(protocol, screens, trial)
            is_generator = hasattr(steps, "gi_frame")
            _require(is_generator, "play() must yield steps, as in yield Show(...).")
        seen = None
        while True:
            with self.source.blaming("play"):
                try:
                    step = steps.send(seen)
                except StopIteration as finished:
                    outcome = finished.value
                    _require(isinstance(outcome, Outcome), "play() must end with return Outcome().")
                    _require_json([outcome.response, dict(outcome.measures)], "the Outcome")
                    return outcome
            try:
                self._check_step(step)
            except UserError as error:
                raise self.source.mistake(self._line_of_yield(steps), str(error)) from None
            seen = yield self._with_guarded_until(step)

    def _with_guarded_until(self, step: Any) -> Any:
        """Return the step, changed so that an error in its ``until`` function names its line.

        The engine calls ``until`` itself, from outside the generator and its guard.
        """
        if not getattr(step, "until", None):
            return step

        def guarded_until(seen: Seen) -> bool:
            with self.source.blaming("play"):
                return step.until(seen)

        return replace(step, until=guarded_until)

    def _line_of_yield(self, generator: Any) -> int:
        """Return the line of the lab's file at which a trial's generator is paused.

        Each ``yield from`` is followed inwards. With no such line, return that of ``def play``.
        """
        line = self.source.line_of("play")
        while frame := getattr(generator, "gi_frame", None):
            if frame.f_code.co_filename == str(self.source.path):
                line = frame.f_lineno
            generator = generator.gi_yieldfrom
        return line

    def _check_step(self, step: object) -> None:
        """Raise ``UserError`` if the engine could not play, or record, what a trial yielded."""
        if not isinstance(step, Show | Mark):
            raise UserError(f"it yields a {type(step).__name__}. Yield a Show or a Mark.")
        if step.event is not None:
            self._require_event(step.event)
        if isinstance(step, Mark):
            return
        _require(
            isinstance(step.screen, Screen)
            and self._declared_items.issuperset(_shapes_and_texts(step.screen)),
            "it shows a screen that was not declared, and making one during a trial would delay "
            'it. Add it to screens(), and show it as screens["name"].',
        )
        if step.seconds is not None:
            _require(
                isinstance(step.seconds, int | float | np.number) and step.seconds >= 0,
                f"it shows a screen for {step.seconds!r} seconds. Give a number from 0 up.",
            )
        _require_json(dict(step.details), "the event's details")
        self._require_sound(step.then_sound)

    def _require_event(self, name: str) -> None:
        """Raise ``UserError`` unless the paradigm declares this event."""
        _require(
            name in self.events,
            f"the event {name!r} is not declared. Add it to events with a TTL code of its own; "
            f"so far there are {', '.join(self.events)}.",
        )

    def _require_sound(self, name: str | None) -> None:
        """Raise ``UserError`` unless the sound, if there is one, and its event are declared."""
        if name is None:
            return
        _require(name in self._declared_sounds, f"there is no sound {name!r}. Add it to sounds().")
        self._require_event(f"sound/{name}")

    def react(
        self, protocol: Any, event: str, details: Mapping[str, Any], rng: np.random.Generator
    ) -> list[Act]:
        """Return the simulated participant's acts, if their body parts and keys exist."""
        with self.source.blaming("react"):
            acts = self._inner.react(protocol, event, details, rng)
            _require(
                _is_list_of(acts, get_args(Act)),
                f"react() gives {acts!r} after {event!r}. Return a list of acts, or [].",
            )
            body_parts = get_args(Part)
            for act in acts:
                if isinstance(act, Move | Contract) and act.part not in body_parts:
                    choices = ", ".join(body_parts)
                    raise UserError(f"no body part is called {act.part!r}. Choose from: {choices}.")
                if isinstance(act, Press) and act.key not in KEY_NAMES and len(act.key) != 1:
                    raise UserError(f"no key is called {act.key!r}. Use a name such as 'space'.")
            return acts

    def contrast(self, protocol: Any) -> Contrast:
        """Return the lab's contrast, if it can be stored and the events it needs are declared."""
        with self.source.blaming("contrast"):
            contrast = self._inner.contrast(protocol)
            _require(isinstance(contrast, Contrast), "contrast() must return a Contrast.")
            _require_storable(contrast)
            class_events = list(contrast.classes.values())
            _require(
                len(class_events) >= 2 and len(set(class_events)) == len(class_events),
                "the Contrast needs two or more classes, each with an event of its own.",
            )
            # The trials of a self-paced task are found afterwards, so no event marks them.
            if not contrast.self_paced:
                time_zero_events = contrast.lock or class_events
                for event in time_zero_events:
                    self._require_event(event)
            return contrast
