import json
import subprocess
import sys

import pytest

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
from hardware.responses import keys

keys._SAME_CHANGE_SECONDS = 60  # So that a busy machine's delays do not matter.
window = visual.Window((1280, 720), pos=(0, 0), checkTiming=False)
keyboard = keys.Keyboard(window, "ptb")
window.flip()
subprocess.run(["xdotool", "mousemove", "640", "360", "key", "Escape", "Escape"], check=True)
time.sleep(1)
print(json.dumps([keyboard.poll(), keyboard.backend]))
"""


def test_two_quick_presses_of_a_key_each_keep_their_own_time(screen, checkout):
    command = [sys.executable, "-c", PRESS_TWICE_BETWEEN_POLLS]
    done = subprocess.run(command, cwd=checkout, capture_output=True, text=True, check=True)
    (line,) = [line for line in done.stdout.splitlines() if line.startswith("[[")]
    changes, backend = json.loads(line)
    assert backend == "ptb"
    assert [down for _, down, _ in changes] == [True, False, True, False]
    assert len({time for _, _, time in changes}) == 4
