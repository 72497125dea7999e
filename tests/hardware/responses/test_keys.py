import json
import subprocess
import sys
from unittest.mock import Mock

import pytest

from hardware.responses.keys import Keyboard, KeyChange

LISTEN = """
import json, subprocess, sys, time
from psychopy import visual
from hardware.responses.keys import Keyboard

window = visual.Window((1280, 720), pos=(0, 0), checkTiming=False)
keys = Keyboard(window, sys.argv[1], json.loads(sys.argv[2]))
heard = []
window.flip()
for code in ("47", "48", "29", "41"):
    subprocess.run(["xdotool", "mousemove", "640", "360", "key", code], check=True)
    deadline = time.time() + 5
    count = len(heard)
    while len(heard) == count and time.time() < deadline:
        time.sleep(0.2)
        heard += [name for name, down, _ in keys.poll() if down]
print(json.dumps([keys.backend, heard]))
"""


@pytest.mark.parametrize(
    ("layout", "backend", "names"),
    [
        ("us", "ptb", ["semicolon", "apostrophe", "y", "f"]),
        ("de", "ptb", ["ö", "ä", "z", "f"]),
        ("de", "window", ["ö", "ä", "z", "f"]),
    ],
)
def test_a_key_is_called_by_what_it_types(layout, backend, names, screen, checkout):
    # X forgets its layout when it has no client.
    idle_client = subprocess.Popen(["xdotool", "sleep", "60"])
    subprocess.run(["xdotool", "key", "shift"], check=True)
    subprocess.run(["setxkbmap", layout], check=True)
    command = [sys.executable, "-c", LISTEN, backend, json.dumps(names)]
    done = subprocess.run(command, cwd=checkout, capture_output=True, text=True)
    idle_client.kill()
    idle_client.wait()
    assert json.dumps([backend, names]) in done.stdout, done.stderr


PRESS_TWICE_BETWEEN_POLLS = """
import json, subprocess, time
from psychopy import visual
from pylsl import local_clock
from hardware.responses import keys

keys._SAME_CHANGE_SECONDS = 60  # So that a busy machine's delays do not matter.
window = visual.Window((1280, 720), pos=(0, 0), checkTiming=False)
keyboard = keys.Keyboard(window, "ptb")
window.flip()
subprocess.run(["xdotool", "mousemove", "640", "360", "key", "Escape", "Escape"], check=True)
time.sleep(1)
polled_at = local_clock()
print(json.dumps([keyboard.poll(), polled_at]))
"""


def test_two_quick_presses_of_a_key_each_keep_their_own_time(screen, checkout):
    command = [sys.executable, "-c", PRESS_TWICE_BETWEEN_POLLS]
    done = subprocess.run(command, cwd=checkout, capture_output=True, text=True, check=True)
    (line,) = [line for line in done.stdout.splitlines() if line.startswith("[[")]
    changes, polled_at = json.loads(line)
    assert all(time < polled_at for _, _, time in changes)  # The queue's times, not the window's.
    assert [down for _, down, _ in changes] == [True, False, True, False]
    assert len({time for _, _, time in changes}) == 4


@pytest.mark.parametrize(
    ("polls", "times"),
    [
        # Each poll has the times of presses from the window, and from the queue.
        pytest.param([([0.05], [0.0, 0.04]), ([0.06], [])], [0.0, 0.04], id="window lags"),
        pytest.param(
            [([0.001], []), ([], [0.0]), ([0.08], [0.07])], [0.001, 0.07], id="queue lags"
        ),
        pytest.param([([], [0.0]), ([0.51], [0.5])], [0.5], id="typed elsewhere first"),
    ],
)
def test_a_press_never_takes_the_time_of_another(polls, times):
    keyboard = Keyboard(Mock(), "window")
    keyboard.backend = "ptb"
    heard = []
    for from_window, from_queue in polls:
        keyboard._from_window = [KeyChange("p", True, time) for time in from_window]
        keyboard._drain_queues = Mock(return_value=[KeyChange("p", True, t) for t in from_queue])
        heard += keyboard.poll()
    assert [change.time for change in heard] == times
