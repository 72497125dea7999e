"""The official BIDS validator."""

import json
import os
import subprocess
import sysconfig
from pathlib import Path


def errors_in(root):
    scripts = sysconfig.get_path("scripts")
    path = {"PATH": scripts + os.pathsep + os.environ["PATH"], "DENO_NO_UPDATE_CHECK": "1"}
    done = subprocess.run(
        [Path(scripts, "bids-validator-deno"), root, "--json"],
        capture_output=True,
        env=os.environ | path,
    )
    issues = json.loads(done.stdout)["issues"]["issues"]
    errors = [issue for issue in issues if issue["severity"] == "error"]
    assert errors or done.returncode == 0
    return errors
