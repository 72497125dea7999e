"""Twenty runs, each killed outright at a random moment: is any finished trial missing?"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
from pylsl import local_clock

from hardware.lsl.loopback import keep_lsl_local
from hardware.screen.xvfb import virtual_display
from tests.support.faults import audit, children, start, wait_until_gone


def main():
    keep_lsl_local()
    safe_trials = failures = 0
    with virtual_display() as display:
        os.environ["DISPLAY"] = display
        for delay in np.random.default_rng(0).uniform(0, 7, 20):
            with tempfile.TemporaryDirectory() as out:
                with start(out, "--simulate") as run:
                    run.wait_for("Trial 1/")
                    time.sleep(delay)
                    family = children(run)
                    killed = local_clock()
                wait_until_gone(family)
                gone = local_clock() - killed
                try:
                    trials, safe = audit(Path(out), killed)
                except AssertionError as error:
                    failures += 1
                    print(f"after {delay:.2f} s: FAILED {error}")
                    continue
            safe_trials += len(safe)
            print(f"after {delay:.2f} s: {len(trials)} trials, children gone in {gone:.1f} s")
    print(f"{failures} of 20 kills lost or repeated a trial; {safe_trials} trials were checked")


if __name__ == "__main__":
    main()
