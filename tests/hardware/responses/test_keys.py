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
