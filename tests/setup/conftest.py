import os
import subprocess
import sys
import time
import venv
from pathlib import Path

import psutil
import pytest


@pytest.fixture(autouse=True)
def own_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("MOTORLAB_CONFIG_DIR", str(tmp_path / "config"))
    monkeypatch.delenv("MOTORLAB_PYTHON", raising=False)


@pytest.fixture(scope="session")
def checkout():
    return Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def bare_python(tmp_path_factory):
    """An interpreter that, like the Runner's, lacks our packages."""
    folder = tmp_path_factory.mktemp("bare")
    venv.create(folder, symlinks=os.name != "nt")
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    probe = subprocess.run([python, "-c", "import motorlab"], cwd=folder, capture_output=True)
    assert b"No module named 'motorlab'" in probe.stderr
    return python


@pytest.fixture
def eventually():
    """Wait for a condition. The limit only turns a hang into a failure."""

    def wait(condition):
        deadline = time.monotonic() + 90
        while not (value := condition()):
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(0.05)
        return value

    return wait


@pytest.fixture
def gone():
    def is_gone(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return is_gone
