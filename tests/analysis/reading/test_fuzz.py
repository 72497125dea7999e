import os
import subprocess
import sys

import pytest


@pytest.mark.slow
def test_damaged_files_give_a_result_or_a_message(checkout, tmp_path):
    command = [sys.executable, "-m", "tests.support.fuzz", tmp_path, "60"]
    threads = {"OPENBLAS_NUM_THREADS": "1"}  # Each reserves address space, which the cap counts.
    done = subprocess.run(command, cwd=checkout, capture_output=True, env=os.environ | threads)
    assert (done.returncode, done.stdout) == (0, b""), done.stderr
