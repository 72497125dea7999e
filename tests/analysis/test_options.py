import inspect

import pytest

import motorlab
from analysis.options import declared, make_options
from motorlab.cli import cli

READING = {"channels", "eeg_stream", "marker_stream", "unit"}
TRIALS = READING | {"events", "window", "runs"}
RELEASED = TRIALS | {"methods", "permutations", "seed", "as_published", "time_zero", "out"}


def flags(command):
    """Return the Python names of a command's arguments and options."""
    return {option.name for option in cli.get_command(None, command).params}


def test_python_and_the_commands_offer_the_same_options_and_every_released_one():
    keywords = set(inspect.signature(motorlab.analyze).parameters)
    assert keywords == {"paths", "out", *declared()} >= RELEASED
    assert flags("analyze") == keywords - {"decoders"}
    assert flags("study") == flags("analyze") - {"paths"} | {"root", "task", "jobs", "scheduler"}
    assert flags("train") >= TRIALS | {"permutations", "seed"} and flags("inspect") >= READING
    assert set(inspect.signature(motorlab.read).parameters) >= READING
    assert set(inspect.signature(motorlab.epochs).parameters) >= TRIALS
    assert all(name in motorlab.analyze.__doc__ for name in declared())


def test_an_option_of_a_later_stage_is_refused():
    with pytest.raises(TypeError, match="seed"):
        motorlab.read("run.xdf", seed=1)


@pytest.mark.parametrize("tenths", [-3, 0, 2, 5, 23])
def test_the_shortest_window_is_allowed_wherever_it_starts(tenths):
    window = (tenths / 10, (tenths + 1) / 10)
    assert make_options(window=window).window == window
