import gc
import os
import subprocess
import sys
import venv
from pathlib import Path

import psutil
import pytest
from hypothesis import settings

from hardware.lsl.loopback import keep_lsl_local
from hardware.screen.xvfb import virtual_display
from tests.support import CHECKOUT, pins, speed
from tests.support.shared import PUBLIC_SETS, SHORT, made_once, pictures_skipped, results_in

keep_lsl_local()
# With every library loaded, collecting at Python's usual rate takes 5 % of the tests' time.
gc.set_threshold(20_000)
# The others need X11, PulseAudio and pseudo-terminals.
collect_ignore = [
    path.name
    for path in Path(__file__).parent.iterdir()
    if (path.name == "windows") != (sys.platform == "win32")
]
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the slow tests")
    parser.addoption("--write-pins", action="store_true", help="write tests/pins anew")


@pytest.hookimpl(tryfirst=True)  # Before -m chooses by the markers.
def pytest_collection_modifyitems(config, items):
    """Give each test the markers that follow from its fixtures, order them, and apply --quick."""
    for test in items:
        fixtures = set(test.fixturenames)
        if "pin" in fixtures:
            test.add_marker("pin")
        if fixtures & speed.SLOW_FIXTURES:
            test.add_marker("slow")
        if fixtures & speed.SHARED_ANALYSES:
            test.add_marker(pytest.mark.timeout(speed.SHARED_ANALYSIS_TIMEOUT_SECONDS))
        if fixtures & speed.FIXTURES_OF_A_FILE:
            test.add_marker(pytest.mark.xdist_group(test.path.stem))
    if hasattr(config, "workerinput"):  # One process is quickest with each file's tests together.
        items[:] = speed.in_running_order(items)
    if config.getoption("--quick"):
        config.hook.pytest_deselected(items=[t for t in items if t.get_closest_marker("slow")])
        items[:] = [test for test in items if not test.get_closest_marker("slow")]


def pytest_terminal_summary(terminalreporter, config):
    """After a quick run, name the tests that were not quick."""
    if not config.getoption("--quick"):
        return
    for reports in terminalreporter.stats.values():
        for report in reports:
            if getattr(report, "duration", 0) > speed.LONGEST_QUICK_SECONDS:
                terminalreporter.line(
                    f"{report.nodeid} took {report.duration:.0f} s. "
                    "Unless the machine was busy, give it @pytest.mark.slow."
                )


@pytest.fixture(scope="session")
def public_data():
    folder = os.environ.get("MOTORLAB_TEST_DATA")
    if not folder:
        pytest.skip("MOTORLAB_TEST_DATA does not name the folder of public recordings")
    return Path(folder)


@pytest.fixture(scope="session")
def real_files(public_data):
    return public_data / "real-files"


@pytest.fixture
def screen(monkeypatch):
    """An X display of the test's own, so that no other window takes its keys."""
    with virtual_display() as name:
        monkeypatch.setenv("DISPLAY", name)
        yield name


@pytest.fixture(scope="session")
def shared_folder(tmp_path_factory):
    """A temporary folder that is the same for all workers. Tests only read what is made in it."""
    base = tmp_path_factory.getbasetemp()
    return base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base


@pytest.fixture(scope="session")
def full_run(shared_folder):
    """Return a function that gives the XDF file of a paradigm's full-length simulated run."""
    from experiments.session.virtual_run import simulate

    def recording(paradigm, effect=1):
        def record(folder):
            simulate(paradigm, folder, seed=1, effect=effect)

        return next(made_once(shared_folder / f"full-{paradigm}-{effect}", record).rglob("*.xdf"))

    return recording


@pytest.fixture(scope="session")
def full_results(shared_folder, full_run):
    """Return a function that gives the results folder of a full run, analysed with no options."""
    import motorlab

    def results_folder(paradigm):
        def analyse(folder):
            motorlab.analyze(full_run(paradigm), out=folder)

        return made_once(shared_folder / f"results-{paradigm}", analyse)

    return results_folder


@pytest.fixture(scope="session")
def short_study(shared_folder):
    """Return a function that gives the results of `--method paper` on a paradigm's short run."""
    import motorlab
    from experiments.session.virtual_run import simulate

    def results(paradigm):
        def record_and_analyse(folder):
            xdf = simulate(paradigm, folder, seed=1, settings=SHORT[paradigm])
            motorlab.analyze(xdf, out=folder, methods="paper", permutations=100)

        return results_in(made_once(shared_folder / f"short-{paradigm}", record_and_analyse))

    return results


@pytest.fixture(scope="session")
def public_results(shared_folder, public_data):
    """Return a function that gives the results folder of one of PUBLIC_SETS, with no pictures."""
    from motorlab.cli import main

    def results_folder(name):
        def analyse(folder):
            chosen = PUBLIC_SETS[name]
            command = [chosen.command, str(public_data / name), *chosen.options.split()]
            with pictures_skipped():
                assert main([*command, "--out", str(folder)]) == 0

        return made_once(shared_folder / f"results-{name}", analyse)

    return results_folder


@pytest.fixture
def no_pictures():
    """For a test of numbers."""
    with pictures_skipped():
        yield


@pytest.fixture
def pin(request):
    """Return ``pin(name, values)``, which checks values against tests/pins, or writes them."""
    return pins.write if request.config.getoption("--write-pins") else pins.check


@pytest.fixture(autouse=True)
def own_settings(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("MOTORLAB_CONFIG_DIR", str(tmp_path_factory.mktemp("config")))
    monkeypatch.delenv("MOTORLAB_PYTHON", raising=False)


@pytest.fixture(scope="session")
def checkout():
    return CHECKOUT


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
def gone():
    def is_gone(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return is_gone
