import os
from pathlib import Path

import pytest
from hypothesis import settings

from hardware.loopback import keep_lsl_local
from hardware.virtual_display import virtual_display

keep_lsl_local()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    folder = os.environ.get("MOTORLAB_TEST_DATA")
    if not folder:
        pytest.skip("MOTORLAB_TEST_DATA does not name the folder of public recordings")
    return Path(folder)


@pytest.fixture
def screen(monkeypatch):
    """An X display of the test's own, so that no other window takes its keys."""
    with virtual_display() as name:
        monkeypatch.setenv("DISPLAY", name)
        yield name
