"""A wrapper that checks everything that a user's own paradigm returns to the engine."""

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


class CheckedParadigm(Paradigm[Any]):
    """Wraps a user's own paradigm: each method calls the user's method, and checks the result.

    Any error is raised as a ``Mistake``, which names a line of the user's paradigm file.
    """

    def __init__(self, inner: Paradigm[Any], source: Source) -> None:
        self._user_paradigm = inner
        self.source = source
        self._declared_items: set[Shape | Text] = set()
        self._declared_sounds: set[str] = set()
        for name in Paradigm.__annotations__:  # The title, the events, the montage and so on.
            setattr(self, name, getattr(inner, name))

    def schedule(self, protocol: Any, rng: np.random.Generator, order: int) -> list[Block]:
        """Return the blocks of the user's paradigm, after checking its trials and their sounds.

        ``order`` counts participants and sessions, for counterbalancing.
        """
        self.sounds(protocol)  # It stores the sounds' names, which ``_require_sound`` looks up.
        with self.source.locating_errors(in_definition_of="schedule"):
            blocks = self._user_paradigm.schedule(protocol, rng, order)
            advice = "schedule() must return a list of Block, with at least one Trial."
            _require(_is_list_of(blocks, Block), advice)
            trials = [trial for block in blocks for trial in block.trials]
            _require(trials and _is_list_of(trials, Trial), advice)
            for sound in {trial.sound for trial in trials}:
                self._require_sound(sound)
            return blocks

    def screens(self, protocol: Any) -> Mapping[str, Screen]:
        """Return the screens of the user's paradigm, after checking them.

        Their shapes and texts are remembered, because trials may show only those.
        """
        with self.source.locating_errors(in_definition_of="screens"):
            screens = self._user_paradigm.screens(protocol)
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
        """Return the sounds of the user's paradigm, after checking them.

        Their names are remembered, because trials may play only those.
        """
        with self.source.locating_errors(in_definition_of="sounds"):
            sounds = self._user_paradigm.sounds(protocol)
            for name, samples in sounds.items():
                _require(
                    isinstance(samples, np.ndarray) and samples.ndim == 1,
                    f"the sound {name!r} must be a NumPy array with one dimension.",
                )
            self._declared_sounds.update(sounds)
            return sounds

    def dead_zone(self, protocol: Any) -> float:
        """Return the gamepad dead zone of the user's paradigm. An error names its line there."""
        with self.source.locating_errors(in_definition_of="dead_zone"):
            return self._user_paradigm.dead_zone(protocol)

    def play(self, protocol: Any, screens: Mapping[str, Screen], trial: Trial) -> Play:
        """Play one trial of a user's own paradigm file, checking each step and the outcome.

        The user's ``play`` is a generator. Each step that it yields is passed on to the engine, and
        the engine's reply (the onset, keys and stick) is sent back into it. Any error is raised
        with the line of the user's file at which it happened.
        """
        with self.source.locating_errors(in_definition_of="play"):
            steps: Any = self._user_paradigm.play(protocol, screens, trial)
            is_generator = hasattr(steps, "gi_frame")  # Only generators have this attribute.
            _require(is_generator, "play() must yield steps, as in yield Show(...).")
        seen = None
        while True:
            with self.source.locating_errors(in_definition_of="play"):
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
            # A step may have an `until` callback, also the user's code, which the engine calls.
            seen = yield self._with_until_errors_located(step)

    def _with_until_errors_located(self, step: Any) -> Any:
        """Return the step, with its ``until`` callback wrapped to report errors by file and line.

        ``until`` is a function from the user's paradigm file that ends the step early. The engine
        calls it directly, so the error handling around the trial's generator does not cover it.
        """
        if not getattr(step, "until", None):
            return step

        def until_with_errors_located(seen: Seen) -> bool:
            with self.source.locating_errors(in_definition_of="play"):
                return step.until(seen)

        return replace(step, until=until_with_errors_located)

    def _line_of_yield(self, generator: Any) -> int:
        """Return the line of the user's paradigm file at which a trial's generator is paused.

        Each ``yield from`` is followed to the innermost generator in that file. If there is none,
        return the line of ``def play``.
        """
        line = self.source.line_of("play")
        # gi_frame is a generator's paused frame; gi_yieldfrom is what it delegates to, or None.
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
        """Return the simulated participant's reaction to an event, from the user's paradigm.

        It must be a list of acts, whose body parts and keys exist.
        """
        with self.source.locating_errors(in_definition_of="react"):
            acts = self._user_paradigm.react(protocol, event, details, rng)
            _require(
                _is_list_of(acts, get_args(Act)),
                f"react() gives {acts!r} after {event!r}. Return a list of acts, or [].",
            )
            body_parts = get_args(Part)
            for act in acts:
                if isinstance(act, Move | Contract) and act.part not in body_parts:
                    choices = ", ".join(body_parts)
                    raise UserError(f"no body part is called {act.part!r}. Choose from: {choices}.")
                # A key is given by its name, or by the single character that it types.
                if isinstance(act, Press) and act.key not in KEY_NAMES and len(act.key) != 1:
                    raise UserError(f"no key is called {act.key!r}. Use a name such as 'space'.")
            return acts

    def contrast(self, protocol: Any) -> Contrast:
        """Return the contrast (classes and time intervals) of the user's paradigm, checked.

        It must be storable in a recording, have two or more classes, and use only declared events.
        """
        with self.source.locating_errors(in_definition_of="contrast"):
            contrast = self._user_paradigm.contrast(protocol)
            _require(isinstance(contrast, Contrast), "contrast() must return a Contrast.")
            _require_storable(contrast)
            class_events = list(contrast.classes.values())
            _require(
                len(class_events) >= 2 and len(set(class_events)) == len(class_events),
                "the Contrast needs two or more classes, each with an event of its own.",
            )
            # The trials of a self-paced task are found afterwards, so no event marks them.
            if not contrast.self_paced:
                # `lock`, if given, lists the events to which epochs are time-locked.
                time_zero_events = contrast.lock or class_events
                for event in time_zero_events:
                    self._require_event(event)
            return contrast
