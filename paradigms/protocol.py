"""The settings that every protocol has, and the kinds of value that protocols use."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from paradigms.spelling.keys import key_name

STOP_KEY = "escape"


def _hex_color(typed: str) -> str:
    """Return a colour as ``#rrggbb``, given its six hex digits or a name such as ``red``."""
    text = typed.strip()
    if re.fullmatch("#?[0-9a-fA-F]{6}", text):
        return "#" + text.removeprefix("#")
    from PIL import ImageColor

    try:
        red, green, blue, *_opacity = ImageColor.getrgb(text.replace(" ", ""))
    except ValueError:
        raise ValueError('it should be a colour, such as "red" or "#ff0000"') from None
    return f"#{red:02x}{green:02x}{blue:02x}"


def _check_shortest_first(durations: tuple[float, float]) -> tuple[float, float]:
    """Return the pair of durations, or raise ``ValueError`` if the longer comes first."""
    shortest, longest = durations
    if shortest > longest:
        raise ValueError("give the shortest first, then the longest")
    return durations


KeyName = Annotated[str, AfterValidator(key_name)]
Keys = Annotated[tuple[KeyName, ...], Field(min_length=1)]
Seconds = Annotated[float, Field(gt=0, le=3600)]
Range = Annotated[tuple[Seconds, Seconds], AfterValidator(_check_shortest_first)]
"""The shortest and the longest duration, in seconds."""
Count = Annotated[int, Field(ge=1, le=10_000)]
Color = Annotated[str, AfterValidator(_hex_color)]
Size = Annotated[float, Field(gt=0, le=1)]
"""A length in screen heights."""


class Protocol(BaseModel):
    """A run's settings, validated. Each paradigm derives a class from this, and adds its own.

    Users read a field's docstring as its comment in the protocol file.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    format: Literal[1] = 1
    """Version of this file's format. Leave it as it is."""
    instructions: str = ""
    """Shown first. Any language and script works."""
    practice_trials: int = Field(0, ge=0, le=1000)
    """Trials before the real ones. Analysis leaves them out."""
    practice_text: str = "That was practice. Press the space bar to start."
    """Shown between the practice and the real trials."""
    rest_text: str = "Take a rest. Press the space bar to go on."
    """Shown between blocks."""
    pause_text: str = "Paused. Please stay seated."
    """Shown while the run is paused."""
    end_text: str = "Finished. Thank you!"
    """Shown after the last trial."""
    stop_text: str = "Press Escape again to stop."
    """Shown at the bottom for three seconds after Escape."""
    go_key: KeyName = "space"
    """Leaves the instructions, a rest or a pause."""
    pause_key: KeyName = "p"
    """Pauses after the current trial. Escape, pressed twice, stops the run."""

    def response_keys(self) -> dict[str, tuple[str, ...]]:
        """Return the response keys, by the name of their setting, such as ``left_keys``."""
        return {}

    @model_validator(mode="after")
    def _keys_have_one_job(self) -> Self:
        """Refuse key settings that conflict.

        The pause key must differ from the go key (which dismisses prompts) and from every response
        key, and no key may stand for two responses. The go key may also be a response key.
        """
        if self.go_key == self.pause_key:
            raise ValueError(f"go_key and pause_key are both {self.go_key!r}; change one")
        setting_of_key = {self.pause_key: "pause_key"}
        for setting, keys in self.response_keys().items():
            for key in keys:
                if key in setting_of_key and setting_of_key[key] != setting:
                    raise ValueError(
                        f"{setting_of_key[key]} and {setting} both use {key!r}; change one"
                    )
                setting_of_key[key] = setting
        return self
